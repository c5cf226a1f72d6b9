#!/usr/bin/env bats
# create --shard and extract --shard: several processes share one job without talking.

load helpers
load container
load disk

# Many small files, a few that are a large part of a share, and names of one file far apart.
make_uneven() {
    mkdir -p in/{a,m,z}
    seq 400000 | split -b 9000 - in/a/
    seq 100000 | split -b 3000 - in/z/
    for name in 1 2 3; do make_large in/m/$name 1500000; done
    ln in/a/aa in/z/zz-link
    ln in/m/3 in/a/0-link
    ln -s a in/symlink
}

# balanced NUMBER...: the greatest is within 10% of the least.
balanced() {
    local sorted
    mapfile -t sorted < <(printf '%s\n' "$@" | sort -n)
    ((sorted[-1] * 10 <= sorted[0] * 11)) || fail "uneven: $*"
}

bytes_in() {
    find "$1" -type f -printf '%i %s\n' | sort -u | awk '{ sum += $2 } END { print sum }'
}

@test "shards are sound, about equal, and have each entry once" {
    make_uneven
    harc create whole.harc in
    create_shards 4 in
    sizes=()
    for shard in 0 1 2 3; do
        expect 0 harc extract -C out$shard $shard.harc
        sizes+=("$(bytes_in out$shard)")
        harc list $shard.harc
    done >names
    balanced "${sizes[@]}"
    same "$(sort names)" "$(harc list whole.harc | sort)"
}

@test "a shard's bytes do not depend on the threads, and there may be more shards than files" {
    sample_tree in
    harc create --shard 1/2 -j 1 one.harc in
    harc create --shard 1/2 -j 4 four.harc in
    cmp one.harc four.harc
    create_shards 12 in
    for shard in {11..0}; do expect 0 harc extract -f -C out "$shard.harc"; done
    same_tree in out/in
}

@test "shards of another format are sound too" {
    make_uneven
    for shard in 1 0; do
        harc create --shard $shard/2 $shard.tar in
        tar -xpf $shard.tar --one-top-level=out
    done
    diff -r in out/in
}

@test "a shard that does not exist is refused" {
    mkdir in
    harc create a.harc in
    for value in 4/4 1 /4 1/ 0/0 -1/4 1/4x '1 /4' 0/65537 0/18446744073709551617; do
        expect 2 harc create --shard="$value" b.harc in
        says --shard "$value"
        expect 2 harc extract --shard="$value" -C out a.harc
        says --shard "$value"
    done
    expect 2 harc extract -O --shard 0/2 a.harc
    says 'cannot be used together'
    same "$(names_in .)" 'a.harc in'
}

@test "extracted shares are about equal, and have each file once" {
    mkdir in
    seq 400000 | split -b 3000 -a 3 - in/
    harc create a.harc in
    sizes=()
    for shard in 0 1 2; do
        expect 0 harc extract --shard $shard/3 -C out$shard a.harc
        sizes+=("$(bytes_in out$shard)")
    done
    balanced "${sizes[@]}"
    same "$(cat out?/in/* | wc -c)" "$(cat in/* | wc -c)"
}

@test "a share does not read the blocks of the others" {
    mkdir in
    for name in 1 2 3 4; do noise $name 3000000 >in/$name; done
    for flag in --quiet --dedup; do
        harc create -f $flag a.harc in
        rm -rf out
        read_bytes=$(bash -ec 'harc extract -q --shard 1/4 -C out a.harc; cat /proc/$$/io' |
            sed -n 's/^rchar: //p')
        same "$(bytes_in out)" 3000000
        ((read_bytes < 6000000)) || fail "$flag: it read $read_bytes bytes of 12 MB"
    done
}

@test "shares that are extracted in turn make the exact tree" {
    needs_xattrs
    make_variety
    harc create -C in a.harc .
    harc convert a.harc a.tar
    chmod 644 a.harc a.tar
    for archive in a.harc a.tar; do
        for shard in 2 0 1; do
            expect 0 as_user harc extract --shard $shard/3 -C out.$archive $archive
        done
        as_user harc extract -C whole.$archive $archive
        identical_trees whole.$archive out.$archive
    done
}

@test "a share goes on if another ends, and closes the folders, at any moment" {
    needs_root
    needs_xattrs
    use_installed
    use_shim
    cp "$SHIM" shim.so
    mkdir -p in/shut/read-only
    for name in 1 2 3 4; do echo $name >in/shut/read-only/$name; done
    ln in/shut/read-only/4 in/shut/link4
    ln in/shut/read-only/3 in/shut/link3
    setfattr -n user.note -v words in/shut/read-only
    setfacl -d -m u:12345:r in/shut/read-only
    chmod 555 in/shut/read-only
    chmod 0 in/shut
    harc create a.harc in
    chmod 644 a.harc
    as_user harc extract -C whole a.harc
    step=3
    [[ -z ${HARC_TEST_LARGE:-} ]] || step=1
    for ((at = 1; ; at += step)); do
        expect 0 as_user env LD_PRELOAD="$PWD/shim.so" FAULT_CALLS='mkdir open openat2 link xattr' \
            FAULT_AT=$at FAULT_LOG=reached$at \
            FAULT_RUN="$HARC_PREFIX/bin/harc extract --shard 0/2 -C out$at a.harc" \
            harc extract -j 1 --shard 1/2 -C out$at a.harc
        [[ -e reached$at ]] || break
        identical_trees whole/in out$at/in || fail "at call $at"
    done
    ((at > 10))
}

@test "entries with one name go to one share, or are reported" {
    needs python3
    make_tar a.tar 'file a data=1' 'file b' 'file c' 'file a data=2' 'link d linkname=a'
    make_tar b.tar 'dir a' 'file a'
    for shard in 2 1 0; do
        expect 0 harc extract --shard $shard/3 -C out a.tar
    done
    same "$(cat out/*)" 2evilevil2
    expect 1 harc extract --shard 0/2 -C clash b.tar
    says 'a: left out: it replaces an earlier entry'
}
