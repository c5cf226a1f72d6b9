"""Runs random command lines through GNU tar and harc tar, and holds the results equal.

    random_tar_lines.py FIRST_SEED COUNT

Each seed makes a tree and some lines that create, list and extract. They keep clear of the
differences that doc/tar.md names. It prints how often each status came in each mode.
"""

import collections
import os
import random
import re
import shlex
import shutil
import stat
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

PROGRAMS = {"gnu": ["tar"], "harc": ["harc", "tar"]}
NAMES = ["a", "b", "B", "src", "x.c", "y.c", "x.o", ".git", ".hid", "two words", "é", "q[1]",
         "back\\slash", "new\nline", "\udcff", "long" * 20]
GLOBS = ["*.c", "*.o", "a", "b", "src", "./a", "src/*", "*/a", "?", "[ab]", "a/", "*/*/*.c", ".h*",
         "top/a", "./top/b", "q\\[1]", "X.C"]
TRANSFORMS = ["s,^,pre/,", "s,^,pre/,S", "s/a/A/g", "s/x\\.\\(.\\)/\\1-&/", "s,(src|b)$,\\U\\1z,x",
              "s/O/0/i", "s,^\\./,,", "s/a/e/;s/e/o/", "flags=rh;s,top,TOP,", "s/[a-c]/\\u&/"]
RULES = ["--anchored", "--no-anchored", "--wildcards", "--no-wildcards", "--ignore-case",
         "--no-wildcards-match-slash"]
START = time.time() - 5

statuses: collections.Counter[str] = collections.Counter()


class Result(NamedTuple):
    status: int
    output: bytes
    product: object  # The archive or the tree.


def some(rng: random.Random, chance: float, *choices: list[str]) -> list[str]:
    return list(rng.choice(choices)) if rng.random() < chance else []


def fill(rng: random.Random, folder: Path, depth: int, hard_links: bool) -> None:
    folder.mkdir()
    for name in rng.sample(NAMES, rng.randint(3 - depth, 5)):
        path, kind = folder / name, rng.random()
        if kind < 0.35 and depth < 2:
            fill(rng, path, depth + 1, hard_links)
        elif kind < 0.45:
            path.symlink_to(rng.choice(["nowhere", "../up/a", "/no/where", "top/x.c"]))
        elif kind < 0.5:
            os.mkfifo(path)
        else:
            path.write_bytes(rng.randbytes(rng.choice([0, 5, 512, 12345])))
            path.chmod(rng.choice([0o644, 0o600, 0o755, 0o777, 0o444, 0o4755]))
    # No pattern tells these two apart.
    if hard_links and rng.random() < 0.5:
        (folder / "link1").write_text("shared")
        os.link(folder / "link1", folder / "link2")
    for path in sorted(folder.iterdir()):
        os.utime(path, ns=(0, rng.randrange(10**18, 15 * 10**17)), follow_symlinks=False)
    folder.chmod(rng.choice([0o755, 0o700, 0o775, 0o1777]))


def describe_tree(root: Path) -> dict[str, object]:
    tree: dict[str, object] = {}
    for path in [root, *root.rglob("*")]:
        status = path.lstat()
        content = path.read_bytes() if stat.S_ISREG(status.st_mode) else None
        tree[str(path.relative_to(root))] = (
            stat.filemode(status.st_mode), status.st_uid, status.st_gid, status.st_nlink,
            "now" if status.st_mtime > START else status.st_mtime_ns,
            os.readlink(path) if path.is_symlink() else content and hash(content))
    return tree


def run(command: list[str], stdin: bytes = b"", cwd: Path | None = None) -> tuple[int, bytes]:
    done = subprocess.run(command, input=stdin, cwd=cwd, capture_output=True, check=False)
    return done.returncode, done.stdout


def hold_equal(mode: str, words: list[str], results: dict[str, Result]) -> None:
    gnu, harc = results["gnu"], results["harc"]
    statuses[f"{mode} {gnu.status}"] += 1
    for field, expected, got in zip(Result._fields, gnu, harc):
        if isinstance(expected, dict) and isinstance(got, dict):
            expected, got = dict(expected.items() - got.items()), dict(got.items() - expected.items())
        if got != expected:
            start = max(len(os.path.commonprefix([repr(expected), repr(got)])) - 100, 0)
            raise AssertionError(f"tar {shlex.join(words)!r}: the {field} differs\n"
                                 f"GNU:  {repr(expected)[start:]:.400}\n"
                                 f"harc: {repr(got)[start:]:.400}")


def start_line(rng: random.Random, letters: str, archive: str) -> list[str]:
    long_names = {"c": "--create", "x": "--extract", "t": "--list", "v": "--verbose", "z": "--gzip",
                  "j": "--bzip2", "J": "--xz", "O": "--to-stdout", "m": "--touch", "a": "--auto",
                  "p": "--preserve-permissions", "k": "--keep-old-files"}
    return rng.choice([[letters + "f", archive], ["f" + letters, archive],
                       [f"-{letters}f", archive], [f"-{letters}", f"-f{archive}"],
                       [*(long_names[letter] for letter in letters), f"--file={archive}"]])


def exclusions(rng: random.Random) -> list[str]:
    words = some(rng, 0.1, ["--exclude-vcs"])
    for _ in range(rng.choice([0, 0, 1, 2, 5])):
        words += some(rng, 0.3, *([rule] for rule in RULES))
        words += rng.choice([["--exclude", rng.choice(GLOBS)], [f"--exclude={rng.choice(GLOBS)}"],
                             ["-X", str(Path("excludes").resolve())]])
    return words


def give_names(rng: random.Random, names: list[str], list_name: str) -> list[str]:
    """As operands, or in a list."""
    quoted = [name.replace("\\", "\\\\").replace("\n", "\\n") for name in names]
    way = rng.randrange(4)
    if way < 2 or not names:
        return ["--unquote", *quoted] if way else ["--no-unquote", *names]
    path = Path(list_name).resolve()
    if way == 2:
        path.write_bytes(os.fsencode("\n".join(quoted) + "\n\n"))
        return ["--no-null", "--unquote", "-T", str(path)]
    path.write_bytes(os.fsencode("\0".join(names)))
    return ["--null", "-T", str(path)]


def spell(rng: random.Random, path: Path, folder: Path) -> str:
    name = str(path.relative_to(folder))
    return rng.choice([name, name, f"./{name}", f"{name}/", str(path), f"../{folder.name}/{name}"])


def walk_words(rng: random.Random, trees: list[Path]) -> list[str]:
    """No name is given twice, or lies within another."""
    words: list[str] = []
    for number, tree in enumerate(trees):
        words += ["-C", str(tree) if number == 0 else rng.choice([str(tree), f"../{tree.name}"])]
        words += exclusions(rng)
        recurses = rng.random() < 0.75
        paths = sorted(tree.iterdir() if recurses else tree.rglob("*"))
        chosen = rng.sample(paths, rng.randint(1, len(paths)))
        names = [spell(rng, path, tree) for path in chosen] + some(rng, 0.1, ["missing"])
        words += ["--recursion" if recurses else "--no-recursion"]
        words += give_names(rng, rng.choice([names, names, ["."], ["./"]]), f"list{number}")
    return words


def compare_creating(rng: random.Random, trees: list[Path]) -> None:
    letter, ending = rng.choice([("", "tar")] * 4 + [("z", "tgz"), ("j", "x"), ("J", "x"),
                                                    ("a", "tar.gz"), ("a", "zip")])
    archive = Path(f"made.{ending}")
    tar_format = some(rng, 0.4, ["--format=gnu"], ["--format=ustar", "--exclude=link2"], ["-H", "pax"], ["--posix"])
    words = start_line(rng, "c" + rng.choice(["", "v"]) + letter, str(archive))
    words += ["--sort=name", *tar_format]
    words += some(rng, 0.4, ["--owner=0"], ["--owner", "root"], ["--owner=ann:1234"], ["--owner=77"])
    words += some(rng, 0.4, ["--group=0"], ["--group=staff:50"], ["--group", "no-such-group"])
    words += some(rng, 0.2, ["--numeric-owner"])
    words += some(rng, 0.4, *([f"--mode={mode}"] for mode in [
        "644", "u+rw,go=rX", "a-st", "+w", "go=u-w", "=r", "g+s,o-rwx", "00750"]))
    dates = ["@1200000000", "2010-01-02", "2009-05-06 07:08:09 +0200", "UTC 2005-01-01",
             "Mon, 02 Jan 2006 15:04:05 -0700", "2008-02-29T10:00Z"]
    words += some(rng, 0.4, ["--mtime", rng.choice(dates), *some(rng, 0.5, ["--clamp-mtime"])])
    words += some(rng, 0.3, *(["--transform", transform] for transform in TRANSFORMS))
    words += some(rng, 0.1, ["-P"], ["--warning=no-file-changed"], ["--one-file-system"])
    words += walk_words(rng, trees[: rng.randint(1, 2)])
    # Compressors agree on their signatures alone. The headers for long names differ in their owner.
    is_compressed = ending not in ("tar", "zip")
    same_bytes = 2 if is_compressed else 0 if tar_format or "--numeric-owner" in words else None
    results = {}
    for name, program in PROGRAMS.items():
        archive.write_bytes(bytes(10240))
        status, output = run(program + words)
        listing = run(["tar", "-tvPf", str(archive), "--full-time"])[1]
        results[name] = Result(status, output,
                               (listing, listing and archive.read_bytes()[:same_bytes]))
    hold_equal("create", words, results)


def member_words(rng: random.Random, members: list[str]) -> list[str]:
    words = exclusions(rng)
    if rng.random() < 0.25:
        return [*words, "--wildcards", *some(rng, 0.5, *([rule] for rule in RULES)),
                *rng.sample(GLOBS, rng.randint(1, 2))]
    singles = [member for member in members if "link" not in member]
    names = rng.sample(singles, rng.choice([0, 0, 1, 2])) + some(rng, 0.1, ["missing"], ["./top/."])
    return words + some(rng, 0.1, ["--no-recursion"]) + give_names(rng, names, "members")


def prepare_destination(seed: float, folder: Path, members: list[str], has_clashes: bool) -> None:
    """Some of the members' names are taken already."""
    rng = random.Random(seed)
    (folder / "sub").mkdir(parents=True)
    for member in rng.sample(members, 2) if has_clashes else []:
        if "link" not in member and not member.endswith("/"):
            (folder / member).parent.mkdir(parents=True, exist_ok=True)
            (folder / member).write_text("old")


def compare_reading(rng: random.Random, archive: Path, members: list[str]) -> None:
    letters = rng.choice(["t", "tv", "tv", "x", "xv", "xvv", "xp", "xm", "xk", "xO"])
    is_piped = rng.random() < 0.3
    letters += "z" if archive.suffix == ".tgz" and (is_piped or rng.random() < 0.5) else ""
    words = start_line(rng, letters, "-" if is_piped else str(archive))
    words += some(rng, 0.3, ["-C", "sub"], ["--directory=sub", "-C", ".."])
    if "k" not in letters:
        words += some(rng, 0.3, ["--strip-components=1"], ["--strip", "2"])
        words += some(rng, 0.2, *(["--xform", transform] for transform in TRANSFORMS))
    words += some(rng, 0.3, ["--numeric-owner"], ["--full-time"], ["--utc"], ["--no-same-owner"],
                  ["--warning=no-timestamp"])
    words += some(rng, 0.1 if "vv" not in letters else 0, ["--quoting-style=literal"])
    moves_members = any(word.startswith(("--strip", "--xform")) for word in words)
    has_clashes = not moves_members and rng.random() < 0.5
    if "k" not in letters and not moves_members:
        words += some(rng, 0.2, ["--skip-old-files"], ["--keep-directory-symlink"])
    if not has_clashes and "k" not in letters and "O" not in letters and "x" in letters:
        words += some(rng, 0.2, ["--no-same-permissions"])
    words += member_words(rng, members)
    seed = rng.random()
    results = {}
    for name, program in PROGRAMS.items():
        folder = Path(name)
        prepare_destination(seed, folder, members, has_clashes)
        status, output = run(program + words, archive.read_bytes() if is_piped else b"", folder)
        output = re.sub(rb"(?m)^d.* Creating directory: .*\n", b"", output)
        results[name] = Result(status, output, describe_tree(folder))
        shutil.rmtree(folder)
    hold_equal("list" if "t" in letters else "extract", words, results)


def play(seed: int) -> None:
    rng = random.Random(seed)
    trees = [Path("one").resolve(), Path("two").resolve()]
    for tree in trees:
        fill(rng, tree, 0, hard_links=True)
    Path("excludes").write_text("".join(f"{glob} \n" for glob in rng.sample(GLOBS, 2)))
    for _ in range(3):
        compare_creating(rng, trees)

    Path("source").mkdir()
    fill(rng, Path("source/top"), 0, hard_links=True)
    archive = Path(rng.choice(["given.tar", "given.tgz"])).resolve()
    subprocess.run(["tar", "-caf", archive, rng.choice(["--format=gnu", "--format=pax"]),
                    "--sort=name", "--owner=daemon:4321", "-C", "source",
                    rng.choice(["top", "./top", "."])], check=True)
    members = [os.fsdecode(line).encode("latin-1").decode("unicode_escape").encode("latin-1")
               for line in run(["env", "LC_ALL=C", "tar", "-tf", str(archive)])[1].splitlines()]
    for _ in range(6):
        compare_reading(rng, archive, [os.fsdecode(member) for member in members])


def main() -> None:
    first, count = int(sys.argv[1]), int(sys.argv[2])
    home = Path.cwd()
    for seed in range(first, first + count):
        folder = home / f"seed-{seed}"
        folder.mkdir()
        os.chdir(folder)
        try:
            play(seed)
        except AssertionError as difference:
            sys.exit(f"seed {seed}, in {folder}: {difference}")
        os.chdir(home)
        shutil.rmtree(folder)
    for outcome, times in sorted(statuses.items()):
        print(f"{outcome}: {times}")


main()
