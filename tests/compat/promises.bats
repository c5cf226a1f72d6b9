#!/usr/bin/env bats
# What was made with an earlier release keeps working. tests/compat/run builds it in $HARC_OLD.
# shellcheck disable=SC2154 # expect sets stderr.

load ../cli/helpers
load ../cli/disk

old() {
    "$HARC_OLD/prefix/bin/harc" "$@"
}

# For the tests of what 2.0.0 brought.
needs_snapshots() {
    [[ $HARC_OLD != */1.0.0 ]] || skip '1.0.0 has no snapshots'
}

# on_new_library PROGRAM...: runs a program that was linked against the old library.
on_new_library() {
    export LD_LIBRARY_PATH=$HARC_BUILD/.libs LD_BIND_NOW=1
    [[ $(ldd "$1") == *"=> $LD_LIBRARY_PATH/libharc.so.1 "* ]] || fail "$(ldd "$1")" || return
    "$@"
}

# from_pipe FILE COMMAND...
from_pipe() {
    "${@:2}" < <(cat "$1")
}

# old_example PAGE: the C in a page of the old manual.
old_example() {
    # shellcheck disable=SC2016 # These are Markdown's backquotes.
    sed -n '/^```c$/,/^```$/{/^```/!p}' "$HARC_OLD/doc/$1"
}

setup() {
    fresh_folder
    sample_tree tree
    make_large tree/large 9000000
    truncate -s 3M tree/sparse
    echo end >>tree/sparse
    cp "$HARC_OLD/prefix/lib/libharc.so" tree/binary
    python3 -c 'import random, struct, sys
random.seed(1)
sys.stdout.buffer.write(struct.pack("<50000f", *(random.gauss(0, 1) for _ in range(50000))))' \
        >tree/floats
    mkfifo tree/fifo
    { setfattr -n user.note -v words tree/a.txt && setfacl -m u:12345:r tree/large; } \
        2>/dev/null || true
}

# reads PROGRAM ARCHIVE: it restores the tree, from a file and from a pipe.
reads() {
    rm -rf file pipe
    expect 0 "$1" test "$2"
    expect 0 "$1" extract -C file "$2"
    says_nothing
    identical_trees tree file/tree
    expect 0 from_pipe "$2" "$1" extract -C pipe -
    identical_trees tree pipe/tree
}

@test "archives that it writes open, with each of its codecs" {
    codecs=(auto store lz4 zstd huffman 'huffman:mode=static,arity=3,stride=4')
    [[ $HARC_OLD == */1.0.0 ]] || codecs+=(lzhuff lzhuff:level=9 xz:level=1)
    for codec in "${codecs[@]}"; do
        old create -f -c "$codec" a.harc tree
        reads harc a.harc
    done
}

@test "an archive that it made takes snapshots, and is pruned" {
    old create a.harc tree
    echo new >tree/new
    expect 0 harc add a.harc tree
    reads harc a.harc
    expect 0 harc prune --keep-last 1 a.harc
    reads harc a.harc
}

@test "its references and its shards open" {
    needs_snapshots
    cp tree/large tree/twin
    old create --dedup dedup.harc tree
    reads harc dedup.harc
    old create --shard 0/2 0.harc tree
    old create --shard 1/2 1.harc tree
    expect 0 harc merge whole.harc 0.harc 1.harc
    reads harc whole.harc
}

@test "a backup that it made goes on under the nightly script of its manual" {
    needs_snapshots
    mv tree home
    # shellcheck disable=SC2016 # These are Markdown's backquotes.
    sed -n '/^## From cron/,/^The line/ { /^```sh$/,/^```$/ {/^```/!p} }' "$HARC_OLD/doc/backups.md" |
        PATH=$HARC_OLD/prefix/bin:$PATH bash -e
    cp -a home first
    cp safe.harc kept.harc
    echo later >home/a.txt
    expect 0 ./nightly
    says_nothing
    expect 0 harc extract --passphrase-file passphrase -C last safe.harc
    identical_trees home last/home
    # The script has pruned the first snapshot of the day, so a copy shows that it stays whole.
    expect 0 harc add --passphrase-file passphrase kept.harc home
    expect 0 harc extract --passphrase-file passphrase --snapshot 1 -C back kept.harc
    identical_trees first back/home
}

@test "each of its commands and options is still taken" {
    commands=$(old __complete '' | sed '1d; s/\t.*//')
    [[ -n $commands ]] || fail 'the release lists no commands'
    for command in $commands; do
        flags=$(old __complete "$command" -- | sed '1d; s/\t.*//')
        [[ -n $flags ]] || fail "the release lists no options of $command"
        for flag in $flags; do
            expect 0 harc "$command" "$flag" 1 --help
        done
        # These are the short forms, with the long forms that they stand for.
        while IFS=', ' read -r short long; do
            same "$(harc "$command" "$short" 2>&1 </dev/null)" \
                "$(harc "$command" "$long" 2>&1 </dev/null)"
            { harc "$command" --help && tr -d '`' <"$BATS_TEST_DIRNAME/../../doc/usage.md"; } >words
            grep -qFe "$short, $long" words || fail "nothing pairs $short with $long"
            pairs=$((${pairs:-0} + 1))
        done < <(old "$command" --help | grep -oE -e '-[a-zA-Z], --[a-z-]+')
    done
    ((pairs > 0))
}

@test "JSON keeps its keys and their values" {
    old create --types a.harc tree
    commands=('list a.harc' 'info a.harc' 'code tree/a.txt')
    if [[ $HARC_OLD != */1.0.0 ]]; then
        echo new >tree/new
        old add a.harc tree
        commands+=('snapshots a.harc' 'diff a.harc')
    fi
    for words in "${commands[@]}"; do
        # shellcheck disable=SC2086 # $words is a list of words.
        jq -en --slurpfile old <(old $words --json) --slurpfile new <(harc $words --json) '
            def keeps($was): . as $is | ($was | type) as $type |
                if $type == "object" or $type == "array"
                then all($was | keys[]; . as $key | $is[$key] | keeps($was[$key]))
                else $is == $was end;
            ($old | length) > 0 and ($new | length) == ($old | length) and ($new | keeps($old))'
    done
}

@test "its program runs on this library" {
    program=$HARC_OLD/prefix/bin/harc
    for name in a.harc a.tar.gz; do
        expect 0 on_new_library "$program" create $name tree
        expect 0 on_new_library "$program" extract -C "from-$name" $name
        same_tree tree "from-$name/tree"
    done
}

@test "its library tests pass on this library" {
    for program in "$HARC_OLD"/build/tests/unit/library_*_test; do
        expect 0 on_new_library "$program"
    done
}

@test "the example of its manual runs on this library" {
    old_example library.md >example.c
    cc -I"$HARC_OLD/prefix/include" example.c -o example -L"$HARC_OLD/prefix/lib" -lharc
    expect 0 on_new_library ./example
    prints_exactly 'greeting.txt has 23 bytes' 'at offset 14: archive'
}

@test "plugins that were built against it pass the checks, and do their work" {
    mkdir plugins
    old_example plugins.md >deflate.c
    cc -O1 -shared -fPIC -I"$HARC_OLD/prefix/include" -o plugins/deflate.so deflate.c -ldeflate
    cp "$HARC_OLD"/prefix/lib/harc/{lz4,huffman}.so plugins
    export HARC_PLUGIN_PATH=$PWD/plugins
    run harc codecs
    for codec in deflate lz4 huffman; do
        prints "$PWD/plugins/$codec.so"
    done
    for codec in deflate:level=1 lz4 huffman; do
        expect 0 harc codecs --check $codec
        harc create -f -c $codec a.harc tree
        reads harc a.harc
        # One small file needs only the start of a block, which an old plugin cannot decode alone.
        same "$(harc extract -O a.harc tree/a.txt)" hello
    done
}
