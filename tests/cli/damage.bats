#!/usr/bin/env bats
# What comes back from a damaged archive of several groups, without parity to heal it.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load container

# Groups 0 and 1 hold the files of a/, groups 2 to 4 hold big, and the last also the files of z/.
setup_file() {
    export TREE=$BATS_FILE_TMPDIR/tree
    mkdir -p "$TREE"/{a,z}
    seq 900000 | split -l 400 -a 4 -d - "$TREE/a/"
    seq 1500000 >"$TREE/big"
    seq 5000 | split -l 1000 -d - "$TREE/z/"
    ln "$TREE/big" "$TREE/z/link"
    harc create --parity 0 -c zstd:level=1 -C "$TREE" "$TREE.harc" a big z
}

setup() {
    fresh_folder
    cp "$TREE.harc" a.harc
}

# loses COUNT: extraction gives all but that many files, names those, and gives no wrong byte.
loses() {
    local way missing
    for way in file pipe; do
        rm -rf out
        expect 1 harc_from $way extract a.harc -C out || return
        diff -rq "$TREE" out >differences || :
        ! grep -v "^Only in $TREE" differences || return
        missing=$(comm -23 <(cd "$TREE" && find . -type f | sort) <(cd out && find . -type f | sort))
        same "$(grep -c . <<<"$missing")" "$1" || return
        same "$(sed -n 's|^harc: \(.*\): lost: .*|./\1|p' <<<"$stderr" | sort)" "$missing" || return
    done
}

@test "damage to a block costs the files in it" {
    zero a.harc $(($(frame_at a.harc DATA 0) + 1000)) 4096
    # The first group closes with the file that takes it to 4 MiB.
    loses "$(wc -c "$TREE"/a/* | awk '(sum += $1) >= 4194304 && !done++ { print NR }')"
}

@test "lost headers come from the index, and a lost index from the headers" {
    zero a.harc 0 4096
    zero a.harc "$(frame_at "$TREE.harc" HEADERS 3)" 60
    loses 0
    cp "$TREE.harc" a.harc
    zero a.harc $(($(wc -c <a.harc) - 4096)) 4096
    loses 0
    for way in file pipe; do
        expect 1 harc_from $way list a.harc
        same "$output" "$(harc list "$TREE.harc")"
    done
}

@test "a group that lost both its headers is counted, and the rest restored" {
    zero a.harc "$(frame_at "$TREE.harc" HEADERS 0)" 100
    zero a.harc "$(frame_at "$TREE.harc" COPY 0)" 100
    for way in file pipe; do
        expect 1 harc_from $way extract a.harc -C $way
        says 'entries 1 to ' 'are lost, and so are their names'
        cmp "$TREE/big" $way/big
    done
}

@test "a dropped range costs the blocks that it touches, and links to their files" {
    drop a.harc $(($(frame_at a.harc HEADERS 3) - 5000)) 9000
    loses 2
    says '9000 bytes are missing' 'z/link: lost: it is a hard link to a file that is lost'
}

@test "a truncated archive gives the files before the cut" {
    truncate -s $(($(frame_at a.harc DATA 3) + 100)) a.harc
    for way in file pipe; do
        expect 1 harc_from $way extract a.harc -C $way
        says truncated 'big: lost'
        diff -r "$TREE/a" $way/a
        same "$(ls -A $way)" a
    done
}

@test "bytes after the end are an error" {
    cat "$TREE.harc" >>a.harc
    both_say 1 "bytes follow the archive's end"
}

@test "a transfer in text mode is named" {
    drop a.harc 4 1
    both_say 1 'transfer in text mode'
}

@test "--keep-damaged keeps the rest of a large file in place, under another name" {
    zero a.harc $(($(frame_at a.harc DATA 3) + 100)) 10
    expect 1 harc extract --keep-damaged a.harc -C out big
    same "$(ls -A out)" big.damaged
    cp "$TREE/big" due
    zero due $((4 << 20)) $((4 << 20))
    cmp due out/big.damaged
}

@test "-O stops at the first damage" {
    zero a.harc $(($(frame_at a.harc DATA 3) + 100)) 10
    for way in file pipe; do
        status=0
        harc_from $way extract a.harc -O big z >got 2>said || status=$?
        same $status 1
        grep -q 'the output stops' said
        cmp got <(head -c $((4 << 20)) "$TREE/big")
    done
}

@test "listing reads only the index, and one file only its group" {
    start=$(frame_at a.harc HEADERS 0)
    zero a.harc "$start" $(($(frame_at a.harc HEADERS 4) - start))
    expect 0 harc list a.harc
    same "$output" "$(harc list "$TREE.harc")"
    harc extract -O a.harc z/03 | cmp - "$TREE/z/03"
}

@test "repair writes a sound archive of what survives, in any format" {
    zero a.harc $(($(frame_at a.harc DATA 3) + 100)) 10
    zero a.harc 0 200
    for fixed in file.harc pipe.harc file.tar; do
        expect 1 harc_from "${fixed%.*}" repair a.harc $fixed
        says 'big: lost' 'z/link: lost'
        expect 0 harc test $fixed
        says_nothing
        same "$(harc list $fixed)" "$(harc list "$TREE.harc" | grep -v 'big\|link')"
    done
    harc extract file.harc -C out
    diff -r "$TREE/a" out/a
    expect 0 harc repair "$TREE.harc" same.harc
    says_nothing
}

@test "an archive stored inside does not mislead the search" {
    mkdir outer
    harc create -C "$TREE" outer/inner.harc a z/00
    seq 2000000 >outer/later
    seq 10 >outer/z
    harc create --parity 0 -c store whole.harc outer
    for dropped in 0 3000; do
        cp whole.harc a.harc
        zero a.harc 0 4096
        drop a.harc 100000 $dropped
        for way in file pipe; do
            rm -rf out
            expect 1 harc_from $way extract a.harc -C out
            says 'outer/inner.harc: lost'
            same "$(cd out && find . -type f | sort)" $'./outer/later\n./outer/z'
            cmp outer/later out/outer/later
        done
    done
    # Cut so that the inner archive's trailer is the last thing in the file.
    head -c $(($(frame_at whole.harc DATA 0) + 56 + $(wc -c <outer/inner.harc))) whole.harc >a.harc
    expect 1 harc extract a.harc -C cut
    same "$(cd cut && find . -type f)" ./outer/inner.harc
}

@test "a tar that holds a harc archive is a tar" {
    tar cf both.tar a.harc
    expect 0 harc list both.tar
    prints_exactly a.harc
}

@test "a snapshot with a damaged trailer is not taken for part of an interrupted one after it" {
    for parity in 0 1; do
        for lost in 32 88; do
            rm -f b.harc
            for number in 1 2; do
                noise $number 50000 >file
                harc add --parity $parity b.harc file
            done
            end=$(wc -c <b.harc)
            noise 3 50000 >file
            harc add b.harc file
            truncate -s $((end + 1000)) b.harc
            zero b.harc $((end - lost)) $lost
            expect 1 harc extract -f b.harc
            cmp file <(noise 2 50000)
            cp b.harc pruned.harc
            run harc prune --keep-last 5 pruned.harc
            ((status != 0))
            expect 1 harc add b.harc file
            for archive in pruned.harc b.harc; do
                harc extract -O --snapshot 2 $archive | cmp - file
            done
        done
    done
}

@test "a gap of any length is passed at once" {
    seq 100000 >file
    for parity in 0 1; do
        for gap in '1 << 40' '1 << 62' '(1 << 63) - 100000'; do
            harc create -f --parity $parity --block-size 64K b.harc file
            craft "
data = bytearray(open('b.harc', 'rb').read())
for _, _, at, _, _ in list(frames('b.harc'))[3:]:
    fields = list(FRAME.unpack_from(data, at))
    fields[6] = min(fields[6] + ($gap), (1 << 63) - 1)
    data[at : at + 56] = sealed(FRAME.pack(*fields)[:48])
open('b.harc', 'wb').write(data)"
            expect 1 timeout 60 harc test b.harc
            says damaged
            expect 1 timeout 60 harc extract -f -C out b.harc
            expect 1 timeout 60 harc repair -f b.harc c.harc
            expect 0 harc test c.harc
        done
    done
}
