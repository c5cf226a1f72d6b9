"""Weights that drift as in a training run, and the files that hold them."""

import array
import io
import random
import struct
import zipfile
from pathlib import Path
from typing import Iterator

Weights = list[float]


def run(seed: object, count: int) -> Iterator[Weights]:
    chance = random.Random(str(seed))
    weights = [chance.gauss(0, 0.02) for _ in range(count)]
    while True:
        yield weights
        weights = [weight + (chance.random() - 0.5) / 1500 for weight in weights]


def f32(weights: Weights) -> bytes:
    return array.array("f", weights).tobytes()


def bf16(weights: Weights) -> bytes:
    return array.array("H", f32(weights))[1::2].tobytes()


def f16(weights: Weights) -> bytes:
    return struct.pack(f"<{len(weights)}e", *weights)


def zipped(weights: Weights, folder: str) -> bytes:
    """A member of each type, each after a header whose length follows the folder's name."""
    out = io.BytesIO()
    third = len(weights) // 3
    with zipfile.ZipFile(out, "w") as archive:
        for number, layout in enumerate((bf16, f32, f16)):
            member = zipfile.ZipInfo(f"{folder}/data/{number}")
            archive.writestr(member, layout(weights[number * third :][:third]))
    return out.getvalue()


def save(pattern: str, layout: str, steps: int, count: int, seed: int = 0) -> None:
    """Writes a file for each step from 1, after a header whose length changes."""
    layouts = {"bf16": bf16, "f16": f16, "f32": f32}
    for step, weights in zip(range(1, steps + 1), run(seed, count)):
        path = Path(pattern.format(step))
        path.parent.mkdir(parents=True, exist_ok=True)
        if layout == "zip":
            path.write_bytes(zipped(weights, "m" * step))
        else:
            path.write_bytes(b"{" + b" " * (step * 37 % 101) + layouts[layout](weights))
