#!/usr/bin/env bats
# Each way in which other programs compress is either read or named, and never called damage.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load foreign

setup() {
    fresh_folder
    needs python3
    noise 1 20000 >mixed
    seq 3000 >>mixed
}

@test "each of 7-Zip's coders and filters is read, or named with the way out" {
    needs 7z
    for chain in {Copy,LZMA,LZMA2,PPMd,BZip2,Deflate,Deflate64}:off PPMd:BCJ LZMA:ARM BZip2:SPARC \
        LZMA2:{BCJ,BCJ2,PPC,IA64,ARM,ARMT,SPARC,ARM64,RISCV,Swap2,Swap4,Delta:4}; do
        IFS=: read -r coder filter <<<"$chain"
        rm -f a.7z
        # An older 7-Zip lacks some of the filters.
        7z a -mx1 -m0="$coder" -mf="$filter" a.7z mixed >/dev/null 2>&1 || continue
        if harc extract -O a.7z >got 2>/dev/null; then
            cmp mixed got
            continue
        fi
        [[ $chain =~ Deflate64|PPMd:BCJ|LZMA:ARM|BZip2:SPARC|ARM64|RISCV|Swap ]] || fail "$chain"
        expect 2 harc test a.7z
        says "$coder" "${filter#off}" '7zz x'
        [[ $stderr != *damaged* ]]
    done
}

@test "a 7z's block that cannot be read costs no other" {
    needs 7z
    echo fine >plain
    7z a -m0=Deflate64 a.7z mixed >/dev/null
    7z a a.7z plain >/dev/null
    expect 2 harc extract -C out a.7z
    says 'mixed: it is compressed with Deflate64'
    same "$(ls out)" plain
    expect 0 harc extract -O a.7z plain
    craft foreign_method_7z 04f71102 >brotli.7z
    expect 2 harc test brotli.7z
    says 'Brotli, which cannot be read in 7z'
}

@test "a large member of a RAR 4, on which libarchive may fail by itself, is not called damaged" {
    craft undecodable_rar 100000 >large.rar
    expect 2 harc test large.rar
    says 'not always decoded rightly' unrar
    craft undecodable_rar 1000 >small.rar
    expect 1 harc test small.rar
    says 'hello.txt: '
    [[ $stderr != *unrar* ]]
}

@test "an encrypted 7z is named as such" {
    needs 7z
    7z a -psecret data.7z mixed >/dev/null
    7z a -psecret -mhe names.7z mixed >/dev/null
    for archive in data.7z names.7z; do
        expect 2 harc extract -C out "$archive"
        says 'encrypted 7z cannot be read'
    done
    [[ ! -e out/mixed ]]
}

@test "each method that 7-Zip or Python offers for zip is read, encrypted or not" {
    needs 7z
    echo word >passphrase
    touch empty
    for method in Copy Deflate Deflate64 BZip2 LZMA PPMd xz; do
        for cipher in '' -mem=ZipCrypto -mem=AES256; do
            rm -f a.zip
            7z a -mm="$method" ${cipher:+"$cipher" -pword} a.zip empty mixed >/dev/null
            harc extract -O ${cipher:+--passphrase-file=passphrase} a.zip >got
            cmp mixed got
        done
    done
    python3 -c 'import zipfile
with zipfile.ZipFile("lzma.zip", "w", zipfile.ZIP_LZMA) as archive:
    archive.write("empty")
    archive.write("mixed")'
    gives_files lzma.zip empty mixed
}

@test "Deflate64's far matches, long matches and stored blocks are read, and its damage is found" {
    needs 7z
    noise 1 150000 >stored
    tail -c 60000 stored >far
    cat stored far far far mixed <(head -c 700000 /dev/zero) >file
    7z a -mm=Deflate64 a.zip file >/dev/null
    (($(wc -c <a.zip) < 200000))
    gives_files a.zip file
    flip a.zip -3000
    expect 1 harc test a.zip
    says 'file: it is damaged'
}

@test "a 7z or a rar is found behind a program of any size" {
    needs 7z
    7z a a.7z mixed >/dev/null
    craft rar >a.rar
    # The program holds the signature too, as one that unpacks must.
    printf 'MZ7z\274\257\47\34' >program
    for size in 100 131070 460000 9000000; do
        truncate -s "$size" program
        cat program a.7z >setup.exe
        harc extract -O setup.exe mixed | cmp - mixed
    done
    gives_files setup.exe mixed
    piped setup.exe harc extract -O - | cmp - mixed
    cat program a.rar >setup.exe
    same "$(harc extract -O setup.exe)" hello
    7z a -sfx own.run mixed >/dev/null 2>&1 || skip '7-Zip has no module for self-extraction'
    gives_files own.run mixed
}

@test "a lone compressed file is an archive of one member" {
    needs bzip2 xz zstd lz4
    mv mixed dump.sql
    for pair in gzip:gz bzip2:bz2 xz:xz zstd:zst lz4:lz4; do
        name=dump.sql.${pair#*:}
        "${pair%:*}" -c <dump.sql >"$name"
        gives_files "$name" dump.sql
        expect 0 harc list --json "$name"
        prints '"dump.sql"' "$(wc -c <dump.sql)"
        piped "$name" harc extract -O - | cmp - dump.sql
        truncate -s -5 "$name"
        run ! harc extract -C cut "$name"
        prints 'cut short'
        [[ ! -e cut/dump.sql ]]
    done
}

@test "a lone file may be empty or zeros, has gzip's time, and is as private as its archive" {
    touch empty
    head -c 10240 /dev/zero >zeros
    touch -d @1000000000 mixed
    gzip -k empty zeros mixed
    gives_files empty.gz empty
    gives_files zeros.gz zeros
    chmod 600 mixed.gz
    gives_files mixed.gz mixed
    same "$(stat -c '%a %Y' out/mixed)" '600 1000000000'
}

@test "an empty file in lzip is whole" {
    needs bsdtar
    touch empty
    bsdtar -cf empty.lz --format raw --lzip empty
    gives_files empty.lz empty
}

@test "a harc archive that was compressed again is not taken for a damaged one" {
    head -c 100000 /dev/zero >zeros
    noise 1 600000 >random
    harc create -c store --block-size 256K a.harc zeros random
    gzip -k a.harc
    harc create a.zip a.harc
    for archive in a.harc.gz a.zip; do
        expect 0 harc list "$archive"
        prints_exactly a.harc
    done
}

@test "any skippable frame may come first, and lzma may have any parameters" {
    needs xz zstd lz4
    tar -cf a.tar mixed
    zstd -q a.tar
    lz4 -q a.tar a.tar.lz4
    for ending in zst lz4; do
        for magic in 50 51 57 5e 5f; do
            printf '%b\x2a\x4d\x18\2\0\0\0hi' "\\x$magic" | cat - "a.tar.$ending" >packed
            same "$(harc list packed)" mixed
        done
    done
    for options in lc=4,pb=0 lc=0,lp=4,pb=4 dict=96KiB; do
        xz -F lzma --lzma1="$options" <a.tar >packed
        harc extract -O packed mixed | cmp - mixed
    done
}
