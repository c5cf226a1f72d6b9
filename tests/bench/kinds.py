"""The default archive and our codecs on files of many kinds."""
import statistics
import subprocess
from pathlib import Path
from typing import Optional, Sequence

from coders import HEADS, paths_of_cpu, row, time_codecs
from report import Report, against

MEAN_SIZE_GOAL = 0.96
WORST_SIZE_GOAL = 1.02
# By path: the size, and the speeds of encoding and decoding. A goal of 0 is none.
Goals = dict[str, tuple[float, float, float]]
LZHUFF_GOALS: Goals = {"avx512": (0.97, 1.8, 2.3), "avx2": (0.97, 1.4, 1.9)}
FASTEST_GOALS: Goals = {"avx512": (0, 1, 1), "avx2": (0, 1, 1)}
HUFFMAN_GOALS: Goals = {"avx2": (1.01, 1.6, 2.8)}


def archive_size(file: Path, codec: str) -> int:
    words = ["harc", "create", "-q", "-c", codec, "-C", str(file.parent), "-", file.name]
    archive = subprocess.run(words, check=True, capture_output=True).stdout
    compare = ["harc", "test", "-q", "--compare", str(file.parent), "-"]
    subprocess.run(compare, input=archive, check=True, capture_output=True)
    return len(archive)


def archives(report: Report, files: Sequence[Path], model: Optional[Path]) -> None:
    rows = []
    ratios = []
    for file in (*files, *filter(None, [model])):
        own, peer = archive_size(file, "auto"), archive_size(file, "zstd")
        goal = 1 if file is model else WORST_SIZE_GOAL
        share = f"{own / file.stat().st_size:.1%}"
        rows.append([file.name, share, against(own / peer, goal, digits=3)])
        ratios.append(own / peer)
    mean = statistics.geometric_mean(ratios[: len(files)])
    rows.insert(len(files), ["Their geometric mean", "", against(mean, MEAN_SIZE_GOAL, digits=3)])
    report.table("Default archives, against `-c zstd`", ["File", "Size", "Size ratio"], rows)


def speeds(report: Report, files: Sequence[Path], runs: int) -> None:
    pairs = [
        ("lzhuff:level=3", "zstd:level=3", LZHUFF_GOALS),
        ("lzhuff:level=1", "lz4", FASTEST_GOALS),
        ("huffman", "huff0", HUFFMAN_GOALS),
    ]
    rows = []
    for own, peer, goals in pairs:
        for cpu in paths_of_cpu():
            timed = time_codecs([own, peer], files, cpu, runs)
            name = f"`{own}` against `{peer}`, {cpu}"
            rows.append(row(name, timed[own], timed[peer], goals.get(cpu, (0, 0, 0))))
    report.table("Codecs on the kinds", HEADS, rows)


def files_in(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.stat().st_size)
    if not files:
        raise SystemExit(f"bench: {folder} holds no file")
    return files


def measure(report: Report, folder: Path, model: Optional[Path], runs: int) -> None:
    files = files_in(folder)
    archives(report, files, model)
    speeds(report, files, runs)
