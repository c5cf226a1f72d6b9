"""The metadata of an archive's members."""
from __future__ import annotations

import os
import struct
from typing import NamedTuple

# By harc_type.
_TYPES = ("", "file", "directory", "symlink", "hardlink", "fifo", "char", "block")
_NUMBERS = struct.Struct("=qQqqqqq")


class Entry(NamedTuple):
    """A member. A hard link is shown as the file that it names."""

    name: str  # A folder's ends in "/".
    type: str  # "file", "directory", "symlink", "fifo", "char" or "block".
    size: int
    mtime_ns: int
    mode: int  # The twelve permission bits.
    uid: int
    gid: int
    link: str | None  # A symlink's text.

    @property
    def mtime(self) -> float:
        return self.mtime_ns / 1e9

    @property
    def filename(self) -> str:
        """zipfile's word for `name`."""
        return self.name

    @property
    def file_size(self) -> int:
        """zipfile's word for `size`."""
        return self.size

    def is_dir(self) -> bool:
        return self.type == "directory"


def unpack_texts(packed: bytes) -> list[str]:
    return os.fsdecode(packed).split("\0")[:-1]


def unpack_entries(names: bytes, links: bytes, numbers: bytes) -> list[Entry]:
    entries = []
    by_name: dict[str, Entry] = {}
    for name, link, fields in zip(
        unpack_texts(names), unpack_texts(links), _NUMBERS.iter_unpack(numbers)
    ):
        kind, size, seconds, nanoseconds, mode, uid, gid = fields
        mtime_ns = seconds * 10**9 + nanoseconds
        entry = Entry(name, _TYPES[kind], size, mtime_ns, mode, uid, gid, link or None)
        if entry.type == "hardlink" and link in by_name:
            entry = by_name[link]._replace(name=name)
        by_name[name] = entry
        entries.append(entry)
    return entries
