"""Reads the integers and byte strings that both formats are made of."""

from dataclasses import dataclass


class Refused(Exception):
    """The input breaks a rule of the specification, or needs what this reader lacks."""


@dataclass
class Secret:
    """The text of an identity file, or a passphrase."""

    identity: str = ""
    passphrase: bytes = b""


def must(holds: object, rule: str) -> None:
    if not holds:
        raise Refused(rule)


class Cursor:
    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data = data
        self.at = at

    def done(self) -> bool:
        return self.at == len(self.data)

    def take(self, size: int) -> bytes:
        must(self.at + size <= len(self.data), "the data ends early")
        self.at += size
        return self.data[self.at - size : self.at]

    def integer(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def number(self, below: int = 2**64) -> int:
        groups = [self.integer(1)]
        while groups[-1] & 0x80:
            groups.append(self.integer(1))
        must(len(groups) == 1 or groups[-1], "a number is not in its shortest form")
        value = sum((group & 0x7F) << 7 * place for place, group in enumerate(groups))
        must(value < below, "a number is out of range")
        return value

    def signed(self) -> int:
        folded = self.number()
        return -(folded + 1) // 2 if folded % 2 else folded // 2

    def difference(self, base: int) -> int:
        return (base + self.signed()) % 2**64

    def string(self) -> bytes:
        return self.take(self.number())

    def text(self) -> bytes:
        text = self.string()
        must(0 not in text, "a text holds a NUL")
        return text
