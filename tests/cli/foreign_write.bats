#!/usr/bin/env bats
# Writing other formats, and converting between them.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load foreign

tars=(tar tar.gz tar.bz2 tar.xz tar.zst tar.lz4)

# gives_tree COMMAND...: run in an empty folder, it gives the folder `tree`.
gives_tree() {
    rm -rf out
    mkdir out
    expect 0 env -C out "$@"
    says_nothing
    same_tree tree out/tree
}

@test "GNU tar and Python accept each tar, with all that is in it" {
    needs python3 bzip2 xz zstd lz4
    linked_tree
    mkfifo tree/fifo
    mkdir "tree/$(printf '%0200d' 0)"
    truncate -s 20M tree/sparse
    echo data >>tree/sparse
    touch -d @-0.25 tree/nothing
    for format in "${tars[@]}"; do
        expect 0 harc create "a.$format" tree
        says_nothing
        [[ $format == tar.lz4 ]] || gives_tree tar --warning=no-timestamp -xpf "../a.$format"
    done
    gives_tree tar --warning=no-timestamp -I lz4 -xpf ../a.tar.lz4
    (($(stat -c %s a.tar) < 1000000))
    python3 -m tarfile -e a.tar.gz python
    diff -r --no-dereference -x fifo tree python/tree
}

@test "unzip, 7-Zip and Python accept zip, and 7-Zip accepts 7z" {
    needs unzip 7z python3
    plain_tree
    LC_ALL=C expect 0 harc create a.zip tree
    says_nothing
    gives_tree unzip -q ../a.zip
    gives_tree 7z x ../a.zip
    python3 -m zipfile -e a.zip python
    diff -r tree python/tree
    for codec in auto store deflate bzip2 ppmd lzma1:level=1; do
        LC_ALL=C expect 0 harc create -f -c "$codec" a.7z tree
        gives_tree 7z x ../a.7z
    done
}

@test "GNU cpio and bsdtar accept cpio, with its hard links" {
    needs cpio bsdtar
    linked_tree
    touch 'TRAILER!!!'
    expect 0 harc create a.cpio 'TRAILER!!!' tree
    gives_tree bsdtar -xpf ../a.cpio
    mkdir gnu
    cpio -idm --quiet -D gnu <a.cpio
    diff -r --no-dereference tree gnu/tree
    same "$(stat -c %h gnu/tree/second)" 3
}

@test "piped output is the same as a file's, passes each compressor's test, and never varies" {
    needs gzip bzip2 xz zstd lz4
    linked_tree
    for format in "${tars[@]}" zip 7z cpio; do
        harc create -j 1 "a.$format" tree 2>/dev/null
        harc create -j 3 --format "$format" - tree 2>/dev/null | cmp - "a.$format"
    done
    for pair in gzip:gz bzip2:bz2 xz:xz zstd:zst lz4:lz4; do
        expect 0 "${pair%:*}" -q -t "a.tar.${pair#*:}"
        says_nothing
    done
    same "$(od -An -j 4 -N 4 -tx1 a.tar.gz)" ' 00 00 00 00'
    expect 0 zstd -l a.tar.zst
    prints XXH64
}

# Text, noise and zeros, of sizes around the pieces of 1 MiB that are compressed apart.
pieces_tree() {
    mkdir tree
    python3 - <<'END'
import random
chance = random.Random(1)
MIB = 1 << 20
text = b" ".join(b"%d" % chance.randrange(3000) for _ in range(500_000))
contents = {"short": text[:MIB - 1], "exact": text[:MIB], "over": text[:MIB + 1],
            "noise": chance.randbytes(2 * MIB), "small-noise": chance.randbytes(999), "empty": b"",
            "long": b"".join(text[n:n + 9000 + n] + bytes(MIB // 2) for n in range(70))}
for name, content in contents.items():
    with open(f"tree/{name}", "wb") as file:
        file.write(content)
END
    ln tree/over tree/over-again
    ln tree/small-noise tree/small-noise-again
    set_times tree
}

# Java's ZipInputStream, which never sees the directory, gives the folder `tree`.
java_streams() {
    rm -rf out
    mkdir out
    env -C out jar x <"$1"
    diff -r tree out/tree
}

@test "a .tar.gz of many pieces is one gzip member, whatever the threads" {
    needs python3 gzip
    pieces_tree
    harc create -j 1 a.tar.gz tree
    harc create -j 5 --format tar.gz - tree | cmp - a.tar.gz
    harc create a.tar tree
    gzip -dc a.tar.gz | cmp - a.tar
    python3 -c 'import sys, zlib
first_member = zlib.decompressobj(wbits=31)
sys.stdout.buffer.write(first_member.decompress(sys.stdin.buffer.read()))
assert first_member.eof and not first_member.unused_data' <a.tar.gz | cmp - a.tar
    (($(stat -c %s a.tar.gz) < $(stat -c %s a.tar) / 5))
}

@test "a zip of long members is the same for any threads and output, and all readers accept it" {
    needs python3 unzip 7z bsdtar
    pieces_tree
    for codec in deflate:level=1 store; do
        harc create -qf -j 1 -c $codec a.zip tree
        harc create -q -j 5 -c $codec --format zip - tree | cmp - a.zip
        (printf x && harc create -q -c $codec --format zip - tree) >after-x
        tail -c +2 after-x | cmp - a.zip
        : >appended
        harc create -q -c $codec --format zip - tree >>appended
        cmp appended a.zip
        unzip -qt a.zip
        7z t a.zip
        same "$(python3 -m zipfile -t a.zip)" 'Done testing'
        piped a.zip bsdtar -xOf - tree/long | cmp - tree/long
        harc test --compare . a.zip
    done
}

@test "a small member that does not shrink is stored" {
    needs unzip
    head -c 1000 /dev/urandom >noise
    seq 1000 >text
    harc create a.zip noise text
    same "$(unzip -Z a.zip | awk '/^-/ { print $6, $9 }' | xargs)" 'stor noise defN text'
}

@test "Java streams a .jar: deflated, stored, or with members of unknown size" {
    needs python3 jar
    pieces_tree
    harc create -q a.jar tree
    java_streams a.jar
    harc create -q -c store stored.jar tree
    java_streams stored.jar
    python3 -c 'import glob, sys, zipfile
with zipfile.ZipFile(sys.stdout.buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
    for name in glob.glob("tree/*"):
        archive.write(name)' | harc convert - unknown.jar
    java_streams unknown.jar
    unzip -qt unknown.jar
}

@test "a zip holds more than 65,535 members, or none" {
    needs python3 unzip
    python3 -c 'import sys, tarfile
sys.stdout.buffer.write(tarfile.TarInfo("name").tobuf() * 65536 + bytes(1024))' >many.tar
    harc convert many.tar many.zip
    same "$(unzip -Zt many.zip)" '65536 files, 0 bytes uncompressed, 0 bytes compressed:  0.0%'
    expect 0 harc test many.zip
    harc convert --exclude name many.tar none.zip
    same "$(python3 -m zipfile -t none.zip)" 'Done testing'
}

@test "members around 4 GiB, and those after them, suit every reader" {
    needs_large
    needs unzip 7z python3 jar
    mkdir tree
    truncate -s $((2 ** 32 - 2)) tree/a
    truncate -s $((2 ** 32 - 1)) tree/b
    truncate -s $((2 ** 32)) tree/c
    echo end >tree/d
    for rule in 'c=deflate' 'c=store'; do
        harc create -qf --codec-for "$rule" a.zip tree
        harc create -q --codec-for "$rule" --format zip - tree | cmp - a.zip
        unzip -qt a.zip
        7z t a.zip
        same "$(python3 -m zipfile -t a.zip)" 'Done testing'
        same "$(jar t <a.zip | xargs)" 'tree/ tree/a tree/b tree/c tree/d'
        piped a.zip harc test -q -
    done
}

@test "the ending or --format picks the format" {
    echo text >file
    for pair in a.tgz:tar.gz A.ZIP:zip a.tzst:tar.zst a.zip.bak:harc; do
        harc create "${pair%:*}" file
        expect 0 harc info "${pair%:*}"
        prints "${pair#*:}"
    done
    harc create --format tgz named.zip file
    same "$(tar -tzf named.zip)" file
    expect 2 harc create --format tar.zts a file
    says "did you mean 'tar.zst'" 'harc, tar, tar.gz'
}

@test "a codec, level or rule that the format lacks is an error that says what it has" {
    echo text >file
    expect 2 harc create -c zstd a.zip file
    says "zip has no codec 'zstd'" 'it has deflate, store'
    expect 2 harc create -c huffman a.tar.gz file
    says 'it has gzip'
    for codec in gzip:level=13 gzip:level= gzip:speed=1 gzip:level=1x; do
        expect 2 harc create -c "$codec" a.tar.gz file
        says 'is level, from 1 to 12'
    done
    expect 2 harc create -c store:level=1 a.zip file
    says 'takes no options'
    expect 2 harc create --codec-for '*.jpg=store' a.7z file
    says 'one codec for all files'
    expect 2 harc create --codec-for 'mime:image/*=store' a.zip file
    says 'by name only'
    expect 2 harc create --codec-for '*.log=deflate:level=9' a.zip file
    says 'one level for all files'
    same "$(echo *)" file
}

@test "levels and a zip's rules take effect" {
    needs unzip
    seq 20000 | tee a.log >a.txt
    for pair in tar.gz:gzip tar.zst:zstd zip:deflate; do
        harc create -c "${pair#*:}:level=1" "fast.${pair%:*}" a.txt
        harc create -c "${pair#*:}:level=9" "best.${pair%:*}" a.txt
        expect 1 cmp "fast.${pair%:*}" "best.${pair%:*}"
    done
    harc create --codec-for '*.log=store' a.zip a.log a.txt
    same "$(unzip -Z a.zip | awk '/^-/ { print $6, $9 }' | xargs)" 'stor a.log defN a.txt'
}

@test "what a format cannot hold is reported" {
    plain_tree
    mkfifo tree/fifo
    touch tree/$'\xff'
    touch -d 1960-01-01 tree/nothing
    touch -d @1000000000.123456789 tree/numbers
    expect 1 harc create a.zip tree
    says 'tree/fifo' 'zip cannot hold a FIFO' 'tree/nothing' 'times so early' 'fractions'
    expect 0 harc extract -C out a.zip
    [[ -f out/tree/$'\xff' && ! -e out/tree/fifo ]]
    expect 1 harc create a.7z tree
    says '7z cannot hold a name that is not UTF-8'
    truncate -s 4G huge
    expect 1 harc create a.cpio huge tree/sub
    says 'cpio cannot hold a file of 4 GiB or more'
    expect 0 harc test a.cpio
}

@test "xattrs and ACLs pass through tar both ways, and zip reports their loss" {
    needs setfattr setfacl
    plain_tree
    setfattr -n user.colour -v blue tree/numbers && setfacl -m u:1:rw,g::- tree/numbers &&
        setfacl -d -m g:1:r tree/sub || skip 'the file system lacks xattrs or ACLs'
    attributes() {
        (cd "$1" && getfattr -d tree/numbers && getfacl -n tree/numbers tree/sub)
    }
    harc create ours.tar tree
    gives_tree tar --xattrs --acls -xpf ../ours.tar
    same "$(attributes out)" "$(attributes .)"
    tar --xattrs --acls -cf theirs.tar tree
    gives_tree harc extract ../theirs.tar
    same "$(attributes out)" "$(attributes .)"
    expect 1 harc create a.zip tree
    says 'zip cannot hold xattrs' 'zip cannot hold ACLs'
}

@test "zip and 7z repeat a hard link's content" {
    linked_tree
    tar -cf a.tar tree
    for target in a.zip stored.zip a.7z; do
        rm -rf out
        expect 0 harc convert -c "$([[ $target == stored.zip ]] && echo store || echo auto)" a.tar "$target"
        says 'hard links (stored as copies)'
        harc extract -C out "$target"
        diff -r --no-dereference tree out/tree
    done
}

@test "a zip repeats a member even if its last coded byte still holds much content" {
    mkdir tree
    for size in $(seq 16385 9 16700); do
        truncate -s "$size" "tree/$size"
        ln "tree/$size" "tree/$size-again"
    done
    expect 0 harc create a.zip tree
    expect 0 harc extract -C out a.zip
    diff -r tree out/tree
}

@test "every format converts to every other" {
    plain_tree
    ln -s sub/run tree/symlink
    set_times tree
    formats=(harc tar tar.zst zip 7z cpio)
    for from in "${formats[@]}"; do
        harc create "a.$from" tree
        for to in "${formats[@]}"; do
            harc convert -f "a.$from" "b.$to"
            harc test --compare . "b.$to"
        done
    done
}

@test "convert needs no temporary file where the format does not" {
    head -c 6000000 /dev/zero >large
    ln large second
    tar -cf a.tar large second
    for ending in harc tar.zst zip; do
        TMPDIR=/nonexistent expect 0 piped a.tar harc convert - "b.$ending"
    done
    TMPDIR=/nonexistent expect 2 harc convert a.tar b.cpio
    says /nonexistent 'set TMPDIR'
    TMPDIR=/nonexistent expect 2 harc convert a.tar b.7z
    says 'temporary file'
    [[ ! -e b.cpio && ! -e b.7z ]]
}

@test "a write that fails, even the last, is status 2" {
    echo text >file
    for format in "${tars[@]}" zip 7z cpio; do
        expect 2 harc create --format "$format" /dev/full file
        says 'No space left'
    done
}

@test "an 8 GiB file and 70,000 entries fit tar and zip" {
    needs_large
    needs unzip
    mkdir tree
    (cd tree && seq 70000 | xargs touch)
    truncate -s 8G tree/huge
    echo end >>tree/huge
    set_times tree
    harc create a.tar tree
    gives_tree tar -xpf ../a.tar
    harc create -c deflate:level=1 a.zip tree
    unzip -qt a.zip
    harc test --compare . a.zip
}

@test "an ending of a format that cannot be written is refused, unless --format is given" {
    touch file
    for name in a.rar a.tar.Z a.gz a.deb a.ISO a.dmg a.tar.br; do
        expect 2 harc create $name file
        says "$name: cannot write the format"
        [[ ! -e $name ]]
    done
    expect 0 harc create --format harc a.gz file
}

@test "xz takes one thread's memory where there is no room for two, and writes the same bytes" {
    needs_plain_build
    head -c 30000000 /dev/zero >zeros
    harc create -j 2 -c xz:level=9 two.tar.xz zeros
    (ulimit -v 2000000 && harc create -j 2 -c xz:level=9 one.tar.xz zeros)
    cmp one.tar.xz two.tar.xz
}

@test "reproducible output names the library whose version its bytes depend on" {
    touch file
    for pair in zip:libdeflate tar.gz:libdeflate tar.zst:libzstd tar.xz:liblzma tar.bz2:libbz2 \
        tar.lz4:liblz4 7z:libarchive; do
        expect 0 harc create --reproducible "a.${pair%:*}" file
        says "version of ${pair#*:}"
    done
    expect 0 harc create --reproducible -c store stored.zip file
    says_nothing
    expect 0 harc create --reproducible a.tar file
    says_nothing
}

@test "a private mode that --reproducible opens gets one note, in any format" {
    touch key other public
    chmod 600 key other
    for name in a.tar a.harc; do
        expect 0 harc create --reproducible $name key other public
        says 'key: its mode 600 becomes 644'
        [[ $stderr != *other* ]]
        expect 0 harc create -f --reproducible --mode go-r $name key
        says_nothing
    done
}

@test "a 7z compares equal, although it keeps times to 100 ns" {
    touch -d '2020-02-02 20:20:20.123456789' file
    harc create a.7z file
    expect 0 harc test --compare . a.7z
}
