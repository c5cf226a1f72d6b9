#!/usr/bin/env bats
# Extracting an archive from a stranger, or into a folder that holds things already.

load helpers
load disk

setup() {
    fresh_folder
    needs python3
    mkdir outside
    echo secret >outside/file
}

# attack STATUS MESSAGE ENTRY...: nothing outside changes, with or without openat2 and -f, from a
# tar or its conversion. Each run starts from a copy of the folder `before`; the last leaves `in`.
attack() {
    local variant words watched
    make_tar a.tar "${@:3}"
    # Conversion leaves out a hard link to what is not in the archive.
    harc convert -f a.tar converted 2>/dev/null || cp a.tar converted
    mkdir -p before in
    watched=$(find outside -printf '%p %m %n %s %T@ %C@\n' && ls -A)
    for variant in 'openat2 -f converted' 'nothing -j4 converted' 'openat2 -j4 a.tar' 'nothing -f a.tar'; do
        read -ra words <<<"$variant"
        rm -r in
        cp -a before in
        expect "$1" lacking "${words[0]}" harc extract -C in "${words[@]:1}"
        says "$2"
        same "$(find outside -printf '%p %m %n %s %T@ %C@\n' && ls -A)" "$watched"
    done
}

@test "an absolute path lands inside, with a note" {
    attack 0 "removing the leading '/'" "file $PWD/outside/file" "file //$PWD/outside/new" 'dir /'
    same "$(<"in$PWD/outside/file")" evil
}

@test "a path with .. is refused, and the rest restored" {
    attack 1 "../outside/file: refused: its path holds '..'" 'file ../outside/file' 'dir ..' \
        'file a/../../new' 'dir ../outside' 'symlink ../new linkname=x' 'file ..fine' 'file b/..'
    same "$(ls -A in)" ..fine
}

@test "a symlink is restored as it is, and never written through" {
    attack 1 'way/file: refused: its path leads through a symlink' \
        'symlink way linkname=../outside' 'file way/file' 'dir way/new' 'fifo way/deep/er' \
        "symlink d/absolute linkname=$PWD/outside" 'file d/absolute/new' \
        'symlink inside linkname=d' 'file inside/new'
    same "$(readlink in/way) $(ls in/d)" '../outside absolute'
}

@test "a later entry takes the place of a symlink, not of its target" {
    attack 0 '' 'symlink a linkname=../outside/file' 'file a' \
        'symlink b linkname=../outside' 'dir b mode=448' 'file b/file'
    same "$(cat in/a in/b/file)" evilevil
}

@test "a folder's mode is not set through a symlink that took its place" {
    attack 0 '' 'dir a mode=0' 'symlink a linkname=../outside'
    [[ -L in/a ]]
}

@test "a hard link cannot name a file outside" {
    attack 1 "a: refused: the target of this hard link holds '..'" 'link a linkname=../outside/file'
    attack 1 'a is a hard link to' "link a linkname=$PWD/outside/file"
    attack 1 'b is a hard link to' 'symlink way linkname=../outside' 'link b linkname=way/file'
    same "$(ls in)" way
}

@test "a hard link to a symlink is another symlink" {
    attack 0 '' 'symlink a linkname=../outside/file' 'link b linkname=a mode=0'
    [[ -L in/b ]]
}

@test "a symlink that is already in the destination is not followed" {
    mkdir before
    ln -s ../outside before/way
    attack 1 'way/file: refused: its path leads through a symlink' 'file way/file' 'file way/a/b'
}

@test "the destination itself cannot be replaced" {
    attack 1 'it would replace the destination itself' 'symlink . linkname=outside' 'file file'
    [[ -d in && ! -L in ]]
}

@test "a name that is too long for the file system costs that entry alone" {
    long=$(printf 'n%.0s' {1..5000})
    attack 1 'File name too long' "file $long" "file $long/a" "dir ${long:0:300}" 'file fine'
    same "$(ls -A in)" fine
}

@test "-f replaces links to the outside, and changes nothing through them" {
    make_tar a.tar 'file hard' 'file soft' 'dir way' 'file way/file'
    mkdir in
    ln outside/file in/hard
    ln -s ../outside/file in/soft
    ln -s ../outside in/way
    expect 1 harc extract -C in a.tar
    says 'hard: already exists' 'soft: already exists' 'way: already exists'
    expect 0 harc extract -f -C in a.tar
    same "$(cat in/hard in/soft in/way/file outside/file)" evilevilevilsecret
}

@test "what is in the destination stays, and a clash is reported" {
    make_tar a.tar 'dir d' 'file d/clash' 'file d/new' 'file full' 'file empty'
    mkdir -p in/d in/full in/empty
    chmod 700 in/d
    echo mine | tee in/d/clash in/d/other >in/full/file
    expect 1 harc extract -C in a.tar
    says 'd/clash: already exists' 'full: already exists' 'empty: already exists'
    expect 0 harc extract --skip-existing -C in a.tar
    says_nothing
    same "$(stat -c %a in/d) $(cat in/d/* | xargs)" '700 mine evilmine'
    expect 1 harc extract -f -C in a.tar
    says 'full: a folder that is not empty has this name'
    same "$(stat -c %a in/d) $(cat in/d/* in/empty in/full/* | xargs)" '755 evilevilmine evilmine'
    same "$(find in -name '.harc-*')" ''
}

@test "of two entries with one name the later wins, however many threads run" {
    mapfile -t entries < <(seq 4200 |
        awk '{ print $1 % 100 ? "dir d" : "file name" $1 % 3 " data=" $1 }')
    make_tar a.tar "${entries[@]}"
    harc convert a.tar a.harc
    for threads in 1 8; do
        expect 0 harc extract -j $threads -C in$threads a.harc
        same "$(<in$threads/name0) $(<in$threads/name1) $(<in$threads/name2)" '4200 4000 4100'
    done
}

@test "a file that is no archive leaves no destination behind" {
    expect 2 harc extract -C new/folder outside/file
    [[ ! -e new ]]
}
