# What the tests of archives that are folders share.
# shellcheck shell=bash

unharc=$HARC_SOURCE/tests/reader/unharc.py

# numbers_of ARCHIVE [FLAG...]: its snapshots, on one line.
numbers_of() {
    harc snapshots --json "$@" | jq -r .snapshot | paste -sd ' '
}

bytes_in() {
    find "$1" -type f -printf '%s\n' | awk '{ sum += $1 } END { print sum + 0 }'
}

# segments_of DIR: their paths, the largest first.
segments_of() {
    find "$1" -name '*.segment' -printf '%s %p\n' | sort -rn | cut -d ' ' -f 2-
}

# new_bytes BEFORE AFTER: what a copy of the first folder lacks of the second, without the
# parity that even the smallest file has against a lost sector.
new_bytes() {
    local file sum=0
    for file in "$2"/*; do
        cmp -s "$file" "$1/${file##*/}" || ((sum += $(stat -c %s "$file") - 4608))
    done
    echo "$sum"
}

# restores ARCHIVE DIR [FLAG...]: the archive gives that tree, under the name `tree`.
restores() {
    rm -rf out
    expect 0 harc extract -C out "${@:3}" "$1" && same_tree "$2" out/tree
}

# quick_noise SEED SIZE: as noise, without the time that Python takes to start.
quick_noise() {
    head -c "$2" /dev/zero | openssl enc -aes-128-ctr -pbkdf2 -iter 1 -nosalt -k "$1"
}

# follows_specification DIR [FLAG...]
follows_specification() {
    [[ $(configured CFLAGS) == *-fsanitize=* ]] || expect 0 "$unharc" history "$@"
}
