"""How evenly a tree is divided into shards, and what merging them costs."""
import json
from dataclasses import replace
from pathlib import Path

from archiver import Duel, against_release, hold
from race import Runner, Track, output_of
from report import Report, against

COUNT = 4


def write_shards(track: Track, program: str, stem: str) -> list[str]:
    names = [f"{stem}{index}.harc" for index in range(COUNT)]
    for index, name in enumerate(names):
        output_of(f"{program} create --shard {index}/{COUNT} {name} {track.tree}", track.folder)
    return names


def merging(track: Track, program: str, names: list[str]) -> Runner:
    command = f"{program} merge -q -j {track.threads} merged.harc {' '.join(names)}"
    check = "harc test --compare . merged.harc"
    return Runner(command, check, "rm -f merged.harc stdout", "merged.harc")


def against_build(report: Report, track: Track, peer: Path) -> None:
    """Each program reads the archives that it wrote."""
    duels = against_release(track, peer)
    name = duels[0].peer_name
    is_complete = f"(($(wc -l <stdout) >= $(find {track.tree} | wc -l)))"
    own_list = Runner("harc list auto.harc", is_complete)
    peer_list = Runner(f"{peer} list peer.harc", is_complete)
    own_merge = merging(track, "harc", write_shards(track, "harc", "shard"))
    peer_merge = merging(track, str(peer), write_shards(track, str(peer), "peer"))
    duels.append(Duel("list", name, own_list, peer_list))
    duels.append(Duel(f"merge {COUNT} shards", name, own_merge, peer_merge))
    duels = [replace(duel, time_goal=1, quick=duel.job == "list") for duel in duels]
    hold(report, "The tree against an earlier build, in turns", duels, track)


def measure(report: Report, track: Track) -> None:
    names = write_shards(track, "harc", "shard")
    contents = []
    for name in names:
        info = json.loads(output_of(f"harc info --json {name}", track.folder))
        contents.append(int(info["content_bytes"]))
    output_of(f"harc create whole.harc {track.tree}", track.folder)
    whole = (track.folder / "whole.harc").stat().st_size
    inputs = " ".join(names)
    merge = merging(track, "harc", names)
    cat = Runner(f"cat {inputs}", f"cat {inputs} | cmp - stdout", merge.before, "stdout")
    hold(report, "Shards and merging", [Duel(f"merge {COUNT} shards", "cat", merge, cat, 2)], track)
    report.text(
        f"The tree, on tmpfs. The largest shard's content over the smallest's: "
        f"{against(max(contents) / min(contents), 1.1, digits=3)}. "
        f"The merged archive's size over that of one `create`: {merge.size / whole:.3f}."
    )
