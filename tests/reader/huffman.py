"""Decodes a Huffman block, by doc/huffman.md alone."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

from fields import Cursor, must

STORED, CONSTANT, CANONICAL, STATIC, SAME_CODE = range(1, 6)
MOVED_SIGNS, REPEATS = 1, 2


@dataclass
class Node:
    """A leaf has symbols, and an inner node children."""

    symbols: list[int] = field(default_factory=list)
    children: list[Node] = field(default_factory=list)


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def packed(block: Cursor, count: int, width: int) -> list[int]:
    if width == 0:
        return [0] * count
    bits = "".join(f"{byte:08b}"[::-1] for byte in block.take(ceil_div(count * width, 8)))
    must("1" not in bits[count * width :], "the spare bits of a packed array are not 0")
    return [int(bits[i * width : (i + 1) * width][::-1], 2) for i in range(count)]


def set_bits(number: int) -> list[int]:
    return [bit for bit in range(number.bit_length()) if number >> bit & 1]


def canonical_lengths(block: Cursor, k: int) -> dict[int, list[int]]:
    """The symbols of each length from 1 to the greatest."""
    symbols = []
    for row in set_bits(block.integer(4)):
        columns = block.integer(1)
        must(columns, "a row of symbols is empty")
        symbols += [8 * row + column for column in set_bits(columns)]
    must(len(symbols) >= 2, "a code has fewer than 2 symbols")
    lengths = packed(block, len(symbols), 4)
    must(0 not in lengths, "a code length is 0")
    by_length = {}
    unused = 1
    for length in range(1, max(lengths) + 1):
        by_length[length] = [symbol for symbol, own in zip(symbols, lengths) if own == length]
        unused = k * unused - len(by_length[length])
        must(unused >= 0, "there are too many short codes")
    must(unused <= k - 2, "the code is not complete")
    return by_length


def canonical_tree(block: Cursor, k: int) -> Node:
    by_length = canonical_lengths(block, k)
    deepest = max(by_length)
    leaves: list[list[Node]] = [[] for _ in range(deepest + 1)]
    for length, symbols in by_length.items():
        for width in reversed(set_bits(len(symbols))) if k == 2 else [0] * len(symbols):
            leaves[length - width].append(Node(symbols[: 2**width]))
            symbols = symbols[2**width :]

    top = Node()
    places = [top]  # For each place of a depth, its parent.
    for depth, own in enumerate(leaves):
        inner = [Node() for _ in places[len(own) :]] if depth < deepest else []
        for parent, node in zip(places, own + inner):
            parent.children.append(node)
        places = [node for node in inner for _ in range(k)]
    return top.children[0]


def static_tree(block: Cursor, k: int) -> Node:
    """The tree as it is stored, without flat leaves."""
    n = block.integer(1) + 1
    must(n >= 2, "a code has fewer than 2 symbols")
    m = ceil_div(n - 1, k - 1)
    padding = m * (k - 1) - (n - 1)
    padded = block.integer(1)
    must(padded < (m if padding else 1), "the padded node is out of range")
    shape = packed(block, n + m, 1)
    must(sum(shape) == m, "the shape has the wrong number of inner nodes")
    symbols = list(block.take(n))
    must(len(set(symbols)) == n, "a symbol is repeated")

    nodes = [Node() if inner else Node([symbols.pop(0)]) for inner in shape]
    first_child = 1
    for number, position in enumerate(i for i, inner in enumerate(shape) if inner):
        must(position < first_child, "a node is no earlier node's child")
        count = k - padding if number == padded else k
        nodes[position].children = nodes[first_child : first_child + count]
        first_child += count
    return nodes[0]


def flatten(node: Node) -> Node:
    if node.symbols:
        return node
    left, right = map(flatten, node.children)
    if left.symbols and len(left.symbols) == len(right.symbols):
        return Node(left.symbols + right.symbols)
    return Node(children=[left, right])


def field_shape(k: int) -> tuple[int, int]:
    """How many digits a field holds, and its bits."""
    pairs = [(g, (k**g - 1).bit_length()) for g in range(1, 9)]
    return min((pair for pair in pairs if pair[1] <= 50), key=lambda pair: Fraction(*pair[::-1]))


class Decoder:
    def __init__(self, data: bytes) -> None:
        self.block = Cursor(data)
        self.version = self.block.integer(1)
        must(self.version in (1, 2), "the block's version is not 1 or 2")
        self.k = self.block.integer(1) + 1
        must(self.k >= 2, "the arity is 1")
        self.group, self.width = field_shape(self.k)
        self.tree: Node | None = None
        self.static_trees: list[Node] = []
        self.seen: set[str] = set()  # The features of the format that the block uses.

    def header(self, room: int) -> tuple[int, int, int]:
        word = self.block.integer(3)
        size = (word & 0x3FFFF) + 1
        must(size <= room, "a section or segment is too long")
        return size, word >> 18 & 3, word >> 20

    def digits(self, count: int) -> list[int]:
        fields = packed(self.block, ceil_div(count, self.group), self.width)
        if self.group == 1:
            return fields
        digits = []
        for fraction in fields:
            for _ in range(self.group):
                digit, fraction = divmod(fraction * self.k, 2**self.width)
                digits.append(digit)
            must(fraction < self.k**self.group, "a field is not the least fraction")
        must(not any(digits[count:]), "a spare digit is not 0")
        return digits[:count]

    def node(self, node: Node, count: int) -> list[int]:
        if node.symbols:
            width = len(node.symbols).bit_length() - 1
            return [node.symbols[index] for index in packed(self.block, count, width)]
        digits = self.digits(count)
        must(all(digit < len(node.children) for digit in digits), "a digit reaches padding")
        counts = Counter(digits)
        parts = {j: iter(self.node(node.children[j], counts[j])) for j in sorted(counts)}
        return [next(parts[digit]) for digit in digits]

    def segment(self, room: int) -> bytes:
        size, scale, kind = self.header(room)
        must(STORED <= kind <= SAME_CODE, "a segment's kind is unknown")
        self.seen.add(f"kind {kind}")
        if kind in (STORED, CONSTANT):
            must(scale == 0, "an uncoded segment has a scale")
            return self.block.take(size) if kind == STORED else self.block.take(1) * size
        if kind == CANONICAL:
            self.tree = canonical_tree(self.block, self.k)
        elif kind == STATIC:
            tree = static_tree(self.block, self.k)
            self.static_trees.append(tree)
            self.tree = flatten(tree) if self.k == 2 else tree
        must(self.tree, "there is no earlier code")
        assert self.tree
        run = 8192 << scale
        return b"".join(
            bytes(self.node(self.tree, min(run, size - start))) for start in range(0, size, run)
        )

    def plane(self, size: int) -> bytes:
        plane = b""
        while len(plane) < size:
            plane += self.segment(size - len(plane))
        return plane

    def planes(self, size: int, stride: int, kind: int) -> bytearray:
        joined = bytearray(size)
        for p in range(stride):
            joined[p::stride] = self.plane((size + stride - 1 - p) // stride)
        if kind & MOVED_SIGNS:
            self.seen.add("moved signs")
            for end in range(stride, size + 1, stride):
                low, high = joined[end - 2 : end]
                top = (low >> 7) << 15 | high << 7 | low & 127
                joined[end - 2 : end] = top.to_bytes(2, "little")
        return joined

    def repeats(self, size: int, stride: int, kind: int) -> bytearray:
        self.seen.add("repeats")
        words = Cursor(bytes(self.planes(size // stride * 2, 2, 0)))
        distances = [words.integer(2) for _ in range(size // stride)]
        new = Cursor(bytes(self.planes(distances.count(0) * stride, stride, kind)))
        numbers: list[bytes] = []
        for distance in distances:
            must(distance <= len(numbers), "a distance leads out of its section")
            numbers.append(numbers[-distance] if distance else new.take(stride))
        return bytearray().join(numbers)

    def section(self, room: int) -> bytearray:
        size, scale, kind = self.header(room)
        must(kind <= (3 if self.version == 2 else 0), "a section's kind is unknown")
        stride = 2**scale
        self.seen.add(f"stride {stride}")
        must(not kind or size % stride == 0, "a section of numbers ends within one")
        must(stride >= (4 if kind & REPEATS else 2 if kind else 1), "a stride is too small")
        return (self.repeats if kind & REPEATS else self.planes)(size, stride, kind)

    def decode(self, size: int) -> bytes:
        decoded = bytearray()
        while len(decoded) < size:
            decoded += self.section(size - len(decoded))
        must(self.block.done(), "bytes are left over")
        return bytes(decoded)
