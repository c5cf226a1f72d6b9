#!/usr/bin/env bats
# Encrypted archives: what stays hidden, what still works, and which changes are noticed.
# shellcheck disable=SC2154,SC2030,SC2031 # bats's `run` sets stderr, and setup sets each test's key.

load helpers
load container
load keys

unharc=$HARC_SOURCE/tests/reader/unharc.py
DATA=2

# a.harc has one snapshot of the folder `tree`. Its blocks are stored, so that any leak is legible.
setup() {
    needs_encryption
    fresh_folder
    make_keys alice bob
    sample_tree tree
    echo 'private words' >tree/private-name
    harc create -c store --recipients-file alice.pub a.harc tree
    key=(--identity alice.key)
}

# forge PYTHON: runs it with all of forgery.py at hand.
forge() {
    PYTHONPATH=$HARC_SOURCE/tests/cli:${unharc%/*} python3 -B -c "from forgery import *"$'\n'"$1"
}

is_illegible() {
    if grep -aq 'private\|19999' "$@"; then
        fail "plain text in $*"
    fi
}

# is_sealed_tree ARCHIVE [FLAG...]: it holds the tree, which only the key shows.
is_sealed_tree() {
    is_illegible "$1" || return
    expect 2 harc list "$1" || return
    says 'is encrypted' || return
    rm -rf out
    expect 0 harc test "${key[@]}" "$1" || return
    expect 0 harc extract "${key[@]}" -C out "$@" || return
    same_tree tree out/tree
}

# at_terminal ANSWER COMMAND...: types the answer at each prompt, since age reads no passphrase
# from a file.
at_terminal() {
    python3 - "$@" <<'END'
import os, pty, sys, termios, time
child, terminal = pty.fork()
if child == 0:
    os.execvp(sys.argv[2], sys.argv[2:])
try:
    while text := os.read(terminal, 1000):
        if text.endswith(b": "):
            while termios.tcgetattr(terminal)[3] & termios.ECHO:
                time.sleep(0.01)
            os.write(terminal, sys.argv[1].encode() + b"\n")
except OSError:
    pass
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
END
}

@test "nothing of the content shows, and two archives of one tree have nothing in common" {
    is_sealed_tree a.harc
    harc create -c store --recipients-file alice.pub b.harc tree
    forge '
a, b = frames_of("a.harc"), frames_of("b.harc")
assert a[0].archive != b[0].archive
sealed = [frame.hash for frame in a + b if frame.flags == 2]
assert len(sealed) == len(set(sealed)) > 10'
    expect 0 harc info "${key[@]}" a.harc
    prints 'Encrypted: yes'
    same "$(harc info --json "${key[@]}" a.harc | jq .encrypted)" true
    same "$(harc create - tree | harc info --json - | jq .encrypted)" false
}

@test "it works through pipes, with any number of threads, and by random access" {
    seq 400000 >tree/long
    local threads
    for threads in 1 4; do
        harc create -j $threads --block-size 256K --recipients-file alice.pub - tree | cat >b.harc
        rm -rf out
        expect 0 harc_from pipe extract b.harc -j $((5 - threads)) "${key[@]}" -C out
        same_tree tree out/tree
    done
    expect 0 harc_from pipe snapshots b.harc --json "${key[@]}"
    prints_exactly "$(harc snapshots b.harc --json "${key[@]}")"
    harc create -f --parity 0 --block-size 256K --recipients-file alice.pub b.harc tree
    zero b.harc $(($(frame_at b.harc $DATA 0) + 100)) 10
    expect 0 harc extract -O "${key[@]}" b.harc tree/sub/deep/x.c
    prints_exactly 'int x;'
}

@test "a missing key, a wrong key and damage are three messages" {
    harc create -f --parity 0 --recipients-file alice.pub a.harc tree
    local way command
    for way in file pipe; do
        for command in list test info snapshots extract; do
            expect 2 harc_from $way $command a.harc
            says 'no identity was given' '--identity FILE'
            expect 2 harc_from $way $command a.harc --identity bob.key
            says 'the identity is wrong'
            [[ $stderr != *damage* ]]
        done
    done
    zero a.harc $(($(frame_at a.harc $DATA 0) + 100)) 10
    expect 1 harc test "${key[@]}" a.harc
    says damaged
    [[ $stderr != *identity* ]]
}

@test "with an identity, an archive that is not encrypted is refused" {
    harc create plain.harc tree
    harc create --dedup dedup.harc tree
    harc create plain.tar.gz tree
    local archive command before
    before=$(cksum ./*.harc)
    for archive in plain.harc dedup.harc plain.tar.gz; do
        for command in list test info snapshots diff 'extract -C out'; do
            # shellcheck disable=SC2086 # One command has a flag.
            expect 2 harc $command "${key[@]}" $archive
            says 'is not an encrypted'
        done
        expect 2 harc_from pipe list $archive "${key[@]}"
        says 'is not an encrypted'
        for command in convert repair; do
            expect 2 harc $command "${key[@]}" $archive copy.harc
            says 'is not an encrypted'
        done
    done
    for archive in plain.harc dedup.harc; do
        expect 2 harc add "${key[@]}" $archive tree
        expect 2 harc prune "${key[@]}" --exclude a.txt $archive
        expect 2 harc merge "${key[@]}" copy.harc a.harc $archive
        says 'is not an encrypted'
    done
    expect 2 harc add "${key[@]}" copy.harc tree
    says 'would not be encrypted'
    same "$(cksum ./*.harc)" "$before"
    [[ ! -e out/tree ]]
}

@test "what cannot be encrypted is refused" {
    expect 2 harc create --reproducible --recipients-file alice.pub b.harc tree
    says 'both reproducible and encrypted'
    expect 2 harc create --recipients-file alice.pub b.zip tree
    says 'only a harc archive can be encrypted'
    expect 2 harc add --reproducible "${key[@]}" a.harc tree
    says 'neither plain nor reproducible'
    [[ ! -e b.harc && ! -e b.zip ]]
    harc create b.harc tree
    expect 2 harc add --recipients-file alice.pub b.harc tree
    says 'is not encrypted'
}

@test "add and prune need the key, and keep it" {
    cp a.harc before.harc
    expect 2 harc add a.harc tree
    expect 2 harc add --recipients-file alice.pub a.harc tree
    expect 2 harc prune --keep-last 1 a.harc
    says 'no identity was given'
    cmp a.harc before.harc
    local size
    size=$(wc -c <a.harc)
    echo 'private too' >>tree/sub/numbers.log
    expect 0 harc add -c store "${key[@]}" a.harc tree
    (($(wc -c <a.harc) - size <= 3 * 4096))
    is_sealed_tree a.harc
    expect 0 harc diff "${key[@]}" a.harc
    prints tree/sub/numbers.log
    expect 0 harc prune --keep-last 1 "${key[@]}" a.harc
    is_sealed_tree a.harc --snapshot 2
    expect 0 "$unharc" extract "${key[@]}" a.harc theirs
    same_tree tree theirs/tree
}

@test "no command decrypts unless it is told to" {
    local words
    for words in 'convert a.harc b.harc' 'convert -c lz4 a.harc b.harc' 'repair a.harc b.harc' \
        'repair -c store a.harc b.harc' 'repair --fast a.harc b.harc' 'merge b.harc a.harc'; do
        read -ra words <<<"$words"
        expect 0 harc "${words[@]}" -f "${key[@]}"
        is_sealed_tree b.harc || fail "${words[*]}"
        expect 0 harc "${words[@]}" -f "${key[@]}" --decrypt
        expect 0 harc test --compare . b.harc
    done
    harc convert "${key[@]}" - - < <(cat a.harc) >b.harc
    is_sealed_tree b.harc

    for words in 'convert a.harc c.tar' 'repair a.harc c.zip' 'convert --format tar a.harc -' \
        'convert --reproducible a.harc c.harc' 'repair --reproducible a.harc c.harc'; do
        read -ra words <<<"$words"
        expect 2 harc "${words[@]}" "${key[@]}"
        says --decrypt
        same "$output$(find . -name '*c.[thz]*')" ''
    done
    expect 0 harc convert "${key[@]}" --decrypt a.harc c.tar
    tar df c.tar
}

@test "a copy for another recipient has a new key, and all the snapshots" {
    harc add "${key[@]}" a.harc tree
    expect 0 harc repair "${key[@]}" --recipients-file bob.pub a.harc b.harc
    expect 2 harc list "${key[@]}" b.harc
    key=(--identity bob.key)
    is_sealed_tree b.harc --snapshot 1
    is_sealed_tree b.harc --snapshot 2
    forge 'for name in "ab": Path(name).write_bytes(frames_of(name + ".harc")[0].payload)'
    age -d -i alice.key -o old-key a
    age -d -i bob.key -o new-key b
    expect 1 cmp old-key new-key
}

@test "merge takes archives under several keys, and keeps the first" {
    harc create -f --recipients-file alice.pub --shard 0/2 a.harc tree
    harc create --recipients-file bob.pub --shard 1/2 b.harc tree
    expect 0 harc merge "${key[@]}" --identity bob.key c.harc a.harc b.harc
    is_sealed_tree c.harc
}

# The trace has all that is written to any file.
@test "no temporary file holds plain text" {
    needs strace
    needs_plain_build
    strace -o /dev/null true || skip 'strace cannot trace here'
    traced() {
        strace -f -A -o trace -s 200000 -e trace=write,pwrite64,writev,pwritev harc "$@" -q
    }
    cp tree/sub/numbers.log tree/twin
    traced create --dedup -c store --recipients-file alice.pub - tree | cat >b.harc
    traced test "${key[@]}" - < <(cat b.harc)
    traced convert -c store "${key[@]}" - c.harc < <(cat b.harc)
    traced repair -c store "${key[@]}" - d.harc < <(cat b.harc)
    traced add -c store "${key[@]}" a.harc tree
    traced prune --exclude x.c "${key[@]}" a.harc
    is_illegible trace
    traced extract "${key[@]}" -C out a.harc
    run ! is_illegible trace
}

@test "a plain create streams both ways without TMPDIR, encrypted or not" {
    head -c 9000000 /dev/urandom >tree/large
    export TMPDIR=/nonexistent
    harc create - tree | harc extract -C plain -
    cmp tree/large plain/tree/large
    harc create --recipients-file alice.pub - tree | harc extract "${key[@]}" -C sealed -
    cmp tree/large sealed/tree/large
}

@test "the names of many folders stay out of TMPDIR too" {
    local deep=private
    for _ in {1..14}; do
        deep+=/$(printf '%0250d' 0)
    done
    mkdir -p "$deep"
    (cd "$deep" && mkdir {1..1300})
    harc create -f --recipients-file alice.pub a.harc private
    harc create plain.harc private
    TMPDIR=/nonexistent expect 2 harc extract -C theirs plain.harc
    says 'cannot use a temporary file'
    TMPDIR=/nonexistent expect 0 harc extract "${key[@]}" -C out a.harc
    TMPDIR=/nonexistent expect 0 harc test "${key[@]}" --compare out a.harc
}

@test "parity heals without the key, and salvage keeps what is left encrypted" {
    cp a.harc b.harc
    zero b.harc 0 300
    expect 1 harc repair b.harc healed.harc
    cmp a.harc healed.harc

    harc create -f --parity 0 --codec-for numbers.log=store --recipients-file alice.pub a.harc tree
    zero a.harc 50000 10
    expect 2 harc repair a.harc c.harc
    says 'no identity was given'
    expect 1 harc repair "${key[@]}" a.harc c.harc
    says tree/sub/numbers.log
    touch -r tree/sub time
    rm tree/sub/numbers.log
    touch -r time tree/sub
    is_sealed_tree c.harc
}

@test "the key outlives the first 4 KiB and the last, without parity" {
    head -c 9000 /dev/urandom >first
    harc create -f --parity 0 --codec-for first=store --recipients-file alice.pub a.harc first tree
    cp a.harc b.harc
    zero a.harc 0 4096
    zero b.harc $(($(wc -c <b.harc) - 500)) 500
    local way
    for way in file pipe; do
        expect 1 harc_from $way extract a.harc -O "${key[@]}" tree/private-name
        prints_exactly 'private words'
        expect 1 harc_from $way extract b.harc -O "${key[@]}" tree/private-name
        prints_exactly 'private words'
    done
    expect 2 harc list a.harc
    says 'no identity was given'
    expect 1 harc repair "${key[@]}" a.harc c.harc
    is_sealed_tree c.harc

    harc create --parity 0 --recipients-file alice.pub tiny.harc tree/a.txt
    zero tiny.harc 0 4096
    expect 2 harc list --identity bob.key tiny.harc
    says 'the identity is wrong'
}

@test "age opens the key, and harc opens one that age wrapped, for recipients" {
    forge 'Path("ours.age").write_bytes(frames_of("a.harc")[0].payload)'
    age -d -i alice.key ours.age >secret
    same "$(wc -c <secret)" 32
    age -R bob.pub -o theirs.age secret
    forge 'replace_key("a.harc", "theirs.age")'
    key=(--identity bob.key)
    is_sealed_tree a.harc
}

@test "age opens the key, and harc opens one that age wrapped, for a passphrase" {
    needs_plain_build
    harc create -f --passphrase-file <(echo ours) a.harc tree
    forge 'Path("ours.age").write_bytes(frames_of("a.harc")[0].payload)'
    at_terminal ours age -d -o secret ours.age
    at_terminal theirs age -p -o theirs.age secret
    forge 'replace_key("a.harc", "theirs.age")'
    expect 0 harc test --passphrase-file <(echo theirs) --compare . a.harc
    expect 2 harc list --passphrase-file <(echo ours) a.harc
    says 'the passphrase is wrong'
    expect 2 harc list a.harc </dev/null
    says 'no passphrase was given'
}

layout() {
    craft "print(list(frames('$1')))"
}

# add_version ARCHIVE NUMBER
add_version() {
    seq "$2"000 "$2"199 >small/changing
    harc add -c store "${key[@]}" "$1" small
}

# fork.harc began as a copy. Its second snapshot has the same key, id, numbers and offsets as that
# of a.harc, and other content. Times vary in length, so that may take several tries.
@test "frames that are changed, swapped, dropped or taken from elsewhere are noticed" {
    mkdir small
    echo constant >small/constant
    seq 1000 1199 >small/changing
    harc add -c store --recipients-file alice.pub base.harc small
    make_forks() {
        cp base.harc fork.harc && add_version fork.harc 2
        cp base.harc a.harc && add_version a.harc 3
        [[ $(layout a.harc) == "$(layout fork.harc)" ]]
    }
    eventually make_forks
    harc repair -c store "${key[@]}" fork.harc same-key.harc
    expect 0 forge 'check_forgeries("a.harc", ["fork.harc", "same-key.harc"], "small", "--identity", "alice.key")'
    ((output > 100))
}

# change_key ARCHIVE BYTE COPY...: flips a bit in these copies of the key, and mends the checksums.
change_key() {
    PYTHONPATH=$HARC_SOURCE/tests/reader python3 -B - "$@" <<'END'
import struct, sys
from pathlib import Path
from frames import KEY, read_frames, xxh3
path = Path(sys.argv[1])
data = bytearray(path.read_bytes())
keys = [frame for frame in read_frames(bytes(data)) if frame.type == KEY]
for frame in (keys[int(copy)] for copy in sys.argv[3:]):
    payload, at = bytearray(frame.payload), frame.offset
    payload[int(sys.argv[2])] ^= 1
    data[at + 56 : at + 56 + len(payload)] = payload
    struct.pack_into("<Q", data, at + 32, xxh3(bytes(payload)))
    struct.pack_into("<Q", data, at + 48, xxh3(bytes(data[at : at + 48])))
path.write_bytes(data)
END
}

@test "any one copy of the key opens it, though others were changed along with their checksums" {
    echo hello >f
    echo words >words
    make_keys own
    harc create --parity 0 --passphrase-file words words.harc f
    harc add --parity 0 --recipients-file own.pub own.harc f
    harc add --identity own.key own.harc f
    # The last byte is a tag's, and the others lie in the first stanza.
    for byte in -1 24 40; do
        cp words.harc a.harc
        change_key a.harc "$byte" 0
        expect 1 harc extract -O --passphrase-file words a.harc f
        prints_exactly hello
    done
    for byte in -1 24 40 90; do
        cp own.harc a.harc
        change_key a.harc "$byte" 0
        change_key a.harc -2 -1
        expect 1 harc extract -O --identity own.key a.harc f
        prints_exactly hello
        says 'the copies of the key differ'
    done
    change_key own.harc -1 0 1 2
    expect 2 harc list --identity own.key own.harc
    says 'every copy of its key is damaged'
}

@test "with a passphrase, an archive that is not encrypted is refused" {
    needs zip
    rm a.harc
    echo planted >profile
    echo words >words
    for archive in a.harc a.tar.gz a.zip a.7z; do
        harc create "$archive" profile
        for command in 'extract -C out' test list info snapshots; do
            # shellcheck disable=SC2086 # It is a list of words.
            expect 2 harc $command --passphrase-file words "$archive"
            says 'though a passphrase was given' 'leave out --passphrase-file'
        done
    done
    expect 2 harc prune --keep-last 1 --passphrase-file words a.harc
    noise 1 5000000 >large
    zip -q large.zip profile large
    for archive in a.harc large.zip; do
        expect 2 harc extract -C out --passphrase-file words - < <(cat "$archive")
    done
    [[ ! -e out/profile ]]
    zip -q -P words sealed.zip profile large
    expect 0 harc test --passphrase-file words sealed.zip
    cp sealed.zip posing.harc
    expect 2 harc test --passphrase-file words posing.harc
    expect 0 harc test --passphrase-file words - < <(cat sealed.zip)
}

@test "no copy is plain, or keeps another key, when a passphrase was given for it" {
    needs zip
    echo text >file
    echo words >words
    rm a.harc
    make_keys own
    harc add a.harc file
    harc create --recipients-file own.pub own.harc file
    for words in 'repair IN out.harc' 'convert IN out.harc' 'merge out.harc IN'; do
        read -ra typed <<<"$words"
        expect 2 harc "${typed[@]/IN/a.harc}" --passphrase-file words
        says 'add --encrypt'
        expect 2 harc "${typed[@]/IN/own.harc}" --passphrase-file words --identity own.key
        says "choose the output's key"
        [[ ! -e out.harc ]]
    done
    zip -q -P words a.zip file
    expect 2 harc convert --passphrase-file words a.zip out.harc
    says 'give --decrypt'
    expect 0 harc convert --passphrase-file words --decrypt a.zip plain.harc
    expect 0 harc convert --passphrase-file words --encrypt a.zip out.harc
    expect 2 harc list out.harc
    expect 0 harc convert --passphrase-file words --encrypt a.zip out.zip
    expect 2 harc test out.zip
}

@test "add refuses recipients that the archive does not have" {
    echo text >file
    rm a.harc
    make_keys one two three
    harc add --recipients-file one.pub --recipients-file two.pub a.harc file
    for keys in one three 'two three' 'one two three'; do
        for key in $keys; do cat "$key.pub"; done >given
        expect 2 harc add --identity one.key --recipients-file given a.harc file
        says 'was not made for these recipients'
    done
    expect 0 harc add --identity one.key --recipients-file two.pub --recipients-file one.pub a.harc file
}
