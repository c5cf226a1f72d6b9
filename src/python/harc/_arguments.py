"""Brings paths, URLs and keys into the forms that the library takes."""
from __future__ import annotations

import dataclasses
import json
import os
import re
from typing import Iterable, NamedTuple, Union

from . import _harc
from ._errors import InvalidError, printable

Path = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]
Paths = Union[Path, Iterable[Path]]

_SECRET_KEY = re.compile(r"AGE-SECRET-KEY-1[0-9A-Z]*", re.IGNORECASE)


def encode_all(paths: Paths) -> tuple[bytes, ...]:
    """One path counts as a list of one, not of its letters."""
    if isinstance(paths, (str, bytes, os.PathLike)):
        return (os.fsencode(paths),)
    return tuple(os.fsencode(path) for path in paths)


def absolute(path: Path) -> str:
    """Unlike os.path.abspath(), it keeps what ".." after a symlink and a last "/" mean."""
    name = os.fsdecode(path)
    return name if os.path.isabs(name) else os.path.join(os.getcwd(), name)


class Location(NamedTuple):
    """Where an archive is, whatever the working folder may become."""

    name: str
    kind: int

    @classmethod
    def of(cls, path: Path) -> Location:
        name = os.fsdecode(path)
        if re.match("(https?|s3)://", name, re.IGNORECASE):
            return cls(name, _harc.STREAM_URL)
        return cls(absolute(name), _harc.STREAM_PATH)

    @property
    def is_remote(self) -> bool:
        return self.kind != _harc.STREAM_PATH

    @property
    def shown(self) -> str:
        """A URL loses its user, its password and its query. A key in S3 has no query."""
        if not self.is_remote:
            return self.name
        is_s3 = self.name.lower().startswith("s3:")
        name = self.name if is_s3 else re.split("[?#]", self.name)[0]
        return re.sub("://[^/]*@", "://", name, count=1)

    def without_secrets(self) -> Location:
        return self._replace(name=self.shown)


def _read_text(path: str) -> str:
    """A byte-order mark chooses the encoding."""
    with open(path, "rb") as file:
        content = file.read()
    text = content.decode(json.detect_encoding(content), "surrogateescape")
    if "\0" in text:
        raise InvalidError(printable(f"{path}: has a NUL byte, so this is not a text file"), path)
    return re.sub("\r\n?", "\n", text)


def _find_secret_keys(text: str) -> list[bytes]:
    return [key.encode() for key in _SECRET_KEY.findall(re.sub("#.*", "", text))]


@dataclasses.dataclass(frozen=True, repr=False)
class Keys:
    """What opens an archive. The names of files are no secrets, and the rest is."""

    passphrase: bytes | None = None
    secret_keys: tuple[bytes, ...] = ()
    passphrase_file: str | None = None
    identity_files: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, passphrase: str | bytes | None, passphrase_file: Path | None, identity: Paths | None
    ) -> Keys:
        if passphrase is not None and passphrase_file is not None:
            raise ValueError("give either passphrase or passphrase_file")
        if passphrase is not None and not passphrase:
            raise ValueError("the passphrase is empty")
        secret_keys: list[bytes] = []
        identity_files = []
        for each in map(os.fsdecode, encode_all(() if identity is None else identity)):
            if _SECRET_KEY.search(each):
                secret_keys += _find_secret_keys(each)
            else:
                identity_files.append(absolute(each))
        if identity is not None and not secret_keys and not identity_files:
            raise ValueError("the identity holds no secret key")
        return cls(
            passphrase.encode() if isinstance(passphrase, str) else passphrase,
            tuple(secret_keys),
            None if passphrase_file is None else absolute(passphrase_file),
            tuple(identity_files),
        )

    def without_secrets(self) -> Keys:
        return dataclasses.replace(self, passphrase=None, secret_keys=())

    def read_passphrase(self) -> bytes | None:
        """That of a file is its first line with more than spaces."""
        path = self.passphrase_file
        if path is None:
            return self.passphrase
        for line in _read_text(path).split("\n"):
            if line.strip(" \t"):
                return line.encode(errors="surrogateescape")
        raise InvalidError(printable(f"{path}: holds no passphrase"), path)

    def read_identities(self) -> tuple[bytes, ...]:
        keys = list(self.secret_keys)
        for path in self.identity_files:
            found = _find_secret_keys(_read_text(path))
            if not found:
                raise InvalidError(printable(f"{path}: holds no secret key"), path)
            keys += found
        return tuple(keys)
