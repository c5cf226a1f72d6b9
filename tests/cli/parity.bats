#!/usr/bin/env bats
# Archives that heal themselves: what each command does and says. parity_test covers the code.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load container

# Three groups that do not compress, and so about 90 KB of parity.
setup_file() {
    export TREE=$BATS_FILE_TMPDIR/tree
    mkdir "$TREE"
    noise 1 9000000 | split -b 450000 -d - "$TREE/"
    seq 30000 >"$TREE/text"
    harc create -C "$TREE" "$TREE.harc" .
}

setup() {
    fresh_folder
    cp "$TREE.harc" a.harc
    size=$(wc -c <a.harc)
}

# Every file comes back from a.harc, and repair gives the original bytes.
heals() {
    local before
    before=$(cksum <a.harc)
    expect 1 harc test a.harc || return
    says 'all of the damage can be healed' || return
    expect 1 harc repair -f a.harc sound.harc || return
    cmp sound.harc "$TREE.harc" || return
    rm -rf out
    run --separate-stderr harc extract -C out a.harc
    ((status <= 1)) && diff -r "$TREE" out && same "$(cksum <a.harc)" "$before"
}

@test "a zeroed range is healed wherever it lies" {
    burst=$(info_of a.harc parity_burst_bytes)
    pair=$((size - 88 - $(info_of a.harc parity_bytes)))
    ((burst > 80000))
    for offset in 0 4200000 $((pair - burst / 2)) $((pair + 1000)) $((size - burst)); do
        cp "$TREE.harc" a.harc
        zero a.harc "$offset" "$burst"
        heals || fail "at $offset"
    done
}

@test "dropped, inserted, cut off and appended bytes are healed" {
    for edit in 'drop 0 10000' 'drop 5000000 10000' "drop $((size - 10000)) 10000" \
        'insert 0 100' 'insert 30 100' "insert $((size - 50)) 100" "insert $size 100"; do
        cp "$TREE.harc" a.harc
        read -r verb offset length <<<"$edit"
        "$verb" a.harc "$offset" "$length"
        heals || fail "$edit"
    done
}

@test "each command says once that it heals, and ends with status 1" {
    zero a.harc 1000000 4096
    zero a.harc 8000000 4096
    zero a.harc $((size - 100)) 100
    for command in 'list a.harc' 'info a.harc' 'extract -j 4 -C out a.harc' 'convert a.harc b.tar' \
        'repair a.harc b.harc' 'repair -c lz4 a.harc c.harc' 'extract -O a.harc text'; do
        # shellcheck disable=SC2086 # The words are meant to split.
        expect 1 harc $command
        says 'a.harc: damaged at offset' 'parity heals' 'needs repair'
        same "$(grep -c damaged <<<"$stderr")" 1
    done
    diff -r "$TREE" out
}

@test "a pipe gets the same parity, and its reader is told to save a copy" {
    harc create -C "$TREE" -j 1 - . | cmp - a.harc
    expect 0 harc_from pipe test a.harc
    says_nothing
    same "$(harc_from pipe info a.harc --json | jq .parity_bytes)" "$(info_of a.harc parity_bytes)"
    for offset in 1000000 "$(frame_at a.harc HEADERS 1)"; do
        cp "$TREE.harc" a.harc
        zero a.harc "$offset" 4096
        expect 1 harc_from pipe test a.harc
        says 'a saved copy'
    done
    expect 1 harc_from pipe repair a.harc sound.harc
    cmp sound.harc "$TREE.harc"
}

@test "beyond parity, repair heals what it can and saves what is then whole" {
    zero a.harc 500000 300000
    zero a.harc $((size - 100)) 100
    expect 1 harc test a.harc
    says 'some of the damage cannot be healed'
    expect 1 harc repair a.harc sound.harc
    says '01: lost'
    expect 0 harc extract -C out sound.harc
    expect 1 diff -r "$TREE" out
    prints_exactly "Only in $TREE: 01"
}

@test "repair needs no codec, and makes a new archive only when asked" {
    harc create -c lz4 -C "$TREE" lz4.harc text
    cp lz4.harc a.harc
    zero a.harc 2000 100
    use_installed
    cp -a "$HARC_PREFIX" bare
    rm bare/lib/harc/lz4.so
    expect 2 bare/bin/harc test lz4.harc
    expect 1 bare/bin/harc repair a.harc sound.harc
    cmp sound.harc lz4.harc
    expect 0 harc repair lz4.harc same.harc
    says_nothing
    cmp same.harc lz4.harc
    expect 1 harc repair --parity 20 a.harc more.harc
    same "$(info_of more.harc parity_percent)" 20
    expect 1 harc repair a.harc other.tar
    same "$(tar tf other.tar)" text
}

@test "repair keeps the parity, also of one snapshot, in other blocks, or under a new key" {
    echo secret >passphrase
    harc create --parity 20 -C "$TREE" plain.harc 00
    harc add -q --parity 20 -C "$TREE" added.harc 00
    harc repair --snapshot 1 added.harc one.harc
    same "$(info_of one.harc parity_percent)" 20
    harc repair --block-size 64K added.harc blocks.harc
    same "$(info_of blocks.harc parity_percent)" 20
    harc repair --encrypt --passphrase-file passphrase plain.harc sealed.harc
    same "$(harc info --json --passphrase-file passphrase sealed.harc | jq .parity_percent)" 20
}

@test "an archive without parity is not mistaken for one that is stored in it" {
    harc create --parity 0 -c store outer.harc a.harc
    zero outer.harc 0 100
    truncate -s -50 outer.harc
    expect 1 harc list outer.harc
    prints_exactly a.harc
    expect 1 harc test outer.harc
    says 'no parity was found'
}

@test "--parity takes 0 to 50, with or without a percent sign" {
    for typed in 0 0% 1 5 5% 50; do
        harc create -f --parity "$typed" -C "$TREE" b.harc 00 01 02
        percent=${typed%\%}
        same "$(info_of b.harc parity_percent)" "$percent"
        bytes=$(info_of b.harc parity_bytes)
        ((percent > 0)) || plain=$(wc -c <b.harc)
        same $((plain + bytes)) "$(wc -c <b.harc)"
        ((bytes * 100 >= plain * percent && bytes * 100 <= plain * (percent + 1 + percent / 10)))
    done
    for typed in 51 -1 1.5 '' % 5%% five 18446744073709551617; do
        expect 2 harc create --parity "$typed" c.harc a.harc
        says '--parity needs a whole percentage from 0 to 50'
    done
    expect 2 harc create --parity 5 c.zip a.harc
    says 'only a harc archive can have parity'
    [[ ! -e c.harc && ! -e c.zip ]]
}

@test "info says what an archive can survive" {
    expect 0 harc info a.harc
    prints 'Parity:    1%' 'Survives:  any '
    harc create --parity 0 -C "$TREE" b.harc text
    expect 0 harc info b.harc
    prints 'Parity:    none'
}

@test "the independent reader computes the same parity, and refuses another" {
    expect 0 "$HARC_SOURCE/tests/reader/unharc.py" features a.harc
    prints parity
    craft "
data = bytearray(open('a.harc', 'rb').read())
_, _, start, end, _ = next(frame for frame in frames('a.harc') if frame[0] == 6)
data[end - 1] ^= 1
data[start + 32 : start + 40] = struct.pack('<Q', hashed(bytes(data[start + 56 : end])))
data[start : start + 56] = sealed(bytes(data[start : start + 48]))
open('a.harc', 'wb').write(data)"
    expect 1 "$HARC_SOURCE/tests/reader/unharc.py" list a.harc
    says "a span's parity is wrong"
}
