"""harc as an archiver, against tar, zstd, lz4 and squashfs."""
import shlex
import statistics
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional

from coders import paths_of_cpu
from race import Runner, Track, cpu_seconds_side_by_side, output_of, race
from report import Report, against

HEADS = ["Job", "Peer", "Peer's time", "harc's time", "Time ratio", "Size ratio", "MiB, harc : peer"]
QUICK_ROUNDS = 41
# Against tar with zstd.
SIZE_GOAL = 0.97
CREATE_GOAL, EXTRACT_GOAL = (0.42, 0.33) if "avx512" in paths_of_cpu() else (0.47, 0.37)
MEMORY_GOAL_MIB = 96


@dataclass
class Duel:
    job: str
    peer_name: str
    harc: Runner
    peer: Runner
    time_goal: float = 0
    size_goal: float = 0
    quick: bool = False
    memory_goal: float = 0


def seconds(value: float) -> str:
    return f"{value:.2f} s" if value >= 0.2 else f"{value * 1000:.1f} ms"


def hold(report: Report, title: str, duels: list[Duel], track: Track) -> None:
    rows = []
    for duel in duels:
        harc, peer = duel.harc, duel.peer
        race([harc, peer], track.folder, QUICK_ROUNDS if duel.quick else track.rounds)
        memory = against(harc.peak_kib / 1024, duel.memory_goal, digits=0)
        rows.append(
            [duel.job, f"`{duel.peer_name}`", seconds(peer.median), seconds(harc.median)]
            + [against(harc.median / peer.median, duel.time_goal)]
            + [against(harc.size / peer.size, duel.size_goal, digits=3) if peer.size else ""]
            + [f"{memory} : {peer.peak_kib / 1024:.0f}"]
        )
    report.table(title, HEADS, rows)
    output_of("rm -rf out ./*.harc peer.*", track.folder)


def harc_create(track: Track, codec: str = "auto") -> Runner:
    name = f"{codec}.harc"
    command = f"harc create -q -j {track.threads} -c {codec} {name} {track.tree}"
    return Runner(command, f"harc test --compare . {name}", f"rm -f {name}", name)


def extraction(track: Track, command: str, out: str = "out") -> Runner:
    check = f"diff -r --no-dereference {track.tree} {out}/{track.tree}"
    return Runner(command, check, f"rm -rf {out}; mkdir {out}")


def harc_extract(track: Track) -> Runner:
    return extraction(track, f"harc extract -q -j {track.threads} -C out auto.harc")


def tar_create(track: Track, compressor: str, name: str) -> Runner:
    command = f"tar c {track.tree} | {compressor} {name}"
    return Runner(command, f"{compressor.split()[0]} -dc {name} | tar d", f"rm -f {name}", name)


def both_ways(track: Track) -> list[Duel]:
    zstd = f"zstd -3 -T{track.threads}"
    pack = tar_create(track, f"{zstd} -qo", "peer.zst")
    unpack = extraction(track, "zstd -dc peer.zst | tar x -C out")
    return [
        Duel("create", f"tar | {zstd}", harc_create(track), pack),
        Duel("extract", "zstd -d | tar x", harc_extract(track), unpack),
    ]


def against_own(track: Track, codec: str, time_goal: float, size_goal: float) -> Duel:
    pair = harc_create(track), harc_create(track, codec)
    return Duel("create", f"harc create -c {codec}", *pair, time_goal, size_goal)


def middle_file(track: Track) -> str:
    files = output_of(f"find {track.tree} -type f | LC_ALL=C sort", track.folder).splitlines()
    files = [name for name in files if len(name.split()) == 1]
    return files[len(files) // 2]


def lookups(track: Track) -> list[Duel]:
    member = middle_file(track)
    options = "-comp zstd -Xcompression-level 3 -keep-as-directory -quiet -no-progress"
    output_of(f"mksquashfs {track.tree} peer.sqfs {options}", track.folder)
    entries = int(output_of(f"find {track.tree} | wc -l", track.folder))
    count = f"(($(wc -l <stdout) >= {entries}))"
    same = f"cmp stdout '{member}'"
    harc_list = Runner("harc list auto.harc", count)
    harc_cat = Runner(f"harc extract -O auto.harc {member}", same)
    peer_cat = Runner(f"unsquashfs -cat peer.sqfs {member}", same)
    peer_list = Runner("unsquashfs -l peer.sqfs", count)
    return [
        Duel("list", "unsquashfs -l", harc_list, peer_list, 1, quick=True),
        Duel("one file to stdout", "unsquashfs -cat", harc_cat, peer_cat, 1, quick=True),
    ]


def main_job(report: Report, track: Track) -> None:
    create, extract = both_ways(track)
    portable = against_own(track, "zstd", 1.1, 0)
    portable.job = "create, with `HARC_CPU=portable`"
    portable.harc.command = f"env HARC_CPU=portable {portable.harc.command}"
    duels = [
        replace(create, time_goal=CREATE_GOAL, size_goal=SIZE_GOAL, memory_goal=MEMORY_GOAL_MIB),
        replace(extract, time_goal=EXTRACT_GOAL, memory_goal=MEMORY_GOAL_MIB),
        portable,
    ]
    hold(report, f"The tree ({track.tree}), on tmpfs, with no flags", duels, track)


def on_tree(report: Report, track: Track) -> None:
    for runner in harc_create(track), both_ways(track)[0].peer:
        output_of(runner.command, track.folder)
    lz4 = tar_create(track, "lz4 -q -", "peer.lz4")
    tar = Runner(f"tar cf peer.tar {track.tree}", "tar df peer.tar", "rm -f peer.tar", "peer.tar")
    foreign = extraction(track, f"harc extract -q -j {track.threads} -C out peer.zst")
    bsdtar = extraction(track, "bsdtar xf peer.zst -C out")
    duels = [
        Duel("create -c lz4", "tar | lz4", harc_create(track, "lz4"), lz4, 0.4),
        Duel("create -c huffman", "tar cf", harc_create(track, "huffman"), tar, 1),
        *lookups(track),
        against_own(track, "zstd", 1, 1),
        Duel("extract the `.tar.zst`", "bsdtar x", foreign, bsdtar, 1),
    ]
    hold(report, "Other jobs on the tree, on tmpfs", duels, track)


def on_tree_fast(report: Report, track: Track) -> None:
    create, extract = both_ways(track)
    command = f"harc create -q -j {track.threads} --fast fast.harc {track.tree}"
    pack = Runner(command, "harc test --compare . fast.harc", "rm -f fast.harc", "fast.harc")
    unpack = extraction(track, f"harc extract -q -j {track.threads} -C out fast.harc")
    duels = [
        Duel("create --fast", create.peer_name, pack, create.peer, 0.45, 1.15),
        Duel("extract it", extract.peer_name, unpack, extract.peer, 0.33),
    ]
    hold(report, "`--fast` on the tree, on tmpfs", duels, track)


def on_mixed_folder(report: Report, track: Track) -> None:
    goals = {"zstd": 1, "lz4": 0, "huffman": 0, "store": 0}
    duels = [replace(against_own(track, c, goal, 1), quick=True) for c, goal in goals.items()]
    hold(report, "A mixed folder, on tmpfs: `auto` against each codec", duels, track)


def on_large_file(report: Report, track: Track) -> None:
    output_of(f"tar cf large {track.tree}", track.folder)
    large = replace(track, tree="large")
    hold(report, "One large file (the tree as a tar), on tmpfs", both_ways(large), large)
    (track.folder / "large").unlink()


def in_ranges(report: Report, track: Track) -> None:
    """The member is the tree as a tar, again and again until it has 4 GiB."""
    member = f"{{ while tar c {track.tree} 2>/dev/null; do :; done; }} | head -c 4G"
    output_of(f"{member} | harc create -q --stdin-name large a.harc", track.folder)
    commands = ["read_ranges a.harc large", "harc extract -q -O -j 1 a.harc large"]
    if len({output_of(f"{command} | cksum", track.folder) for command in commands}) != 1:
        raise SystemExit("bench: harc_read_range gave other bytes")
    ranges, whole = (Runner(f"{command} | wc -c", "(($(<stdout) == 1 << 32))") for command in commands)
    duel = Duel("`harc_read_range`, 64 KiB at a time", "harc extract -O -j 1", ranges, whole, 2)
    hold(report, "A member of 4 GiB, on tmpfs", [duel], track)


def against_release(track: Track, program: Path) -> list[Duel]:
    """Each program extracts an archive of its own."""
    name = output_of(f"{program} --version").splitlines()[0]
    command = f"{program} create -q -j {track.threads} peer.harc {track.tree}"
    create = Runner(command, "harc test --compare . peer.harc", "rm -f peer.harc")
    command = f"{program} extract -q -j {track.threads} -C peer.out peer.harc"
    extract = extraction(track, command, "peer.out")
    return [
        Duel("create", name, harc_create(track), create, 1.1, quick=True),
        Duel("extract", name, harc_extract(track), extract, 1.1, quick=True),
    ]


def cpu_against_release(report: Report, track: Track, program: Path) -> None:
    rows = []
    for duel in against_release(track, program):
        pair = [duel.harc, duel.peer]
        rounds = [cpu_seconds_side_by_side(pair, track.folder) for _ in range(track.rounds)]
        ratios = [own / peer for own, peer in rounds]
        figures = (statistics.median(ratios), min(ratios), max(ratios))
        rows.append([duel.job, f"`{duel.peer_name}`", *(f"{figure:.3f}" for figure in figures)])
    heads = ["Job", "Peer", "CPU time ratio", "Lowest", "Highest"]
    report.table("The tree against an earlier release, side by side", heads, rows)
    output_of("rm -rf out ./*.harc peer.*", track.folder)


def on_small_files(report: Report, track: Track, release: Optional[Path]) -> None:
    output_of("mkdir few; for n in 1 2 3; do seq ${n}00 >few/$n; done", track.folder)
    few = replace(track, tree="few")
    tar = Runner("tar cf peer.tar few", "tar df peer.tar", "rm -f peer.tar")
    untar = extraction(few, "tar xf peer.tar -C out")
    duels = [
        Duel("create", "tar cf", harc_create(few), tar, quick=True),
        Duel("extract", "tar xf", harc_extract(few), untar, quick=True),
    ]
    if release:
        duels += against_release(few, release)
    hold(report, "Three small files, on tmpfs", duels, few)


def on_disk(report: Report, track: Track) -> None:
    system = output_of("findmnt -no FSTYPE -T .", track.folder).split()[-1]
    evict = shlex.join([sys.executable, str(Path(__file__).resolve().with_name("evict.py"))])
    states = {"warm": "sync -f .", "cold": f"sync -f .; {evict}"}
    duels = []
    for state, prepare in states.items():
        for duel in both_ways(track):
            duel.job += f", {state} cache"
            duel.harc.before += f"; {prepare}"
            duel.peer.before += f"; {prepare}"
            duels.append(duel)
    hold(report, f"The tree, on a disk ({system})", duels, track)
