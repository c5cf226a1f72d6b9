"""Reads the payload of a header frame, by doc/format.md alone."""

import re
from dataclasses import dataclass, field
from enum import IntFlag

from fields import Cursor, must
from frames import MIB

TYPES = [None, "file", "dir", "symlink", "hardlink", "fifo", "char", "block"]
MIME, XATTR, ACL, DEFAULT_ACL, UNREAD, OMISSIONS = 2, 4, 6, 8, 12, 14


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
    IDENTITY = 1 << 11
    OMITS_XATTRS = 1 << 12
    BASES = 1 << 13


@dataclass
class Block:
    codec: str
    size: int
    stored: int = 0
    hash: int = 0  # In version 2, known once its frame is read.
    snapshot: int = 0  # This and the rest are a reference's. It is 0 for the group's own block.
    offset: int = 0
    last_extent_end: int = 0
    base: "Extent | None" = None

    def chain(self) -> list["Block"]:
        return [self, *(self.base.block.chain() if self.base else [])]


@dataclass
class Extent:
    block: Block
    start: int
    length: int


@dataclass
class Piece:
    length: int
    offset: int
    holes: list[tuple[int, int]]  # The bytes of data before each, and its length.
    block: Block | None = None  # In version 2, that of its first extent.
    extents: list[Extent] = field(default_factory=list)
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


def checked_codec(name: bytes) -> str:
    must(re.fullmatch(rb"[a-z0-9_-]{1,32}", name), "a codec's name is not valid")
    return name.decode()


def read_block(payload: Cursor) -> Block:
    block = Block(checked_codec(payload.text()), payload.number())
    if block.size:
        block.stored, block.hash = payload.number(), payload.integer(8)
    return block


def read_references(payload: Cursor) -> list[Block]:
    blocks = [Block("", 0)]
    for _ in range(payload.number(65536 + 1)):
        last = blocks[-1]
        codec = checked_codec(payload.text() or last.codec.encode())
        snapshot = payload.number()
        offset = payload.difference(last.offset + last.stored) if snapshot else 0
        stored, size = payload.number(), payload.number()
        must(size > 0, "a reference is to an empty block")
        blocks.append(Block(codec, size, stored, snapshot=snapshot, offset=offset))
    return blocks[1:]


def read_bases(payload: Cursor, blocks: list[Block]) -> None:
    for at, block in enumerate(blocks):
        if back := payload.number(at + 1):
            base = block.base = Extent(blocks[at - back], payload.number(), payload.number())
            must(base.start + base.length <= base.block.size, "a base ends outside its block")
            must(base.block.offset < block.offset, "a base does not lie before its block")
            must(len(block.chain()) <= 5, "a chain of bases is over the limit")


def read_extents(payload: Cursor, left: int, blocks: list[Block]) -> list[Extent]:
    extents = []
    while left:
        length = payload.number(left) or left
        block = blocks[payload.number(len(blocks))]
        start = payload.difference(block.last_extent_end)
        must(start + length <= block.size, "an extent ends outside its block")
        block.last_extent_end = start + length
        extents.append(Extent(block, start, length))
        left -= length
    return extents


def read_piece(payload: Cursor, version: int, flags: Flag, blocks: list[Block]) -> Piece:
    block = blocks[payload.number(len(blocks))] if version == 1 else None
    length = payload.number()
    offset = payload.number() if Flag.CONTINUED in flags else 0
    if Flag.MORE in flags and Flag.SIZE_UNKNOWN not in flags:
        payload.number()  # The expected size, which the last piece overrules.
    count = payload.number(65536 + 1) if Flag.HOLES in flags else 0
    holes = [(payload.number(), payload.number()) for _ in range(count)]
    must(all(size for _, size in holes), "a hole is empty")
    must(all(before for before, _ in holes[1:]), "two holes touch")
    must(sum(before for before, _ in holes) <= length, "a hole lies outside its piece")
    if version == 1:
        return Piece(length, offset, holes, block)
    extents = read_extents(payload, length, blocks)
    if Flag.IDENTITY in flags:
        for _ in "inode", "ctime", "nanoseconds":
            payload.signed()
    return Piece(length, offset, holes, extents[0].block if extents else None, extents)


def read_record(payload: Cursor, version: int, last: Record, blocks: list[Block]) -> Record:
    flags = Flag(payload.number(2 * (Flag.WITHDRAWN if version == 1 else Flag.BASES)))
    if Flag.BASES in flags:
        must(not last.path and blocks and blocks[0].snapshot, "a record names bases out of place")
        read_bases(payload, blocks)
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
        record.time = payload.signed(), payload.number(10**9)
    if record.type == "file":
        record.piece = read_piece(payload, version, flags, blocks)
    else:
        of_files = Flag.CONTINUED | Flag.MORE | Flag.HOLES | Flag.IDENTITY
        must(not flags & of_files, "an entry that is no file has a file's flags")
    if record.type in ("symlink", "hardlink"):
        record.link = payload.text()
    if record.type == "hardlink":
        stated = payload.number(record.number)
        must(stated > 0, "a hard link names no earlier entry")
        record.link_number = stated if version == 1 else record.number - stated
    if record.type in ("char", "block"):
        record.device = payload.number(2**32), payload.number(2**32)
    while Flag.FIELDS in flags and (tag := payload.number()):
        must(tag % 2 == 0, "a tagged field is unsupported")
        value = payload.string()
        must(tag != OMISSIONS or value[-1:] in (b"", b"\0"), "a rule has no end")
        record.fields.append((tag, value))
    return record


def check_work(group: Group) -> None:
    pieces = [record.piece for record in group.records if record.piece]
    length = sum(piece.length for piece in pieces)
    must(length <= 64 * MIB, "a group's pieces are over the limit")
    must(sum(len(piece.extents) for piece in pieces) <= 262144, "a group has too many extents")
    decoded = sum(needed.size for block in group.blocks for needed in block.chain())
    must(decoded <= 128 * MIB + 64 * length, "a group's references are over the limit")


def read_group(decoded: bytes, version: int = 1, first_of_row: int = 0) -> Group:
    payload = Cursor(decoded)
    first, count = payload.number(), payload.number(4096 + 1)
    must(count > 0, "a group has no records")
    if version == 1:
        blocks = [read_block(payload) for _ in range(payload.number(255 + 1))]
    else:
        first, blocks = first_of_row, read_references(payload)
    records = [Record(first - 1, Flag(0), b"")]
    for _ in range(count):
        records.append(read_record(payload, version, records[-1], blocks))
    del records[0]
    must(all(Flag.CONTINUED not in r.flags for r in records[1:]), "a later record is CONTINUED")
    must(all(Flag.MORE not in r.flags for r in records[:-1]), "an earlier record has MORE")
    for record in records:
        if record.piece and record.piece.length:
            record.piece.hash = payload.integer(8)
    must(payload.done(), "bytes follow a group's last hash")
    group = Group(blocks, records)
    check_work(group)
    return group
