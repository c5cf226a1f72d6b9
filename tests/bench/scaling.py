"""What more threads give, and what the serial steps would let many cores give."""
import os
import statistics
import subprocess
import time
from dataclasses import replace
from pathlib import Path

from archiver import harc_create, harc_extract, seconds
from race import Runner, Track, output_of, race
from report import Report, against

SERIAL_GOALS = {"create": 5, "create -c huffman": 15}


def steps(runner: Runner, track: Track) -> list[float]:
    """The seconds of planning, work, committing and all the rest, with the pool on one thread."""
    plugins = {**os.environ, "HARC_PLUGIN_PATH": str(Path.cwd() / "plugins/.libs")}
    rounds = []
    for _ in range(track.rounds):
        output_of(runner.before, track.folder)
        words = ["clocked", *runner.command.split()[1:]]
        start = time.perf_counter()
        done = subprocess.run(
            words, cwd=track.folder, env=plugins, check=True, capture_output=True, text=True
        )
        wall = time.perf_counter() - start
        inside = [float(word) for word in done.stderr.split()]
        rounds.append([*inside, wall - sum(inside)])
    output_of(runner.check, track.folder)
    return [statistics.median(column) for column in zip(*rounds)]


def measure(report: Report, track: Track) -> None:
    alone = replace(track, threads=1)
    jobs = {
        "create": (harc_create(alone), harc_create(track)),
        "create -c huffman": (harc_create(alone, "huffman"), harc_create(track, "huffman")),
        "extract": (harc_extract(alone), harc_extract(track)),
    }
    rows = []
    for job, (one, several) in jobs.items():
        race([one, several], track.folder, track.rounds)
        plan, work, commit, rest = steps(several, track)
        total = plan + work + commit + rest
        # Planning and committing are each serial, but they overlap each other and the work.
        most = [total / (rest + max(plan, commit, (total - rest) / cores)) for cores in (16, 64)]
        rows.append(
            [job, seconds(one.median), seconds(several.median)]
            + [f"{one.median / several.median:.2f}"]
            + [f"{part / total:.1%}" for part in (plan, commit, rest)]
            + [against(100 * (total - work) / total, SERIAL_GOALS.get(job, 0), digits=1)]
            + [f"{speedup:.0f}" for speedup in most]
        )
    heads = ["Job", "1 thread", f"{track.threads} threads", "Speed-up"]
    heads += ["Serial: plan", "commit", "start and end", "In all, %"]
    heads += ["At most, on 16 cores", "on 64"]
    report.table("Threads and the serial share, on the tree", heads, rows)
    output_of("rm -rf out ./*.harc", track.folder)
