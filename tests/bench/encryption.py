"""What encryption costs harc, and harc against tar, zstd and age."""
from archiver import Duel, extraction, harc_create, harc_extract, hold
from race import Runner, Track, output_of
from report import Report


def sealed(track: Track, name: str, to_write: str, to_read: str) -> tuple[Runner, Runner]:
    """The runners that create and extract an encrypted archive."""
    flags = f"-q -j {track.threads}"
    create = f"harc create {flags} {to_write} {name} {track.tree}"
    check = f"harc test {to_read} --compare . {name}"
    extract = f"harc extract {flags} {to_read} -C out {name}"
    return Runner(create, check, f"rm -f {name}", name), extraction(track, extract)


def with_key(track: Track) -> tuple[Runner, Runner]:
    return sealed(track, "key.harc", "--recipients-file peer.public", "--identity peer.secret")


def measure(report: Report, track: Track) -> None:
    output_of("age-keygen -o peer.secret; age-keygen -y peer.secret >peer.public", track.folder)
    output_of("echo a passphrase >peer.words", track.folder)
    words = "--passphrase-file peer.words"
    by_key, by_words = with_key(track), sealed(track, "words.harc", f"--encrypt {words}", words)

    zstd = f"zstd -3 -T{track.threads}"
    unpack = "age -d -i peer.secret peer.age | zstd -dc | tar"
    pack = f"tar c {track.tree} | {zstd} | age -R peer.public -o peer.age"
    age_create = Runner(pack, f"{unpack} d", "rm -f peer.age", "peer.age")
    age_extract = extraction(track, f"{unpack} x -C out")
    again = with_key(track)
    duels = [
        Duel("create for a key", "harc create", by_key[0], harc_create(track), 1.1),
        Duel("extract with a key", "harc extract", by_key[1], harc_extract(track), 1.1),
        Duel("create with a passphrase", "harc create", by_words[0], harc_create(track)),
        Duel("extract with a passphrase", "harc extract", by_words[1], harc_extract(track)),
        Duel("create for a key", f"tar | {zstd} | age", again[0], age_create),
        Duel("extract with a key", "age -d | zstd -d | tar x", again[1], age_extract),
    ]
    hold(report, f"The tree ({track.tree}), encrypted, on tmpfs", duels, track)
