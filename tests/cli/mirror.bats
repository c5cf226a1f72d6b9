#!/usr/bin/env bats
# extract --mirror: what it changes, and above all what it never deletes.
# shellcheck disable=SC2154 # expect sets stderr.
load helpers
load container
load disk

setup() {
    fresh_folder
    sample_tree in/tree
}

back_up() {
    harc add -q -C in "$@" a.harc tree 2>/dev/null
}

mirror() {
    harc extract --mirror -C in "$@"
}

# files PATH...: makes each under in/tree, with its folders.
files() {
    local path
    for path; do
        mkdir -p "$(dirname "in/tree/$path")" && echo "$path" >"in/tree/$path"
    done
}

stay() {
    local path
    for path; do
        [[ -e in/tree/$path ]] || fail "$path was deleted" || return
    done
}

gone() {
    local path
    for path; do
        [[ ! -e in/tree/$path ]] || fail "$path stayed" || return
    done
}

needs_mounts() {
    unshare -rm mount -t tmpfs none in 2>/dev/null || skip 'nothing can be mounted here'
}

@test "it replaces what differs, deletes what is extra, and a dry run says so first" {
    back_up
    cp -a in wanted
    files extra new/deep/file
    rm in/tree/link
    chmod 600 in/tree/sub/deep/x.c
    printf 9 | dd of=in/tree/sub/numbers.log conv=notrunc status=none
    touch -r wanted/tree/sub/numbers.log in/tree/sub/numbers.log
    cp -a in before
    changes=('metadata  tree' 'removed   tree/extra' 'added     tree/link' 'removed   tree/new'
        'removed   tree/new/deep' 'removed   tree/new/deep/file' 'metadata  tree/sub/deep/x.c'
        'content   tree/sub/numbers.log')
    expect 0 mirror --dry-run a.harc
    prints_exactly "${changes[@]}"
    same_tree in before
    expect 0 mirror -v a.harc
    prints_exactly "${changes[@]}"
    says_nothing
    same_tree in wanted
}

@test "it touches nothing that is equal" {
    back_up
    changed() { find in -printf '%p %i %C@\n'; }
    before=$(changed)
    expect 0 mirror -v a.harc
    prints_exactly ''
    same "$(changed)" "$before"
}

@test "it makes a whole tree from nothing, also from a pipe, but not in a dry run" {
    needs_xattrs
    make_variety
    harc create a.harc in
    expect 0 harc extract --mirror --dry-run -C out a.harc
    prints 'added     in/large'
    [[ ! -e out ]]
    expect 0 harc_from pipe extract a.harc --mirror -C out
    identical_trees in out/in
    setfattr -n user.more out/in/folder out/in/empty
    setfacl -m u:7:r out/in/sticky
    printf x | dd of=out/in/large bs=1 seek=8000000 conv=notrunc status=none
    expect 0 harc_from pipe extract a.harc --mirror -C out
    identical_trees in out/in
}

@test "types that have changed, and hard links that were joined or split, are put back" {
    files one two
    cp -p in/tree/one in/tree/two
    back_up
    cp -a in wanted
    rm -r in/tree/{nothing,sub/deep,empty}
    files nothing/inner/file empty
    cp -p --remove-destination in/tree/a.txt in/tree/sub/same.txt
    ln -f in/tree/one in/tree/two
    expect 0 mirror a.harc
    same_tree in wanted
}

@test "nothing outside the archived folders goes, and no symlink is followed" {
    back_up
    mkdir outside && touch outside/mine in/beside
    ln -s "$PWD/outside" in/tree/way-out
    rm -r in/tree/sub/deep && ln -s "$PWD/outside" in/tree/sub/deep
    expect 0 mirror a.harc
    gone way-out
    [[ ! -L in/tree/sub/deep && -e in/beside ]]
    same "$(names_in outside)" mine

    harc add -q -C in file.harc tree/nothing
    rm in/tree/nothing && files nothing/mine extra
    expect 1 mirror file.harc
    says 'a folder that is not empty'
    stay nothing/mine extra
}

@test "what an exclude left out stays, also where it is new or lies in an extra folder" {
    for command in add create; do
        files old.o place/file
        harc $command -q -C in --exclude '*.o' --exclude "$PWD/in/tree/place" $command.harc tree
        files new.o extra/kept.o extra/lost asked by-place
        expect 0 mirror --exclude asked --exclude "$PWD/in/tree/by-place" $command.harc
        stay old.o new.o extra/kept.o place/file asked by-place
        gone extra/lost
    done
}

@test "what a marker left out stays, with or without the marker" {
    files cache/file marked/.nobackup marked/sub/file
    echo 'Signature: 8a477f597d28d172789f06886806bc55' >in/tree/cache/CACHEDIR.TAG
    back_up --exclude-caches --exclude-if-present .nobackup
    rm in/tree/marked/.nobackup
    files new/.nobackup new/file extra
    expect 0 mirror a.harc
    stay cache/file marked/sub/file marked/.nobackup new/file
    gone extra
}

@test "each path keeps the excludes that it was added with, through later snapshots and a prune" {
    files sub/x.o x.tmp
    back_up --exclude '*.tmp'
    harc add -q -C in --exclude '*.o' a.harc tree/sub
    harc add -q -C in --exclude empty --accept-loss a.harc tree/empty
    harc prune -q --keep-last 1 a.harc
    files sub/extra extra empty/mine
    expect 0 mirror a.harc
    stay sub/x.o x.tmp empty/mine
    gone sub/extra extra
}

@test "patterns bound what is deleted" {
    files sub/x.o
    back_up --exclude secret
    files extra sub/extra sub/secret new/y.o new/y.c
    expect 0 mirror a.harc tree/sub
    stay extra sub/secret new/y.o
    gone sub/extra
    expect 0 mirror a.harc '*.o'
    stay extra new/y.c sub/x.o a.txt
    gone new/y.o
    expect 1 mirror a.harc tree mistyped
    says 'nothing is deleted'
    stay extra
}

@test "where an archive does not record what it left out, extras stay until that loss is accepted" {
    back_up
    harc create -C in a.tar tree
    harc create -C in --reproducible reproducible.harc tree
    harc create -C in --prefix tree --exclude ./a.txt prefixed.harc tree
    harc create -C in --shard 0/2 shard.harc tree
    harc create -C in --no-recursion flat.harc tree
    harc convert --exclude a.txt a.harc converted.harc
    cp a.harc purged.harc && harc prune -q --exclude numbers.log purged.harc
    files extra tree/extra
    for archive in a.tar {reproducible,prefixed,shard,flat,converted,purged}.harc; do
        expect 1 mirror "$archive"
        says 'does not record what it left out' --accept-loss
        stay extra tree/extra a.txt sub/numbers.log
    done
    expect 0 mirror --accept-loss a.tar
    gone extra
}

@test "a snapshot of release 2.0.0 deletes nothing" {
    files extra
    expect 1 mirror "$HARC_SOURCE/tests/golden/v2-references.harc"
    says 'does not record what it left out'
    stay extra a.txt twin
}

@test "what could not be read stays" {
    files closed/file shut
    chmod 0 in/tree/closed in/tree/shut
    expect 1 as_user harc add -C in a.harc tree
    chmod 700 in/tree/closed in/tree/shut
    files extra
    expect 1 mirror --accept-loss a.harc
    says 'tree/closed/file is not deleted: its folder could not be read'
    stay closed/file shut
    gone extra
}

@test "damage deletes nothing, and nor does the repair that has lost a file" {
    noise 1 100000 >in/tree/noise
    back_up --parity 0 -c store
    cp a.harc sound.harc
    zero a.harc 50000 100
    files extra
    rm in/tree/link
    expect 1 mirror a.harc
    says 'nothing is deleted'
    stay extra noise link
    expect 1 harc repair a.harc repaired.harc
    expect 1 mirror repaired.harc
    stay extra noise

    cp sound.harc a.harc && back_up
    truncate -s $(($(stat -c %s sound.harc) + 100)) a.harc
    expect 1 mirror a.harc
    stay extra
}

@test "the archive stays: the one that is read, its parts, and the one that was being written" {
    harc add -q -C in in/tree/sub/own.harc tree 2>/dev/null
    cp in/tree/sub/own.harc a.harc
    expect 0 mirror a.harc
    cp a.harc in/tree/copy.harc
    expect 0 mirror in/tree/copy.harc
    expect 0 mirror - <in/tree/copy.harc
    stay sub/own.harc copy.harc
    split -n 2 -a 3 --numeric-suffixes=1 a.harc in/tree/split.harc.
    expect 0 mirror in/tree/split.harc.001
    stay split.harc.00{1,2}
    gone copy.harc

    back_up
    mv a.harc in/tree/a.txt
    expect 1 mirror in/tree/a.txt
    says 'belongs to the archive that is being read'
    expect 0 harc test in/tree/a.txt
}

@test "nothing goes on another file system, or in a bind mount" {
    needs_mounts
    back_up
    mkdir in/tree/{new,bound} elsewhere && touch elsewhere/mine in/tree/extra
    # shellcheck disable=SC2016 # The inner shell expands it.
    expect 0 unshare -rm sh -ec 'for place in empty new; do
            mount -t tmpfs none in/tree/$place; touch in/tree/$place/mine
        done
        mount --bind elsewhere in/tree/bound
        harc extract --mirror -C in a.harc
        ls in/tree/*/mine'
    prints_exactly in/tree/{bound,empty,new}/mine
    says 'another file system'
    gone extra
}

@test "a mount point that was left out keeps its contents, also where it is none any more" {
    needs_mounts
    unshare -rm sh -ec 'mount -t tmpfs none in/tree/empty
        harc add -q --one-file-system -C in a.harc tree'
    files empty/mine
    expect 0 mirror --no-same-owner a.harc
    stay empty/mine
}

@test "the current folder is the archive's top only if it is named" {
    harc create -C in/tree dot.harc .
    back_up
    mkdir home && touch home/mine && cd home
    expect 2 harc extract --mirror ../dot.harc
    says "give '-C .'"
    expect 2 harc extract --mirror --strip-components 1 ../a.harc
    same "$(names_in .)" mine
    expect 0 harc extract --mirror -C . ../dot.harc
    same_tree . ../in/tree
}

@test "stripped folders are mirrored, unless several go to one place" {
    files x.o
    mkdir in/other
    back_up --exclude ./tree/x.o
    files extra
    expect 0 harc extract --mirror --strip-components 1 -C in/tree a.harc
    stay x.o
    gone extra
    harc add -q -C in a.harc other
    expect 1 harc extract --mirror --strip-components 1 -C in/tree a.harc
    says "several of the archive's folders"
    stay x.o
}

@test "a socket stays, and a user's read-only folders are mirrored" {
    chmod 555 in/tree/sub
    harc create -C in a.harc tree && chmod 644 a.harc
    as_user harc extract -C out a.harc
    as_user sh -ec 'cd out/tree; chmod u+w sub; mkdir sub/new; touch sub/new/x; rm sub/numbers.log
        chmod 555 sub/new sub'
    python3 -c 'import socket; socket.socket(socket.AF_UNIX).bind("out/tree/socket")'
    expect 0 as_user harc extract --mirror -C out a.harc
    rm out/tree/socket && touch -r in/tree out/tree
    same_tree in out
}

@test "flags that would keep or move things are refused" {
    back_up
    for flag in --skip-existing --keep-damaged --one-top-level --shard=0/2 --to-stdout; do
        expect 2 mirror $flag a.harc
        says --mirror "${flag%=*}"
    done
    expect 2 harc extract --accept-loss a.harc
}
