"""Reads the payload of a header frame, by doc/format.md alone."""

import re
from dataclasses import dataclass, field
from enum import IntFlag

from fields import Cursor, must

TYPES = [None, "file", "dir", "symlink", "hardlink", "fifo", "char", "block"]
MIME, XATTR, ACL, DEFAULT_ACL = 2, 4, 6, 8


class Flag(IntFlag):
    SAME_OWNER = 1 << 0
    SAME_TIME = 1 << 1
    FIELDS = 1 << 2
    LINKABLE = 1 << 3
    CONTINUED = 1 << 4
    MORE = 1 << 5
    SIZE_UNKNOWN = 1 << 6
    SPARSE = 1 << 7
    HOLES = 1 << 8
    CHANGED = 1 << 9
    WITHDRAWN = 1 << 10


@dataclass
class Block:
    codec: str
    size: int
    stored: int = 0
    hash: int = 0


@dataclass
class Piece:
    block: Block
    length: int
    offset: int
    holes: list[tuple[int, int]]  # The bytes of data before each, and its length.
    hash: int = 0
    data: bytes = b""


@dataclass
class Record:
    number: int
    flags: Flag
    path: bytes
    type: str | None = None
    mode: int = 0
    owner: tuple[int, int, bytes, bytes] = (0, 0, b"", b"")
    time: tuple[int, int] = (0, 0)
    piece: Piece | None = None
    link: bytes = b""
    link_number: int = 0
    device: tuple[int, int] = (0, 0)
    fields: list[tuple[int, bytes]] = field(default_factory=list)


@dataclass
class Group:
    blocks: list[Block]
    records: list[Record]


def read_block(payload: Cursor) -> Block:
    codec = payload.text()
    must(re.fullmatch(rb"[a-z0-9_-]{1,32}", codec), "a codec's name is not valid")
    block = Block(codec.decode(), payload.number())
    if block.size:
        block.stored, block.hash = payload.number(), payload.integer(8)
    return block


def read_piece(payload: Cursor, flags: Flag, blocks: list[Block]) -> Piece:
    block = blocks[payload.number(len(blocks))]
    length = payload.number()
    offset = payload.number() if Flag.CONTINUED in flags else 0
    if Flag.MORE in flags and Flag.SIZE_UNKNOWN not in flags:
        payload.number()  # The expected size, which the last piece overrules.
    count = payload.number(65536 + 1) if Flag.HOLES in flags else 0
    holes = [(payload.number(), payload.number()) for _ in range(count)]
    must(all(size for _, size in holes), "a hole is empty")
    must(all(before for before, _ in holes[1:]), "two holes touch")
    must(sum(before for before, _ in holes) <= length, "a hole lies outside its piece")
    return Piece(block, length, offset, holes)


def read_record(payload: Cursor, last: Record, blocks: list[Block]) -> Record:
    flags = Flag(payload.number(2 * Flag.WITHDRAWN))
    path = last.path[: payload.number(len(last.path) + 1)] + payload.text()
    must(path, "a path is empty")
    record = Record(last.number + 1, flags, path, owner=last.owner, time=last.time)
    if Flag.WITHDRAWN in flags:
        return record
    record.type = TYPES[payload.number(len(TYPES))]
    must(record.type, "an entry's type is 0")
    record.mode = payload.number(0o10000)
    if Flag.SAME_OWNER not in flags:
        record.owner = payload.number(2**32), payload.number(2**32), payload.text(), payload.text()
    if Flag.SAME_TIME not in flags:
        folded = payload.number()
        record.time = (-(folded + 1) // 2 if folded % 2 else folded // 2), payload.number(10**9)
    if record.type == "file":
        record.piece = read_piece(payload, flags, blocks)
    if record.type in ("symlink", "hardlink"):
        record.link = payload.text()
    if record.type == "hardlink":
        record.link_number = payload.number(record.number)
    if record.type in ("char", "block"):
        record.device = payload.number(2**32), payload.number(2**32)
    while Flag.FIELDS in flags and (tag := payload.number()):
        must(tag % 2 == 0, "a tagged field is unsupported")
        record.fields.append((tag, payload.string()))
    return record


def read_group(decoded: bytes) -> Group:
    payload = Cursor(decoded)
    first, count, block_count = payload.number(), payload.number(4096 + 1), payload.number(255 + 1)
    must(count > 0, "a group has no records")
    blocks = [read_block(payload) for _ in range(block_count)]
    records = [Record(first - 1, Flag(0), b"")]
    for _ in range(count):
        records.append(read_record(payload, records[-1], blocks))
    del records[0]
    must(all(Flag.CONTINUED not in r.flags for r in records[1:]), "a later record is CONTINUED")
    must(all(Flag.MORE not in r.flags for r in records[:-1]), "an earlier record has MORE")
    for record in records:
        if record.piece and record.piece.length:
            record.piece.hash = payload.integer(8)
    must(payload.done(), "bytes follow a group's last hash")
    return Group(blocks, records)
