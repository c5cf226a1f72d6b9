"""Creates archives, and adds snapshots to them."""
from __future__ import annotations

import os

from . import _harc
from ._arguments import Keys, Location, Path, Paths, encode_all
from ._errors import check


def _write(
    archive: Path, paths: Paths, directory: Path | None, exclude: Paths, flags: int,
    codec: str | None, threads: int, keys: Keys, recipients: Paths,
) -> int:
    location = Location.of(archive)
    sources = encode_all(paths)
    if not sources:
        raise ValueError("there are no paths to archive")
    if threads < 0:
        raise ValueError("threads must not be negative")
    status, messages, snapshot = _harc.write(
        os.fsencode(location.name), location.kind, sources,
        None if directory is None else os.fsencode(directory), encode_all(exclude), flags, codec,
        threads, keys.read_passphrase(), keys.read_identities(), encode_all(recipients),
    )
    check(status, messages, location.shown)
    return snapshot


def create(
    archive: Path,
    paths: Paths,
    *,
    directory: Path | None = None,
    exclude: Paths = (),
    random_access: bool = False,
    codec: str | None = None,
    dedup: bool = False,
    replace: bool = False,
    threads: int = 0,
    passphrase: str | bytes | None = None,
    passphrase_file: Path | None = None,
    recipients: Paths = (),
) -> None:
    """Archives files and folders, in the format that the name's ending stands for.

    After IncompleteError the archive exists, and lacks what the error names. After any other
    exception nothing is written.
    """
    flags = (
        (_harc.WRITE_RANDOM_ACCESS if random_access else 0)
        | (_harc.WRITE_DEDUP if dedup else 0)
        | (_harc.WRITE_REPLACE if replace else 0)
    )
    keys = Keys.of(passphrase, passphrase_file, None)
    _write(archive, paths, directory, exclude, flags, codec, threads, keys, recipients)


def add(
    archive: Path,
    paths: Paths,
    *,
    directory: Path | None = None,
    exclude: Paths = (),
    random_access: bool = False,
    codec: str | None = None,
    accept_loss: bool = False,
    threads: int = 0,
    passphrase: str | bytes | None = None,
    passphrase_file: Path | None = None,
    identity: Paths | None = None,
    recipients: Paths = (),
) -> int:
    """Adds a snapshot, making the archive if need be, and gives the snapshot's number.

    After IncompleteError the snapshot exists, and lacks what the error names.
    """
    flags = (
        _harc.WRITE_APPEND
        | (_harc.WRITE_RANDOM_ACCESS if random_access else 0)
        | (_harc.WRITE_ACCEPT_LOSS if accept_loss else 0)
    )
    keys = Keys.of(passphrase, passphrase_file, identity)
    return _write(archive, paths, directory, exclude, flags, codec, threads, keys, recipients)
