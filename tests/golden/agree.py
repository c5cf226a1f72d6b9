"""Holds `harc list --json` to a golden archive's listing: agree.py ARCHIVE."""

import base64
import json
import subprocess
import sys
from pathlib import Path

archive = Path(sys.argv[1])
expected = [json.loads(line) for line in archive.with_suffix(".jsonl").read_text().splitlines()]
listing = subprocess.check_output(["harc", "list", "--json", archive])
listed = [json.loads(line) for line in listing.splitlines()]
assert len(listed) == len(expected), f"{len(listed)} entries, not {len(expected)}"

for got, wanted in zip(listed, expected):
    if "path_base64" in got:
        got["path"] = base64.b64decode(got["path_base64"]).decode(errors="surrogateescape")
    for key in wanted.keys() - {"sha256", "acl", "default_acl", "xattrs"}:
        assert got.get(key) == wanted[key], f"{wanted['path']!r}: {key} is {got.get(key)!r}"
