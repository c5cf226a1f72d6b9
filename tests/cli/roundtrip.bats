#!/usr/bin/env bats
# The main job, and what bad input does to it.

load helpers

setup() {
    fresh_folder
    sample_tree tree
}

@test "a tree comes back identical under each codec, from a file and a pipe" {
    seq 900000 >tree/large
    for codec in auto store lz4 lz4:level=4 zstd zstd:level=1 huffman lzhuff; do
        expect 0 harc create -c $codec "./$codec.harc" tree
        says_nothing
        expect 0 harc test "$codec.harc"
        says_nothing
        prints_exactly ''
        expect 0 harc extract -C "file/$codec" "$codec.harc"
        says_nothing
        same_tree tree "file/$codec/tree"
        harc create -c $codec - tree | tee piped.harc | harc extract -C "pipe/$codec" -
        same_tree tree "pipe/$codec/tree"
        cmp piped.harc "$codec.harc"
    done
}

@test "the bytes depend on neither the threads nor the CPU" {
    seq 1500000 >tree/large
    for codec in auto huffman; do
        harc create -f -c $codec -j 1 one.harc tree
        harc create -c $codec -j 4 - tree | cmp - one.harc
        for cpu in portable avx2; do
            HARC_CPU=$cpu harc create -c $codec - tree | cmp - one.harc
        done
    done
}

@test "patterns, excludes and --strip-components choose what is extracted" {
    harc create a.harc tree
    expect 0 harc extract -v -C out --strip-components 2 --exclude '*.txt' a.harc tree/sub
    same "$(cd out && find . -type f | sort)" $'./deep/x.c\n./numbers.log'
    expect 0 harc extract -O a.harc '*.c' tree/a.txt
    prints_exactly hello 'int x;'
    expect 1 harc extract -O a.harc tree/a.txt tree/absent
    says tree/absent
    prints_exactly hello
}

@test "-v names the entries, clear of any data" {
    expect 0 harc create -v a.harc tree/sub/deep
    prints_exactly tree/sub/deep tree/sub/deep/x.c
    for name in - /dev/stdout; do
        harc create -v $name tree/sub/deep 2>names | cmp - a.harc
        same "$(cat names)" $'tree/sub/deep\ntree/sub/deep/x.c'
    done
    expect 0 harc extract -vO a.harc '*.c'
    prints_exactly 'int x;'
    says tree/sub/deep/x.c
}

@test "-q hides notes, and not problems" {
    expect 0 harc create a.harc "$PWD/tree/a.txt"
    says "'/'"
    expect 0 harc create -qf a.harc "$PWD/tree/a.txt"
    says_nothing
    expect 2 harc list -q a.harc absent
    says absent
}

@test "nothing is replaced without -f" {
    echo old >a.harc
    expect 2 harc create a.harc tree
    says a.harc exists 'Use -f'
    same "$(cat a.harc)" old
    expect 0 harc create -f a.harc tree

    echo mine >tree/nothing
    expect 1 harc extract a.harc tree/nothing
    says tree/nothing exists 'Use -f' --skip-existing
    expect 0 harc extract --skip-existing a.harc tree/nothing
    same "$(cat tree/nothing)" mine
    expect 0 harc extract -f a.harc tree/nothing
    same "$(cat tree/nothing)" ''
}

@test "an input survives being named as the output" {
    harc create a.harc tree
    cp a.harc before
    ln a.harc b.harc
    for command in convert repair; do
        expect 2 harc $command -f a.harc b.harc
        says 'b.harc: the output is also an input'
        expect 2 harc $command -f - a.harc <b.harc
        says 'also an input'
    done
    cmp a.harc before
    echo tree >list.harc
    expect 2 harc create -f list.harc -T list.harc
    says 'also an input'
    same "$(cat list.harc)" tree
}

@test "a missing path, folder or archive is named, and nothing is left" {
    expect 2 harc create a.harc tree absent
    says absent 'No such file'
    expect 2 harc create -C absent a.harc .
    says absent 'No such file'
    expect 2 harc create absent/a.harc tree
    says absent 'No such file'
    for command in list extract test info; do
        expect 2 harc $command absent.harc
        says absent.harc 'No such file'
    done
    expect 2 harc convert absent.harc b.harc
    same "$(ls -A)" tree
}

@test "what is no archive is named so" {
    for command in list extract test info; do
        for name in tree/sub/numbers.log tree/nothing tree; do
            expect 2 harc $command $name
            says "$name" 'not an archive'
            prints_exactly ''
        done
    done
    expect 2 harc convert tree/a.txt b.harc
    says 'not an archive'
    expect 2 harc extract -C out tree/a.txt
    same "$(ls -A)" tree
}

@test "a cut or altered archive is reported, and repair keeps what is whole" {
    harc create --parity 0 -c lz4 --codec-for '*.log=store' a.harc tree
    head -c -9 a.harc >cut.harc
    expect 1 harc test cut.harc
    says cut.harc truncated 'harc repair'

    printf X | dd of=a.harc bs=1 seek=50000 conv=notrunc status=none
    expect 1 harc extract -C out a.harc
    says tree/sub/numbers.log
    [[ ! -e out/tree/sub/numbers.log ]]
    expect 1 harc repair a.harc sound.harc
    says tree/sub/numbers.log
    expect 0 harc extract -O sound.harc tree/a.txt
    prints_exactly hello
    expect 0 harc test sound.harc
}

@test "convert changes the codec or the format and keeps the tree" {
    harc create a.harc tree
    expect 0 harc convert -c huffman a.harc b.harc
    same "$(harc list --json b.harc tree/a.txt | jq -r .codec)" huffman
    harc convert --format tar.gz b.harc - | harc convert - c.harc
    expect 0 harc test --compare . c.harc
}

@test "test --compare reports a difference" {
    harc create a.harc tree
    expect 0 harc test --compare . a.harc
    chmod 600 tree/nothing
    expect 1 harc test --compare . a.harc
    says tree/nothing
    expect 0 harc test --compare . --no-same-permissions a.harc
}

@test "--max-size takes suffixes" {
    head -c 2048 /dev/urandom >file
    harc create a.harc file
    for size in 2048 2K 2KiB 2.1kB 0.5M; do
        expect 0 harc test --max-size $size a.harc
    done
    for size in 2047 2KB 1.5k; do
        expect 2 harc extract -C out --max-size $size a.harc
        [[ ! -e out/file ]]
    done
}

@test "--reproducible reads SOURCE_DATE_EPOCH" {
    harc create --reproducible a.harc tree
    same "$(harc list --json a.harc | jq -sc 'map(.mtime) | unique')" '[0]'
    SOURCE_DATE_EPOCH=1000000000 harc create -f --reproducible a.harc tree
    same "$(harc list --json a.harc | jq -sc 'map(.mtime) | unique')" '[981173106,1000000000]'
    SOURCE_DATE_EPOCH=2024-01-01 expect 2 harc create --reproducible b.harc tree
    says SOURCE_DATE_EPOCH "not '2024-01-01'"
}

@test "the flags of the walk reach it" {
    harc create -L a.harc tree/link
    same "$(harc list --json a.harc | jq -r .type)" file
    harc create -f --no-recursion --no-owners a.harc tree
    same "$(harc list --json a.harc | jq -c '[.path, .uid, .user]')" '["tree",0,null]'
    harc create -f --types a.harc tree/a.txt
    same "$(harc list --json a.harc | jq -r .mime)" text/plain
}
