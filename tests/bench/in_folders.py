"""What an archive that is a folder writes and wastes, and how fast it is in S3 against restic."""
import contextlib
import os
import random
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Iterator, Sequence

from archiver import Duel, extraction, hold
from inputs import unpack
from race import Runner, Track, output_of, rehearse, size_of, time_once
from report import Report, against
from rivals import MB
from snapshots import edit_for_a_day, plain_create, write_noise

PARTS = ("folder", "folder-year", "folder-large", "s3")
SEAWEED = Path(__file__).resolve().parent.parent / "cli/seaweed"
DELAY = 0.02
KEY = "--identity key"
ENCRYPTED = f"--recipients-file key.pub {KEY}"


def written_by(command: str, archive: Path, folder: Path) -> float:
    """The MB of the files in the archive that are new or have changed."""

    def files() -> set[tuple[str, int, int]]:
        found = ((file.name, file.stat()) for file in archive.glob("*"))
        return {(name, status.st_mtime_ns, status.st_size) for name, status in found}

    before = files()
    output_of(command, folder)
    return sum(size for _, _, size in files() - before) / MB


def add(track: Track, archive: object = "a", paths: str = "tree") -> str:
    return f"harc add -q -j {track.threads} {ENCRYPTED} {archive}/ {paths}"


def on_builds(report: Report, track: Track, builds: list[Path]) -> None:
    folder, rows = track.folder, []
    for number, build in enumerate(builds, 1):
        unpack(build, folder / "tree")
        written = written_by(add(track), folder / "a", folder)
        rows.append([f"Build {number}", against(written, 6 if number > 1 else 0, digits=3)])
    prune = f"harc prune -q {KEY} --keep-last {len(builds) - 1} a"
    rows.append(["Dropping the first", against(written_by(prune, folder / "a", folder), 4, digits=3)])
    output_of(f"harc test {KEY} --compare . a; rm -r a", folder)
    report.table(f"{len(builds)} builds in an encrypted folder", ["Job", "MB written"], rows)


def after_a_kill(report: Report, track: Track) -> None:
    folder = track.folder
    write_noise(folder / "noise", 600)
    words = add(track, paths="--stdin-name noise").split()
    with subprocess.Popen(words, cwd=folder, stdin=subprocess.PIPE) as process:
        subprocess.run(["head", "-c", "500M", folder / "noise"], stdout=process.stdin, check=True)
        process.kill()
    again = written_by(add(track, paths="noise"), folder / "a", folder) * MB / 2**20
    output_of(f"harc extract {KEY} -O a | cmp - noise; rm -r a noise", folder)
    report.text(f"An `add` that was killed at 500 of 600 MiB then writes {against(again, 250)} MiB.")


def on_a_year(report: Report, track: Track, days: int = 365) -> None:
    """Waste is what a copy of the same snapshots in one file does without."""
    folder, chance = track.folder, random.Random(1)
    files = [path for path in sorted((folder / "tree").rglob("*")) if path.is_file()]
    files = [path for path in files if not path.is_symlink()]
    pruned = 0.0
    for day in range(days):
        edit_for_a_day(files, chance, day)
        time_once(add(track), folder)
        pruned += written_by(f"harc prune -q {KEY} --keep-last 30 a", folder / "a", folder)
    output_of(f"harc convert -q {KEY} --all-snapshots a tight.harc", folder)
    size = size_of(folder / "a")
    waste = 100 * (1 - size_of(folder / "tight.harc") / size)
    rehearse(plain_create(track), folder)
    extract = f"harc extract -q -j {track.threads} -C out"
    ours, plain = (extraction(track, f"{extract} {name}") for name in (f"{KEY} a", "plain.harc"))
    title = f"After {days} nights that each edit 0.5% of the files, and keep the last 30"
    hold(report, title, [Duel("extract the last", "a plain archive", ours, plain, 2)], track)
    report.text(
        f"The folder has {size / MB:.1f} MB, of which {against(waste, 5)}% is waste. All the prunes "
        f"together wrote {pruned:.1f} MB."
    )
    shutil.rmtree(folder / "a")


def small_jobs(track: Track, archive: Path) -> list[float]:
    """The MB that a small add and a prune write, and the MiB that each takes."""
    figures = []
    write_noise(track.folder / "small", 1)
    for command in add(track, archive, "small"), f"harc prune -q {KEY} --keep-last 1 {archive}":
        figures.append(written_by(f"command time -f %M -o peak {command}", archive, track.folder))
        figures.append(int((track.folder / "peak").read_text()) / 1024)
    return figures


def as_it_grows(report: Report, track: Track, sizes: Sequence[int] = (3, 30)) -> None:
    """The sizes are in GB, and need a disk."""
    found = []
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as disk:
        for size, before in zip(sizes, [0, *sizes]):
            noise = f"head -c {size - before}GB /dev/zero | openssl enc -aes-128-ctr -K {size:032x} -iv 0"
            output_of(f"{noise} | {add(track, disk, f'--stdin-name noise-{size}')}", track.folder)
            small_jobs(track, Path(disk))
            found.append(small_jobs(track, Path(disk)))
    gibibytes = (sizes[-1] - sizes[0]) * 10**9 / 2**30
    rows = []
    for name, goal, figures in zip(
        ["`add` of 1 MiB, MB written", "Its MiB", "`prune`, MB written", "Its MiB"],
        [0, 0.25, 0, 0.25],
        zip(*found),
    ):
        growth = against((figures[-1] - figures[0]) / gibibytes, goal, digits=4)
        rows.append([name, *(f"{figure:.3f}" for figure in figures), growth])
    report.table("As a folder grows", ["", *(f"{size} GB" for size in sizes), "For each GiB"], rows)


def relay(source: socket.socket, sink: socket.socket, asked: threading.Event, is_reply: bool) -> None:
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 20):
            if not is_reply:
                asked.set()
            elif asked.is_set():
                asked.clear()
                time.sleep(DELAY)
            sink.sendall(data)
        sink.shutdown(socket.SHUT_WR)


def delay_replies(listener: socket.socket, port: int) -> None:
    with contextlib.suppress(OSError):
        while True:
            client, server = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
            asked = threading.Event()
            for ends in (client, server, asked, False), (server, client, asked, True):
                ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=relay, args=ends, daemon=True).start()


@contextlib.contextmanager
def distant_store(home: Path) -> Iterator[str]:
    """Gives the URL of a SeaweedFS whose replies are late."""
    os.environ["PATH"] += ":" + output_of(f"{SEAWEED} --install").strip()
    with subprocess.Popen([SEAWEED, home]) as server, socket.create_server(("127.0.0.1", 0)) as listener:
        try:
            while not (home / "url").exists() or not (url := (home / "url").read_text()):
                if server.poll() is not None:
                    raise SystemExit("bench: SeaweedFS does not start")
                time.sleep(0.1)
            port = int(url.rpartition(":")[2])
            threading.Thread(target=delay_replies, args=(listener, port), daemon=True).start()
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.terminate()
    shutil.rmtree(home)


def in_s3(report: Report, track: Track) -> None:
    """Each round of a backup starts with an empty prefix."""
    with distant_store(track.folder / "seaweed") as url:
        keys = "AWS_ACCESS_KEY_ID=tester AWS_SECRET_ACCESS_KEY=hunter2hunter2 no_proxy=127.0.0.1"
        keys += f" AWS_ENDPOINT_URL={url} RESTIC_PASSWORD=bench GOMAXPROCS={track.threads}"
        harc = f"env {keys} harc {{}} -q -j {track.threads} {KEY}"
        restic = f"env {keys} restic -q --cache-dir cache -r s3:{url}/restic"
        curl = "curl -fso /dev/null --noproxy '*' --aws-sigv4 aws:amz:us-east-1:s3"
        curl += " -u tester:hunter2hunter2 -H 'x-amz-content-sha256: UNSIGNED-PAYLOAD'"
        empty = f"{curl} -X DELETE {url}/{{0}} || true; {curl} -X PUT {url}/{{0}}"
        ours = f"{harc.format('add')} --recipients-file key.pub s3://harc/ tree"
        adding = Runner(ours, f"{harc.format('test')} s3://harc/", empty.format("harc"))
        backup = Runner(f"{restic} backup tree", ":", f"{empty.format('restic')}; {restic} init")
        extract = extraction(track, f"{harc.format('extract')} -C out s3://harc/")
        restore = extraction(track, f"{restic} restore latest --target out")
        duels = [Duel("add", "restic backup", adding, backup, 0.5)]
        duels.append(Duel("extract", "restic restore", extract, restore, 0.5))
        hold(report, f"In SeaweedFS, with {DELAY * 1000:.0f} ms added to each reply", duels, track)


def measure(report: Report, track: Track, builds: list[Path], parts: Sequence[str]) -> None:
    """The track's folder is empty, and its tree is named "tree"."""
    output_of("age-keygen -o key; age-keygen -y key >key.pub", track.folder)
    if "folder" in parts:
        on_builds(report, track, builds)
        after_a_kill(report, track)
    if "folder-large" in parts:
        as_it_grows(report, track)
    if "s3" in parts or "folder-year" in parts:
        unpack(builds[-1], track.folder / "tree")
    if "s3" in parts:
        in_s3(report, track)
    if "folder-year" in parts:
        on_a_year(report, track)
