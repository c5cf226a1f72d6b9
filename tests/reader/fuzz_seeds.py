"""Writes seeds for tests/fuzz/container_fuzz.c: fuzz_seeds.py ARCHIVE...

Each is an archive with every hash set to 0, and its headers decoded so that mutations reach them.
The target mends the offsets.
"""

import struct
import sys
from pathlib import Path

from frames import ANCHORS, COPY, DATA, HEADER, MARKER, SIGNATURE, SUMMARY, TABLE, TRAILER, Frame
from groups import Flag, read_group
from parity import PARITY
from snapshot_reader import Snapshot, read_snapshots, table_of

START = SIGNATURE + struct.pack("<2IQ", 1, 0, 0)
HASH = bytes(8)
LATER_TYPE = 99


def frame(kind: int, payload: bytes, group: int = 0) -> bytes:
    fields = struct.pack("<2Q2I3Q", 0, 0, len(payload), len(payload), 0, group, 0)
    return MARKER + bytes([1, kind, kind == LATER_TYPE, 0]) + fields + payload


def hashes_in(snapshot: Snapshot) -> set[int]:
    hashes = set()
    for header in snapshot.of_type(HEADER):
        group = read_group(header.decode("zstd"), header.version, 4096)
        hashes |= {block.hash for block in group.blocks}
        hashes |= {record.piece.hash for record in group.records if record.piece}
    if snapshot.summary:
        hashes |= {snapshot.summary.own.table_hash, *(row.hash for row in table_of(snapshot))}
    return hashes


def decoded_frame(old: Frame, hashes: set[int]) -> bytes:
    payload = old.payload
    if old.type in (HEADER, COPY, TABLE, SUMMARY, ANCHORS):
        payload = old.decode("zstd")
        for digest in hashes:
            payload = payload.replace(struct.pack("<Q", digest), HASH)
    fields = struct.pack("<2Q2I3Q", 0, old.offset, len(payload), old.size, 0, old.group, 0)
    return old.header[:8] + fields + payload


def without_hashes(archive: bytes) -> bytes:
    snapshots = read_snapshots(archive)
    hashes = {digest for snapshot in snapshots for digest in hashes_in(snapshot)}
    frames = [old for snapshot in snapshots for old in snapshot.frames if old.type != PARITY]
    return archive[:16] + HASH + b"".join(decoded_frame(old, hashes) for old in frames)


def pack(*values: int | bytes) -> bytes:
    """Numbers below 2^14, and strings."""
    packed = b""
    for value in values:
        if isinstance(value, bytes):
            packed += bytes([len(value)]) + value
        else:
            packed += bytes([value] if value < 128 else [value & 127 | 128, value >> 7])
    return packed


def small_groups() -> bytes:
    """Files of several pieces, which harc itself writes only for megabytes."""
    plain = Flag.SAME_OWNER | Flag.SAME_TIME
    holey = plain | Flag.LINKABLE | Flag.SPARSE | Flag.HOLES

    def file(flags: Flag, path: bytes, *piece: int) -> bytes:
        return pack(flags, 0, path, 1, 0o644, 0, 4, *piece)

    unsized = plain | Flag.MORE | Flag.SIZE_UNKNOWN
    link = pack(plain, 0, b"d", 4, 0, b"a", 1)
    # For each group: its first entry's number, its records, and its least and greatest path.
    groups = [
        (1, [file(holey | Flag.MORE, b"a", 30, 1, 2, 9)], b"a", b"a"),
        (1, [file(holey | Flag.CONTINUED, b"a", 13, 1, 4, 13), file(unsized, b"b")], b"a", b"b"),
        (2, [pack(Flag.WITHDRAWN | Flag.CONTINUED, 0, b"b"), file(unsized, b"c")], b"b", b"c"),
        (3, [file(plain | Flag.CONTINUED, b"c", 4), link], b"c", b"d"),
    ]
    seed = START
    for number, ((first, records, _, _), pieces) in enumerate(zip(groups, [1, 2, 1, 1])):
        block = pack(b"store", 4 * pieces, 4 * pieces) + HASH
        header = pack(first, len(records), 1) + block + b"".join(records) + HASH * pieces
        seed += frame(HEADER, header, number) + frame(DATA, b"data" * pieces, number)
    seed += frame(LATER_TYPE, b"skip")
    seed += frame(TABLE, b"".join(pack(0, 0, least, greatest) for _, _, least, greatest in groups))
    return seed + frame(TRAILER, struct.pack("<4Q", 0, 0, len(groups), 4))


seeds = {path.stem: without_hashes(path.read_bytes()) for path in map(Path, sys.argv[1:])}
for name, body in (seeds | {"groups": small_groups()}).items():
    # Each action from both kinds of input with all mended, and then with less.
    for options in [action << 4 | 3 for action in range(16)] + [0xA1, 0x2D]:
        Path(f"{name}-{options:02x}").write_bytes(bytes([options]) + body)
