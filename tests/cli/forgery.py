"""Rearranges the frames of a small encrypted archive without its key, and makes all else fit.

Offsets, ids, checksums, trailers and parity come out as a writer would have made them, so that only
the seals can show the change. It needs tests/reader on PYTHONPATH.
"""
import re
import shutil
import struct
import subprocess
from dataclasses import replace
from pathlib import Path

from frames import KEY, MARKER, SKIPPABLE, SUMMARY, TRAILER, read_frames, xxh3
from parity import PARITY, parity_shard, read_descriptor, sum_of

PADDING = 7


def frames_of(path):
    return read_frames(Path(path).read_bytes())


def put(out, frame, archive_id):
    """Gives the frame's offset."""
    offset, payload = len(out), frame.payload
    size = frame.size + len(payload) - frame.stored
    fields = archive_id, offset, len(payload), size, xxh3(payload), frame.group
    header = MARKER + struct.pack("<4B2Q2I2Q", 2, frame.type, frame.flags, 0, *fields)
    out += header + struct.pack("<Q", xxh3(header)) + payload
    return offset


def parity_pair(old, covered, start, trailer):
    """The two payloads, with shards and stripes as in the old ones."""
    span = read_descriptor(old.payload)
    shards = [covered[at : at + span.shard_size] for at in range(0, len(covered), span.shard_size)]
    parity = [parity_shard(span, shards, q) for q in range(span.parity_rows * span.stripes)]
    descriptor = span.packed[:7] + struct.pack("<I2Q", len(covered), start, 0) + trailer
    shared = descriptor + b"".join(map(sum_of, [descriptor, *shards, *parity]))
    return shared + b"".join(parity), shared + struct.pack("<I", 56 + len(shared) + 4)


def assemble(path, frames):
    """An archive with the signature and id of the one at `path`, and these frames."""
    out = bytearray(Path(path).read_bytes()[:24])
    archive_id = frames_of(path)[0].archive
    start, summaries, key, pair = len(out), [0, 0], 0, []
    for frame in frames:
        if frame.type == PARITY:
            pair.append(frame)
        elif frame.type == SUMMARY:
            summaries[frame.group % 2] = put(out, frame, archive_id)
        elif frame.type == KEY:
            key = put(out, frame, archive_id)
        elif frame.type != TRAILER:
            put(out, frame, archive_id)
        else:
            trailer = struct.pack("<4Q", start, *summaries, key)
            covered = 0 if start == 24 else start
            payloads = parity_pair(pair[0], bytes(out[covered:]), covered, trailer) if pair else ()
            for old, payload in zip([*pair, frame], [*payloads, trailer]):
                put(out, replace(old, payload=payload), archive_id)
            start, summaries, key, pair = len(out), [0, 0], 0, []
    return bytes(out)


def replace_key(path, age_file):
    wrapped = Path(age_file).read_bytes()
    frames = [replace(f, payload=wrapped) if f.type == KEY else f for f in frames_of(path)]
    Path(path).write_bytes(assemble(path, frames))


def forgeries(frames, others):
    """What was done, and the frames after it. `others` are the frames of other archives."""
    places = [at for at, f in enumerate(frames) if f.flags != SKIPPABLE and f.type != TRAILER]
    for at in places:
        frame = frames[at]
        name = f"frame {at} (type {frame.type})"
        flipped = bytearray(frame.payload)
        flipped[-20] ^= 1
        padding = replace(frame, type=PADDING, flags=SKIPPABLE, size=frame.stored)
        in_its_place = {
            "changed": [replace(frame, payload=bytes(flipped))],
            "renumbered": [replace(frame, group=frame.group ^ 1)],
            "dropped": [],
            "made skippable": [padding],
        }
        if frame.type == KEY:
            stanza = re.sub(rb"(X25519 .*\n).{4}", rb"\1AAAA", frame.payload, count=1)
            in_its_place["with another stanza"] = [replace(frame, payload=stanza)]
        alike = [f for f in frames if f.type == frame.type and f.snapshot() != frame.snapshot()]
        sources = {"from another snapshot": alike[0]} if alike else {}
        sources |= {f"from {path}": other[at] for path, other in others.items()}
        for how, source in sources.items():
            if source.payload != frame.payload:
                in_its_place[how] = [replace(source, group=frame.group)]
        for how, instead in in_its_place.items():
            yield f"{name} {how}", frames[:at] + instead + frames[at + 1 :]
        if at + 1 in places:
            yield f"{name} swapped", frames[:at] + [frames[at + 1], frame] + frames[at + 2 :]


def files_in(folder):
    return {file.name: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def check_forgeries(path, other_paths, tree, *key_flags):
    """`test` notices each as damage, and `extract` gives no other bytes than those of `tree`."""
    frames, wanted = frames_of(path), files_in(tree)
    assert assemble(path, frames) == Path(path).read_bytes()
    others = {other: frames_of(other) for other in other_paths}
    faults, count = [], 0
    for count, (what, forged) in enumerate(forgeries(frames, others), 1):
        Path("forged.harc").write_bytes(assemble(path, forged))
        shutil.rmtree("out", ignore_errors=True)
        tested, extracted = (
            subprocess.run(["harc", *words, *key_flags, "forged.harc"], capture_output=True)
            for words in (["test"], ["extract", "-C", "out"])
        )
        if tested.returncode not in (1, 2) or b"damaged" not in tested.stderr:
            faults.append(f"{what}: test ends with {tested.returncode}: {tested.stderr!r}")
        found = files_in("out")
        is_right = found.items() <= wanted.items() if extracted.returncode else found == wanted
        if extracted.returncode not in (0, 1, 2) or not is_right:
            faults.append(f"{what}: extract ends with {extracted.returncode}: {sorted(found)}")
    assert not faults, "\n".join(faults)
    print(count)
