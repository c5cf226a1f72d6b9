#!/usr/bin/env bats
# Reading the archives that other programs write.

load helpers
load foreign

# restores ARCHIVE FORMAT: it gives the folder `tree`, from a file and from a pipe.
restores() {
    rm -rf from-file from-pipe
    expect 0 harc extract -C from-file "$1"
    says_nothing
    same_tree tree from-file/tree
    expect 0 piped "$1" harc extract -C from-pipe -
    same_tree tree from-pipe/tree
    expect 0 harc test "$1"
    expect 0 harc info "$1"
    prints "$2"
}

@test "tar is told by content under each compression" {
    needs gzip bzip2 xz zstd lz4
    linked_tree
    tar -cf plain tree
    restores plain tar
    for pair in gzip:gz bzip2:bz2 xz:xz zstd:zst lz4:lz4; do
        "${pair%:*}" -c <plain >packed
        restores packed "tar.${pair#*:}"
    done
}

@test "tar.Z, cpio and ISO images are read" {
    needs bsdtar
    linked_tree
    bsdtar -cZf a tree
    restores a tar.Z
    bsdtar --format iso9660 --options iso9660:rockridge=strict -cf a tree
    restores a iso
    bsdtar --format cpio -czf a tree
    restores a cpio.gz
}

@test "zip and 7z are read, also behind a program or inside gzip" {
    needs zip 7z
    plain_tree
    ln -s sub/run tree/symlink
    set_times tree
    zip -qry a.zip tree
    restores a.zip zip
    zip -qry -fz wide.zip tree
    restores wide.zip zip
    cat <(echo '#!/bin/sh') a.zip >program
    restores program zip
    7z a -snl a.7z tree >/dev/null
    restores a.7z 7z
    gzip a.7z
    restores a.7z.gz 7z.gz
}

@test "rar, cab, lha, rpm, ar and deb are read" {
    needs python3 cpio ar
    echo hello >hello.txt
    for format in rar cab lha; do
        craft "$format" >"$format.bin"
    done
    echo hello.txt | cpio -o -H newc --quiet | craft rpm >rpm.bin
    echo 2.0 | tee debian-binary >a-name-too-long-for-a-header
    ar qc ar.bin hello.txt a-name-too-long-for-a-header
    ar qc deb.bin debian-binary hello.txt
    for format in rar cab lha rpm ar deb; do
        expect 0 harc extract -O "$format.bin" hello.txt
        prints_exactly hello
        expect 0 piped "$format.bin" harc extract -O - hello.txt
        prints_exactly hello
        expect 0 piped "$format.bin" harc info -
        prints "$format"
    done
    expect 0 harc list ar.bin
    prints_exactly hello.txt a-name-too-long-for-a-header
}

@test "cpio's hard links get their content, whichever name has it" {
    needs cpio
    linked_tree
    ln tree/nothing tree/also-nothing
    set_times tree
    for format in newc crc odc bin; do
        find tree | cpio -o -H "$format" --quiet >a.cpio
        restores a.cpio cpio
    done
}

@test "any one name of a hard link comes with its content" {
    needs cpio
    linked_tree
    tar -cf a.tar tree
    find tree | cpio -o -H newc --quiet >a.cpio
    for archive in a.tar a.cpio; do
        for name in numbers second sub/third; do
            rm -rf out
            expect 0 harc extract -C out "$archive" "tree/$name"
            cmp tree/numbers "out/tree/$name"
        done
    done
}

@test "a sparse file keeps its holes, the last one too" {
    mkdir tree
    truncate -s 50M tree/all-hole
    echo start >tree/ends-in-hole
    truncate -s 50M tree/ends-in-hole
    set_times tree
    for format in gnu posix; do
        tar -S --format "$format" -cf a.tar tree
        restores a.tar tar
        (($(du -sk from-file | cut -f 1) < 1024))
    done
}

@test "pax's times are exact before 1970 too" {
    mkdir tree
    touch -d @-0.25 tree/a
    touch -d @-315619200.75 tree/b
    touch -d @4294967296.000000001 tree/c
    tar --format posix -cf a.tar tree 2>/dev/null
    restores a.tar tar
}

@test "names keep their bytes under any locale" {
    needs python3
    mkdir tree
    env -C tree touch $'\xc3\xa9' $'e\xcc\x81' 表 'back\slash'
    set_times tree
    python3 -m zipfile -c a.zip tree
    touch tree/$'\xff\xfe'
    set_times tree
    tar --format posix -cf a.tar tree
    for locale in C POSIX C.UTF-8; do
        LC_ALL=$locale restores a.tar tar
    done
    rm tree/$'\xff\xfe'
    LC_ALL=C restores a.zip zip
}

@test "7z's names come as UTF-8 under LC_ALL=C" {
    needs 7z
    plain_tree
    7z a a.7z tree >/dev/null
    LC_ALL=C restores a.7z 7z
}

@test "--charset reads legacy names, and is advised where it is missing" {
    needs python3
    craft legacy_zip cp932 '表だよ\一覧表.txt' >a.zip
    LC_ALL=C expect 0 harc extract --charset CP932 -C out a.zip
    says_nothing
    same "$(cat out/表だよ/一覧表.txt)" hello
    expect 0 harc extract -C raw a.zip
    says --charset
    same "$(cat raw/*/*)" hello
    expect 1 harc list --charset ASCII a.zip
    says 'is not in ASCII'
    expect 2 harc list --charset nonesuch a.zip
    says "unknown charset 'nonesuch'"

    touch $'caf\xe9'
    ln -s $'caf\xe9' link
    tar -cf a.tar $'caf\xe9' link
    expect 0 harc extract --charset latin1 -C latin a.tar
    [[ -f latin/café ]]
    same "$(readlink latin/link)" café
}

@test "an encrypted zip takes its passphrase from a file" {
    needs zip 7z
    plain_tree
    echo secret >right
    echo guess >wrong
    zip -qr -P secret old.zip tree
    7z a -tzip -mem=AES256 -psecret aes.zip tree >/dev/null
    for archive in old.zip aes.zip; do
        rm -rf out
        expect 0 harc list "$archive"
        expect 2 setsid -w harc extract -C out "$archive" </dev/null
        says 'is encrypted, and no passphrase was given'
        expect 2 harc extract --passphrase-file wrong -C out "$archive"
        says 'the passphrase is wrong'
        [[ ! -e out/tree/numbers ]]
        expect 0 harc extract -f --passphrase-file right -C out "$archive"
        same_tree tree out/tree
    done
}

@test "a large zip streams from a pipe without a temporary file, and says what that loses" {
    needs python3
    head -c 6000000 /dev/urandom >large
    echo small >small
    chmod 700 small
    ln -s small symlink
    craft streamed_zip large small >a.zip
    TMPDIR=/nonexistent expect 0 piped a.zip harc extract -C out -
    says 'modes are lost'
    cmp large out/large
    cmp small out/small
    expect 0 piped a.zip harc list --json -
    prints 6000000
    expect 0 piped a.zip harc convert - a.tar
    tar -xOf a.tar large | cmp - large

    craft streamed_zip large symlink >b.zip
    expect 1 piped b.zip harc extract -C piped -
    says 'symlinks (1) were read as files'
    expect 0 harc extract -C whole b.zip
    same "$(readlink whole/symlink)" small
    truncate -s -10 a.zip
    expect 1 piped a.zip harc test -
    says "the zip's directory is damaged"
}

@test "a piped zip's stored member may itself be a streamed zip" {
    needs python3
    echo inner >wanted
    noise 1 5000000 >large
    craft streamed_zip large wanted >inner.zip
    echo outer >wanted
    craft streamed_zip inner.zip wanted >a.zip
    expect 0 piped a.zip harc extract -O - wanted
    prints_exactly outer
    expect 0 piped a.zip harc list -
    prints_exactly inner.zip wanted
    piped a.zip harc extract -O - inner.zip | cmp - inner.zip
}

@test "text, zeros and an empty file are no archives" {
    printf '#mtree\nfile type=file\n' >text
    : >empty
    head -c 100000 /dev/zero >zeros
    for file in text empty zeros; do
        expect 2 harc list "$file"
        says "$file" 'not an archive'
    done
}

@test "no other program is started to decompress" {
    mkdir bin
    printf '#!/bin/sh\ntouch "%s/started"\n' "$PWD" >bin/lzop
    chmod +x bin/lzop
    cat <(printf '\x89LZO\0\r\n\x1a\n') <(seq 100) >a.tar.lzo
    PATH=$PWD/bin:$PATH expect 2 harc list a.tar.lzo
    says 'not an archive'
    [[ ! -e started ]]
}

@test "an empty tar or zip is an archive" {
    needs python3
    tar -czf a.tgz -T /dev/null
    python3 -m zipfile -c a.zip
    for archive in a.tgz a.zip; do
        expect 0 harc list "$archive"
        prints_exactly ''
        says_nothing
    done
}

@test "joined and padded streams, and zstd's long windows, are read" {
    needs zstd xz bzip2 lz4
    plain_tree
    tar -cf plain tree
    for program in gzip zstd xz bzip2 lz4; do
        cat <(head -c 3000 plain | "$program") <(tail -c +3001 plain | "$program") \
            <(head -c 512 /dev/zero) >packed
        expect 0 harc test packed
        says_nothing
    done
    zstd --long=30 <plain >packed
    restores packed tar.zst
}

@test "a stranger's tar or zip cannot write outside the destination" {
    needs python3
    python3 - <<'END'
import io, tarfile, zipfile
with tarfile.open("a.tar", "w") as tar:
    link = tarfile.TarInfo("up")
    link.type, link.linkname = tarfile.SYMTYPE, ".."
    tar.addfile(link)
    for name in "../escaped", "up/escaped", "fine":
        tar.addfile(tarfile.TarInfo(name), io.BytesIO())
with zipfile.ZipFile("a.zip", "w") as archive:
    member = zipfile.ZipInfo("..\\escaped")
    member.create_system = 0
    archive.writestr(member, "")
    archive.writestr("fine", "")
END
    for archive in a.tar a.zip; do
        rm -rf out
        expect 1 harc extract -C out "$archive"
        says ../escaped
        [[ -f out/fine && ! -e escaped ]]
    done
}
