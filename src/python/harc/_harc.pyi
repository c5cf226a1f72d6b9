"""The extension in C. A call gives libharc's status, its packed messages, and a value."""
from typing import Optional, TypeVar

from ._arguments import Path

_T = TypeVar("_T")
_Result = tuple[int, bytes, _T]
_Texts = tuple[bytes, ...]
# Names and link texts that each end in NUL, and seven 64-bit numbers an entry.
_Entries = tuple[bytes, bytes, bytes]

VERSION: str
STREAM_PATH: int
STREAM_URL: int
WRITE_REPLACE: int
WRITE_APPEND: int
WRITE_DEDUP: int
WRITE_ACCEPT_LOSS: int
WRITE_RANDOM_ACCESS: int

class Reader:
    """The other methods need a call of open() that succeeded."""

    seeks: bool
    running_calls: int
    def open(
        self, name: bytes, kind: int, snapshot: int, passphrase: Optional[bytes],
        identities: _Texts, charset: Optional[bytes], /,
    ) -> _Result[tuple[int, int, int, int]]:
        """Gives the snapshot's number, entries, bytes and time."""
    def list(self, has_details: bool, /) -> _Result[_Entries]: ...
    def stat(self, name: bytes, /) -> _Result[_Entries]: ...
    def read(self, name: Path, offset: int, size: int, /) -> _Result[bytes]:
        """A negative size means the rest."""
    def copy(self, name: bytes, fd: int, size: int, /) -> _Result[None]:
        """Fills a file that has this size already."""
    def extract(self, folder: bytes, members: _Texts, replace: bool, /) -> _Result[None]: ...

def write(
    name: bytes, kind: int, paths: _Texts, directory: Optional[bytes], excludes: _Texts,
    flags: int, codec: Optional[str], threads: int, passphrase: Optional[bytes],
    identities: _Texts, recipients: _Texts, /,
) -> _Result[int]:
    """Gives the number of the snapshot that was added."""

def status_text(status: int, /) -> str: ...
