"""How evenly a tree is divided into shards, and what merging them costs."""
import json

from archiver import Duel, hold
from race import Runner, Track, output_of
from report import Report, against

COUNT = 4


def measure(report: Report, track: Track) -> None:
    names = [f"shard{index}.harc" for index in range(COUNT)]
    contents = []
    for index, name in enumerate(names):
        output_of(f"harc create --shard {index}/{COUNT} {name} {track.tree}", track.folder)
        info = json.loads(output_of(f"harc info --json {name}", track.folder))
        contents.append(int(info["content_bytes"]))
    output_of(f"harc create whole.harc {track.tree}", track.folder)
    whole = (track.folder / "whole.harc").stat().st_size
    inputs = " ".join(names)
    command = f"harc merge -q -j {track.threads} merged.harc {inputs}"
    check = "harc test --compare . merged.harc"
    merge = Runner(command, check, "rm -f merged.harc stdout", "merged.harc")
    cat = Runner(f"cat {inputs}", f"cat {inputs} | cmp - stdout", merge.before, "stdout")
    hold(report, "Shards and merging", [Duel(f"merge {COUNT} shards", "cat", merge, cat, 2)], track)
    report.text(
        f"The tree, on tmpfs. The largest shard's content over the smallest's: "
        f"{against(max(contents) / min(contents), 1.1, digits=3)}. "
        f"The merged archive's size over that of one `create`: {merge.size / whole:.3f}."
    )
