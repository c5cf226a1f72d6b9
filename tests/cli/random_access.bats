#!/usr/bin/env bats
# --random-access. What one damaged byte costs shows how much is coded and checked together.

load helpers

# lost_files ARCHIVE: how many files of tree one bad byte in its first half takes.
lost_files() {
    printf '\xa5\x5a' | dd of="$1" bs=1 seek=$(($(stat -c %s "$1") / 3)) conv=notrunc status=none
    expect 1 harc extract -C "$1.out" "$1"
    echo $(($(find tree -type f | wc -l) - $(find "$1.out" -type f | wc -l)))
}

@test "create, add and convert put small files in small blocks" {
    mkdir tree
    noise 1 300000 | base64 | split -b 4000 - tree/
    harc create --parity 0 plain.harc tree
    harc create --parity 0 --random-access created.harc tree
    harc add --parity 0 --random-access added.harc tree
    harc convert --parity 0 --random-access plain.harc converted.harc
    for name in created added converted; do
        harc test --compare . $name.harc
        same "$(lost_files $name.harc)" 12
    done
    (($(lost_files plain.harc) > 100))
}

@test "a large file is checked in small pieces" {
    noise 1 2000000 >large
    harc create --parity 0 --random-access a.harc large
    harc test --compare . a.harc
    printf '\xa5\x5a' | dd of=a.harc bs=1 seek=600000 conv=notrunc status=none
    expect 1 harc extract --keep-damaged -C out a.harc
    cmp -n $((512 << 10)) large out/large.damaged
    cmp -i $((768 << 10)) large out/large.damaged
}

@test "the bytes do not depend on the threads, and a pipe gives them back" {
    sample_tree tree
    noise 1 700000 >tree/large
    harc create -j 1 --random-access one.harc tree
    harc create -j 3 --random-access three.harc tree
    cmp one.harc three.harc
    harc create --random-access - tree | harc extract -C out -
    same_tree tree out/tree
}

@test "another format is refused" {
    touch x
    expect 2 harc create --random-access a.zip x
    says 'only a harc archive is laid out for random access'
    [[ ! -e a.zip ]]
}
