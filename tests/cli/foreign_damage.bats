#!/usr/bin/env bats
# Damage to an archive of another format is never silent, and costs no more than it must.

load helpers
load foreign

setup() {
    fresh_folder
    needs python3
    for name in first middle last; do
        seq -f "$name %g" 300 >"$name"
    done
}

# survivors NAME...: the folder `out` holds these files, whole, and no others.
survivors() {
    same "$(cd out && echo *)" "$*"
    for name; do
        cmp "$name" "out/$name"
    done
    rm -r out
}

@test "a wrong gzip CRC is reported by every command" {
    tar -czf a.tgz first middle last
    flip a.tgz -6
    for command in list test info extract\ -C\ out; do
        # shellcheck disable=SC2086
        expect 1 harc $command a.tgz
        says a.tgz 'fails its CRC'
    done
    expect 1 piped a.tgz harc convert - a.harc
    says 'fails its CRC'
}

@test "a compressed tar that lacks its last byte is reported" {
    needs zstd xz bzip2 lz4
    seq 300000 >large
    for program in gzip zstd xz\ -0 bzip2\ -1 lz4\ -B4; do
        tar -cf - first large | $program | head -c -1 >packed
        expect 1 harc extract -f -C out packed
        says 'data is cut short'
        cmp first out/first
    done
}

@test "data after a compressed stream is reported, such as a second one that lost its signature" {
    needs zstd bzip2 lz4 xz bsdtar
    for program in gzip zstd bzip2 lz4 'xz -F lzma' 'bsdtar -cf - --format raw --lzip first'; do
        $program <first >packed
        head -c 200000 /dev/zero | cat packed - >padded
        expect 0 harc test padded
        { cat packed && echo x && tail -c +3 packed; } >joined
        expect 1 harc extract -O joined
        says 'followed by other data'
        same "$output" "$(<first)"
    done
}

@test "a tar cut between members, in one, or in its end marker is reported" {
    tar -cf whole.tar first middle last
    head -c "$(offset_of whole.tar middle)" whole.tar >a.tar
    expect 1 harc extract -C out a.tar
    says 'lacks its end marker'
    survivors first
    expect 1 piped a.tar harc list -
    says 'lacks its end marker'

    head -c "$(offset_of whole.tar 'middle 100')" whole.tar >a.tar
    expect 1 harc list a.tar
    says 'cut short'
    expect 1 harc extract -C out a.tar
    says 'middle' 'cut short'
    survivors first

    tar -b 1 -cf - first | head -c -512 >a.tar
    expect 1 harc test a.tar
    says 'lacks its end marker'
}

@test "a damaged tar header costs one member, even the first" {
    tar -cf a.tar first middle last
    cp a.tar b.tar
    flip a.tar "$(offset_of a.tar middle)"
    expect 1 harc extract -C out a.tar
    says 'the header at byte 3584 is damaged'
    survivors first last
    flip b.tar 0
    expect 1 harc extract -C out b.tar
    says 'the header at byte 0 is damaged'
    survivors last middle
}

@test "zeros in place of a tar header are not taken for the end" {
    tar -cf a.tar first middle last
    dd if=/dev/zero of=a.tar bs=512 seek=7 count=8 conv=notrunc status=none
    expect 1 harc extract -C out a.tar
    says 'members follow the zeros at byte 3584'
    survivors first last
    tar -cf b.tar first last
    dd if=/dev/zero of=b.tar bs=512 seek=7 count=2 conv=notrunc status=none
    expect 1 harc test b.tar
    says 'other data follows the zeros'
}

@test "damage to a zip's member costs that member" {
    needs zip
    zip -q0 stored.zip first middle last
    cp stored.zip header.zip
    flip stored.zip "$(offset_of stored.zip 'middle 100')"
    expect 1 harc extract -C out stored.zip
    says middle 'bad CRC'
    survivors first last

    zip -q deflated.zip first middle last
    flip deflated.zip $(($(offset_of deflated.zip middle) + 36))
    expect 1 piped deflated.zip harc extract -C out -
    says middle 'is damaged'
    survivors first last

    flip header.zip $(($(offset_of header.zip middle) - 30))
    expect 1 harc extract -C out header.zip
    says middle 'its header is missing'
    survivors first last
}

@test "damage to a name or a symlink in a zip is reported" {
    needs zip
    ln -s a-target link
    zip -qy a.zip first link last
    cp a.zip b.zip
    flip a.zip "$(offset_of a.zip a-target)"
    expect 1 harc extract -C out a.zip
    says link 'bad CRC'
    survivors first last
    flip b.zip 30
    expect 1 harc test b.zip
    says 'another name'
}

@test "a zip without its directory gives its members, and is not taken for a zip inside it" {
    needs zip
    zip -q inner.zip middle
    zip -q0 a.zip first inner.zip
    truncate -s -30 a.zip
    expect 1 harc extract -C out a.zip
    says "the zip's directory is damaged"
    survivors first inner.zip
}

@test "a wrong CRC in a 7z or sum in a cpio loses the file" {
    needs 7z cpio
    7z a -mx=0 a.7z first middle last >/dev/null
    printf '%s\n' first middle last | cpio -o -H crc --quiet >a.cpio
    for archive in a.7z a.cpio; do
        flip "$archive" "$(offset_of "$archive" 'middle 100')"
        expect 1 harc extract -C out "$archive"
        says middle 'is damaged'
        survivors first last
    done
}

@test "a cut cpio does not pass a hard link's first name off as an empty file" {
    needs cpio
    ln middle second
    printf '%s\n' first middle second | cpio -o -H newc --quiet >a.cpio
    truncate -s $(($(offset_of a.cpio 'middle 1') - 20)) a.cpio
    expect 1 harc extract -C out a.cpio
    says 'cut short'
    survivors first
}

@test "convert leaves out a damaged file, or fails if the output already has its start" {
    needs zip
    zip -q0 a.zip first middle last
    flip a.zip "$(offset_of a.zip 'middle 100')"
    for ending in harc tar zip 7z cpio; do
        expect 1 harc convert a.zip "b.$ending"
        says middle 'bad CRC'
        expect 0 harc extract -C out "b.$ending"
        survivors first last
    done
    head -c 6000000 /dev/zero >large
    zip -q0 large.zip first large
    flip large.zip 100000
    expect 2 harc convert large.zip large.tar
    says 'cannot take that back'
    [[ ! -e large.tar ]]
    expect 1 harc repair large.zip large.tar
    same "$(tar -tf large.tar)" first
}

@test "repair does not pass off files as whole when damage to their compression shows later" {
    needs zstd xz lz4
    noise 1 300000 >changed
    seq 100000 >after
    for program in gzip zstd xz\ -1 lz4; do
        tar -cf - changed after | $program >packed
        flip packed 100000
        expect 1 harc extract -f -C out packed
        says 'so any file in it may be'
        expect 2 harc repair packed a.harc
        says 'no file is known to be whole'
        [[ ! -e a.harc ]]
    done
}

@test "a 7z that counts more files than memory should hold is refused" {
    for counted in files blocks streams; do
        craft overfull_7z "$counted" >a.7z
        expect 2 harc list a.7z
        says 'more than 16777216 files'
    done
}

@test "data after a cpio's or an lha's end is reported" {
    { craft lha && craft lha; } >both.lha
    expect 1 harc test both.lha
    says 'other data follows the end of the lha'
    harc create a.cpio first
    harc create b.cpio last
    cat a.cpio b.cpio >both.cpio
    expect 1 harc extract -C out both.cpio
    says 'other data follows the end of the cpio'
    survivors first
    head -c 200000 /dev/zero >>a.cpio
    expect 0 piped a.cpio harc test -
}
