#!/usr/bin/env bats
# Archives of format version 1, which harc no longer writes: salvaged, repaired, added to and merged.

load helpers
load container

# Four groups of one file each, from "a" to "d".
setup() {
    fresh_folder
    craft 'write("whole.harc", [Group([Record(name, name * 500)], first=number)
                                for number, name in enumerate([b"a", b"b", b"c", b"d"], 1)])'
    cp whole.harc a.harc
}

# survivors NAMES: extracting a.harc gives them, from a file and from a pipe, and so does its repair.
survivors() {
    local way name
    for way in file pipe; do
        expect 1 harc_from $way extract a.harc -C $way
        same "$(cd $way && echo *)" "$1"
        for name in $1; do
            same "$(<"$way/$name")" "$(printf "$name%.0s" {1..500})"
        done
    done
    expect 1 harc repair a.harc sound.harc
    expect 0 harc test sound.harc
    same "$(harc list sound.harc | xargs)" "$1"
}

@test "a lost header frame is made up for by its copy, also without the table" {
    zero a.harc "$(frame_at whole.harc HEADERS 1)" 60
    zero a.harc "$(frame_at whole.harc TABLE 0)" 60
    survivors 'a b c d'
}

@test "a dropped range costs its block" {
    drop a.harc $(($(frame_at whole.harc DATA 1) + 100)) 50
    survivors 'a c d'
}

@test "a cut keeps all before it" {
    truncate -s $(($(frame_at whole.harc DATA 2) + 100)) a.harc
    survivors 'a b'
}

@test "it takes a snapshot, and can be pruned either way" {
    echo new >e
    expect 0 harc add a.harc e
    same "$(harc list a.harc | xargs) / $(harc list --snapshot 1 a.harc | xargs)" 'a b c d e / a b c d'
    expect 0 harc prune --keep-last 1 a.harc
    same "$(harc extract -O a.harc c e)" "$(printf 'c%.0s' {1..500})new"
    expect 0 harc prune --exclude b whole.harc
    same "$(TMPDIR=/absent harc_from pipe list whole.harc | xargs)" 'a c d'
    expect 0 "$HARC_SOURCE/tests/reader/unharc.py" list whole.harc
}

@test "it merges with version 2 into an archive that streams" {
    echo new >b
    harc create b.harc b
    expect 0 harc merge m.harc whole.harc b.harc
    expect 0 "$HARC_SOURCE/tests/reader/unharc.py" features m.harc
    prints streamed
    same "$(harc_from pipe list m.harc | xargs)" 'a c d b'
    same "$(harc extract -O m.harc b)" new
}
