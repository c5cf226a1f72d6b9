#!/usr/bin/env bats
# The codec mix, and --smallest.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers

# codec_of ARCHIVE PATH
codec_of() {
    harc list --json "$1" "$2" | python3 -c 'import json, sys; print(json.load(sys.stdin)["codec"])'
}

@test "--smallest is a tenth smaller than --best on source, and comes back" {
    mkdir tree
    cp "$HARC_SOURCE"/src/{base,io,text}/*.[ch] tree
    expect 0 harc create --smallest smallest.harc tree
    expect 0 harc create --best best.harc tree
    (($(wc -c <smallest.harc) * 10 < $(wc -c <best.harc) * 9))
    expect 0 harc extract -C out smallest.harc
    same_tree tree out/tree
}

@test "--smallest stores what will not shrink, and a repeat once" {
    seq 5000 >text
    noise 1 200000 >one
    cp one two
    harc create --smallest --parity 0 a.harc one text
    same "$(codec_of a.harc one) $(codec_of a.harc text)" 'store mix'
    harc create --smallest --parity 0 --block-size 64K b.harc one two
    (($(wc -c <b.harc) < 210000))
    expect 0 harc test --compare . b.harc
}

@test "--smallest cuts a job of 30 MB in two blocks, with any number of threads" {
    needs_plain_build
    python3 -c 'for n in range(3750): print(f"{n:7} " * 1000, end="")' >file
    harc create --smallest -j 2 a.harc file
    PYTHONPATH=$HARC_SOURCE/tests/reader python3 -B - <<'END'
from frames import DATA, read_frames

sizes = [frame.size for frame in read_frames(open("a.harc", "rb").read()) if frame.type == DATA]
assert len(sizes) == 2 and min(sizes) > 12e6, sizes
END
    harc create -q --smallest -j 1 - file | cmp - a.harc
}

@test "--smallest uses fewer threads where memory is short" {
    needs_plain_build
    seq 5000 >file
    expect 0 prlimit --as=$((1200 << 20)) harc create -j 8 --smallest a.harc file
    [[ $stderr == *'memory is short: using '[1-4]' of 8 threads'* ]]
}

@test "--smallest is the highest level of another format, and excludes other efforts" {
    seq 5000 >file
    harc create --format tar.gz --smallest - file | cmp - <(harc create --format tar.gz --best - file)
    for other in --fast --best; do
        expect 2 harc create "$other" --smallest a.harc file
        says 'cannot be used together'
    done
    expect 2 harc create --smallest -c zstd a.harc file
    says "--smallest" "the codec 'zstd'"
}

@test "the independent reader follows mix across segments of different kinds" {
    needs_plain_build
    {
        for _ in {1..40}; do head -c 1000 "$HARC_SOURCE/plugins/mix/coder.h"; done | head -c 32768
        python3 -c 'import struct, sys
sys.stdout.buffer.write(b"".join(struct.pack("<IQ", n, n % 7) for n in range(200)))'
    } >file
    harc create -c mix a.harc file
    expect 0 "$HARC_SOURCE/tests/reader/unharc.py" extract a.harc out
    cmp file out/file
}
