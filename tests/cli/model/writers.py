"""The steps of a scenario that write an archive."""

import contextlib
from pathlib import Path
from typing import Iterator, Optional

import faults
import readers
import rules
import trees
from faults import Fault, Result
from trees import TOP, Tree
from world import ARCHIVE, DISK, World

CODECS = ["auto", "store", "zstd", "lz4", "huffman", "lzhuff", "xz:level=1"]


def writing_flags(world: World) -> list[str]:
    flags = ["-c", world.chance.choice(CODECS)]
    if world.maybe(0.5):
        flags.append(f"--block-size={world.chance.choice(['16K', '64K'])}")
    if world.maybe(0.6):
        flags.append(f"--parity={world.chance.choice([0, 0, 30])}")
    if world.maybe(0.3):
        flags.append("--dedup")
    if world.maybe(0.2):
        flags.append(f"--codec-for=*b={world.chance.choice(CODECS)}")
    return flags


def bytes_of(archive: Path) -> Optional[bytes]:
    return archive.read_bytes() if archive.exists() else None


@contextlib.contextmanager
def walking_fault(world: World) -> Iterator[tuple[Fault, list[Tree]]]:
    """A fault for a job that reads the disk. Afterwards the list has each state of the tree."""
    versions = [trees.read(DISK)]
    files = trees.of_kind(DISK, "is_file")
    kind = world.chance.choice(["none", "none", "none", "system", "changing", "unreadable"])
    if kind == "system":
        yield faults.of_the_system(world.chance), versions
    elif kind == "changing" and files:
        yield faults.changing(world.chance, world.chance.choice(files)), versions
        versions.append(trees.read(DISK))
    elif kind == "unreadable" and files:
        path = world.chance.choice(files + trees.of_kind(DISK / TOP, "is_dir"))
        status = path.stat()
        for name, entry in versions[0].items():
            if entry.inode == (status.st_ino,):
                versions[0][name] = entry._replace(mode=0)
        path.chmod(0)
        yield Fault("unreadable", is_present=True), versions
        path.chmod(status.st_mode)
    else:
        yield Fault(), versions


def remove_temporaries(result: Result) -> None:
    for temporary in Path().glob(rules.TEMPORARY + "*"):
        is_named = temporary.name.encode() in result.messages
        rules.require(result.was_killed or is_named, f"{temporary} was left behind")
        temporary.unlink()


def was_replaced(archive: Path, old: Optional[bytes], result: Result) -> bool:
    """A job that was not done leaves the old archive, unless the fault came after the renaming."""
    remove_temporaries(result)
    new = bytes_of(archive)
    rules.require(new is not None or (old is None and result.status not in (0, 1)), "no archive")
    return result.status in (0, 1) or new != old


def make_way(world: World) -> None:
    """An archive of several snapshots is never replaced, so its owner puts a copy of one there."""
    if len(world.snapshots) > 1:
        known = Fault("known", is_present=True)
        world.harc(["convert", "-f", str(ARCHIVE), "last.harc"], known)
        Path("last.harc").replace(ARCHIVE)
        world.snapshots = {1: world.last}
        world.sizes = [ARCHIVE.stat().st_size]


def create(world: World) -> None:
    make_way(world)
    old = bytes_of(ARCHIVE)
    excludes, glob = readers.some_exclude(world)
    to_pipe = world.maybe(0.2)
    words = ["create", "-f", *writing_flags(world), *excludes, "-C", str(DISK)]
    with walking_fault(world) as (fault, versions):
        result = world.harc([*words, "-" if to_pipe else str(ARCHIVE), TOP], fault)
    if to_pipe and result.status in (0, 1):
        ARCHIVE.write_bytes(result.output)
    if was_replaced(ARCHIVE, old, result):
        wanted = [trees.without(tree, glob) for tree in versions]
        world.snapshots = {1: world.examine(ARCHIVE, result, wanted)}
        world.sizes = [ARCHIVE.stat().st_size]


def create_in_shards(world: World) -> None:
    """If the tree changes between two tasks, the merge must fail, or give one state of it."""
    make_way(world)
    old = bytes_of(ARCHIVE)
    count = world.chance.choice([2, 3])
    names = [f"shard{index}.harc" for index in range(count)]
    versions = [trees.read(DISK)]
    for index, name in enumerate(names):
        if index > 0 and world.maybe(0.2):
            trees.add_entry(world.chance, DISK)
            versions.append(trees.read(DISK))
        flags = [f"--shard={index}/{count}", *writing_flags(world), "-C", str(DISK)]
        world.harc(["create", "-f", *flags, name, TOP], Fault())
    fault = faults.of_the_system(world.chance) if world.maybe(0.3) else Fault()
    fault.is_present = any(set(tree) != set(versions[0]) for tree in versions)
    result = world.harc(["merge", "-f", str(ARCHIVE), *world.chance.sample(names, count)], fault)
    if was_replaced(ARCHIVE, old, result):
        rules.require(all(set(tree) == set(versions[0]) for tree in versions), "it mixed trees")
        world.snapshots = {1: world.examine(ARCHIVE, result, versions)}
        world.sizes = [ARCHIVE.stat().st_size]


def copy(world: World, words: list[str], source: readers.Source, out: Path, glob: str) -> Result:
    trees.remove(out)
    result = world.harc([*words, *source.words, str(out)], source.fault, source.piped)
    if was_replaced(out, None, result):
        versions = source.versions if result.status != 0 else [source.snapshot.tree]
        wanted = [trees.without(tree, glob) for tree in versions]
        world.examine(out, result, wanted, source.snapshot.is_whole)
    return result


def convert(world: World) -> None:
    excludes, glob = readers.some_exclude(world)
    out = Path("copy.tar" if world.maybe(0.3) else "copy.harc")
    flags = writing_flags(world) if out.suffix == ".harc" else []
    copy(world, ["convert", *excludes, *flags], readers.some_source(world), out, glob)


def repair(world: World) -> None:
    source, out = readers.some_source(world, chooses_snapshot=False), Path("copy.harc")
    flags = writing_flags(world) if world.maybe(0.5) else []
    if len(world.snapshots) > 1:
        # Snapshots share their blocks, so a copy of them all cannot divide or code files anew.
        flags = [flag for flag in flags if not flag.startswith(("--block-size", "--codec-for"))]
    result = copy(world, ["repair", *flags], source, out, "")
    if result.status == 0:
        number = world.chance.choice(sorted(world.snapshots))
        snapshot = world.snapshots[number]
        world.examine(out, result, [snapshot.tree], snapshot.is_whole, number)
