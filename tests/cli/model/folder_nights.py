"""Plays nights of a backup in a folder, whose writers are killed and hindered at random calls.

    folder_nights.py FIRST COUNT    plays the scenarios with these seeds, in the current folder

No finished snapshot is ever lost, no segment changes, and a prune that ends well leaves little waste.
"""

import collections
import json
import os
import random
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import faults
import rules
import scenarios
import trees
from faults import Fault, Result

TREE = Path("tree")
OUT = Path("out")
ARCHIVE = Path("a")
UNHARC = Path(__file__).parent / "../../reader/unharc.py"
STEPS = 30

Files = dict[str, bytes]


@dataclass
class Backup:
    chance: random.Random
    outcomes: collections.Counter[str]
    snapshots: dict[int, Files] = field(default_factory=dict)
    segments: Files = field(default_factory=dict)
    deleted: list[bytes] = field(default_factory=list)
    log: list[str] = field(default_factory=list)

    def harc(self, *words: str) -> Result:
        return faults.run(list(words), Fault(), self.log)

    def hindered(self, *words: str) -> Result:
        ways: list[dict[str, str]] = [{}, {}, {"FAULT_SIGNAL": "9"}, {"FAULT_ERRNO": "28"}]
        way = self.chance.choice(ways)
        calls = {"FAULT_CALLS": "write fsync link rename unlink"}
        settings = way | calls | {"FAULT_AT": str(self.chance.randrange(1, 20))} if way else {}
        result = faults.run(list(words), Fault("hindered", settings, True), self.log)
        self.outcomes[f"{words[0]} ended with {result.status}"] += 1
        return result

    def numbers(self) -> list[int]:
        fault = Fault("known", is_present=not self.snapshots)
        listed = faults.run(["snapshots", "--json", str(ARCHIVE)], fault, self.log)
        return [json.loads(line)["snapshot"] for line in listed.output.splitlines()]

    def restored(self, number: int) -> Files:
        trees.remove(OUT)
        self.harc("extract", f"--snapshot={number}", "-C", str(OUT), str(ARCHIVE))
        return files_in(OUT / TREE)


def files_in(folder: Path) -> Files:
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def edit(backup: Backup) -> None:
    """A file may come back from the dead, whole or in part."""
    chance = backup.chance
    file = TREE / str(chance.randrange(12))
    old = file.read_bytes() if file.exists() else b""
    backup.deleted.append(old)
    fresh = chance.randbytes(chance.choice([100, 20000, 150000]))
    contents = [fresh, fresh, old[: len(old) // 2] + fresh, chance.choice(backup.deleted)]
    file.write_bytes(chance.choice(contents))


def add(backup: Backup) -> None:
    for _ in range(backup.chance.randrange(1, 6)):
        edit(backup)
    size = backup.chance.choice(["64K", "4M"])
    words = "add", "--accept-loss", "--reread", f"--block-size={size}", f"{ARCHIVE}/", str(TREE)
    status = backup.hindered(*words).status
    earlier, numbers = sorted(backup.snapshots), backup.numbers()
    if numbers != earlier or status == 0:
        rules.require(numbers == [*earlier, max(earlier, default=0) + 1], f"it has {numbers}")
        backup.snapshots[numbers[-1]] = files_in(TREE)


def size_of(folder: Path) -> int:
    return sum(map(len, files_in(folder).values()))


def check_waste(backup: Backup) -> None:
    """A copy has none. Each small segment has more parity than its share."""
    trees.remove(Path("tight"))
    backup.harc("convert", "--all-snapshots", str(ARCHIVE), "tight/")
    most = size_of(Path("tight")) * 100 // 95 + 3000 * len(os.listdir(ARCHIVE))
    rules.require(size_of(ARCHIVE) <= most, f"{size_of(ARCHIVE)} bytes, where {most} would do")


def prune(backup: Backup) -> None:
    earlier = sorted(backup.snapshots)
    count = backup.chance.randrange(1, 4)
    purged = str(backup.chance.randrange(12)) if backup.chance.random() < 0.25 else ""
    excludes = [f"--exclude={TREE}/{purged}"] if purged else []
    status = backup.hindered("prune", f"--keep-last={count}", *excludes, str(ARCHIVE)).status
    numbers, has_ended = backup.numbers(), status in (0, 1)
    rules.require(numbers in (earlier[-count:], [] if has_ended else earlier), f"it has {numbers}")
    backup.snapshots = {number: backup.snapshots[number] for number in numbers}
    for number, files in backup.snapshots.items():
        if purged and (has_ended or purged not in backup.restored(number)):
            files.pop(purged, None)
    if has_ended:
        check_waste(backup)


def check(backup: Backup) -> None:
    for name, content in files_in(ARCHIVE).items():
        if name.endswith(".segment"):
            rules.require(backup.segments.setdefault(name, content) == content, f"{name} changed")
    backup.harc("test", str(ARCHIVE))
    number = backup.chance.choice(sorted(backup.snapshots))
    rules.require(backup.restored(number) == backup.snapshots[number], f"{number} is not whole")


def play(backup: Backup) -> None:
    TREE.mkdir()
    for _ in range(STEPS):
        step = prune if backup.snapshots and backup.chance.random() < 0.4 else add
        step(backup)
        if backup.snapshots:
            check(backup)
    read = subprocess.run([UNHARC, "history", ARCHIVE], capture_output=True, check=False)
    rules.require(read.returncode == 0, f"the independent reader says: {read.stderr!r}")


def main(first: int, count: int) -> None:
    scenarios.play_each(
        "folder_nights",
        range(first, first + count),
        lambda seed, outcomes: Backup(random.Random(seed), outcomes),
        play,
        shown_lines=slice(-40, None),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
