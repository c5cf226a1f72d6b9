"""A member of an archive as a seekable file."""
from __future__ import annotations

import errno
import io
import operator
import os
from typing import Any, Callable

# Takes an offset and a size.
ReadAt = Callable[[int, int], bytes]

_BUFFER_BYTES = 64 << 10
_LARGEST_STEP = 4 << 20


class _RawMember(io.RawIOBase):
    mode = "rb"

    def __init__(self, name: str, size: int, read_at: ReadAt) -> None:
        self.name = name
        self.size = size
        self._read_at = read_at
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.size}
        if whence not in origins:
            raise ValueError(f"whence must be 0, 1 or 2, not {whence}")
        position = origins[whence] + operator.index(offset)
        if position < 0:
            raise OSError(errno.EINVAL, "cannot seek before the start", self.name)
        self._position = position
        return position

    def _take(self, size: int) -> bytes:
        if self._position >= self.size:
            return b""
        data = self._read_at(self._position, size)
        self._position += len(data)
        return data

    def readall(self) -> bytes:
        return self._take(self.size - self._position)

    def readinto(self, buffer: Any) -> int:
        """It may fill less than the buffer, so that no large read is held twice."""
        view = memoryview(buffer).cast("B")
        data = self._take(min(len(view), _LARGEST_STEP))
        view[: len(data)] = data
        return len(data)


class Member(io.BufferedReader):
    def __init__(self, name: str, size: int, read_at: ReadAt) -> None:
        super().__init__(_RawMember(name, size, read_at), _BUFFER_BYTES)
        self.size = size  # fsspec looks for it.
