"""The rules to which every result is held.

1. The status is 0 only if nothing is missing or different.
2. No wrong byte stands under a final name.
3. A file that its owner did not delete can be restored from the last snapshot, unless the last run
   ended with a status that said otherwise. nights.py holds a backup to that.

So that a program that always fails cannot pass, a job that nothing hinders must also succeed.
"""

from typing import Sequence

from trees import Entry, Tree

TEMPORARY = ".harc-"


class Broken(Exception):
    pass


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise Broken(complaint)


def is_same(one: Entry, other: Entry) -> bool:
    return one._replace(inode=()) == other._replace(inode=())


def differences(found: Tree, *versions: Tree) -> list[str]:
    """The paths that are as in none of the versions. Only a changing tree has two."""
    paths = []
    for path in sorted(set(found).union(*versions)):
        if path in found:
            fits = any(path in tree and is_same(found[path], tree[path]) for tree in versions)
        else:
            fits = any(path not in tree for tree in versions)
        if not fits:
            paths.append(path)
    return paths


def split_links(found: Tree, wanted: Tree) -> list[str]:
    """The names that are no longer links to an earlier name of their file."""
    first: dict[tuple[int, ...], str] = {}
    paths = [path for path in sorted(wanted) if path in found]
    for path in paths:
        first.setdefault(wanted[path].inode, path)
    return [path for path in paths if found[path].inode != found[first[wanted[path].inode]].inode]


def check_whole(found: Tree, *versions: Tree) -> None:
    """Rule 1, for a job whose status was 0."""
    for path in differences(found, *versions):
        wanted = [tree.get(path) for tree in versions]
        raise Broken(f"status 0, but {path!r} is {found.get(path)} in place of {wanted}")
    if len(versions) == 1:
        split = split_links(found, versions[0])
        require(not split, f"status 0, but these are no longer hard links: {split}")


def check_bytes(found: Tree, versions: Sequence[Tree], was_killed: bool = False) -> None:
    """Rule 2. A folder has no bytes, and only a kill may leave a temporary name."""
    for path, entry in found.items():
        if entry.kind == "d" or (was_killed and path.rpartition("/")[2].startswith(TEMPORARY)):
            continue
        right = [(tree[path].kind, tree[path].content) for tree in versions if path in tree]
        require((entry.kind, entry.content) in right, f"{path!r} has wrong bytes")
