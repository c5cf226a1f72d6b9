#!/usr/bin/env bats
# Headers of other formats that leave something out, get it wrong, or say what Linux has no place for.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load foreign

setup() {
    fresh_folder
    needs python3
}

# has FORMAT PATH EXPECTED: what stat says of something that was unpacked.
has() {
    same "$(stat -c "$1" "out/$2")" "$3"
}

@test "what 7-Zip and zip read from a pipe is a file, with or without a name" {
    needs 7z zip
    seq 1000 >dump
    piped dump 7z a -sidump named.7z >/dev/null
    piped dump 7z a -si dump.7z >/dev/null
    piped dump 7z a -sidump named.zip >/dev/null
    for archive in named.7z dump.7z named.zip; do
        gives_files "$archive" dump
        has %F dump 'regular file'
    done
    piped dump zip -q a.zip -
    unpacks 0 a.zip
    cmp dump out/-
}

@test "a member with data is a file, whatever its type or name says" {
    craft zip_of fifo:3:11800000:x device:3:21800000:x socket:3:c1800000:x folder:3:41ed0010:x \
        slash/:0:10:x >a.zip
    unpacks 0 a.zip
    same "$(find out -type f -size 1c | wc -l)" 5
    for pair in fifo:6 folder:5 device:3 slash/:0; do
        craft mistyped_tar "${pair%:*}" "${pair#*:}" >a.tar
        unpacks 0 a.tar
        same "$(cat out/*)" $'hello\nhello'
    done
}

@test "a member that cannot be restored is reported, if it was asked for" {
    craft zip_of "link:3:a1ff0000:$(printf '%070000d' 0)" fine:3:81a40000:x >a.zip
    unpacks 1 a.zip
    says 'link: left out: it is marked as a symlink'
    expect 0 harc extract -O a.zip '*ine'
    prints_exactly x
}

@test "without a mode, the umask decides" {
    craft zip_of d/:0:10: d/file:0:20:x d/read-only:0:21:x unix:3:0:x stated:3:81b60000:x >a.zip
    craft cab >a.cab
    craft lha >a.lha
    craft foreign_method_7z 00 >a.7z
    for modes in '077 700 600 400' '002 775 664 444'; do
        read -r mask folder file read_only <<<"$modes"
        umask "$mask"
        unpacks 0 a.zip
        same "$(cd out && stat -c %a d d/file d/read-only unix stated | xargs)" \
            "$folder $file $read_only $file 666"
        for archive in a.cab a.lha a.7z; do
            harc extract -f -C out "$archive"
            has %a hello.txt "$file"
        done
    done
}

@test "a backslash from Windows is a separator in any charset, and one from Unix is not" {
    craft legacy_zip cp437 'top\Übung\a.txt' >a.zip
    unpacks 0 a.zip
    [[ -f out/top/$'\x9a'bung/a.txt ]]
    unpacks 0 a.zip --charset CP437
    [[ -f out/top/Übung/a.txt ]]
    craft zip_of 'empty\:0:0:' 'one\name:3:81a40000:x' >a.zip
    unpacks 0 a.zip
    [[ -d out/empty && -f 'out/one\name' ]]
}

@test "a zip's two spellings of a name may differ in their separators" {
    craft zip_of top/file:0:20:x >a.zip
    printf %s "\\" | dd of=a.zip bs=1 seek="$(offset_of a.zip /file)" conv=notrunc status=none
    unpacks 0 a.zip
    [[ -f out/top/file ]]
}

@test "times do not depend on the zone, and may lie before 1970 or after 2038" {
    needs 7z zip
    touch -d @-315619200 early
    touch -d @2500000000 late
    touch -d @1705320000.5 exact
    TZ=JST-9 zip -q info.zip early late exact
    TZ=JST-9 7z a seven.zip early late exact >/dev/null
    7z a a.7z early late exact >/dev/null
    for pair in info.zip:0 seven.zip:5 a.7z:5; do
        unpacks 0 "${pair%:*}"
        same "$(cd out && stat -c %.1Y early late exact | xargs)" \
            "-315619200.0 2500000000.0 1705320000.${pair#*:}"
    done
}

@test "a 7z's names and links keep their bytes" {
    needs 7z
    mkdir tree
    echo decomposed >tree/$'e\xcc\x81'
    echo composed >tree/$'\xc3\xa9'
    echo latin >tree/$'\xe9'
    echo astral >tree/😀
    ln -s $'e\xcc\x81' tree/to-decomposed
    ln -s $'\xe9' tree/to-latin
    7z a -snl a.7z tree >/dev/null
    unpacks 0 a.7z
    diff -r --no-dereference tree out/tree
}

@test "offsets and stored sizes that wrapped at 4 GiB are restored" {
    craft wrapped_zip store
    expect 0 harc list --json a.zip
    prints 4296015872
    expect 0 harc extract -O a.zip hello.txt
    prints_exactly hello
}

@test "a member whose size wrapped at 4 GiB comes out whole" {
    needs_large
    for method in deflate store; do
        craft wrapped_zip "$method"
        expect 0 harc convert -f a.zip a.harc
        for archive in a.zip a.harc; do
            same "$(harc extract -O "$archive" big | wc -c)" 4296015872
            expect 0 harc list --json "$archive"
            prints 4296015872
        done
    done
}

@test "a pax global header applies to each member that does not say otherwise" {
    craft pax global:uid=1234 global:mtime=1000000000.5 global:uname=somebody uid=77 >a.tar
    expect 0 harc list --json a.tar
    same "$(jq -c '[.uid, .user, .mtime]' <<<"$output" | xargs)" \
        '[77,somebody,1000000000] [1234,somebody,1000000000]'
}

@test "a tar's large ACL ids and long xattr names are kept" {
    acl=user::rw-,user:3000000000:r--,group::r--,group:2147483648:rw-,mask::rw-,other::r--
    name=user.$(printf '%0200d' 0)
    craft pax "SCHILY.acl.access=$acl" "SCHILY.xattr.$name=value" path=renamed >a.tar
    expect 0 harc convert a.tar b.tar
    says_nothing
    same "$(harc list b.tar | xargs)" 'renamed two'
    grep -qaF "SCHILY.xattr.$name=value" b.tar
    grep -qa "user:3000000000:r--,.*,group:2147483648:rw-" b.tar
}

@test "metadata that Linux has no place for is one note" {
    craft pax SCHILY.xattr.com.apple.provenance=x SCHILY.xattr.com.apple.quarantine=y >a.tar
    unpacks 0 a.tar
    says 'com.apple.provenance is left out'
    [[ $stderr != *$'\n'* ]]
    harc convert a.tar b.tar
    grep -qaF com.apple.quarantine=y b.tar

    craft pax SCHILY.acl.ace=owner@:rw-p--aARWcCos:-------:allow >a.tar
    unpacks 0 a.tar
    says 'NFSv4'
    has %a one 644
}
