"""An archive that is open for reading."""
from __future__ import annotations

import functools
import mmap
import os
import tempfile
import threading
import weakref
from typing import Any, BinaryIO, NamedTuple

from . import _errors, _harc
from ._arguments import Keys, Location, Path, Paths, encode_all
from ._entries import Entry, unpack_entries, unpack_texts
from ._errors import check, member_error
from ._member import Member, ReadAt

_LARGEST_COPY_IN_MEMORY = 64 << 20
_MOST_SYMLINKS = 40  # As in Linux.


class _Snapshot(NamedTuple):
    """Enough to know it again. Another format has only the number."""

    number: int
    entries: int
    content_bytes: int
    time: int


class Archive:
    """What harc.open() gives. Threads may share it, and it survives os.fork() and pickling."""

    def __init__(
        self, location: Location, keys: Keys, charset: str | None, snapshot: int | _Snapshot
    ) -> None:
        self._location = location
        self._keys = keys
        self._charset = charset
        self._snapshot = snapshot  # A number until the first reader has found it.
        self._reader: _harc.Reader | None = None
        self._opening = threading.Lock()
        self._lacks_secret = False
        self._closed = False
        self.filename = location.shown
        _archives.add(self)

    # ---- The reader's life ----

    def _open_reader(self, location: Location, keys: Keys) -> _harc.Reader:
        known = self._snapshot
        reader = _harc.Reader()
        status, messages, fields = reader.open(
            os.fsencode(location.name),
            location.kind,
            known.number if isinstance(known, _Snapshot) else known,
            keys.read_passphrase(),
            keys.read_identities(),
            None if self._charset is None else self._charset.encode(),
        )
        check(status, messages, self.filename, is_whole=True)
        found = _Snapshot(*fields)
        if isinstance(known, _Snapshot) and found != known:
            raise self._error(_errors.ChangedError, "has been replaced since it was opened")
        self._snapshot = found
        return reader

    def _need_reader(self) -> _harc.Reader:
        with self._opening:
            if self._closed:
                raise ValueError("the archive is closed")
            if self._lacks_secret:
                raise self._error(
                    _errors.EncryptedError,
                    "a passphrase, a key and a URL's password or query are not pickled: give them "
                    "to unlock() in this process. A passphrase_file or an identity file is enough",
                )
            if self._reader is None:
                self._reader = self._open_reader(self._location, self._keys)
            return self._reader

    def unlock(
        self,
        passphrase: str | bytes | None = None,
        identity: Paths | None = None,
        *,
        passphrase_file: Path | None = None,
        url: str | None = None,
    ) -> None:
        """Gives an unpickled archive its secrets. One that lacks none stays as it is."""
        keys = Keys.of(passphrase, passphrase_file, identity)
        if keys == Keys() and url is None:
            raise ValueError("unlock() needs a passphrase, an identity or a URL")
        location = self._location if url is None else Location.of(url)
        if location.shown != self.filename:
            raise ValueError(f"the URL is not that of {self.filename}")
        with self._opening:
            if self._lacks_secret and not self._closed:
                keys = self._keys if keys == Keys() else keys
                self._reader = self._open_reader(location, keys)
                self._location = location
                self._keys = keys
                self._lacks_secret = False

    def _after_fork(self) -> None:
        """Threads do not survive, so a reader that had any is dropped, and opened anew at need."""
        self._opening = threading.Lock()
        if self._reader and (self._location.is_remote or self._reader.running_calls):
            self._reader = None

    def __reduce__(self) -> tuple[Any, ...]:
        public = self._location.without_secrets(), self._keys.without_secrets()
        lacks_secret = self._lacks_secret or public != (self._location, self._keys)
        state = {"_lacks_secret": lacks_secret, "_closed": self._closed}
        return Archive, (*public, self._charset, self._snapshot), state

    def close(self) -> None:
        """Calls that other threads have begun go on to their end."""
        with self._opening:
            self._closed = True
            self._reader = None
            self._keys = self._keys.without_secrets()

    def __enter__(self) -> Archive:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<harc.Archive {self.filename!r}{', closed' if self._closed else ''}>"

    def _error(self, kind: type[_errors.Error], text: str, member: Path = "") -> _errors.Error:
        return member_error(kind, self.filename, os.fsdecode(member) or self.filename, text)

    # ---- Entries ----

    @property
    def snapshot(self) -> int:
        """The number of the snapshot that is shown. Later ones do not change it."""
        return self._snapshot.number if isinstance(self._snapshot, _Snapshot) else self._snapshot

    def _list(self, has_details: bool) -> tuple[bytes, bytes, bytes]:
        reader = self._need_reader()
        status, messages, packed = reader.list(has_details)
        stated = self._snapshot.entries if isinstance(self._snapshot, _Snapshot) else 0
        check(status, messages, self.filename, is_whole=0 < stated == packed[0].count(0))
        return packed

    def namelist(self) -> list[str]:
        """The members' names, in the archive's order. A folder's ends in "/"."""
        return unpack_texts(self._list(False)[0])

    def infolist(self) -> list[Entry]:
        return unpack_entries(*self._list(True))

    def _find(self, name: bytes) -> Entry | None:
        status, messages, packed = (self._reader or self._need_reader()).stat(name)
        if status == _errors.NOT_FOUND:
            return None
        check(status, messages, self.filename, is_whole=True)
        return unpack_entries(*packed)[0]

    def stat(self, name: Path) -> Entry:
        """It does not follow symlinks."""
        entry = self._find(os.fsencode(name))
        if entry is None:
            raise self._error(_errors.MemberNotFoundError, "is not in the archive", name)
        shown = os.fsdecode(name).rstrip("/")
        return entry._replace(name=shown + "/" if entry.is_dir() else shown)

    getinfo = stat

    def __contains__(self, name: object) -> bool:
        if not isinstance(name, (str, bytes, os.PathLike)):
            return False
        return self._find(os.fsencode(name)) is not None

    def _follow_symlinks(self, name: Path) -> bytes:
        passed: list[bytes] = []
        ahead = os.fsencode(name).split(b"/")
        followed = 0
        while ahead:
            part = ahead.pop(0)
            if part in (b"", b"."):
                continue
            if part == b"..":
                if not passed:
                    raise self._error(_errors.MemberNotFoundError, "leads out of the archive", name)
                passed.pop()
                continue
            entry = self._find(b"/".join([*passed, part]))
            if entry is None or entry.type != "symlink" or entry.link is None:
                passed.append(part)
                continue
            followed += 1
            if followed > _MOST_SYMLINKS:
                raise self._error(_errors.MemberNotFoundError, "is a loop of symlinks", name)
            if entry.link.startswith("/"):
                raise self._error(_errors.MemberNotFoundError, "leads out of the archive", name)
            ahead[:0] = os.fsencode(entry.link).split(b"/")
        return b"/".join(passed)

    def _find_file(self, name: Path) -> tuple[bytes, int]:
        """Gives the name and the size of the regular file that a name leads to."""
        target = os.fsencode(name)
        entry = self._find(target)
        if entry is None or entry.type == "symlink":
            target = self._follow_symlinks(name)
            entry = self._find(target)
        if entry is None:
            raise self._error(_errors.MemberNotFoundError, "is not in the archive", name)
        if entry.is_dir() and not os.fsencode(name).endswith(b"/"):
            raise self._error(_errors.IsAFolderError, "is a folder", name)
        if entry.type not in ("file", "directory"):
            raise self._error(_errors.InvalidError, "is not a regular file", name)
        return target, entry.size

    # ---- Content ----

    def _read_range(self, name: bytes, offset: int, size: int) -> bytes:
        status, messages, data = (self._reader or self._need_reader()).read(name, offset, size)
        check(status, messages, self.filename, is_whole=True)
        return data

    def read(self, name: Path) -> bytes:
        """A file's content. Symlinks are followed within the archive, and "folder/" is empty."""
        reader = self._reader or self._need_reader()
        status, messages, data = reader.read(name, 0, -1)
        if not status and not messages:
            return data
        if status in (_errors.NOT_FOUND, _errors.INVALID):
            target, size = self._find_file(name)
            return self._read_range(target, 0, -1) if size else b""
        check(status, messages, self.filename, is_whole=True)
        return data

    def _copy_aside(self, name: bytes, size: int) -> ReadAt:
        """A large copy goes to a temporary file, unless it was encrypted."""
        content: bytes | mmap.mmap
        if size <= _LARGEST_COPY_IN_MEMORY or self._keys != Keys():
            content = self._read_range(name, 0, -1)
        else:
            with tempfile.TemporaryFile() as copy:
                os.posix_fallocate(copy.fileno(), 0, size)
                status, messages, _ = self._need_reader().copy(name, copy.fileno(), size)
                check(status, messages, self.filename, is_whole=True)
                content = mmap.mmap(copy.fileno(), size, access=mmap.ACCESS_READ)
        return lambda offset, count: content[offset : offset + count]

    def open(self, name: Path, mode: str = "r") -> BinaryIO:
        """A file's content as a seekable binary file, with a position of its own."""
        if mode not in ("r", "rb"):
            raise ValueError(f"a member can only be read as bytes, not with the mode {mode!r}")
        target, size = self._find_file(name)
        read_at: ReadAt = functools.partial(self._read_range, target)
        if size and not self._need_reader().seeks:
            # Each range of another format would cost all that comes before it.
            read_at = self._copy_aside(target, size)
        return Member(os.fsdecode(name), size, read_at)

    def extract(self, folder: Path, members: Paths | None = None, *, replace: bool = False) -> None:
        """Restores all, or the named members with what is beneath them, as `harc extract` does.

        IncompleteError means that the rest is restored, and names what is not.
        """
        names = () if members is None else encode_all(members)
        if members is not None and not names:
            return
        status, messages, _ = self._need_reader().extract(os.fsencode(folder), names, replace)
        check(status, messages, self.filename)


_archives: weakref.WeakSet[Archive] = weakref.WeakSet()


def _after_fork() -> None:
    for archive in _archives:
        archive._after_fork()


os.register_at_fork(after_in_child=_after_fork)


def open(
    archive: Path,
    snapshot: int | None = None,
    passphrase: str | bytes | None = None,
    identity: Paths | None = None,
    *,
    passphrase_file: Path | None = None,
    charset: str | None = None,
) -> Archive:
    """Opens a file, a folder or a URL, of any format that harc reads.

    `snapshot` is a number from 1, or counts back from -1, the last and the default. `identity` is
    one or more secret keys of age, or files of them. With a key, a plain archive is refused.
    """
    keys = Keys.of(passphrase, passphrase_file, identity)
    if snapshot == 0:
        raise ValueError("snapshots count from 1, or back from -1")
    opened = Archive(Location.of(archive), keys, charset, snapshot or -1)
    opened._need_reader()
    return opened
