#!/usr/bin/env bats
# Archives of other formats that were split into volumes.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load foreign

setup() {
    fresh_folder
    needs python3
    seq 300 >first
    noise 1 150000 >middle
    seq 400 >last
}

# misses VOLUME STATUS ARCHIVE: without that volume, listing and extracting name it.
misses() {
    mv "$1" aside
    rm -rf out
    expect "$2" harc list "$3"
    says "the volume $1 is missing"
    expect "$2" harc extract -C out "$3"
    says "the volume $1 is missing"
    [[ $stderr != *damaged* ]]
    mv aside "$1"
}

# is_later VOLUME FIRST
is_later() {
    expect 2 harc extract -C none "$1"
    says "$1 is a later volume of a set: give $2,"
}

@test "the numbered volumes of a 7z, a zip and a tar.gz are read as one" {
    needs 7z
    7z a -mx1 -v64k a.7z first middle last >/dev/null
    7z a -mx1 -v64k a.zip first middle last >/dev/null
    tar -czf - first middle last | split -b 64k -a 3 --numeric-suffixes=1 - a.tar.gz.
    for pair in a.7z:2 a.zip:1 a.tar.gz:1; do
        name=${pair%:*}
        gives_files "$name.001" first middle last
        misses "$name.002" "${pair#*:}" "$name.001"
        misses "$name.003" "${pair#*:}" "$name.001"
        is_later "$name.002" "$name.001"
    done
}

@test "a split harc archive is read as one, by all threads and with its snapshots" {
    noise 2 6000000 >large
    harc create plain.harc first middle last large
    harc add snapshots.harc first large
    harc add snapshots.harc middle last
    for name in plain.harc snapshots.harc; do
        split -b 1000000 -a 3 --numeric-suffixes=1 $name $name.
        gives_files $name.001 first middle last large
        expect 0 harc test -j 4 $name.001
        same "$(harc snapshots --json $name.001)" "$(harc snapshots --json $name)"
        is_later $name.002 $name.001
        for volume in 003 007; do
            mv $name.$volume aside
            run harc test $name.001
            [[ $status != 0 && $output == *"the volume $name.$volume is missing"* ]]
            mv aside $name.$volume
        done
    done
    flip plain.harc.001 999999
    flip plain.harc.002 0
    expect 1 harc repair plain.harc.001 healed.harc
    cmp healed.harc plain.harc
}

@test "commands that write leave the volumes of a harc archive alone" {
    harc add a.harc first
    harc add a.harc middle
    split -b 100000 -a 3 --numeric-suffixes=1 a.harc a.harc.
    expect 2 harc add a.harc.001 last
    says 'is a volume of a set'
    expect 2 harc prune --keep-last 1 a.harc.001
    expect 2 harc add a.harc.002 last
    cat a.harc.00? | cmp - a.harc

    harc create b.harc first middle
    split -b 100000 -a 3 --numeric-suffixes=1 b.harc b.harc.
    for command in {convert,repair}' -f b.harc.001 b.harc.002' 'merge -f b.harc.002 b.harc.001'; do
        # shellcheck disable=SC2086 # It is a list of words.
        expect 2 harc $command
        says 'b.harc.002 is both an input and the output'
    done
    cat b.harc.00? | cmp - b.harc
}

@test "whole archives with numbers, as rotation leaves them, are not joined" {
    tar -czf a.tar.gz.002 last
    harc create --format zip a.zip.001 first
    harc create --format zip a.zip.002 last
    harc create a.harc.001 first
    harc create a.harc.002 last
    for pair in a.tar.gz.002:last a.{zip,harc}.001:first a.{zip,harc}.002:last; do
        expect 0 harc list "${pair%:*}"
        prints_exactly "${pair#*:}"
    done
}

@test "a set of zip's own volumes is read from its .zip or its .z01" {
    needs zip
    zip -q -s 64k a.zip first middle last
    gives_files a.zip first middle last
    gives_files a.z01 first middle last
    misses a.z01 2 a.zip
    misses a.z02 2 a.zip
    misses a.zip 2 a.z01
    is_later a.z02 a.zip
    expect 2 harc list - <a.zip
    says 'is the last volume of a split zip'
}

@test "a rar's volumes are joined, whether a cut falls in a file or between two" {
    for style in 4 5; do
        craft rar_volumes "$style" 64000 first middle last
        gives_files a.part1.rar first middle last
        misses a.part2.rar 1 a.part1.rar
        cmp first out/first
        [[ ! -e out/middle ]]
        is_later a.part2.rar a.part1.rar

        rm a.part?.rar
        craft rar_volumes "$style" "$(wc -c <first)" first last
        gives_files a.part1.rar first last
        misses a.part2.rar 1 a.part1.rar
        expect 1 piped a.part1.rar harc list -
        says 'it is one of several volumes'
    done
    craft rar_volumes old 64000 first middle last
    gives_files a.rar first middle last
    misses a.r01 1 a.rar
    is_later a.r00 a.rar
}

@test "the volumes of tar -M are named as such" {
    for format in gnu posix; do
        tar --format "$format" -M -L 100 -c -f 1.tar -f 2.tar first middle last
        for volume in 1 2; do
            rm -rf out
            # The first cannot be told from a tar that was cut.
            expect "$volume" harc extract -C out "$volume.tar"
            says 'one of several' 'tar -M'
            [[ ! -e out/middle ]]
        done
        cmp last out/last
    done
}
