"""Decodes a mix block, by doc/mix.md alone. It is for small blocks: 10 KB take a second or two."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from fields import must

KINDS = TEXT, RECORDS, X86, ARM64, SAMPLES, NOISE = range(6)
SEGMENT = 32 << 10
WORD = 1 << 32

# A weight's name with its indexes, and its rate.
Weights = list[tuple[Hashable, int]]
# A byte, or a node with its two children.
Tree = Any


def hashed(value: int) -> int:
    return value * 0x9E3779B97F4A7C15 % (1 << 64)


def signed(value: int, bits: int) -> int:
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def held(value: int, least: int, most: int) -> int:
    return max(least, min(value, most))


def length_class(length: int) -> int:
    length = min(length, 255)
    dropped = (length | 2).bit_length() - 2
    return 2 * dropped + (length >> dropped)


def all_chances() -> dict[int, int]:
    chances = {}
    odds = WORD
    for steps in range(2048):
        chances[steps] = (1 << 48) // (WORD + odds)
        chances[-steps] = 65536 - chances[steps]
        odds -= odds // 200
    return chances


CHANCES = all_chances()


class Stream:
    def __init__(self, data: bytes) -> None:
        must(len(data) >= 4, "a mix stream ends early")
        self.data, self.used = data, 4
        self.low, self.high, self.value = 0, WORD - 1, int.from_bytes(data[:4], "big")

    def decide(self, chance: int) -> int:
        middle = self.low + ((self.high - self.low) * chance >> 16)
        bit = self.value <= middle
        self.low, self.high = (self.low, middle) if bit else (middle + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            must(self.used < len(self.data), "a mix stream ends early")
            self.low = self.low * 256 % WORD
            self.high = self.high * 256 % WORD + 255
            self.value = self.value * 256 % WORD + self.data[self.used]
            self.used += 1
        return int(bit)

    def number(self, bits: int) -> int:
        return sum(self.decide(32768) << place for place in reversed(range(bits)))

    def tree(self, first: int, last: int) -> Tree:
        if first == last:
            return first
        node = first + 1 + self.number((last - first - 1).bit_length())
        must(node <= last, "a mix tree's node lies outside its range")
        return node, self.tree(first, node - 1), self.tree(node, last)


class Segment(NamedTuple):
    kind: int
    stride: int
    phase: int


class History(NamedTuple):
    check: int
    run: int = 0
    past: tuple[int, ...] = ()

    def after(self, byte: int) -> "History":
        if self.past[:1] == (byte,):
            return History(self.check, min(self.run + 1, 7), self.past)
        return History(self.check, 1, (byte, *self.past[:5]))


def pattern(voters: dict[int, int], question: Callable[[int], bool]) -> int:
    return sum(3**position * (1 + question(byte)) for position, byte in voters.items())


def extended(value: int, byte: int) -> int:
    value = (value + byte + 1) * 0x2C9277B5 % WORD
    return value ^ value >> 15


class Text:
    def __init__(self, start: int) -> None:
        self.word = self.last_word = self.name = self.last_name = 0
        self.marks = self.head = self.depth = 0
        self.brackets = [0] * 16
        self.line = self.last_line = start

    def follow(self, byte: int, after: int) -> None:
        is_letter = byte >= 128 or chr(byte).isalpha()
        if byte > 32 and self.head == 0:
            self.head = byte
        if is_letter:
            self.word = extended(self.word, byte | 32)
        elif self.word:
            self.last_word, self.word = self.word, 0
        if is_letter or byte in b"0123456789_":
            self.name = extended(self.name, byte)
            return
        if self.name:
            self.last_name, self.name = self.name, 0
        if byte > 32 or byte == 10:
            self.marks = (256 * self.marks + byte) % WORD
        if byte in b"([{":
            self.depth = (self.depth + 1) % 16
            self.brackets[self.depth] = (256 * self.last_name + byte) % WORD
        elif byte in b")]}":
            self.depth = (self.depth - 1) % 16
        elif byte in b",":
            self.brackets[self.depth] = (self.brackets[self.depth] + 256) % WORD
        elif byte == 10:
            self.last_line, self.line, self.head = self.line, after, 0


class Lane:
    def __init__(self, block: bytearray, start: int, end: int) -> None:
        self.block, self.start, self.at, self.end = block, start, start, end
        self.next = self.length = self.misses = self.hits = 0
        self.failed = self.caught_up = False
        self.candidates: list[int] = []
        self.text = Text(start)

    def last(self, count: int) -> int:
        return int.from_bytes(self.block[max(self.start, self.at - count) : self.at], "big")

    def try_candidates(self, other: int) -> None:
        for candidate in self.candidates:
            if candidate in (self.next, other):
                continue
            count = 0
            while count < 32 and self.block[candidate - 1 - count] == self.block[self.at - 1 - count]:
                count += 1
            if count >= 6 and count > self.length:
                self.next, self.length, self.misses = candidate, count, 0
        self.candidates = []
        if self.next == other:
            self.next = self.length = 0

    def put(self, byte: int, kind: int) -> None:
        if self.next:
            is_right = byte == self.block[self.next]
            self.length = self.length + 1 if is_right else 0
            if self.length % 8 == 0:
                self.misses = (2 * self.misses + (not is_right)) % 256
            self.next = 0 if self.misses == 255 else self.next + 1
        self.block[self.at] = byte
        self.at += 1
        if kind == TEXT:
            self.text.follow(byte, self.at)

    def text_contexts(self) -> tuple[list[int], list[int]]:
        last, text, c = self.last, self.text, self.last(1)
        x = 256 * text.name + c
        place = text.last_line + self.at - text.line
        above = self.block[place] if place < text.line else 0
        keys = [last(3), last(4), last(6), hashed(last(8)) + (last(12) >> 64), x]
        keys.append((text.last_word << 32) + (text.word + c) % WORD)
        keys += [text.brackets[text.depth] << 32 ^ x, (256 * text.marks + text.head) << 32 ^ x]
        return keys, [c, above + 256 * (text.head == 0), hashed(last(2)) >> 54]

    def contexts(self, segment: Segment) -> tuple[list[int], list[int]]:
        """The keys and the rows."""
        last, c = self.last, self.last(1)
        if segment.kind == TEXT:
            return self.text_contexts()
        if segment.kind == RECORDS:
            place = self.at - segment.stride - 1
            u = int.from_bytes(self.block[place : place + 2], "little") if place >= self.start else 0
            rows = [c, (last(2) >> 8) + 256 * (self.at % 4), u >> 8]
            return [256 * u + c, last(2), last(3), last(5)], rows
        if segment.kind == X86:
            rows = [c, last(2) >> 8, last(3) >> 16]
            return [last(8) & 0xFFFF0000FF, last(2), last(3), last(5)], rows
        if segment.kind == ARM64:
            q = (self.at - segment.phase) % 4
            b, o = 4 * last(q) + q, last(q + 1) >> 8 * q
            rows = [256 * q + byte for byte in (c, o, last(4) >> 24)]
            return [(last(8) & 0xFFFF0000) + q, b, 256 * b + o, 4 * last(4 + q) + q], rows
        q = (self.at - segment.phase) % 2
        errors = [(last(8) >> 8 * q + 16 * i) % 65536 - 0x8080 for i in range(3)]
        v = (sum(abs(error) for error in errors) + 1).bit_length()
        t = q * (1 + held(c - 128 + 3, 0, 5))
        f, g = (8 * held(int(error / 8) + 64, 0, 127) + t for error in errors[:2])
        return [32 * f + v, 8 * v + t, 1024 * f + g, 2 * last(6 + q) + q], [8 * v + t, f, g]


class Decoder:
    def __init__(self, stream: bytes, size: int) -> None:
        self.stream = Stream(stream)
        self.block = bytearray(size)
        self.segments: list[Segment] = []
        segment = Segment(TEXT, 1, 0)
        number = self.stream.number
        for _ in range(0, size, SEGMENT):
            if not number(1):
                segment = Segment(number(3), 1 + number(6), number(2))
            must(segment.kind in KINDS, "a mix segment is of an unknown kind")
            self.segments.append(segment)
        self.kinds = {segment.kind for segment in self.segments}
        self.trees = {kind: self.stream.tree(0, 255) for kind in sorted(self.kinds - {NOISE})}
        self.table_bits = held((4 * size).bit_length(), 10, 24)
        self.histories: dict[int, History] = {}
        self.entries: dict[tuple[int, int], int] = {}
        self.weights: dict[int, dict[Hashable, int]] = {kind: defaultdict(int) for kind in KINDS}
        self.turns: Counter[int] = Counter()

    def decide(self, kind: int, fine: Weights, coarse: Weights, bias: int = 0) -> int:
        weights = self.weights[kind]
        total = bias + sum(weights[name] for name, _ in fine)
        total += 16 * sum(weights[name] for name, _ in coarse)
        chance = CHANCES[held(signed(total, 32) >> 8, -2047, 2047)]
        bit = self.stream.decide(chance)
        error = 65536 * bit - chance
        for name, rate in fine:
            weights[name] = signed(weights[name] + (error * rate + (1 << 10) >> 11), 32)
        for name, rate in coarse:
            weights[name] = signed(weights[name] + (error * rate + (1 << 14) >> 15), 16)
        return bit

    def swap_entries(self, lane: Lane, kind: int) -> None:
        hashes = [hashed(lane.last(6))]
        if kind == TEXT:
            hashes.append(hashed(hashed(lane.last(8)) + (lane.last(16) >> 64)))
        for table, value in enumerate(hashes):
            index, check = (table, value >> 64 - (self.table_bits - 3)), (value >> 32) % 64
            old_check, place = divmod(self.entries.get(index, 0), 1 << 26)
            if old_check == check and place:
                lane.candidates.append(place + 1)
            self.entries[index] = lane.at + (check << 26)

    def look_up(self, keys: list[int], kind: int) -> list[tuple[int, History]]:
        widths = (18, 20, 24, 24, 21, 22, 24, 24) if kind == TEXT else (22, 17, 21, 24)
        found = []
        for i, key in enumerate(keys):
            value = hashed(key + (8 * len(keys) + i) * 0x1234567)
            width = min(widths[i], self.table_bits)
            index = (value >> 64 - width) + (1 << width if width < self.table_bits else 0)
            empty = History((value >> 24 | 1) % 8192)
            stored = self.histories.get(index, empty)
            found.append((index, stored if stored.check == empty.check else empty))
        return found

    def descend(
        self, kind: int, guess: int, rows: list[Any], voters: list[dict[int, int]], rate: int
    ) -> int:
        tree, depth = self.trees[kind], 0
        voters = [{j: byte for j, byte in some.items() if byte != guess} for some in voters]
        while not isinstance(tree, int):
            node, *children = tree
            if guess in children:
                bit = 1 - children.index(guess)
            else:
                coarse: Weights = [((*row, node), 150) for row in rows]
                if depth == 0 or any(voters):
                    for i, some in enumerate(voters):
                        votes = pattern(some, lambda byte: byte >= node)
                        coarse.append((("tree_votes", depth // 2 % 4, i, votes), rate))
                bit = self.decide(kind, [], coarse)
            voters = [{j: y for j, y in some.items() if (y >= node) == bit} for some in voters]
            tree, depth = children[bit], depth + 1
        return tree

    def byte(self, lane: Lane, segment: Segment) -> int:
        kind, predicted = segment.kind, self.block[lane.next]
        rate = max(20, 8 * (24 - (self.turns[kind] + 8192).bit_length()))
        self.turns[kind] += 1
        keys, rows = lane.contexts(segment)
        found = self.look_up(keys, kind)
        voters = [dict(enumerate(history.past)) for _, history in found]
        newest = [lane.last(1)] + [some[0] for some in voters[:4] if some]
        guess = predicted if lane.length >= 6 else newest[-1]
        verdict = 0 if not lane.next else 1 if predicted == guess else 2

        names: list[Hashable] = [
            ("guess_votes", i, pattern(voters[i], lambda byte: byte == guess), history.run)
            for i, (_, history) in enumerate(found)
        ]
        names.append(("guess_match", verdict, length_class(lane.length), lane.misses % 64))
        names.append(("guess_hits", lane.hits))
        coarse: Weights = [(("row_guess", j, row, guess), 112) for j, row in enumerate(rows)]
        is_guess = 0 if lane.failed else self.decide(kind, [(name, rate) for name in names], coarse)
        lane.hits = (2 * lane.hits + is_guess) % 256

        tree_rows = [("row_tree", j, row) for j, row in enumerate(rows)]
        tree_rows.append(("tree_guess", 1, predicted) if verdict == 2 else ("tree_guess", 0, guess))
        byte = guess if is_guess else self.descend(kind, guess, tree_rows, voters, rate)
        for index, history in found:
            self.histories[index] = history.after(byte)
        return byte

    def long_match(self, lane: Lane, kind: int, other: int) -> None:
        lane.candidates = []
        while lane.at < lane.end and lane.at % SEGMENT and lane.next != other:
            k, m = length_class(lane.length // 8), self.block[lane.next]
            fine: Weights = [(("long_byte", k, m), 40), (("long_misses", k, lane.misses), 40)]
            fine.append((("long_context", hashed(256 * lane.last(3) + m) >> 48), 800))
            if not self.decide(kind, fine, [], 204800):
                lane.failed = True
                return
            lane.put(m, kind)
            lane.hits = (2 * lane.hits + 1) % 256

    def turn(self, lane: Lane, other: int) -> None:
        segment = self.segments[lane.at // SEGMENT]
        kind = segment.kind
        if not lane.caught_up or lane.next == other:
            lane.try_candidates(other)
            if lane.at - lane.start >= 32 and (kind != NOISE or lane.last(1) % 16 == 0):
                self.swap_entries(lane, kind)
            byte = self.stream.number(8) if kind == NOISE else self.byte(lane, segment)
            lane.failed = False
            lane.put(byte, kind)
        lane.caught_up = False
        if lane.length >= (48 if kind == TEXT else 24):
            self.long_match(lane, kind, other)
            lane.caught_up = lane.next == other

    def decode(self) -> bytes:
        size = len(self.block)
        lanes = Lane(self.block, 0, size // 2), Lane(self.block, size // 2, size)
        while any(lane.at < lane.end for lane in lanes):
            for lane, other in lanes, lanes[::-1]:
                if lane.at < lane.end:
                    self.turn(lane, other.at)
        stream = self.stream
        must(stream.used == len(stream.data), "a mix stream goes on past its block")
        must(stream.value == stream.low, "a mix stream ends wrongly")
        for start, segment in zip(range(0, size, SEGMENT), self.segments):
            end = min(start + SEGMENT, size)
            if segment.kind == X86:
                restore_x86(self.block, start, end)
            elif segment.kind == ARM64:
                restore_arm64(self.block, start + segment.phase, end)
            elif segment.kind == SAMPLES:
                restore_samples(self.block, start + segment.phase, end, (segment.stride + 1) // 2)
        return bytes(self.block)


def moved(address: int, place: int, bits: int) -> int:
    modulus = 1 << bits
    return 0 if address % modulus == 0 else (address - place) % modulus or -place % modulus


def restore_x86(block: bytearray, at: int, end: int) -> None:
    while at + 6 <= end:
        is_move = block[at] in b"\x8b\x8d" and block[at + 1] & 0xC7 == 5
        has_address = is_move or block[at] in b"\xe8\xe9"
        at += 1 + is_move
        if has_address:
            if block[at + 3] in (0, 255):
                address = moved(int.from_bytes(block[at : at + 4], "little"), at, 25)
                block[at : at + 4] = signed(address, 25).to_bytes(4, "little", signed=True)
            at += 4


def restore_arm64(block: bytearray, start: int, end: int) -> None:
    for at in range(start, end - 3, 4):
        word = int.from_bytes(block[at : at + 4], "little")
        if word >> 26 == 0x25:
            block[at : at + 4] = (0x25 << 26 | moved(word, at // 4, 26)).to_bytes(4, "little")


def restore_samples(block: bytearray, start: int, end: int, channels: int) -> None:
    samples = [0] * 2 * channels
    for at in range(start, end - 1, 2):
        error = int.from_bytes(block[at : at + 2], "big") - 0x8080
        samples.append((error + 2 * samples[-channels] - samples[-2 * channels]) % 65536)
        block[at : at + 2] = samples[-1].to_bytes(2, "little")


def decode(block: bytes, size: int) -> bytes:
    must(block[:1] in (b"\0", b"\1"), "a mix block has an unknown method")
    if block[0] == 1:
        return Decoder(block[1:], size).decode()
    must(len(block) == 1 + size, "a stored mix block has the wrong size")
    return block[1:]
