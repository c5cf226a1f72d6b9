"""The checkpoints of a training run, coded against each other, and unrelated arrays, which are not."""
import shutil
import sys
from pathlib import Path

from race import Runner, Track, output_of, race, size_of
from report import Report, against

sys.path.append(str(Path(__file__).resolve().parents[1] / "cli/model"))
import training  # noqa: E402

HEADS = ["Run", "MB", "`create`", "`create --dedup`", "An `add` each", "Restoring the last"]
HEADS += ["Encode GB/s", "Decode GB/s"]
SIZE_GOALS = {"bf16": 0.34, "f32": 0.69}
RESTORE_GOAL = 4
TRIAL_GOAL = 1.05
SPEED_GOAL = 1
STEPS, NUMBERS = 8, 3_000_000


def row_for(track: Track, run: Path) -> list[str]:
    """Its files in order of name are the steps."""
    steps = sorted(run.iterdir())
    raw = size_of(run)
    threads = f"--threads {track.threads}"
    output_of(f"harc create plain.harc -C {run} .", track.folder)
    output_of(f"harc create --dedup side.harc -C {run} .", track.folder)
    for step in steps:
        output_of(f"cp {step} model && harc add -q added.harc model", track.folder)
    output_of("harc create alone.harc model", track.folder)
    restores = [
        Runner(f"harc extract {threads} -C out {name}.harc", "cmp model out/model", "rm -rf out")
        for name in ("added", "alone")
    ]
    race(restores, track.folder, track.rounds)
    plain, side, added = (size_of(track.folder / f"{n}.harc") / raw for n in ("plain", "side", "added"))
    output_of("rm -r ./*.harc model out", track.folder)
    goal = SIZE_GOALS.get(run.name, 0)
    sizes = [f"{plain:.3f}", against(side, goal, digits=3), against(added, goal, digits=3)]
    time = against(restores[0].median / restores[1].median, RESTORE_GOAL)
    rates = output_of(f"base_speed {steps[-2]} {steps[-1]} {track.rounds}").split()
    speeds = [against(float(rate), SPEED_GOAL, at_least=True) for rate in rates]
    return [f"`{run.name}`", f"{raw / 1e6:.0f}", *sizes, time, *speeds]


def unrelated(report: Report, track: Track) -> None:
    """The same arrays under names that are alike, and under names for which nothing is tried."""
    for seed, letter in enumerate("abcdefgh"):
        training.save(f"{track.folder}/alike/{seed}-{{}}", "bf16", 1, NUMBERS, seed)
        output_of(f"mkdir -p apart/{letter}; ln alike/{seed}-1 apart/{letter}/{letter}", track.folder)
    create = "harc create --dedup --threads 1 a.harc"
    tried, untried = (
        Runner(f"{create} {name}", "harc test a.harc", "rm -f a.harc", "a.harc")
        for name in ("alike", "apart")
    )
    race([tried, untried], track.folder, track.rounds)
    output_of("rm -r a.harc alike apart", track.folder)
    report.text(
        f"Trying unrelated arrays takes {against(tried.median / untried.median, TRIAL_GOAL)} times "
        f"the time, and {against(tried.size / untried.size, 1, digits=3)} times the room."
    )


def measure(report: Report, track: Track, runs: list[Path]) -> None:
    made = track.folder / "runs"
    for layout in [] if runs else SIZE_GOALS:
        training.save(f"{made}/{layout}/{{}}", layout, STEPS, NUMBERS)
    rows = [row_for(track, run) for run in runs or sorted(made.iterdir())]
    shutil.rmtree(made, ignore_errors=True)
    report.table("Checkpoints: shares of their size, and time over that of one alone", HEADS, rows)
    unrelated(report, track)
