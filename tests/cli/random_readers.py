"""Eight threads read a tree and its copy at random offsets, and fail if the two differ.

    random_readers.py ORIGINAL COPY READS-EACH
"""
import os
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

original, copy, reads = Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3])
files = sorted(path for path in original.rglob("*") if path.is_file() and not path.is_symlink())
sizes = [path.stat().st_size + 1000 for path in files]


def read(path, size, offset):
    with path.open("rb") as file:
        # Drops what the kernel has cached, so that harc is asked.
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return os.pread(file.fileno(), size, offset)


def run(seed):
    chance = random.Random(seed)
    for path, end in chance.choices(list(zip(files, sizes)), sizes, k=reads):
        size, offset = chance.choice((1, 4097, 300_000)), chance.randrange(end)
        if read(path, size, offset) != read(copy / path.relative_to(original), size, offset):
            sys.exit(f"{path} differs in the {size} bytes at {offset}")


with ThreadPoolExecutor(8) as pool:
    list(pool.map(run, range(8)))
