#!/usr/bin/env python3
"""A small, slow reader of harc archives, which proves the specifications.

It is written from doc/format.md and doc/huffman.md alone, and shares no code with harc.

    unharc.py list ARCHIVE           one JSON object an entry
    unharc.py extract ARCHIVE DIR    contents, links, modes and times, but no owners or devices
    unharc.py codes ARCHIVE          one JSON object for each static Huffman tree: codes by byte
    unharc.py features ARCHIVE       which parts of the formats it uses

It checks every hash and rule first, and exits 1 if one fails. It is for the tests' own archives,
and takes no care over a stranger's paths.
"""

import hashlib
import json
import os
import sys
from typing import Iterator

sys.dont_write_bytecode = True

import huffman
from archive import Entry, read_archive
from fields import Refused
from frames import DATA, read_frames
from groups import ACL, DEFAULT_ACL, MIME, XATTR, Flag
from parity import PARITY, check_parity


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
        facts.update(codec=first.piece.block.codec, sha256=content_hash(entry))
    if last.type in ("symlink", "hardlink"):
        facts.update(link=text(last.link))
    if last.type in ("char", "block"):
        facts.update(device_major=last.device[0], device_minor=last.device[1])
    if any(Flag.CHANGED in record.flags for record in entry.records):
        facts.update(changed=True)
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


def huffman_blocks(data: bytes, entries: list[Entry]) -> Iterator[huffman.Decoder]:
    pieces = [piece for entry in entries for piece in entry.pieces()]
    hashes = {piece.block.hash for piece in pieces if piece.block.codec == "huffman"}
    for frame in read_frames(data):
        if frame.type == DATA and frame.hash in hashes and len(frame.payload) < frame.size:
            decoder = huffman.Decoder(frame.payload)
            decoder.decode(frame.size)
            yield decoder


def codes(node: huffman.Node, path: list[str], joint: str) -> dict[int, str]:
    found = {symbol: joint.join(path) for symbol in node.symbols}
    for digit, child in enumerate(node.children):
        found.update(codes(child, path + [str(digit)], joint))
    return found


def features(data: bytes, entries: list[Entry]) -> set[str]:
    found = {"parity" for frame in read_frames(data) if frame.type == PARITY}
    for record in (record for entry in entries for record in entry.records):
        if record.type:
            found.add(f"type {record.type}")
        found.update(f"flag {flag.name}" for flag in Flag if flag in record.flags)
        found.update(f"tag {tag}" for tag, _ in record.fields)
        if record.piece:
            block = record.piece.block
            found.add(f"codec {block.codec}" if block.stored < block.size else "uncoded")
    for decoder in huffman_blocks(data, entries):
        found.update(f"huffman {feature}" for feature in decoder.seen | {f"arity {decoder.k}"})
    return found


def run(command: str, data: bytes, operands: list[str]) -> None:
    numbered = read_archive(data)
    check_parity(data, read_frames(data))
    entries = [entry for entry in numbered if not entry.withdrawn()]
    if command == "list":
        for entry in entries:
            print(json.dumps(describe(entry)))
    elif command == "extract":
        extract(entries, operands[0])
    elif command == "codes":
        for decoder in huffman_blocks(data, entries):
            for tree in decoder.static_trees:
                print(json.dumps(codes(tree, [], "." if decoder.k > 10 else ""), sort_keys=True))
    else:
        for feature in sorted(features(data, numbered)):
            print(feature)


def main(words: list[str]) -> int:
    counts = {"list": 2, "extract": 3, "codes": 2, "features": 2}
    if not words or len(words) != counts.get(words[0]):
        print(__doc__, file=sys.stderr)
        return 2
    try:
        with open(words[1], "rb") as file:
            run(words[0], file.read(), words[2:])
    except (Refused, OSError) as error:
        print(f"unharc: {words[1]}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
