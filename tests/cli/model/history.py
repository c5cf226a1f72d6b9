"""The steps of a scenario that add, drop and compare snapshots."""

import json
from dataclasses import replace
from pathlib import Path

import faults
import readers
import rules
import trees
import writers
from faults import Fault
from trees import TOP, Tree
from world import ARCHIVE, DISK, OUT, World, path_of

# The first `add` raises the version in the signature, so that release 1.0.0 refuses the archive.
SIGNATURE_SIZE = 24


def numbers_in(world: World, archive: Path) -> list[int]:
    listed = world.harc(["snapshots", "--json", str(archive)], Fault("known", is_present=True))
    return [json.loads(line)["snapshot"] for line in listed.output.splitlines()]


def with_path_replaced(old: Tree, path: str, disk: Tree, number: int) -> Tree:
    """The names that stay are no longer links to those that are replaced."""
    kept = trees.apart_from(old, set(trees.within(old, path)))
    new = trees.within(disk, path)
    return kept | {name: e._replace(inode=(number, *e.inode)) for name, e in new.items()}


def some_path_to_add(world: World) -> str:
    """Any but the top lies in folders that the last snapshot has too."""
    last = world.last.tree
    paths = [str(path.relative_to(DISK)) for path in trees.paths_in(DISK / TOP)]
    parents = {path: last.get(str(Path(path).parent)) for path in paths}
    paths = [path for path, parent in parents.items() if parent and parent.kind == "d"]
    return world.chance.choice(paths) if paths and world.maybe(0.3) else TOP


def add(world: World) -> None:
    for _ in range(world.chance.randrange(4)):
        trees.edit(world.chance, DISK)
    old, number = ARCHIVE.read_bytes(), max(world.snapshots) + 1
    path = some_path_to_add(world)
    excludes, glob = readers.some_exclude(world) if path == TOP else ([], "")
    marker = world.chance.choice(["", "", "", "ab", "a-b"]) if path == TOP else ""
    left_out = trees.Omissions(glob, marker)
    tags = world.chance.choice(["", "", "x", "y x"]).split()
    words = ["add", "--accept-loss", *writers.writing_flags(world), *excludes, "-C", str(DISK)]
    words += [f"--tag={tag}" for tag in tags] + [f"--exclude-if-present={marker}"] * bool(marker)
    words += ["--only"] * (path == TOP and world.maybe(0.2))
    if world.maybe(0.2):
        words.append("--reread")
    if world.maybe(0.2):
        known = Fault("known", is_present=not world.is_whole)
        world.harc([*words, "--dry-run", str(ARCHIVE), "--", path], known)
        rules.require(ARCHIVE.read_bytes() == old, "a dry run changed the archive")
    with writers.walking_fault(world) as (fault, versions):
        fault.is_present |= not world.is_whole
        result = world.harc([*words, str(ARCHIVE), "--", path], fault)
    writers.remove_temporaries(result)
    finished = slice(SIGNATURE_SIZE, world.sizes[-1])
    rules.require(ARCHIVE.read_bytes()[finished] == old[finished], "a snapshot was rewritten")
    numbers, earlier = numbers_in(world, ARCHIVE), sorted(world.snapshots)
    if numbers == earlier and result.status not in (0, 1):
        return
    rules.require(numbers == [*earlier, number], f"the archive has the snapshots {numbers}")
    on_disk = [left_out.leave(tree) for tree in versions]
    wanted = [with_path_replaced(world.last.tree, path, tree, number) for tree in on_disk]
    if result.status != 0:
        wanted.append(world.last.tree)  # What cannot be read keeps its last version.
    is_whole = path == TOP or world.last.is_whole
    world.snapshots[number] = world.examine(ARCHIVE, result, wanted, is_whole)
    world.snapshots[number].tags = tags
    if path == TOP and len(versions) == 1:
        world.snapshots[number].left_out = left_out
    world.sizes.append(ARCHIVE.stat().st_size)


def add_after_damage(world: World) -> None:
    """The archive is so small that a plain add checks all of it."""
    archive, known = Path("damaged.harc"), Fault("damaged", is_present=True)
    archive.write_bytes(faults.damaged(world.chance, ARCHIVE.read_bytes()))
    trees.edit(world.chance, DISK)
    disk = trees.read(DISK)
    flags = ["--accept-loss", *(["--reread"] if world.maybe(0.3) else [])]
    before = archive.read_bytes()
    if world.harc(["add", *flags, "-C", str(DISK), str(archive), TOP], known).status == 2:
        rules.require(archive.read_bytes() == before, "it failed, but changed the archive")
        return
    trees.remove(OUT)
    world.harc(["extract", "-C", str(OUT), str(archive)], known)
    rules.check_whole(trees.read(OUT), disk)


def prune(world: World) -> None:
    old, count = ARCHIVE.read_bytes(), world.chance.randrange(1, 4)
    excludes, glob = readers.some_exclude(world)
    fault = faults.of_the_system(world.chance) if world.maybe(0.3) else Fault()
    # A purge says so if it matches nothing, or if the content stays under another name.
    fault.is_present = not world.is_whole or bool(glob)
    tag, others = world.chance.choice("xyz"), sorted(world.snapshots)
    words = ["prune", f"--keep-last={count}", f"--keep-tag={tag}"]
    if len(others) > 1 and world.maybe(0.3):
        words.append(f"--drop={others.pop(world.chance.randrange(len(others) - 1))}")
    result = world.harc([*words, *excludes, str(ARCHIVE)], fault)
    writers.was_replaced(ARCHIVE, old, result)
    if result.status != 0 and ARCHIVE.read_bytes() == old:
        return
    kept = [n for n in others if n in others[-count:] or tag in world.snapshots[n].tags]
    rules.require(numbers_in(world, ARCHIVE) == kept, f"other snapshots stay than {kept}")
    world.snapshots = {
        number: replace(
            snapshot,
            tree=trees.without(snapshot.tree, glob),
            left_out=None if glob else snapshot.left_out,
        )
        for number, snapshot in world.snapshots.items()
        if number in kept
    }
    if ARCHIVE.read_bytes() != old:
        world.sizes = [ARCHIVE.stat().st_size]
    for number, snapshot in world.snapshots.items():
        world.examine(ARCHIVE, result, [snapshot.tree], snapshot.is_whole, number)


def diff(world: World) -> None:
    older, newer = world.chance.choices(sorted(world.snapshots), k=2)
    before, after = world.snapshots[older], world.snapshots[newer]
    fault = Fault("known", is_present=not world.is_whole)
    result = world.harc(["diff", "--json", str(ARCHIVE), str(older), str(newer)], fault)
    if not (before.is_whole and after.is_whole):
        return
    changes = {path_of(line): json.loads(line)["change"] for line in result.output.splitlines()}
    for path in sorted({*before.tree, *after.tree, *changes}):
        one, other = before.tree.get(path), after.tree.get(path)
        if not one or not other:
            right = {"added" if other else "removed"}
        elif (one.kind, one.content) != (other.kind, other.content):
            right = {"content"}
        else:
            right = {"none" if rules.is_same(one, other) else "metadata"}
        # Whether a name is a further link to a file may count as its metadata.
        if right == {"none"} and any(trees.is_linked(s.tree, path) for s in (before, after)):
            right.add("metadata")
        rules.require(changes.get(path, "none") in right, f"{path!r} is not shown as {right}")


def versions(world: World) -> None:
    """Each run of snapshots that `history` gives has one content, and together they are all."""
    snapshots = world.snapshots
    paths = sorted({path for snapshot in snapshots.values() for path in snapshot.tree})
    if not paths or not world.is_whole:
        return
    path = world.chance.choice(paths)
    result = world.harc(["history", "--json", str(ARCHIVE), path], Fault())
    covered = []
    for line in result.output.splitlines():
        name, fields = path_of(line), json.loads(line)
        run = [n for n in snapshots if fields["first_snapshot"] <= n <= fields["last_snapshot"]]
        covered += [(name, number) for number in run]
        entries = [snapshots[number].tree.get(name) for number in run]
        states = {entry._replace(inode=()) for entry in entries if entry}
        rules.require(len(states) == 1, f"{name!r} has {len(states)} states in the snapshots {run}")
    held = [(name, n) for n in snapshots for name in trees.within(snapshots[n].tree, path)]
    rules.require(sorted(covered) == sorted(held), f"it gives {covered} in place of {held}")
