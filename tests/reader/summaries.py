"""Reads the summaries, tables and anchors of version 2, by doc/format.md alone."""

import re
from dataclasses import dataclass, field

from fields import Cursor, must
from frames import HEADER_SIZE
from groups import Block, read_bases, read_references

HAS_TIME, OF_VERSION_1, ANCHORED, TAGGED = 1, 2, 4, 8


@dataclass
class Description:
    number: int
    flags: int
    time: tuple[int, int]
    entries: int
    numbered_entries: int
    content_bytes: int
    table_hash: int
    start: int
    anchors: tuple[int, int]
    tags: list[str]


@dataclass
class Earlier:
    description: Description
    summaries: tuple[int, int]
    end: int


@dataclass
class Summary:
    own: Description
    position: int
    parity_percent: int
    table_offset: int = field(compare=False)
    table_size: int
    earlier: list[Earlier]


@dataclass
class Row:
    header: int = 0
    copy: int = 0
    stored: int = 0
    first_entry: int = 0
    hash: int = 0
    bounds: tuple[bytes, bytes] = (b"", b"")


def read_tags(text: bytes) -> list[str]:
    tags = text.decode(errors="surrogateescape").split(" ")
    are_words = all(re.fullmatch("[^\0-\x1f\x7f-\x9f\udc80-\udcff]+", tag) for tag in tags)
    must(are_words and len(text) <= 255, "a snapshot's tags are no words, or too long")
    return tags


def read_description(payload: Cursor) -> Description:
    number, flags = payload.number(2**31), payload.number(16)
    must(number > 0, "a snapshot's number is 0")
    time = payload.signed(), payload.number(10**9)
    counts = payload.number(), payload.number(), payload.number()
    table_hash, start = payload.integer(8), payload.number()
    anchors = payload.number(), payload.number()
    tags = read_tags(payload.string()) if flags & TAGGED else []
    return Description(number, flags, time, *counts, table_hash, start, anchors, tags)


def read_summary(decoded: bytes) -> Summary:
    payload = Cursor(decoded)
    own, position, percent = read_description(payload), payload.number(), payload.number(50 + 1)
    table_offset, table_size = payload.number(), payload.number()
    earlier = [
        Earlier(read_description(payload), (payload.number(), payload.number()), payload.number())
        for _ in range(payload.number(32 + 1))
    ]
    must(len(earlier) == min(position - 1, 32), "a summary lists too few or too many snapshots")
    if not payload.done():
        shard, shards, _ = map(payload.integer, (4, 4, 8))
        must(shard < shards <= 65536, "a shard's label is out of range")
    must(payload.done(), "bytes follow a summary")
    return Summary(own, position, percent, table_offset, table_size, earlier)


def read_table(decoded: bytes) -> list[Row]:
    table = Cursor(decoded)
    rows = [Row()]
    while not table.done():
        last = rows[-1]
        header = table.difference(last.header)
        copy = table.difference(last.copy + HEADER_SIZE + last.stored if len(rows) > 1 else 0)
        stored, first_entry = table.number(), last.first_entry + table.number()
        digest, bounds = table.integer(8), (table.string(), table.string())
        rows.append(Row(header, copy, stored, first_entry, digest, bounds))
    return rows[1:]


def read_anchors(decoded: bytes) -> list[Block]:
    """The blocks that have anchors here."""
    payload = Cursor(decoded)
    blocks = []
    while not payload.done():
        anchors = Cursor(payload.string())
        references = read_references(anchors)
        must(references, "a string of anchors is for no block")
        if len(references) > 1:
            read_bases(anchors, references)
        offset = 0
        while not anchors.done():
            offset = anchors.difference(offset)
            must(offset < references[-1].size, "an anchor lies outside its block")
            anchors.integer(8)
        blocks.append(references[-1])
    return blocks
