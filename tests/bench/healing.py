"""What parity costs, and harc against par2 at making it and at repairing with it."""
import shlex
import sys

from archiver import Duel, extraction, hold
from race import Runner, Track, output_of
from report import Report

# Zeroes 200 sectors of the file that it is given, the same ones each time.
SCATTER = """
import os, random, sys
with open(sys.argv[1], "r+b") as file:
    sectors = range(os.path.getsize(sys.argv[1]) // 4096)
    for sector in random.Random(1).sample(sectors, min(200, len(sectors) // 200)):
        file.seek(sector * 4096)
        file.write(bytes(4096))
"""


def create(track: Track, percent: int) -> Runner:
    name = f"parity{percent}.harc"
    command = f"harc create -q -j {track.threads} --parity {percent} {name} {track.tree}"
    return Runner(command, f"harc test {name}", f"rm -f {name}", name)


def damaged_copy(original: str, copy: str) -> str:
    return f"cp {original} {copy}; {shlex.join([sys.executable, '-c', SCATTER, copy])}"


def measure(report: Report, track: Track) -> None:
    output_of(f"{create(track, 0).command}; cp parity0.harc peer.data", track.folder)
    par2 = f"par2 create -qq -t{track.threads} -r5"
    par2_create = Runner(
        f"{par2} plain.par2 peer.data", "par2 verify -qq plain.par2", "rm -f plain*.par2"
    )
    # par2's default of 2,000 blocks gives 100 of parity, too few for 200 scattered sectors.
    output_of(f"{par2} -b5000 fine.par2 peer.data", track.folder)
    par2_repair = Runner(
        f"par2 repair -qq -t{track.threads} fine.par2",
        "cmp peer.data parity0.harc",
        f"rm -f peer.data.1; {damaged_copy('parity0.harc', 'peer.data')}",
    )
    # Having met damage, harc ends with status 1.
    (track.folder / "peer.sh").write_text('harc "$@" 2>/dev/null; [ $? = 1 ]\n')
    damage = damaged_copy("parity5.harc", "damaged.harc")
    repair = Runner(
        "sh peer.sh repair -q damaged.harc sound.harc",
        "cmp sound.harc parity5.harc",
        f"rm -f sound.harc; {damage}",
    )
    extract = f"extract -q -j {track.threads} -C out"
    healing = extraction(track, f"sh peer.sh {extract} damaged.harc")
    sound = extraction(track, f"harc {extract} parity5.harc")
    none = "harc create --parity 0"
    duels = [
        Duel("create", none, create(track, 1), create(track, 0), 1.05, 1.015),
        Duel("create --parity 5", none, create(track, 5), create(track, 0)),
        Duel("create --parity 5", "par2 create -r5", create(track, 5), par2_create),
        Duel("repair 200 sectors", "par2 repair", repair, par2_repair),
        Duel("extract, healing 200 sectors", "harc extract", healing, sound),
    ]
    hold(report, "Parity of the tree's archive, on tmpfs", duels, track)
    output_of("rm -f ./*.par2", track.folder)
