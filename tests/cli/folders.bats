#!/usr/bin/env bats
# An archive as a folder: each command, pruning, damage, kills and second writers.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load disk
load keys
load folders

setup() {
    fresh_folder
    needs jq openssl
    sample_tree tree
}

teardown() {
    ! mountpoint -q small || umount small
}

# Three snapshots of which each has a large file of its own, and copies of them in 1, 2 and 3.
three_nights() {
    local night
    for night in 1 2 3; do
        quick_noise "$night" $((400000 - night * 50000)) >"tree/night-$night"
        harc add -q "$@" a/ tree
        cp -a tree "$night"
    done
}

@test "every command works on a folder, whose segments never change" {
    three_nights
    cp -a a before
    echo more >tree/new
    expect 0 harc add a tree
    (($(new_bytes before a) < 10000))
    same "$(diff -rq before a | grep -vc 'Only in a')" 1
    same "$(stat -c %a a a/list | paste -sd ' ')" '700 600'
    same "$(numbers_of a)" '1 2 3 4'
    restores a/ tree
    restores a 2 --snapshot 2
    expect 0 harc test --compare . a
    expect 0 harc test a
    expect 0 harc diff a
    prints tree/new
    expect 0 harc info --json a
    same "$(jq -c '[.archive_bytes, .parity_percent]' <<<"$output")" "[$(bytes_in a),1]"
    expect 0 harc convert a a.tar
    follows_specification a
}

@test "create, convert and merge write folders, and replace one only if told to" {
    expect 0 harc create made/ tree
    restores made tree
    expect 2 harc create made/ tree
    says 'already exists' 'Use -f'
    echo more >tree/new
    expect 0 harc create -f made/ tree
    same "$(segments_of made | wc -l)" 3
    expect 2 harc convert -f made ./made/
    says 'an input'
    expect 0 harc add made tree
    expect 2 harc create -f made/ tree
    says 'holds several snapshots'
    harc create plain.tar tree
    mkdir empty
    expect 0 harc convert plain.tar empty
    expect 0 harc test --compare . empty
    harc create --shard 0/2 0.harc tree
    harc create --shard 1/2 1/ tree
    expect 0 harc merge merged/ 0.harc 1
    restores merged tree
    follows_specification merged
    expect 2 harc create --format zip zipped/ tree
    says 'only a harc archive can be'
}

@test "convert --all-snapshots goes between the forms" {
    needs_encryption
    make_keys k
    three_nights --recipient "$(<k.pub)" --identity k.key --parity 5
    expect 0 harc convert --identity k.key --all-snapshots a a.harc
    expect 0 harc convert --identity k.key --all-snapshots a.harc b/
    expect 2 harc list b
    says 'is encrypted'
    same "$(harc snapshots --json --identity k.key b | jq -c '[.snapshot, .time]')" \
        "$(harc snapshots --json --identity k.key a | jq -c '[.snapshot, .time]')"
    same "$(harc info --json --identity k.key b | jq .parity_percent)" 5
    restores b 1 --snapshot 1 --identity k.key
    follows_specification b --identity k.key
    expect 2 harc convert --identity k.key --decrypt --all-snapshots a a.zip
    says 'several snapshots'
    expect 2 harc convert --all-snapshots --snapshot 1 a c/
}

@test "a folder that holds something else is refused, and one that is walked is left out" {
    local before
    before=$(describe_tree tree)
    expect 2 harc list tree
    says 'is a folder, not an archive' 'other files'
    expect 2 harc add tree/ tree
    expect 2 harc prune --keep-last 1 tree
    harc create a.harc tree
    expect 2 harc convert -f a.harc tree/
    same "$(describe_tree tree)" "$before"
    mkdir other && echo milk >other/list
    expect 2 harc convert -f a.harc other/
    same "$(<other/list)" milk
    mkdir empty
    expect 2 harc create empty
    expect 0 harc create empty tree
    expect 2 harc add new/ absent
    [[ ! -e new ]]
    expect 0 harc add tree/backup/ tree
    expect 0 harc add tree/backup/ tree
    expect 0 harc list tree/backup
    [[ $output != *backup* ]]
    expect 2 harc list "$(segments_of tree/backup | head -n 1)"
    says 'name that folder'
}

@test "a dry run changes no folder, a mirror spares it, and tags and history are as in a file" {
    expect 0 harc add --dry-run a/ tree
    expect 0 harc create --dry-run a/ tree
    [[ ! -e a ]]
    harc add -q --tag first a/ tree
    echo new >tree/new
    cp -a a before
    expect 0 harc add --dry-run a tree
    same "$(grep -c tree/ <<<"$output")" 1
    expect 2 harc create --dry-run a/ tree
    diff -r a before
    harc add -q a tree
    harc add -q a tree
    expect 0 harc prune --drop 2 a
    expect 0 harc prune --keep-tag first a
    same "$(numbers_of a)" '1 3'
    expect 0 harc history a tree/new
    mv a tree/a
    expect 0 harc extract --mirror --snapshot 1 tree/a/
    [[ ! -e tree/new ]]
    expect 0 harc test tree/a
    rm before/list
    expect 2 harc add --dry-run before tree
    says 'its list is missing'
}

@test "a prune that frees little writes only the list, and what it drops is still found" {
    quick_noise 1 2000000 >tree/large
    three_nights
    cp -a a before
    expect 0 harc prune --keep-last 5 a
    diff -r before a
    expect 0 harc prune --keep-last 1 a
    same "$(numbers_of a)" 3
    (($(new_bytes before a) < 2000))
    cp tree/large tree/twin
    expect 0 harc add a tree
    (($(new_bytes before a) < 12000))
    same "$(numbers_of a)" '3 4'
    expect 0 harc test a
    follows_specification a
}

# wastes_little DIR: against the same snapshots in a file, whose last sector is padded.
wastes_little() {
    harc convert -qf --all-snapshots "$1" tight.harc
    (($(bytes_in "$1") * 95 <= $(stat -c %s tight.harc) * 100)) ||
        fail "$(bytes_in "$1") bytes, where $(stat -c %s tight.harc) would do"
    rm tight.harc
}

@test "prune deletes dead segments, moves live frames, and codes half-dead blocks again" {
    local name
    for name in {1..12}; do quick_noise "$name" 300000 >"tree/$name"; done
    harc add -q --block-size 256K a/ tree
    rm tree/{1,3,5,7}
    harc add -q a tree
    expect 0 harc prune --keep-last 1 a
    wastes_little a
    restores a tree
    for name in {1..40}; do quick_noise "small$name" 50000 >"tree/small-$name"; done
    harc add -q a tree
    rm tree/small-*[13579]
    harc add -q a tree
    cp -a tree kept
    echo more >tree/new
    harc add -q a tree
    expect 0 harc prune --keep-last 2 a
    wastes_little a
    restores a kept --snapshot 4
    restores a tree
    expect 0 harc test a
    follows_specification a
    cp -a a before
    cp tree/small-2 tree/twin
    harc add -q a tree
    (($(new_bytes before a) < 12000))
}

@test "a purge leaves none of the bytes, also of a snapshot that was dropped before" {
    quick_noise 1 3000000 >tree/large
    echo 'first secret' >tree/old-password
    harc add -q -c store a/ tree
    rm tree/old-password
    echo 'second secret' >tree/password
    harc add -q -c store a tree
    harc prune -q --keep-last 1 a
    cat a/* | grep -qa 'first secret'
    expect 0 harc prune --exclude password a
    expect 1 grep -rqa secret a
    rm tree/password
    touch -r tree/sub tree
    expect 0 harc extract -C out a
    diff -r tree out/tree
    follows_specification a
}

@test "a purge that is killed is finished by any prune" {
    echo 'the secret' >tree/password
    quick_noise 1 3000000 >tree/large
    harc add -q -c store a/ tree
    local at=1
    while cp -a a b && ! disturbed FAULT_CALLS='rename unlink' FAULT_AT=$((at++)) FAULT_SIGNAL=9 \
        harc prune -q --exclude password b; do
        expect 0 harc prune --keep-last 9 b
        expect 0 harc list b
        [[ $output == *password* ]] || expect 1 grep -rqa 'the secret' b
        rm -r b
    done
    ((at > 3))
}

@test "prune works on a nearly full disk" {
    needs_root
    mkdir small
    mount -t tmpfs -o size=6M tmpfs small 2>/dev/null || skip 'a tmpfs cannot be mounted here'
    local night
    for night in {1..10}; do
        quick_noise "$night" 250000 >"tree/$night"
        quick_noise "passing$night" 250000 >tree/passing
        harc add -q --block-size 64K small/a/ tree
    done
    head -c $(($(stat -fc '%a * %S' small) - 400000)) /dev/zero >small/filler
    expect 0 harc prune --keep-last 1 small/a
    wastes_little small/a
    restores small/a tree
}

@test "parity heals a segment and the list, without the key" {
    three_nights --parity 10
    local segment
    segment=$(segments_of a | head -n 1)
    cp "$segment" sound
    dd if=/dev/zero of="$segment" bs=4096 count=2 conv=notrunc status=none
    printf x | dd of=a/list bs=1 seek=130 conv=notrunc status=none
    expect 1 harc extract -C healed a
    says "${segment##*/} is damaged. Its parity heals it" 'its list is damaged'
    same_tree tree healed/tree
    { head -c 100000 sound && echo inserted && tail -c +100001 sound; } >"$segment"
    expect 1 harc test a
    says 'all of the damage to its segments can be healed'
    expect 1 harc repair a b/
    expect 0 harc test b
    restores b 1 --snapshot 1
    cp sound "$segment"
    expect 1 harc prune --keep-last 9 a
    expect 0 harc test a
    printf x | dd of="$segment" bs=1 seek=$(($(stat -c %s sound) - 1000)) conv=notrunc status=none
    expect 1 harc test a
    says "${segment##*/} is damaged"
}

@test "each file of a folder survives the loss of a sector, however small it is" {
    harc add a/ tree
    echo small >tree/small
    harc add a/ tree
    same "$(harc info --json a | jq '.parity_burst_bytes >= 4096')" true
    for file in a/*; do
        dd if=/dev/zero of="$file" bs=4096 count=1 conv=notrunc status=none
    done
    expect 1 harc extract -C healed a
    same_tree tree healed/tree
}

@test "a missing segment is named with the files that it costs, which add stores anew" {
    three_nights
    local segment
    segment=$(segments_of a | sed -n 2p)
    rm "$segment"
    expect 1 harc test a
    says "${segment##*/} is missing" tree/night-2
    [[ $stderr != *night-1* && $stderr != *night-3* && $stderr != *"block fails"* ]]
    expect 1 harc extract -C partial a
    says "${segment##*/} is missing" tree/night-2
    cmp tree/night-3 partial/tree/night-3
    [[ ! -e partial/tree/night-2 ]]
    expect 2 harc prune --keep-last 1 a
    says 'repair the archive first'
    expect 1 harc add --scrub 0 a tree
    restores a tree
    expect 1 harc prune --keep-last 1 a
    expect 0 harc test a
}

@test "whichever segment is lost, an add and a prune make the folder sound again" {
    harc add -q start/ tree
    quick_noise 1 30000 >tree/new
    harc add -q start tree
    local segment
    for segment in start/*.segment; do
        rm -rf a && cp -a start a && rm "a/${segment##*/}"
        expect 1 harc add a tree
        says "${segment##*/} is missing"
        expect 1 harc prune --keep-last 1 a
        expect 0 harc test a
        expect 0 harc test --compare . a
    done
}

@test "no small segment costs an entry, or its name" {
    three_nights
    local segment
    for segment in $(segments_of a | tail -n +4); do
        mv "$segment" spare
        expect 1 harc test a
        says "${segment##*/} is missing"
        rm -rf out
        run harc extract -C out a
        same_tree tree out/tree
        mv spare "$segment"
    done
}

@test "prune refuses to go on without the headers of a snapshot that stays" {
    three_nights
    cp -a a before
    echo more >tree/new
    harc add -q a tree
    local segment
    for segment in a/*.segment; do [[ -e before/${segment##*/} ]] || rm "$segment"; done
    expect 2 harc prune --keep-last 1 a
    says 'repair the archive first'
    same "$(names_in a)" "$(names_in before)"
    expect 1 harc repair a b/
    restores b 3 --snapshot 3
}

@test "without its first segment an encrypted archive still opens" {
    needs_encryption
    make_keys k
    three_nights --recipient "$(<k.pub)" --identity k.key
    rm "$(segments_of a | head -n 1)"
    expect 0 harc extract --identity k.key -O a tree/nothing
    rm a/list
    expect 1 harc repair --identity k.key a b/
    harc extract --identity k.key -O b tree/night-3 | cmp - tree/night-3
}

@test "segments that are swapped, or are another archive's, are noticed" {
    three_nights
    local first second
    { read -r first && read -r second; } < <(segments_of a)
    mv "$first" spare && mv "$second" "$first" && mv spare "$second"
    expect 1 harc test a
    says "${first##*/} is not the segment" "${second##*/} is not the segment"
    mv "$first" spare && mv "$second" "$first" && mv spare "$second"
    expect 0 harc test a
    touch -d 2001-01-01 a/*
    cp -a a fork
    echo ours >tree/new && harc add -q a tree
    echo them >tree/new && harc add -q fork tree
    cp "$(find fork -name '*.segment' -mtime -1 | head -n 1)" \
        "$(find a -name '*.segment' -mtime -1 | head -n 1)"
    expect 1 harc test a
    says 'is not the segment'
}

@test "the list of an encrypted archive cannot be changed without the key" {
    needs_encryption
    make_keys k
    three_nights --recipient "$(<k.pub)" --identity k.key --parity 0
    PYTHONPATH=$HARC_SOURCE/tests/reader python3 -B - <<'END'
from frames import xxh3
data = bytearray(open("a/list", "rb").read())
data[80 + 32 + 8] += 1  # The generation.
data[56:64] = xxh3(bytes(data[80:-88])).to_bytes(8, "little")
data[72:80] = xxh3(bytes(data[24:72])).to_bytes(8, "little")
open("a/list", "wb").write(data)
END
    expect 2 harc list --identity k.key a
    says 'its list was not written with its key'
}

@test "without the list only repair goes on, and finds every snapshot" {
    three_nights
    local before command
    rm a/list
    before=$(describe_tree a)
    for command in 'list a' 'add a tree' 'prune --keep-last 1 a' 'create -f a/ tree'; do
        # shellcheck disable=SC2086 # It has several words.
        expect 2 harc $command
        says 'its list is missing'
    done
    same "$(describe_tree a)" "$before"
    expect 1 harc repair a b/
    same "$(numbers_of b)" '1 2 3'
    restores b 1 --snapshot 1
    restores b 3
}

has_listed() {
    (($(segments_of a 2>/dev/null | wc -l) >= $1)) && [[ -z $(find a -name '*.segment' -newer a/list) ]]
}

# kill_add [FLAG...]: kills an add of the file `large` when it has stored three segments.
kill_add() {
    local count
    count=$(segments_of a 2>/dev/null | wc -l)
    rm -f pipe && mkfifo pipe
    harc add -j 1 "$@" --stdin-name large a/ <pipe 3>&- &
    {
        head -c 100M large
        until has_listed $((count + 3)); do head -c 4M /dev/urandom; done
        kill -9 $!
    } >pipe
    ends_with 137 $!
}

@test "an add that is killed goes on where it was, even a first one that is encrypted" {
    needs_encryption
    make_keys k
    local keys=(--recipient "$(<k.pub)" --identity k.key) before
    quick_noise 1 110M >large
    kill_add "${keys[@]}"
    expect 2 harc list --identity k.key a
    says 'has no snapshot'
    before=$(bytes_in a)
    cp -a a dropped
    expect 0 harc add --identity k.key a large
    (($(bytes_in a) - before < 30 << 20))
    expect 0 harc test --identity k.key a
    harc extract --identity k.key -O a | cmp - large
    expect 2 harc list a
    expect 0 harc prune --identity k.key --keep-last 1 dropped
    same "$(names_in dropped)" list
}

@test "a prune removes what a killed add has left, unless it was used" {
    needs_large
    harc add -q a/ tree
    quick_noise 1 110M >large
    kill_add
    expect 0 harc test a
    cp -a a used
    expect 0 harc prune --keep-last 1 a
    (($(bytes_in a) < 1 << 20))
    restores a tree
    harc add -q used large
    expect 0 harc prune --keep-last 1 used
    (($(bytes_in used) < 117 << 20))
    expect 0 harc test --compare . used
}

@test "a second writer waits, or where no lock reaches it, one of the two fails" {
    three_nights
    mkfifo pipe
    harc add --stdin-name first a <pipe 3>&- &
    local first=$!
    exec 5>pipe
    quick_noise 1 2000000 >&5
    harc prune --keep-last 1 a 2>said 3>&- 5>&- &
    eventually grep -q waiting said
    exec 5>&-
    ends_with 0 "$first"
    ends_with 0 $!
    same "$(numbers_of a)" 4
    local at rival step=2
    [[ -z ${HARC_TEST_LARGE:-} ]] || step=1
    for ((at = 1; at <= 12; at += step)); do
        rival="$(command -v harc) add -q a tree/sub; echo \$? >status"
        cp -a a before
        echo 1 >status
        run lacking locks env FAULT_CALLS='fsync rename' FAULT_AT="$at" \
            FAULT_RUN="LD_PRELOAD=$SHIM FAULT_LACKS=locks $rival" harc add -q a tree
        same "$(numbers_of a | wc -w)" $((1 + (status == 0) + ($(<status) == 0)))
        ((status == 0 || $(<status) == 0))
        expect 0 harc test a
        rm -r a && mv before a
    done
}

@test "a reader follows what a prune moves, and says so if its snapshot goes" {
    rm -r tree && mkdir tree
    quick_noise 1 24M >tree/stays
    quick_noise 2 8M >tree/goes
    harc add -q a/ tree
    rm tree/goes
    harc add -q a tree
    cp -a a b
    harc extract -j 1 -O a tree/stays | { head -c 1M && harc prune -q --keep-last 1 a && cat; } >got
    cmp got tree/stays
    (($(bytes_in a) < 26 << 20))
    { harc extract -j 1 --snapshot 1 -O b 2>said || echo $? >status; } |
        { head -c 1 && harc prune -q --keep-last 1 b && cat; } >/dev/null
    same "$(<status)" 2
    grep -q 'was pruned while it was read' said
}
