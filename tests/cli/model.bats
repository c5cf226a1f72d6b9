#!/usr/bin/env bats
# Random trees, faults, commands and flags, held to the rules of model/rules.py.
# HARC_TEST_SEEDS='FIRST COUNT' plays other scenarios, or more.

load helpers
load disk

setup() {
    fresh_folder
    needs python3
    use_shim
    # Root can read any file, unless it gives up these powers.
    powerless=(setpriv '--bounding-set=-dac_override,-dac_read_search')
    ((EUID != 0)) && powerless=() || "${powerless[@]}" harc --version || skip 'root stays root here'
}

# play SCRIPT COUNT COUNT-UNDER-A-SANITIZER: sets $seeds.
play() {
    seeds=(1 "$2")
    [[ $(configured CFLAGS) != *-fsanitize=* ]] || seeds=(1 "$3")
    read -ra seeds <<<"${HARC_TEST_SEEDS:-${seeds[*]}}"
    expect 0 "${powerless[@]}" python3 -B "$BATS_TEST_DIRNAME/model/$1" "${seeds[@]}"
}

@test "status 0 means whole, and no wrong byte gets a final name" {
    play model.py 20 8
    ((seeds[1] < 20)) ||
        prints 'fault '{unreadable,changing,clashing,interrupted,failing,full,damaged}: \
            {create,add,prune,diff,history,convert,repair,extract,test}' succeeded:'
}

@test "after years of nights, what its owner kept can be restored unless the status said otherwise" {
    play nights.py 3 1
    prints {quiet_night,wrong_clock,two_writers}' ended with 0' 'unreadable ended with 1' \
        {vanished_disk,failed_dump}' ended with 2' 'rot ended with'
}

@test "in a folder, no kill or full disk loses a snapshot, and a prune leaves little waste" {
    play folder_nights.py 3 1
    ((seeds[1] < 3)) || prints {add,prune}' ended with '{0,2,-9}
}
