"""Turns libharc's statuses and messages into exceptions and warnings."""
from __future__ import annotations

import errno
import os
import warnings
from typing import NamedTuple, Sequence

from . import _harc

# From harc_status.
OK, PARTIAL, INVALID, NO_MEMORY, NOT_FOUND = 0, 1, 3, 5, 6

_MESSAGES_SHOWN = 5


class Message(NamedTuple):
    """What the library said about a file or a member."""

    path: str
    text: str


class ArchiveWarning(UserWarning):
    """The result is right, but the archive needs attention, as when damage was healed."""


class Error(OSError):
    """`filename` is the file or member concerned, and `messages` has up to 1,000 causes."""

    _errno = errno.EIO

    def __init__(
        self, text: str, filename: str | None = None, messages: Sequence[Message] = ()
    ) -> None:
        OSError.__init__(self, text)
        self.errno = self._errno
        self.strerror = text
        self.filename = filename
        self.messages = list(messages)

    def __str__(self) -> str:
        return str(self.strerror)

    def __reduce__(self) -> tuple[type[Error], tuple[str, str | None, list[Message]]]:
        return type(self), (str(self), self.filename, self.messages)


class IncompleteError(Error):
    """The job went on to its end, but something was skipped, changed or damaged."""


class InvalidError(Error, ValueError):
    _errno = errno.EINVAL


class IsAFolderError(Error, IsADirectoryError):
    _errno = errno.EISDIR


class NotFoundError(Error, FileNotFoundError):
    _errno = errno.ENOENT


class MemberNotFoundError(NotFoundError, KeyError):
    """It is a KeyError too, as zipfile raises."""


class ExistsError(Error, FileExistsError):
    _errno = errno.EEXIST


class NotAnArchiveError(Error):
    pass


class DamagedError(Error):
    pass


class UnsupportedError(Error):
    """The archive needs a plugin or a later version, or is past a limit."""


class UnsafeError(Error):
    """An entry would reach outside the folder, or a key was given for a plain archive."""


class ChangedError(Error):
    """A file changed while it was in use, or a source of a snapshot has lost its content."""


class EncryptedError(Error):
    """The key is missing or wrong."""


_CLASSES: dict[int, type[Error]] = {
    PARTIAL: IncompleteError,
    INVALID: InvalidError,
    NOT_FOUND: NotFoundError,
    7: ExistsError,
    8: NotAnArchiveError,
    9: DamagedError,
    10: UnsupportedError,
    11: UnsupportedError,
    12: UnsafeError,
    13: ChangedError,
    14: EncryptedError,
    15: ChangedError,
}


def printable(text: str) -> str:
    """An archive's names may hold bytes that would steer a terminal, or are not UTF-8."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _unpack(packed: bytes, archive: str) -> list[Message]:
    """Gives the failure first, then problems, then notes."""
    fields = os.fsdecode(packed).split("\0")[:-1]
    starts = sorted(range(0, len(fields), 3), key=lambda start: -int(fields[start]))
    messages = (Message(fields[start + 1] or archive, fields[start + 2]) for start in starts)
    return list(dict.fromkeys(messages))


def _describe(messages: list[Message], archive: str) -> str:
    causes = [
        text if path == archive else f"{path}: {text}" for path, text in messages[:_MESSAGES_SHOWN]
    ]
    if len(messages) > _MESSAGES_SHOWN:
        causes.append("and more")
    return printable(f"{archive}: {'; '.join(causes)}")


def member_error(kind: type[Error], archive: str, member: str, text: str) -> Error:
    messages = [Message(member, text)]
    return kind(_describe(messages, archive), member, messages)


def check(status: int, packed: bytes, archive: str, *, is_whole: bool = False) -> None:
    """Raises what the status stands for. With `is_whole`, PARTIAL is only worth a warning."""
    if status == OK and not packed:
        return
    messages = _unpack(packed, archive) or [Message(archive, _harc.status_text(status))]
    text = _describe(messages, archive)
    if status == OK or (status == PARTIAL and is_whole):
        warnings.warn(text, ArchiveWarning, stacklevel=3)
    elif status == NO_MEMORY:
        raise MemoryError(text)
    else:
        raise _CLASSES.get(status, Error)(text, messages[0].path, messages)
