"""Reads a sound archive that is a folder, by doc/folders.md alone."""

import hmac
from dataclasses import dataclass
from pathlib import Path

from fields import Cursor, Secret, must
from frames import ANCHORS, ENCRYPTED, LIST, PARCEL, SEGMENT, SIGNATURE_SIZE, TRAILER, Frame
from frames import read_frame, read_signature, read_to_trailer
from parity import PARITY, check_parity
from snapshot_reader import Snapshot, Store, check_description, open_snapshot, read_indexed
from snapshot_reader import unlock, unseal
from summaries import read_anchors

Run = tuple[int, int]


@dataclass
class Listed:
    number: int
    start: int
    first_summary: int
    second_summary: int
    end: int


class Space(bytes):
    """The archive's bytes by their offsets, with gaps that cannot be read."""

    parts: dict[int, bytes]

    def __len__(self) -> int:
        return 2**62

    def __getitem__(self, wanted):
        found = b""
        for start, data in sorted(self.parts.items()):
            if start <= (at := wanted.start + len(found)) < wanted.stop:
                found += data[at - start : wanted.stop - start]
        must(len(found) == wanted.stop - wanted.start, "no segment holds bytes that are in use")
        return found


class FolderStore(Store):
    """It also has the frames of snapshots that have gone."""

    def __init__(self, space: Space, archive_id: int, archive_key: bytes) -> None:
        super().__init__()
        self.space, self.archive_id, self.archive_key = space, archive_id, archive_key

    def fetch(self, offset: int) -> Frame:
        frame = read_frame(Cursor(self.space, offset))
        must(frame.archive == self.archive_id, "a frame is another archive's")
        return unseal(frame, self.archive_key)

    def frame(self, offset: int, kind: int, stored: int) -> Frame:
        if offset not in self.frames:
            self.frames[offset] = self.fetch(offset)
        return super().frame(offset, kind, stored)

    def note_anchors(self, frame: Frame) -> None:
        self.anchored.update(block.offset for block in read_anchors(frame.decode("zstd")))


def read_parcel(data: bytes, kind: int) -> Frame:
    must(read_signature(data) == (2, PARCEL), "a file is not a parcel")
    frames = read_to_trailer(data, SIGNATURE_SIZE)
    kinds = [frame.type for frame in frames if frame.type != PARITY]
    must(kinds == [kind, TRAILER] and frames[-1].end() == len(data), "a parcel has other frames")
    must(frames[-1].payload == bytes(32), "a parcel's trailer is not zeros")
    must(all(frame.group == 1 << 32 for frame in frames), "a parcel's frame is numbered")
    check_parity(data, frames)
    return frames[0]


def read_runs(fields: Cursor) -> list[Run]:
    runs = [(0, 0)]
    for _ in range(fields.number()):
        runs.append((fields.difference(sum(runs[-1])), fields.number()))
        must(runs[-1][1] > 0, "a run is empty")
    return runs[1:]


def read_segment(folder: Path, fields: Cursor, archive_id: int, space: Space) -> int:
    segment_id, size, runs = fields.integer(8), fields.number(), read_runs(fields)
    data = (folder / f"{segment_id:016x}.segment").read_bytes()
    frame = read_parcel(data, SEGMENT)
    must((frame.archive, len(data)) == (segment_id, size), "a segment is not the one that is listed")
    payload = Cursor(frame.payload)
    for start, length in runs:
        must(start not in space.parts, "two runs overlap")
        space.parts[start] = payload.take(length)
    content = payload.at
    must(payload.integer(8) == archive_id, "a segment is another archive's")
    payload.number()
    must(read_runs(payload) == runs and payload.integer(4) == content, "a segment has other runs")
    must(payload.done(), "bytes follow a segment's description")
    return segment_id


def check_mac(payload: bytes, archive_key: bytes) -> None:
    mac = bytes(32)
    if archive_key:
        from sealing import hkdf

        mac = hmac.digest(hkdf(archive_key, b"", b"harc list"), payload[32:], "sha256")
    must(payload[:32] == mac, "the list is not authentic")


def read_listed(listed: Listed, store: FolderStore) -> Snapshot:
    frames = read_to_trailer(store.space, listed.start)
    must(all(frame.type != PARITY for frame in frames), "a snapshot in a folder has parity")
    loose = [frame for frame in frames if frame.type == ANCHORS and frame.group % 2**32 == 1]
    snapshot = open_snapshot([frame for frame in frames if frame not in loose], store.archive_key)
    trailer = Cursor(frames[-1].payload)
    start, first, second = (trailer.integer(8) for _ in range(3))
    found = Listed(snapshot.number, start, first, second, frames[-1].end())
    must(found == listed, "a snapshot is not the one that is listed")
    assert snapshot.summary
    read_indexed(snapshot, snapshot.summary.own, store, False)
    check_description(snapshot.summary.own, snapshot)
    snapshot.features.add("folder")
    return snapshot


def read_folder(folder: Path, secret: Secret = Secret()) -> list[Snapshot]:
    """The oldest first."""
    payload = read_parcel((folder / "list").read_bytes(), LIST).payload
    fields = Cursor(payload, 32)
    archive_id, _, free = fields.integer(8), fields.number(), fields.number(2**62)
    _, _, head = fields.number(50 + 1), fields.number(2), fields.string()
    snapshots = [Listed(*(fields.number() for _ in range(5))) for _ in range(fields.number())]
    anchors = [(fields.number(), fields.number()) for _ in range(fields.number())]
    space = Space()
    space.parts = {}
    ids = [read_segment(folder, fields, archive_id, space) for _ in range(fields.number())]
    must(fields.done() and ids == sorted(set(ids)), "the list's segments are out of order")
    places = [at for start, data in sorted(space.parts.items()) for at in (start, start + len(data))]
    must(places + [free] == sorted(places + [free]), "two runs overlap, or one has a free offset")
    must(space[0 : len(head)] == head, "the list's copy of the start differs")
    must(read_signature(head) in ((2, 0), (2, ENCRYPTED)), "a folder has such features")
    archive_key = unlock(head, secret) if read_signature(head)[1] else b""
    check_mac(payload, archive_key)

    store = FolderStore(space, archive_id, archive_key)
    for offset, length in anchors:
        end = offset + length
        while offset < end:
            frame = store.fetch(offset)
            must(frame.type == ANCHORS, "a stretch of anchors holds another frame")
            store.note_anchors(frame)
            offset = frame.end()
    for before, after in zip(snapshots, snapshots[1:]):
        must(before.number < after.number and before.end <= after.start, "snapshots are out of order")
    return [read_listed(listed, store) for listed in snapshots]
