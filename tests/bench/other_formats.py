""".tar.gz and .zip against their usual programs, and --best against 7-Zip."""
import random
import shutil
from dataclasses import replace
from pathlib import Path

from archiver import Duel, extraction, hold
from race import Runner, Track, output_of, rehearse
from report import Report, against

MOST_MIB = 128


def harc_create(track: Track, name: str, check: str, flags: str = "") -> Runner:
    command = f"harc create -q -j {track.threads} {flags} {name} {track.tree}"
    return Runner(command, f"{check} {name}; harc test --compare . {name}", f"rm -f {name}", name)


def seven_zip(track: Track, name: str, flags: str = "") -> Runner:
    """-snl stores a symlink as one, as harc does."""
    command = f"7zz a {flags} -mmt{track.threads} -snl {name} {track.tree}"
    return Runner(command, f"7zz t {name}", f"rm -f {name}", name)


def deflate_duels(track: Track) -> list[Duel]:
    pigz = f"pigz -p{track.threads}"
    tar_pigz = Runner(f"tar c {track.tree} | {pigz}", "gzip -t <stdout", makes="stdout")
    tar_gz = harc_create(track, "own.tar.gz", "gzip -t")
    return [
        Duel("create `.tar.gz`", f"tar | {pigz}", tar_gz, tar_pigz, 0.7, 1.01),
        Duel(
            "create `.zip`",
            f"7zz a -tzip -mx1 -mmt{track.threads}",
            harc_create(track, "own.zip", "unzip -qt"),
            seven_zip(track, "peer.zip", "-tzip -mx1"),
            0.7,
        ),
    ]


def peak_with_large_member(track: Track) -> int:
    """In KiB. Noise takes the most memory, since compressed pieces wait for their turn."""
    chance = random.Random(1)
    with (track.folder / "noise").open("wb") as file:
        for _ in range(512):
            file.write(chance.randbytes(1 << 20))
    noise = replace(track, tree="noise")
    runners = [harc_create(noise, "own.tar.gz", "gzip -t"), harc_create(noise, "own.zip", "7zz t")]
    for runner in runners:
        rehearse(runner, track.folder)
    (track.folder / "noise").unlink()
    return max(runner.peak_kib for runner in runners)


def deflate(report: Report, track: Track) -> None:
    duels = deflate_duels(track)
    hold(report, "Writing other formats: the tree, on tmpfs", duels, track)
    output_of(f"zip -qry peer.zip {track.tree}", track.folder)
    size_ratio = duels[1].harc.size / (track.folder / "peer.zip").stat().st_size
    peak_mib = peak_with_large_member(track) / 1024
    report.text(
        f"The `.zip`'s size over Info-ZIP's: {against(size_ratio, 1.02, digits=3)}. "
        f"MiB for a member of 512 MiB, in either format: {against(peak_mib, MOST_MIB, digits=0)}."
    )
    output_of("rm own.* peer.zip", track.folder)


def as_tar(report: Report, track: Track) -> None:
    """Both extract the archive that GNU tar wrote."""
    threads = f"--threads={track.threads}"

    def creation(command: str, name: str) -> Runner:
        return Runner(f"{command} {track.tree}", f"tar dzf {name}", f"rm -f {name}", name)

    duels = [
        Duel(
            "harc tar czf",
            "tar czf",
            creation(f"harc tar czf own.tar.gz {threads}", "own.tar.gz"),
            creation("tar czf peer.tar.gz", "peer.tar.gz"),
            0.25,
        ),
        Duel(
            "harc tar xzf",
            "tar xzf",
            extraction(track, f"harc tar xzf peer.tar.gz {threads} -C out"),
            extraction(track, "tar xzf peer.tar.gz -C out"),
            0.4,
        ),
    ]
    hold(report, "In tar's place: the tree, on tmpfs", duels, track)
    output_of("rm own.tar.gz", track.folder)


def best(report: Report, track: Track) -> None:
    """On gcc's folder. The part "rivals" has the same two jobs on the tree."""
    compiler = Path(output_of("gcc -print-libgcc-file-name").strip()).parent
    shutil.copytree(compiler, track.folder / "programs", symlinks=True)
    programs = replace(track, tree="programs")
    own = harc_create(programs, "best.harc", "harc test", "--best")
    peer = seven_zip(programs, "peer.7z")
    duel = Duel("create --best", f"7zz a -mmt{track.threads}", own, peer, 1, 1.03)
    hold(report, "`--best` on programs, on tmpfs", [duel], track)
    output_of("rm -r programs", track.folder)
