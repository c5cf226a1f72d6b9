"""Decodes an lzhuff block, by doc/lzhuff.md alone."""

import huffman
from fields import Cursor, must


def number(source: Cursor) -> int:
    groups = [source.integer(1)]
    while groups[-1] & 0x80:
        groups.append(source.integer(1))
    must(len(groups) <= 4, "a number has more than 4 bytes")
    return sum((group & 0x7F) << 7 * place for place, group in enumerate(groups))


class Bits:
    """One little-endian integer, read from its lowest bit up."""

    def __init__(self, data: bytes) -> None:
        self.digits = "".join(f"{byte:08b}"[::-1] for byte in data)
        self.at = 0

    def take(self, width: int) -> int:
        must(self.at + width <= len(self.digits), "the offset bits end early")
        self.at += width
        return int("0" + self.digits[self.at - width : self.at][::-1], 2)

    def done(self) -> bool:
        return self.digits[self.at :] == "0" * (-self.at % 8)


class Decoder:
    def __init__(self, data: bytes, size: int) -> None:
        # The Huffman reader begins with a header of its own: version 1, and an arity of 2.
        self.planes = huffman.Decoder(b"\x01\x01" + data)
        self.block = self.planes.block
        self.size = size
        self.version = self.block.integer(1)
        self.offsets = [1] * 157
        self.output = bytearray()
        self.seen = {f"version {self.version}"}  # The features of the format that the block uses.

    def split(self, size: int) -> bytes:
        self.seen.add("split")
        sides = self.planes.plane(size // 8)
        must(set(sides) <= {0, 1}, "a word's side is not 0 or 1")
        ones = Cursor(self.planes.plane(8 * sum(sides)))
        zeros = Cursor(self.planes.plane(size - 8 * sum(sides)))
        return b"".join((ones if side else zeros).take(8) for side in sides) + zeros.take(size % 8)

    def runs(self, size: int, count: int) -> bytes:
        self.seen.add("runs")
        must(count <= min(size, 65536), "a column has too many runs")
        values, repeats = self.planes.plane(count), self.planes.plane(count)
        must(count + sum(repeats) == size, "a column's runs do not add up")
        return b"".join(bytes([value]) * (1 + more) for value, more in zip(values, repeats))

    def column(self, size: int) -> Cursor:
        form = number(self.block) if size and self.version > 1 else 0
        if form == 0:
            return Cursor(self.planes.plane(size))
        return Cursor(self.split(size) if form == 1 else self.runs(size, form - 1))

    def offset(self, code: int, bits: Bits) -> int:
        if code == 0:
            return self.offsets[-1]
        if code <= 99:
            return 4 * (2 ** (code // 4) + bits.take(code // 4)) + code % 4 - 4
        must(self.version > 1, "an offset code is out of range")
        self.seen.add("recalls")
        return self.offsets[-(code - 98)]

    def match(self, offset: int, length: int) -> None:
        must(offset <= len(self.output), "a match starts before the block")
        must(len(self.output) + length <= self.size, "the output is too long")
        start = len(self.output) - offset
        period = self.output[start : start + length]
        self.output += (period * (length // offset + 1))[:length]

    def section(self) -> None:
        sequences, literal_count = number(self.block), number(self.block)
        must(sequences <= 65536 and literal_count <= 262144, "a section is too large")
        must(sequences + literal_count, "a section is empty")
        sizes = (number(self.block), number(self.block)) if sequences else (0, 0)
        bits = Bits(self.block.take(sizes[0]))
        long_lengths = Cursor(self.block.take(sizes[1]))
        tokens = self.column(sequences).data
        literal_lengths = self.column(sum(token % 8 == 7 for token in tokens))
        match_lengths = self.column(sum(token // 8 == 31 for token in tokens))
        codes = self.column(sequences).data
        literals = self.column(literal_count)

        def length(field: int, escape: int, column: Cursor) -> int:
            if field != escape:
                return field
            byte = column.integer(1)
            return byte if byte != 255 else 255 + number(long_lengths)

        start = len(self.output)
        for token, code in zip(tokens, codes):
            self.output += literals.take(length(token % 8, 7, literal_lengths))
            self.offsets.append(self.offset(code, bits))
            self.match(self.offsets[-1], length(token // 8, 31, match_lengths))
        self.output += literals.data[literals.at :]
        must(bits.done() and long_lengths.done(), "a section has unused bytes")
        must(len(self.output) - start >= sequences, "a section has more sequences than bytes")

    def decode(self) -> bytes:
        must(self.version in (1, 2), "the block's version is not 1 or 2")
        while len(self.output) < self.size:
            self.section()
        must(len(self.output) == self.size, "the output is too long")
        must(self.block.done(), "bytes are left over")
        return bytes(self.output)
