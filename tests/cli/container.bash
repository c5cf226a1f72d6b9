# Making, damaging and reading containers.
# shellcheck shell=bash

# craft PYTHON: runs it with all of craft_harc.py at hand.
craft() {
    PYTHONPATH=$HARC_SOURCE/tests/cli python3 -B -c "from craft_harc import *"$'\n'"$1"
}

# create_shards N ARGUMENT...: writes 0.harc, 1.harc...
create_shards() {
    local shard
    for ((shard = 0; shard < $1; shard++)); do
        harc create -f --shard "$shard/$1" "$shard.harc" "${@:2}" || return
    done
}

# info_of ARCHIVE KEY
info_of() {
    harc info --json "$1" | jq ".$2"
}

# frame_at ARCHIVE TYPE NUMBER [SNAPSHOT]: the offset of the first such frame.
frame_at() {
    craft "print(next(f[2] for f in frames('$1') if f[:2] == ($2, $3) and f[4] == ${4:-1}))"
}

# zero FILE OFFSET LENGTH
zero() {
    dd if=/dev/zero of="$1" bs="$3" count=1 seek="$2" oflag=seek_bytes conv=notrunc status=none
}

# drop FILE OFFSET LENGTH
drop() {
    { head -c "$2" "$1" && tail -c +$(($2 + $3 + 1)) "$1"; } >"$1.new" && mv "$1.new" "$1"
}

# insert FILE OFFSET LENGTH
insert() {
    { head -c "$2" "$1" && printf "%$3s" '' && tail -c +$(($2 + 1)) "$1"; } >"$1.new" &&
        mv "$1.new" "$1"
}

# harc_from file|pipe COMMAND ARCHIVE ARGUMENT...
harc_from() {
    if [[ $1 == file ]]; then
        harc "${@:2}"
    else
        harc "$2" - "${@:4}" < <(cat "$3")
    fi
}

# both_say STATUS TEXT: testing a.harc ends so, from a file and from a pipe.
both_say() {
    local way
    for way in file pipe; do
        expect "$1" harc_from $way test a.harc && says "$2" || return
    done
}
