"""Finds the snapshots of a sound archive and puts their entries together, by doc/format.md alone.

It stops at any damage.
"""

import re
from dataclasses import dataclass, field, replace

from archive import Entry, join_records, read_entries
from fields import Cursor, Secret, must
from frames import ANCHORS, COPY, DATA, ENCRYPTED, EXTENDED, HEADER, KEY, SEALED, SIGNATURE_SIZE
from frames import HAS_TAGS, SKIPPABLE, STREAMED, SUMMARY, TABLE, TRAILER, TRAILER_SIZE, Frame
from frames import read_frame, read_signature, read_to_trailer, xxh3
from groups import Block, Extent, Group, read_group
from parity import check_parity
from summaries import ANCHORED, OF_VERSION_1, Description, Earlier, Row, Summary
from summaries import read_anchors, read_summary, read_table

LETTERS = {HEADER: "h", DATA: "d", COPY: "c", TABLE: "t", TRAILER: "e", SUMMARY: "s", ANCHORS: "a"}
LETTERS |= {KEY: "k"}


@dataclass
class Snapshot:
    number: int
    frames: list[Frame]  # Without their seals.
    summary: Summary | None = None  # None for version 1.
    entries: list[Entry] = field(default_factory=list)
    features: set[str] = field(default_factory=set)

    def kept_entries(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.withdrawn()]

    def has_trailer(self) -> bool:
        return self.frames[-1].type == TRAILER

    def of_type(self, kind: int) -> list[Frame]:
        return [frame for frame in self.frames if frame.type == kind]


def unseal(frame: Frame, archive_key: bytes) -> Frame:
    is_sealed = bool(archive_key) and frame.flags != SKIPPABLE and frame.type not in (TRAILER, KEY)
    must(bool(frame.flags & SEALED) == is_sealed, "a frame is wrongly sealed, or not")
    if not is_sealed:
        return frame
    from sealing import open_payload

    return replace(frame, payload=open_payload(archive_key, frame.header, frame.payload))


def unlock(data: bytes, secret: Secret) -> bytes:
    # Its library takes longer to load than most archives take to read.
    from sealing import unwrap

    first = read_frame(Cursor(data, SIGNATURE_SIZE))
    must(first.type == KEY, "an encrypted archive does not start with its key")
    return unwrap(first.payload, secret)


def check_layout(snapshot: Snapshot, is_encrypted: bool) -> None:
    frames = [frame for frame in snapshot.frames if frame.flags != SKIPPABLE]
    key = "k" if is_encrypted else ""
    first_key = key if snapshot.frames[0].offset == SIGNATURE_SIZE else ""
    layout = "".join(LETTERS[frame.type] for frame in frames)
    must(re.fullmatch(f"{first_key}[dh]*a*c*t*st*s({key}e)?", layout), "a frame is out of order")
    for frame in frames:
        must(frame.snapshot() == snapshot.number, "a frame is another snapshot's")
        is_numbered = frame.type in (HEADER, COPY, SUMMARY)
        must(is_numbered or frame.group % 2**32 == 0, "a frame is numbered")
    summaries = snapshot.of_type(SUMMARY)
    must([frame.group % 2**32 for frame in summaries] == [0, 1], "a summary's number is wrong")
    if not snapshot.has_trailer():
        return
    trailer = Cursor(frames[-1].payload, 8)
    pointed = [frame.offset for frame in summaries] + [frames[-2].offset if key else 0]
    must([trailer.integer(8) for _ in pointed] == pointed, "a trailer points to the wrong frames")


def frames_before(data: bytes, end: int) -> list[Frame]:
    """Those of the snapshot whose trailer ends there."""
    must(end >= SIGNATURE_SIZE + TRAILER_SIZE, "a snapshot is too short")
    trailer = read_frame(Cursor(data, end - TRAILER_SIZE))
    must(trailer.type == TRAILER, "a snapshot does not end in a trailer")
    start = SIGNATURE_SIZE if trailer.version == 1 else Cursor(trailer.payload).integer(8)
    frames = read_to_trailer(data, start)
    must(frames[-1] == trailer, "a snapshot has a trailer inside")
    return frames


def frames_of(data: bytes, listed: Earlier) -> list[Frame]:
    second_summary = listed.summaries[1]
    if second_summary and read_frame(Cursor(data, second_summary)).end() == listed.end:
        return read_to_trailer(data, listed.description.start, listed.end)
    return frames_before(data, listed.end)


def open_snapshot(frames: list[Frame], archive_key: bytes) -> Snapshot:
    """All but its entries."""
    start, last = frames[0].offset, frames[-1]
    salts = {frame.payload[:16] for frame in frames if frame.flags & SEALED}
    must(len(salts) <= 1, "a snapshot's frames were sealed by different runs")
    snapshot = Snapshot(last.snapshot(), [unseal(frame, archive_key) for frame in frames])
    if last.version == 2:
        check_layout(snapshot, bool(archive_key))
        first, second = (read_summary(f.decode("zstd")) for f in snapshot.of_type(SUMMARY))
        must(first == second, "a snapshot's summaries differ")
        must((first.own.number, first.own.start) == (snapshot.number, start), "a summary is wrong")
        has_tags = first.own.tags or any(each.description.tags for each in first.earlier)
        marks = {bool(frame.flags & HAS_TAGS) for frame in snapshot.of_type(SUMMARY)}
        must(marks == {bool(has_tags)}, "a summary's flag does not fit its tags")
        if first.own.tags:
            snapshot.features.add("tags")
        snapshot.summary = first
    return snapshot


def table_of(snapshot: Snapshot) -> list[Row]:
    start = 0
    for frame in snapshot.of_type(SUMMARY):
        summary = read_summary(frame.decode("zstd"))
        parts = [part for part in snapshot.of_type(TABLE) if start < part.offset < frame.offset]
        must(summary.table_offset == (parts[0].offset if parts else 0), "a table is out of place")
        must(all(a.end() == b.offset for a, b in zip(parts, parts[1:])), "a table has a gap")
        must(summary.table_size <= 8 * snapshot.frames[-1].end(), "a table is over the limit")
        table = b"".join(part.decode("zstd") for part in parts)
        stated = summary.table_size, summary.own.table_hash
        must((len(table), xxh3(table)) == stated, "a table is not its summary's")
        start = frame.offset
    return read_table(table)


class Store:
    """The frames of the snapshots that have been read so far."""

    def __init__(self) -> None:
        self.frames: dict[int, Frame] = {}
        self.decoded: dict[tuple[int, str], bytes] = {}
        self.anchored: set[int] = set()

    def frame(self, offset: int, kind: int, stored: int) -> Frame:
        must(offset in self.frames, "no frame starts where one is named")
        frame = self.frames[offset]
        must((frame.type, frame.stored) == (kind, stored), "a frame is not the one that is named")
        return frame

    def resolve(self, block: Block, before: int) -> Frame:
        frame = self.frame(block.offset, DATA, block.stored)
        must(frame.end() <= before, "a reference points forward")
        stated = block.snapshot, block.size
        must((frame.snapshot(), frame.size) == stated, "a reference does not fit its frame")
        block.hash, block.stored = frame.hash, len(frame.payload)
        return frame

    def resolve_own(self, group: Group, header: Frame) -> None:
        offset = header.end()
        for block in group.blocks:
            must(block.snapshot == 0, "a streamed group names a block that is not its own")
            block.snapshot, block.offset = header.snapshot(), offset
            offset = self.resolve(block, 2**63).end()
        pieces = [record.piece for record in group.records if record.piece]
        must(all(len(piece.extents) <= 1 for piece in pieces), "a streamed piece is scattered")
        must(sum(block.size for block in group.blocks) <= 64 << 20, "own blocks are over the limit")

    def content(self, block: Block) -> bytes:
        name = block.offset, block.codec
        if name not in self.decoded:
            base = self.bytes_of(block.base) if block.base else None
            self.decoded[name] = self.frames[block.offset].decode(block.codec, base)
        return self.decoded[name]

    def bytes_of(self, extent: Extent) -> bytes:
        return self.content(extent.block)[extent.start : extent.start + extent.length]

    def group(self, row: Row, is_streamed: bool) -> Group:
        header = self.frame(row.header, HEADER, row.stored)
        copy = header if row.copy == row.header else self.frame(row.copy, COPY, row.stored)
        must(header.version == 2 and row.header <= row.copy, "a row's frames are out of place")
        same = (copy.group, copy.size, copy.payload) == (header.group, header.size, header.payload)
        must(same, "a copy differs from its header frame")
        payload = Cursor(header.decode("zstd"))
        payload.number()
        must(xxh3(payload.data[payload.at :]) == row.hash, "a group is not its row's")
        group = read_group(payload.data, 2, row.first_entry)
        paths = [record.path[:255] for record in group.records]
        must(row.bounds == (min(paths), max(paths)), "a row's paths are not its group's")
        if is_streamed:
            must(row.copy != row.header, "a streamed group has no copy")
            self.resolve_own(group, header)
        for block in [] if is_streamed else group.blocks:
            self.resolve(block, header.offset)
        for piece in (record.piece for record in group.records if record.piece):
            piece.data = b"".join(map(self.bytes_of, piece.extents))
            must(not piece.length or xxh3(piece.data) == piece.hash, "the hash of a piece is wrong")
        return group


def read_indexed(snapshot: Snapshot, own: Description, store: Store, is_streamed: bool) -> None:
    rows = table_of(snapshot)
    must(len({row.header for row in rows}) == len(rows), "two rows name one frame")
    groups = [store.group(row, is_streamed) for row in rows]
    if is_streamed:
        must(own.number == 1 and not own.anchors[1], "a streamed snapshot is later, or has anchors")
        named = sum(len(group.blocks) for group in groups)
        must(named == len(snapshot.of_type(DATA)), "a data frame is no group's own")
        snapshot.features.add("streamed")
    snapshot.entries = join_records([record for group in groups for record in group.records])
    written = [(at, row.header) for at, row in enumerate(rows) if row.header >= own.start]
    numbered = [(frame.group % 2**32, frame.offset) for frame in snapshot.of_type(HEADER)]
    must(numbered == written, "a header frame's number is not its row's")

    anchors = snapshot.of_type(ANCHORS)
    must(own.anchors == (anchors[0].offset if anchors else 0, len(anchors)), "anchors are missing")
    for frame in anchors:
        blocks = read_anchors(frame.decode("zstd"))
        store.anchored.update(store.resolve(block, frame.offset).offset for block in blocks)
    used = {block.offset for group in groups for block in group.blocks}
    pieces = (record.piece for group in groups for record in group.records if record.piece)
    holding = {extent.block.offset for piece in pieces for extent in piece.extents}
    must(not own.flags & ANCHORED or holding <= store.anchored, "a block has no anchors")

    depths = {len(block.chain()) - 1 for group in groups for block in group.blocks}
    snapshot.features.update(f"chain of {depth}" for depth in depths if depth)
    if len(written) < len(rows):
        snapshot.features.add("shared group")
    older = (store.frames[offset] for offset in used if offset < own.start)
    snapshot.features.update(f"reference back to version {frame.version}" for frame in older)


def check_description(own: Description, snapshot: Snapshot) -> None:
    kept = snapshot.kept_entries()
    counts = len(kept), len(snapshot.entries), sum(entry.size() for entry in kept) % 2**64
    must(counts == (own.entries, own.numbered_entries, own.content_bytes), "a summary miscounts")
    found = snapshot.number, snapshot.frames[0].offset
    must((own.number, own.start) == found, "a snapshot's number or start is wrong")
    must(bool(own.flags & OF_VERSION_1) == (not snapshot.summary), "a snapshot's version is wrong")


def check_earlier(listed: Earlier, snapshot: Snapshot) -> None:
    check_description(listed.description, snapshot)
    must(listed.end == snapshot.frames[-1].end(), "an earlier snapshot ends elsewhere")
    offsets = tuple(frame.offset for frame in snapshot.of_type(SUMMARY)) or (0, 0)
    own = snapshot.summary.own if snapshot.summary else replace(listed.description, table_hash=0)
    must(listed.description == own, "an earlier snapshot differs")
    must(listed.summaries in (offsets, (0, offsets[1])), "an earlier snapshot's summaries differ")


def check_whole(data: bytes, snapshots: list[Snapshot]) -> None:
    version, features = read_signature(data)
    first = snapshots[0].frames[0]
    must(first.offset == SIGNATURE_SIZE, "the first snapshot is missing")
    is_plain = features & (EXTENDED | STREAMED) == EXTENDED or (version, len(snapshots)) == (1, 1)
    must((first.version == 1) == is_plain, "the signature does not fit the snapshots")
    if features & STREAMED:
        must(bool(features & EXTENDED) == (len(snapshots) > 1), "EXTENDED does not fit the snapshots")
    must(is_plain or features & ENCRYPTED or first.archive == first.hash, "the id is wrong")
    ids = {snapshot.frames[0].archive for snapshot in snapshots}
    must(len(ids) == 1, "a snapshot is another archive's")
    keys = {frame.payload for snapshot in snapshots for frame in snapshot.of_type(KEY)}
    must(len(keys) <= 1, "the key frames differ")
    numbers = [snapshot.number for snapshot in snapshots]
    must(numbers == sorted(set(numbers)), "the snapshots' numbers do not rise")
    ended = [snapshot for snapshot in snapshots if snapshot.has_trailer()]
    check_parity(data, [frame for snapshot in ended for frame in snapshot.frames])


def read_snapshots(data: bytes, secret: Secret = Secret()) -> list[Snapshot]:
    """The oldest first."""
    features = read_signature(data)[1]
    archive_key = unlock(data, secret) if features & ENCRYPTED else b""
    snapshots = [open_snapshot(frames_before(data, len(data)), archive_key)]
    while (summary := snapshots[0].summary) and summary.earlier:
        must(summary.earlier[0].end <= summary.own.start, "two snapshots overlap")
        snapshots.insert(0, open_snapshot(frames_of(data, summary.earlier[0]), archive_key))
    check_whole(data, snapshots)

    store = Store()
    for at, snapshot in enumerate(snapshots):
        store.frames.update((frame.offset, frame) for frame in snapshot.frames)
        if not (summary := snapshot.summary):
            snapshot.entries = read_entries(snapshot.frames)
            continue
        read_indexed(snapshot, summary.own, store, at == 0 and bool(features & STREAMED))
        check_description(summary.own, snapshot)
        must(summary.position == at + 1, "a snapshot's position is wrong")
        for listed, earlier in zip(summary.earlier, reversed(snapshots[:at])):
            check_earlier(listed, earlier)
    return snapshots
