"""Builds containers of version 2 field by field, wrong ones too."""
import ctypes
import struct
from dataclasses import dataclass, replace

from craft_harc import COPY, DATA, FRAME, HEADERS, TABLE, TRAILER, hashed, number, sealed, string

SUMMARY = 9
BASES = 1 << 13
MIB = 1 << 20


def difference(value, base):
    change = value - base
    return number(2 * change if change >= 0 else -2 * change - 1)


def zstd(data):
    library = ctypes.CDLL("libzstd.so.1")
    out = ctypes.create_string_buffer(len(data) // 2 + 100)
    room, size = ctypes.c_size_t(len(out)), ctypes.c_size_t(len(data))
    stored = library.ZSTD_compress(out, room, data, size, 1)
    return out.raw[:stored]


@dataclass
class Reference:
    offset: int
    stored: int
    decoded: int
    snapshot: int = 1
    codec: bytes = b"zstd"


@dataclass
class File:
    """Each extent is a reference's number, an offset in its block, and a length."""

    path: bytes
    extents: list
    content: bytes = b""
    length: int = 0
    bases: bytes = b""

    def size(self):
        return self.length or sum(length for _, _, length in self.extents)

    def encode(self, ends):
        out = bytearray(number(3 | BASES if self.bases else 3) + self.bases)
        out += number(0) + string(self.path) + number(1, 0o644, self.size())
        for left, (reference, offset, length) in zip(range(len(self.extents), 0, -1), self.extents):
            out += number(length if left > 1 else 0, reference)
            out += difference(offset, ends.get(reference, 0))
            ends[reference] = offset + length
        return out


@dataclass
class Row:
    header: int
    copy: int
    stored: int
    hash: int
    files: list


class Archive:
    """Each call appends frames. A snapshot's groups are followed by finish()."""

    def __init__(self):
        self.out = bytearray(sealed(b"\x89HRC\r\n\x1a\n" + struct.pack("<II", 2, 0)))
        self.start = len(self.out)
        self.snapshot = 1
        self.id = None
        self.payloads = {}
        self.earlier = []

    def frame(self, kind, payload, within=0, decoded=0):
        offset = len(self.out)
        self.id = self.id or hashed(payload)
        lengths = len(payload), decoded or len(payload)
        fields = self.id, offset, *lengths, hashed(payload), self.snapshot << 32 | within
        self.out += sealed(FRAME.pack(b"\xf7HF\x9b", 2, kind, 0, 0, *fields)) + payload
        return offset

    def block(self, content):
        payload = zstd(content) if len(content) > 1000 else content
        offset = self.frame(DATA, payload, decoded=len(content))
        return Reference(offset, len(payload), len(content), self.snapshot)

    def group(self, references, *files):
        rest, end = bytearray(number(len(files), len(references))), 0
        ends: dict[int, int] = {}
        for each in references:
            rest += string(each.codec) + number(each.snapshot) + difference(each.offset, end)
            rest += number(each.stored, each.decoded)
            end = each.offset + each.stored
        rest += b"".join(file.encode(ends) for file in files)
        rest += b"".join(struct.pack("<Q", hashed(file.content)) for file in files)
        payload = number(1) + rest
        offset = self.frame(HEADERS, payload, len(self.payloads))
        self.payloads[offset] = payload
        return Row(offset, 0, len(payload), hashed(bytes(rest)), list(files))

    def table(self, rows):
        table, header, copy_end, entries = b"", 0, 0, 1
        for row in rows:
            paths = sorted(file.path for file in row.files)
            table += difference(row.header, header) + difference(row.copy, copy_end)
            table += number(row.stored, entries) + struct.pack("<Q", row.hash)
            table += string(paths[0]) + string(paths[-1])
            header, copy_end, entries = row.header, row.copy + 56 + row.stored, len(row.files)
        return table

    def finish(self, *rows, table_size=0):
        """Ends the snapshot, and saves the archive as a.harc."""
        for at, row in enumerate(rows):
            row.copy = row.copy or self.frame(COPY, self.payloads[row.header], at)
        table = self.table(rows)
        files = [file for row in rows for file in row.files]
        own = number(self.snapshot, 0, 0, 0, len(files), len(files), sum(map(File.size, files)))
        own += struct.pack("<Q", hashed(table)) + number(self.start, 0, 0)
        summaries = []
        for copy in 0, 1:
            place = number(self.frame(TABLE, table), table_size or len(table))
            earlier = number(len(self.earlier)) + b"".join(self.earlier)
            summary = own + number(len(self.earlier) + 1, 0) + place + earlier
            summaries.append(self.frame(SUMMARY, summary, copy))
        self.frame(TRAILER, struct.pack("<4Q", self.start, *summaries, 0))
        self.earlier.insert(0, own + number(*summaries, len(self.out)))
        self.start, self.snapshot, self.payloads = len(self.out), self.snapshot + 1, {}
        with open("a.harc", "wb") as file:
            file.write(self.out)


def one_file(extents=((0, 0, 5),), length=0, **changes):
    """The file `f` in a block that holds "hello". The changes are to its reference."""
    archive = Archive()
    reference = replace(archive.block(b"hello"), **changes)
    archive.finish(archive.group([reference], File(b"f", list(extents), b"hello", length)))
