#!/usr/bin/env bats
# Backups as a user makes them: add, snapshots, diff, prune and --snapshot.
# shellcheck disable=SC2154 # expect sets stderr.

load helpers
load container
load disk
load keys

setup() {
    fresh_folder
    needs jq
    sample_tree tree
}

# backup [OPTION]...: adds a snapshot, and keeps a copy of the tree as copy-NUMBER.
backup() {
    local said=
    [[ -e a.harc ]] || said='harc: a.harc: did not exist, so this is a new archive'
    expect 0 harc add "$@" a.harc tree
    same "$stderr" "$said"
    cp -a tree "copy-$(harc snapshots --json a.harc | jq -s '.[-1].snapshot')"
}

# backup_at TIME: the same, with the clock set.
backup_at() {
    echo "$1" >tree/when
    disturbed FAULT_CLOCK="$(date -d "$1" +%s)" harc add a.harc tree
}

# restores WORD NUMBER: --snapshot WORD gives the tree as it was for that snapshot.
restores() {
    rm -rf out
    expect 0 harc extract --snapshot "$1" -C out a.harc
    same_tree "copy-$2" out/tree
}

numbers() {
    harc snapshots --json a.harc | jq .snapshot | paste -sd ' '
}

size() {
    stat -c %s "${1:-a.harc}"
}

three_backups() {
    backup
    echo more >>tree/sub/numbers.log
    rm tree/nothing
    backup
    chmod 600 tree/sub/deep/x.c
    echo new >tree/sub/new
    backup
}

@test "each snapshot is a whole tree, by number from either end, from a file or a pipe" {
    three_backups
    restores 1 1
    restores 2 2
    restores -3 1
    restores last 3
    harc extract -C latest a.harc
    same_tree tree latest/tree
    harc extract --snapshot -2 -C piped - < <(cat a.harc)
    same_tree copy-2 piped/tree
    expect 0 harc list --snapshot 1 a.harc tree/nothing
    expect 2 harc list a.harc tree/nothing
    expect 0 harc test --compare . a.harc
    expect 1 harc test --compare . --snapshot 2 a.harc
    for word in 4 -4; do
        expect 2 harc extract --snapshot $word -C none a.harc
        says a.harc "snapshot $word"
    done
    for word in 0 01/02/2026 2026-02-30 ''; do
        expect 2 harc list --snapshot "$word" a.harc
        says "'$word' names no snapshot"
    done
}

@test "snapshots and info count what is there" {
    before=$(date +%s)
    three_backups
    expect 0 harc snapshots --json a.harc
    same "$(jq -c keys_unsorted <<<"${lines[0]}")" \
        '["snapshot","time","entries","content_bytes","added_bytes","unread","tags"]'
    same "$(jq -r '"\(.snapshot) \(.entries) \(.content_bytes)"' <<<"$output")" \
        $'1 10 108907\n2 9 108912\n3 10 108916'
    same "$(jq -s 'map(.added_bytes) | add' <<<"$output")" "$(size)"
    jq -es "all(.time >= $before - 1 and .time <= now)" <<<"$output"
    expect 0 harc snapshots a.harc
    [[ ${lines[0]} =~ ^Snapshot\ +Time\ +Entries\ +Content\ +Added$ ]]
    [[ ${lines[2]} =~ ^\ +2\ +[0-9-]{10}\ [0-9:]{8}\ +9\ +109\ kB\ +[0-9.]+\ k?B$ ]]
    same "$(harc info --json --snapshot 2 a.harc | jq -c '[.snapshots, .entries]')" '[3,9]'
    expect 0 harc info a.harc
    prints 'Snapshots: 3, of which this is number 3'
}

@test "any archive is one snapshot, and one from create can be added to" {
    for name in a.harc a.tar.gz; do
        harc create $name tree
        same "$(harc snapshots --json $name | jq -c '[.snapshot, .time, .entries]')" '[1,null,10]'
        same "$(harc info --json $name | jq .snapshots)" 1
        expect 0 harc list --snapshot 1 $name
        expect 2 harc list --snapshot 2 $name
    done
    cp -a tree copy-1
    echo new >tree/new
    backup
    restores 1 1
    restores 2 2
    (($(size) < $(harc create - tree | wc -c) + 3000 + 4096))
}

@test "a path that is not named stays, and one that is missing adds nothing" {
    mkdir other
    echo one >other/file
    harc add a.harc tree other
    echo two >other/file
    rm -r tree/sub/deep
    harc add a.harc tree/sub
    same "$(harc extract -O a.harc other/file)" one
    expect 0 harc list a.harc tree/sub
    prints_exactly tree/sub tree/sub/numbers.log tree/sub/same.txt
    cp a.harc before
    expect 2 harc add a.harc tree unmounted
    says unmounted 'No such file'
    expect 2 harc add a.harc -T - <<<$'tree\nunmounted'
    expect 2 harc add a.harc -T /dev/null
    says 'names no file'
    cmp a.harc before
    expect 2 harc add new.harc unmounted
    [[ ! -e new.harc ]]
}

@test "add touches nothing that is not a harc archive in a file" {
    harc create a.tar tree
    cp a.tar before
    expect 2 harc add a.tar tree
    says a.tar
    cmp a.tar before
    expect 2 harc add tree/a.txt tree/sub
    says 'harc add NAME.harc tree/a.txt tree/sub'
    same "$(<tree/a.txt)" hello
    expect 2 harc add a.harc
    says 'add is missing the files'
    for command in 'add - tree' 'prune --keep-last 1 -'; do
        # shellcheck disable=SC2086 # $command is a list of words.
        expect 2 harc $command </dev/null
        says 'needs a file'
    done
}

@test "a snapshot costs only what is new, also under another name" {
    noise 1 3000000 >tree/noise
    backup
    first=$(size)
    backup
    { echo inserted && cat tree/noise; } >tree/moved
    printf edit | dd of=tree/noise bs=1 seek=1500000 conv=notrunc status=none
    backup
    (($(size) < first + 100000))
    restores 1 1
    restores 3 3
    harc create --dedup dedup.harc tree
    (($(size dedup.harc) < first + 100000))
    harc extract -C piped - < <(cat dedup.harc)
    same_tree tree piped/tree
}

@test "a change that keeps the size and the time is seen" {
    backup
    printf J | dd of=tree/a.txt conv=notrunc status=none
    touch -r copy-1/a.txt tree/a.txt
    backup
    same "$(harc extract -O a.harc tree/a.txt)" Jello
}

@test "diff names each change, between any two snapshots" {
    three_backups
    expect 0 harc diff a.harc
    prints_exactly 'metadata  tree/sub' 'metadata  tree/sub/deep/x.c' 'added     tree/sub/new'
    expect 0 harc diff --json a.harc 1 2
    prints_exactly '{"path":"tree","change":"metadata"}' '{"path":"tree/nothing","change":"removed"}' \
        '{"path":"tree/sub/numbers.log","change":"content"}'
    same "$(harc diff --json a.harc -3 -2)" "$output"
    same "$(harc diff a.harc 1)" "$(harc diff a.harc 1 3)"
    expect 0 harc diff a.harc 2 1
    prints 'added     tree/nothing'
    harc create plain.harc tree
    expect 0 harc diff - 1 1 < <(cat plain.harc)
    expect 0 harc diff a.harc 2 2
    prints_exactly
    expect 2 harc diff a.harc 1 9
    says 'snapshot 9'
}

@test "a date means the last snapshot on or before it, in local time" {
    for time in '2024-03-01 10:00' '2024-03-01 23:30' '2024-03-05 08:00:30'; do
        backup_at "$time"
    done
    taken() {
        harc extract -O --snapshot "$1" a.harc tree/when
    }
    same "$(taken 2024-03-01)" '2024-03-01 23:30'
    same "$(taken 2024-03-04)" '2024-03-01 23:30'
    same "$(TZ=CET-1 taken 2024-03-01)" '2024-03-01 10:00'
    same "$(taken '2024-03-05 08:00')" '2024-03-05 08:00:30'
    same "$(taken 2024-03-05T08:00:29Z)" '2024-03-01 23:30'
    expect 2 taken 2024-02-29
    says 'no snapshot is known to be from 2024-02-29 or before'
    expect 2 harc list --snapshot 2024-03-01 - < <(cat a.harc)
    says 'a pipe cannot be searched for a date'
    expect 0 harc diff a.harc 2024-03-04
    prints 'content   tree/when'
}

@test "the keep rules go by days, weeks and months that have a snapshot" {
    # 4 March 2024 was a Monday.
    for day in 01-10 01-20 02-27 03-03 03-04 '03-06 09:00' '03-06 23:30' 03-07; do
        backup_at "2024-$day"
    done
    cp a.harc before
    kept() {
        harc prune --dry-run "$@" a.harc | awk '$1 == "keep" { print $2 }' | paste -sd ' '
    }
    same "$(kept --keep-last 2)" '7 8'
    same "$(kept --keep-daily 3)" '5 7 8'
    same "$(TZ=CET-1 kept --keep-daily 3)" '5 6 8'
    same "$(kept --keep-weekly 3)" '2 4 8'
    same "$(kept --keep-monthly 9)" '2 3 8'
    cmp a.harc before
    expect 0 harc prune --keep-last 1 --keep-daily 2 --keep-monthly 2 a.harc
    prints_exactly
    says_nothing
    same "$(numbers)" '3 7 8'
    same "$(harc extract -O --snapshot 2024-03-05 a.harc tree/when)" 2024-02-27
}

@test "prune frees the space, and keeps the numbers and the file's mode" {
    noise 1 1000000 >tree/large
    backup
    rm tree/large
    backup
    echo new >tree/new
    backup
    chmod 640 a.harc
    cp a.harc before
    expect 0 harc prune a.harc
    says 'nothing was pruned'
    expect 2 harc prune --keep-last 0 a.harc
    says 'the last is never dropped'
    cmp a.harc before
    expect 0 harc prune -v --keep-last 2 a.harc
    [[ ${lines[1]} == 'drop         1 '* && ${lines[2]} == 'keep         2 '* ]]
    (($(size) < 100000))
    same "$(stat -c %a a.harc)" 640
    backup
    same "$(numbers)" '2 3 4'
    restores 2 2
    restores -2 3
    expect 2 harc list --snapshot 1 a.harc
    expect 0 harc test a.harc
}

@test "prune --exclude leaves no byte of a file" {
    echo 'the first secret' >tree/sub/key
    backup -c store
    echo 'the second secret' >tree/sub/key
    backup -c store
    grep -q 'first secret' a.harc
    expect 0 harc prune --dry-run --exclude key a.harc
    prints 'purge tree/sub/key'
    expect 1 harc prune --exclude kye a.harc
    says 'matches nothing'
    expect 0 harc prune --exclude key a.harc
    run ! grep -q secret a.harc
    for number in 1 2; do
        rm copy-$number/sub/key
        touch -r tree/sub copy-$number/sub
        restores $number $number
    done
}

@test "convert takes one snapshot and says which, and repair keeps them all" {
    three_backups
    expect 0 harc convert a.harc last.tar
    says 'took snapshot 3' 'has 3'
    expect 0 harc convert --snapshot -3 a.harc first.harc
    says 'took snapshot 1'
    expect 0 harc convert first.harc again.harc
    says_nothing
    harc extract -C first again.harc
    same_tree copy-1 first/tree
    mv a.harc old.harc
    expect 0 harc repair old.harc a.harc
    restores 1 1
    restores 3 3
    expect 2 harc repair old.harc one.tar
    says --snapshot
    expect 0 harc repair --snapshot 2 old.harc one.tar
    same "$(harc list one.tar)" "$(harc list --snapshot 2 a.harc)"
}

@test "repair says which snapshots it has kept whole, and how much of the others" {
    backup --parity 0
    first=$(size)
    noise 1 200000 >tree/noise
    backup -c store
    rm tree/noise
    backup
    printf broken | dd of=a.harc bs=1 seek=$((first + 100000)) conv=notrunc status=none
    expect 1 harc repair a.harc sound.harc
    says 'sound.harc: snapshot 2 keeps 10 of its 11 entries' \
        'sound.harc: snapshots kept whole: 2, incomplete: 1; the last is number 3'
    same "$(harc snapshots --json sound.harc | jq .entries | paste -sd ' ')" '10 10 10'
    truncate -s "$(frame_at a.harc 4 0)" a.harc
    expect 1 harc repair a.harc cut.harc
    says 'of an unknown number of entries' 'kept whole: 0, incomplete: 1; the last is number 1'
}

@test "repair keeps a first snapshot from create that has lost its table, and a header frame too" {
    noise 1 200000 >tree/noise
    harc create --parity 0 --block-size 64K a.harc tree
    cp -a tree copy-1
    first=$(size)
    echo new >tree/new
    backup
    mv a.harc damaged.harc
    zero damaged.harc "$(frame_at damaged.harc 1 1)" 60
    drop damaged.harc $((first - 100)) 50
    expect 1 harc repair damaged.harc a.harc
    says 'snapshots kept whole: 2, incomplete: 0'
    restores 1 1
    restores 2 2
}

@test "damage names its files and snapshots, and --reread stores them anew" {
    noise 1 200000 >tree/noise
    backup -c store --parity 0
    backup
    printf broken | dd of=a.harc bs=1 seek=100000 conv=notrunc status=none
    expect 1 harc test a.harc
    says tree/noise snapshot
    expect 1 harc add --reread a.harc tree
    harc extract -C out a.harc
    same_tree tree out/tree
    expect 1 harc test a.harc
}

@test "a snapshot that was cut short is reported, and the next add works" {
    backup
    noise 1 300000 >tree/noise
    harc add a.harc tree
    truncate -s -100000 a.harc
    expect 1 harc snapshots --json a.harc
    same "$(jq .snapshot <<<"$output")" 1
    says unfinished
    expect 0 harc add a.harc tree
    expect 0 harc test --compare . a.harc
    restores 1 1
}

@test "of several writers at once, each adds a snapshot in its turn" {
    backup
    noise 1 5000000 >tree/noise
    pids=()
    for _ in 1 2 3 4; do
        harc add a.harc tree 3>&- &
        pids+=($!)
    done
    for pid in "${pids[@]}"; do
        wait "$pid"
    done
    same "$(numbers)" '1 2 3 4 5'
    expect 0 harc test a.harc
}

@test "a reader sees the finished snapshots while another is being written" {
    backup
    noise 1 300000 >tree/noise
    before fsync 1 "'$HARC_BUILD/harc' extract -C during a.harc 2>/dev/null; [ \$? -le 1 ]" \
        harc add a.harc tree
    same_tree copy-1 during/tree
    expect 0 harc test --compare . a.harc
}

@test "add syncs before a snapshot counts as finished, and again afterwards" {
    backup
    cp a.harc first.harc
    echo new >tree/new
    count="cp a.harc now.harc; '$HARC_BUILD/harc' snapshots --json now.harc 2>/dev/null | wc -l"
    for call in 1 2 3 4; do
        cp first.harc a.harc
        before fsync $call "$count >>counts" harc add a.harc tree
    done
    [[ $(paste -sd '' counts) =~ ^1+2+$ ]]
}

@test "an archive that release 1.0.0 wrote can be added to" {
    cp "$HARC_SOURCE/tests/golden/v1-codecs.harc" a.harc
    chmod u+w a.harc
    old_names=$(harc list a.harc)
    old_content=$(harc extract -O a.harc | cksum)
    expect 0 harc add a.harc tree
    says 'huffman is gone from disk'
    same "$(harc list --snapshot 1 a.harc)" "$old_names"
    same "$(harc list --exclude ./tree a.harc | sort)" "$(sort <<<"$old_names")"
    same "$(harc extract -O --snapshot 1 a.harc | cksum)" "$old_content"
    expect 0 harc test --compare . a.harc tree
}

@test "add and prune keep the archive's key and its parity" {
    needs_encryption
    make_keys alice
    noise 1 1200000 >tree/noise
    expect 2 harc add --identity alice.key a.harc tree
    [[ ! -e a.harc ]]
    harc add --recipients-file alice.pub --parity 5 a.harc tree
    cp a.harc before
    expect 2 harc add a.harc tree
    says encrypted '--identity FILE'
    cmp a.harc before
    echo 'a new secret' >tree/new
    noise 2 300000 >tree/more
    expect 0 harc add -c store --identity alice.key a.harc tree
    # heals OFFSET: the archive is encrypted, and gives the tree back with some bytes lost there.
    heals() {
        run ! grep -q 'new secret' a.harc
        expect 2 harc list a.harc
        cp a.harc damaged.harc
        printf broken | dd of=damaged.harc bs=1 seek="$1" conv=notrunc status=none
        rm -rf out
        expect 1 harc extract --identity alice.key -C out damaged.harc
        same_tree tree out/tree
    }
    heals $(($(size before) + 100000))
    expect 0 harc prune --identity alice.key --keep-last 1 a.harc
    heals 600000
}

@test "--stdin-name stores a pipe of any size, beside paths or alone" {
    noise 1 300000 >dump
    for archive in piped.harc piped.tar piped.zip; do
        expect 0 harc create --stdin-name db/dump $archive tree < <(cat dump)
        harc extract -O $archive db/dump | cmp - dump
        expect 0 harc list $archive tree/a.txt
    done
    backup
    harc add --block-size 64K --stdin-name db/dump a.harc < <(cat dump)
    first=$(size)
    echo more >>dump
    harc add --block-size 64K --stdin-name db/dump a.harc < <(cat dump)
    (($(size) < first + 30000))
    harc add --stdin-name void a.harc tree </dev/null
    same "$(harc diff a.harc)" 'added     void'
    harc extract -C out a.harc
    same_tree tree out/tree
    cmp dump out/db/dump
    same "$(stat -c '%a %s' out/void)" '600 0'
    harc create --stdin-name system proc.harc </proc/sys/kernel/ostype
    same "$(harc extract -O proc.harc)" Linux
    harc create -f --stdin-name system proc.harc </proc/version
    same "$(harc extract -O proc.harc)" "$(</proc/version)"
    cp a.harc before
    for name in '' . db/ /dump ../dump; do
        expect 2 harc add --stdin-name "$name" a.harc <dump
        says "needs a file's relative path"
    done
    for path in . ./tree/ tree/sub/deep; do
        expect 2 harc add --stdin-name tree/sub a.harc $path <dump
        says "overlaps 'tree/sub'"
    done
    expect 2 harc add --stdin-name dump -X - a.harc </dev/null
    says 'can be read only once'
    cmp a.harc before
}
