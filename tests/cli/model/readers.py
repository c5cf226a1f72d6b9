"""The steps of a scenario that read the archive."""

import hashlib
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import faults
import rules
import trees
from faults import Fault
from trees import TOP, Tree
from world import ARCHIVE, DISK, OUT, Snapshot, World, path_of


@dataclass
class Source:
    operand: str
    piped: Optional[bytes]
    fault: Fault
    flags: list[str]
    snapshot: Snapshot  # The one that the flags name.
    # What the job may show with a status other than 0: damage can hide the later snapshots.
    versions: list[Tree]

    @property
    def words(self) -> list[str]:
        return [*self.flags, self.operand]


def some_source(world: World, chooses_snapshot: bool = True) -> Source:
    """A snapshot of the archive or of a damaged copy, from a file or through a pipe."""
    kind = world.chance.choice(["none", "none", "system", "damaged"])
    fault = faults.of_the_system(world.chance) if kind == "system" else Fault()
    fault.is_present = not world.is_whole
    path = ARCHIVE
    if kind == "damaged":
        fault = Fault("damaged", is_present=True)
        path = Path("damaged.harc")
        sound = ARCHIVE.read_bytes()
        damaged = faults.damaged(world.chance, sound)
        # An archive that is cut between two snapshots is a sound one.
        is_sound = len(damaged) in world.sizes and sound.startswith(damaged)
        path.write_bytes(damaged[:-1] if is_sound else damaged)
    numbers = sorted(world.snapshots)
    flags, snapshot = [], world.last
    versions = [each.tree for each in world.snapshots.values()]
    if chooses_snapshot and world.maybe(0.5):
        place = world.chance.randrange(len(numbers))
        word = world.chance.choice([numbers[place], place - len(numbers)])
        flags, snapshot = [f"--snapshot={word}"], world.snapshots[numbers[place]]
        versions = versions if word < 0 else [snapshot.tree]
    if kind not in ("damaged", "system"):
        versions = [snapshot.tree]
    if world.maybe(0.3):
        return Source("-", path.read_bytes(), fault, flags, snapshot, versions)
    return Source(str(path), None, fault, flags, snapshot, versions)


def some_exclude(world: World) -> tuple[list[str], str]:
    """The flags, and their glob."""
    glob = world.chance.choice(["", "", "", "a", "b", "*.o"])
    return [f"--exclude={glob}"] if glob else [], glob


def some_selection(world: World, source: Source) -> tuple[list[str], Tree]:
    """The words that follow the archive, and what they select."""
    words, glob = some_exclude(world)
    tree = trees.without(source.snapshot.tree, glob)
    if not tree or world.maybe(0.7):
        return words, tree
    path = world.chance.choice(sorted(tree))
    return [*words, path], trees.within(tree, path)


def put_in_the_way(world: World, wanted: Tree) -> None:
    path = OUT / world.chance.choice(sorted(wanted))
    path.parent.mkdir(parents=True)
    kind = world.chance.choice(["file", "folder", "symlink"])
    if kind == "file":
        path.write_text("what was there before")
    elif kind == "folder":
        path.mkdir()
    else:
        path.symlink_to(DISK.resolve() / TOP)


def extract(world: World) -> None:
    trees.remove(OUT)
    source = some_source(world)
    selection, wanted = some_selection(world, source)
    flags: list[str] = []
    if wanted and world.maybe(0.4):
        put_in_the_way(world, wanted)
        flags = world.chance.choice([[], ["-f"], ["--skip-existing"]])
        if source.fault.name == "none":
            source.fault = Fault("clashing")
        source.fault.is_present = True
    before, disk = trees.read(OUT), trees.read(DISK)
    words = ["extract", *flags, "-C", str(OUT), *source.words, *selection]
    result = world.harc(words, source.fault, source.piped)
    found = trees.read(OUT)
    rules.check_bytes(found, [*source.versions, before], result.was_killed)
    rules.require(trees.read(DISK) == disk, "it wrote outside the destination")
    # These folders are made only to hold what is wanted.
    unchecked = {str(parent) for path in wanted for parent in Path(path).parents} - set(wanted)
    if flags != ["-f"]:
        for path, entry in before.items():
            stays = path in found and (entry.kind == "d" or found[path] == entry)
            rules.require(stays, f"{path!r} was replaced without -f")
            # A folder that was there keeps its own metadata.
            if flags or (path in wanted and entry.kind == wanted[path].kind == "d"):
                unchecked.add(path)
    if result.status == 0:
        rules.check_whole(trees.apart_from(found, unchecked), trees.apart_from(wanted, unchecked))


def mirror(world: World) -> None:
    """Onto an edited copy of the disk."""
    trees.remove(OUT)
    subprocess.run(["cp", "-a", DISK, OUT], check=True)
    for _ in range(world.chance.randrange(4)):
        trees.edit(world.chance, OUT)
    (OUT / "beside").write_text("no archive has this")
    source = some_source(world)
    snapshot, before = source.snapshot, trees.read(OUT)
    flags, glob = some_exclude(world)
    wanted = trees.without(snapshot.tree, glob)
    # These may go, and all else that the snapshot lacks must stay, with the folders above it.
    deletable = trees.without((snapshot.left_out or trees.Omissions()).leave(before), glob)
    spared = {path for path in before if path == "beside" or path not in deletable}
    holders = {str(above) for path in spared for above in Path(path).parents}
    is_in_the_way = any(wanted[path].kind != "d" for path in holders & wanted.keys())
    source.fault.is_present |= is_in_the_way or not snapshot.left_out
    words = ["extract", "--mirror", *flags, "-C", str(OUT), *source.words]
    if world.maybe(0.2):
        world.harc([*words, "--dry-run"], source.fault, source.piped)
        rules.require(trees.read(OUT) == before, "a dry run changed the tree")
        return
    result = world.harc(words, source.fault, source.piped)
    found = trees.read(OUT)
    rules.check_bytes(found, [*source.versions, before], result.was_killed)
    deleted = sorted(before.keys() - found.keys())
    rules.require(not spared.intersection(deleted), f"it deleted {spared.intersection(deleted)}")
    rules.require(not deleted or b"damage" not in result.messages, "it deleted despite damage")
    if result.status != 0 or source.fault.name == "damaged":
        return
    rules.check_whole({path: found[path] for path in wanted if path in found}, wanted)
    if snapshot.left_out and not snapshot.left_out.marker:
        extra = found.keys() - wanted.keys() - spared - holders
        rules.require(not extra, f"status 0, but these are extra: {extra}")


def extract_in_shards(world: World) -> None:
    """A shard that fails is run again, as a scheduler would."""
    trees.remove(OUT)
    count = world.chance.choice([2, 3])
    statuses = []
    for index in world.chance.sample(range(count), count):
        words = ["extract", f"--shard={index}/{count}", "-C", str(OUT), str(ARCHIVE)]
        known = Fault("known", is_present=not world.is_whole)
        fault = faults.failing(world.chance) if world.maybe(0.3) else Fault()
        fault.is_present = known.is_present
        result = world.harc(words, fault)
        if result.status != 0:
            result = world.harc([*words, "-f"], known)
        statuses.append(result.status)
    rules.check_bytes(trees.read(OUT), [world.last.tree])
    if not any(statuses):
        rules.check_whole(trees.read(OUT), world.last.tree)


def extract_one_file(world: World) -> None:
    source = some_source(world)
    tree = source.snapshot.tree
    files = sorted(path for path, entry in tree.items() if entry.kind == "-")
    if not files:
        return
    path = world.chance.choice(files)
    result = world.harc(["extract", "-O", *source.words, path], source.fault, source.piped)
    is_right = hashlib.sha1(result.output).hexdigest() == tree[path].content
    rules.require(result.status != 0 or is_right, "status 0, but the content differs")


def list_names(world: World) -> None:
    source = some_source(world)
    selection, wanted = some_selection(world, source)
    result = world.harc(["list", "--json", *source.words, *selection], source.fault, source.piped)
    if result.status == 0:
        names = sorted(path_of(line) for line in result.output.splitlines())
        is_whole = source.snapshot.is_whole
        is_right = names == sorted(wanted) if is_whole else set(names) >= set(wanted)
        rules.require(is_right, f"status 0, but it lists {names} in place of {sorted(wanted)}")


def test(world: World) -> None:
    source = some_source(world, chooses_snapshot=False)
    result = world.harc(["test", source.operand], source.fault, source.piped)
    rules.require(result.status != 0 or source.fault.name != "damaged", "it missed the damage")


def compare(world: World) -> None:
    source = some_source(world)
    disk, tree = trees.read(DISK), source.snapshot.tree
    differing = rules.differences(tree, disk) + rules.split_links(disk, tree)
    if differing or rules.split_links(tree, disk):
        source.fault.is_present = True
    words = ["test", "--compare", str(DISK), *source.words]
    result = world.harc(words, source.fault, source.piped)
    rules.require(result.status != 0 or not differing, f"status 0, but these differ: {differing}")
