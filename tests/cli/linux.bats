#!/usr/bin/env bats
# Debian's Linux source: round trips, what parity heals, and what 4 KiB of damage costs without it.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load container

setup() {
    needs_large
    local tarball=/usr/src/linux-source-6.1.tar.xz
    [[ -e $tarball ]] || skip 'the package linux-source-6.1 is not installed'
    [[ -e $BATS_FILE_TMPDIR/linux-source-6.1 ]] || tar -xf $tarball -C "$BATS_FILE_TMPDIR"
    tree=(-C "$BATS_FILE_TMPDIR" linux-source-6.1)
    fresh_folder
}

@test "each codec gives the tree back, and the same bytes on any threads and CPU" {
    for codec in auto store lz4 zstd huffman; do
        harc create -c $codec -j 1 a.harc "${tree[@]}"
        harc create -c $codec -j 4 - "${tree[@]}" | cmp - a.harc
        for way in file pipe; do
            harc_from $way extract a.harc -C out
            same_tree "$BATS_FILE_TMPDIR/linux-source-6.1" out/linux-source-6.1
            rm -r out
        done
        [[ $codec == huffman ]] || rm a.harc
    done
    for cpu in portable avx2 avx512 neon; do
        HARC_CPU=$cpu harc create -c huffman - "${tree[@]}" | cmp - a.harc
    done
}

# comes_back: a.harc gives every file, and its repair is whole.harc.
comes_back() {
    rm -rf out
    harc extract -C out a.harc || (($? == 1)) || return
    same_tree "$BATS_FILE_TMPDIR/linux-source-6.1" out/linux-source-6.1 &&
        expect 1 harc repair -f a.harc sound.harc && cmp sound.harc whole.harc
}

@test "the default parity costs at most 1.5%, and heals a zeroed, dropped or inserted range" {
    harc create whole.harc "${tree[@]}"
    size=$(wc -c <whole.harc)
    ((size * 1000 <= $(harc create --parity 0 - "${tree[@]}" | wc -c) * 1015))
    pair=$(frame_at whole.harc 6 0)
    for edit in 'zero 0 262144' "zero $((pair - 100000)) 262144" "zero $((size - 262144)) 262144" \
        'drop 50000000 10000' 'insert 100000000 100'; do
        cp whole.harc a.harc
        read -r verb offset length <<<"$edit"
        "$verb" a.harc "$offset" "$length"
        comes_back || fail "$edit"
    done
}

@test "5% of parity heals 200 scattered sectors" {
    harc create --parity 5 whole.harc "${tree[@]}"
    cp whole.harc a.harc
    sectors=$(($(wc -c <a.harc) / 4096))
    for sector in $(python3 -c "import random; print(*random.Random(1).sample(range($sectors), 200))"); do
        zero a.harc $((sector * 4096)) 4096
    done
    comes_back
}

@test "without parity, 4 KiB of zeros anywhere cost at most 3% of the files, which are named" {
    harc create --parity 0 whole.harc "${tree[@]}"
    (cd "$BATS_FILE_TMPDIR" && find linux-source-6.1 -type f | sort) >all
    # Of each kind of boundary, the one beside the largest headers, and so the most files.
    craft '
found = list(frames("whole.harc"))
weight = {group: end - start for kind, group, start, end, _ in found if kind == HEADERS}
worst = {}
for a, b in zip(found, found[1:]):
    worst[a[0], b[0]] = max(worst.get((a[0], b[0]), (0, 0)), (weight[a[1]], b[2]))
last = found[-1][3] - 4096
inside = worst[HEADERS, DATA][1] + 10000
print(*{0, last, inside, *(min(at - 2048, last) for _, at in worst.values())})' >places
    read -ra offsets <places
    for offset in "${offsets[@]}"; do
        cp whole.harc a.harc
        zero a.harc "$offset" 4096
        for way in file pipe; do
            expect 1 harc_from $way extract a.harc -C out
            (cd out && find linux-source-6.1 -type f | sort) | comm -23 all - >missing
            echo "# offset $offset from a $way: $(wc -l <missing) of $(wc -l <all) files lost" >&3
            (($(wc -l <missing) * 100 <= $(wc -l <all) * 3))
            same "$(sed -n 's|^harc: \(.*\): lost: .*|\1|p' <<<"$stderr" | sort)" "$(<missing)"
            rm -r out
        done
    done
}
