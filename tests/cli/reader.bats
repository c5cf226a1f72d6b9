#!/usr/bin/env bats
# What this build writes is what the specifications say, as the independent reader shows.

load helpers

unharc=$HARC_SOURCE/tests/reader/unharc.py

# The time goes to Python, and the bytes are the same in every build.
setup() {
    needs_plain_build
    fresh_folder
}

# skewed SIZE SEED: bytes of 200 values, some far more common than others.
skewed() {
    python3 -c 'import random, sys
random.seed(sys.argv[2])
weights = [1 / (1 + i) ** 1.7 for i in range(200)]
sys.stdout.buffer.write(bytes(random.choices(range(200), weights, k=int(sys.argv[1]))))' "$@"
}

# round_trip OPTION...: the reader restores the folder `tree` from harc's archive of it.
round_trip() {
    rm -rf out
    expect 0 harc create -f "$@" a.harc tree
    expect 0 "$unharc" extract a.harc out
    same_tree tree out/tree
}

@test "a tree of several groups comes back under each codec" {
    mkdir -p tree/{many,empty}
    (cd tree/many && touch {1..2100})
    seq 3000 >tree/numbers
    ln tree/numbers tree/same
    ln -s numbers tree/link
    mkfifo tree/fifo
    truncate -s 1M tree/sparse
    echo end >>tree/sparse
    touch -d '1960-01-01 00:00:00.5' tree/$'odd\n\377'
    round_trip -c store
    rm -r tree/many
    local codec
    for codec in huffman lz4 auto; do
        round_trip -c "$codec"
    done
}

@test "xz blocks come back under each branch filter" {
    mkdir tree
    local filter rules=()
    for filter in none x86 arm64 arm armthumb powerpc sparc; do
        head -c 60000 "$BASH" >"tree/$filter"
        rules+=(--codec-for "$filter=xz:level=0,filter=$filter")
    done
    round_trip "${rules[@]}"
    (($(wc -c <a.harc) < 7 * 40000))
}

@test "both Huffman modes come back at every arity" {
    mkdir tree
    skewed 1500 1 >sample
    local mode arity rules
    for mode in canonical static; do
        rules=()
        for arity in {2..256}; do
            rules+=(--codec-for "$arity=huffman:mode=$mode,arity=$arity")
        done
        tee tree/{2..256} <sample >/dev/null
        round_trip "${rules[@]}"
        # A digit of the highest arities is nearly a byte, so they shrink nothing and are stored.
        (($("$unharc" features a.harc | grep -c 'huffman arity') > 100))
    done
}

@test "byte planes, long blocks and a fixed code come back" {
    mkdir tree
    skewed 300000 2 | tr '\1-\377' '\1\2\1' >tree/long
    skewed 5003 3 | tee tree/{2,4,8,auto,fixed} >/dev/null
    echo 100 30 15 9 6 4 >weights
    round_trip -c huffman:mode=static --codec-for fixed=huffman:weights=weights,stride=2 \
        --codec-for={2=huffman:stride=2,4=huffman:stride=4,8=huffman:stride=8,auto=huffman:stride=auto}
    expect 0 "$unharc" features a.harc
    prints 'huffman kind '{4,5} 'huffman stride '{1,2,4,8}
}

@test "lzhuff comes back at each level, and from blocks of several sections" {
    mkdir tree
    cat "$HARC_SOURCE"/plugins/lzhuff/*.h | tee tree/{1..12} >/dev/null
    { seq 40000 && skewed 100000 4 && head -c 70000 /dev/zero && seq 9000; } >tree/long
    local level rules=()
    for level in {1..12}; do
        rules+=(--codec-for "$level=lzhuff:level=$level")
    done
    round_trip -c lzhuff:level=8 "${rules[@]}"
    (($(stat -c %s a.harc) < $(cat tree/* | wc -c) / 2))
}

@test "a static block stores the tree whose codes harc code prints" {
    skewed 20000 4 >sample
    local arity
    for arity in 2 3 7 16; do
        harc create -f -c "huffman:mode=static,arity=$arity" a.harc sample
        expect 0 "$unharc" codes a.harc
        same "$output" "$(harc code --json -k "$arity" sample | python3 -c 'import json, sys
print(json.dumps({s["byte"]: s["code"] for s in json.load(sys.stdin)["symbols"]}))')"
    done
}

@test "the reader itself notices every flipped bit" {
    echo 'some text' >file
    harc create -c store --parity 0 a.harc file
    PYTHONPATH=${unharc%/*} python3 -B - <<'END'
from fields import Refused
from snapshot_reader import read_snapshots

sound = open("a.harc", "rb").read()
assert read_snapshots(sound)[0].entries[0].extents() == [(0, b"some text\n")]
for bit in range(8 * len(sound)):
    flipped = bytearray(sound)
    flipped[bit // 8] ^= 1 << bit % 8
    try:
        read_snapshots(bytes(flipped))
    except Refused:
        continue
    raise SystemExit(f"bit {bit} went unnoticed")
END
}

# snapshot_is NUMBER DIR
snapshot_is() {
    rm -rf out
    expect 0 "$unharc" extract --snapshot "$1" a.harc out
    same_tree "$2" out/tree
}

@test "snapshots come back, with files of several pieces, and after a prune" {
    sample_tree tree
    seq 150000 >tree/long
    truncate -s 1M tree/sparse
    echo end >>tree/sparse
    harc create --block-size 256K a.harc tree
    cp -a tree first
    sed -i '5000d; 120000s/$/ edited/' tree/long
    cp tree/sub/numbers.log tree/twin
    harc add --block-size 256K a.harc tree
    cp -a tree second
    rm tree/a.txt
    harc add --block-size 256K a.harc tree
    snapshot_is 1 first
    snapshot_is 2 second
    snapshot_is 3 tree
    harc prune --keep-last 2 a.harc
    snapshot_is 2 second
    snapshot_is 3 tree
}

@test "more snapshots than a summary lists come back, after a shard" {
    mkdir tree
    harc create --dedup --shard 0/1 a.harc tree
    local number
    for number in {2..35}; do
        echo "$number" >tree/file
        harc add a.harc tree
    done
    same "$("$unharc" history a.harc | jq -sc 'map(.snapshot) | unique')" "$(jq -nc '[range(1; 36)]')"
    snapshot_is 35 tree
}
