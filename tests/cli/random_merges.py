"""Merges random archives whose names clash, and holds each result to a model of the rules.

    random_merges.py COUNT    tries that many seeds, in the current folder
"""

import io
import json
import random
import subprocess
import sys
import tarfile
from typing import NamedTuple


class Node(NamedTuple):
    """Names that have the same node are hard links. Each has a time of its own."""

    kind: bytes
    mtime: int
    data: bytes = b""


Tree = dict[str, Node]


def harc(*words: str, piped: bytes = b"") -> bytes:
    return subprocess.run(["harc", *words], input=piped, stdout=subprocess.PIPE, check=True).stdout


def clashes(path: str, node: Node, other_path: str, other: Node) -> bool:
    """Whether one lies beneath the other, which is no folder."""
    if other_path.startswith(path + "/"):
        return node.kind != tarfile.DIRTYPE
    return path.startswith(other_path + "/") and other.kind != tarfile.DIRTYPE


def some_node(chance: random.Random) -> Node:
    kind = chance.choice([tarfile.REGTYPE, tarfile.REGTYPE, tarfile.DIRTYPE, tarfile.FIFOTYPE])
    size = chance.choice([0, 0, 10, 10_000]) if kind == tarfile.REGTYPE else 0
    return Node(kind, chance.randrange(10**9), chance.randbytes(size))


def make_input(chance: random.Random, name: str) -> Tree:
    """It may repeat a name, and lack a folder's own entry."""
    tree: Tree = {}
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for _ in range(chance.randrange(1, 12)):
            info = tarfile.TarInfo("/".join(chance.choices("abc", k=chance.randrange(1, 4))))
            files = [path for path in tree if tree[path].kind == tarfile.REGTYPE]
            info.linkname = chance.choice(files) if files and chance.random() < 0.4 else ""
            node = tree[info.linkname] if info.linkname else some_node(chance)
            if any(clashes(info.name, node, *other) for other in tree.items()):
                continue
            info.type = tarfile.LNKTYPE if info.linkname else node.kind
            info.mtime, info.size = node.mtime, 0 if info.linkname else len(node.data)
            tar.addfile(info, io.BytesIO(node.data))
            tree[info.name] = node
    flags = ["--dedup"] if chance.random() < 0.2 else []
    harc("convert", "-qf", "--block-size=4K", *flags, "-", name, piped=packed.getvalue())
    return tree


def read_back(name: str) -> Tree:
    tree: Tree = {}
    with tarfile.open(fileobj=io.BytesIO(harc("convert", "--format=tar", name, "-"))) as tar:
        for info in tar:
            assert info.name not in tree, f"{info.name} is there twice"
            if info.islnk():
                tree[info.name] = tree[info.linkname]
                continue
            file = tar.extractfile(info)
            tree[info.name] = Node(info.type, int(info.mtime), file.read() if file else b"")
    return tree


def try_seed(seed: int) -> None:
    chance = random.Random(seed)
    names = [f"{number}.harc" for number in range(chance.randrange(1, 4))]
    wanted: Tree = {}
    for name in names:
        later = make_input(chance, name)
        for path, node in list(wanted.items()):
            if any(clashes(path, node, *other) for other in later.items()):
                del wanted[path]
        wanted.update(later)
    harc("merge", "-f", "merged.harc", *names)
    assert read_back("merged.harc") == wanted, f"seed {seed}: the trees differ"
    content = json.loads(harc("info", "--json", "merged.harc"))["content_bytes"]
    assert content == sum(len(node.data) for node in set(wanted.values())), f"seed {seed}: links"


if __name__ == "__main__":
    for each in range(int(sys.argv[1])):
        try_seed(each)
