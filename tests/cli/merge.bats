#!/usr/bin/env bats
# harc merge: joins shards and other archives without recoding them.

load helpers
load disk
load container
load keys

layout_of() {
    (($(od -An -tu1 -j12 -N1 "$1") & 4)) && echo streamed || echo references
}

# refuses TEXT ARGUMENT...: the merge into m.harc fails with that text, and leaves no file.
refuses() {
    expect 2 harc merge m.harc "${@:2}" && says "$1" && [[ ! -e m.harc ]]
}

@test "merged shards are the tree, whatever their order and the threads" {
    needs_xattrs
    make_variety
    create_shards 4 in
    expect 0 harc merge -j 4 m.harc 3.harc 0.harc 2.harc 1.harc
    says_nothing
    expect 0 harc extract -C out m.harc
    identical_trees in out/in
    same "$(harc list m.harc | sort) $(layout_of m.harc)" "$(find in | sort) streamed"
    harc merge -j 1 - 0.harc - 2.harc <(cat 3.harc) < <(cat 1.harc) | cmp - m.harc
    expect 0 harc merge again.harc m.harc
    cmp m.harc again.harc
}

@test "a set with a shard missing or doubled is refused, and empty shards count" {
    sample_tree in
    create_shards 12 in
    harc create other.harc in/a.txt
    refuses 'shard 11/12 is missing' {0..10}.harc
    refuses 'shard 11/12 is missing' {0..10}.harc other.harc
    refuses '11 shards are missing, so nothing was merged: 0/12, 2/12, 3/12' 1.harc
    cp 4.harc copy.harc
    refuses 'copy.harc: shard 4/12 is given twice, here and as 4.harc' {0..11}.harc copy.harc
    harc create -f --shard 11/13 copy.harc in
    refuses 'copy.harc is one of 13 shards, but 0.harc is one of 12' {0..10}.harc copy.harc
    (ulimit -S -n 10 && harc merge m.harc ./[0-9]*.harc other.harc)
    expect 0 harc test --compare . m.harc
}

@test "shards whose tasks saw different trees are refused" {
    sample_tree in
    for change in 'touch in/new' 'rm in/new' 'mv in/nothing in/nothinG' 'chmod 600 in/a.txt' \
        'echo HELLO >in/a.txt' 'chmod 700 in/empty' 'ln -sfn b.txt in/link'; do
        harc create -f --shard 0/2 0.harc in
        eval "$change"
        harc create -f --shard 1/2 1.harc in
        refuses '1.harc: was made from a different tree than 0.harc' 0.harc 1.harc || fail "$change"
    done
    harc create -f --shard 0/2 --exclude '*.c' 0.harc in
    refuses 'different tree' 0.harc 1.harc
}

@test "shards may be written into the tree that they are of" {
    sample_tree in
    cd in
    create_shards 3 --exclude '*.harc' .
    expect 0 harc merge ../m.harc 0.harc 1.harc 2.harc
}

@test "blocks are copied as they are" {
    seq 100000 >a
    seq 5 100000 >b
    harc create -c zstd:level=9 a.harc a
    harc create -c lz4 b.harc b
    harc merge m.harc a.harc b.harc
    codecs() { harc info --json "$1" | jq -c '.codecs[]'; }
    same "$(codecs m.harc | sort)" "$({ codecs a.harc && codecs b.harc; } | sort)"
}

@test "the later name wins, and the result streams" {
    mkdir -p old/d new/d
    echo kept >old/d/kept
    : >old/d/f
    echo new >new/d/f
    chmod 700 new/d
    harc create -C old old.harc d
    harc create -C new new.harc d
    harc merge m.harc old.harc new.harc
    same "$(harc list m.harc | xargs) $(layout_of m.harc)" 'd d/kept d/f streamed'
    expect 0 harc test --compare new m.harc d/f
    same "$(harc list --json m.harc | jq -s '.[0].mode')" $((8#700))
    make_large old/d/f 6000000
    harc create -f -c store -C old old.harc d
    harc merge -f m.harc old.harc new.harc
    same "$(harc extract -O m.harc | xargs) $(layout_of m.harc)" 'kept new streamed'
    (($(stat -c %s m.harc) < 3000000))
    expect 0 harc test m.harc
}

@test "random archives merge to the tree that their entries give in turn" {
    needs python3
    expect 0 python3 -B "$BATS_TEST_DIRNAME/random_merges.py" "${HARC_TEST_MERGES:-25}"
}

@test "the last snapshot is taken, its repeats stay shared, and the result can be added to" {
    mkdir in
    noise 1 300000 >in/a
    echo gone >in/gone
    echo b >b
    harc add a.harc in
    rm in/gone
    cp in/a in/copy
    echo more >>in/a
    harc add a.harc in
    harc create b.harc b
    expect 0 harc merge m.harc a.harc b.harc
    expect 0 harc test --compare . m.harc
    cp in/a in/third
    expect 0 harc add m.harc in
    expect 0 harc test --compare . m.harc
    (($(stat -c %s m.harc) < 400000))
}

@test "encrypted shards are checked too, and stay encrypted unless told" {
    needs_encryption
    make_keys alice bob
    sample_tree in
    create_shards 2 --recipients-file alice.pub -c store in
    refuses 'encrypted' 0.harc 1.harc
    refuses 'shard 0/2 is missing' --identity alice.key 1.harc
    expect 0 harc merge --identity alice.key m.harc 0.harc 1.harc
    says 'takes the key of 0.harc'
    expect 1 grep -a -e hello -e numbers.log m.harc
    expect 0 harc test --identity alice.key --compare . m.harc
    expect 0 harc merge --identity alice.key --decrypt plain.harc 0.harc 1.harc
    expect 0 harc test --compare . plain.harc
    create_shards 2 in
    expect 0 harc merge -f --recipients-file bob.pub m.harc 0.harc 1.harc
    expect 0 harc test --identity bob.key --compare . m.harc
}

@test "a file that a task could not read is still missed by a comparison" {
    mkdir in
    echo secret >in/secret
    echo fine >in/fine
    chmod 0 in/secret
    expect 1 as_user harc create a.harc in/secret
    harc create b.harc in/fine
    expect 0 harc merge m.harc a.harc b.harc
    expect 1 harc test --compare . m.harc
    says 'in/secret is not in the archive'
    chmod 600 in/secret
    harc create c.harc in/secret
    expect 0 harc merge -f m.harc c.harc a.harc
    expect 0 harc test --compare . m.harc
    same "$(harc extract -O m.harc in/secret)" secret
}

@test "an input that has lost anything ends the merge, and the old output stays" {
    seq 100000 >a
    echo b >b
    harc create --parity 0 a.harc a
    harc create b.harc b
    cp a.harc block.harc
    zero block.harc 1000 60000
    head -c -100 a.harc >cut.harc
    echo old >old.harc
    for bad in block.harc cut.harc; do
        expect 2 harc merge -f old.harc b.harc $bad
        says "$bad is damaged or unfinished, so nothing was merged"
        same "$(<old.harc)" old
    done
}

@test "parity heals an input, and the result has as much as any input" {
    seq 1000000 >a
    echo b >b
    harc create --parity 10 a.harc a
    harc create --parity 0 b.harc b
    harc merge m.harc a.harc b.harc
    harc merge --parity 0 none.harc a.harc b.harc
    (($(info_of m.harc parity_bytes) >= $(info_of a.harc parity_bytes)))
    same "$(info_of none.harc parity_bytes)" 0
    zero a.harc 4096 4096
    expect 1 harc merge healed.harc a.harc b.harc
    cmp m.harc healed.harc
}

@test "what cannot be merged is refused" {
    echo a >a
    harc create a.harc a
    harc create a.tar a
    refuses 'a.tar is not a harc archive' a.harc a.tar
    refuses 'absent.harc: cannot open' a.harc absent.harc
    refuses 'standard input' - - <a.harc
    expect 2 harc merge m.zip a.harc
    says 'm.zip: a merge writes only harc archives'
    expect 2 harc merge -f a.harc a.harc
    says 'the output is also an input'
    cp a.harc b.harc
    expect 2 harc merge b.harc a.harc
    says 'already exists' 'Use -f'
}
