#!/usr/bin/env bats
# harc tar, against GNU tar and under the programs that call it.
# HARC_TEST_SEEDS='FIRST COUNT' runs other command lines, or more.
# shellcheck disable=SC2154 # expect sets stderr.

load helpers

needs_gnu_tar() {
    [[ $(tar --version) == *'GNU tar'* ]] || skip 'tar is not GNU tar'
}

put_harc_on_path_as_tar() {
    mkdir bin
    ln -s "$HARC_BUILD/harc" bin/tar
    PATH=$PWD/bin:$PATH
    [[ $(tar --version) == 'tar (harc) '* ]]
}

@test "random command lines give GNU tar's listings, archives, trees and statuses" {
    needs python3 bzip2 xz
    needs_gnu_tar
    seeds=(1 12)
    [[ $(configured CFLAGS) != *-fsanitize=* ]] || seeds=(1 3)
    read -ra seeds <<<"${HARC_TEST_SEEDS:-${seeds[*]}}"
    TZ=XST-5:30 expect 0 python3 -B "$BATS_TEST_DIRNAME/random_tar_lines.py" "${seeds[@]}"
    ((seeds[1] < 12)) || prints {create,list,extract}' '{0,2}:
}

@test "dpkg builds the same package with it, and unpacks and installs that" {
    needs dpkg dpkg-deb
    needs_gnu_tar
    sample_tree p/opt
    echo long >"p/opt/é$(printf %0120d 0)"
    mkdir p/DEBIAN root
    printf 'Package: p\nVersion: 1\nArchitecture: all\nMaintainer: m <m@example.com>\nDescription: d\n' \
        >p/DEBIAN/control
    export SOURCE_DATE_EPOCH=1500000000
    dpkg-deb --root-owner-group -Zgzip -b p gnu.deb
    listing=$(dpkg-deb -c gnu.deb)
    dpkg-deb -R gnu.deb by-gnu
    put_harc_on_path_as_tar
    expect 0 dpkg-deb --root-owner-group -Zgzip -b p harc.deb
    says_nothing
    cmp gnu.deb harc.deb
    same "$(dpkg-deb -c harc.deb)" "$listing"
    same "$(dpkg-deb -f harc.deb Package)" p
    dpkg-deb -x harc.deb by-harc
    same_tree by-gnu/opt by-harc/opt
    expect 0 dpkg --root="$PWD/root" --log=/dev/null --force-not-root --force-bad-path -i harc.deb
    diff -r p/opt root/opt
}

@test "what it lacks is refused by name, before anything is written" {
    sample_tree d
    harc tar cf a.tar d
    while read -r named line; do
        read -ra words <<<"$line"
        expect 2 harc tar "${words[@]}"
        says "$named"
    done <<'EOF'
-r rf a.tar d
--delete --delete -f a.tar d
--remove-files cf b.tar --remove-files d
--listed-incremental cf b.tar --listed-incremental=state d
-Z -cZf b.tar d
--ex cf b.tar --ex x d
oldgnu cf b.tar --format=oldgnu d
--sparse cSf b.tar --format=gnu d
inode cf b.tar --sort=inode d
lzop cf b.tar -I lzop d
b.tar.lz caf b.tar.lz d
comment=x cf b.tar --pax-option=comment=x d
yesterday cf b.tar --mtime=yesterday d
u+q cf b.tar --mode=u+q d
s/a/b/q cf b.tar --transform=s/a/b/q d
group cf b.tar --transform=s/a/\1/ d
no-such cf b.tar --warning=no-such d
--exclude cf b.tar d --exclude=x
-P xPf a.tar
shell tf a.tar --quoting-style=shell
nowhere xf a.tar -C nowhere
-t f a.tar
EOF
    expect 2 harc tar cf b.tar -I 'zstd --long' d
    says --long
    expect 2 harc tar cf b.tar -T - <<<'--remove-files'
    says --remove-files
    TAR_OPTIONS=--remove-files expect 2 harc tar cf b.tar d
    says --remove-files
    same "$(ls -A)" $'a.tar\nd'
}

@test "--transform counts matches as sed does" {
    touch banana
    for script in s/a/o/2 s/a/o/2g s/a/o/5 's/^./_/g' 's/\(b\)\(an\)/\U\1\E\2\&/'; do
        same "$(harc tar c --transform="$script" banana | harc tar t)" "$(sed "$script" <<<banana)"
    done
}

@test "automake's usual line gives the listing of a v7 tar" {
    needs_gnu_tar
    sample_tree d
    rm d/link
    same "$(harc tar chof - d | tar tv)" "$(tar --sort=name -chof - d | tar tv)"
}

@test "it reads only tars" {
    seq 1000 | gzip >numbers.gz
    harc create a.zip numbers.gz
    : >empty
    for archive in numbers.gz a.zip empty; do
        mkdir "$archive.out"
        expect 2 harc tar xf "$archive" -C "$archive.out"
        rmdir "$archive.out"
    done
}

@test "-I, TAPE, TAR_OPTIONS, and -C or NULs in a list are followed" {
    sample_tree d
    harc tar -I 'zstd -T0 -19' -cf small d
    same "$(harc info --json small | grep -o 'tar[.a-z]*')" tar.zst
    harc tar -cf - d | harc convert -c zstd:level=19 --tar-format gnu - same.tar.zst
    cmp small same.tar.zst
    printf -- '-C d\na.txt\n-Csub\ndeep\n' | TAPE=t.tar TAR_OPTIONS='-v --exclude=*.c' expect 0 harc tar cT -
    same "$(harc tar tf t.tar)" $'a.txt\ndeep/'
    same "$(printf 'd/link\0d/empty\0' | harc tar cT - | harc tar t)" $'d/link\nd/empty/'
}

@test "the archive is left out of itself, is written through a symlink, and outlasts a failure" {
    echo x >file
    ln -s all.tar link.tar
    harc tar cf all.tar file
    expect 0 harc tar cf link.tar all.tar file file
    says 'all.tar is the archive being written'
    expect 0 harc tar cf link.tar --warning=no-ignore-archive all.tar file
    says_nothing
    [[ -L link.tar ]]
    expect 2 harc tar cf all.tar missing
    expect 2 harc tar cf all.tar all.tar
    same "$(harc tar tf all.tar)" file
}

@test "a file that changes gives 1, one that cannot be read 2, and a socket 0" {
    needs python3
    expect 1 harc tar cf a.tar -C /proc version
    says 'changed while being read'
    expect 1 harc tar cf a.tar --warning=no-file-changed -C /proc version
    says_nothing
    python3 -c 'import socket; socket.socket(socket.AF_UNIX).bind("socket")'
    touch file
    expect 0 harc tar cf a.tar socket file
    says 'is a socket'
    expect 0 harc tar cf a.tar --warning=no-file-ignored socket file
    says_nothing
    expect 2 harc tar cf a.tar --warning=none missing file
    says missing
    expect 0 harc tar cf a.tar --ignore-failed-read --warning=no-failed-read missing file
    says_nothing
    same "$(harc tar tf a.tar)" file
}

@test "a large file keeps its new name in every piece, and its holes only with -S" {
    mkdir d out
    truncate -s 30M d/holes
    head -c 12M /dev/zero | tr '\0' x >d/large
    harc tar cf a.tar --posix --transform=s/large/big/ d
    harc tar cSf sparse.tar d/holes
    (($(stat -c %s a.tar) > 42 << 20 && $(stat -c %s sparse.tar) < 1 << 20))
    expect 0 harc tar xvf a.tar -C out --strip-components=1 --exclude=holes
    prints_exactly d/big
    same "$(ls out)" big
    cmp d/large out/big
}

@test "members go to the -C before them, and a hard link alone gets its content" {
    sample_tree d
    mkdir one two
    harc tar cf a.tar d
    expect 0 harc tar xf a.tar -C one d/sub/same.txt -C ../two d/nothing
    same "$(find one two -type f | sort)" $'one/d/sub/same.txt\ntwo/d/nothing'
    same "$(cat one/d/sub/same.txt)" hello
    expect 2 harc tar xf - -C one d/link -C ../two d/empty < <(cat a.tar)
    says 'from a pipe'
    [[ ! -L one/d/link ]]
}

@test "a symlink to a folder is followed only where it stays inside" {
    mkdir -p d/lib/deep d/out outside root/usr/lib
    echo x | tee d/lib/deep/x d/out/x
    ln d/lib/deep/x d/lib/y
    harc tar cf a.tar -C d lib out
    ln -s usr/lib root/lib
    ln -s ../outside root/out
    cp -a root replaced
    cp -a root files-only
    for option in --keep-directory-symlink -h -k --skip-old-files; do
        expect 2 harc tar xf a.tar -C root "$option"
        says 'out/x: refused'
        [[ -L root/lib && -L root/out && root/usr/lib/y -ef root/usr/lib/deep/x ]]
        rm -r root/usr/lib/*
    done
    expect 0 harc tar xf a.tar -C files-only lib/deep/x
    [[ -f files-only/usr/lib/deep/x ]]
    expect 0 harc tar xf a.tar -C replaced
    [[ ! -L replaced/lib && ! -L replaced/out && -f replaced/out/x ]]
    same "$(ls outside)" ''
}

@test "no name leads outside, as stored or as transformed" {
    mkdir -p in/out
    echo x >in/file
    ln -s .. in/up
    harc tar cPf dots.tar -C in/out ../file
    harc tar cf plain.tar -C in file
    harc tar cf through.tar --transform='s,^file,up/new,' -C in up file
    rm in/file
    expect 2 harc tar xf dots.tar -C in/out --strip-components=1
    expect 2 harc tar xf plain.tar -C in/out --transform='s,^,../,'
    expect 2 harc tar xf plain.tar -C in/out --one-top-level=..
    expect 2 harc tar xf through.tar -C in/out --keep-directory-symlink
    same "$(find in | sort)" $'in\nin/out\nin/out/up\nin/up'
    expect 0 harc tar xf plain.tar -C in --one-top-level
    expect 0 harc tar xf plain.tar -C in --one-top-level=a/b
    [[ -f in/plain/file && -f in/a/b/file ]]
}

@test "a user gets the umask, and with -p the archive's modes" {
    echo x >file
    harc tar cf a.tar --mode=4777 file
    rm file
    expect 0 as_user harc tar xf a.tar
    same "$(stat -c %a file)" 755
    expect 0 as_user harc tar xpf a.tar
    same "$(stat -c %a file)" 4777
}

@test "xattrs and ACLs are stored and restored only when asked for" {
    needs setfattr setfacl
    mkdir d plain whole
    touch d/file
    setfattr -n user.colour -v red d/file && setfacl -m u:77:r d/file || skip 'this disk has none'
    expect 0 harc tar cf plain.tar --posix d
    says_nothing
    [[ $(harc list -l plain.tar) != *[+*]' '* ]]
    harc tar cf a.tar --xattrs --acls d
    harc tar xpf a.tar -C plain
    same "$(getfattr -d plain/d/file; getfacl -s plain/d/file)" ''
    harc tar xpf a.tar --xattrs --acls -C whole
    same "$(cd whole && getfattr -d d/file && getfacl d/file)" "$(getfattr -d d/file; getfacl d/file)"
}

@test "a name on another machine is refused, unless --force-local is given" {
    touch file
    expect 2 harc tar cf me@nas.invalid:a.tar file
    says 'on another machine' --force-local
    [[ ! -e me@nas.invalid:a.tar ]]
    expect 0 harc tar --force-local -cf me@nas.invalid:a.tar file
    expect 2 harc tar tf me@nas.invalid:a.tar
    expect 0 harc tar --force-local -tf me@nas.invalid:a.tar
    prints_exactly file
}
