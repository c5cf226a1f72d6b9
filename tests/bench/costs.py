"""How the CPU time of each command on a backup grows with its entries, snapshots and bytes."""
import os
import random
import statistics
import time
from pathlib import Path
from typing import Callable

from archiver import seconds
from race import Runner, Track, cpu_seconds_side_by_side, output_of
from report import Report, against

GROWTH = 10
GOAL = 13
DIGITS = bytes(48 + value % 16 for value in range(256))

# Each of these fills the tree, backs it up, and then changes it for one more snapshot.
Shape = Callable[[Path, int, random.Random], None]


def back_up(tree: Path) -> None:
    output_of("harc add -q base.harc tree", tree.parent)


def back_up_settled(tree: Path) -> None:
    """A file that has only just changed would be read again by the next snapshot."""
    time.sleep(0.2)
    back_up(tree)


def write_files(tree: Path, count: int, size: int, source: random.Random) -> list[Path]:
    files = [tree / f"{number // 1000:04}" / f"{number:07}" for number in range(count)]
    for folder in {file.parent for file in files}:
        folder.mkdir()
    for file in files:
        file.write_bytes(source.randbytes(size).translate(DIGITS))
    return files


def edit(files: list[Path], count: int, source: random.Random) -> None:
    for file in source.choices(files, k=count):
        with file.open("r+b") as content:
            content.seek(source.randrange(file.stat().st_size))
            content.write(source.randbytes(100))


def entries(tree: Path, count: int, source: random.Random) -> None:
    files = write_files(tree, count, 100, source)
    back_up_settled(tree)
    edit(files, count // 100, source)


def links(tree: Path, count: int, source: random.Random) -> None:
    files = write_files(tree, count // 2, 100, source)
    (tree / "links").mkdir()
    for file in files:
        os.link(file, tree / "links" / str(source.getrandbits(60)))
    back_up_settled(tree)
    edit(files, count // 100, source)


def renames(tree: Path, count: int, source: random.Random) -> None:
    files = write_files(tree, count, 20_000, source)
    back_up_settled(tree)
    for file in files:
        file.rename(tree / str(source.getrandbits(60)))


def snapshots(tree: Path, count: int, source: random.Random) -> None:
    files = write_files(tree, 2000, 10_000, source)
    for _ in range(count - 1):
        back_up(tree)
        edit(files, 20, source)


def megabytes(tree: Path, count: int, source: random.Random) -> None:
    image = tree / "image"
    with image.open("wb") as content:
        for _ in range(count):
            content.write(source.randbytes(1_000_000).translate(DIGITS))
    back_up_settled(tree)
    edit([image], count // 2, source)


SHAPES: dict[str, tuple[Shape, int]] = {
    "entries": (entries, 20_000),
    "entries, half of them hard links in random order": (links, 20_000),
    "files of 20 kB, renamed into random order": (renames, 2_500),
    "snapshots": (snapshots, 20),
    "MB in one file": (megabytes, 60),
}


def runners(threads: int) -> dict[str, Runner]:
    """In the order in which they must run."""
    flags = f"-q -j {threads}"
    is_purged = "! harc list pruned.harc tree/secret"
    return {
        "add": Runner(f"harc add {flags} a.harc tree", ":", "cp base.harc a.harc"),
        "diff": Runner(f"harc diff {flags} a.harc", "test -s stdout"),
        "prune": Runner(
            f"harc prune {flags} --exclude secret pruned.harc", is_purged, "cp a.harc pruned.harc"
        ),
        "test": Runner(f"harc test {flags} a.harc", ":"),
        "extract": Runner(
            f"harc extract {flags} -C out a.harc", "diff -r tree out/tree", "rm -rf out"
        ),
    }


def prepare(folder: Path, shape: Shape, count: int) -> Path:
    (folder / "tree").mkdir(parents=True)
    (folder / "tree/secret").write_text("for prune to purge")
    shape(folder / "tree", count, random.Random(1))
    return folder


def cpu_and_growth(runner: Runner, small: Path, large: Path, rounds: int) -> tuple[float, float]:
    """The two sizes take turns, so that a change in the host's load slows both alike."""
    pairs = [
        [cpu_seconds_side_by_side([runner], folder)[0] for folder in (small, large)]
        for _ in range(rounds)
    ]
    return (
        statistics.median(after for _, after in pairs),
        statistics.median(after / before for before, after in pairs),
    )


def measure(report: Report, track: Track) -> None:
    rows = []
    for unit, (shape, count) in SHAPES.items():
        small = prepare(track.folder / "costs/small", shape, count)
        large = prepare(track.folder / "costs/large", shape, count * GROWTH)
        cells = []
        for runner in runners(track.threads).values():
            cpu, growth = cpu_and_growth(runner, small, large, track.rounds)
            cells.append(f"{seconds(cpu)}: {against(growth, GOAL, digits=1)}")
        output_of("rm -rf costs", track.folder)
        rows.append([f"{count * GROWTH:,} {unit}", *cells])
    heads = ["Backup", *(f"`{job}`" for job in runners(track.threads))]
    report.table("CPU time, and its ratio to that for a tenth of the size", heads, rows)
