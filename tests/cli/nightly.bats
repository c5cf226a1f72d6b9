#!/usr/bin/env bats
# What a nightly backup needs: markers, dry runs, tags, keep rules, history, and JSON.
# shellcheck disable=SC2154 # expect sets stderr.
load helpers
load container
load disk
load keys

setup() {
    fresh_folder
    sample_tree tree
}

add() {
    harc add -q "$@" 2>/dev/null
}

# add_at TIME ARGUMENT...
add_at() {
    disturbed FAULT_CLOCK="$(date -d "$1" +%s)" harc add -q "${@:2}" a.harc tree 2>/dev/null
}

# snapshots KEY [ARGUMENT...]: its values, on one line.
snapshots() {
    harc snapshots --json "${@:2}" a.harc | jq -c ".$1" | paste -sd ' '
}

versions() {
    harc history --json a.harc "$@" | jq -r '"\(.path) \(.first_snapshot)-\(.last_snapshot) \(.size)"'
}

@test "a marked folder keeps only itself and its marker, and a cache tag needs its signature" {
    mkdir -p in/{cache/sub,false,marked,linked}
    touch in/{cache,cache/sub,false,marked,linked}/file in/marked/.nobackup
    echo 'Signature: 8a477f597d28d172789f06886806bc55 and more' >in/cache/CACHEDIR.TAG
    echo 'Signature: 8a47' >in/false/CACHEDIR.TAG
    ln -s nowhere in/linked/skip
    for words in 'create a.harc' 'create a.tar' 'add b.harc'; do
        # shellcheck disable=SC2086 # Two words.
        harc $words -q --exclude-caches --exclude-if-present .nobackup --exclude-if-present skip in
        expect 0 harc list --json "${words#* }"
        same "$(jq -r .path <<<"$output" | paste -sd ' ')" \
            "$(echo in in/{cache{,/CACHEDIR.TAG},false{,/CACHEDIR.TAG,/file},linked{,/skip},marked{,/.nobackup}})"
    done
    expect 2 harc create --exclude-if-present a/b c.harc in
    says "a marker is a name in a folder, not 'a/b'"
}

@test "a dry run of create names the entries, runs no command, and writes nothing" {
    before=$(describe_tree .)
    expect 0 harc create -n --encrypt --exclude sub --stdin-command 'touch ran' --stdin-name dump a.harc tree
    prints_exactly dump tree tree/{a.txt,empty,link,nothing}
    same "$(describe_tree .)" "$before"
    echo old >tree/a.tar
    expect 2 harc create --dry-run tree/a.tar tree
    says 'already exists'
    expect 0 harc create --dry-run -f tree/a.tar tree
    says 'is the archive being written'
    same "$(<tree/a.tar)" old
}

@test "a dry run of add tells what the snapshot then changes, and what would stop it" {
    expect 0 harc add --dry-run a.harc tree
    prints 'added     tree/sub/deep/x.c'
    same "$(names_in .)" tree
    add a.harc tree
    cp a.harc before.harc
    echo more >>tree/sub/numbers.log
    chmod 600 tree/sub/deep/x.c
    mv tree/nothing tree/new
    expect 0 harc add --dry-run a.harc tree
    cmp a.harc before.harc
    add a.harc tree
    same "$(sort <<<"$output")" "$(harc diff a.harc | sort)"
    rm -r tree/*
    expect 2 harc add --dry-run a.harc tree
    says 'has lost all its content'
}

@test "a dry run of extract tells what it would write, and what is in the way" {
    harc create a.harc tree
    expect 0 harc extract -n --one-top-level -C out a.harc tree/sub/deep
    prints_exactly 'added     a/tree/sub/deep' 'added     a/tree/sub/deep/x.c'
    [[ ! -e out ]]
    rm tree/link
    expect 1 harc extract --dry-run a.harc
    prints_exactly 'added     tree/link'
    says 'tree/a.txt: already exists'
    expect 0 harc extract --dry-run -f a.harc tree/{link,nothing}
    prints_exactly 'added     tree/link' 'content   tree/nothing'
    [[ ! -L tree/link ]]
}

@test "tags are listed, and outlive many snapshots, a prune and a repair" {
    add --tag keep --tag 'ä"x' --tag keep a.harc tree
    for _ in {1..33}; do add a.harc tree/empty; done
    add --tag last a.harc tree
    expect 0 harc snapshots a.harc
    prints '  keep ä"x'
    harc prune -q --keep-tag keep --keep-last 2 a.harc
    same "$(snapshots tags)" '["keep","ä\"x"] [] ["last"]'
    "$HARC_SOURCE/tests/reader/unharc.py" features a.harc | grep -qx tags
    harc repair -q -c zstd a.harc b.harc && mv b.harc a.harc
    same "$(snapshots tags)" '["keep","ä\"x"] [] ["last"]'
    harc convert -q --all-snapshots a.harc folder/
    same "$(harc snapshots --json folder/ | jq -c .tags | paste -sd ' ')" "$(snapshots tags)"
    expect 2 harc prune --keep-tag kep a.harc
    says "has no snapshot with the tag 'kep'"
    harc prune -q --keep-tag keep a.harc
    same "$(snapshots snapshot)" '1 35'
}

@test "a tag that is no word, and too many of them, add nothing" {
    for tag in '' 'two words' $'new\nline' $'\xff' "$(printf '%0256d' 0)"; do
        expect 2 harc add --tag "$tag" a.harc tree
        says tag
    done
    [[ ! -e a.harc ]]
    add --tag "$(printf '%0255d' 0)" a.harc tree
    same "$(snapshots 'tags[0] | length')" 255
}

@test "tags are sealed" {
    needs_encryption
    age-keygen -o key 2>/dev/null
    add --recipient "$(age-keygen -y key)" --tag q8Zx-visible a.harc tree
    same "$(snapshots tags --identity key)" '["q8Zx-visible"]'
    expect 1 grep -q q8Zx a.harc
    expect 0 harc test --identity key a.harc
}

@test "the rules keep hours and years" {
    for time in 2029-06-01 2029-12-31 2030-01-01 '2030-05-01 '{08:10,09:10,09:59,10:00,10:30}; do
        add_at "$time"
    done
    harc prune -q --keep-hourly 2 --keep-yearly 2 a.harc
    same "$(snapshots snapshot)" '2 6 8'
}

@test "--drop takes numbers and dates, comes before the rules, and spares the last" {
    for day in {1..6}; do add_at "2030-01-0$day" --tag "day$day"; done
    cp a.harc before.harc
    expect 2 harc prune --drop 1 --drop 7 a.harc
    says 'has no snapshot 7'
    expect 2 harc prune --drop last a.harc
    says 'snapshot 6 is the last'
    expect 2 harc prune --drop 2029-01-01 a.harc
    expect 0 harc prune --dry-run --drop 2 a.harc
    prints 'drop         2'
    cmp a.harc before.harc
    harc prune -q --drop 1 --drop 2030-01-03 a.harc
    same "$(snapshots snapshot)" '2 4 5 6'
    harc prune -q --drop -2 --keep-last 2 --keep-tag day5 a.harc
    same "$(snapshots snapshot)" '4 6'
}

@test "add --json prints what snapshots prints, and nothing if it fails" {
    for _ in 1 2; do
        expect 0 harc add --json -v --tag nightly a.harc tree
        same "$output" "$(harc snapshots --json a.harc | tail -n 1)"
    done
    expect 2 harc add --json a.harc missing
    prints_exactly ''
}

@test "test --json prints one object, whatever it finds" {
    noise 1 100000 >tree/noise
    harc create --parity 0 -c store a.harc tree
    expect 0 harc test --json a.harc
    prints_exactly '{"ok":true,"entries":11,"content_bytes":208907,"problems":[]}'
    zero a.harc 50000 10
    expect 1 harc test --json a.harc
    jq -e '.ok == false and any(.problems[]; .path == "tree/noise" and .damage)' <<<"$output"
    expect 2 harc test --json missing.harc
    jq -e '.ok == false and .problems[0].path == "missing.harc"' <<<"$output"
}

@test "--only leaves the other paths behind" {
    echo text >file
    add --stdin-command 'echo dump' --stdin-name dump a.harc tree file
    expect 0 harc add --only --dry-run a.harc tree/sub/deep file
    prints 'removed   dump' 'removed   tree/a.txt'
    expect 0 harc add --only a.harc tree/sub/deep file
    expect 0 harc list a.harc
    prints_exactly file tree/sub/deep tree/sub/deep/x.c
    expect 0 harc test a.harc
}

@test "add tells of a carried path that is gone, but not of one that lies elsewhere" {
    mkdir -p away/folder && echo text | tee file >away/note
    add --stdin-command 'echo dump' --stdin-name dump a.harc tree file "$PWD/away/folder"
    add -C away a.harc note
    expect 0 harc add a.harc file
    says_nothing
    rm -r tree away/note
    expect 0 harc add -q a.harc file
    same "$stderr" "$(printf 'harc: %s is gone from disk, but stays in the snapshot, since it was not named\n' note tree)"
    expect 0 harc add --only a.harc file
    says_nothing
}

@test "history gives each version of a path, and the snapshots that have it" {
    add a.harc tree
    add a.harc tree
    echo again >>tree/a.txt && add a.harc tree
    mv tree/nothing . && add a.harc tree
    mv nothing tree && add --reread a.harc tree
    expect 0 versions 'tree/*.txt' tree/nothing
    prints_exactly 'tree/a.txt '{'1-2 6','3-5 12'} 'tree/nothing '{'1-3 0','5-5 0'} \
        'tree/sub/same.txt '{'1-2 6','3-5 12'}
    expect 0 versions tree/sub/same.txt
    prints_exactly 'tree/sub/same.txt '{'1-2 6','3-5 12'}
    expect 1 harc history a.harc tree/a.txt never
    prints '        1-2  2001-02-03 04:05:06            6  tree/a.txt'
    says 'never: not found'
    expect 2 harc history a.harc never
}

@test "history sees a change that keeps size and time, and reads no group that it need not" {
    mkdir tree/many && (cd tree/many && seq 6000 | xargs touch)
    add --parity 0 a.harc tree
    touch -r tree/a.txt time && echo jello >tree/a.txt && touch -r time tree/a.txt
    add a.harc tree
    zero a.harc $(($(frame_at a.harc 1 1) + 60)) 8
    zero a.harc $(($(frame_at a.harc 3 1) + 60)) 8
    expect 0 versions tree/a.txt
    prints_exactly 'tree/a.txt '{1-1,2-2}' 6'
    says_nothing
    expect 2 harc history a.harc tree
}

@test "a pattern that matches only in another snapshot says in which" {
    add a.harc tree
    add a.harc tree
    rm tree/nothing && add a.harc tree
    rm tree/sub/deep/x.c && add a.harc tree
    expect 2 harc extract -C out a.harc tree/nothing '*.c' never
    says 'tree/nothing: not found in this snapshot: the last that has it is snapshot 2' \
        '*.c: not found in this snapshot: the last that has it is snapshot 3' \
        'never: not found: it matches nothing in the archive'
    expect 1 harc list a.harc tree/nothing tree/link
    says 'snapshot 2'
}
