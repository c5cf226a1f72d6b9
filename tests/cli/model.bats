#!/usr/bin/env bats
# Random trees, faults, commands and flags, held to the rules of model/rules.py.
# HARC_TEST_SEEDS='FIRST COUNT' plays other scenarios, or more.

load helpers
load disk

@test "status 0 means whole, and no wrong byte gets a final name" {
    needs python3
    use_shim
    # Root can read any file, unless it gives up these powers.
    powerless=(setpriv '--bounding-set=-dac_override,-dac_read_search')
    ((EUID != 0)) && powerless=() || "${powerless[@]}" harc --version || skip 'root stays root here'
    seeds=(1 20)
    [[ $(configured CFLAGS) != *-fsanitize=* ]] || seeds=(1 8)
    read -ra seeds <<<"${HARC_TEST_SEEDS:-${seeds[*]}}"
    expect 0 "${powerless[@]}" python3 -B "$BATS_TEST_DIRNAME/model/model.py" "${seeds[@]}"
    ((seeds[1] < 20)) ||
        prints 'fault '{unreadable,changing,clashing,interrupted,failing,full,damaged}: \
            {create,add,prune,diff,convert,repair,extract,test}' succeeded:'
}
