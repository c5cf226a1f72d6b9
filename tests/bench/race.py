"""Times commands against each other, in alternation, and checks what each made."""
import os
import statistics
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional


def output_of(command: str, folder: Optional[Path] = None) -> str:
    words = ["bash", "-o", "pipefail", "-ec", command]
    return subprocess.run(words, cwd=folder, check=True, capture_output=True, text=True).stdout


@dataclass
class Track:
    folder: Path
    tree: str
    threads: int
    rounds: int


@dataclass
class Runner:
    """A command, or several joined by " | ". Only the command is timed."""

    command: str
    check: str
    before: str = ":"
    makes: str = ""
    times: list[float] = field(default_factory=list)
    peak_kib: int = 0
    size: int = 0

    @property
    def median(self) -> float:
        return statistics.median(self.times)


def run_pipeline(stages: list[list[str]], folder: Path) -> float:
    """Without a shell, which would take longer to start than a small job takes."""
    processes: list[subprocess.Popen[bytes]] = []
    with (folder / "stdout").open("wb") as sink:
        start = time.perf_counter()
        for words in stages:
            source = processes[-1].stdout if processes else None
            out = sink.fileno() if words is stages[-1] else subprocess.PIPE
            processes.append(subprocess.Popen(words, cwd=folder, stdin=source, stdout=out))
            if source:
                source.close()
        statuses = [process.wait() for process in processes]
        seconds = time.perf_counter() - start
    if any(statuses):
        raise subprocess.CalledProcessError(max(statuses, key=abs), stages[0])
    return seconds


def stages_of(runner: Runner) -> list[list[str]]:
    return [stage.split() for stage in runner.command.split(" | ")]


def time_once(command: str, folder: Path) -> float:
    return run_pipeline(stages_of(Runner(command, ":")), folder)


def size_of(path: Path) -> int:
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())


def rehearse(runner: Runner, folder: Path) -> float:
    """A run that warms the caches, is checked, and gives the peak memory of all stages."""
    output_of(f"{runner.before}; rm -f peaks", folder)
    meter = ["time", "-f", "%M", "-a", "-o", "peaks"]
    taken = run_pipeline([meter + words for words in stages_of(runner)], folder)
    runner.peak_kib = sum(int(line) for line in (folder / "peaks").read_text().split())
    output_of(runner.check, folder)
    if runner.makes:
        runner.size = size_of(folder / runner.makes)
    return taken


def race(runners: list[Runner], folder: Path, rounds: int, slow_seconds: float = 30) -> None:
    """For a slow runner, the rehearsal is the only round."""
    quick = []
    for runner in runners:
        taken = rehearse(runner, folder)
        if taken > slow_seconds:
            runner.times.append(taken)
        else:
            quick.append(runner)
    for number in range(rounds):
        for runner in quick if number % 2 == 0 else quick[::-1]:
            output_of(runner.before, folder)
            runner.times.append(run_pipeline(stages_of(runner), folder))
            output_of(runner.check, folder)


def cpu_seconds_side_by_side(runners: list[Runner], folder: Path) -> list[float]:
    """Runs single commands at once on one CPU, where the host's load slows them all alike."""
    for runner in runners:
        output_of(runner.before, folder)
    pin = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    with (folder / "stdout").open("wb") as sink:
        processes = [
            subprocess.Popen(pin + runner.command.split(), cwd=folder, stdout=sink)
            for runner in runners
        ]
    seconds = []
    for process in processes:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        seconds.append(usage.ru_utime + usage.ru_stime)
    for runner, process in zip(runners, processes):
        if process.returncode != 0:
            raise subprocess.CalledProcessError(process.returncode, runner.command)
        output_of(runner.check, folder)
    return seconds
