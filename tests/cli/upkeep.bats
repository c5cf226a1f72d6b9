#!/usr/bin/env bats
# What keeps an archive of snapshots alive: scrubbing, cuts, other writers, clocks and renames.
# shellcheck disable=SC2154 # expect sets stderr.

load helpers
load container
load disk
load keys

setup() {
    fresh_folder
    needs jq
    mkdir tree
}

numbers() {
    harc snapshots --json "${1:-a.harc}" | jq .snapshot | paste -sd ' '
}

size() {
    stat -c %s "${1:-a.harc}"
}

# Its clock is ahead, so that it trusts the times of files that were only just written.
add_later() {
    disturbed FAULT_CLOCK=$((EPOCHSECONDS + 1000)) harc add "$@"
}

# add_at TIME
add_at() {
    echo "$1" >tree/when
    disturbed FAULT_CLOCK="$(date -d "$1" +%s)" harc add -q a.harc tree
}

@test "a plain add finds a block that has rotted, and stores its files anew" {
    noise 1 3000000 >tree/large
    noise 2 1000 >other
    add_later a.harc tree
    add_later a.harc other
    zero a.harc 500000 200000
    cp a.harc rotten
    expect 0 add_later --scrub 0 a.harc tree
    expect 1 add_later a.harc other
    says 'tree/large is damaged in the archive' 'harc add --reread'
    expect 1 add_later a.harc tree
    harc extract -O a.harc tree/large | cmp - tree/large
    expect 0 add_later a.harc tree
    expect 2 harc add --scrub 101 a.harc tree
    says 'from 0 to 100'
}

@test "each add checks another share of a large archive" {
    noise 1 70000000 >tree/large
    add_later a.harc tree
    zero a.harc 1000000 10
    zero a.harc 69000000 10
    echo other >other
    # It has two shares, and these adds store nothing anew.
    for offset in 24 '6[0-9]{7}' 24; do
        expect 1 add_later a.harc other
        [[ $(grep 'damaged at' <<<"$stderr") =~ ^[^$'\n']*offset\ $offset:[^$'\n']*$ ]]
    done
    expect 1 add_later --scrub 100 a.harc tree
    expect 0 add_later --scrub 100 a.harc tree
    expect 0 harc test --snapshot last a.harc tree/large
}

@test "test gives a line for each damaged file, with its snapshots as ranges" {
    noise 1 200000 >tree/noise
    echo stays >tree/note
    for _ in {1..4}; do add_later -c store --parity 0 a.harc tree; done
    mv tree/noise .
    add_later --accept-loss a.harc tree
    mv noise tree
    add_later a.harc tree
    zero a.harc 100000 10
    for command in 'test a.harc' 'repair a.harc sound.harc'; do
        # shellcheck disable=SC2086 # $command is a list of words.
        expect 1 harc $command
        says 'tree/noise: in snapshots 1-4, 6: lost'
        same "$(grep -c 'tree/noise\|a block fails' <<<"$stderr")" 2
    done
    expect 1 harc test a.harc
    says 'harc add --reread'
}

@test "add writes into no sector of a finished snapshot" {
    needs_encryption
    make_keys alice
    for flags in '' '--parity 0' '--parity 20' '--recipients-file alice.pub --identity alice.key'; do
        rm -f a.harc
        for length in 1 5000 300000 5000000; do
            noise $length $length >tree/$length
            # shellcheck disable=SC2086 # $flags is a list of words.
            harc add -q $flags a.harc tree
            same $(($(size) % 4096)) 0
        done
        rm tree/*
    done
    harc prune --identity alice.key --keep-last 2 a.harc
    same $(($(size) % 4096)) 0
    # An archive that ends within a sector gets a gap, which is no reason to prune it.
    echo one >tree/one
    harc create -f --dedup b.harc tree
    first=$(size b.harc)
    harc add b.harc tree
    cmp -n $((4096 - first)) -i "$first:0" b.harc /dev/zero
    expect 0 harc test b.harc
    cp b.harc before
    harc prune --keep-last 2 b.harc
    cmp b.harc before
}

@test "the signature of an archive from create changes in place only if parity can heal its sector" {
    echo one >tree/one
    harc create small.harc tree
    noise 1 2000000 >tree/noise
    harc create large.harc tree
    chmod 640 small.harc
    ln small.harc small-before
    ln large.harc large-before
    expect 2 lacking room harc add small.harc tree
    harc add small.harc tree
    harc add large.harc tree
    [[ ! small.harc -ef small-before && large.harc -ef large-before ]]
    same "$(numbers small.harc), $(numbers small-before), $(stat -c %a small.harc)" '1 2, 1, 640'
    zero large.harc 0 4096
    expect 1 harc extract --snapshot 1 -C out large.harc
    same_tree tree out/tree
}

@test "a snapshot whose data is there can be saved whatever its end lacks, and is not pruned" {
    noise 1 100000 >tree/first
    harc add a.harc tree
    noise 2 100000 >tree/second
    harc add a.harc tree
    mv a.harc whole.harc
    summary=$(frame_at whole.harc 9 1 2)
    for end in $(($(size whole.harc) - 1)) $(($(size whole.harc) - 88)) $(($(size whole.harc) - 1000)); do
        head -c $end whole.harc >a.harc
        expect 1 harc extract -f -C out a.harc
        same_tree tree out/tree
        expect 1 harc repair -f a.harc sound.harc
        same "$(numbers sound.harc)" '1 2'
        rm sound.harc
        expect 0 harc add a.harc tree/first
        expect 0 harc test a.harc
        expect 0 python3 -B "$HARC_SOURCE/tests/reader/unharc.py" history a.harc
        expect 0 harc prune --keep-last 2 a.harc
        same "$(numbers)" '2 3'
        harc extract -O --snapshot 2 a.harc tree/second | cmp - tree/second
    done
    for end in $((summary + 60)) "$summary" $(($(frame_at whole.harc 4 0 2) + 10)); do
        head -c "$end" whole.harc >a.harc
        expect 2 harc prune --keep-last 1 a.harc
        says 'repair the archive first'
        expect 1 harc repair a.harc sound.harc
        expect 0 harc test --compare . sound.harc
        rm sound.harc
    done
}

@test "no command replaces an archive of several snapshots with less" {
    needs_encryption
    echo one >tree/one
    echo words >pass
    harc create other.harc tree
    harc add a.harc tree
    harc create -f a.harc tree
    harc add a.harc tree
    harc add --passphrase-file pass sealed.harc tree
    harc add --passphrase-file pass sealed.harc tree
    head -c -1 a.harc >cut.harc
    for name in a.harc sealed.harc cut.harc; do
        cp $name before
        for command in "create -f $name tree" "create -f --format tar $name tree" \
            "convert -f other.harc $name" "repair -f other.harc $name" "merge -f $name other.harc"; do
            # shellcheck disable=SC2086 # $command is a list of words.
            expect 2 harc $command
            says "$name: holds several snapshots"
        done
        cmp $name before
    done
    # A repair may replace its own earlier result, but no later snapshot.
    expect 0 harc repair -f a.harc before
    harc add before tree
    expect 2 harc repair -f a.harc before
}

@test "a writer whom the lock did not stop loses nothing of another's" {
    noise 1 200000 >tree/noise
    echo one >one
    echo two >two
    harc add -q a.harc one
    harc add a.harc tree
    cp a.harc before
    other="LD_PRELOAD=$(use_shim && echo "$SHIM") FAULT_LACKS=locks ASAN_OPTIONS=verify_asan_link_order=0"
    other+=" '$HARC_BUILD/harc' add -q a.harc two"
    noise 2 200000 >tree/noise
    for moment in 'write 1' 'write 2' 'write 5' 'fsync 1' 'fsync 2'; do
        cp before a.harc
        # shellcheck disable=SC2086 # $moment is two words.
        expect 2 before $moment "$other" harc add a.harc tree
        says 'another writer'
        same "$(harc extract -O a.harc two)" two
        run harc add a.harc tree
        expect 0 harc test --compare . a.harc two tree
    done
    cp before a.harc
    expect 2 before fsync 1 "$other" harc prune --keep-last 1 a.harc
    says 'another writer'
    same "$(numbers)" '1 2 3'
}

@test "a second add waits for the first, also while that makes the archive" {
    echo one >tree/one
    harc add -q --stdin-name dump a.harc \
        --stdin-command 'touch started; until grep -q waiting said; do sleep 0.05; done; echo rows' 3>&- &
    first=$!
    eventually test -e started
    harc add -q b.harc tree
    harc add a.harc tree 2>said
    ends_with 0 $first
    same "$(numbers) $(harc list a.harc | sort | paste -sd ' ')" '1 2 dump tree tree/one'
}

@test "a writer asks the folder's server for the name before it trusts its lock" {
    needs strace
    needs_plain_build
    echo one >tree/one
    mkdir share
    harc add share/a.harc tree
    harc add share/a.harc tree
    order() {
        strace -y -o trace "$@" || return
        sed -nE -e 's/^fcntl.*F_OFD_SETLK.*/lock/p' -e 's/^statx\([0-9]+<[^>]*share>.*FORCE_SYNC.*/ask/p' \
            -e 's/^(newfstatat|stat|statx)\(.*"share\/a.harc", .*/name/p' -e 's/^renameat.*/rename/p' \
            -e 's/^fsync\([0-9]+<[^>]*share>.*/sync-folder/p' trace | paste -sd ' '
    }
    [[ $(order harc add -j 1 share/a.harc tree) == *'lock ask name '*'ask name'* ]]
    [[ $(order harc prune -j 1 --keep-last 1 share/a.harc) == *'lock ask name '*'ask name lock rename sync-folder'* ]]
}

@test "a rename that fails costs no archive" {
    for n in 1 2 3; do
        echo $n >tree/when
        harc add a.harc tree
    done
    expect 0 lacking renames harc prune --keep-last 2 a.harc
    same "$(numbers)" '2 3'
    expect 2 disturbed FAULT_CALLS=rename FAULT_AT=1 FAULT_LASTS=1 FAULT_ERRNO=5 FAULT_RUN='rm a.harc' \
        harc prune --keep-last 1 a.harc
    says 'It is kept in that folder as .harc-'
    same "$(numbers "${stderr##* }")" 3
}

@test "prune says first how much room it needs" {
    noise 1 3000000 >tree/noise
    harc add a.harc tree
    harc add a.harc tree
    expect 2 disturbed FAULT_LACKS=room FAULT_CALLS=write FAULT_AT=2 FAULT_LOG=wrote harc prune --keep-last 1 a.harc
    says 'needs about 3.0 MB of free space'
    same "$(numbers)" '1 2'
}

@test "a purge that leaves the bytes says so" {
    echo hunter2 >tree/password
    echo fine >tree/notes
    echo passing >tree/old
    harc add a.harc tree
    rm tree/old
    harc add a.harc tree
    cp a.harc first.harc
    expect 1 harc prune -q --exclude pasword --exclude notes a.harc
    says 'pasword: matches nothing'
    expect 0 harc prune --keep-last 1 --exclude old a.harc
    ln a.harc other.harc
    expect 1 harc prune -q --exclude password a.harc
    says 'a.harc: has other names'
    for copy in ln cp; do
        cp first.harc a.harc
        $copy tree/password tree/same
        harc add a.harc tree
        expect 1 harc prune --exclude password a.harc
        says 'tree/same: stays in the archive'
        rm tree/same
    done
}

@test "a wrong clock is told of, answers for no date, and costs no snapshot" {
    add_at 2024-03-01
    add_at 2024-03-02
    add_at 2024-03-03
    expect 0 add_at 1970-01-02
    says 'the clock is wrong, or was' 'snapshot 3'
    for time in 2024-03-05 '2024-03-02 12:00' 2024-03-07 2099-01-01 2099-01-02; do
        add_at "$time"
    done
    kept() {
        harc prune --dry-run "$@" a.harc | awk '$1 == "keep" { print $2 }' | paste -sd ' '
    }
    same "$(kept --keep-daily 3)" '3 4 5 6 7 8 9'
    add_at 2024-03-10
    for date in 2024-03-0{1,2,3,5,7} 2024-03-10; do
        same "$(harc extract -O --snapshot "$date" a.harc tree/when)" "$date"
    done
    expect 2 harc list --snapshot 2024-02-01 a.harc
    same "$(harc snapshots a.harc | awk '/wrong clock/ { print $1 }' | paste -sd ' ')" '4 6 8 9'
    same "$(kept --keep-daily 3)" '4 5 6 7 8 9 10'
}
