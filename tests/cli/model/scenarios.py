"""Plays seeded scenarios, each in a folder of its own, and counts their outcomes."""

import collections
import os
import sys
from pathlib import Path
from typing import Callable, Protocol, TypeVar

import rules
import trees


class Logged(Protocol):
    log: list[str]


State = TypeVar("State", bound=Logged)


def play_each(
    name: str,
    seeds: range,
    start: Callable[[int, collections.Counter[str]], State],
    play: Callable[[State], None],
    shown_lines: slice = slice(None),
) -> None:
    """At the first broken rule it exits with the scenario's log, and leaves its files."""
    outcomes: collections.Counter[str] = collections.Counter()
    for seed in seeds:
        folder = Path(f"{name}-{seed}").resolve()
        folder.mkdir()
        os.chdir(folder)
        state = start(seed, outcomes)
        try:
            play(state)
        except rules.Broken as broken:
            sys.exit("\n".join([*state.log[shown_lines], f"Seed {seed}, in {folder}: {broken}"]))
        os.chdir(folder.parent)
        trees.remove(folder)
    for outcome, times in sorted(outcomes.items()):
        print(f"{outcome}: {times}")
