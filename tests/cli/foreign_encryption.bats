#!/usr/bin/env bats
# Writing a zip with a passphrase.

load helpers
load foreign
load keys

setup() {
    fresh_folder
    needs_encryption
    echo 'open sesame' >pass
}

# Members of one piece and of several, stored and deflated, each with a second name.
secret_tree() {
    linked_tree
    noise 1 2200000 >tree/noise
    seq 400000 >tree/long
    echo 'a secret' >tree/short
    for name in noise long short nothing; do
        ln "tree/$name" "tree/$name-again"
    done
    (cd tree/sub && seq 40 | xargs touch)
    set_times tree
}

@test "7-Zip and harc open an encrypted zip, written to a file or a pipe" {
    needs 7z python3
    secret_tree
    expect 0 harc create --passphrase-file pass a.zip tree
    says 'a zip does not hide names'
    harc create -q --passphrase-file pass --codec-for noise=store --format zip - tree | cat >b.zip
    for archive in a.zip b.zip; do
        expect 1 grep -q 'a secret' $archive
        rm -rf out
        7z x -p'open sesame' -oout/7z $archive >/dev/null
        harc extract --passphrase-file pass -C out/harc $archive
        for reader in 7z harc; do
            diff -r --no-dereference tree out/$reader/tree
        done
        piped $archive harc extract -O --passphrase-file pass - tree/long | cmp - tree/long
    done
    expect 0 7z l -slt a.zip
    same "$(grep -c '^Method = AES-256' <<<"$output")" "$(find tree ! -type d | wc -l)"
}

@test "each member has its own salt and no CRC, and a change or a wrong passphrase is noticed" {
    needs python3
    echo 'a secret' | tee one >two
    harc create -q --passphrase-file pass a.zip one two
    python3 -c 'import struct, zipfile
data = open("a.zip", "rb").read()
salts = set()
for member in zipfile.ZipFile("a.zip").infolist():
    assert member.CRC == 0
    start = member.header_offset + 30 + sum(struct.unpack_from("<HH", data, member.header_offset + 26))
    salts.add(data[start:start + 16])
assert len(salts) == 2'
    echo wrong >other
    run harc extract --passphrase-file other -C out a.zip
    [[ $status != 0 && $output == *'passphrase is wrong'* && ! -e out/one ]]
    flip a.zip $(($(offset_of a.zip two) - 45))
    expect 1 harc extract --passphrase-file pass -C out a.zip
    same "$(ls out)" two
}

@test "an encrypted harc archive becomes an encrypted zip" {
    echo 'a secret' >file
    harc create --passphrase-file pass a.harc file
    expect 0 harc convert --passphrase-file pass --encrypt a.harc a.zip
    expect 1 grep -q 'a secret' a.zip
    same "$(harc extract -O --passphrase-file pass a.zip)" 'a secret'
}

@test "a key, or a passphrase that 7-Zip would not take, is refused for a zip" {
    touch file
    make_keys alice
    expect 2 harc create --recipients-file alice.pub a.zip file
    says 'a zip takes a passphrase'
    printf '%0100d\n' 0 >long
    expect 2 harc create --passphrase-file long a.zip file
    says '99 bytes at most'
    expect 2 harc create --passphrase-file pass a.7z file
    says 'not a 7z'
    same "$(echo *)" 'alice.key alice.pub file long pass'
}
