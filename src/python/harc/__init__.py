"""Reads and writes harc archives, and the other formats that harc knows.

    with harc.open("data.harc") as archive:
        for name in archive.namelist():
            content = archive.read(name)
"""
from ._archive import Archive, open
from ._entries import Entry
from ._errors import (
    ArchiveWarning,
    ChangedError,
    DamagedError,
    EncryptedError,
    Error,
    ExistsError,
    IncompleteError,
    InvalidError,
    IsAFolderError,
    MemberNotFoundError,
    Message,
    NotAnArchiveError,
    NotFoundError,
    UnsafeError,
    UnsupportedError,
)
from ._harc import VERSION as __version__
from ._writing import add, create

__all__ = [
    "Archive", "ArchiveWarning", "ChangedError", "DamagedError", "EncryptedError", "Entry", "Error",
    "ExistsError", "IncompleteError", "InvalidError", "IsAFolderError", "MemberNotFoundError",
    "Message", "NotAnArchiveError", "NotFoundError", "UnsafeError", "UnsupportedError",
    "__version__", "add", "create", "open",
]
