#!/usr/bin/env bats
# The three formats in which a tar is written.

load helpers
load foreign

# Names and links of each length around the widths of a header's fields.
long_tree() {
    linked_tree
    local length
    for length in 93 94 95 96 99 100 101 149 150 151; do
        mkdir "tree/$(printf "%0${length}d" 0)"
        echo text >"tree/$(printf "%0${length}d/%0100d" 0 1)"
        echo text >"tree/$(printf "%0${length}d" 1)"
        ln -s "$(printf "%0${length}d" 0)" "tree/link$length"
    done
    mkfifo tree/fifo
    touch tree/$'\xff' "tree/é$(printf %0120d 0)"
    set_times tree
}

@test "gnu and ustar are GNU tar's bytes, and leave out the same entries" {
    long_tree
    touch -d 1960-01-01 early
    touch -d @9000000000 late
    expect 0 harc create --tar-format gnu ours.tar early late tree
    says_nothing
    LC_ALL=C tar --format=gnu --sort=name -cf theirs.tar early late tree
    cmp ours.tar theirs.tar
    expect 1 harc create -f --tar-format ustar ours.tar tree
    says 'ustar cannot hold a path this long' 'link101: left out'
    rm -r tree/link{101,149,150,151} tree/"$(printf %0100d 0)"*
    expect 1 harc create -f --tar-format ustar ours.tar tree
    LC_ALL=C expect 2 tar --format=ustar --sort=name -cf theirs.tar tree
    same "$(tar -tvf ours.tar)" "$(tar -tvf theirs.tar)"
}

@test "GNU tar, bsdtar, Python and harc read long names in pax and gnu" {
    needs bsdtar python3
    long_tree
    touch "tree/$(printf '\xff%0120d' 0)"
    set_times tree
    for format in pax gnu; do
        expect 0 harc create -f --tar-format $format a.tar.gz tree
        rm -rf out && mkdir -p out/{gnu,bsd,python}
        tar -C out/gnu --warning=no-unknown-keyword -xpf a.tar.gz
        LC_ALL=C.UTF-8 bsdtar -C out/bsd -xpf a.tar.gz
        python3 -m tarfile -e a.tar.gz out/python
        same_tree tree out/gnu/tree
        same_tree tree out/bsd/tree
        diff -r --no-dereference -x fifo tree out/python/tree
        expect 0 harc test --compare . a.tar.gz
    done
}

@test "a sparse file in pax keeps any name" {
    needs bsdtar
    mkdir tree gnu bsd
    for name in é $'\xff' "$(printf %0200d 0)"; do
        truncate -s 1M "tree/$name"
        echo data >>"tree/$name"
        truncate -s 2M "tree/$name"
    done
    set_times tree
    harc create a.tar tree
    (($(stat -c %s a.tar) < 100000))
    tar -C gnu --warning=no-unknown-keyword -xpf a.tar
    bsdtar -C bsd -xpf a.tar
    same_tree tree gnu/tree
    same_tree tree bsd/tree
    expect 0 harc test --compare . a.tar
}

@test "large ids and sizes and long owners are kept, or reported" {
    touch file
    name=$(printf 'u%039d' 0)
    tar --format=pax --owner="$name:4000000000" --group=g:2097152 -cf a.tar file
    harc convert a.tar pax.tar
    expect 0 tar -tvf pax.tar
    prints "$name/g"
    expect 0 harc convert --tar-format gnu a.tar gnu.tar
    says "owners' names of over 31 bytes"
    for archive in pax.tar gnu.tar; do
        expect 0 tar --numeric-owner -tvf $archive
        prints 4000000000/2097152
    done
    expect 1 harc convert --tar-format ustar a.tar ustar.tar
    says 'file: left out: ustar cannot hold a user or group id'
    truncate -s 8G huge
    expect 1 harc create -f --tar-format ustar ustar.tar huge
    says 'huge: left out: ustar cannot hold a file of 8 GiB'
    harc create --format tar --tar-format gnu - huge | head -c 512 >start || true
    expect 2 tar -tvf start
    prints 8589934592
}

@test "gnu and ustar report the metadata that only pax holds" {
    needs setfattr
    truncate -s 6M file
    setfattr -n 'user.a b=%é' -v blue file || skip 'the file system lacks xattrs'
    touch -d @-1.5 file
    expect 1 harc create --tar-format gnu gnu.tar file
    says 'a GNU tar cannot hold xattrs' 'pax and harc keep them' fractions 'holes (stored as zeros)'
    tar -xOf gnu.tar | cmp - file
    expect 1 harc create --tar-format ustar ustar.tar file
    says 'ustar cannot hold times so early'
    expect 0 harc create --tar-format pax pax.tar file
    mkdir out
    tar -C out --xattrs --warning=no-timestamp -xf pax.tar
    same "$(getfattr --only-values -n 'user.a b=%é' out/file)" blue
    expect 0 harc test --compare . pax.tar
}

@test "dpkg installs a package whose tars are gnu" {
    needs dpkg ar
    name=é$(printf %0120d 0)
    mkdir -p control data/opt root
    echo text >"data/opt/$name"
    echo 2.0 >debian-binary
    printf '%s\n' 'Package: p' 'Version: 1' 'Architecture: all' 'Maintainer: m <m@example.com>' \
        'Description: d' >control/control
    harc create --tar-format gnu -C control control.tar.gz .
    harc create --tar-format gnu -C data data.tar.xz .
    ar rc p.deb debian-binary control.tar.gz data.tar.xz
    dpkg --root="$PWD/root" --log=/dev/null --force-not-root --force-bad-path -i p.deb
    cmp "data/opt/$name" "root/opt/$name"
}

@test "a tar format that is unknown, or for what is no tar, is refused" {
    touch file
    expect 2 harc create --tar-format gun a.tar file
    says "no tar format 'gun'" 'pax, gnu, ustar'
    for name in a.zip a.harc; do
        expect 2 harc create --tar-format gnu $name file
        says 'only a tar has a tar format'
    done
    same "$(echo *)" file
}
