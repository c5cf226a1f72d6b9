#!/usr/bin/env bats
# An extraction that was cut short is continued with --skip-existing.

load helpers
load disk

setup() {
    fresh_folder
    needs_xattrs
    use_shim
}

# resume_after SIGNAL STEP RUNNER FLAG...: the signal comes before every STEPth call that changes
# the tree, twice over, and a third run must then give what an unbroken one gives. With
# HARC_TEST_LARGE it comes before every one.
resume_after() {
    local at status calls='mkdir link symlink mkfifo chmod utimens pwrite'
    local step=$2
    [[ -z ${HARC_TEST_LARGE:-} ]] || step=1
    $3 harc extract -C whole "${@:4}" a.harc
    for ((at = 1; ; at += step)); do
        local stop=("$3" env LD_PRELOAD="$SHIM" FAULT_CALLS="$calls" FAULT_SIGNAL="$1" FAULT_AT="$at")
        status=0
        "${stop[@]}" harc extract -j 1 -C "out$at" "${@:4}" a.harc 2>/dev/null || status=$?
        ((status != 0)) || break
        "${stop[@]}" harc extract -j 1 -C "out$at" --skip-existing "${@:4}" a.harc 2>/dev/null || true
        expect 0 "$3" harc extract -C "out$at" --skip-existing "${@:4}" a.harc
        identical_trees whole "out$at" || fail "after call $at"
    done
    ((at > 20))
}

# As make_variety, without the sizes that make many runs slow.
make_small_variety() {
    make_variety
    truncate -s 1K in/sparse in/large
    harc create -C in a.harc .
    chmod 644 a.harc
}

@test "after a kill at any stage" {
    make_small_variety
    ((EUID != 0)) || { chown -hR 12345:54321 in && harc create -f -C in a.harc .; }
    resume_after 9 5 env
}

@test "after a kill or SIGTERM, for a user whom read-only folders bind" {
    make_small_variety
    cp "$SHIM" shim.so
    SHIM=$PWD/shim.so
    resume_after 15 13 as_user
    chmod -R u+w out* whole
    rm -r out* whole
    resume_after 9 17 as_user
}

@test "without permissions, and where temporary files have names" {
    make_small_variety
    umask 002
    FAULT_LACKS=tmpfile resume_after 9 6 env --no-same-permissions
    same "$(stat -c %a whole/sticky whole/folder/empty | xargs)" '775 755'
    (umask 0 && harc extract --no-same-permissions -C open a.harc)
    same "$(stat -c %a open/sticky)" 777
}

@test "a hard link is made to a file of the first run only if that has the archive's content" {
    mkdir in
    make_large in/large 9000000
    echo text >in/small
    ln in/large in/large2
    ln in/small in/small2
    harc create -C in a.harc .
    harc extract -C out a.harc large small
    cp -a out changed
    expect 0 harc extract -C out --skip-existing a.harc
    same_tree in out
    for file in large small; do
        printf X | dd of=changed/$file bs=1 seek=2 conv=notrunc status=none
        touch -r in/$file changed/$file
    done
    expect 1 harc extract -C changed --skip-existing a.harc
    says 'large2 is a hard link' 'small2 is a hard link'
    same "$(names_in changed) $(<changed/small)" 'large small teXt'
}

@test "the later of two entries with one name still wins" {
    needs python3
    make_tar a.tar 'dir d' 'file d/a data=first' 'file d/b' 'file d/a data=second'
    expect 137 disturbed FAULT_CALLS=link FAULT_AT=2 FAULT_SIGNAL=9 harc extract -j 1 -C out a.tar
    same "$(<out/d/a)" first
    expect 0 harc extract -C out --skip-existing a.tar
    same "$(<out/d/a)" second
}

@test "the user's own folders are not taken for unfinished ones" {
    mkdir -p in/{private,shared,tmp}
    touch in/{private,shared,tmp}/new
    chmod 777 in/tmp
    touch -d 2001-01-01 in/*
    harc create -C in a.harc .
    mkdir -p out/{private,shared,tmp}
    touch out/{private,shared,tmp}/mine
    chmod 700 out/private
    chmod 1770 out/shared
    chmod 1777 out/tmp
    expect 0 harc extract -C out --skip-existing a.harc
    same "$(stat -c %a out/* | xargs)" '700 1770 1777'
}

@test "a group of hard links is joined, whichever of its names are missing" {
    mkdir -p in/sub
    make_large in/a 6000000
    truncate -s 9M in/a
    ln -s a in/l
    for name in b c sub/d; do ln in/a "in/$name"; done
    ln -P in/l in/m
    for archive in a.harc a.tar; do
        harc create -C in "$archive" .
        rm -rf whole
        harc extract -C whole "$archive"
        for missing in a 'a b' 'a c l' 'a b c' 'b m'; do
            rm -rf out
            harc extract -C out "$archive"
            inode=$(stat -c %i out/sub/d)
            # shellcheck disable=SC2086 # It is a list of names.
            (cd out && rm $missing)
            expect 0 harc extract -C out --skip-existing "$archive"
            same "$(stat -c '%i %h' out/{a,b,c,sub/d} | uniq)" "$inode 4"
            [[ $(stat -c %i out/l) == "$(stat -c %i out/m)" ]]
            cmp in/a out/a
        done
    done
}

@test "a name that has other content is not joined to its group" {
    mkdir in
    echo mail >in/a
    ln in/a in/b
    harc create -C in a.harc .
    harc extract -C out a.harc
    rm out/a
    echo MAIL >out/b
    touch -r in/a out/b
    expect 0 harc extract -C out --skip-existing a.harc
    same "$(cat out/a out/b)" $'mail\nMAIL'
}

@test "a partial extraction that was killed leaves the folders above private, and is continued" {
    mkdir -p in/home/kim
    touch in/home/kim/{1,2}
    chmod 750 in/home/kim
    harc create -C in a.harc home
    expect 137 disturbed FAULT_CALLS=link FAULT_SIGNAL=9 FAULT_AT=2 harc extract -j 1 -C out a.harc home/kim/{1,2}
    same "$(stat -c %a out/home/kim)" 1700
    expect 0 harc extract -C out --skip-existing a.harc home/kim/{1,2}
    identical_trees in/home out/home
}
