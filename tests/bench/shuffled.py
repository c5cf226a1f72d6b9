"""Shuffled reads from Python, against zipfile on an archive of Info-ZIP.

As a program it makes one measurement: shuffled.py ARCHIVE SHARING WORKERS
"""
import os
import random
import statistics
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from race import Track, output_of
from report import Report, against

SMALL_FILE = 64 << 10
MIDDLE_FILE = 100_000
MIDDLE_FILES = 4000


def read_shuffled(path: str, sharing: str, workers: int) -> float:
    """Gives files a second, counting the time to open and to list."""
    import harc

    start = time.perf_counter()
    archive: zipfile.ZipFile | harc.Archive
    archive = zipfile.ZipFile(path) if path.endswith(".zip") else harc.open(path)
    names = [name for name in archive.namelist() if not name.endswith("/")]
    opening = time.perf_counter() - start
    random.Random(1).shuffle(names)

    def read_share(worker: int) -> None:
        for name in names[worker::workers]:
            archive.read(name)

    def fork(worker: int) -> int:
        child = os.fork()
        if child == 0:
            read_share(worker)
            os._exit(0)
        return child

    start = time.perf_counter()
    if sharing == "processes":
        children = [fork(worker) for worker in range(workers)]
        if any(os.waitpid(child, 0)[1] for child in children):
            sys.exit("a worker failed")
    else:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(read_share, range(workers)))
    seconds = opening + time.perf_counter() - start
    for name in names[:500]:
        if archive.read(name) != Path(name).read_bytes():
            sys.exit(f"{path}: {name} differs")
    return len(names) / seconds


def rates(track: Track, runs: list[str]) -> list[float]:
    """Each run is a new process, and they take turns."""
    command = f"PYTHONPATH={Path.cwd()}/python {sys.executable} -B {__file__}"
    rounds = [
        [float(output_of(f"{command} {run}", track.folder)) for run in runs]
        for _ in range(track.rounds)
    ]
    return [statistics.median(each) for each in zip(*rounds)]


def on_small_files(report: Report, track: Track) -> None:
    folder = track.folder
    output_of(f"find {track.tree} -type f -size -{SMALL_FILE + 1}c | LC_ALL=C sort >small", folder)
    output_of("zip -q small.zip -@ <small; harc create -q plain.harc --files-from small", folder)
    output_of("harc create -q --random-access random.harc --files-from small", folder)
    count = len((folder / "small").read_bytes().splitlines())
    runs = ["small.zip threads 1", "random.harc threads 1"]
    runs += ["plain.harc threads 1", "random.harc processes 2"]
    of_zip, of_random, of_plain, of_two = rates(track, runs)
    zip_size = (folder / "small.zip").stat().st_size

    def row(label: str, path: str, rate: float, size_goal: float, rate_goal: float) -> list[str]:
        size = (folder / path).stat().st_size
        ratios = [against(size / zip_size, size_goal), against(rate / of_zip, rate_goal, True)]
        return [label, f"{size / 1e6:.1f}", f"{rate:,.0f}", *ratios]

    report.table(
        f"The tree's {count:,} files of up to 64 KiB, shuffled, from Python",
        ["Archive", "MB", "Files a second", "Size ratio", "Rate ratio"],
        [
            row("Info-ZIP, read by zipfile", "small.zip", of_zip, 0, 0),
            row("`harc create --random-access`", "random.harc", of_random, 0.85, 3),
            row("`harc create`", "plain.harc", of_plain, 0, 0.1),
        ],
    )
    report.text(f"Two processes against one: {against(of_two / of_random, 1.6, True)}.")
    output_of("rm small small.zip plain.harc random.harc", folder)


def on_middle_files(report: Report, track: Track) -> None:
    folder = track.folder
    output_of(
        f"""mkdir middle; find {track.tree} -name '*.c' | LC_ALL=C sort | xargs -d '\\n' cat >joined
        head -c {MIDDLE_FILE * MIDDLE_FILES} joined | split -a 4 -b {MIDDLE_FILE} - middle/
        harc create -q --random-access middle.harc middle""",
        folder,
    )
    one, two = rates(track, [f"middle.harc threads {n}" for n in (1, 2)])
    report.text(f"Two threads against one, on files of 100 kB: {against(two / one, 1.6, True)}.")
    output_of("rm -r joined middle middle.harc", folder)


def measure(report: Report, track: Track) -> None:
    on_small_files(report, track)
    on_middle_files(report, track)


if __name__ == "__main__":
    print(read_shuffled(sys.argv[1], sys.argv[2], int(sys.argv[3])))
