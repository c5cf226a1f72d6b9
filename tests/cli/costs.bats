#!/usr/bin/env bats
# What a job may cost in memory and in stored bytes.

load helpers

# within RESOURCE MIB ARGUMENT...: runs harc with many threads under a limit that holds one.
within() {
    expect 0 prlimit "--$1=$(($2 << 20))" harc "$3" -j 16 "${@:4}"
}

# fill_page FILE PAGE: writes 4 KiB, adds a snapshot, and prints how many bytes that took.
fill_page() {
    local before
    before=$(stat -c %s "$1.harc")
    noise "$2" 4096 | dd of="$1" bs=4096 seek="$2" conv=notrunc status=none
    harc add "$1.harc" "$1"
    harc test --compare . "$1.harc"
    echo $(($(stat -c %s "$1.harc") - before))
}

@test "each command takes fewer threads where addresses or data are limited" {
    needs_plain_build
    seq 8000000 >file
    for resource in as data; do
        rm -rf ./*.harc out
        within $resource 160 add a.harc file
        within $resource 160 create b.harc file
        within $resource 160 test a.harc
        within $resource 160 extract -C out b.harc
        cmp file out/file
    done
}

@test "a reader takes fewer threads once it meets blocks that need much memory" {
    needs_plain_build
    seq 100000 | split -b 65536 - part-
    noise 1 65536 >first
    harc create --block-size 64K -c mix --codec-for first=store a.harc first part-*
    within data 400 test a.harc
    within as 500 extract -C out - <a.harc
    cmp part-ah out/part-ah
}

@test "a write into a hole moves no later piece of a sparse file" {
    truncate -s 16M image
    noise 1 84000000 >>image
    harc add -q image.harc image
    in_data=$(fill_page image 5000)
    in_hole=$(fill_page image 2000)
    ((in_hole <= in_data)) || fail "it took $in_hole bytes, and a write over data $in_data"
}

@test "a piece of a sparse file is matched with each piece that had its bytes before" {
    for window in $(seq 0 15); do
        noise "$window" 258048 | dd of=image bs=4M seek="$window" conv=notrunc status=none
    done
    harc add -q image.harc image
    for page in 500 501 502 503; do
        added=$(fill_page image $page)
        ((added < 20000)) || fail "page $page took $added bytes"
    done
}
