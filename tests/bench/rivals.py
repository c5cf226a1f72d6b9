"""harc beside tar with zstd, 7-Zip, zpaq, borg and restic, each doing the same jobs."""
from dataclasses import dataclass, replace
from pathlib import Path

from archiver import middle_file, seconds
from inputs import unpack
from race import Runner, Track, output_of, race, size_of, time_once
from report import Report, against

MB = 10**6
BEST = "`harc create --best`"
SEVEN_ZIP = "7-Zip"
HEADS = ["Tool", "Create", "Size, MB", "Memory, MiB", "Extract", "List", "One file"]
HEADS += ["A later build adds, MB", "No change adds"]


@dataclass
class Tool:
    """Its commands work on the folder "tree". {number} is a snapshot's, and {member} is a path."""

    name: str
    store: str
    add: str
    extract: str  # The last snapshot, into out/tree.
    listing: str
    one_file: str
    start: str = ":"
    one_file_at: str = "stdout"
    keeps_symlinks: bool = True


def harc(threads: int, name: str, command: str, store: str) -> Tool:
    return Tool(
        name,
        store,
        add=f"harc {command} -q -j {threads} {store} tree",
        extract=f"harc extract -q -j {threads} -C out {store}",
        listing=f"harc list {store}",
        one_file=f"harc extract -O {store} {{member}}",
    )


def archivers(threads: int) -> list[Tool]:
    """The tools that write each archive anew."""
    tar = Tool(
        f"`tar | zstd -3 -T{threads}`",
        "a.zst",
        add=f"tar c tree | zstd -3 -T{threads} -qo a.zst",
        extract="zstd -dc a.zst | tar x -C out",
        listing="zstd -dc a.zst | tar t",
        one_file="zstd -dc a.zst | tar xO {member}",
    )
    # -snl stores a symlink as one, and -snld20 lets one that climbs with ".." be extracted.
    seven_zip = Tool(
        SEVEN_ZIP,
        "a.7z",
        add=f"7zz a -mmt{threads} -snl a.7z tree",
        extract=f"7zz x -mmt{threads} -snld20 -oout a.7z",
        listing="7zz l a.7z",
        one_file="7zz e -so a.7z {member}",
    )
    plain = harc(threads, "`harc create`", "create", "plain.harc")
    best = harc(threads, BEST, "create --best", "best.harc")
    return [plain, tar, best, seven_zip]


def backup_tools(threads: int) -> list[Tool]:
    """The tools that keep snapshots. restic always encrypts, and the others are run without."""
    zpaq = Tool(
        "zpaq",
        "a.zpaq",
        add=f"zpaq add a.zpaq tree -threads {threads}",
        extract=f"zpaq extract a.zpaq -to out -threads {threads}",
        listing="zpaq list a.zpaq",
        one_file="zpaq extract a.zpaq {member} -to out/one",
        one_file_at="out/one",
        keeps_symlinks=False,
    )
    settings = "BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes BORG_BASE_DIR="
    command = f"env {settings}borg/home borg"
    borg = Tool(
        "borg, with zstd",
        "borg/repo",
        start=f"rm -rf borg; mkdir borg; {command} init -e none borg/repo",
        add=f"{command} create -C zstd,3 borg/repo::{{number}} tree",
        extract=f"env -C out {settings}../borg/home borg extract ../borg/repo::{{number}}",
        listing=f"{command} list --short borg/repo::{{number}}",
        one_file=f"{command} extract --stdout borg/repo::{{number}} {{member}}",
    )
    command = f"env RESTIC_PASSWORD=bench GOMAXPROCS={threads} restic -r restic/repo"
    command += " --cache-dir restic/cache"
    restic = Tool(
        "restic",
        "restic/repo",
        start=f"rm -rf restic; mkdir restic; {command} init",
        add=f"{command} -q backup tree",
        extract=f"{command} -q restore latest --target out",
        listing=f"{command} ls latest",
        one_file=f"{command} dump latest /{{member}}",
    )
    return [harc(threads, "`harc add`", "add", "a.harc"), zpaq, borg, restic]


def remove_stores(tools: list[Tool], folder: Path) -> None:
    output_of("rm -rf out " + " ".join(Path(tool.store).parts[0] for tool in tools), folder)


def first_snapshot(tool: Tool, track: Track, member: str) -> list[Runner]:
    """Times creating, extracting, listing, and extracting one file."""
    folder = track.folder
    files = int(output_of("find tree -type f | wc -l", folder))
    same = "diff -rq --no-dereference tree out/tree"
    if not tool.keeps_symlinks:
        sums = "find tree -type f -exec cksum {} + | sort"
        same = f"cmp <({sums}) <(cd out; {sums})"
    empty = "rm -rf out; mkdir out"
    jobs = [
        Runner(tool.add, ":", f"rm -rf {tool.store}; {tool.start}", tool.store),
        Runner(tool.extract, same, empty),
        Runner(tool.listing, f"(($(wc -l <stdout) >= {files}))"),
        Runner(tool.one_file, f"cmp {tool.one_file_at} {member}", empty),
    ]
    jobs = [replace(job, command=job.command.format(number=1, member=member)) for job in jobs]
    for job in jobs:
        race([job], folder, track.rounds, slow_seconds=8)
    return jobs


def cells_of(jobs: list[Runner]) -> list[str]:
    create, *reads = jobs
    cells = [seconds(create.median), f"{create.size / MB:.0f}", f"{create.peak_kib / 1024:.0f}"]
    return cells + [seconds(job.median) for job in reads]


def next_snapshot(tool: Tool, number: int, folder: Path) -> tuple[int, float]:
    """The bytes that it adds, and its seconds."""
    before = size_of(folder / tool.store)
    taken = time_once(tool.add.format(number=number), folder)
    return size_of(folder / tool.store) - before, taken


def measure(report: Report, track: Track, builds: list[Path]) -> None:
    folder = track.folder
    plain, backups = archivers(track.threads), backup_tools(track.threads)
    unpack(builds[0], folder / "tree")
    member = middle_file(track)
    jobs = {tool.name: first_snapshot(tool, track, member) for tool in plain + backups}
    cells = {name: cells_of(timed) for name, timed in jobs.items()}
    growths: dict[str, list[int]] = {tool.name: [] for tool in backups}
    for number, build in enumerate(builds[1:], 2):
        unpack(build, folder / "tree")
        for tool in backups:
            growth, _ = next_snapshot(tool, number, folder)
            growths[tool.name].append(growth)
    for tool in plain:
        cells[tool.name] += ["all again", "all again"]
    for tool in backups:
        growth, taken = next_snapshot(tool, len(builds) + 1, folder)
        later = ", ".join(f"{size / MB:.1f}" for size in growths[tool.name])
        cells[tool.name] += [later, f"{growth / 1000:.0f} kB in {seconds(taken)}"]
    rows = [[name, *row] for name, row in cells.items()]
    report.table("Six tools on the tree, on tmpfs", HEADS, rows)
    best, seven_zip = jobs[BEST][0], jobs[SEVEN_ZIP][0]
    report.text(
        f"`--best` over 7-Zip: size {against(best.size / seven_zip.size, 1.03, digits=3)}, "
        f"time {against(best.median / seven_zip.median, 1)}."
    )
    remove_stores(plain + backups, folder)
