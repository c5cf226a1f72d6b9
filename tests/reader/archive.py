"""Puts the entries of a sound archive of version 1 together, by doc/format.md alone."""

from collections import deque
from dataclasses import dataclass

from fields import Cursor, must
from frames import COPY, DATA, HEADER, LIMITS, TABLE, Frame, xxh3
from groups import Flag, Group, Piece, Record, read_group


@dataclass
class Entry:
    records: list[Record]

    def withdrawn(self) -> bool:
        return Flag.WITHDRAWN in self.records[-1].flags

    def pieces(self) -> list[Piece]:
        return [record.piece for record in self.records if record.piece]

    def size(self) -> int:
        return sum(piece.length + sum(size for _, size in piece.holes) for piece in self.pieces())

    def extents(self) -> list[tuple[int, bytes]]:
        """Each stretch of data, with its offset in the file."""
        extents = []
        for piece in self.pieces():
            offset, data = piece.offset, Cursor(piece.data)
            for before, size in piece.holes:
                extents.append((offset, data.take(before)))
                offset += before + size
            extents.append((offset, piece.data[data.at :]))
        return extents


def load_blocks(group: Group, number: int, frames: deque[Frame]) -> None:
    for index, block in enumerate(group.blocks):
        data = Cursor(b"")
        if block.size:
            frame = frames.popleft()
            must(
                (frame.type, frame.group, frame.block, frame.size, len(frame.payload), frame.hash)
                == (DATA, number, index, block.size, block.stored, block.hash),
                "a data frame is not the one that its group lists",
            )
            data = Cursor(frame.decode(block.codec))
        for piece in (record.piece for record in group.records):
            if piece and piece.block is block and piece.length:
                piece.data = data.take(piece.length)
                must(xxh3(piece.data) == piece.hash, "the hash of a piece is wrong")
        must(data.done(), "a block holds more than its pieces")


def skip_unknown(frames: deque[Frame]) -> None:
    while frames[0].type not in LIMITS:
        frames.popleft()


def check_index(groups: list[tuple[Frame, Group]], frames: deque[Frame]) -> None:
    copies_start = frames[0].offset
    rows = []
    for header, group in groups:
        copy = frames.popleft()
        must(
            (copy.type, copy.group, copy.size, copy.payload)
            == (COPY, header.group, header.size, header.payload),
            "a copy differs from its header frame",
        )
        paths = [record.path[:255] for record in group.records]
        rows.append((header.offset, copy.offset - copies_start, min(paths), max(paths)))

    table_start = frames[0].offset
    *tables, trailer = (frame for frame in frames if frame.type in LIMITS)
    must(all(frame.type == TABLE for frame in tables), "a frame is out of order")
    table = Cursor(b"".join(frame.payload for frame in tables))
    stated = [(table.number(), table.number(), table.string(), table.string()) for _ in rows]
    must(stated == rows and table.done(), "the table does not match the groups")

    totals = Cursor(trailer.payload)
    entries = groups[-1][1].records[-1].number if groups else 0
    must(
        [totals.integer(8) for _ in range(4)] == [copies_start, table_start, len(groups), entries],
        "the trailer does not match the archive",
    )


def join_records(records: list[Record]) -> list[Entry]:
    entries: list[Entry] = []
    for record in records:
        last = entries[-1].records[-1] if entries else None
        unfinished = last and Flag.MORE in last.flags and not entries[-1].withdrawn()
        if Flag.CONTINUED not in record.flags:
            must(record.number == len(entries) + 1 and not unfinished, "a record is missing")
            entries.append(Entry([record]))
            continue
        same = last and (last.number, last.path) == (record.number, record.path)
        must(same, "a file's start is missing")
        if unfinished:
            piece = record.piece
            must(not piece or piece.offset == entries[-1].size(), "a piece is missing")
            entries[-1].records.append(record)

    for entry in entries:
        last = entry.records[-1]
        must(Flag.MORE not in last.flags or entry.withdrawn(), "a file's end is missing")
        if last.type == "hardlink":
            target = entries[last.link_number - 1].records[-1]
            must(Flag.LINKABLE in target.flags, "a hard link names an entry that is not LINKABLE")
            must(target.path == last.link, "a hard link's path and number disagree")
    return entries


def read_entries(all_frames: list[Frame]) -> list[Entry]:
    own = all_frames[0].hash if all_frames[0].type == HEADER else 0
    must(all_frames[0].archive == own, "the archive's id is wrong")
    frames = deque(all_frames)
    groups: list[tuple[Frame, Group]] = []
    while frames[0].type == HEADER:
        header = frames.popleft()
        must(header.group == len(groups), "a group is missing")
        group = read_group(header.decode("zstd"))
        load_blocks(group, header.group, frames)
        groups.append((header, group))
        skip_unknown(frames)
    check_index(groups, frames)
    return join_records([record for _, group in groups for record in group.records])
