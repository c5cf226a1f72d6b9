"""The codecs on one thread, through `harc bench`."""
import json
import os
import platform
import random
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from report import Report, against

SMALL = 4096
GOALS = {"avx512": (2.5, 3.3), "avx2": (1.6, 2.8), "neon": (0, 0), "portable": (0.6, 0.6)}
ARITY_GOALS = {2: 1, 3: 1, 4: 1, 5: 0.25, 7: 0.25, 16: 1, 100: 0.25, 200: 0.25}
# Against zstd at the same level. A path without a goal for decoding has none for encoding.
LZHUFF_SIZE_GOAL = 1.01
LZHUFF_ENCODE_GOALS = {1: 1.1, 3: 1.1, 9: 1.0}
LZHUFF_DECODE_GOALS = {"avx512": 2, "avx2": 1.5, "neon": 0, "portable": 0}
HEADS = ["Codec", "Size", "Encode MB/s", "Decode MB/s", "Size ratio", "Encode ratio", "Decode ratio"]


@dataclass
class Result:
    """Geometric means over the files. The size is a share of the input's."""

    size: float
    encode: float
    decode: float


def paths_of_cpu() -> list[str]:
    flags = set(Path("/proc/cpuinfo").read_text().split())
    has = {
        "avx512": {"avx512_vbmi2", "gfni"} <= flags,
        "avx2": "avx2" in flags,
        "neon": platform.machine() == "aarch64",
        "portable": True,
    }
    return [path for path in GOALS if has[path]]


def time_codecs(
    codecs: Sequence[str], files: Sequence[Path], cpu: str, runs: int, rounds: int = 0
) -> dict[str, Result]:
    """Each run takes the best of its rounds, and this takes the median of the runs."""
    words = ["harc", "bench", "--json", *(f"--codec={name}" for name in codecs), *map(str, files)]
    words += [f"--rounds={rounds}"] if rounds else []
    # Huff0's plugin is on the path only here: every other job would pay for loading it.
    env = {**os.environ, "HARC_CPU": cpu, "HARC_PLUGIN_PATH": str(Path.cwd() / "tests/bench")}
    means: dict[str, list[list[float]]] = {codec: [] for codec in codecs}
    for _ in range(runs):
        done = subprocess.run(words, env=env, check=True, capture_output=True, text=True)
        lines = [json.loads(line) for line in done.stdout.splitlines()]
        for codec in codecs:
            figures = [
                (line["coded_bytes"] / line["bytes"], line["encode_mbps"], line["decode_mbps"])
                for line in lines
                if line["codec"] == codec
            ]
            means[codec].append([statistics.geometric_mean(column) for column in zip(*figures)])
    return {
        codec: Result(*(statistics.median(column) for column in zip(*means[codec])))
        for codec in codecs
    }


def row(name: str, own: Result, peer: Result, goals: Sequence[float] = (0, 0, 0)) -> list[str]:
    cells = [name, f"{own.size:.1%}", f"{own.encode:,.0f}", f"{own.decode:,.0f}"]
    if own is peer:
        return cells + ["", "", ""]
    size = against(own.size / peer.size, goals[0], digits=3)
    speeds = zip((own.encode / peer.encode, own.decode / peer.decode), goals[1:])
    return cells + [size] + [against(ratio, goal, at_least=True) for ratio, goal in speeds]


def on_each_path(report: Report, files: Sequence[Path], runs: int) -> None:
    best, *others = paths_of_cpu()
    peers = ["huff0", "lz4", "lz4:level=9", "zstd:level=1", "zstd:level=3", "zstd:level=9"]
    results = time_codecs(["huffman", *peers], files, best, runs)
    huff0 = results["huff0"]
    rows = [row(f"`huffman`, {best}", results["huffman"], huff0, (1.01, *GOALS[best]))]
    for cpu in others:
        pair = time_codecs(["huffman", "huff0"], files, cpu, runs)
        rows.append(row(f"`huffman`, {cpu}", pair["huffman"], pair["huff0"], (1.01, *GOALS[cpu])))
    rows += [row(f"`{codec}`", results[codec], huff0) for codec in peers]
    names = ", ".join(path.name for path in files)
    report.table(f"Codecs on {names}, against Huff0", HEADS, rows)
    goal = 1.6 if best == "avx512" else 0
    over_lz4 = against(results["huffman"].decode / results["lz4"].decode, goal, at_least=True)
    report.text(f"`huffman`'s decoding speed over LZ4's: {over_lz4}.")
    if best != "avx512":
        report.text("This CPU lacks AVX-512, so that path is not measured.")


def lzhuff_on_each_path(report: Report, subject: str, files: Sequence[Path], runs: int) -> None:
    pairs = {n: (f"lzhuff:level={n}", f"zstd:level={n}") for n in LZHUFF_ENCODE_GOALS}
    codecs = ["lz4", *(codec for pair in pairs.values() for codec in pair)]
    results = {cpu: time_codecs(codecs, files, cpu, runs) for cpu in paths_of_cpu()}
    best = paths_of_cpu()[0]
    rows = []
    for level, (own, peer) in pairs.items():
        for cpu, timed in results.items():
            encode_goal = LZHUFF_ENCODE_GOALS[level] if LZHUFF_DECODE_GOALS[cpu] else 0
            goals = (LZHUFF_SIZE_GOAL, encode_goal, LZHUFF_DECODE_GOALS[cpu])
            rows.append(row(f"`{own}`, {cpu}", timed[own], timed[peer], goals))
        rows.append(row(f"`{peer}`", results[best][peer], results[best][peer]))
    report.table(f"`lzhuff` on {subject}, against zstd at the same level", HEADS, rows)

    fastest, lz4 = results[best][pairs[1][0]], results[best]["lz4"]
    goal = 1 if best == "avx512" else 0
    encode = against(fastest.encode / lz4.encode, goal, at_least=True)
    decode = against(fastest.decode / lz4.decode, goal, at_least=True)
    report.text(f"The speeds of level 1 over LZ4's: encoding {encode}, decoding {decode}.")


def lzhuff_on_extremes(report: Report, folder: Path, runs: int) -> None:
    chance = random.Random(1)
    lengths = [chance.randrange(1000, 20000) for _ in range(800)]
    inputs = {
        "noise": chance.randbytes(8 << 20),
        "long runs": b"".join(chance.randbytes(1) * length for length in lengths),
    }
    path = folder / "extreme"
    rows = []
    for name, content in inputs.items():
        path.write_bytes(content)
        for level in LZHUFF_ENCODE_GOALS:
            own, peer = f"lzhuff:level={level}", f"zstd:level={level}"
            timed = time_codecs([own, peer], [path], paths_of_cpu()[0], runs)
            rows.append(row(f"`{own}` on {name}", timed[own], timed[peer], (0, 0.5, 0.5)))
    report.table("`lzhuff` on noise and on runs, against zstd at the same level", HEADS, rows)


def measure(report: Report, files: Sequence[Path], weights: Path, folder: Path, runs: int) -> None:
    on_each_path(report, files, runs)
    names = ", ".join(path.name for path in files)
    lzhuff_on_each_path(report, names, files, runs)
    lzhuff_on_extremes(report, folder, runs)
    cpu = paths_of_cpu()[0]
    held = cpu == "avx512"

    static = {f"huffman:mode=static,arity={k}": goal * held for k, goal in ARITY_GOALS.items()}
    results = time_codecs(["huff0", *static], files, cpu, runs)
    rows = [row(f"`{c}`", results[c], results["huff0"], (0, 0, goal)) for c, goal in static.items()]
    small = [folder / f"small{number}" for number in range(len(files))]
    for path, file in zip(small, files):
        content = file.read_bytes()
        path.write_bytes(content[len(content) // 2 :][:SMALL])
    pair = time_codecs(["huffman", "huff0"], small, cpu, runs)
    rows.append(row("`huffman` on 4 KiB of each", pair["huffman"], pair["huff0"], (0, 1, 1)))
    report.table("Other codes and small inputs, against Huff0", HEADS, rows)

    planes = "huffman:stride=auto"
    results = time_codecs([planes, "huffman", "lz4", "zstd"], [weights], cpu, runs)
    goals = {planes: (0, 3 * held, 3 * held)}
    rows = [row(f"`{c}`", results[c], results["zstd"], goals.get(c, (0, 0, 0))) for c in results]
    report.table("64 MB of bfloat16 weights, against zstd", HEADS, rows)
