# What the tests of other formats share.
# shellcheck shell=bash

# A tree that every format can hold: no links, no fractions of seconds.
plain_tree() {
    mkdir -p tree/sub/empty
    seq 20000 >tree/numbers
    echo 'echo hello' >tree/sub/run
    echo 'é and 表' >tree/sub/é表
    : >tree/nothing
    chmod 755 tree/sub/run
    chmod 600 tree/numbers
    set_times tree
}

# The same with a symlink, and with three names for one file.
linked_tree() {
    plain_tree
    ln -s sub/run tree/symlink
    ln tree/numbers tree/second
    ln tree/numbers tree/sub/third
    set_times tree
}

set_times() {
    find "$1" -exec touch -h -d '2020-02-02 20:20:20' {} +
}

# piped FILE COMMAND...: runs it with the file on a pipe, which cannot seek.
piped() {
    # shellcheck disable=SC2002
    cat "$1" | "${@:2}"
}

# flip FILE OFFSET: changes a byte. A negative offset counts from the end.
flip() {
    python3 -c 'import sys
data = bytearray(open(sys.argv[1], "rb").read())
data[int(sys.argv[2])] ^= 0x55
open(sys.argv[1], "wb").write(data)' "$@"
}

# offset_of FILE TEXT: where the text first is.
offset_of() {
    LC_ALL=C grep -aboF -m 1 -- "$2" "$1" | head -n 1 | cut -d : -f 1
}

# craft KIND [ARGUMENT...]: prints an archive that no common program makes.
craft() {
    python3 "$HARC_SOURCE/tests/cli/craft_foreign.py" "$@"
}

# unpacks STATUS ARCHIVE [FLAG...]: extracts it to `out`. By way of convert, the files are the same.
unpacks() {
    rm -rf out converted converted.harc
    expect "$1" harc convert "${@:3}" "$2" converted.harc
    expect 0 harc extract -C converted converted.harc
    expect "$1" harc extract "${@:3}" -C out "$2"
    diff -r --no-dereference out converted >&2
    same "$(cd converted && find . -type f -printf '%p %m %T@\n' | sort)" \
        "$(cd out && find . -type f -printf '%p %m %T@\n' | sort)"
}

# gives_files ARCHIVE NAME...: it unpacks without a word, and holds these files of the current folder.
gives_files() {
    local name
    unpacks 0 "$1"
    says_nothing
    for name in "${@:2}"; do
        cmp "$name" "out/$name"
    done
}
