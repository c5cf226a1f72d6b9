#!/usr/bin/env bats
# What a backup does when its sources are gone, unreadable, or not what they seem.
# shellcheck disable=SC2154 # expect sets stderr.

load helpers
load disk

setup() {
    fresh_folder
    needs jq
}

# files DIR NAME...
files() {
    local name
    mkdir -p "$1"
    for name in "${@:2}"; do
        seq 100 | sed "s|^|$1/$name |" >"$1/$name"
    done
}

# refused ARGUMENT...: add ends with 2, and leaves a.harc as it is, unless the loss is accepted.
refused() {
    cp a.harc before
    expect 2 harc add -q "$@" && says 'nothing is added' --accept-loss || return
    cmp a.harc before && cp a.harc kept || return
    harc add --accept-loss "$@" && mv kept a.harc
}

unread_counts() {
    harc snapshots --json a.harc | jq .unread | paste -sd ' '
}

@test "a named path that has lost all or nearly all of its content adds nothing" {
    files data {1..30}
    files other one
    echo rows >dump
    harc add a.harc data other dump
    rm data/{3..30}
    refused a.harc other data
    says 'data: has lost nearly all' '30 files' 'have 2 of'
    rm data/*
    mkdir data/skeleton
    refused a.harc data
    says 'data: has lost all its content'
    : >dump
    refused a.harc dump
    expect 0 harc add a.harc other
}

@test "deleting one large file or most small ones, or rotating dated files, is no loss" {
    files data {1..30}
    noise 1 1000000 >data/large
    files dumps 2026-03-01
    harc add a.harc data dumps
    mv data/large .
    expect 0 harc add a.harc data
    mv large data
    expect 0 harc add a.harc data
    rm data/{1..30} dumps/*
    files dumps 2026-03-02
    expect 0 harc add a.harc data dumps
    says_nothing
}

@test "another folder under the same name adds nothing, unless it has most of the names" {
    files photos cat dog
    files mail inbox
    cp -a photos moved
    for first in add create; do
        rm -f a.harc
        harc $first -C photos a.harc .
        refused -C mail a.harc .
        says 'is another folder'
        expect 0 harc add -C moved a.harc .
    done
    harc add b.harc photos
    harc prune --keep-last 1 a.harc
    refused -C mail a.harc .
    mv photos old
    files photos new
    mv b.harc a.harc
    refused a.harc photos
}

@test "dated files rotate in a folder that an archive from create holds" {
    files dumps 2026-03-01
    harc create a.harc dumps
    rm dumps/*
    files dumps 2026-03-02
    expect 0 harc add a.harc dumps
}

@test "a mount point beneath a named path is guarded as that is" {
    unshare -m true 2>/dev/null || skip 'nothing can be mounted here'
    files home {1..30}
    files elsewhere thesis
    mkdir home/disk
    for mount in 'mount --bind elsewhere home/disk' 'mount -t tmpfs none home/disk; cp elsewhere/* home/disk'; do
        rm -f a.harc
        unshare -m sh -ec "$mount; harc add a.harc home; harc add a.harc home"
        harc prune --keep-last 1 a.harc
        refused a.harc home
        says 'home/disk: has lost all its content'
    done
    rmdir home/disk
    refused a.harc home
}

@test "an empty standard input does not replace a dump" {
    seq 1000 | harc add --stdin-name dump.sql a.harc
    refused --stdin-name dump.sql a.harc </dev/null
    says 'dump.sql: has lost all its content'
    files data one
    refused -C data a.harc .
}

@test "--stdin-command stores its output only if all of it has succeeded" {
    files data one
    expect 0 harc add --stdin-command 'seq 1000 | tac' --stdin-name dump a.harc data
    same "$(harc extract -O a.harc dump)" "$(seq 1000 | tac)"
    cp a.harc before
    for command in 'seq 500; exit 3' 'seq 500; kill -KILL $$' '{ seq 500; false; } | cat' no-such-program; do
        expect 2 harc add --stdin-command "$command" --stdin-name dump a.harc data
        says 'so nothing is stored'
        cmp a.harc before
        for archive in new.harc new.tar.gz new.zip; do
            expect 2 harc create --stdin-command "$command" --stdin-name dump $archive
            [[ ! -e $archive ]]
        done
    done
    expect 2 harc add --stdin-command 'touch ran' a.harc
    says 'needs --stdin-name'
    expect 2 harc add --stdin-command 'touch ran' --stdin-name dump before.tar data/one data/none
    [[ ! -e ran ]]
}

@test "what cannot be read keeps its last version, is shown as such, and outlives prune" {
    files home/closed thesis
    files home/blind notes
    files home list fine
    ln home/list home/list-too
    cp -a home first
    as_user harc add a.harc home
    echo later | tee -a home/closed/thesis home/list home/fine
    echo never >home/secret
    ((EUID != 0)) || chown -R 65534 home
    chmod 0 home/closed home/list home/secret
    chmod 400 home/blind
    for _ in 2 3; do
        expect 1 as_user harc add a.harc home
    done
    same "$(unread_counts)" '0 5 5'
    as_user harc prune --keep-last 1 a.harc
    same "$(unread_counts)" 5
    expect 0 harc snapshots a.harc
    prints '(5 paths not read)'
    same "$(harc list --json a.harc | jq -r 'select(.unread).path' | paste -sd ' ')" \
        'home/blind home/blind/notes home/closed home/closed/thesis home/list home/list-too'
    expect 0 harc list -l a.harc home/list
    prints '(unread: not current)'
    expect 0 harc extract -C out a.harc
    says 'an earlier version'
    cmp home/fine out/home/fine
    diff -r -x fine first out/home
    [[ out/home/list -ef out/home/list-too ]]
    expect 1 harc test --compare out a.harc
    says 'home/closed/thesis is not current'
    chmod -R u+rwX home
    expect 0 as_user harc add a.harc home
    same "$(unread_counts)" '5 0'
    expect 0 harc test --compare . a.harc
}

@test "a large file that fails midway keeps its last version" {
    mkdir home
    noise 1 300000 >home/large
    harc add --block-size 64K a.harc home
    cp home/large first
    noise 2 300000 >home/large
    cp a.harc before
    for ((call = 1; call < 100; call++)); do
        cp before a.harc
        run --separate-stderr failing pread $call EIO harc add -j 1 --block-size 64K a.harc home
        [[ $stderr == *'home/large: cannot read'* ]] || continue
        same "$status $(unread_counts)" '1 0 1'
        harc extract -O a.harc home/large | cmp - first
        expect 0 harc add a.harc home
        harc extract -O a.harc home/large | cmp - home/large
        ((++failures < 3)) || break
    done
    same "$failures" 3
}

@test "a store through mmap is in the next snapshot" {
    [[ $(stat -f -c %T .) != tmpfs ]] || skip 'tmpfs does not tell of such stores'
    mkdir data
    python3 - <<'END'
import mmap, subprocess, time
with open("data/db", "w+b") as file:
    file.write(b"A" * 65536)
    file.flush()
    with mmap.mmap(file.fileno(), 0) as memory:
        for word in b"old", b"new":
            memory[:3] = word
            time.sleep(0.2)
            subprocess.run(["harc", "add", "-q", "a.harc", "data"], check=True)
END
    harc extract -O a.harc data/db | cmp - data/db
}

@test "a socket is a note, and no difference" {
    files home one
    python3 -c "import socket; socket.socket(socket.AF_UNIX).bind('home/agent')"
    for command in 'add a.harc' 'create a.tar'; do
        # shellcheck disable=SC2086 # $command is a list of words.
        expect 0 harc $command home
        says 'home/agent is a socket'
        expect 0 harc test --compare . "${command#* }"
    done
    expect 0 harc add -q a.harc home
    says_nothing
    same "$(unread_counts)" '0 0'
}

@test "an exclude that names a place leaves it out, however the source is named" {
    files top/home/keys id
    files top/home note
    ln -s top link
    cd link
    kept() {
        harc create -q - "$@" | harc list - | sed 's|.*/||' | grep -x 'id\|note' | paste -sd ' '
    }
    for exclude in "$PWD/home/keys" "$(pwd -P)/home/keys/" "$PWD/home/k*" "${PWD%/*}/t*/home/keys" ./home/keys; do
        for source in home . ../top/home "$(pwd -P)/home"; do
            same "$(kept --exclude "$exclude" "$source")" note
        done
    done
    same "$(kept --exclude "$PWD/home/keys" -C home .)" note
    same "$(kept --exclude "${PWD%/*}" --exclude "${PWD%/*}/*" --exclude "$PWD/*" .)" 'id note'
}

@test "what could not be restored, or would hold nothing, is not stored in silence" {
    files disk/mail one
    ln -s disk data
    for command in 'add a.harc' 'create a.zip'; do
        # shellcheck disable=SC2086 # $command is a list of words.
        expect 2 harc $command data data/mail
        says 'data/mail: could not be restored' 'name data/'
        # shellcheck disable=SC2086
        expect 2 harc $command <(echo rows)
        says 'whose content would not be stored'
    done
    expect 2 harc add a.harc /dev/stdin <<<rows
    [[ ! -e a.harc && ! -e a.zip ]]
    expect 0 harc add -q a.harc data
    says 'data is a symlink' 'a.harc: did not exist'
    expect 0 harc add -q a.harc data/ data/mail
    says_nothing
}
