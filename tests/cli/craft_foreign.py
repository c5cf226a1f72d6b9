"""Prints small archives in formats, or with oddities, that no common program writes.

The first argument names a function below, and the rest are its arguments. A set of volumes is
written to the current folder instead.
"""

import gzip
import io
import os
import struct
import sys
import tarfile
import zipfile
import zlib
from pathlib import Path

NAME = b"hello.txt"
TEXT = b"hello\n"
DOS_DATE = (2020 - 1980) << 9 | 2 << 5 | 2


def cab() -> bytes:
    file = struct.pack("<IIHHHH", len(TEXT), 0, 0, DOS_DATE, 0, 0x20) + NAME + b"\0"
    data = struct.pack("<IHH", 0, len(TEXT), len(TEXT)) + TEXT
    data_at = 44 + len(file)
    header = struct.pack("<4s5I2B5H", b"MSCF", 0, data_at + len(data), 0, 44, 0, 3, 1, 1, 1, 0, 0, 0)
    return header + struct.pack("<IHH", data_at, 1, 0) + file + data


def lha() -> bytes:
    crc = 0
    for byte in TEXT:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    body = struct.pack("<5sIIHHBBB", b"-lh0-", len(TEXT), len(TEXT), 0, DOS_DATE, 0x20, 0, len(NAME))
    body += NAME + struct.pack("<H", crc)
    return bytes([len(body), sum(body) & 0xFF]) + body + TEXT + b"\0"


def rar4_header(kind: int, flags: int, body: bytes) -> bytes:
    rest = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
    return struct.pack("<H", zlib.crc32(rest) & 0xFFFF) + rest


def rar4_part(name: bytes, whole: bytes, start: int, end: int) -> bytes:
    """A file's bytes from `start` to `end`. Only its last part has the CRC of the whole."""
    part, continues = whole[start:end], end < len(whole)
    fields = struct.pack("<IIBI", len(part), len(whole), 3, zlib.crc32(part if continues else whole))
    fields += struct.pack("<HHBBHI", 0, DOS_DATE, 20, 0x30, len(name), 0o100644) + name
    return rar4_header(0x74, 0x8000 | (start > 0) | continues << 1, fields) + part


def rar4_volume(flags: int, parts: bytes, continues: bool) -> bytes:
    start = b"Rar!\x1a\x07\0" + rar4_header(0x73, flags, bytes(6))
    return start + parts + rar4_header(0x7B, 0x4000 | continues, b"")


def rar() -> bytes:
    return rar4_volume(0, rar4_part(NAME, TEXT, 0, len(TEXT)), False)


def undecodable_rar(size: str) -> bytes:
    """A RAR 4 whose member claims that size, and to be compressed with a dictionary of 64 KiB."""
    fields = struct.pack("<IIBIHHBBHI", 64, int(size), 3, 0, 0, DOS_DATE, 29, 0x33, len(NAME), 0o100644)
    return rar4_volume(0, rar4_header(0x74, 0x8000, fields + NAME) + bytes(64), False)


def rar5_numbers(*values: int) -> bytes:
    coded = b""
    for value in values:
        while value >= 128:
            coded += bytes([value & 127 | 128])
            value >>= 7
        coded += bytes([value])
    return coded


def rar5_header(body: bytes) -> bytes:
    rest = rar5_numbers(len(body)) + body
    return struct.pack("<I", zlib.crc32(rest)) + rest


def rar5_part(name: bytes, whole: bytes, start: int, end: int) -> bytes:
    part, continues = whole[start:end], end < len(whole)
    fields = rar5_numbers(2, 2 | (start > 0) << 3 | continues << 4, len(part), 4, len(whole), 0o100644)
    fields += struct.pack("<I", zlib.crc32(part if continues else whole))
    return rar5_header(fields + rar5_numbers(0, 1, len(name)) + name) + part


def rar_volumes(style: str, volume_size: str, *paths: str) -> bytes:
    """Writes a.part1.rar and so on for the styles "4" and "5", and a.rar, a.r00... for "old"."""
    size = int(volume_size)
    make_part = rar5_part if style == "5" else rar4_part
    volumes, room = [b""], size
    for path in paths:
        whole, start = Path(path).read_bytes(), 0
        while start < len(whole):
            if room == 0:
                volumes.append(b"")
                room = size
            end = min(len(whole), start + room)
            volumes[-1] += make_part(path.encode(), whole, start, end)
            room -= end - start
            start = end
    for number, parts in enumerate(volumes):
        name, continues = f"a.part{number + 1}.rar", number + 1 < len(volumes)
        if style == "5":
            main = rar5_numbers(1, 0, 3, number) if number else rar5_numbers(1, 0, 1)
            volume = b"Rar!\x1a\x07\x01\0" + rar5_header(main) + parts
            volume += rar5_header(rar5_numbers(5, 0, continues))
        elif style == "4":
            volume = rar4_volume(0x11 if number else 0x111, parts, continues)
        else:
            name = f"a.r{number - 1:02}" if number else "a.rar"
            volume = rar4_volume(0x01, parts, continues)
        Path(name).write_bytes(volume)
    return b""


def rpm() -> bytes:
    """Around the cpio archive on standard input."""
    lead = b"\xed\xab\xee\xdb\x03".ljust(96, b"\0")
    header = b"\x8e\xad\xe8\x01".ljust(16, b"\0")
    return lead + header + header + gzip.compress(sys.stdin.buffer.read())


def legacy_zip(charset: str, name: str) -> bytes:
    """One file, made on DOS, whose name is in a charset that the zip does not state."""
    coded = name.encode(charset)
    member = zipfile.ZipInfo("#" * len(coded))
    member.create_system = 0
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr(member, TEXT)
    return out.getvalue().replace(b"#" * len(coded), coded)


class Pipe(io.BytesIO):
    def tell(self) -> int:
        raise OSError


def streamed_zip(*paths: str) -> bytes:
    """As written to a pipe: each file's size follows its content. Zips among them are stored."""
    out = Pipe()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path in paths:
            if os.path.islink(path):
                link = zipfile.ZipInfo(path)
                link.external_attr = 0o120777 << 16
                link.compress_type = zipfile.ZIP_DEFLATED
                archive.writestr(link, os.readlink(path))
            else:
                archive.write(path, compress_type=zipfile.ZIP_STORED if ".zip" in path else None)
    return out.getvalue()


def zip_of(*members: str) -> bytes:
    """Each member is NAME:HOST:ATTRIBUTES:CONTENT, with the attributes in hexadecimal."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for member in members:
            name, host, attributes, content = member.split(":")
            info = zipfile.ZipInfo(name, (2020, 2, 2, 0, 0, 0))
            info.create_system = int(host)
            archive.writestr(info, content)
            info.external_attr = int(attributes, 16)
    return out.getvalue()


def odd_zip(oddity: str, *paths: str) -> bytes:
    """Its first member is a folder."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        method = zipfile.ZIP_DEFLATED if "deflated" in oddity else zipfile.ZIP_STORED
        archive.writestr("folder/", "", method)
        for path in paths:
            archive.write(path)
    data = bytearray(out.getvalue())
    if oddity == "signed":
        signature = b"PK\5\5\4\0sign"
        (directory_size,) = struct.unpack_from("<I", data, len(data) - 10)
        struct.pack_into("<I", data, len(data) - 10, directory_size + len(signature))
        return bytes(data[:-22] + signature + data[-22:])
    for size_at in 22, data.find(b"PK\1\2") + 24:
        struct.pack_into("<I", data, size_at, 272)
        if oddity == "folder-sizes":
            struct.pack_into("<I", data, size_at - 4, 272)
    return bytes(data)


def full_gzip(path: str) -> bytes:
    """With an extra field, a name, a comment that is longer than one read, and a header's CRC."""
    header = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\4\0ab\0\0" + b"a name\0" + b"c" * 200_000 + b"\0"
    header += struct.pack("<H", zlib.crc32(header) & 0xFFFF)
    return header + gzip.compress(Path(path).read_bytes())[10:]


def wrapped_zip(method: str) -> bytes:
    """Writes a.zip without zip64: "big" has 4 GiB and 1 MiB of zeros, and hello.txt follows it."""
    zeros, count = bytes(1 << 20), 4097
    size, crc = len(zeros) * count, 0xC6A48B28
    coder = zlib.compressobj(9, wbits=-15)
    deflated = (coder.compress(zeros) + coder.flush(zlib.Z_FULL_FLUSH)) * count + coder.flush()
    big = (b"big", 8, crc, deflated, len(deflated), size) if method == "deflate" else (b"big", 0, crc, b"", size, size)
    directory = b""
    with open("a.zip", "wb") as out:
        for name, code, crc, data, stored, size in big, (NAME, 0, zlib.crc32(TEXT), TEXT, len(TEXT), len(TEXT)):
            head = struct.pack("<5H", 20, 8, code, 0, DOS_DATE)
            sizes = struct.pack("<3I", crc, stored % 2**32, size % 2**32)
            directory += b"PK\1\2\x15\3" + head + sizes
            directory += struct.pack("<5H2I", len(name), 0, 0, 0, 0, 0o100644 << 16, out.tell() % 2**32) + name
            out.write(b"PK\3\4" + head + bytes(12) + struct.pack("<2H", len(name), 0) + name + data)
            out.seek(stored - len(data), os.SEEK_CUR)
            out.write(b"PK\7\x08" + sizes)
        end = struct.pack("<4H2IH", 0, 0, 2, 2, len(directory), out.tell() % 2**32, 0)
        out.write(directory + b"PK\5\6" + end)
    return b""


def pax(*records: str) -> bytes:
    """The files "one" and "two". A record KEY=VALUE is the first's, and global:KEY=VALUE of all."""
    pairs = dict(record.split("=", 1) for record in records)
    own = {key: value for key, value in pairs.items() if not key.startswith("global:")}
    shared = {key.split(":")[1]: value for key, value in pairs.items() if key not in own}
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=tarfile.PAX_FORMAT, pax_headers=shared) as tar:
        for name in "one", "two":
            member = tarfile.TarInfo(name)
            member.size, member.pax_headers = len(TEXT), own if name == "one" else {}
            tar.addfile(member, io.BytesIO(TEXT))
    return out.getvalue()


def mistyped_tar(name: str, kind: str) -> bytes:
    """A member of any type that has content, and then the file "after"."""
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=tarfile.GNU_FORMAT) as tar:
        for member in tarfile.TarInfo(name), tarfile.TarInfo("after"):
            member.size = len(TEXT)
            member.type = kind.encode() if member.name == name else tarfile.REGTYPE
            tar.addfile(member, io.BytesIO(TEXT))
    return out.getvalue()


def whole_7z(data: bytes, index: bytes) -> bytes:
    start = struct.pack("<QQI", len(data), len(index), zlib.crc32(index))
    return b"7z\xbc\xaf\x27\x1c\0\4" + struct.pack("<I", zlib.crc32(start)) + start + data + index


def overfull_7z(counted: str) -> bytes:
    """Its index ends after counting one more than 2^24 files, blocks or streams."""
    one_block = [4, 6, 0, 1, 9, 0, 0, 7, 11, 1, 0, 1, 1, 0, 12, 0, 0]
    before = {"files": [5], "blocks": [4, 7, 11], "streams": [*one_block, 8, 13]}[counted]
    return whole_7z(b"", bytes([1, *before, 0xFF]) + struct.pack("<Q", 2**24 + 1))


def foreign_method_7z(method: str) -> bytes:
    """Only its index tells the method, in hexadecimal, which is all that a reader without it sees."""
    name = b"\0" + "hello.txt\0".encode("utf-16-le")
    coder = bytes([len(method) // 2]) + bytes.fromhex(method)
    header = bytes([1, 4, 6, 0, 1, 9, len(TEXT), 0])
    header += bytes([7, 11, 1, 0, 1]) + coder + bytes([12, len(TEXT), 0, 8, 0, 0])
    header += bytes([5, 1, 17, len(name)]) + name + bytes([0, 0])
    return whole_7z(TEXT, header)


if __name__ == "__main__":
    sys.stdout.buffer.write(globals()[sys.argv[1]](*sys.argv[2:]))
