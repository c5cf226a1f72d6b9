"""What snapshots and references cost, and what they save."""
import os
import random
import shutil
import statistics
import tempfile
from pathlib import Path
from typing import Sequence

import rivals
from archiver import Duel, extraction, hold, seconds
from inputs import unpack
from race import Runner, Track, output_of, race, rehearse, size_of, time_once
from report import Report, against
from rivals import MB

PARTS = ("rivals", "builds", "year", "dedup", "moved", "memory")


def plain_create(track: Track) -> Runner:
    command = f"harc create -q -j {track.threads} plain.harc {track.tree}"
    return Runner(command, "harc test plain.harc", "rm -f plain.harc", "plain.harc")


def harc_add(track: Track) -> Runner:
    """Each round starts from the archive as it is now, which `add` only makes longer."""
    size = size_of(track.folder / "a.harc")
    undo = f"truncate -s {size} a.harc" if size else "rm -f a.harc"
    command = f"harc add -q -j {track.threads} a.harc {track.tree}"
    return Runner(command, "harc test --compare . a.harc", undo, "a.harc")


def against_plain(track: Track, job: str, extract_goal: float, list_goal: float) -> list[Duel]:
    """The last snapshot of a.harc, against plain.harc."""
    entries = int(output_of(f"find {track.tree} | wc -l", track.folder))
    count = f"(($(wc -l <stdout) >= {entries}))"
    extract = f"harc extract -q -j {track.threads} -C out"
    extracts = [extraction(track, f"{extract} {name}") for name in ("a.harc", "plain.harc")]
    lists = [Runner(f"harc list {name}", count) for name in ("a.harc", "plain.harc")]
    peer = "a plain archive"
    return [
        Duel(f"extract {job}", peer, extracts[0], extracts[1], extract_goal),
        Duel(f"list {job}", peer, lists[0], lists[1], list_goal, quick=True),
    ]


def on_builds(report: Report, track: Track, builds: list[Path]) -> None:
    """A snapshot of each build, and then one more of the last."""
    folder = track.folder
    rows = []
    for number, build in enumerate([*builds, None], 1):
        if build:
            unpack(build, folder / "tree")
        size_goal, time_goal = (0.0, 0.0) if number == 1 else (6, 1.2) if build else (0.064, 0.25)
        before = size_of(folder / "a.harc")
        add, create = harc_add(track), plain_create(track)
        race([add, create], folder, track.rounds)
        row = [f"Build {number}" if build else "Unchanged"]
        row += [against((add.size - before) / MB, size_goal, digits=3), seconds(add.median)]
        row.append(against(add.median / create.median, time_goal))
        rows.append(row)
    heads = ["Snapshot", "MB added", "Time", "Against `create`"]
    report.table(f"Snapshots of {len(builds)} builds, on tmpfs", heads, rows)
    hold(report, "Reading the last of them", against_plain(track, "it", 1.4, 0), track)


def edit_for_a_day(files: list[Path], chance: random.Random, day: int) -> None:
    """A line is put into one file in 200."""
    for file in chance.sample(files, max(1, len(files) // 200)):
        content = file.read_bytes()
        at = content.rfind(b"\n", 0, chance.randrange(len(content) + 1)) + 1
        file.write_bytes(content[:at] + b"/* Day %d. */\n" % day + content[at:])


def on_a_year(report: Report, track: Track, days: int = 365) -> None:
    """It changes the tree."""
    folder = track.folder
    chance = random.Random(1)
    paths = sorted((folder / track.tree).rglob("*"))
    files = [path for path in paths if path.is_file() and not path.is_symlink()]
    add = f"harc add -q -j {track.threads} a.harc {track.tree}"
    time_once(add, folder)
    first = size_of(folder / "a.harc")
    times = []
    for day in range(1, days):
        edit_for_a_day(files, chance, day)
        times.append(time_once(add, folder))
    growth = (size_of(folder / "a.harc") - first) / MB
    rehearse(plain_create(track), folder)
    title = f"After {days} snapshots that each edit 0.5% of the files"
    hold(report, title, against_plain(track, "the last", 2, 2), track)
    report.text(
        f"The first took {first / MB:.1f} MB, and the others {growth:.1f} MB in all. The last ten "
        f"took {seconds(statistics.median(times[-10:]))} each."
    )


def side_by_side(report: Report, track: Track, builds: list[Path]) -> None:
    folder = track.folder
    (folder / "all").mkdir()
    for number, build in enumerate(builds):
        unpack(build, folder / "all" / str(number))
    command = f"harc create -q -j {track.threads} --dedup a.harc all"
    harc = Runner(command, "harc test --compare . a.harc", "rm -f a.harc", "a.harc")
    command = f"zpaq add peer.zpaq all -threads {track.threads}"
    zpaq = Runner(command, "zpaq list peer.zpaq -summary 1", "rm -f peer.zpaq", "peer.zpaq")
    duel = Duel("create --dedup", "zpaq add", harc, zpaq, 0.2, 1.05)
    hold(report, f"The {len(builds)} builds side by side", [duel], track)
    shutil.rmtree(folder / "all")


def write_noise(path: Path, mebibytes: int) -> None:
    with path.open("wb") as file:
        for _ in range(mebibytes):
            file.write(os.urandom(1 << 20))


def on_moved_noise(report: Report, track: Track) -> None:
    folder = track.folder
    chance = random.Random(1)
    (folder / "tree").mkdir()
    write_noise(folder / "tree/first", 256)
    tools = rivals.backup_tools(track.threads)
    sizes = {}
    for tool in tools:
        output_of(tool.start, folder)
        time_once(tool.add.format(number=1), folder)
        sizes[tool.name] = size_of(folder / tool.store)
    noise = bytearray(b"!" + (folder / "tree/first").read_bytes())
    for _ in range(10):
        at = chance.randrange(len(noise))
        noise[at : at + chance.randrange(20)] = chance.randbytes(chance.randrange(1, 20))
    (folder / "tree/second").write_bytes(noise)
    rows = []
    for tool in tools:
        growth, taken = rivals.next_snapshot(tool, 2, folder)
        goal = 1 if tool.store == "a.harc" else 0
        percent = against(100 * growth / sizes[tool.name], goal, digits=3)
        rows.append([tool.name, percent, seconds(taken)])
    output_of("harc test --compare . a.harc; rm -r tree", folder)
    rivals.remove_stores(tools, folder)
    title = "256 MiB of noise again under another name, with a byte in front and ten small edits"
    report.table(title, ["Tool", "Growth, %", "Time"], rows)


def peak_of_add(track: Track) -> float:
    """Adds a snapshot, and returns the MiB that this took."""
    add = harc_add(track)
    rehearse(add, track.folder)
    return add.peak_kib / 1024


def on_a_million_files(track: Track) -> list[list[str]]:
    tree = track.folder / track.tree
    for high in range(1000):
        (tree / f"folder-{high}").mkdir(parents=True)
        for low in range(1000):
            # Each file with content takes a page of the tmpfs.
            content = b"%d of %d\n" % (low, high) if low % 4 == 0 else b""
            (tree / f"folder-{high}/file-{low}.txt").write_bytes(content)
    rows = [["A million files", against(peak_of_add(track), 512, digits=0)]]
    rows.append(["The same again", against(peak_of_add(track), 512, digits=0)])
    output_of(f"find {track.tree} -type f -exec touch {{}} +", track.folder)
    rows.append(["Again, with new times", against(peak_of_add(track), 512, digits=0)])
    output_of(f"rm -rf {track.tree} a.harc", track.folder)
    return rows


def peak_beside(track: Track, archive: Path) -> float:
    """The MiB that adding new noise takes. The caches make one run differ from the next by several."""
    peaks = []
    for _ in range(5):
        write_noise(track.folder / "small", 64)
        add = Runner(f"harc add -q -j {track.threads} {archive} small", ":")
        rehearse(add, track.folder)
        peaks.append(add.peak_kib / 1024)
    (track.folder / "small").unlink()
    return statistics.median(peaks)


def on_stored_bytes(track: Track, more: int = 16) -> list[str]:
    """Compares an archive of 1 GiB of noise with one of `more` GiB more, which needs a disk."""
    peaks = []
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as disk:
        archive = Path(disk) / "a.harc"
        for size in (1, more):
            noise = f"head -c {size}G /dev/zero | openssl enc -aes-128-ctr -K {size:032x} -iv 0"
            output_of(f"{noise} | harc add -q --stdin-name noise-{size} {archive}")
            peaks.append(peak_beside(track, archive))
    return ["More for each GiB stored", against((peaks[1] - peaks[0]) / more, 1)]


def measure(report: Report, track: Track, builds: list[Path], parts: Sequence[str]) -> None:
    """The track's folder is empty, and its tree is named "tree"."""
    if "rivals" in parts:
        rivals.measure(report, track, builds)
    if "builds" in parts:
        on_builds(report, track, builds)
    if "year" in parts:
        unpack(builds[-1], track.folder / "tree")
        on_a_year(report, track)
    shutil.rmtree(track.folder / "tree", ignore_errors=True)
    if "dedup" in parts:
        side_by_side(report, track, builds)
    if "moved" in parts:
        on_moved_noise(report, track)
    if "memory" in parts:
        rows = [*on_a_million_files(track), on_stored_bytes(track)]
        report.table("The memory of `add`", ["Job", "MiB"], rows)
