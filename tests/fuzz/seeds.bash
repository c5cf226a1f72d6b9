# For each target NAME, seed_NAME writes its first inputs to the current folder.
# shellcheck shell=bash

seed_text() {
    local seed count=0
    for seed in 'e\xff\xfea\0\r\0\n\0\x3d\xd8\0\xde' 'ea\0b\0\n\0' 'e\0\0\xfe\xff\0\0\0a' \
        'wTitle\nname,weight\n"a ""b""",0.25\n",",1e3\n' 'wa;1,5\nb;12.5%\n' 'w5 4 3 2 1' \
        "w' ' 1\n, 2\n# note\n0x41\t3\n" 'shuffman:mode=static,arity=3,stride=2' 'szstd:level=1' \
        'slz4:level=9' 'sstore' 'oa 5\n0x0a 1\n' 'o1 1 2 3 5 8 13 21 34 55 89 144 233 377 610' \
        'g*.[ch]\nsrc/a.c' 'g./a//b/\na/b/c' 'g../\\*\n/x/../*'; do
        count=$((count + 1))
        printf %b "$seed" >"seed-$count"
    done
}

# The other golden archives are too large to fuzz fast.
seed_container() {
    python3 -B "$HARC_SOURCE/tests/reader/fuzz_seeds.py" \
        "$HARC_SOURCE"/tests/golden/{v1-{empty,entries,codecs,changed},v2-{{,streamed-and-}extended,references,bases}}.harc
}

seed_huffman() {
    local flags arity
    printf '\x01\x01\x0a\0\0\x0a\0\x34\0\x50\0\0\x1e\x04\x31\x33\x03\x56\x03\x9c\x0c' >canonical
    printf '\x01\x02\x0a\0\0\x0a\0\x4c\x04\0\x05racdb\xcf\xde\xab\xbb' >static
    printf '\x02\x01\x0f\0\x38\x03\0\x10\0\0\x02\x01\x03\0\x20\0\x01\0\x20\0\x01\0\x20\0\x01\0\x10\x80\0\x01\0\x10\x7f\x7e' >repeats
    for flags in 00 08 82 04 06 12 20 28 30 48; do
        for arity in 00 02 03 06 0f 63 ff; do
            {
                printf %b "\\x$flags\\x$arity\\x40\\x09\\0\\x01\\x30\\0\\0"
                head -c 700 "$HARC_SOURCE/plugins/huffman/format.h"
            } >"$flags-$arity"
        done
    done
}

# The block is the example of doc/bases.md.
seed_base() {
    local size
    printf %b '\0\x0c\0\x80\x01\0\x08\x01\0\0\x07\0\x70\0\0\0\0\x09\0\0\x02\x01\x01\0\0\x01\0\x20!' \
        '\0\x02\x7f\0\0\x20\0\x02\0\x10\x03\x02\x01\0\0\x20\0\0\0\x20\xbd' >block
    for size in 10 20 80; do
        printf %b "\x01\0\x$size\x05\x01\x40\x10\0\x08\x02" >"versions-$size"
    done
}

# The key pair is the example of age's specification.
seed_keys() {
    local public=age1zvkyg2lqzraa2lnjvqej32nkuu0ues2s82hzrye869xeexvn73equnujwj zeros
    local secret=AGE-SECRET-KEY-1GFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPQ4EGAEX
    printf 'pPublic key: %s # note\n"%s",\xc2\xa0\n' "$public" "$public" >recipients
    printf 's# public key: %s\n%s\n' "$public" "$secret" >identity
    { printf a && printf 'k%.0s' {1..32} | age -r "$public"; } >x25519
    zeros=$(printf 'A%.0s' {1..64})
    printf 'aage-encryption.org/v1\n-> scrypt %.22s 2\n%.43s\n--- %.43s\n%s' "$zeros"{,,,} >scrypt
    printf 'aage-encryption.org/v1\n-> other a b\n%s\nAA\n--- %.43s\n' "$zeros"{,} >other
}

seed_lzhuff_decode() {
    local size
    printf %b '\0\0\x3a\x01\x01\x03\x07\x01\x01\x02\x2b\x02\0\x10\x25\x29\xf8\0\0\x10\xff' \
        '\x02\0\x10\x05\x06\x01\x06\0\x10abcde-!' >version-1
    printf %b '\0\0\x3d\x01\x02\x03\x0a\x01\x01\0\x2b\0\x02\0\x10\x25\x2c\xf8\0\0\0\x10\xff' \
        '\0\x02\0\x10\x05\x09\x64\x08\x06\0\x10abcde-!\x06\0\x10\0\0\0\0\0\x03\0' >version-2
    for size in 20 200 2000; do
        head -c "$size" "$HARC_SOURCE/plugins/lzhuff/kernels.h" >"sequences-$size"
    done
}

seed_lzhuff_round_trip() {
    local level rounds
    for level in {0..9} a b; do
        for rounds in 0 1; do
            {
                printf %b "\\x0$level\\x0$rounds\\x0$level\\x09\\0\\x01\\x30\\0\\0"
                head -c $((rounds ? 200 : 2000)) "$HARC_SOURCE/plugins/lzhuff/kernels.h"
            } >"$level-$rounds"
        done
        { printf %b "\x0$level\xff\xff\x09\0\x01\x30\0\0" && seq 100; } >"$level-reads"
    done
}

# Each kind of segment, short and reaching into a second one. The body starts as a modelled block does.
seed_mix() {
    local kind size
    for kind in 0 1 2 3 4 5; do
        for size in 58 ff; do
            {
                printf %b "\\x0$kind\\x$size\\x80\\x01\\x01\\x$(printf %x $((0xf0 - 16 * kind)))"
                printf '\xff%.0s' {1..230}
                head -c 200 "$HARC_SOURCE/plugins/mix/coder.h"
            } >"$kind-$size"
        done
    done
}

# Each choice of filter gets text and calls of x86. Each filter's id gets a block of one stored chunk.
seed_xz() {
    local filter id
    for filter in 0 1 2 3 4 5 6 7; do
        {
            printf %b "\\x0$filter\\x0$filter\\x80\\x40\\x01"
            head -c 2000 "$HARC_SOURCE/plugins/xz/branches.c"
        } >"text-$filter"
        {
            printf %b "\\x06\\x0$filter\\xfe\\x40\\x01"
            printf '\xe8%b\0\0\0' \\x{f,e,d,c,b,a}{f,a,5}
        } >"calls-$filter"
    done
    for id in 0 4 5 7 8 9 a; do
        printf %b "\\0\\0\\x80\\x02\\0\\x0$id" '\x01\0\x02abc\0' >"block-$id"
    done
}

# A golden archive of several snapshots, as one segment and its list.
seed_folder() {
    PYTHONPATH=$HARC_SOURCE/tests/reader python3 -B - "$HARC_SOURCE/tests/golden/v2-references.harc" <<'END'
import struct, sys
from frames import TRAILER, read_frames


def numbers(*values):
    groups = [[v >> shift & 127 for shift in range(0, max(v.bit_length(), 1), 7)] for v in values]
    return b"".join(bytes(g | 128 for g in each[:-1]) + bytes(each[-1:]) for each in groups)


data = open(sys.argv[1], "rb").read()
trailers = [frame for frame in read_frames(data) if frame.type == TRAILER]
archive_id, runs = struct.pack("<Q", trailers[0].archive), numbers(1, 0, len(data))
fields = archive_id + numbers(1, len(data), 1, 0, 24) + data[:24] + numbers(len(trailers))
for frame in trailers:
    fields += numbers(frame.snapshot(), *struct.unpack_from("<3Q", frame.payload), frame.end())
fields += numbers(0, 1) + struct.pack("<Q", 1) + numbers(2 * len(data)) + runs
payload = data + archive_id + numbers(1) + runs + struct.pack("<I", len(data))
for options in 0, 1, 2, 4, 12, 76, 205:
    open(str(options), "wb").write(struct.pack("<BH", options, len(fields)) + fields + payload)
END
}
