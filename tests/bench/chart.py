"""Times the codecs from the fastest to the smallest, and draws ratio against speed, as SVG."""
import math
from pathlib import Path
from typing import Sequence

from coders import HEADS, Result, paths_of_cpu, row, time_codecs
from report import Report

FAST = ["huffman", "lz4", *(f"{name}:level={n}" for name in ("lzhuff", "zstd") for n in (1, 3, 9))]
OPTIMAL, PEER = "lzhuff:level=12", "zstd:level=19"
SLOWEST = ["xz", "mix"]
# Of OPTIMAL against PEER, by path: the size, and the speeds of encoding and decoding.
GOALS = {"avx512": (1.02, 2, 2.3), "avx2": (1.02, 2, 1.9)}

WIDTH, HEIGHT = 440, 400
LEFT, RIGHT, TOP, BOTTOM = 50, 20, 40, 50
OWN_COLOURS = {"huffman": "#c0392b", "lzhuff": "#d35400", "mix": "#8e44ad"}


def label(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {more}>{text}</text>'


def rule(x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<path d="M{x1:.0f} {y1:.0f}L{x2:.0f} {y2:.0f}" stroke="#ddd"/>'


def panel(title: str, points: dict[str, tuple[float, float]]) -> list[str]:
    """Each point is a speed and a ratio. Speeds are on a logarithmic scale."""
    low = math.log10(min(speed for speed, _ in points.values())) - 0.6
    high = math.log10(max(speed for speed, _ in points.values())) + 0.6
    top = max(2, math.ceil(max(ratio for _, ratio in points.values()) + 0.2))

    def x(speed: float) -> float:
        return LEFT + (math.log10(speed) - low) / (high - low) * (WIDTH - LEFT - RIGHT)

    def y(ratio: float) -> float:
        return HEIGHT - BOTTOM - (ratio - 1) / (top - 1) * (HEIGHT - TOP - BOTTOM)

    parts = [label(WIDTH / 2, 22, title, more='font-weight="bold"')]
    for ratio in range(1, top + 1, math.ceil(top / 8)):
        parts += [rule(LEFT, y(ratio), WIDTH - RIGHT, y(ratio))]
        parts += [label(LEFT - 8, y(ratio) + 4, str(ratio), "end")]
    for tick in (10**power for power in range(6)):
        if low <= math.log10(tick) <= high:
            parts += [rule(x(tick), TOP, x(tick), y(1)), label(x(tick), y(1) + 16, f"{tick:,}")]
    parts.append(label(WIDTH / 2, HEIGHT - 12, "MB/s, one thread"))
    parts.append(label(-HEIGHT / 2, 16, "input size / coded size", more='transform="rotate(-90)"'))
    for name, (speed, share) in points.items():
        codec = name.partition(":")[0]
        colour = OWN_COLOURS.get(codec, "#34495e")
        parts.append(f'<circle cx="{x(speed):.0f}" cy="{y(share):.0f}" r="4" fill="{colour}"/>')
        short = name.replace(":level=", " ")
        # harc's codecs lie close to the right of their peers, so the labels face apart.
        gap, anchor = (7, "start") if codec in OWN_COLOURS else (-7, "end")
        parts.append(label(x(speed) + gap, y(share) + 4, short, anchor, f'fill="{colour}"'))
    return parts


def draw(results: dict[str, Result], path: Path) -> None:
    encode = {name: (result.encode, 1 / result.size) for name, result in results.items()}
    decode = {name: (result.decode, 1 / result.size) for name, result in results.items()}
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{2 * WIDTH}" height="{HEIGHT}"'
        ' font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        *panel("Encoding", encode),
        f'<g transform="translate({WIDTH})">',
        *panel("Decoding", decode),
        "</g></svg>",
    ]
    path.write_text("\n".join(lines) + "\n")


def measure(report: Report, files: Sequence[Path], rounds: int, path: Path) -> None:
    cpu = paths_of_cpu()[0]
    results = time_codecs(FAST, files, cpu, 1, 2 * rounds)
    results |= time_codecs([OPTIMAL, PEER], files, cpu, 1, rounds)
    results |= time_codecs(SLOWEST, files, cpu, 1, 1)
    goals = {OPTIMAL: GOALS.get(cpu, (1.02, 0, 0))}
    rows = [row(f"`{c}`", results[c], results[PEER], goals.get(c, (0, 0, 0))) for c in results]
    report.table(f"The chart's codecs on {len(files)} files, {cpu}, against `{PEER}`", HEADS, rows)
    draw(results, path)
