#!/usr/bin/env bats
# What is private stays so: in the folders above what is extracted, and in archives.

load helpers
load disk

# modes PATH...: on one line.
modes() {
    stat -c %a "$@" | paste -sd ' '
}

make_homes() {
    mkdir -p in/home/{ann,kim}/notes
    echo diary | tee in/home/ann/notes/two >in/home/kim/notes/one
    chmod 711 in/home
    chmod 700 in/home/kim
    chmod 750 in/home/kim/notes in
}

@test "the folders that a partial extraction makes have the archive's modes, in every format" {
    make_homes
    for format in harc tar.gz zip 7z cpio; do
        harc create -C in "a.$format" home
        for pattern in home/kim/notes/one 'home/k*/one' '*one'; do
            rm -rf out
            expect 0 harc extract -C out "a.$format" "$pattern"
            same "$(modes out/home{,/kim,/kim/notes})" '711 700 750'
            [[ ! -e out/home/ann ]]
        done
    done
    harc extract -C piped - home/kim/notes/one < <(cat a.harc)
    same "$(modes piped/home/kim)" 700
}

@test "those folders are found in other groups than the file, and after it" {
    make_homes
    for at in {1..9}; do noise "$at" 5000 | tee in/home/{ann/"$at",kim/"$at"} >"in/$at"; done
    harc create --block-size 4K -C in a.harc .
    harc add --block-size 4K -C in b.harc .
    (cd in && find . -depth | tar -cf ../a.tar --no-recursion -T -)
    for archive in a.harc b.harc a.tar; do
        expect 0 harc extract -C "out-$archive" "$archive" home/kim/notes/one
        same "$(modes "out-$archive"{,/home,/home/kim,/home/kim/notes})" '750 711 700 750'
    done
}

@test "those folders have the archive's owners and ACLs" {
    needs_root
    needs_xattrs
    make_homes
    chown 12345:54321 in/home/kim
    setfacl -m u:7:rx in/home/kim
    harc create -C in a.harc home
    expect 0 harc extract -C out a.harc home/kim/notes/one
    same "$(cd out && getfacl -n home/kim)" "$(cd in && getfacl -n home/kim)"
}

@test "a folder above that exists keeps its mode, also with -f, and a stripped one is no other's" {
    make_homes
    harc create -C in a.harc .
    mkdir -p out/home
    expect 0 harc extract -f -C out a.harc home/kim/notes/one
    same "$(modes out{,/home,/home/kim})" '755 755 700'
    for pattern in home/ann/notes/two 'home/ann/notes/*'; do
        rm -rf stripped
        expect 0 harc extract -C stripped --strip-components 2 a.harc "$pattern"
        same "$(modes stripped/notes)" 755
    done
}

@test "a read-only folder above takes the files of a second extraction" {
    mkdir -p in/sealed
    touch in/sealed/{1,2}
    chmod 555 in/sealed
    harc create -C in a.harc sealed
    expect 0 as_user harc extract -C out a.harc sealed/1
    expect 0 as_user harc extract -C out a.harc sealed/2
    same_tree in out
}
