"""The benchmark behind `make bench`. It runs in the build folder, and writes to bench/ there."""
import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import archiver
import chart
import checkpoints
import coders
import costs
import encryption
import healing
import in_folders
import in_place
import inputs
import kinds
import other_formats
import scaling
import shards
import shuffled
import smallest
import snapshots
from race import Track, output_of
from report import Report

PARTS = (
    *snapshots.PARTS,
    *in_folders.PARTS,
    *("main", "kinds", "huffman", "codec", "source", "tree", "release", "fast", "deflate", "best"),
    *("chart", "tar", "smallest", "mixed", "large", "ranges", "shuffled", "checkpoints"),
    *("small", "parity", "encryption", "scaling", "costs", "shards", "mount", "url", "disk"),
)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench BENCH='...'", description=__doc__)
    add = parser.add_argument
    add("files", nargs="*", type=Path, help="for the codecs (default: parts of the tree)")
    add("--tree", type=Path, help="for the archivers (default: Debian's Linux source)")
    add("--bf16", type=Path, help="values to draw 64 MB from (default: normally distributed)")
    add("--mixed", type=Path, help="a folder of many kinds of file, for auto (default: none)")
    add("--kinds", type=Path, help="a folder with one file of each kind (default: none)")
    add("--model", type=Path, help="a model's weights, to measure beside the kinds")
    add("--build", action="append", default=[], type=Path, help="a folder or tar to back up")
    add("--run", action="append", default=[], type=Path, help="a folder of checkpoints (default: drifting noise)")
    add("--release", type=Path, help="the program of an earlier release or build, to compare with")
    add("--only", action="append", choices=PARTS, help="repeatable")
    add("--rounds", type=int, default=5, help="of each race; the slow parts take at most 3")
    add("--threads", type=int, default=2)
    add("--memory", type=Path, default=Path("/dev/shm"), help="a tmpfs with 8 GB free")
    add("--from", dest="start", type=Path, default=Path(), help="where relative paths start")
    options = parser.parse_args()
    options.files = [(options.start / path).resolve() for path in options.files]
    options.build = [(options.start / path).resolve() for path in options.build]
    options.run = [(options.start / path).resolve() for path in options.run]
    for name in ("tree", "bf16", "mixed", "kinds", "model", "release", "memory"):
        if path := getattr(options, name):
            setattr(options, name, (options.start / path).resolve())
    named = [options.tree, options.bf16, options.mixed, options.release, options.memory]
    named += [options.kinds, options.model]
    for path in (*options.files, *options.build, *options.run, *named):
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    if "kinds" in (options.only or ()) and not options.kinds:
        parser.error("--only kinds needs --kinds")
    if options.rounds < 1 or options.threads < 1:
        parser.error("--rounds and --threads must be at least 1")
    return options


def describe_machine(report: Report, threads: int) -> None:
    info = Path("/proc/cpuinfo").read_text()
    facts = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)$", info, re.M))
    cpu = facts.get("model name", platform.machine())
    if "cpu family" in facts:
        cpu += f" (family {facts['cpu family']}, model {facts['model']})"
    tools = [output_of(f"{tool} --version").splitlines()[0] for tool in ("harc", "tar", "zstd")]
    versions = [re.findall(r"\d+\.\d+(?:\.\d+)?", line)[0] for line in tools]
    report.text(
        f"{cpu}, {len(os.sched_getaffinity(0))} CPUs, {threads} threads, Linux "
        f"{platform.release().split('-')[0]}. harc {versions[0]}, tar {versions[1]}, "
        f"zstd {versions[2]}."
    )


def run(options: argparse.Namespace, results: Path, memory: Path, disk: Path) -> None:
    parts = options.only or PARTS
    report = Report(results / "results.md")
    describe_machine(report, options.threads)
    few = min(options.rounds, 3)
    for own_parts, measure in (snapshots.PARTS, snapshots.measure), (in_folders.PARTS, in_folders.measure):
        if set(parts) & set(own_parts):
            builds = options.build or inputs.linux_builds(results)
            with tempfile.TemporaryDirectory(dir=memory) as folder:
                measure(report, Track(Path(folder), "tree", options.threads, few), builds, parts)
    if "checkpoints" in parts:
        with tempfile.TemporaryDirectory(dir=memory) as folder:
            runs = Track(Path(folder), "", options.threads, options.rounds)
            checkpoints.measure(report, runs, options.run)
    treeless = {"checkpoints", "mixed", "small", "kinds", "costs"}
    treeless |= {"codec", "huffman"} if options.files else set()
    treeless |= {"chart"} if options.files or options.kinds else set()
    needs_tree = not treeless.union(snapshots.PARTS, in_folders.PARTS).issuperset(parts)
    tree = inputs.tree(options.tree, memory, results) if needs_tree else ""
    track = Track(memory, tree, options.threads, options.rounds)
    slow = Track(memory, tree, options.threads, few)
    if "main" in parts:
        archiver.main_job(report, track)
    if "kinds" in parts and options.kinds:
        kinds.measure(report, options.kinds, options.model, few)
    if "huffman" in parts and "codec" not in parts:
        files = options.files or inputs.parts_of_tree(memory / tree, memory)
        coders.on_each_path(report, files, few)
    if "codec" in parts:
        files = options.files or inputs.parts_of_tree(memory / tree, memory)
        coders.measure(report, files, inputs.weights(options.bf16, memory), memory, few)
    if "chart" in parts:
        files = kinds.files_in(options.kinds) if options.kinds else options.files
        files = files or inputs.parts_of_tree(memory / tree, memory)
        chart.measure(report, files, few, results / "chart.svg")
    if "source" in parts:
        stretches = inputs.parts_of_tree(memory / tree, memory)
        coders.lzhuff_on_each_path(report, "four stretches of the tree", stretches, few)
    if "tree" in parts:
        archiver.on_tree(report, track)
    if "release" in parts and options.release:
        archiver.cpu_against_release(report, track, options.release)
        shards.against_build(report, track, options.release)
    if "fast" in parts:
        archiver.on_tree_fast(report, track)
    if "deflate" in parts:
        other_formats.deflate(report, slow)
    if "tar" in parts:
        other_formats.as_tar(report, slow)
    if "best" in parts:
        other_formats.best(report, slow)
    if "smallest" in parts:
        smallest.measure(report, slow, options.kinds)
    if "mixed" in parts and options.mixed:
        subprocess.run(["cp", "-a", options.mixed, memory / "mixed"], check=True)
        archiver.on_mixed_folder(report, Track(memory, "mixed", options.threads, few))
    if "large" in parts:
        archiver.on_large_file(report, slow)
    if "ranges" in parts:
        archiver.in_ranges(report, slow)
    if "shuffled" in parts:
        shuffled.measure(report, slow)
    if "small" in parts:
        archiver.on_small_files(report, track, options.release)
    if "parity" in parts:
        healing.measure(report, slow)
    if "encryption" in parts:
        encryption.measure(report, slow)
    if "scaling" in parts:
        scaling.measure(report, slow)
    if "costs" in parts:
        costs.measure(report, slow)
    if "shards" in parts:
        shards.measure(report, track)
    if "mount" in parts:
        in_place.on_mount(report, slow)
    if "url" in parts:
        in_place.on_url(report, slow)
    if "disk" in parts:
        subprocess.run(["cp", "-a", memory / tree, disk], check=True)
        archiver.on_disk(report, Track(disk, tree, options.threads, few))


def main() -> None:
    options = arguments()
    build = Path.cwd()
    results = build / "bench"
    results.mkdir(exist_ok=True)
    os.environ["PATH"] = f"{build}:{build}/tests/bench:{os.environ['PATH']}"
    with tempfile.TemporaryDirectory(dir=options.memory) as memory:
        with tempfile.TemporaryDirectory(dir=results) as disk:
            try:
                run(options, results, Path(memory), Path(disk))
            except subprocess.CalledProcessError as error:
                sys.exit(f"bench: {error}\n{error.stderr or ''}")


if __name__ == "__main__":
    main()
