#!/usr/bin/env bats
# Entries that share a name, and hard links whose targets are left out, renamed or links themselves.

load helpers
load disk

# both_give CONTENTS WORD...: extracting a.tar, or its conversion, gives these "name=content" pairs.
both_give() {
    local archive
    harc convert -f a.tar a.harc
    for archive in a.tar a.harc; do
        rm -rf out out.harc
        expect 0 harc extract -C out $archive "${@:2}"
        same "$(contents out)" "$1"
    done
}

contents() {
    (cd "$1" && grep -r '' . | sed 's|^\./||; s/:/=/' | sort | paste -sd ' ')
}

@test "a hard link keeps its content when stripping gives its target's name to another file" {
    make_tar a.tar 'file a/f data=A' 'file b/f data=B' 'link c/g linkname=a/f' 'link c/h linkname=b/f'
    both_give 'f=B g=A h=B' --strip-components 1
    [[ out/f -ef out/h ]]
    harc convert --strip-components 1 a.tar b.harc
    harc extract -C converted b.harc
    same "$(contents converted)" 'f=B g=A h=B'
}

@test "stripping says when it leaves a file no name" {
    make_tar a.tar 'dir d' 'file d/f' 'file top'
    expect 0 harc extract -C out --strip-components 1 a.tar
    says 'top: left out'
    same "$(names_in out)" f
}

@test "a later entry wins over a hard link whose target is left out" {
    make_tar a.tar 'file a data=OLD' 'link b linkname=a' 'link c linkname=b' 'file b data=NEW'
    both_give b=NEW b
    both_give 'b=NEW c=OLD' --exclude a
    same "$(harc extract -O a.harc b)" NEW
}

@test "any choice of names from a chain of hard links comes with the content" {
    make_tar a.tar 'file a data=X' 'link a linkname=a' 'link b linkname=a' 'link c linkname=b' \
        'link d linkname=c'
    both_give d=X d
    both_give 'b=X c=X' b c
    [[ out/b -ef out/c ]]
    both_give 'b=X d=X' b d
    [[ out/b -ef out/d ]]
    both_give 'a=X c=X' a c
}

@test "a cpio keeps the later of two entries, and a 7z says that it may not" {
    make_tar a.tar 'file x data=X' 'file a data=OLD' 'link b linkname=a' 'link a linkname=x' \
        'file d' 'dir d' 'file d/f data=F'
    expect 0 harc convert a.tar a.cpio
    expect 0 harc extract -C out a.cpio
    same "$(contents out)" 'a=X b=OLD d/f=F x=X'
    expect 1 harc convert a.tar a.7z
    says 'entries that share a name'
}

@test "a later version of a hard-linked file in a cpio is not taken for a link" {
    needs cpio
    echo OLD >a
    ln a b
    echo a | cpio --quiet -o -H newc -O a.cpio
    echo NEW >a
    echo a | cpio --quiet -o -A -H newc -O a.cpio
    expect 0 harc extract -C out a.cpio
    same "$(contents out)" a=NEW
}

@test "names that libarchive makes the same are reported" {
    mkdir d
    echo one >d/$'e\xcc\x81'
    echo two >d/$'\xc3\xa9'
    python3 "$HARC_SOURCE/tests/cli/craft_foreign.py" rar_volumes 5 1000 d/*
    expect 1 harc extract -C out a.part1.rar
    says 'composes accents'
}

@test "after a damaged header, a tar inside the tar replaces nothing" {
    mkdir inner
    echo REAL >a
    echo INNER >inner/a
    tar -C inner -cf z.tar a
    tar -cf a.tar a z.tar
    printf X | dd of=a.tar bs=1 seek=1030 conv=notrunc status=none
    expect 1 harc extract -C out a.tar
    says 'a: a second member of this name is left out'
    same "$(contents out)" a=REAL
}

@test "--no-wildcards takes a pattern for a path" {
    make_tar a.tar 'file [id]/f data=A' 'file i/f data=B'
    both_give '[id]/f=A i/f=B' '[id]'
    both_give '[id]/f=A' --no-wildcards '[id]'
}
