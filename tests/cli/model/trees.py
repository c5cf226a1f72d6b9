"""Makes random trees on disk, edits them, and reads them back."""

import fnmatch
import hashlib
import os
import random
import stat
from pathlib import Path
from typing import NamedTuple, Optional

# They differ in where they sort against "/", and in whether they are text.
NAMES = ["a", "b", "a.o", "a-b", "a b", "ab", "é", "\udcff", "new\nline", "-f", "z" * 200]
BLOCK = 4 << 20
TOP = "tree"


class Entry(NamedTuple):
    kind: str  # As the first letter of `ls -l`.
    content: Optional[str]  # A file's hash, or a symlink's text.
    mode: int
    mtime: int
    xattrs: tuple[tuple[str, bytes], ...]
    inode: tuple[int, ...]  # Names that have the same one are hard links.


Tree = dict[str, Entry]


def read_into(tree: Tree, name: str, path: Path) -> None:
    status = path.lstat()
    kind, mode = stat.filemode(status.st_mode)[0], stat.S_IMODE(status.st_mode)
    if mode == 0:
        path.chmod(0o700)
    content = None
    if kind == "-":
        content = hashlib.sha1(path.read_bytes()).hexdigest()
    elif kind == "l":
        content = os.readlink(path)
    elif kind == "d":
        for child in os.listdir(path):
            read_into(tree, f"{name}/{child}", path / child)
    keys = sorted(os.listxattr(path, follow_symlinks=False))
    xattrs = tuple((key, os.getxattr(path, key)) for key in keys if key.startswith("user."))
    if mode == 0:
        path.chmod(0)
    tree[name] = Entry(kind, content, mode, status.st_mtime_ns, xattrs, (status.st_ino,))


def read(folder: Path) -> Tree:
    tree: Tree = {}
    for name in os.listdir(folder) if folder.exists() else []:
        read_into(tree, name, folder / name)
    return tree


def paths_in(folder: Path) -> list[Path]:
    walked = os.walk(folder)
    return sorted(Path(top, name) for top, folders, files in walked for name in folders + files)


def is_within(path: str, folder: str) -> bool:
    return path == folder or path.startswith(folder + "/")


def within(tree: Tree, folder: str) -> Tree:
    return {path: entry for path, entry in tree.items() if is_within(path, folder)}


def without(tree: Tree, glob: str) -> Tree:
    """What --exclude leaves, for a glob that can match only within one component."""
    return {path: e for path, e in tree.items() if not fnmatch.filter(path.split("/"), glob)}


class Omissions(NamedTuple):
    glob: str = ""
    marker: str = ""

    def leave(self, tree: Tree) -> Tree:
        marked = {os.path.dirname(path) for path in tree if os.path.basename(path) == self.marker}
        shut_out = {
            path
            for path in tree
            for folder in marked
            if path.startswith(folder + "/") and not is_within(path, f"{folder}/{self.marker}")
        }
        return without(apart_from(tree, shut_out), self.glob)


def apart_from(tree: Tree, paths: set[str]) -> Tree:
    return {path: entry for path, entry in tree.items() if path not in paths}


def is_linked(tree: Tree, path: str) -> bool:
    return sum(entry.inode == tree[path].inode for entry in tree.values()) > 1


def remove(path: Path) -> None:
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
    else:
        path.chmod(0o700)
        for child in path.iterdir():
            remove(child)
        path.rmdir()


def some_bytes(chance: random.Random) -> bytes:
    size = chance.choices([0, 1, 100, 5000, 70_000, BLOCK + 1000], [6, 3, 20, 20, 12, 0.3])[0]
    unit = chance.randbytes(min(size, chance.choice([7, 3000, 100_000])))
    return (unit * (size // max(len(unit), 1) + 1))[:size]


def write_sparse(chance: random.Random, path: Path) -> None:
    size = chance.choice([20_000, 300_000])
    with path.open("wb") as file:
        for _ in range(chance.randrange(3)):
            file.seek(chance.randrange(size))
            file.write(chance.randbytes(5000))
        file.truncate(size)


def set_metadata(chance: random.Random, path: Path) -> None:
    if not path.is_symlink():
        modes = [0o755, 0o700, 0o1777] if path.is_dir() else [0o644, 0o600, 0o751]
        path.chmod(chance.choice(modes))
    if not path.is_symlink() and not path.is_fifo() and chance.random() < 0.2:
        value = chance.randbytes(chance.randrange(20))
        try:
            os.setxattr(path, "user.note", value)
        except OSError:
            pass  # The file system has no xattrs.
    time = chance.randrange(10**18)
    os.utime(path, ns=(time, time), follow_symlinks=False)


def of_kind(folder: Path, test: str) -> list[Path]:
    """`test` is "is_file" or "is_dir"."""
    return [path for path in paths_in(folder) if not path.is_symlink() and getattr(path, test)()]


def free_name(chance: random.Random, folder: Path) -> Path:
    while True:
        path = chance.choice(of_kind(folder, "is_dir")) / chance.choice(NAMES)
        if not os.path.lexists(path):
            return path
        if chance.random() < 0.1:
            return path.with_name(f"n{chance.getrandbits(32)}")


def add_entry(chance: random.Random, folder: Path) -> None:
    path = free_name(chance, folder)
    files = of_kind(folder, "is_file")
    kinds = ["file"] * 4 + ["folder"] * 2 + ["sparse", "symlink", "fifo"]
    kind = chance.choice(kinds + ["link", "link", "copy"] if files else kinds)
    if kind == "file":
        path.write_bytes(some_bytes(chance))
    elif kind == "copy":
        path.write_bytes(chance.choice([b"", b"shifted"]) + chance.choice(files).read_bytes())
    elif kind == "sparse":
        write_sparse(chance, path)
    elif kind == "folder":
        path.mkdir()
    elif kind == "symlink":
        path.symlink_to(chance.choice(NAMES))
    elif kind == "link":
        os.link(chance.choice(files), path)
    else:
        os.mkfifo(path)
    set_metadata(chance, path)


def edit_file(chance: random.Random, path: Path) -> None:
    old, status = path.read_bytes(), path.stat()
    at = chance.randrange(len(old) + 1)
    new = chance.randbytes(9)
    overwritten = (old[:at] + new + old[at + len(new) :])[: len(old)]
    path.write_bytes(chance.choice([overwritten, old[:at] + new + old[at:], old[:at], old + new]))
    if chance.random() < 0.5:
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def edit(chance: random.Random, folder: Path) -> None:
    """Makes one change under folder/TOP."""
    paths, files = paths_in(folder / TOP), of_kind(folder, "is_file")
    kind = chance.choice(["add", "content", "content", "metadata", "remove", "move"])
    if kind == "add" or not files:
        add_entry(chance, folder)
    elif kind == "content":
        edit_file(chance, chance.choice(files))
    elif kind == "metadata":
        set_metadata(chance, chance.choice(paths))
    elif kind == "remove":
        remove(chance.choice(paths))
    else:
        old, new = chance.choice(paths), free_name(chance, folder)
        if old not in new.parents:
            old.rename(new)


def make(chance: random.Random, folder: Path) -> None:
    (folder / TOP).mkdir(parents=True)
    for _ in range(chance.randrange(4, 20)):
        add_entry(chance, folder)
