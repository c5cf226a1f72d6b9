#!/usr/bin/env bats
# Trading time for size: --fast, --best, --block-size, and the codec xz.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers

# size_with OPTION... PATH: the size of the archive.
size_with() {
    harc create -q --parity 0 - "$@" | wc -c
}

# calls CPU: 100 KB in which that CPU's code calls 40 functions from all over.
calls() {
    python3 - "$1" <<'END'
import random, struct, sys
chance = random.Random(1)
functions = [8 * chance.randrange(12500) for _ in range(40)]
encode = {
    "x86": lambda to: b"\xe8" + struct.pack("<i", to) + b"\x90" * 3,
    "arm64": lambda to: struct.pack("<II", 0x94000000 | to // 4 & 0x3FFFFFF, 0xD503201F),
    "arm": lambda to: struct.pack("<II", 0xEB000000 | to // 4 & 0xFFFFFF, 0xE1A00000),
    "armthumb": lambda to: struct.pack("<HHI", 0xF000 | to >> 12 & 0x7FF, 0xF800 | to >> 1 & 0x7FF, 0),
    "powerpc": lambda to: struct.pack(">II", 0x48000001 | to & 0x3FFFFFC, 0x60000000),
    "sparc": lambda to: struct.pack(">II", 0x40000000 | to // 4 & 0x3FFFFFFF, 0x01000000),
    "unlinked": lambda to: b"\xe8" + bytes(4) + chance.randbytes(1) + b"\x90" * 2,
}[sys.argv[1]]
for at in range(0, 100_000, 8):
    sys.stdout.buffer.write(encode(chance.choice(functions) - at))
END
}

@test "xz finds the branch filter that fits, and takes none for code that is not linked" {
    for cpu in x86 arm64 arm armthumb powerpc sparc; do
        calls $cpu >code
        harc create -f -c xz:level=1 a.harc code
        harc create -c xz:level=1,filter=$cpu - code | cmp - a.harc
        (($(wc -c <a.harc) * 3 / 2 < $(size_with -c xz:level=1,filter=none code)))
        harc test --compare . a.harc
    done
    calls unlinked >code
    same "$(size_with -c xz code)" "$(size_with -c xz:filter=none code)"
}

@test "--best filters a program that lies among object files" {
    { printf '\177ELF%12s\3\0%46s' '' '' && calls x86; } >b-program
    for name in a.o c.o; do
        { printf '\177ELF%12s\1\0%46s' '' '' && calls unlinked; } >$name
    done
    apart=$(($(size_with --best a.o c.o) + $(size_with --best b-program)))
    (($(size_with --best a.o b-program c.o) < apart))
}

@test "the block size decides how far apart a repeat may be" {
    head -c 20000 /dev/urandom >one
    cp one two
    (($(size_with -c zstd --block-size 16K one two) > 40000))
    (($(size_with -c zstd --block-size 64K one two) < 21000))
    head -c 6000000 /dev/zero >padding
    (($(size_with -c xz:level=0 one padding two) > 40000))
    (($(size_with -c xz:level=0 --block-size 8M one padding two) < 23000))
}

@test "a block above the usual size is filled with the start of a file that does not fit" {
    head -c 20000 /dev/urandom >noise
    { head -c 3000000 /dev/zero && cat noise; } >one
    { cat noise && head -c 4000000 /dev/zero; } >two
    harc create -c zstd --parity 0 --block-size 5M a.harc one two
    (($(wc -c <a.harc) < 22000))
    harc test --compare . a.harc
    harc convert -c zstd --parity 0 --block-size 5M <(tar c one two) b.harc
    (($(wc -c <b.harc) < 22000))
    harc test --compare . b.harc
}

@test "--best stores a repeat once, even in another block" {
    head -c 100000 /dev/urandom | tee one >two
    harc create --best --block-size 64K a.harc one two
    (($(wc -c <a.harc) < 120000))
    harc test --compare . a.harc
}

@test "the largest blocks hold many files and a larger one, for any threads" {
    mkdir -p tree/many
    (cd tree/many && seq 4200 | xargs touch)
    head -c 70000000 /dev/zero >tree/large
    harc create -j 1 -c lz4 --block-size 64M a.harc tree
    harc create -j 3 -c lz4 --block-size 64M - tree | cmp - a.harc
    harc test --compare . a.harc
}

@test "on tmpfs, where the workers lengthen the archive, threads change no byte" {
    [[ -w /dev/shm && $(stat -f -c %T /dev/shm) == tmpfs ]] || skip 'it needs a tmpfs at /dev/shm'
    head -c 3000000 /dev/urandom >noise
    seq 500000 >text
    local archive
    archive=$(mktemp /dev/shm/harc-test.XXXXXX)
    run harc create -f -j 4 --parity 0 -c huffman --block-size 1M "$archive" noise text
    mv "$archive" a.harc
    same "$status" 0
    harc create -j 1 --parity 0 -c huffman --block-size 1M - noise text | cmp - a.harc
}

@test "convert cuts and joins blocks, with holes, links and files of many pieces" {
    sample_tree tree
    seq 100000 >tree/long
    for offset in 3 4 40 900; do
        seq 3000 | dd of=tree/sparse bs=8K seek=$offset conv=notrunc status=none
    done
    truncate -s 9M tree/sparse
    head -c 20000 /dev/urandom | tee tree/x >tree/y
    harc create -c zstd --block-size 4K from.harc tree
    harc create from.tar tree
    for size in 1M 5000 64M 16K 4K; do
        for from in from.harc from.tar; do
            harc convert -f -c zstd --block-size $size $from to.harc
            harc test --compare . to.harc
        done
        harc convert -f -c zstd --block-size $size from.harc to.harc
        mv to.harc from.harc
        cp from.harc $size.harc
    done
    (($(wc -c <64M.harc) + 20000 < $(wc -c <16K.harc)))
    same "$(harc info --json 4K.harc | jq '.codecs[0].content_bytes < 1000000')" true
    harc convert --best --exclude long 4K.harc best.harc
    harc test --compare . --exclude long best.harc
    (($(wc -c <best.harc) < 40000))
}

@test "repair into other blocks leaves out just the damaged file" {
    seq 100 >a
    seq 20000 | sed 's/^12345$/NEEDLE/' >b
    seq 200 >c
    harc create --parity 0 -c store --block-size 4K damaged.harc a b c
    LC_ALL=C sed -i 's/NEEDLE/needle/' damaged.harc
    for command in repair convert; do
        expect 1 harc $command -f --block-size 64K damaged.harc new.harc
        says 'b: lost'
        same "$(harc list -q new.harc 2>/dev/null | xargs)" 'a c'
    done
}

@test "--fast and --best pick a level for the other formats" {
    seq 20000 >file
    while read -r format codec least most; do
        harc create --format "$format" --fast - file | cmp - <(harc create --format "$format" -c "$codec:level=$least" - file)
        harc create --format "$format" --best - file | cmp - <(harc create --format "$format" -c "$codec:level=$most" - file)
    done <<'END'
zip deflate 1 12
tar.gz gzip 1 12
tar.zst zstd 1 19
tar.bz2 bzip2 1 9
7z lzma2 0 9
END
}

@test "--best uses fewer threads where memory is short" {
    needs_plain_build
    seq 20000 >file
    expect 0 prlimit --as=$((2500 << 20)) harc create -j 8 --best a.harc file
    [[ $stderr == *'memory is short: using '[12]' of 8 threads'* ]]
    harc create -q -j 1 --best - file | cmp - a.harc
}

@test "a level, or options that contradict each other, are answered with what to type" {
    touch file
    while IFS='|' read -r words answer; do
        read -ra words <<<"$words"
        expect 2 harc create "${words[@]}" file
        says "$answer"
        same "$(ls -A)" file
    done <<'END'
-9 a.harc|Type --fast or --best
-v19 a.harc|-c zstd:level=19
--level=3 a.zip|-c deflate:level=9
--level 3 a.harc|Type --fast or --best
-mx=9 a.7z|Type --fast or --best
--fast --best a.harc|cannot be used together
--best -c zstd a.harc|give either that, or the codec 'zstd' (--fast, --best and --smallest are presets)
--fast -c gzip:level=3 a.tgz|give either that, or 'gzip:level=3'
--block-size 65M a.harc|from 4K to 64M
--block-size 0 a.harc|from 4K to 64M
--block-size 4 a.harc|from 4K to 64M
--block-size large a.harc|from 4K to 64M
--block-size 1M a.zip|zip has no block size
END
}
