#!/usr/bin/env bats
# Archives from libarchive's test suite, in $HARC_TEST_DATA/foreign, give what bsdtar gives.

load helpers

setup() {
    fresh_folder
    needs_test_data
    samples=$HARC_TEST_DATA/foreign
}

# both_ways STATUS SAMPLE [FLAG...]: extracts it to `direct`, and by way of .harc to `converted`.
both_ways() {
    rm -rf direct converted a.harc
    local decrypt=()
    [[ ${3-} != --passphrase-file ]] || decrypt=(--decrypt)
    LC_ALL=C expect "$1" harc convert "${decrypt[@]}" "${@:3}" "$samples/$2" a.harc
    expect 0 harc extract -C converted a.harc
    LC_ALL=C expect "$1" harc extract "${@:3}" -C direct "$samples/$2"
}

# A folder that an archive only implies has the time of its making.
same_files() {
    find "$1" "$2" -type d -exec touch -d 2020-01-01 {} +
    same_tree "$1" "$2"
}

# as_bsdtar SAMPLE [FLAG...]
as_bsdtar() {
    rm -rf wanted
    mkdir wanted
    bsdtar -xpf "$samples/$1" -C wanted "${@:2}"
    # bsdtar makes these modes up for a zip that has none, where harc follows the umask.
    [[ $1 != *.zip ]] || find wanted direct converted \( -perm 664 -o -perm 775 \) -exec chmod g-w {} +
    same_files wanted direct
    same_files wanted converted
}

@test "sound samples" {
    needs bsdtar
    for path in "$samples"/*; do
        case ${path##*/} in
        README.md | *_cp866.zip | *_cp932.zip | *_hardlink_1.tar | *_aes256.zip | *_encryption.7z) ;;
        *)
            both_ways 0 "${path##*/}"
            as_bsdtar "${path##*/}"
            ;;
        esac
    done
}

@test "legacy names" {
    both_ways 0 zip_filename_cp932.zip --charset CP932
    same_files direct converted
    same "$(cd direct && echo */*)" '表だよ/一覧表.txt 表だよ/漢字.txt'
    both_ways 0 zip_filename_cp866.zip --charset CP866
    same_files direct converted
    same "$(cd direct && echo *)" 'ПРИВЕТ привет'
    for charset in cp932 cp866; do
        both_ways 0 "zip_filename_$charset.zip"
        says --charset
        same_files direct converted
        same "$(find direct -type f | wc -l)" 2
    done
}

@test "a tar without its end marker" {
    needs bsdtar
    both_ways 1 compat_tar_hardlink_1.tar
    says 'lacks its end marker'
    as_bsdtar compat_tar_hardlink_1.tar
}

@test "encryption" {
    needs bsdtar
    echo password >passphrase
    both_ways 0 zip_winzip_aes256.zip --passphrase-file passphrase
    as_bsdtar zip_winzip_aes256.zip --passphrase password
    expect 2 setsid -w harc test "$samples/zip_winzip_aes256.zip" </dev/null
    says 'is encrypted'
    expect 2 harc test "$samples/7zip_encryption.7z"
    says 'encrypted 7z cannot be read'
}
