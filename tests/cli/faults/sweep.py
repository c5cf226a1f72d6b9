"""Disturbs the Nth call of a small job, for every N, and checks what the job leaves.

    sweep.py JOB TREE [NAME=VALUE...]

JOB is create, extract, convert, merge, add, prune, or folder-add or folder-prune.
The settings go to the shim, which $SHIM names.
"""

import itertools
import json
import os
import shutil
import signal
import stat
import subprocess
import sys

OLD = b"what was there before"


def content(path):
    with open(path, "rb") as file:
        return file.read()


def put(path, data):
    with open(path, "wb") as file:
        file.write(data)


def read_tree(top):
    """Maps each name to its content and its metadata."""
    found = {}
    for folder, folders, files in os.walk(top):
        for path in (os.path.join(folder, name) for name in folders + files):
            status = os.lstat(path)
            data = None
            if stat.S_ISREG(status.st_mode):
                data = content(path)
            elif stat.S_ISLNK(status.st_mode):
                data = os.readlink(path)
            xattrs = {
                name: os.getxattr(path, name, follow_symlinks=False)
                for name in os.listxattr(path, follow_symlinks=False)
            }
            metadata = (status.st_mode, status.st_uid, status.st_mtime_ns, status.st_nlink, xattrs)
            found[os.path.relpath(path, top)] = (data, metadata)
    return found


def renew(folder):
    shutil.rmtree(folder, ignore_errors=True)
    os.mkdir(folder)


def harc(*arguments):
    return subprocess.run(["harc", *arguments], capture_output=True, check=False).returncode


def check_tree(found, expected, whole):
    for name, (data, _) in found.items():
        assert name in expected, f"{name} is left over"
        assert data in (expected[name][0], OLD), f"{name} has the wrong content"
    differing = [name for name in expected if found.get(name) != expected[name]]
    assert not (whole and differing), f"status 0, but these differ: {differing}"


def check_left_over(name, status):
    """A finished archive keeps its temporary name after a kill, or if only its rename failed."""
    may_stay = status == -signal.SIGKILL or (status, content("call")) == (2, b"rename")
    assert may_stay and name.startswith(".harc-"), f"out holds {name}"
    assert harc("test", f"out/{name}") == 0, f"{name} is half-made"


class Write:
    """A job that replaces out/new.harc."""

    def __init__(self, tree, *arguments):
        self.arguments = arguments
        self.expected = read_tree(tree)
        self.sound = set()

    def prepare(self):
        renew("out")
        put("out/new.harc", OLD)

    def check(self, status):
        # To replace a file, the finished archive has a temporary name while it is synced.
        for name in set(os.listdir("out")) - {"new.harc"}:
            check_left_over(name, status)
        archive = content("out/new.harc")
        if status == 2 or archive == OLD:
            assert archive == OLD and status not in (0, 1), "status and archive disagree"
        elif (archive, status) not in self.sound:
            renew("back")
            assert harc("extract", "-C", "back", "out/new.harc") <= abs(status), "it is not sound"
            check_tree(read_tree("back"), self.expected, status != 1)
            self.sound.add((archive, status))


class Extract:
    """A job that restores into out, where one of the files exists."""

    arguments = ("extract", "-f", "-C", "out", "sound.harc")

    def __init__(self, tree):
        self.expected = read_tree(tree)
        self.existing = min(
            name for name, (data, _) in self.expected.items() if isinstance(data, bytes)
        )

    def prepare(self):
        renew("out")
        put(f"out/{self.existing}", OLD)

    def check(self, status):
        found = read_tree("out")
        assert self.existing in found, "the old file is gone"
        check_tree(found, self.expected, status == 0)


def numbers(archive):
    command = ["harc", "snapshots", "--json", archive]
    listed = subprocess.run(command, capture_output=True, check=False)
    return [json.loads(line)["snapshot"] for line in listed.stdout.splitlines()]


def check_snapshot(archive, number, expected, whole=True):
    renew("back")
    assert harc("extract", f"--snapshot={number}", "-C", "back", archive) <= 1, "it cannot be read"
    check_tree(read_tree("back"), expected, whole)


class Update:
    """A job on out/a.harc, which has two snapshots: the tree with a file more, and the tree."""

    def __init__(self, tree):
        renew("out")
        extra = os.path.join(tree, "extra")
        put(extra, os.urandom(5000))
        self.trees = {1: read_tree(tree)}
        assert harc("add", "-C", tree, "out/a.harc", ".") == 0
        os.unlink(extra)
        self.trees[2] = read_tree(tree)
        assert harc("add", "-C", tree, "out/a.harc", ".") == 0
        self.before = content("out/a.harc")

    def prepare(self):
        renew("out")
        put("out/a.harc", self.before)

    def has_changed(self, status):
        for name in set(os.listdir("out")) - {"a.harc"}:
            check_left_over(name, status)
        changed = content("out/a.harc") != self.before
        assert changed or status not in (0, 1), "status and archive disagree"
        return changed


class Add(Update):
    def __init__(self, tree):
        super().__init__(tree)
        self.arguments = ("add", "-C", tree, "out/a.harc", ".")
        put(os.path.join(tree, "new"), os.urandom(5000))
        self.trees[3] = read_tree(tree)

    def check(self, status):
        if not self.has_changed(status):
            return
        assert content("out/a.harc").startswith(self.before), "the earlier snapshots were rewritten"
        found = numbers("out/a.harc")
        assert found == [1, 2, 3] or (found == [1, 2] and status not in (0, 1)), f"it lists {found}"
        check_snapshot("out/a.harc", -1, self.trees[found[-1]], status != 1)
        if status != 0:
            assert harc(*self.arguments) <= 1, "the next add failed"
            check_snapshot("out/a.harc", -1, self.trees[3])
            assert harc("test", "out/a.harc") == 0 or status == 1, "the next add left damage"


class Prune(Update):
    arguments = ("prune", "--keep-last=1", "out/a.harc")

    def check(self, status):
        if self.has_changed(status):
            assert numbers("out/a.harc") == [2], "the wrong snapshots stay"
            check_snapshot("out/a.harc", 2, self.trees[2])


class InFolder:
    """A job on the folder out/a, which has two snapshots and a file that only the first has."""

    def __init__(self, tree, command):
        self.trees = Update(tree).trees
        shutil.rmtree("before", ignore_errors=True)
        assert harc("convert", "--all-snapshots", "out/a.harc", "before/") == 0
        self.arguments: tuple[str, ...] = ("prune", "--keep-last=1", "out/a")
        self.wanted = [2]
        if command == "add":
            self.arguments, self.wanted = ("add", "-C", tree, "out/a", "."), [1, 2, 3]
            put(os.path.join(tree, "new"), os.urandom(5000))
            self.trees[3] = read_tree(tree)

    def prepare(self):
        renew("out")
        shutil.copytree("before", "out/a")

    def check(self, status):
        if read_tree("out/a").get("list", [0])[0] == content("before/list"):
            assert status not in (0, 1), "status and archive disagree"
            assert set(os.listdir("before")) <= set(os.listdir("out/a")), "a segment has gone"
            return
        found = numbers("out/a")
        assert found == self.wanted or (found == [1, 2] and status not in (0, 1)), f"it has {found}"
        assert harc("test", "out/a") == 0, "it is damaged"
        check_snapshot("out/a", -1, self.trees[found[-1]], status != 1)
        assert status == 0 or harc(*self.arguments) == 0, "the next run failed"


def disturb(job, settings, place):
    """Runs the job and checks it. Returns its status, or None if it has fewer calls."""
    job.prepare()
    put("call", b"")
    environment = dict(os.environ, LD_PRELOAD=os.environ["SHIM"], **settings)
    environment.update(FAULT_AT=str(place), FAULT_LOG="call")
    result = subprocess.run(
        ["harc", *job.arguments, "-j", os.environ.get("THREADS", "1")],
        env=environment,
        capture_output=True,
        check=False,
        timeout=60,
    )
    status = result.returncode
    sent = int(settings.get("FAULT_SIGNAL", 0))
    call = content("call").decode()
    try:
        if sent:
            assert status in (0, -sent), "it ignored the signal"
        else:
            assert status in (0, 1, 2), "it crashed"
            assert status == 0 or result.stderr, "it did not say why"
        assert call or status == 0, "it failed undisturbed"
        job.check(status)
    except AssertionError as error:
        sys.exit(f"call {place} ({call}), status {status}: {error}\n{result.stderr.decode()}")
    return status if call else None


def main(kind, tree, *settings):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    assert harc("create", "-f", "-C", tree, "sound.harc", ".") == 0
    job: Write | Extract | Add | Prune | InFolder
    if kind == "create":
        job = Write(tree, "create", "-f", "-C", tree, "out/new.harc", ".")
    elif kind == "convert":
        source = os.environ.get("SOURCE", "sound.harc")
        job = Write(tree, "convert", "-f", "-c", "lz4", source, "out/new.harc")
    elif kind == "merge":
        inputs = os.environ["INPUTS"].split()
        job = Write(tree, "merge", "-f", "out/new.harc", *inputs)
    elif kind.startswith("folder-"):
        job = InFolder(tree, kind.removeprefix("folder-"))
    elif kind in ("add", "prune"):
        job = Add(tree) if kind == "add" else Prune(tree)
    else:
        job = Extract(tree)
    chosen = dict(setting.split("=", 1) for setting in settings)
    runs = (disturb(job, chosen, place) for place in itertools.count(1))
    statuses = list(itertools.takewhile(lambda status: status is not None, runs))
    assert any(statuses), "no disturbance had any effect"
    print({status: statuses.count(status) for status in sorted(set(statuses))})


main(*sys.argv[1:])
