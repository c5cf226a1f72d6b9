"""Holds `harc list --json` to a golden archive's listing: agree.py ARCHIVE [KEY FLAG...].

Where the listing numbers its snapshots, it does so for each, and extracts each too.
"""

import base64
import hashlib
import json
import subprocess
import sys
from pathlib import Path

archive, *key_flags = sys.argv[1:]
lines = Path(archive).with_suffix(".jsonl").read_text().splitlines()
history = [json.loads(line) for line in lines]

for number in {entry.get("snapshot") for entry in history} or {None}:
    expected = [entry for entry in history if entry.get("snapshot") == number]
    operands = [*key_flags, f"--snapshot={number or 1}", archive]
    listing = subprocess.check_output(["harc", "list", "--json", *operands])
    listed = [json.loads(line) for line in listing.splitlines()]
    assert len(listed) == len(expected), f"{len(listed)} entries, not {len(expected)}"
    if number:
        subprocess.run(["harc", "extract", "-C", str(number), *operands], check=True)

    for got, wanted in zip(listed, expected):
        if "path_base64" in got:
            got["path"] = base64.b64decode(got["path_base64"]).decode(errors="surrogateescape")
        for key in wanted.keys() - {"snapshot", "sha256", "acl", "default_acl", "xattrs"}:
            assert got.get(key) == wanted[key], f"{wanted['path']!r}: {key} is {got.get(key)!r}"
        if number and "sha256" in wanted:
            content = Path(str(number), wanted["path"]).read_bytes()
            assert hashlib.sha256(content).hexdigest() == wanted["sha256"], wanted["path"]
