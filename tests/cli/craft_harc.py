"""Builds containers field by field, wrong ones too, and finds the frames of real ones."""
import ctypes
import struct
from dataclasses import dataclass, field

_xxhash = ctypes.CDLL("libxxhash.so.0")
_xxhash.XXH3_64bits.restype = ctypes.c_uint64
_xxhash.XXH3_64bits.argtypes = [ctypes.c_char_p, ctypes.c_size_t]

HEADERS, DATA, COPY, TABLE, TRAILER = range(1, 6)
FIELDS, LINKABLE, CONTINUED, MORE, SIZE_UNKNOWN, SPARSE, HOLES, CHANGED, WITHDRAWN = (
    1 << bit for bit in range(2, 11)
)
FRAME = struct.Struct("<4sBBBBQQIIQQ")


def hashed(data):
    return _xxhash.XXH3_64bits(data, len(data))


def sealed(data):
    return data + struct.pack("<Q", hashed(data))


def number(*values):
    out = bytearray()
    for value in values:
        while value >= 128:
            out.append(value & 127 | 128)
            value >>= 7
        out.append(value)
    return bytes(out)


def string(data):
    return number(len(data)) + data


@dataclass
class Record:
    """A file in block 0. `tail` is what follows the length of its piece."""

    path: bytes
    content: bytes = b""
    flags: int = 0
    tail: bytes = b""
    shared: int = 0
    kind: int = 1
    length: int = -1
    hash: int = -1

    def encode(self):
        start = number(self.flags | 3, self.shared) + string(self.path)
        if self.flags & WITHDRAWN:
            return start
        length = len(self.content) if self.length < 0 else self.length
        piece = number(0, length) if self.kind == 1 else b""
        return start + number(self.kind, 0o644) + piece + self.tail


@dataclass
class Group:
    """Its one block is stored. The other fields override what would be right."""

    records: list
    first: int = 1
    codec: bytes = b"store"
    decoded: int = 0
    count: int = 0
    frame: dict = field(default_factory=dict)
    after: list = field(default_factory=list)

    def data(self):
        return b"".join(record.content for record in self.records)

    def headers(self):
        data = self.data()
        out = number(self.first, self.count or len(self.records), 1) + string(self.codec)
        out += number(self.decoded or len(data))
        if data:
            out += number(len(data)) + struct.pack("<Q", hashed(data))
        out += b"".join(record.encode() for record in self.records)
        for record in self.records:
            if record.content:
                out += struct.pack("<Q", hashed(record.content) if record.hash < 0 else record.hash)
        return out

    def bounds(self):
        paths = sorted(record.path[:255] for record in self.records)
        return string(paths[0]) + string(paths[-1])


def write(path, groups, copies=None, version=1, features=0, entries=None, bounds=None):
    out = bytearray(sealed(b"\x89HRC\r\n\x1a\n" + struct.pack("<II", version, features)))
    archive = hashed(groups[0].headers()) if groups else 0

    def frame(kind, payload, group=0, flags=0, decoded=0, block=0):
        fields = (archive, len(out), len(payload), decoded or len(payload), hashed(payload), group)
        out.extend(sealed(FRAME.pack(b"\xf7HF\x9b", 1, kind, flags, block, *fields)) + payload)

    offsets = []
    for at, group in enumerate(groups):
        offsets.append(len(out))
        frame(HEADERS, group.headers(), at, **group.frame)
        if group.data():
            frame(DATA, group.data(), at, decoded=group.decoded)
        for kind, flags in group.after:
            frame(kind, b"from a later version", flags=flags)
    index = len(out)
    rows = b""
    for at, group in enumerate(copies or groups):
        rows += number(offsets[at], len(out) - index) + (bounds or group.bounds())
        frame(COPY, group.headers(), at, **group.frame)
    table = len(out)
    if rows:
        frame(TABLE, rows)
    if entries is None:
        entries = groups[-1].first + len(groups[-1].records) - 1 if groups else 0
    frame(TRAILER, struct.pack("<4Q", index, table, len(groups), entries))
    with open(path, "wb") as file:
        file.write(out)


def frames(path):
    """The type, number, start, end and snapshot of each frame of a whole archive. A data frame
    counts as having the number of the header frame before it."""
    last_headers = 0
    with open(path, "rb") as file:
        at = file.seek(24)
        while header := file.read(FRAME.size):
            _, version, kind, _, _, _, _, stored, _, _, group = FRAME.unpack(header)
            snapshot, place = divmod(group, 1 << 32) if version == 2 else (1, group)
            if kind == HEADERS:
                last_headers = place
            yield kind, last_headers if kind == DATA else place, at, at + 56 + stored, snapshot
            at = file.seek(at + 56 + stored)
