"""Decodes a Huffman block that has a base, by doc/bases.md alone."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass

import huffman
from fields import Cursor, must

ALONE, SAME, NARROW, WIDE = range(4)
WIDTHS = {ALONE: 1, SAME: 1, NARROW: 2, WIDE: 4}
MOVES, LAST = 1 << 21, 1 << 22


@dataclass
class Span:
    kind: int
    size: int
    counterpart: bytes


class Decoder:
    def __init__(self, data: bytes, base: bytes) -> None:
        self.block = Cursor(data)
        must(self.block.integer(1) == 128, "the block's version is not 128")
        self.base = base
        self.at = 0
        self.shift = 0
        self.planes = huffman.Decoder(bytes([2, 1]))
        self.planes.block = self.block

    def span(self, header: int) -> Span:
        size, kind = (header & 0x7FFFF) + 1, header >> 19 & 3
        must(header < 1 << 23 and not (kind == ALONE and header & MOVES), "a span has a wrong flag")
        must(size % WIDTHS[kind] == 0, "a span ends within a number")
        if header & MOVES:
            self.shift = self.block.integer(4) - self.at
        start = self.at + self.shift
        self.at += size
        if kind == ALONE:
            return Span(kind, size, b"")
        must(start + size <= len(self.base), "a span runs past the end of the base")
        return Span(kind, size, self.base[start : start + size])

    def spans(self) -> list[Span]:
        spans = []
        header = 0
        while not header & LAST:
            header = self.block.integer(3)
            spans.append(self.span(header))
        must(len(spans) <= 4096, "a section has too many spans")
        must(sum(span.size for span in spans) <= 524288, "a section is too long")
        return spans

    def alone(self, size: int) -> bytes:
        if size == 0:
            return b""
        self.planes.tree = None
        return huffman.Decoder(self.block.take(self.block.integer(3))).decode(size)

    def integers(self, planes: int, count: int) -> list[int]:
        columns = [self.planes.plane(count) for _ in range(planes)]
        return [int.from_bytes(bytes(column[i] for column in columns), "little") for i in range(count)]

    def numbers(self, counterparts: bytes, width: int) -> bytes:
        if not counterparts:
            return b""
        cursor = Cursor(counterparts)
        bases = [cursor.integer(width) for _ in range(len(counterparts) // width)]
        r, count = self.block.take(2)
        must(r <= 8 * width - 8 and 1 <= count <= 8, "a model is out of range")
        least = [0, *self.block.take(count - 1)]
        must(least == sorted(set(least)), "the keys of the classes do not rise")
        classes = [bisect_right(least, b >> (8 * width - 9) & 255) - 1 for b in bases]
        sizes = Counter(classes)
        planes = [iter(self.planes.plane(sizes[number])) for number in range(count)]
        symbols = [next(planes[number]) for number in classes]
        lows = self.integers(huffman.ceil_div(r, 8), len(bases))
        escapes = iter(self.integers(width, symbols.count(0)))
        decoded = bytearray()
        for b, s, low in zip(bases, symbols, lows):
            q = (s - 1) // 2 if s % 2 else -s // 2
            x = (b + q * 2**r + low % 2**r - 2**r // 2) % 256**width
            if s == 0:
                x = next(escapes) >> r << r | x % 2**r
            decoded += x.to_bytes(width, "little")
        return bytes(decoded)

    def section(self) -> bytes:
        spans = self.spans()

        def counterparts(kind: int) -> bytes:
            return b"".join(span.counterpart for span in spans if span.kind == kind)

        sources = {
            ALONE: Cursor(self.alone(sum(span.size for span in spans if span.kind == ALONE))),
            SAME: Cursor(counterparts(SAME)),
            NARROW: Cursor(self.numbers(counterparts(NARROW), 2)),
            WIDE: Cursor(self.numbers(counterparts(WIDE), 4)),
        }
        return b"".join(sources[span.kind].take(span.size) for span in spans)

    def decode(self, size: int) -> bytes:
        decoded = bytearray()
        while len(decoded) < size:
            decoded += self.section()
        must(len(decoded) == size, "a span runs past the end of the block")
        must(self.block.done(), "bytes are left over")
        return bytes(decoded)
