#!/usr/bin/env bats
# Parity together with the other features: snapshots, encryption, URLs and mounts.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load container
load keys
load mounting
load servers

# The first snapshot is an archive of version 1, and the last one holds nothing new.
setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    mkdir tree
    noise 1 1200000 | split -b 400000 -d - tree/
    harc create --parity 3 first.harc tree
    cp first.harc whole.harc
    seq 50000 >tree/text
    harc add -q whole.harc tree
    cp whole.harc second.harc
    harc add -q whole.harc tree
    export TREE=$PWD/tree WHOLE=$PWD/whole.harc
}

teardown_file() {
    stop_servers
}

setup() {
    fresh_folder
    cp "$WHOLE" a.harc
    first=$(wc -c <"$BATS_FILE_TMPDIR/first.harc")
    second=$(wc -c <"$BATS_FILE_TMPDIR/second.harc")
    size=$(wc -c <a.harc)
}

teardown() {
    unmount_leftover
}

# heals_to ORIGINAL [KEY...]: a.harc gives all its files, and repair needs no key for those bytes.
heals_to() {
    expect 1 harc test "${@:2}" a.harc || return
    says 'all of the damage can be healed' || return
    expect 1 harc repair -f a.harc sound.harc || return
    cmp sound.harc "$1" && harc extract -O "${@:2}" a.harc 2>/dev/null | cmp - <(cat "$TREE"/*)
}

@test "each snapshot heals a sector, and the extended signature stays as it is" {
    for edit in 'zero 0 4096' 'zero 100 4096' "zero $((first - 2048)) 4096" "drop $((first - 50)) 100" \
        "zero $((second - 2048)) 4096" "zero $second 4096" "insert $((second + 70)) 100" \
        "zero $((size - 4096)) 4096" "drop $((size - 3000)) 2000"; do
        cp "$WHOLE" a.harc
        read -r verb offset length <<<"$edit"
        "$verb" a.harc "$offset" "$length"
        heals_to "$WHOLE" || fail "$edit"
    done
}

@test "add, prune and salvage keep the percentage until another is given" {
    same "$(info_of a.harc parity_percent)" 3
    harc prune -q --keep-last 1 a.harc
    same "$(info_of a.harc parity_percent)" 3
    harc add -q --parity 0 a.harc -C "$TREE" text
    harc add -q a.harc -C "$TREE" text
    same "$(info_of a.harc parity_percent)" 0
    expect 0 harc info a.harc
    prints 'Survives:  only damage to the snapshots that have parity'

    cp "$BATS_FILE_TMPDIR/first.harc" b.harc
    zero b.harc 100000 200000
    expect 1 harc repair b.harc salvaged.harc
    says 'tree/00: lost'
    same "$(info_of salvaged.harc parity_percent)" 3
}

@test "add finds the percentage in damaged parity, and refuses bytes that have moved" {
    cp "$BATS_FILE_TMPDIR/first.harc" b.harc
    zero b.harc $((first - 1000)) 912
    expect 1 harc add b.harc -C "$TREE" text
    same "$(info_of b.harc parity_percent)" 3

    insert a.harc 5000 10
    cp a.harc before
    expect 2 harc add a.harc -C "$TREE" text
    says 'repair the archive first'
    cmp a.harc before
}

@test "what an interrupted add left behind does not stand in the way of healing" {
    # After a power cut the file may be longer than what reached it.
    for written in 30000 0; do
        cp "$BATS_FILE_TMPDIR/first.harc" a.harc
        head -c $((first + written)) "$WHOLE" | tail -c +$((first + 1)) >>a.harc
        head -c 5000 /dev/zero >>a.harc
        expect $((written == 0)) harc add a.harc -C "$BATS_FILE_TMPDIR" tree
        expect 0 harc test a.harc
        cp a.harc added.harc
        zero a.harc 500000 4096
        heals_to added.harc || fail "after $written bytes"
    done
}

@test "an encrypted archive is healed, and repaired without its key" {
    needs_encryption
    make_keys alice
    harc create --recipients-file alice.pub sealed.harc -C "$BATS_FILE_TMPDIR" tree
    size=$(wc -c <sealed.harc)
    for edit in 'zero 0 4096' 'drop 600000 4096' "zero $((size - 4096)) 4096" "drop $((size - 99)) 99"; do
        cp sealed.harc a.harc
        read -r verb offset length <<<"$edit"
        "$verb" a.harc "$offset" "$length"
        heals_to sealed.harc --identity alice.key || fail "$edit"
    done
    expect 2 harc repair --identity alice.key "$WHOLE" plain.harc
    says 'is not an encrypted harc archive'
    [[ ! -e plain.harc ]]
}

@test "a mount of a URL heals what it reads" {
    needs_urls
    needs_fuse
    start_mock mock_server.py
    zero a.harc 500000 4096
    cp a.harc "$WWW"
    watch_mount "$MOCK/none/a.harc"
    diff -r "$TREE" mnt/tree
    unmount 1
    same "$(grep -c 'needs repair' mount.log)" 1
}
