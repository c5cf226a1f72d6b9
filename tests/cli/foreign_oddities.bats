#!/usr/bin/env bats
# Odd archives that GNU tar, bsdtar and unzip read whole are not called damaged.

load helpers
load foreign

setup() {
    fresh_folder
    needs python3
    seq 300 >first
    seq 400 >last
}

# is_whole ARCHIVE: every command ends with 0, from a file and a pipe, and both files come out.
is_whole() {
    expect 0 harc list "$1"
    expect 0 piped "$1" harc test -
    unpacks 0 "$1"
    cmp first out/first
    cmp last out/last
}

@test "a tar needs no end marker inside a compressed stream that is whole" {
    needs zstd xz bzip2 lz4
    for missing in 512 1024; do
        for program in gzip zstd xz bzip2 lz4; do
            tar -b 1 -cf - first last | head -c -$missing | $program >packed
            is_whole packed
            says_nothing
            truncate -s -1 packed
            run harc test packed
            [[ $status != 0 && $output == *'cut short'* ]]
        done
    done
}

@test "a whole stream that ends between a member's headers is still reported" {
    name=$(printf %0120d 0)
    touch "$name"
    for format in gnu pax; do
        tar --format=$format -b 1 -cf - first "$name" | head -c -1536 | gzip >a.tgz
        expect 1 harc test a.tgz
    done
}

@test "a tar needs its end marker inside a compression that has no end of its own" {
    needs compress lz4
    for program in 'compress -c' 'lz4 -l'; do
        tar -b 1 -cf - first last | head -c -1024 | $program >packed
        expect 1 harc test packed
        says 'lacks its end marker'
    done
}

@test "bytes after a tar's end marker, or after its bzip2 stream, get a note" {
    needs bzip2
    for size in 5 512 3000 200000; do
        { tar -cf - first last && noise 1 $size; } >a.tar
        is_whole a.tar
        says 'other data follows the end of the tar'
    done
    gzip a.tar
    is_whole a.tar.gz
    { tar -cjf - first last && echo signature; } >a.tar.bz2
    is_whole a.tar.bz2
    says 'followed by other data'
}

@test "a zip may have bytes before it, after it, or both" {
    needs zip
    zip -q plain.zip first last
    zip -q -fz wide.zip first last
    for archive in plain.zip wide.zip; do
        for before in '' 'a header' '#!/bin/sh' MZ; do
            for after in 0 1 3000; do
                { printf %s "$before" && cat $archive && noise 1 $after; } >odd
                is_whole odd
            done
        done
    done
    { echo a header && cat plain.zip; } >adjusted.zip
    zip -qA adjusted.zip
    echo signature >>adjusted.zip
    is_whole adjusted.zip
    says 'the zip that starts at byte 9'
}

@test "a harc archive with bytes before it is not taken for a zip among its files" {
    needs zip
    zip -q inner.zip first
    harc create -c store a.harc inner.zip
    cat <(echo a header) a.harc >odd
    run --separate-stderr harc list odd
    prints_exactly inner.zip
}

@test "a zip's folder may state sizes, and its directory may be signed" {
    for oddity in folder-size deflated-folder-size folder-sizes signed; do
        craft odd_zip $oddity first last >a.zip
        is_whole a.zip
        says_nothing
        [[ -d out/folder ]]
    done
}

@test "a mode with a type that Unix lacks is unknown, so the umask decides" {
    craft zip_of 'folder/:3:FFFF0010:' 'folder/file:3:FFFF0000:text' 'odd:3:3DED0000:text' >a.zip
    unpacks 0 a.zip
    same "$(stat -c %a out/folder out/folder/file out/odd | xargs)" '755 644 644'
}

@test "a gzip header may have every field, and each is checked" {
    tar -cf a.tar first last
    craft full_gzip a.tar >a.tgz
    gzip -t a.tgz
    is_whole a.tgz
    cp a.tgz b.tgz
    flip a.tgz 20
    expect 2 harc test a.tgz
    says 'invalid header'
    flip b.tgz -2
    expect 1 harc test b.tgz
    says 'the length that it states'
}
