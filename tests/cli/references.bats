#!/usr/bin/env bats
# How content comes to be stored once: what is found, what is never believed, and what stays shared.
# shellcheck disable=SC2154 # expect sets output.

load helpers
load container
load disk

# edit FILE PYTHON: runs it on the file's bytes, as the bytearray `b`.
edit() {
    python3 -c "import random, sys
b = bytearray(open(sys.argv[1], 'rb').read())
$2
open(sys.argv[1], 'wb').write(b)" "$1"
}

# grows_by_at_most BYTES ARGUMENT...: `harc add` of them does, and gives the tree as it is.
grows_by_at_most() {
    local before=0
    [[ ! -e a.harc ]] || before=$(stat -c %s a.harc)
    expect 0 harc add a.harc "${@:2}" || return
    local added=$(($(stat -c %s a.harc) - before))
    ((added <= $1)) || fail "it added $added bytes, not at most $1" || return
    expect 0 harc test --compare . a.harc
}

# later SECONDS COMMAND...: runs it with the clock ahead, so that no file counts as just changed.
later() {
    disturbed FAULT_CLOCK=$(($(date +%s) + $1)) "${@:2}"
}

# XXH3 multiplies the halves of each word, after mixing in a public secret. Where one half equals the
# secret the product is 0, and the other halves are only added up.
write_colliding() {
    craft "import random
one = bytearray(random.Random(1).randbytes(5000))
one[0:5], one[64:69] = bytes.fromhex('b8fe6c39 10'), bytes.fromhex('7c01812c 10')
other = bytearray(one)
other[4], other[68] = 0x11, 0x0f
assert hashed(bytes(one)) == hashed(bytes(other))
open('$1', 'wb').write(one)
open('$2', 'wb').write(other)"
}

@test "files whose hashes collide each keep their own bytes" {
    mkdir tree
    write_colliding tree/one tree/other
    expect 0 harc create --dedup both.harc tree
    expect 0 harc extract -C out both.harc
    same_tree tree out/tree

    mv tree/other other
    expect 0 harc add a.harc tree
    cp other tree/renamed
    expect 0 harc add a.harc tree
    harc extract -O a.harc tree/renamed | cmp - other
    touch -r tree/one other
    cp -p other tree/one
    expect 0 harc add a.harc tree
    harc extract -O a.harc tree/one | cmp - other
    expect 0 harc diff a.harc
    prints_exactly 'content   tree/one'
}

@test "a large file is found again after it has moved, shifted and been edited" {
    mkdir tree
    noise 1 24000000 >tree/first
    grows_by_at_most 25000000 tree
    mv tree/first tree/second
    edit tree/second 'b[:0] = b"!"
for at in range(1, 11): b[at * 2000000 : at * 2000000 + at] = b"edit"'
    grows_by_at_most 240000 tree
    edit tree/second 'b[:0] = random.Random(2).randbytes(1000000)'
    grows_by_at_most 1240000 tree
}

@test "what create stored is found too, once its blocks have been read for anchors" {
    mkdir tree
    noise 1 3000000 >tree/first
    expect 0 harc create a.harc tree
    grows_by_at_most 20000 tree
    tail -c +1001 tree/first >tree/second
    grows_by_at_most 20000 tree
    expect 0 harc prune --keep-last 1 a.harc
    tail -c +2001 tree/first >tree/third
    grows_by_at_most 20000 tree
}

@test "--dedup gives the same bytes for any number of threads, to a file or a pipe" {
    mkdir -p tree/a
    for number in $(seq 40); do
        noise "$number" $((number * 5000)) >"tree/a/$number"
    done
    cp -a tree/a tree/b
    edit tree/b/17 'b[40000:40000] = b"new"'
    expect 0 harc create --dedup --block-size 64K -j 1 a.harc tree
    (($(stat -c %s a.harc) < 4100000 * 11 / 10))
    harc create --dedup --block-size 64K -j 5 - tree | cmp - a.harc
    mkdir scratch
    TMPDIR=$PWD/scratch expect 0 harc_from pipe extract a.harc -C out
    same_tree tree out/tree
    same "$(ls -A scratch)" ''
}

@test "a short match in a block that nothing else needs is declined" {
    mkdir tree
    noise 1 3000 >tree/a-small
    noise 2 4000000 >tree/b-large
    noise 3 24000000 >tree/c-between
    cp tree/a-small tree/d-small
    expect 0 harc create --dedup --parity 0 a.harc tree
    zero a.harc 1000 100
    expect 0 harc extract -C out a.harc tree/d-small
    cmp tree/d-small out/tree/d-small
}

@test "an unchanged file is not opened, and its groups are shared" {
    needs_plain_build
    mkdir tree
    noise 1 9000000 >tree/large
    (cd tree && seq 5000 | xargs touch)
    later 10 harc add a.harc tree
    local size
    size=$(stat -c %s a.harc)
    later 20 harc add a.harc tree
    (($(stat -c %s a.harc) - size < 8000 + 4096))
    # A file that was read would be compared with this block, and stored anew.
    zero a.harc 3000000 1000000
    size=$(stat -c %s a.harc)
    expect 0 later 30 harc add --scrub 0 a.harc tree
    (($(stat -c %s a.harc) - size < 8000 + 4096))
    expect 1 later 40 harc add --reread a.harc tree
    expect 0 harc test --snapshot -1 --compare . a.harc
}

@test "a file that changed just before a snapshot is read again, even after a snapshot of other paths" {
    needs_plain_build
    mkdir tree
    noise 1 1000000 >tree/file
    echo other >other
    later -100 harc add --parity 0 a.harc tree
    later 10 harc add a.harc other
    zero a.harc 5000 100
    expect 1 later 20 harc add a.harc tree
    harc extract -O a.harc tree/file | cmp - tree/file
}

@test "xattrs that one snapshot left out are in the next" {
    needs_plain_build
    needs setfattr
    mkdir tree
    echo text >tree/file
    setfattr -n user.note -v kept tree/file || skip 'the file system has no xattrs'
    later 10 harc add --no-xattrs a.harc tree
    later 20 harc add a.harc tree
    later 30 harc add a.harc tree
    expect 0 harc extract -C out a.harc
    same "$(getfattr --only-values -n user.note out/tree/file)" kept
}

@test "xattrs that could not be read are in the next snapshot, of a file in one piece or in many" {
    needs_plain_build
    needs setfattr
    noise 1 200000 >file
    setfattr -n user.note -v kept file || skip 'the file system has no xattrs'
    for block in 1M 64K; do
        expect 1 later 10 env FAULT_CALLS=xattr FAULT_AT=1 FAULT_ERRNO="$(error_number EIO)" \
            harc add --block-size $block $block.harc file
        says 'cannot read all its xattrs'
        expect 0 later 20 harc add $block.harc file
        expect 0 harc extract -C $block $block.harc
        same "$(getfattr --only-values -n user.note $block/file)" kept
    done
}

@test "hard links outlive the name that had their content" {
    mkdir -p tree/a tree/b
    noise 1 6000000 >tree/a/file
    ln tree/a/file tree/b/one
    ln tree/a/file tree/b/two
    expect 0 harc add a.harc tree
    cp a.harc pruned.harc
    rm tree/a/file
    echo new >tree/a/file
    expect 0 harc add a.harc tree/a
    expect 0 harc extract -C out a.harc
    same_tree tree out/tree
    expect 1 harc prune --exclude tree/a pruned.harc
    says 'tree/b/one: stays in the archive'
    expect 0 harc extract -C pruned pruned.harc
    same_tree tree/b pruned/tree/b
}

@test "a file gives way to a folder of its name, and a folder to a file" {
    mkdir -p tree/folder
    touch tree/file tree/folder/inside
    expect 0 harc add a.harc tree
    rm -r tree/file tree/folder
    mkdir tree/file
    touch tree/file/inside tree/folder
    expect 0 harc add a.harc tree/file/inside tree/folder
    expect 0 harc list a.harc
    prints_exactly tree tree/file/inside tree/folder
}

@test "a purged file leaves no hash, though a file that stays shares its first bytes" {
    mkdir tree
    noise 1 30000 >template
    cat template - >tree/secret <<<'PIN 1234'
    harc add a.harc tree
    cp template tree
    harc add a.harc tree
    count="print(open('a.harc', 'rb').read().count(sealed(open('tree/secret', 'rb').read())[-8:]))"
    (($(craft "$count") > 0))
    expect 0 harc prune --exclude secret a.harc
    same "$(craft "$count")" 0
    mv tree/secret .
    cp template tree/copy
    grows_by_at_most 5000 tree
}

@test "prune copies a block that is wholly alive as it is" {
    mkdir tree
    seq 300000 >tree/stays
    expect 0 harc add -c zstd:level=19 a.harc tree
    echo new >tree/new
    expect 0 harc add a.harc tree
    cp a.harc before.harc
    expect 0 harc prune --keep-last 1 a.harc
    local stored='.codecs[] | select(.codec == "zstd") | .stored_bytes'
    same "$(harc info --json a.harc | jq "$stored")" "$(harc info --json before.harc | jq "$stored")"
}

@test "a snapshot that is mostly headers has more parity in place of their copies" {
    mkdir tree
    python3 -c 'import random
chance = random.Random(1)
for _ in range(5000): open("tree/" + chance.randbytes(120).hex(), "w").write("x")'
    expect 0 harc add a.harc tree
    local first
    first=$(stat -c %s a.harc)
    find tree -exec touch -d 2001-01-01 {} +
    expect 0 harc add a.harc tree
    same "$(craft "print(sum(f[0] == 3 and f[2] > $first for f in frames('a.harc')))")" 0
    zero a.harc $((first + 100000)) 262144
    expect 1 harc extract -C out a.harc
    same_tree tree out/tree
}
