#!/usr/bin/env bats
# Each two of snapshots, references, parity, encryption, pipes, URLs, shards, selection and damage
# work together, or are refused with the reason.

load helpers
load container
load keys
load servers

# OLD and NEW each hold a state of the folder `tree`. Its first file, a/noise, has a shifted copy
# and two more names in z. HIT is an offset in that file's first block, in any of the archives.
setup_file() {
    export OLD=$BATS_FILE_TMPDIR/old NEW=$BATS_FILE_TMPDIR/new HIT=10000
    umask 022
    mkdir -p "$OLD"/tree/{a,m,z}
    cd "$OLD/tree" || return
    noise 1 100000 >a/noise
    seq -f 'line %g of the text' 7700 | split -b 30000 - m/
    { echo shifted && cat a/noise; } >z/copy
    ln a/noise z/link1
    ln a/noise z/link2
    cp -a "$OLD" "$NEW"
    cd "$NEW/tree" || return
    echo more >>m/aa
    mv m/ab m/moved
    start_mock mock_server.py
}

teardown_file() {
    stop_servers
}

setup() {
    fresh_folder
    key=()
}

# pack ARCHIVE FLAG...: of the new tree.
pack() {
    harc create -f --block-size 32K -C "$NEW" "$@" tree
}

# back_up FLAG...: a.harc gets both trees. The flags are given only for the first.
back_up() {
    rm -f a.harc
    harc add --block-size 32K -C "$OLD" "$@" a.harc tree
    harc add --block-size 32K -C "$NEW" "${key[@]}" a.harc tree
}

# pack_shards FLAG...: 0.harc and 1.harc.
pack_shards() {
    create_shards 2 --block-size 32K -C "$NEW" "$@" tree
}

# Sets the flags `lock` for writing and `key` for reading.
use_key() {
    needs_encryption
    make_keys alice
    lock=(--recipients-file alice.pub)
    key=(--identity alice.key)
}

# serve ARCHIVE...: sets URL to the folder that has them, and PLAIN_URL to the same without ranges.
serve() {
    needs_urls
    cp "$@" "$WWW"
    URL=$MOCK/none
    PLAIN_URL=$MOCK/norange
}

hit() {
    zero "$1" "$HIT" 200
}

# extracts STATUS ARGUMENT...: into a new folder `out`.
extracts() {
    rm -rf out
    expect "$1" harc extract -C out "${key[@]}" "${@:2}"
}

# gives STATE STATUS ARGUMENT...
gives() {
    extracts "${@:2}"
    same_tree "$1" out
}

# shares STATUS STATUS ARGUMENT...: extracts in two shards, which end so.
shares() {
    extracts "$2" --shard 1/2 "${@:3}"
    expect "$1" harc extract -C out "${key[@]}" --shard 0/2 "${@:3}"
}

# holds STATE FILE...: `out` has these files of the tree, and no others.
holds() {
    local file
    same "$(find out -type f -printf '%P\n' | sort | xargs)" "$(printf 'tree/%s\n' "${@:2}" | xargs)"
    for file in "${@:2}"; do
        cmp "$1/tree/$file" "out/tree/$file"
    done
}

# A second copy of the noise would pass this size.
stores_noise_once() {
    (($(wc -c <"$1") < 200000)) || fail "$1 has $(wc -c <"$1") bytes"
}

is_locked() {
    expect 2 harc list "$1"
    says 'is encrypted' '--identity FILE'
}

# repairs_to ORIGINAL ARCHIVE: without a key.
repairs_to() {
    expect 1 harc repair -f "$2" sound.harc
    says 'the output has the original bytes'
    cmp sound.harc "$1"
}

@test "snapshots and references" {
    harc create --dedup -C "$OLD" a.harc tree
    harc add --dedup -C "$NEW" a.harc tree
    stores_noise_once a.harc
    gives "$OLD" 0 --snapshot 1 a.harc
    expect 0 harc convert --dedup --snapshot 1 a.harc first.harc
    stores_noise_once first.harc
    gives "$OLD" 0 first.harc
    expect 0 harc prune --keep-last 1 a.harc
    stores_noise_once a.harc
    gives "$NEW" 0 a.harc
}

@test "snapshots and parity" {
    back_up --parity 7
    same "$(info_of a.harc parity_percent)" 7
    expect 0 harc repair --parity 20 a.harc more.harc
    gives "$OLD" 0 --snapshot 1 more.harc
    expect 0 harc prune --keep-last 1 more.harc
    same "$(info_of more.harc parity_percent)" 20
    hit more.harc
    gives "$NEW" 1 more.harc
    says 'parity heals'
}

@test "snapshots and encryption" {
    back_up
    use_key
    expect 2 harc add "${lock[@]}" -C "$NEW" a.harc tree
    says 'is not encrypted' 'harc repair'
    expect 0 harc repair "${lock[@]}" a.harc locked.harc
    gives "$OLD" 0 --snapshot 1 locked.harc
    back_up "${lock[@]}"
    is_locked a.harc
    gives "$OLD" 0 --snapshot 1 a.harc
    gives "$NEW" 0 a.harc
}

@test "snapshots and pipes" {
    back_up
    gives "$OLD" 0 --snapshot 1 - < <(cat a.harc)
    expect 0 harc diff - < <(cat a.harc)
    prints 'content   tree/m/aa' 'removed   tree/m/ab' 'added     tree/m/moved'
    gives "$OLD" 0 --snapshot 1 <(harc repair --parity 5 a.harc -)
    expect 2 harc list --snapshot 2100-01-01 - < <(cat a.harc)
    says 'a pipe cannot be searched for a date'
    expect 2 harc add -C "$NEW" <(cat a.harc) tree
    says 'needs a file'
    expect 1 harc test - < <(head -c -2000 a.harc)
    says unfinished
    # shellcheck disable=SC2154 # expect sets it.
    [[ $stderr != *'a saved copy'* ]]
}

@test "snapshots and URLs" {
    back_up
    serve a.harc
    gives "$OLD" 0 --snapshot 1 "$URL/a.harc"
    gives "$NEW" 0 --snapshot 2100-01-01 "$PLAIN_URL/a.harc"
    expect 0 harc diff "$URL/a.harc"
    prints 'content   tree/m/aa'
    expect 2 harc add -C "$NEW" "$URL/a.harc" tree
    says 'a URL can only be read'
    expect 2 harc prune --keep-last 1 "$URL/a.harc"
    says 'needs a file'
}

@test "snapshots and shards" {
    back_up
    shares 0 0 --snapshot 1 a.harc
    same_tree "$OLD" out
    expect 2 harc add --shard 0/2 -C "$NEW" a.harc tree
    says "add has no option '--shard'"
    expect 0 harc merge last.harc a.harc
    says 'a.harc: took snapshot 2 alone'
    create_shards 2 -C "$OLD" tree
    harc merge m.harc 0.harc 1.harc
    expect 0 harc add -C "$NEW" m.harc tree
    gives "$OLD" 0 --snapshot 1 m.harc
    gives "$NEW" 0 m.harc
}

@test "snapshots and selection" {
    back_up --exclude copy
    extracts 0 --snapshot 1 a.harc tree/m/ab tree/z
    holds "$OLD" m/ab z/link1 z/link2
    extracts 2 a.harc tree/m/ab
    says 'tree/m/ab' 'the last that has it is snapshot 1'
    expect 1 harc prune --exclude m --exclude noise a.harc
    says 'tree/z/link1: stays in the archive'
    extracts 0 a.harc
    holds "$NEW" z/copy z/link1 z/link2
}

@test "snapshots and damage" {
    back_up --parity 0
    hit a.harc
    expect 1 harc repair a.harc sound.harc
    says 'tree/a/noise'
    extracts 0 --snapshot 1 sound.harc
    holds "$OLD" m/a{a..f}
    expect 1 harc add --reread -C "$NEW" a.harc tree
    says damaged
    gives "$NEW" 0 a.harc
}

@test "references and parity" {
    pack a.harc --dedup --parity 10
    stores_noise_once a.harc
    cp a.harc whole.harc
    zero a.harc "$HIT" 8000
    gives "$NEW" 1 a.harc
    says 'parity heals'
    repairs_to whole.harc a.harc
}

@test "references and encryption" {
    pack plain.harc --dedup
    use_key
    pack a.harc --dedup "${lock[@]}"
    expect 0 harc repair "${lock[@]}" plain.harc b.harc
    for archive in a.harc b.harc; do
        stores_noise_once $archive
        is_locked $archive
        gives "$NEW" 0 $archive
    done
}

@test "references and pipes" {
    pack a.harc --dedup
    pack - --dedup | cmp - a.harc
    gives "$NEW" 0 - < <(cat a.harc)
    pack - | harc convert --dedup - - | cat >b.harc
    stores_noise_once b.harc
    gives "$NEW" 0 b.harc
}

@test "references and URLs" {
    pack a.harc --dedup
    pack plain.harc
    serve a.harc plain.harc
    gives "$NEW" 0 "$URL/a.harc"
    gives "$NEW" 0 "$PLAIN_URL/a.harc"
    expect 0 harc convert --dedup "$URL/plain.harc" b.harc
    stores_noise_once b.harc
    gives "$NEW" 0 b.harc
}

@test "references and shards" {
    pack a.harc --dedup
    shares 0 0 a.harc
    same_tree "$NEW" out
    pack_shards --dedup
    pack 1.harc --shard 1/2
    expect 0 harc merge m.harc 0.harc 1.harc
    gives "$NEW" 0 m.harc
}

@test "references and selection" {
    pack a.harc --dedup
    extracts 0 a.harc tree/z/copy
    holds "$NEW" z/copy
    expect 0 harc convert --dedup --exclude a --exclude m a.harc b.harc
    extracts 0 b.harc
    holds "$NEW" z/copy z/link1 z/link2
    [[ out/tree/z/link1 -ef out/tree/z/link2 ]]
}

@test "references and damage" {
    pack a.harc --dedup --parity 0
    hit a.harc
    extracts 1 a.harc
    says tree/{a/noise,z/copy,z/link1,z/link2}': lost'
    holds "$NEW" m/{aa,a{c..f},moved}
    expect 1 harc repair a.harc sound.harc
    extracts 0 sound.harc
    holds "$NEW" m/{aa,a{c..f},moved}
}

@test "parity and encryption" {
    use_key
    pack a.harc --parity 10 "${lock[@]}"
    cp a.harc whole.harc
    zero a.harc 0 "$HIT"
    gives "$NEW" 1 a.harc
    says 'parity heals'
    repairs_to whole.harc a.harc
    expect 1 harc repair --parity 20 "${key[@]}" a.harc more.harc
    is_locked more.harc
    gives "$NEW" 0 more.harc
}

@test "parity and pipes" {
    pack - --parity 10 | cat >a.harc
    gives "$NEW" 0 - < <(cat a.harc)
    cp a.harc whole.harc
    hit a.harc
    extracts 1 - < <(cat a.harc)
    says 'tree/a/noise: lost' 'a saved copy'
    repairs_to whole.harc <(cat a.harc)
}

@test "parity and URLs" {
    pack a.harc --parity 10
    cp a.harc whole.harc
    drop a.harc "$HIT" 5000
    serve a.harc
    for folder in "$URL" "$PLAIN_URL"; do
        gives "$NEW" 1 "$folder/a.harc"
        says 'parity heals'
    done
    repairs_to whole.harc "$URL/a.harc"
}

@test "parity and shards" {
    pack_shards --parity 10
    hit 1.harc
    expect 1 harc merge m.harc 0.harc 1.harc
    says '1.harc: damaged' 'parity heals'
    same "$(info_of m.harc parity_percent)" 10
    gives "$NEW" 0 m.harc
    zero m.harc 0 100
    shares 1 1 m.harc
    same_tree "$NEW" out
}

@test "parity and selection" {
    pack a.harc --parity 10 --exclude copy
    hit a.harc
    extracts 1 a.harc tree/z
    says 'parity heals'
    holds "$NEW" z/link1 z/link2
    extracts 0 a.harc tree/m/moved
    says_nothing
    holds "$NEW" m/moved
}

@test "parity and damage" {
    pack a.harc --parity 2
    hit a.harc
    expect 1 harc test a.harc
    says 'all of the damage can be healed'
    gives "$NEW" 1 a.harc
    zero a.harc "$HIT" 20000
    expect 1 harc test a.harc
    says 'cannot be healed'
    extracts 1 a.harc
    says 'tree/a/noise: lost'
    holds "$NEW" m/{aa,a{c..f},moved} z/copy
}

@test "encryption and pipes" {
    use_key
    pack - "${lock[@]}" | cat >a.harc
    is_locked - < <(cat a.harc)
    gives "$NEW" 0 - < <(cat a.harc)
    pack - | harc convert "${lock[@]}" - - | cat >b.harc
    expect 0 harc test --identity - --compare "$NEW" b.harc < <(cat alice.key)
    expect 2 harc test --identity - - <b.harc
    says 'standard input can be read only once'
}

@test "encryption and URLs" {
    use_key
    pack a.harc "${lock[@]}"
    serve a.harc
    is_locked "$URL/a.harc"
    gives "$NEW" 0 "$URL/a.harc"
    gives "$NEW" 0 "$PLAIN_URL/a.harc"
    expect 0 harc convert "${key[@]}" "$URL/a.harc" copy.harc
    is_locked copy.harc
    gives "$NEW" 0 copy.harc
}

@test "encryption and shards" {
    use_key
    pack_shards "${lock[@]}"
    pack 0.harc --shard 0/2
    expect 2 harc merge m.harc 0.harc 1.harc
    says '1.harc is encrypted'
    pack 0.harc --shard 0/2 "${lock[@]}"
    expect 0 harc merge "${key[@]}" m.harc 0.harc 1.harc
    is_locked m.harc
    shares 0 0 m.harc
    same_tree "$NEW" out
}

@test "encryption and selection" {
    use_key
    pack a.harc "${lock[@]}" --exclude copy
    extracts 0 a.harc tree/z '*/moved'
    holds "$NEW" m/moved z/link1 z/link2
    expect 0 harc convert "${key[@]}" --exclude m --exclude z a.harc b.harc
    is_locked b.harc
    extracts 0 b.harc
    holds "$NEW" a/noise
}

@test "encryption and damage" {
    use_key
    pack a.harc --parity 0 "${lock[@]}"
    zero a.harc 0 "$HIT"
    extracts 1 a.harc
    says 'tree/a/noise: lost'
    holds "$NEW" m/{aa,a{c..f},moved} z/copy
    expect 1 harc repair "${key[@]}" a.harc sound.harc
    is_locked sound.harc
    extracts 0 sound.harc
    holds "$NEW" m/{aa,a{c..f},moved} z/copy
}

@test "pipes and URLs" {
    pack a.harc
    serve a.harc
    gives "$NEW" 0 - < <(harc convert --format tar "$URL/a.harc" -)
    harc extract -O "$URL/a.harc" tree/z/copy | cmp - "$NEW/tree/z/copy"
    extracts 0 -T - "$URL/a.harc" <<<tree/m/moved
    holds "$NEW" m/moved
    expect 2 harc convert - "$URL/b.harc" < <(cat a.harc)
    says 'a URL can only be read'
}

@test "pipes and shards" {
    expect 0 harc merge m.harc <(pack - --shard 0/2) - < <(pack - --shard 1/2)
    extracts 0 --shard 1/2 - < <(cat m.harc)
    expect 0 harc extract -C out --shard 0/2 - < <(cat m.harc)
    same_tree "$NEW" out
    expect 2 harc create --shard 0/2 --stdin-name dump 0.harc <m.harc
    says '--stdin-name and --shard cannot be used together'
    expect 2 harc extract --shard 0/2 -O m.harc
    says '--to-stdout and --shard cannot be used together'
}

@test "pipes and selection" {
    pack - --exclude m | cat >a.harc
    extracts 0 --exclude 'link*' - < <(cat a.harc)
    holds "$NEW" a/noise z/copy
    extracts 1 - tree/z < <(cat a.harc)
    says 'tree/z/link1 is a hard link' 'a pipe cannot give again'
    holds "$NEW" z/copy
    extracts 0 - tree/z/link2 < <(pack - --dedup)
    holds "$NEW" z/link2
}

@test "pipes and damage" {
    pack a.harc --parity 0
    extracts 1 - < <(head -c 120000 a.harc)
    says truncated
    cmp "$NEW/tree/a/noise" out/tree/a/noise
    drop a.harc "$HIT" 200
    extracts 1 - < <(cat a.harc)
    says 'tree/a/noise: lost'
    holds "$NEW" m/{aa,a{c..f},moved} z/copy
    extracts 0 <(harc repair - - < <(cat a.harc))
    holds "$NEW" m/{aa,a{c..f},moved} z/copy
}

@test "URLs and shards" {
    pack_shards
    serve 0.harc 1.harc
    expect 2 harc merge m.harc "$URL/1.harc"
    says 'shard 0/2 is missing'
    expect 0 harc merge m.harc "$URL/0.harc" "$PLAIN_URL/1.harc"
    serve m.harc
    shares 0 0 "$URL/m.harc"
    same_tree "$NEW" out
}

@test "URLs and selection" {
    pack a.harc
    serve a.harc
    for folder in "$URL" "$PLAIN_URL"; do
        extracts 0 --exclude copy "$folder/a.harc" tree/z '*/moved'
        holds "$NEW" m/moved z/link1 z/link2
    done
    extracts 2 "$URL/a.harc" tree/absent
    says 'tree/absent' 'matches nothing'
}

@test "URLs and damage" {
    pack a.harc --parity 0
    hit a.harc
    truncate -s -50 a.harc
    serve a.harc
    for folder in "$URL" "$PLAIN_URL"; do
        extracts 1 "$folder/a.harc"
        says 'tree/a/noise: lost' truncated
        holds "$NEW" m/{aa,a{c..f},moved} z/copy
    done
}

@test "shards and selection" {
    pack_shards --exclude copy
    expect 0 harc merge m.harc 0.harc 1.harc
    shares 0 0 m.harc tree/z tree/m/moved
    holds "$NEW" m/moved z/link1 z/link2
    [[ out/tree/z/link1 -ef out/tree/z/link2 ]]
    pack 1.harc --shard 1/2
    expect 2 harc merge other.harc 0.harc 1.harc
    says 'different tree'
}

@test "shards and damage" {
    pack a.harc --parity 0
    zero a.harc 50000 200
    shares 1 0 a.harc
    says 'tree/a/noise: lost'
    holds "$NEW" m/{aa,a{c..f},moved} z/copy

    pack_shards --parity 0
    hit 0.harc
    expect 2 harc merge m.harc 0.harc 1.harc
    says '0.harc is damaged' 'harc repair'
    # What is saved of a shard is no shard, so the others must lose their labels too.
    expect 1 harc repair 0.harc saved.harc
    expect 2 harc merge m.harc saved.harc 1.harc
    says 'shard 0/2 is missing'
    expect 0 harc merge m.harc saved.harc <(harc convert 1.harc -)
    expect 0 harc test m.harc
}

@test "selection and damage" {
    pack a.harc --parity 0
    hit a.harc
    extracts 0 a.harc tree/z/copy
    holds "$NEW" z/copy
    extracts 1 a.harc tree/z
    says tree/z/link{1,2}': lost'
    holds "$NEW" z/copy
    expect 1 harc convert --dedup --exclude a --exclude m a.harc b.harc
    says tree/z/link{1,2}': lost'
    extracts 0 b.harc
    holds "$NEW" z/copy
}
