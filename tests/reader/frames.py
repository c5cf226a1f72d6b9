"""Reads an archive's signature and frames, and decodes their payloads, by doc/format.md alone."""

import ctypes
import lzma
import zlib
from dataclasses import dataclass

import huffman
import huffman_base
import lzhuff
import mix
from fields import Cursor, Refused, must

HEADER, DATA, COPY, TABLE, TRAILER = range(1, 6)
SUMMARY, ANCHORS, KEY, SEGMENT, LIST = range(9, 14)
SKIPPABLE, SEALED, HAS_TAGS = 1, 2, 4
EXTENDED, ENCRYPTED, STREAMED, PARCEL = 1, 2, 4, 16
SUPPORTED = [(1, 0), (2, PARCEL)] + [(2, features) for features in range(8)]
SIGNATURE_SIZE, HEADER_SIZE, TRAILER_SIZE, SEAL_SIZE = 24, 56, 88, 32
SIGNATURE = b"\x89HRC\r\n\x1a\n"
MARKER = b"\xf7HF\x9b"
MIB = 1 << 20
LIMITS = {HEADER: 32 * MIB, DATA: 64 * MIB, COPY: 32 * MIB, TABLE: MIB, TRAILER: 32}
LIMITS |= {SUMMARY: MIB, ANCHORS: MIB, KEY: MIB, SEGMENT: 64 * MIB, LIST: 64 * MIB}

xxhash = ctypes.CDLL("libxxhash.so.0")
xxhash.XXH3_64bits.restype = ctypes.c_uint64
zstd = ctypes.CDLL("libzstd.so.1")
zstd.ZSTD_decompress.restype = zstd.ZSTD_findFrameCompressedSize.restype = ctypes.c_size_t
lz4 = ctypes.CDLL("liblz4.so.1")


def xxh3(data: bytes) -> int:
    return int(xxhash.XXH3_64bits(data, ctypes.c_size_t(len(data))))


def decode_xz(block: bytes, size: int) -> bytes:
    must(block[:1] and block[0] in (0, 4, 5, 7, 8, 9, 10), "an xz block's filter is unsupported")
    # Python cannot name the filter for ARM64, so the block goes in as part of an .xz file.
    decoder = lzma.LZMADecompressor(lzma.FORMAT_XZ)
    try:
        decoded = decoder.decompress(xz_headers(block[0], size) + block[1:], size + 1)
    except lzma.LZMAError as error:
        raise Refused(f"an xz block does not decode: {error}") from error
    must(len(decoded) == size, "an xz block does not decode to its length")
    return decoded


def xz_headers(branch_filter: int, size: int) -> bytes:
    """What a raw LZMA2 stream needs before it to be the start of an .xz file without a check."""

    def with_crc(data: bytes) -> bytes:
        return data + zlib.crc32(data).to_bytes(4, "little")

    dictionary = 2 * max((size - 1).bit_length() - 12, 0)
    filters = [1, branch_filter, 0, 0x21, 1, dictionary] if branch_filter else [0, 0x21, 1, dictionary]
    return b"\xfd7zXZ\0" + with_crc(bytes(2)) + with_crc(bytes([2, *filters]).ljust(8, b"\0"))


@dataclass
class Frame:
    header: bytes
    offset: int
    version: int
    type: int
    flags: int
    block: int
    archive: int
    stored: int
    size: int
    hash: int
    group: int
    payload: bytes  # As stored, until its seal is taken off.

    def end(self) -> int:
        return self.offset + HEADER_SIZE + self.stored

    def snapshot(self) -> int:
        return self.group >> 32 if self.version == 2 else 1

    def decode(self, codec: str, base: bytes | None = None) -> bytes:
        if len(self.payload) == self.size:
            return self.payload
        if base is not None:
            must(codec == "huffman", f"a block of {codec} has a base")
            return huffman_base.Decoder(self.payload, base).decode(self.size)
        if codec == "huffman":
            return huffman.Decoder(self.payload).decode(self.size)
        if codec == "lzhuff":
            return lzhuff.Decoder(self.payload, self.size).decode()
        if codec == "mix":
            return mix.decode(self.payload, self.size)
        if codec == "xz":
            return decode_xz(self.payload, self.size)
        out = ctypes.create_string_buffer(self.size)
        stored = ctypes.c_size_t(len(self.payload))
        if codec == "zstd":
            whole = zstd.ZSTD_findFrameCompressedSize(self.payload, stored) == stored.value
            must(whole, "a block is not one Zstandard frame")
            size = zstd.ZSTD_decompress(out, ctypes.c_size_t(self.size), self.payload, stored)
        elif codec == "lz4":
            size = lz4.LZ4_decompress_safe(self.payload, out, stored.value, self.size)
        else:
            raise Refused(f"a block is coded with {codec}")
        must(size == self.size, f"a {codec} block does not decode to its length")
        return out.raw


def checked(archive: Cursor, size: int, what: str) -> Cursor:
    """`size` bytes that are followed by their hash."""
    data = archive.take(size)
    must(archive.integer(8) == xxh3(data), f"the hash of {what} is wrong")
    return Cursor(data)


def read_signature(data: bytes) -> tuple[int, int]:
    """The version and the features."""
    signature = checked(Cursor(data), 16, "the signature")
    must(signature.take(8) == SIGNATURE, "the signature is wrong")
    version, features = signature.integer(4), signature.integer(4)
    must((version, features) in SUPPORTED, "the version or a feature is unsupported")
    return version, features


def read_frame(archive: Cursor) -> Frame:
    offset = archive.at
    header = checked(archive, 48, "a frame's header")
    must(header.take(4) == MARKER, "a frame's marker is wrong")
    version, kind, flags, block = header.take(4)
    archive_id, stated, stored, size, digest, group = map(header.integer, (8, 8, 4, 4, 8, 8))
    must(version in (1, 2), "a frame's version is unsupported")
    known = kind in LIMITS and (version == 2 or kind <= TRAILER)
    may_be_sealed = version == 2 and kind not in (TRAILER, KEY, SEGMENT, LIST)
    allowed = (SEALED if may_be_sealed else 0) | (HAS_TAGS if kind == SUMMARY else 0)
    is_supported = not flags & ~allowed if known else flags & SKIPPABLE
    must(is_supported, "a frame's type or flags are unsupported")
    must(stated == offset, "a frame is out of place")
    payload = archive.take(stored)
    must(xxh3(payload) == digest, "the hash of a payload is wrong")
    if known:
        coded = stored - SEAL_SIZE if flags & SEALED else stored
        must(0 <= coded <= size <= LIMITS[kind], "a frame's lengths are out of range")
        must(block == 0 or (version, kind) == (1, DATA), "a frame has a block number")
        if kind in (TRAILER, KEY) or (version, kind) == (1, TABLE):
            must(stored == size, "a frame is coded that may not be")
        must(version == 2 or kind <= COPY or group == 0, "the index is numbered")
    else:
        must(max(stored, size) <= 64 * MIB, "a skippable frame is over the limit")
        flags = SKIPPABLE  # Its other flags mean nothing here.
    fields = kind, flags, block, archive_id, stored, size, digest, group
    return Frame(header.data, offset, version, *fields, payload)


def read_to_trailer(data: bytes, start: int, cut_end: int = 0) -> list[Frame]:
    """The frames of one snapshot, skippable ones too. One without a trailer ends at `cut_end`."""
    archive = Cursor(data, start)
    frames = [read_frame(archive)]
    while frames[-1].type != TRAILER and frames[-1].end() != cut_end:
        frames.append(read_frame(archive))
    alike = {(frame.version, frame.archive) for frame in frames}
    must(len(alike) == 1, "a frame is another archive's, or of another version")
    return frames


def read_frames(data: bytes) -> list[Frame]:
    """All the frames of an archive that has no unfinished snapshot."""
    frames = read_to_trailer(data, SIGNATURE_SIZE)
    while frames[-1].end() < len(data):
        after_gap = len(data) - len(data[frames[-1].end() :].lstrip(b"\0"))
        frames += read_to_trailer(data, after_gap)
    return frames
