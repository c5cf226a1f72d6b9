"""An archive used where it lies: mounted, against squashfuse, and read from nginx."""
import contextlib
import io
import os
import socket
import statistics
import subprocess
import sys
import tarfile
import time
from pathlib import Path
from typing import Iterator

from archiver import extraction, harc_create, seconds
from race import Track, output_of, race
from report import Report, against

ECHO_MODULE = "/usr/lib/nginx/modules/ngx_http_echo_module.so"
RANDOM_READERS = Path(__file__).parents[1] / "cli" / "random_readers.py"
MILLION = 1_000_000
SAMPLED_FILES = 200
EDITED_ONE_IN = 25


@contextlib.contextmanager
def mounted(command: str, folder: Path) -> Iterator[None]:
    output_of(f"mkdir -p mnt; {command} mnt", folder)
    try:
        yield
    finally:
        output_of("fusermount3 -u mnt", folder)


def time_mounted(mount: str, job: str, expected: str, folder: Path) -> float:
    start = time.perf_counter()
    with mounted(mount, folder):
        result = output_of(job, folder / "mnt")
        taken = time.perf_counter() - start
    if result != expected:
        raise SystemExit(f"bench: after {mount}, {job} gives {result}, not {expected}")
    return taken


def peak_of_million(folder: Path) -> float:
    """In MiB, after every file has been read."""
    convert = ["harc", "convert", "-q", "-", "million.harc"]
    with subprocess.Popen(convert, cwd=folder, stdin=subprocess.PIPE) as converter:
        with tarfile.open(fileobj=converter.stdin, mode="w|", format=tarfile.GNU_FORMAT) as tar:
            for number in range(MILLION):
                content = b"%063d\n" % number * 8
                info = tarfile.TarInfo(f"set/{number // 1000:04}/sample-{number:08}.json")
                info.size = len(content)
                tar.addfile(info, io.BytesIO(content))
    meter = "time -f %M -o peak harc mount --foreground million.harc mnt"
    with subprocess.Popen(meter.split(), cwd=folder) as mounter:
        while mounter.poll() is None and not (folder / "mnt" / "set").exists():
            time.sleep(0.05)
        try:
            size = output_of("find mnt -type f -exec cat {} + | wc -c", folder)
        finally:
            output_of("fusermount3 -u mnt", folder)
    if int(size) != 512 * MILLION:
        raise SystemExit(f"bench: the million files hold {size} bytes")
    return int((folder / "peak").read_text()) / 1024


def on_mount(report: Report, track: Track) -> None:
    folder, tree = track.folder, track.tree
    output_of(harc_create(track).command, folder)
    options = "-comp zstd -Xcompression-level 3 -keep-as-directory -quiet -no-progress"
    output_of(f"mksquashfs {tree} peer.sqfs {options}", folder)
    mounts = ["harc mount auto.harc", "squashfuse_ll peer.sqfs"]
    with mounted(mounts[0], folder):
        output_of(f"{sys.executable} {RANDOM_READERS} {tree} mnt/{tree} 500", folder)
        output_of(f"diff -r --no-dereference {tree} mnt/{tree}", folder)
        output_of("harc test --compare mnt auto.harc", folder)
    jobs = [
        ("Mount, and `find`", f"find {tree} | wc -l", 0.8),
        ("Mount, and read everything with `tar`", f"tar c {tree} | wc -c", 0.6),
        ("The same with `cat`", f"find {tree} -type f -exec cat {{}} + | wc -c", 0.6),
    ]
    rows = []
    for name, job, goal in jobs:
        expected = output_of(job, folder)
        rounds = [
            [time_mounted(mount, job, expected, folder) for mount in mounts]
            for _ in range(track.rounds)
        ]
        ours, theirs = (statistics.median(times) for times in zip(*rounds))
        rows.append([name, seconds(theirs), seconds(ours), against(ours / theirs, goal)])
    report.table("The tree, mounted", ["Job", "`squashfuse_ll`", "harc", "Time ratio"], rows)
    peak = against(peak_of_million(folder), 256, digits=0)
    report.text(f"Peak MiB of a mount of a million files, all of them read: {peak}.")
    output_of("rm -r mnt auto.harc million.harc peer.sqfs", folder)


@contextlib.contextmanager
def nginx(folder: Path) -> Iterator[str]:
    """Serves the folder at the URL, and under /slow with 50 ms added to each reply."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    home = folder / "nginx"
    home.mkdir()
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (home / "conf").write_text(
        f"""load_module {ECHO_MODULE}; daemon off; master_process off; pid {home}/pid; events {{}}
        http {{ {" ".join(f"{kind}_temp_path {home};" for kind in kinds)}
            log_format sizes '$status $bytes_sent'; access_log {home}/log sizes; sendfile on;
            server {{ listen 127.0.0.1:{port}; root {folder};
                location ~ ^/slow(/.*) {{ echo_sleep 0.05; echo_exec $1; }} }} }}"""
    )
    os.environ["PATH"] += ":/usr/sbin"
    os.environ["no_proxy"] = "127.0.0.1"
    with subprocess.Popen(["nginx", "-e", f"{home}/errors", "-c", f"{home}/conf"]) as server:
        while server.poll() is None and not (home / "pid").exists():
            time.sleep(0.05)
        try:
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def cost_of_file(url: str, archive: str, path: str, folder: Path) -> tuple[int, int]:
    """The requests, and the bytes that the server sent."""
    log = folder / "nginx" / "log"
    log.write_text("")
    output_of(f"harc extract -O {url}/{archive} '{path}' | cmp - '{path}'", folder)
    # nginx has one thread, so it has logged each earlier reply before it answers this.
    output_of(f"! harc list {url}/absent", folder)
    sizes = [int(line.split()[1]) for line in log.read_text().splitlines() if line[:3] != "404"]
    return len(sizes), sum(sizes)


def add_snapshots(track: Track, files: list[str]) -> None:
    """first.harc has the tree as its only snapshot. In later.harc it follows an edited copy."""
    output_of(f"harc add -q first.harc {track.tree}", track.folder)
    output_of(f"mkdir edited; cp -al {track.tree} edited", track.folder)
    for name in files[::EDITED_ONE_IN]:
        path = track.folder / "edited" / name
        content = path.read_bytes()
        path.unlink()
        path.write_bytes(content[: len(content) // 2] + content[len(content) // 2 + 200 :])
    output_of(f"harc add -q later.harc -C edited {track.tree}; rm -r edited", track.folder)
    output_of(f"harc add -q later.harc {track.tree}", track.folder)


def measure_url(track: Track, url: str, archive: str, sample: list[str]) -> list[str]:
    requests, sizes = zip(*(cost_of_file(url, archive, path, track.folder) for path in sample))
    command = f"harc extract -q -j {track.threads} -C out"
    local = extraction(track, f"{command} {archive}")
    remote = extraction(track, f"{command} {url}/slow/{archive}")
    race([remote, local], track.folder, track.rounds)
    within = sum(count <= 4 and size <= 2.5e6 for count, size in zip(requests, sizes))
    return [
        f"{within} of {len(sample)}",
        against(max(requests), 4, digits=0),
        against(max(sizes) / 1e6, 2.5),
        seconds(local.median),
        seconds(remote.median),
        against(remote.median / local.median, 2),
    ]


def on_url(report: Report, track: Track) -> None:
    folder = track.folder
    output_of(harc_create(track).command, folder)
    files = sorted(output_of(f"find {track.tree} -type f", folder).splitlines())
    add_snapshots(track, files)
    sample = files[:: max(1, len(files) // SAMPLED_FILES)]
    sample.append(max(files, key=lambda name: (folder / name).stat().st_size))
    archives = {
        "`create`": "auto.harc",
        "`add`, the first snapshot": "first.harc",
        f"`add`, after 1 file in {EDITED_ONE_IN} changed": "later.harc",
    }
    with nginx(folder) as url:
        rows = [[made, *measure_url(track, url, name, sample)] for made, name in archives.items()]
    heads = ["Made by", "Single files within both goals", "Most requests", "Most MB"]
    heads += ["All, from a file", "All, at 50 ms", "Time ratio"]
    report.table("The tree, from nginx", heads, rows)
    output_of(f"rm -r out nginx {' '.join(archives.values())}", folder)
