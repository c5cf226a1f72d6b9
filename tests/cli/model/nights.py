"""Plays years of a nightly backup that nobody watches, and holds it to rule 3 of rules.py.

    nights.py FIRST COUNT    plays the scenarios with these seeds, in the current folder
"""

import collections
import concurrent.futures
import contextlib
import os
import random
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Iterator

import faults
import rules
import scenarios
import training
import trees
from faults import Fault, Result

DISK = Path("disk")
OUT = Path("out")
ARCHIVE = Path("a.harc")
NIGHTS = 70
DAY = 24 * 60 * 60
# It lies after the files' true times, so that `add` passes over those that have not changed.
FIRST_NIGHT = 4_000_000_000
KEEP = ["--keep-daily=7", "--keep-weekly=4", "--keep-monthly=12"]


@dataclass
class Backup:
    chance: random.Random
    outcomes: collections.Counter[str]
    now: int = FIRST_NIGHT
    clock_error: int = 0
    dump_fails: str = ""  # What the dump's command does after its first bytes.
    edits: int = 0
    weights: Iterator[training.Weights] | None = None
    owned: dict[str, bytes] = field(default_factory=dict)  # What the owner has not deleted.
    saved: dict[str, bytes] = field(default_factory=dict)  # What the last good night stored.
    log: list[str] = field(default_factory=list)

    def harc(self, words: list[str], is_hindered: bool, lacks: str = "") -> Result:
        settings = {"FAULT_CLOCK": str(self.now + self.clock_error), "FAULT_LACKS": lacks}
        return faults.run(words, Fault("night", settings, is_hindered), self.log)

    def write(self, name: str) -> None:
        self.edits += 1
        self.owned[name] = self.chance.randbytes(self.edits + self.chance.randrange(3) * 9000)
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(self.owned[name])

    def train(self, name: str) -> None:
        """Each version is coded against an earlier one."""
        self.weights = self.weights or training.run(self.chance.random(), 10000)
        self.owned[name] = training.bf16(next(self.weights))
        Path(name).write_bytes(self.owned[name])

    def restored(self, *flags: str) -> dict[str, bytes]:
        trees.remove(OUT)
        self.harc(["extract", *flags, "-C", str(OUT), str(ARCHIVE)], True)
        files = (path for path in OUT.rglob("*") if path.is_file())
        return {str(path.relative_to(OUT)): path.read_bytes() for path in files}


def work_for_a_day(backup: Backup) -> None:
    chance = backup.chance
    backup.write("dump.sql")
    backup.write(f"{DISK}/{chance.choice('abc')}/{chance.randrange(6)}")
    if chance.random() < 0.7:
        backup.train(f"{DISK}/model-{chance.randrange(2)}")
    files = sorted(name for name in backup.owned if name.startswith(f"{DISK}/"))
    if len(files) > 8 and chance.random() < 0.3:
        name = chance.choice(files)
        os.unlink(name)
        del backup.owned[name]
        backup.saved.pop(name, None)


@contextlib.contextmanager
def quiet_night(backup: Backup) -> Iterator[None]:
    yield


@contextlib.contextmanager
def vanished_disk(backup: Backup) -> Iterator[None]:
    DISK.rename("unmounted")
    DISK.mkdir()
    if backup.chance.random() < 0.5:
        (DISK / "stray").write_text("written while the disk was away")
    yield
    trees.remove(DISK)
    Path("unmounted").rename(DISK)


@contextlib.contextmanager
def unreadable(backup: Backup) -> Iterator[None]:
    path = backup.chance.choice([DISK, *sorted(DISK.rglob("*"))])
    mode = path.stat().st_mode
    path.chmod(backup.chance.choice([0, 0o400]) if path.is_dir() else 0)
    yield
    path.chmod(mode)


@contextlib.contextmanager
def failed_dump(backup: Backup) -> Iterator[None]:
    backup.dump_fails = backup.chance.choice(["head -c 1 {}; exit 1", "true", "false | cat - {}"])
    yield
    backup.dump_fails = ""


@contextlib.contextmanager
def rot(backup: Backup) -> Iterator[None]:
    data = bytearray(ARCHIVE.read_bytes())
    at = backup.chance.randrange(len(data))
    length = len(data[at : at + backup.chance.choice([1, 4096, 20000])])
    data[at : at + length] = backup.chance.randbytes(length)
    ARCHIVE.write_bytes(data)
    backup.saved = {}  # Until a run has read the disk again.
    yield


@contextlib.contextmanager
def wrong_clock(backup: Backup) -> Iterator[None]:
    backup.clock_error = backup.chance.choice([DAY - backup.now, -400 * DAY, 9000 * DAY])
    yield
    backup.clock_error = 0


@contextlib.contextmanager
def two_writers(backup: Backup) -> Iterator[None]:
    """Each that ends with 0 has its file in the archive, also if no lock keeps them apart."""
    lacks = backup.chance.choice(["", "locks"])
    names = [f"writer-{backup.now}-{number}" for number in (1, 2)]

    def add(name: str) -> Result:
        words = ["add", f"--stdin-command=echo {name}", f"--stdin-name={name}", str(ARCHIVE)]
        return backup.harc(words, True, lacks)

    with concurrent.futures.ThreadPoolExecutor() as pool:
        results = list(pool.map(add, names))
    for name, result in zip(names, results):
        if result.status == 0:
            backup.owned[name] = backup.saved[name] = f"{name}\n".encode()
    yield


Mishap = Callable[[Backup], contextlib.AbstractContextManager[None]]
MISHAPS: list[Mishap] = [vanished_disk, unreadable, failed_dump, rot, wrong_clock, two_writers]
HARMLESS: list[Mishap] = [quiet_night, wrong_clock]


def run_script(backup: Backup, is_hindered: bool) -> int:
    """The manual's nightly script."""
    dump = (backup.dump_fails or "cat {}").format("dump.sql")
    words = ["add", "-q", f"--stdin-command={dump}", "--stdin-name=dump.sql", str(ARCHIVE)]
    status = backup.harc([*words, str(DISK)], is_hindered).status
    return status or backup.harc(["prune", "-q", *KEEP, str(ARCHIVE)], is_hindered).status


def check_files(backup: Backup, status: int) -> None:
    found = backup.restored()
    if status == 0:
        wrong = [name for name, content in backup.owned.items() if found.get(name) != content]
        rules.require(not wrong, f"status 0, but these cannot be restored: {wrong}")
        backup.saved = dict(backup.owned)
    missing = [name for name in backup.saved if name not in found]
    rules.require(not missing, f"these have left the last snapshot: {missing}")


def mend_if_damaged(backup: Backup) -> None:
    """What the owner does on being told of damage."""
    if backup.harc(["test", "-q", str(ARCHIVE)], True).status == 0:
        return
    if backup.harc(["repair", "-q", str(ARCHIVE), "sound.harc"], True).status <= 1:
        Path("sound.harc").replace(ARCHIVE)
    found = backup.restored()
    for name in [name for name in backup.owned if name.startswith("writer") and name not in found]:
        del backup.owned[name]  # It was never on disk, and the run has said that it is lost.
        backup.saved.pop(name, None)


def play(backup: Backup) -> None:
    for _ in range(12):
        work_for_a_day(backup)
    is_damaged = False
    for night in range(NIGHTS):
        backup.now += DAY * backup.chance.choice([1, 1, 1, 5, 60])
        work_for_a_day(backup)
        is_quiet = night < 3 or backup.chance.random() < 0.4
        mishap = quiet_night if is_quiet else backup.chance.choice(MISHAPS)
        is_damaged |= mishap in (rot, two_writers)
        backup.log.append(f"# Night {night}: {mishap.__name__}")
        with mishap(backup):
            status = run_script(backup, is_damaged or mishap not in HARMLESS)
        backup.outcomes[f"{mishap.__name__} ended with {status}"] += 1
        check_files(backup, status)
        if is_damaged and status != 0:
            mend_if_damaged(backup)
            is_damaged = False


def main(first: int, count: int) -> None:
    scenarios.play_each(
        "nights",
        range(first, first + count),
        lambda seed, outcomes: Backup(random.Random(seed), outcomes),
        play,
        shown_lines=slice(-60, None),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
