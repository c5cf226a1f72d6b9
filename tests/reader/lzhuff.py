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
        self.offset = 1
        self.output = bytearray()

    def plane(self, size: int) -> Cursor:
        return Cursor(self.planes.plane(size))

    def match(self, length: int) -> None:
        must(self.offset <= len(self.output), "a match starts before the block")
        must(len(self.output) + length <= self.size, "the output is too long")
        start = len(self.output) - self.offset
        period = self.output[start : start + length]
        self.output += (period * (length // self.offset + 1))[:length]

    def section(self) -> None:
        sequences, literal_count = number(self.block), number(self.block)
        must(sequences <= 65536 and literal_count <= 262144, "a section is too large")
        must(sequences + literal_count, "a section is empty")
        sizes = (number(self.block), number(self.block)) if sequences else (0, 0)
        bits = Bits(self.block.take(sizes[0]))
        long_lengths = Cursor(self.block.take(sizes[1]))
        tokens = self.plane(sequences).data
        literal_lengths = self.plane(sum(token % 8 == 7 for token in tokens))
        match_lengths = self.plane(sum(token // 8 == 31 for token in tokens))
        codes = self.plane(sequences).data
        literals = self.plane(literal_count)

        def length(field: int, escape: int, plane: Cursor) -> int:
            if field != escape:
                return field
            byte = plane.integer(1)
            return byte if byte != 255 else 255 + number(long_lengths)

        start = len(self.output)
        for token, code in zip(tokens, codes):
            self.output += literals.take(length(token % 8, 7, literal_lengths))
            must(code <= 99, "an offset code is out of range")
            if code:
                self.offset = 4 * (2 ** (code // 4) + bits.take(code // 4)) + code % 4 - 4
            self.match(length(token // 8, 31, match_lengths))
        self.output += literals.data[literals.at :]
        must(bits.done() and long_lengths.done(), "a section has unused bytes")
        must(len(self.output) - start >= sequences, "a section has more sequences than bytes")

    def decode(self) -> bytes:
        must(self.block.integer(1) == 1, "the block's version is not 1")
        while len(self.output) < self.size:
            self.section()
        must(len(self.output) == self.size, "the output is too long")
        must(self.block.done(), "bytes are left over")
        return bytes(self.output)
