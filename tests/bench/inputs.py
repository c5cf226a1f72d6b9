"""Finds or makes what the benchmark runs on."""
import array
import random
import shutil
import subprocess
from pathlib import Path
from typing import Optional

from race import output_of

PACKAGE = "linux-source-6.1"
WEIGHTS_SIZE = 64_000_000
PART_SIZE = 8 << 20


def linux_tarball(cache: Path) -> Path:
    """The installed one, or else one from the package, which is fetched but not installed."""
    for root in (Path("/"), cache):
        if found := sorted(root.glob("usr/src/linux-source-*.tar.*")):
            return found[0]
    names = sorted(output_of("apt-cache pkgnames linux-source-").split())
    if not names:
        raise SystemExit("bench: no package has the Linux source: name a folder with --tree")
    name = PACKAGE if PACKAGE in names else names[-1]
    output_of(f"apt-get download {name} && dpkg-deb -x {name}_*.deb . && rm {name}_*.deb", cache)
    return min(cache.glob("usr/src/linux-source-*.tar.*"))


def linux_builds(cache: Path) -> list[Path]:
    """The tarballs of the last four builds of the package that apt offers, the oldest first."""
    lines = output_of(f"apt-cache madison {PACKAGE}").splitlines()
    versions = list(dict.fromkeys(line.split("|")[1].strip() for line in lines))[:4]
    if len(versions) < 2:
        raise SystemExit(f"bench: apt offers no two builds of {PACKAGE}: name some with --build")
    for version in versions:
        if not (cache / version).exists():
            fetch = f"apt-get download {PACKAGE}={version}"
            output_of(f"{fetch}; dpkg-deb -x {PACKAGE}_*.deb {version}; rm {PACKAGE}_*.deb", cache)
    return [min((cache / version).glob("usr/src/*source*.tar.*")) for version in versions[::-1]]


def unpack(build: Path, top: Path) -> None:
    """A tarball's or a folder's contents become `top`."""
    shutil.rmtree(top, ignore_errors=True)
    top.mkdir()
    if build.is_dir():
        subprocess.run(["cp", "-a", f"{build}/.", top], check=True)
    else:
        subprocess.run(["tar", "-xf", build, "--strip-components", "1", "-C", top], check=True)


def tree(given: Optional[Path], folder: Path, cache: Path) -> str:
    """Puts the tree in the folder, and returns its name there."""
    if given:
        subprocess.run(["cp", "-a", given, folder / "tree"], check=True)
        return "tree"
    subprocess.run(["tar", "-xf", linux_tarball(cache), "-C", folder], check=True)
    return next(folder.iterdir()).name


def parts_of_tree(top: Path, folder: Path) -> list[Path]:
    """Four stretches of the tree's files, back to back."""
    files = sorted(path for path in top.rglob("*") if path.is_file())
    parts = [folder / f"part{number}" for number in range(4)]
    for number, part in enumerate(parts):
        content = bytearray()
        for path in files[len(files) * number // len(parts) :]:
            content += path.read_bytes()
            if len(content) >= PART_SIZE:
                break
        part.write_bytes(content[:PART_SIZE])
    return parts


def weights(given: Optional[Path], folder: Path) -> Path:
    """bfloat16 values, drawn at random so that the file has no repeats."""
    chance = random.Random(1)
    if given:
        content = given.read_bytes()
        values = array.array("H", content[: len(content) // 2 * 2])
    else:
        floats = array.array("f", (chance.gauss(0, 0.02) for _ in range(1 << 18)))
        values = array.array("H", [bits >> 16 for bits in array.array("I", floats.tobytes())])
    path = folder / "weights"
    with path.open("wb") as file:
        for _ in range(32):
            array.array("H", chance.choices(values, k=WEIGHTS_SIZE // 64)).tofile(file)
    return path
