"""Runs harc, with or without a random fault. $SHIM names the library that injects them."""

import errno
import os
import random
import shlex
import signal
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

from rules import require

WRITES = "write pwrite fsync link rename truncate"
# A hard link can be selected without the name that has its content, which a pipe has passed.
LINK_IN_A_PIPE = b"whose content a pipe cannot give again"


@dataclass
class Fault:
    name: str = "none"
    settings: dict[str, str] = field(default_factory=dict)  # For the shim.
    is_present: bool = False  # It lies in the files, so the job need not reach a call to meet it.


@dataclass
class Result:
    status: int
    output: bytes
    messages: bytes
    was_hindered: bool

    @property
    def was_killed(self) -> bool:
        return self.status == -signal.SIGKILL


def at_some_call(chance: random.Random, calls: str, most: int) -> dict[str, str]:
    return {"FAULT_CALLS": calls, "FAULT_AT": str(int(most ** chance.random()))}


def failing(chance: random.Random) -> Fault:
    if chance.random() < 0.5:
        broken = {"FAULT_ERRNO": str(errno.EIO)}
        return Fault("failing", at_some_call(chance, "system", 200) | broken)
    full = {"FAULT_ERRNO": str(errno.ENOSPC), "FAULT_LASTS": "1"}
    return Fault("full", at_some_call(chance, "write pwrite", 10) | full)


def interrupted(chance: random.Random) -> Fault:
    sent = chance.choice([signal.SIGTERM, signal.SIGKILL])
    return Fault("interrupted", at_some_call(chance, WRITES, 12) | {"FAULT_SIGNAL": str(int(sent))})


def of_the_system(chance: random.Random) -> Fault:
    fault = chance.choice([failing, interrupted])(chance)
    fault.settings["FAULT_LACKS"] = chance.choice(["", "", "tmpfile", "openat2 renameat2"])
    return fault


def changing(chance: random.Random, file: Path) -> Fault:
    script = chance.choice(["echo more >>{}", "truncate -s 3 {}", "echo other 1<>{}", "rm {}"])
    settings = at_some_call(chance, "open read pread stat", 60)
    return Fault("changing", settings | {"FAULT_RUN": script.format(shlex.quote(str(file)))})


def damaged(chance: random.Random, sound: bytes) -> bytes:
    # The ends hold the headers and the index, which an even spread would seldom hit.
    distance = int(len(sound) ** chance.random())
    at = chance.choice([distance - 1, len(sound) - distance, chance.randrange(len(sound))])
    length = chance.choice([1, 10, 4096])
    flipped = bytes(byte ^ 0x55 for byte in sound[at : at + length])
    start, rest = sound[:at], sound[at + length :]
    return chance.choice([start + flipped + rest, start + flipped + rest, start + rest, start])


def run(words: list[str], fault: Fault, log: list[str], piped: Optional[bytes] = None) -> Result:
    reached = Path("reached")
    reached.unlink(missing_ok=True)
    environment = dict(os.environ)
    if fault.settings:
        environment.update(fault.settings, LD_PRELOAD=os.environ["SHIM"], FAULT_LOG=str(reached))
    log.append(f"{shlex.join(['harc', *words])}  # {fault.name} {fault.settings or ''}")
    done = subprocess.run(
        ["harc", *words], input=piped or b"", env=environment, capture_output=True, timeout=300
    )
    status = done.returncode
    log += [f"    {line}" for line in done.stderr.decode(errors="replace").splitlines()[:20]]
    log.append(f"    status {status}")
    was_hindered = fault.is_present or reached.exists() or LINK_IN_A_PIPE in done.stderr
    sent = int(fault.settings.get("FAULT_SIGNAL", 0))
    require(status in (0, 1, 2, -sent), "it crashed")
    require(status == 0 or was_hindered, "it failed, though nothing hindered it")
    require(status <= 0 or done.stderr or fault.name == "full", "it did not say why")
    return Result(status, done.stdout, done.stderr, was_hindered)
