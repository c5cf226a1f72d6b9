#!/usr/bin/env bats
# Arrays of numbers that are coded against an earlier version.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load container
load keys
load mounting

unharc=$HARC_SOURCE/tests/reader/unharc.py

teardown() {
    unmount_leftover
}

# train PATTERN LAYOUT STEPS [NUMBERS [SEED]]: writes checkpoints, with the step in place of {}.
train() {
    PYTHONPATH=$HARC_SOURCE/tests/cli/model python3 -B -c 'import sys, training
training.save(*sys.argv[1:3], *map(int, sys.argv[3:]))' "$1" "$2" "$3" "${4:-12000}" "${5:-0}"
}

size_of() {
    stat -c %s "$1"
}

# takes_at_most PERCENT ARCHIVE FOLDER: of what the folder's blocks take without bases.
takes_at_most() {
    harc create -f --parity 0 alone.harc "$3"
    local stored
    stored=$(craft "print(sum(f[3] - f[2] for f in frames('$2') if f[0] == DATA))")
    ((100 * stored <= $1 * $(size_of alone.harc))) || fail "$stored of $(size_of alone.harc) bytes"
}

# restores ARCHIVE FOLDER [FLAG...]
restores() {
    rm -rf out
    expect 0 harc extract -C out "${@:3}" "$1" && same_tree "$2" "out/$2"
}

# deepest_chain ARCHIVE: by the independent reader, which checks every block.
deepest_chain() {
    "$unharc" features "$@" >used || return
    { echo 0 && sed -n 's/^chain of //p' used; } | sort -n | tail -n 1
}

# add_each ARCHIVE STEP...: a snapshot for each of run/STEP, as the file `model`.
add_each() {
    local step
    for step in "${@:2}"; do
        cp "run/$step" model
        harc add -q --parity 0 "$1" model || return
    done
}

# holds_step ARCHIVE SNAPSHOT [STEP]
holds_step() {
    harc extract -O --snapshot "$2" "$1" model | cmp - "run/${3:-$2}"
}

# spoil ARCHIVE PLACE: damages its data frame at that place, from 0.
spoil() {
    zero "$1" "$(craft "print([f[2] for f in frames('$1') if f[0] == DATA][$2] + 900)")" 64
}

@test "side by side, each type of number shrinks, also in a zip whose members move" {
    local layout
    for layout in bf16:66 f16:72 f32:87 zip:82; do
        train "${layout%:*}/step-{}.pt" "${layout%:*}" 3 27000
        harc create -f --dedup a.harc "${layout%:*}"
        takes_at_most "${layout#*:}" a.harc "${layout%:*}"
        restores a.harc "${layout%:*}"
        same "$(deepest_chain a.harc)" 2
    done
}

@test "the base is the file that fits, among shards and in sibling folders" {
    train 'run/step-{}/shard-1' bf16 3 12000 1
    train 'run/step-{}/shard-2' bf16 3 12000 2
    train 'other/{}/weights' bf16 2
    mv other/1 other/first
    mv other/2 other/tuned
    harc create --dedup a.harc run
    takes_at_most 65 a.harc run
    restores a.harc run
    harc create --dedup b.harc other
    same "$(deepest_chain b.harc)" 1
}

@test "a chain has at most 4 bases, and every snapshot is restored" {
    train 'run/{}' bf16 7
    add_each a.harc {1..7}
    takes_at_most 56 a.harc run
    same "$(deepest_chain a.harc)" 4
    for step in {1..7}; do
        holds_step a.harc "$step"
    done
    expect 0 harc test - < <(cat a.harc)
}

@test "a new name is coded against the newest file of the snapshot before, even if that is gone" {
    train 'run/{}' bf16 4
    mkdir tree
    cp run/1 tree/step-900
    harc create --parity 0 a.harc tree
    cp run/2 tree/step-1000
    harc add -q a.harc tree
    cp run/3 tree/step-1100
    harc add -q a.harc tree
    rm tree/*
    cp run/4 tree/step-1200
    harc add -q --accept-loss a.harc tree
    same "$(deepest_chain a.harc)" 3
    restores a.harc tree
}

@test "a file of many pieces, with frozen layers and a header that grew, on any number of threads" {
    train 'run/{}' bf16 3 200000
    mkdir tree
    { cat run/1 run/3; } >tree/1
    { noise 1 50000 && cat run/2 run/3; } >tree/2
    for threads in 1 5; do
        harc create --dedup --reproducible --block-size 128K --threads "$threads" "$threads.harc" tree
    done
    cmp 1.harc 5.harc
    takes_at_most 75 1.harc tree
    harc extract -O 1.harc | cmp - <(cat tree/{1,2})
    HARC_CPU=portable harc create --dedup --reproducible --block-size 128K plain.harc tree
    cmp 1.harc plain.harc
}

@test "unrelated arrays get no base, and a named codec is kept" {
    for seed in 1 2 3; do
        train "tree/$seed-{}" bf16 1 12000 "$seed"
    done
    harc create --dedup a.harc tree
    same "$(deepest_chain a.harc)" 0
    train 'run/{}' bf16 2
    harc create --dedup -c huffman:stride=2 b.harc run
    same "$(deepest_chain b.harc)" 0
}

@test "encrypted, through a pipe, and with --best" {
    needs_encryption
    make_keys me
    train 'run/{}' bf16 3
    harc create --dedup --recipient "$(<me.pub)" - run | cat >a.harc
    same "$(deepest_chain a.harc --identity me.key)" 2
    restores a.harc run --identity me.key
    harc create --best b.harc run
    takes_at_most 66 b.harc run
    restores b.harc run
}

@test "prune codes a block again when its base goes, against an older one if it can" {
    train 'run/{}' bf16 5
    harc create --dedup b.harc run
    expect 0 harc prune --exclude 'run/[23]' b.harc
    same "$(deepest_chain b.harc)" 2
    harc extract -O b.harc | cmp - <(cat run/{1,4,5})
    add_each a.harc {1..5}
    expect 0 harc prune --keep-last 3 a.harc
    same "$(deepest_chain a.harc)" 2
    holds_step a.harc 3
    expect 0 harc prune --keep-last 1 a.harc
    same "$(deepest_chain a.harc)" 0
    holds_step a.harc 5
    takes_at_most 101 a.harc model
    add_each a.harc 4
    same "$(deepest_chain a.harc)" 1
}

@test "a purge leaves nothing of a file that was a base" {
    train 'run/{}' bf16 3
    noise 1 3000 >run/0
    harc add -q a.harc run
    expect 0 harc prune --exclude run/1 a.harc
    rm run/1
    same "$(craft "print(sum(FRAME.unpack_from(open('a.harc', 'rb').read(), f[2])[8]
    for f in frames('a.harc') if f[0] == DATA))")" "$(cat run/* | wc -c)"
    same "$(deepest_chain a.harc)" 1
    harc extract -O a.harc run/2 run/3 | cmp - <(cat run/2 run/3)
}

@test "in a folder a base outlives its snapshot, but not a purge" {
    train 'run/{}' bf16 4
    mkdir tree
    local step
    for step in 1 2 3; do
        cp "run/$step" tree/model
        [[ $step != 1 ]] || echo secret >tree/model-password
        harc add -q a/ tree
        rm -f tree/model-password
    done
    noise 1 3000000 >tree/ballast
    cp run/4 tree/model
    harc add -q a tree
    cp -a a b
    expect 0 harc prune --keep-last 1 a
    same "$(deepest_chain a)" 3
    restores a tree
    expect 1 harc prune --exclude nothing a
    same "$(deepest_chain a)" 0
    restores a tree
    expect 0 harc prune --exclude model-password b
    expect 0 harc test b
    expect 1 grep -rqa secret b
    restores b tree
}

@test "a base is written before its block, even if its own file now comes later" {
    train 'run/{}' bf16 2
    mkdir tree
    cp run/1 tree/b
    harc add -q a.harc tree
    cp run/2 tree/a
    harc add -q a.harc tree
    expect 0 harc prune --keep-last 1 a.harc
    same "$(deepest_chain a.harc)" 1
    restores a.harc tree
}

@test "damage to a base names all that depends on it, and repair keeps the rest" {
    train 'run/{}' bf16 7
    harc create --dedup --parity 0 a.harc run
    spoil a.harc 2
    expect 1 harc test a.harc
    says 'run/3: lost: the block that holds it' \
        run/{4,5}': lost: a block that it is coded against is damaged'
    [[ $stderr != *run/[1267]:* ]]
    expect 1 harc repair a.harc b.harc
    expect 0 harc list b.harc
    prints_exactly run run/{1,2,6,7}
    harc extract -O b.harc | cmp - <(cat run/{1,2,6,7})
    same "$(deepest_chain b.harc)" 2
}

@test "parity heals a base" {
    train 'run/{}' bf16 3
    harc create --dedup --parity 20 a.harc run
    spoil a.harc 0
    run harc extract -C out a.harc run/3
    cmp out/run/3 run/3
}

@test "nothing new depends on a damaged base, and the scrub sees one" {
    train 'run/{}' bf16 3
    add_each a.harc 1 2
    spoil a.harc 0
    cp a.harc b.harc
    cp run/3 model
    expect 1 harc add --scrub 0 a.harc model
    holds_step a.harc 3

    rm b.harc
    cp run/1 model
    harc add -q --parity 0 b.harc model
    cp run/2 model
    sleep 0.2 # The next add then trusts the file's identity, and does not open it.
    harc add -q b.harc model
    spoil b.harc 0
    expect 1 harc add --scrub 100 b.harc model
    holds_step b.harc 3 2
}

@test "merge and convert keep what a block needs" {
    train 'run/{}' bf16 3
    add_each a.harc 1 2 3
    echo more >other
    harc create b.harc other
    expect 0 harc merge c.harc a.harc b.harc
    holds_step c.harc 1 3
    same "$(deepest_chain c.harc)" 2
    harc convert a.harc - | harc extract -O - | cmp - run/3
}

@test "the mount reads any range" {
    needs_fuse
    train 'run/{}' f32 3
    harc create --dedup a.harc run
    mounts 0 a.harc
    cmp <(tail -c 5000 mnt/run/3) <(tail -c 5000 run/3)
    same_tree run mnt/run
    unmount
}
