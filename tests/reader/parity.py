"""Checks the parity of a sound archive, by doc/parity.md alone."""

from dataclasses import dataclass
from functools import cache

from fields import Cursor, must
from frames import EXTENDED, HEADER_SIZE, MIB, SIGNATURE, STREAMED, TRAILER, Frame
from frames import read_signature, xxh3

PARITY = 6


def multiply(a: int, b: int) -> int:
    product = 0
    for bit in range(8):
        if b >> bit & 1:
            product ^= a
        a = a << 1 ^ (0x11D if a & 0x80 else 0)
    return product


@cache
def quotients(divisor: int) -> bytes:
    """Each byte divided by the divisor, as a table for bytes.translate."""
    table = bytearray(256)
    for quotient in range(256):
        table[multiply(quotient, divisor)] = quotient
    return bytes(table)


def sum_of(data: bytes) -> bytes:
    return (xxh3(data) % 2**32).to_bytes(4, "little")


@dataclass
class Descriptor:
    last: int
    percent: int
    shard_size: int
    stripes: int
    parity_rows: int
    length: int
    start: int
    earlier_pairs: int
    trailer: bytes
    packed: bytes


def read_descriptor(payload: bytes) -> Descriptor:
    fields = Cursor(payload)
    last, percent, size, stripes, rows, length, start, earlier = map(
        fields.integer, (1, 1, 2, 2, 1, 4, 8, 8)
    )
    trailer = fields.take(32 if last else 0)
    must(sum_of(payload[: fields.at]) == fields.take(4), "the sum of a descriptor is wrong")
    must(
        last <= 1 and 1 <= percent <= 50 and 32 <= size <= 4096 and stripes and rows,
        "a descriptor's field is out of range",
    )
    shards = -(-length // size)
    must(
        length <= 64 * MIB
        and -(-shards // stripes) + rows <= 256
        and shards + rows * stripes <= 65536,
        "a span is over a limit",
    )
    packed = payload[: fields.at]
    return Descriptor(last, percent, size, stripes, rows, length, start, earlier, trailer, packed)


def parity_shard(span: Descriptor, shards: list[bytes], number: int) -> bytes:
    stripe = (len(shards) + number) % span.stripes
    total = 0
    for row, shard in enumerate(shards[stripe :: span.stripes]):
        table = quotients((255 - number // span.stripes) ^ row)
        total ^= int.from_bytes(shard.translate(table), "little")
    return total.to_bytes(span.shard_size, "little")


def check_pair(data: bytes, span: Descriptor, first: Frame, second: Frame) -> None:
    covered = data[span.start : span.start + span.length]
    shards = [covered[at : at + span.shard_size] for at in range(0, len(covered), span.shard_size)]
    parity = [parity_shard(span, shards, q) for q in range(span.parity_rows * span.stripes)]
    shared = span.packed + b"".join(map(sum_of, shards + parity))
    must(first.payload == shared + b"".join(parity), "a span's parity is wrong")
    size = HEADER_SIZE + len(shared) + 4
    must(second.payload == shared + size.to_bytes(4, "little"), "a pair's second frame is wrong")
    for frame in first, second:
        must(
            (frame.type, frame.block, frame.size) == (PARITY, 0, len(frame.payload)),
            "a parity frame's header is wrong",
        )


def check_snapshot(data: bytes, frames: list[Frame]) -> None:
    """The frames end with the snapshot's trailer."""
    places = [at for at, frame in enumerate(frames) if frame.type == PARITY]
    if not places:
        return
    must(places[-1] == len(frames) - 2, "the trailer does not follow a pair")
    must(all(frames[at].group == frames[-1].group for at in places), "a pair's group is wrong")
    # Each span starts where the last one ended, once any pairs that stand there are passed.
    pair_ends = {frames[at].offset: frames[at + 1].end() for at in places[::2]}
    start = 0 if frames[0].offset == 24 else frames[0].offset
    earlier_pairs = 0
    for at in places[::2]:
        first, second = frames[at : at + 2]
        span = read_descriptor(first.payload)
        while start in pair_ends and start < first.offset and start != span.start:
            start = pair_ends[start]
        end = span.start + span.length
        must(span.start == start and end <= first.offset, "a span is out of place")
        must(not any(start <= offset < end for offset in pair_ends), "a span has a pair inside")
        must(span.earlier_pairs == earlier_pairs, "a descriptor miscounts the earlier pairs")
        is_last = at == places[-2]
        must(span.trailer == (frames[-1].payload if is_last else b""), "a span's trailer is wrong")
        must(second.end() - first.offset <= 20 * MIB, "a pair is over the limit")
        check_pair(data, span, first, second)
        earlier_pairs += second.end() - first.offset
        start = end
    while start in pair_ends:
        start = pair_ends[start]
    must(start == frames[-1].offset, "the spans do not reach the trailer")


def check_parity(data: bytes, frames: list[Frame]) -> None:
    """The frames are those of all snapshots that have a trailer."""
    features = read_signature(data)[1]
    if features & EXTENDED:
        version = 2 if features & STREAMED else 1
        replaced = SIGNATURE + bytes([version, 0, 0, 0, features - EXTENDED, 0, 0, 0])
        data = replaced + xxh3(replaced).to_bytes(8, "little") + data[24:]
    first = 0
    for at, frame in enumerate(frames):
        if frame.type == TRAILER:
            check_snapshot(data, frames[first : at + 1])
            first = at + 1
