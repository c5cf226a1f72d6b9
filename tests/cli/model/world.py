"""The state of one scenario: a tree on disk, an archive, and what that archive must hold."""

import base64
import collections
import json
import os
import random
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

import faults
import rules
import trees
from faults import Fault, Result
from trees import Tree

DISK = Path("disk")
OUT = Path("out")
ARCHIVE = Path("a.harc")
KEY = Path("../key")


@dataclass
class Snapshot:
    tree: Tree
    is_whole: bool  # If not, the job that wrote it reported a problem, and readers may too.
    tags: list[str] = field(default_factory=list)
    # What its own `add` of the whole tree left out. None if it was made in another way.
    left_out: Optional[trees.Omissions] = None


@dataclass
class World:
    chance: random.Random
    outcomes: collections.Counter[str]  # Of all scenarios, to show what they have reached.
    recipient: str = ""  # The public key for KEY, if the archives are encrypted.
    snapshots: dict[int, Snapshot] = field(default_factory=dict)
    sizes: list[int] = field(default_factory=list)  # Of the archive, after each finished snapshot.
    log: list[str] = field(default_factory=list)

    def maybe(self, likelihood: float) -> bool:
        return self.chance.random() < likelihood

    def key_flags(self, words: list[str]) -> list[str]:
        if not self.recipient:
            return []
        if words[0] == "create":
            return [f"--recipient={self.recipient}"]
        if words[-1].endswith(".tar"):
            return [f"--identity={KEY}", "--decrypt"] if words[0] == "convert" else []
        return [f"--identity={KEY}"]

    def harc(self, words: list[str], fault: Fault, piped: Optional[bytes] = None) -> Result:
        threads = self.chance.choice(["-j1", "-j2", "-j5"])
        line = [words[0], threads, *self.key_flags(words), *words[1:]]
        result = faults.run(line, fault, self.log, piped)
        self.outcomes[f"{words[0]} {'succeeded' if result.status == 0 else 'failed'}"] += 1
        if result.was_hindered:
            self.outcomes[f"fault {fault.name}"] += 1
        return result

    @property
    def last(self) -> Snapshot:
        return self.snapshots[max(self.snapshots)]

    @property
    def is_whole(self) -> bool:
        is_finished = ARCHIVE.stat().st_size == self.sizes[-1]
        return is_finished and all(snapshot.is_whole for snapshot in self.snapshots.values())

    def examine(
        self,
        archive: Path,
        result: Result,
        versions: list[Tree],
        input_was_whole: bool = True,
        number: int = -1,
    ) -> Snapshot:
        """Holds a snapshot that a job has written to the rules, and returns what it holds."""
        is_whole = result.status == 0 and input_was_whole
        chosen = [f"--snapshot={number}", str(archive)]
        trees.remove(OUT)
        known = Fault("known", is_present=not is_whole)
        extracted = self.harc(["extract", "-C", str(OUT), *chosen], known)
        found = trees.read(OUT)
        checked = dict(found)
        if result.status != 0:
            # A file that changed while it was read is kept, but it must be marked.
            for line in self.harc(["list", "--json", *chosen], known).output.splitlines():
                if json.loads(line).get("changed"):
                    rules.require(b"changed" in extracted.messages, "it hid that a file changed")
                    inodes = [found[path].inode for path in found if path == path_of(line)]
                    checked = {path: e for path, e in checked.items() if e.inode not in inodes}
        rules.check_bytes(checked, versions)
        if result.status == 0:
            rules.check_whole(found, *versions)
        return Snapshot(found, is_whole)


def path_of(line: bytes) -> str:
    """The path in a line of JSON."""
    fields = json.loads(line)
    if "path_base64" in fields:
        return os.fsdecode(base64.b64decode(fields["path_base64"]))
    return str(fields["path"])
