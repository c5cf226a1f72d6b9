#!/usr/bin/env bats
# The flags that change entries on their way: --prefix, --owner, --group, --mode, --mtime,
# --keep-order and --one-top-level.

load helpers

# rows ARCHIVE: each entry's mode, owner, time and name.
rows() {
    harc list -l "$1" | awk '{ print $1, $2, $4 "T" $5, $7 }'
}

@test "create and convert change names, owners, modes and times alike, in any format" {
    mkdir -p d/sub
    head -c 11M /dev/zero | tr '\0' x >d/sub/large
    chmod 700 d/sub/large
    ln d/sub/large d/z
    edits=(--prefix ./opt/app/ --owner ann:1234 --group 77 --mode 'go=rX' --mtime 2020-01-02)
    harc create -C d plain.tar .
    for ending in harc tar; do
        harc create "${edits[@]}" -C d "made.$ending" .
        harc convert "${edits[@]}" plain.tar "copied.$ending"
        for archive in {made,copied}."$ending"; do
            same "$(rows "$archive")" "drwxr-xr-x ann/77 2020-01-02T00:00 opt/app
drwxr-xr-x ann/77 2020-01-02T00:00 opt/app/sub
-rwxr-xr-x ann/77 2020-01-02T00:00 opt/app/sub/large
hrwxr-xr-x ann/77 2020-01-02T00:00 opt/app/z"
            harc extract --no-same-owner -C "$archive.out" "$archive"
            cmp d/z "$archive.out/opt/app/z"
            [[ $archive.out/opt/app/z -ef $archive.out/opt/app/sub/large ]]
        done
    done
}

@test "--mode does what chmod does, also to an ACL" {
    mkdir -p d/folder
    touch d/file d/program
    chmod 2750 d/folder
    chmod 4711 d/program
    ! command -v setfacl || setfacl -m u:77:rw d/file || true
    for mode in 640 00755 a-x u=rw,g=u,o= a+X go=rX u-s,+t g-s a=r+w; do
        rm -rf wanted got
        cp -a d wanted
        chmod "$mode" wanted/*
        harc create -f --mode "$mode" -C d a.tar file folder program
        harc tar xpf a.tar --acls --one-top-level=got
        same "$mode $(cd got && stat -c %a ./*)" "$mode $(cd wanted && stat -c %a ./*)"
        ! command -v getfacl || same "$(cd got && getfacl file)" "$(cd wanted && getfacl file)"
    done
}

@test "with --mtime, copies of a tree give the same bytes, and keep their modes and owners" {
    sample_tree one
    cp -r --preserve=mode,links one two
    for ending in tar.gz harc zip; do
        harc create --mtime @1000000000 -C one "one.$ending" .
        harc create --mtime '2001-09-09 01:46:40 UTC' -C two "two.$ending" .
        cmp {one,two}."$ending"
    done
    [[ $(rows one.tar.gz) == *"-rwxr-x--- $(id -un)/$(id -gn) 2001-09-09T01:46 sub/deep/x.c"* ]]
    harc create --reproducible --owner 5 --mode go-r -C one both.tar a.txt
    same "$(rows both.tar)" '-rw------- 5/0 1970-01-01T00:00 a.txt'
}

@test "a later snapshot has the files as they are" {
    sample_tree d
    harc create --dedup --mode 600 --owner 5 a.harc d
    harc add a.harc d
    expect 0 harc test --compare . a.harc
}

@test "--keep-order keeps the order given, and stores each name once" {
    sample_tree d
    for ending in harc tar zip; do
        harc create --keep-order -C d "a.$ending" sub/same.txt nothing sub/deep . nothing
        same "$(harc list "a.$ending" | grep -vx '[.]' | xargs)" \
            'sub/same.txt nothing sub/deep sub/deep/x.c a.txt empty link sub sub/numbers.log'
        harc extract -C "$ending" "a.$ending"
        diff -r d "$ending"
    done
    echo other >a.txt
    expect 2 harc create --keep-order -C d b.harc a.txt ../a.txt
    says 'another file'
    ln -s sub d/way
    expect 2 harc create --keep-order -C d b.harc way nothing way/deep
    expect 2 harc create --keep-order -C d b.harc way/deep way
    says 'could not be restored'
}

@test "a bad value is named, and nothing is written" {
    touch file
    for pair in prefix=../up prefix=/top owner=no-such-user owner=4294967295 group=a:b mode=u+q \
        mode=10000 mode= mtime=01/02/2026 mtime=2026-02-30 mtime=./missing; do
        expect 2 harc create "--$pair" a.tar file
        says "${pair#*=}"
    done
    same "$(ls -A)" file
}

@test "--one-top-level keeps a tarbomb in a folder, and adds none to an archive that has it" {
    sample_tree app-1.2
    harc create -C app-1.2 bomb.tar.gz .
    harc create app-1.2.harc app-1.2
    for archive in bomb.tar.gz app-1.2.harc; do
        expect 0 harc extract --one-top-level -C out "$archive"
    done
    same "$(ls out)" $'app-1.2\nbomb'
    same_tree app-1.2 out/bomb
    same_tree app-1.2 out/app-1.2
    expect 2 harc extract --one-top-level -C none - <bomb.tar.gz
    says 'give -C'
    [[ ! -e none ]]
}

@test "--one-top-level lets no entry replace another" {
    mkdir src
    echo outer >a
    echo inner >src/a
    harc create src.tar a src
    expect 1 harc extract -f --one-top-level -C out src.tar
    says 'src/a: left out'
    same "$(cat out/src/a)" outer
}
