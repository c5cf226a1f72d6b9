"""Plays random scenarios of edits, faults and commands, and holds each result to rules.py.

    model.py FIRST COUNT    plays the scenarios with these seeds, in the current folder

It prints how often each command succeeded and failed, and each fault was met. At the first broken
rule it prints the scenario's commands, and leaves its files.
"""

import collections
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable

import history
import readers
import scenarios
import trees
import writers
from world import DISK, KEY, World

LENGTH = 12


def edit(world: World) -> None:
    for _ in range(world.chance.randrange(1, 4)):
        trees.edit(world.chance, DISK)
    world.log.append("# The tree is edited.")


WEIGHTS: dict[Callable[[World], None], int] = {
    writers.create_in_shards: 1,
    edit: 1,
    history.add: 6,
    history.add_after_damage: 2,
    history.diff: 1,
    history.prune: 1,
    history.versions: 1,
    readers.mirror: 4,
    writers.create: 1,
    writers.convert: 1,
    writers.repair: 1,
    readers.extract: 4,
    readers.extract_in_shards: 1,
    readers.extract_one_file: 1,
    readers.list_names: 1,
    readers.test: 1,
    readers.compare: 3,
}


def play(world: World) -> None:
    trees.make(world.chance, DISK)
    if world.maybe(0.3):
        # `add` leaves a file unread only if it had been unchanged for a tenth of a second.
        time.sleep(0.11)
    while not world.snapshots:
        writers.create(world)
    for step in world.chance.choices(list(WEIGHTS), list(WEIGHTS.values()), k=LENGTH):
        step(world)


def make_key() -> str:
    """Returns the public key. Without age-keygen it is empty, and nothing is encrypted."""
    if not shutil.which("age-keygen"):
        return ""
    Path(KEY.name).write_bytes(subprocess.check_output(["age-keygen"], stderr=subprocess.DEVNULL))
    return subprocess.check_output(["age-keygen", "-y", KEY.name], text=True).strip()


def main(first: int, count: int) -> None:
    recipient = make_key()

    def start(seed: int, outcomes: collections.Counter[str]) -> World:
        return World(random.Random(seed), outcomes, recipient if seed % 4 == 0 else "")

    scenarios.play_each("scenario", range(first, first + count), start, play)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
