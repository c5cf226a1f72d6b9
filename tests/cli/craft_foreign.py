"""Prints small archives in formats, or with oddities, that no common program writes.

The first argument names a function below, and the rest are its arguments.
"""

import gzip
import io
import os
import struct
import sys
import zipfile
import zlib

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


def rar() -> bytes:
    def block(kind: int, flags: int, body: bytes) -> bytes:
        rest = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(rest) & 0xFFFF) + rest

    file = struct.pack("<IIBI", len(TEXT), len(TEXT), 3, zlib.crc32(TEXT))
    file += struct.pack("<HHBBHI", 0, DOS_DATE, 20, 0x30, len(NAME), 0o100644) + NAME
    start = b"Rar!\x1a\x07\0" + block(0x73, 0, bytes(6))
    return start + block(0x74, 0x8000, file) + TEXT + block(0x7B, 0x4000, b"")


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


def streamed_zip(*paths: str) -> bytes:
    """As written to a pipe: each file's size follows its content."""

    class Pipe(io.BytesIO):
        def tell(self) -> int:
            raise OSError

    out = Pipe()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path in paths:
            if os.path.islink(path):
                link = zipfile.ZipInfo(path)
                link.external_attr = 0o120777 << 16
                link.compress_type = zipfile.ZIP_DEFLATED
                archive.writestr(link, os.readlink(path))
            else:
                archive.write(path)
    return out.getvalue()


def zstd_7z() -> bytes:
    """Only its header tells that it is zstd, which is all that a reader without zstd sees."""
    name = b"\0" + "hello.txt\0".encode("utf-16-le")
    header = bytes([1, 4, 6, 0, 1, 9, len(TEXT), 0])
    header += bytes([7, 11, 1, 0, 1, 4, 0x04, 0xF7, 0x11, 0x01, 12, len(TEXT), 0, 8, 0, 0])
    header += bytes([5, 1, 17, len(name)]) + name + bytes([0, 0])
    start = struct.pack("<QQI", len(TEXT), len(header), zlib.crc32(header))
    return b"7z\xbc\xaf\x27\x1c\0\4" + struct.pack("<I", zlib.crc32(start)) + start + TEXT + header


if __name__ == "__main__":
    sys.stdout.buffer.write(globals()[sys.argv[1]](*sys.argv[2:]))
