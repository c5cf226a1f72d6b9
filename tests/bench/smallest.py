"""--smallest against 7-Zip and zpaq, on two folders of the tree and on the kinds."""
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Optional

from archiver import seconds
from other_formats import harc_create, seven_zip
from race import Runner, Track, output_of, race
from report import Report, against

HEADS = ["Input", "Tool", "Time", "MB", "MiB", "Time over 7-Zip's", "Size over 7-Zip's"]
FOLDERS = ("fs", "net")  # Of Linux: 42 and 33 MB.
SOURCE_SIZE_GOAL = 0.76
KINDS_SIZE_GOAL = 0.86
TIME_GOAL = 1.2
MIB_A_THREAD = 512


def rows_for(name: str, track: Track, size_goal: float) -> list[list[str]]:
    own = harc_create(track, "own.harc", "harc test", "--smallest")
    own.check = "harc test --compare . own.harc"
    peer = seven_zip(track, "peer.7z")
    command = f"zpaq add peer.zpaq {track.tree} -m4 -threads {track.threads}"
    zpaq = Runner(command, "zpaq list peer.zpaq -summary 1", "rm -f peer.zpaq", "peer.zpaq")
    race([own, peer], track.folder, track.rounds)
    race([zpaq], track.folder, 0, slow_seconds=0)
    output_of("rm own.harc peer.7z peer.zpaq", track.folder)

    def row(tool: str, runner: Runner, memory: float = 0, time: float = 0, size: float = 0) -> list[str]:
        figures = [seconds(runner.median), f"{runner.size / 1e6:.2f}"]
        figures.append(against(runner.peak_kib / 1024, memory, digits=0))
        figures.append(against(runner.median / peer.median, time))
        figures.append(against(runner.size / peer.size, size, digits=3))
        return [name, f"`{tool}`", *figures]

    return [
        row("harc create --smallest", own, MIB_A_THREAD * track.threads, TIME_GOAL, size_goal),
        row("7zz a", peer),
        row("zpaq -m4", zpaq),
    ]


def measure(report: Report, track: Track, kinds: Optional[Path]) -> None:
    """A tree without Linux's folders is taken whole."""
    folders = [f"{track.tree}/{name}" for name in FOLDERS]
    rows = []
    for folder in [name for name in folders if (track.folder / name).is_dir()] or [track.tree]:
        rows += rows_for(f"`{folder}`", replace(track, tree=folder), SOURCE_SIZE_GOAL)
    if kinds:
        shutil.copytree(kinds, track.folder / "all-kinds")
        rows += rows_for("The kinds", replace(track, tree="all-kinds"), KINDS_SIZE_GOAL)
        shutil.rmtree(track.folder / "all-kinds")
    report.table("`--smallest`, on tmpfs", HEADS, rows)
