"""An archive as a read-only file system of fsspec, for URLs such as harc://member::archive."""
from __future__ import annotations

import datetime
import functools
import os
import posixpath
from typing import Any, BinaryIO

from fsspec import AbstractFileSystem  # type: ignore
from fsspec.utils import tokenize  # type: ignore

from . import _archive, _errors
from ._arguments import Path, Paths
from ._entries import Entry

Details = dict[str, Any]

_LOCAL_PROTOCOLS = (None, "file", "local")


def _folder_details(path: str) -> Details:
    return {"name": path, "size": 0, "type": "directory"}


def _locate(fo: Path, protocol: str | None, options: dict[str, Any] | None) -> str:
    """harc reads the archive itself, since it needs many threads and no GIL for that."""
    name = os.fsdecode(fo)
    if options and any(key != "auto_mkdir" for key in options):
        raise ValueError(f"harc reads the archive itself, and takes no options for {protocol!r}")
    if protocol in _LOCAL_PROTOCOLS:
        return os.path.expanduser(name.removeprefix("file://"))
    if protocol in ("http", "https", "s3"):
        return name if "://" in name else f"{protocol}://{name}"
    raise ValueError(f"harc cannot read an archive through the protocol {protocol!r}")


class HarcFileSystem(AbstractFileSystem):  # type: ignore[misc]
    """`fo` is an open harc.Archive, or what harc.open() takes, as are the options after it."""

    protocol = "harc"
    root_marker = ""
    # A cached instance would go on showing an archive that has been replaced or added to.
    cachable = False

    def __init__(
        self,
        fo: Path | _archive.Archive,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        *,
        snapshot: int | None = None,
        passphrase: str | bytes | None = None,
        identity: Paths | None = None,
        passphrase_file: Path | None = None,
        charset: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        if isinstance(fo, _archive.Archive):
            self.archive = fo
        else:
            self.archive = _archive.open(
                _locate(fo, target_protocol, target_options), snapshot, passphrase, identity,
                passphrase_file=passphrase_file, charset=charset,
            )

    # fsspec records the constructor's arguments in these two, and pickles and prints them.
    # They may hold a secret, so the archive, which keeps it to itself, takes their place.
    storage_args = property(lambda self: (self.archive,), lambda self, arguments: None)
    storage_options = property(lambda self: {}, lambda self, options: None)

    @functools.cached_property
    def _fs_token(self) -> str:
        """Dask names its tasks by it. fsspec's own would be a quick hash of the passphrase."""
        return str(tokenize(self.archive.filename, self.archive._snapshot))

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return posixpath.normpath("/" + super()._strip_protocol(path).lstrip("/"))[1:]

    def _details(self, path: str, entry: Entry) -> Details:
        """A symlink to a file counts as that file, so that a glob of files takes it."""
        kind = entry.type if entry.type in ("file", "directory") else "other"
        details = {
            "name": path, "size": entry.size, "type": kind, "mtime": entry.mtime,
            "mode": entry.mode, "uid": entry.uid, "gid": entry.gid,
        }
        if entry.type == "symlink":
            details.update(islink=True, destination=entry.link)
            try:
                details.update(size=self.archive._find_file(entry.name)[1], type="file")
            except (_errors.MemberNotFoundError, _errors.IsAFolderError, _errors.InvalidError):
                pass
        return details

    @functools.cached_property
    def _folders(self) -> dict[str, dict[str, Details]]:
        """The contents of each folder, also of those that have no entry of their own."""
        folders: dict[str, dict[str, Details]] = {"": {}}
        for entry in self.archive.infolist():
            path = posixpath.normpath("/" + entry.name.lstrip("/"))[1:]
            if not path:
                continue
            if entry.is_dir():
                folders.setdefault(path, {})
            details = self._details(path, entry)
            while True:
                parent = posixpath.dirname(path)
                is_known = parent in folders
                folders.setdefault(parent, {})[path] = details
                if is_known:
                    break
                path, details = parent, _folder_details(parent)
        return folders

    def info(self, path: str, **options: Any) -> Details:
        path = self._strip_protocol(path)
        if not path:
            return _folder_details(path)
        # One name of a harc archive needs no listing. Of another format, it would cost a pass.
        if self.archive._need_reader().seeks and path in self.archive:
            return self._details(path, self.archive.stat(path))
        details = self._folders.get(posixpath.dirname(path), {}).get(path)
        if details is None:
            raise self.archive._error(_errors.MemberNotFoundError, "is not in the archive", path)
        return dict(details)

    def exists(self, path: str, **options: Any) -> bool:
        """fsspec's own would take damage or a missing key for a missing file."""
        try:
            self.info(path)
        except _errors.MemberNotFoundError:
            return False
        return True

    def isfile(self, path: str) -> bool:
        return self.exists(path) and self.info(path)["type"] == "file"

    def isdir(self, path: str) -> bool:
        return self.exists(path) and self.info(path)["type"] == "directory"

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Any]:
        path = self._strip_protocol(path)
        contents = self._folders[path] if path in self._folders else {path: self.info(path)}
        names = sorted(contents)
        return [dict(contents[name]) for name in names] if detail else names

    def walk(self, path: str, *arguments: Any, **options: Any) -> Any:
        """fsspec's own ignores what ls() raises, so a glob would find nothing, and not say why."""
        self.ls("")
        return super().walk(path, *arguments, **options)

    def modified(self, path: str) -> datetime.datetime:
        mtime = self.info(path).get("mtime", 0)
        return datetime.datetime.fromtimestamp(mtime, datetime.timezone.utc)

    def ukey(self, path: str) -> str:
        return str(tokenize(self._fs_token, self.info(path)))

    def _open(self, path: str, mode: str = "rb", **options: Any) -> BinaryIO:
        return self.archive.open(self._strip_protocol(path), mode)
