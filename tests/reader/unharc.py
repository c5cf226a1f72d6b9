#!/usr/bin/env python3
"""A small, slow reader of harc archives, which proves the specifications.

It is written from the specifications in doc/ alone, and shares no code with harc.

    unharc.py list ARCHIVE           one JSON object an entry
    unharc.py extract ARCHIVE DIR    contents, links, modes and times, but no owners or devices
    unharc.py history ARCHIVE        the same as list, for every snapshot, with its number
    unharc.py codes ARCHIVE          one JSON object for each static Huffman tree: codes by byte
    unharc.py features ARCHIVE       which parts of the formats it uses

It checks every hash and rule first, and exits 1 if one fails. It is for the tests' own archives,
and takes no care over a stranger's paths.
"""

import argparse
import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Iterator

sys.dont_write_bytecode = True

import huffman
import lzhuff
from archive import Entry
from fields import Refused, Secret, must
from folders import read_folder
from frames import DATA, Frame
from groups import ACL, DEFAULT_ACL, MIME, UNREAD, XATTR, Flag, Record
from parity import PARITY
from snapshot_reader import Snapshot, read_snapshots


def text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def content_hash(entry: Entry) -> str:
    content = bytearray(entry.size())
    for offset, data in entry.extents():
        content[offset : offset + len(data)] = data
    return hashlib.sha256(content).hexdigest()


def describe(entry: Entry) -> dict[str, object]:
    first, last = entry.records[0], entry.records[-1]
    facts: dict[str, object] = {"path": text(last.path), "type": last.type, "size": entry.size()}
    facts.update(mode=last.mode, mtime=last.time[0], mtime_nsec=last.time[1])
    facts.update(uid=last.owner[0], gid=last.owner[1])
    facts.update({key: text(name) for key, name in zip(("user", "group"), last.owner[2:]) if name})
    if first.piece:
        if first.piece.block:
            facts.update(codec=first.piece.block.codec)
        facts.update(sha256=content_hash(entry))
    if last.type in ("symlink", "hardlink"):
        facts.update(link=text(last.link))
    if last.type in ("char", "block"):
        facts.update(device_major=last.device[0], device_minor=last.device[1])
    if any(Flag.CHANGED in record.flags for record in entry.records):
        facts.update(changed=True)
    if any(tag == UNREAD for tag, _ in last.fields):
        facts.update(unread=True)
    for key, tag in ("mime", MIME), ("acl", ACL), ("default_acl", DEFAULT_ACL):
        record = first if tag == MIME else last
        facts.update({key: text(value) for own, value in record.fields if own == tag})
    xattrs = [value.split(b"\0", 1) for tag, value in last.fields if tag == XATTR]
    if xattrs:
        facts.update(xattrs={text(name): text(value) for name, value in xattrs})
    return facts


def make(entry: Entry) -> None:
    record = entry.records[-1]
    if record.type == "dir":
        os.makedirs(record.path, exist_ok=True)
        return
    os.makedirs(os.path.dirname(record.path) or b".", exist_ok=True)
    if os.path.lexists(record.path):
        os.remove(record.path)
    if record.type == "file":
        with open(record.path, "wb") as file:
            for offset, data in entry.extents():
                file.seek(offset)
                file.write(data)
            file.truncate(entry.size())
    elif record.type == "symlink":
        os.symlink(record.link, record.path)
    elif record.type == "hardlink":
        os.link(record.link, record.path, follow_symlinks=False)
    else:
        os.mkfifo(record.path)


def extract(entries: list[Entry], folder: str) -> None:
    os.makedirs(folder, exist_ok=True)
    os.chdir(folder)
    entries = [entry for entry in entries if entry.records[-1].type not in ("char", "block")]
    for entry in entries:
        make(entry)
    for record in (entry.records[-1] for entry in entries):
        if record.type == "hardlink":
            continue
        if record.type != "symlink":
            os.chmod(record.path, record.mode)
        time = record.time[0] * 10**9 + record.time[1]
        os.utime(record.path, ns=(time, time), follow_symlinks=False)


def coded_frames(snapshot: Snapshot, codec: str) -> Iterator[Frame]:
    blocks = [piece.block for entry in snapshot.entries for piece in entry.pieces() if piece.block]
    hashes = {block.hash for block in blocks if block.codec == codec and not block.base}
    for frame in snapshot.frames:
        if frame.type == DATA and frame.hash in hashes and len(frame.payload) < frame.size:
            yield frame


def huffman_blocks(snapshot: Snapshot) -> Iterator[huffman.Decoder]:
    for frame in coded_frames(snapshot, "huffman"):
        decoder = huffman.Decoder(frame.payload)
        decoder.decode(frame.size)
        yield decoder


def lzhuff_features(snapshot: Snapshot) -> Iterator[str]:
    for frame in coded_frames(snapshot, "lzhuff"):
        decoder = lzhuff.Decoder(frame.payload, frame.size)
        decoder.decode()
        yield from (f"lzhuff {feature}" for feature in decoder.seen)


def codes(node: huffman.Node, path: list[str], joint: str) -> dict[int, str]:
    found = {symbol: joint.join(path) for symbol in node.symbols}
    for digit, child in enumerate(node.children):
        found.update(codes(child, path + [str(digit)], joint))
    return found


def features(snapshots: list[Snapshot]) -> set[str]:
    found = {f"snapshot of version {snapshot.frames[0].version}" for snapshot in snapshots}
    for snapshot in snapshots:
        found.update(f"frame {frame.type}" for frame in snapshot.frames)
        found.update("parity" for frame in snapshot.frames if frame.type == PARITY)
        found.update(snapshot.features)
        for record in (record for entry in snapshot.entries for record in entry.records):
            found.update(record_features(record))
        for decoder in huffman_blocks(snapshot):
            found.update(f"huffman {feature}" for feature in decoder.seen | {f"arity {decoder.k}"})
        found.update(lzhuff_features(snapshot))
    return found


def record_features(record: Record) -> Iterator[str]:
    if record.type:
        yield f"type {record.type}"
    yield from (f"flag {flag.name}" for flag in Flag if flag in record.flags)
    yield from (f"tag {tag}" for tag, _ in record.fields)
    if record.piece and (block := record.piece.block):
        yield f"codec {block.codec}" if block.stored < block.size else "uncoded"
        if len(record.piece.extents) > 1:
            yield "several extents"


def run(options: argparse.Namespace) -> None:
    secret = Secret()
    if options.identity:
        secret.identity = options.identity.read_text()
    if options.passphrase_file:
        secret.passphrase = options.passphrase_file.read_bytes().rstrip(b"\n")
    if options.archive.is_dir():
        snapshots = read_folder(options.archive, secret)
    else:
        snapshots = read_snapshots(options.archive.read_bytes(), secret)
    chosen = [snapshot for snapshot in snapshots if options.snapshot in (None, snapshot.number)]
    must(chosen, "there is no such snapshot")
    entries = chosen[-1].kept_entries()
    if options.command == "list":
        for entry in entries:
            print(json.dumps(describe(entry)))
    elif options.command == "extract":
        extract(entries, options.folder)
    elif options.command == "history":
        for snapshot in snapshots:
            for entry in snapshot.kept_entries():
                print(json.dumps({"snapshot": snapshot.number} | describe(entry)))
    elif options.command == "codes":
        for decoder in huffman_blocks(chosen[-1]):
            for tree in decoder.static_trees:
                print(json.dumps(codes(tree, [], "." if decoder.k > 10 else ""), sort_keys=True))
    else:
        for feature in sorted(features(snapshots)):
            print(feature)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("command", choices=["list", "extract", "history", "codes", "features"])
    parser.add_argument("archive", type=Path)
    parser.add_argument("folder", nargs="?", default=".")
    parser.add_argument("--snapshot", type=int, help="its number (default: the last)")
    parser.add_argument("--identity", type=Path)
    parser.add_argument("--passphrase-file", type=Path)
    options = parser.parse_intermixed_args()
    try:
        run(options)
    except (Refused, OSError) as error:
        print(f"unharc: {options.archive}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
