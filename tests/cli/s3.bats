#!/usr/bin/env bats
# Archives in S3: against a mock that misbehaves, and against SeaweedFS if it is installed.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load keys
load servers
load folders

setup_file() {
    needs_urls
    start_mock mock_store.py
}

teardown_file() {
    stop_servers
}

setup() {
    fresh_folder
    needs jq openssl
    sample_tree tree
    bucket=$WWW/b$BATS_TEST_NUMBER
    a=s3://${bucket##*/}/a/
    mkdir "$bucket"
    export AWS_ENDPOINT_URL=$MOCK/none AWS_ACCESS_KEY_ID=tester AWS_SECRET_ACCESS_KEY=hunter2hunter2
}

# with FAULT COMMAND...
with() {
    AWS_ENDPOINT_URL=$MOCK/$1 "${@:2}"
}

# nights ARCHIVE [FLAG...]: adds, prunes and reads.
nights() {
    local night
    for night in 1 2 3 4; do
        quick_noise "$night" 200000 >tree/passing
        expect 0 harc add "${@:2}" "$1" tree
    done
    expect 0 harc prune --keep-last 2 "${keys[@]}" "$1"
    same "$(numbers_of "$1" "${keys[@]}")" '3 4'
    expect 0 harc test "${keys[@]}" "$1"
    restores "$1" tree "${keys[@]}"
}

@test "a prefix holds the same folder as a disk, whatever its name" {
    local prefix='two words/a+b&c=é?#%41'
    nights "s3://${bucket##*/}/$prefix/"
    restores "$bucket/$prefix" tree
    [[ ! -e $bucket/$prefix/lock ]]
    harc add -q "$bucket/a/" tree
    restores "$a" tree
    with norange restores "$a" tree
}

@test "SeaweedFS takes an encrypted archive, and a key that is wrong is told apart" {
    needs_encryption
    start_seaweed
    make_keys k
    keys=(--identity k.key)
    quick_noise 1 40M >tree/large
    nights 's3://tests/two words+é/' --recipient "$(<k.pub)" "${keys[@]}" --block-size 64K
    expect 0 harc convert --all-snapshots "${keys[@]}" 's3://tests/two words+é/' a.harc
    restores a.harc tree "${keys[@]}"
    AWS_SECRET_ACCESS_KEY=other expect 2 harc list s3://tests/a/
    says SignatureDoesNotMatch
    expect 2 harc add 's3://tests/' tree
    says 'holds other files'
}

@test "a single archive can be read, with a key or from a public bucket" {
    mkdir -p "$WWW/public"
    harc create -q "$bucket/t.zip" tree
    harc create -q "$WWW/public/t.harc" tree
    expect 0 harc extract -O "s3://${bucket##*/}/t.zip" tree/a.txt
    prints_exactly hello
    AWS_ACCESS_KEY_ID='' AWS_SECRET_ACCESS_KEY='' restores s3://public/t.harc tree
    expect 2 harc add "s3://${bucket##*/}/t.harc" tree
    says "only a folder in S3 can be written"
    expect 2 harc list "${a%/}"
    says NoSuchKey "must end in '/'"
}

@test "errors say what to do, are not tried again, and show no secret" {
    local before
    before=$(wc -l <"$MOCK_LOG" || echo 0)
    AWS_SECRET_ACCESS_KEY=hunter3 expect 2 harc list "$a"
    says 'SignatureDoesNotMatch; check AWS_SECRET_ACCESS_KEY'
    [[ $stderr != *hunter* ]]
    with error:301-PermanentRedirect expect 2 harc list "$a"
    says AWS_REGION
    expect 2 harc add s3://absent/a/ tree
    says NoSuchBucket
    AWS_SESSION_TOKEN=hunter4 with token:right expect 2 harc list "$a"
    says 'renew AWS_SESSION_TOKEN'
    [[ $stderr != *hunter* ]]
    same $(($(wc -l <"$MOCK_LOG") - before)) 4
    AWS_SESSION_TOKEN=right with token:right expect 0 harc add "$a" tree
    AWS_SESSION_TOKEN=$'hunter5\r\nHost: b' expect 2 harc list "$a"
    says 'AWS_SESSION_TOKEN holds a space, a line end'
    AWS_SECRET_ACCESS_KEY='' expect 2 harc list "$a"
    says 'must be set together'
    expect 2 harc add s3://ann:hunter6@b/a/ tree
    [[ $stderr == *'name of a bucket'* && $stderr != *hunter* ]]
    expect 2 harc add "$a$(printf 'x%.0s' {1..1000})/" tree
    says 'is too long'
}

@test "a store that ignores a condition, or gives no tags, is found out before anything is stored" {
    local header
    for header in If-Match If-None-Match; do
        with "ignores:$header" expect 2 harc add "$a" tree
        says "the store ignores $header,"
        same "$(find "$bucket" -type f)" ''
    done
    with untagged expect 2 harc add "$a" tree
    says 'no ETag'
    same "$(segments_of "$bucket")" ''
}

@test "refusals that pass, and answers that are lost, cost nothing" {
    with flaky expect 0 harc add "$a" tree
    with mute expect 0 harc add "$a" tree
    with mute expect 0 harc prune --keep-last 1 "$a"
    same "$(numbers_of "$a")" 2
    with flaky restores "$a" tree
    HARC_HTTP_RETRIES=2 with error:503-SlowDown expect 2 harc list "$a"
    says 'SlowDown (tried 3 times)'
}

@test "a listing that is cut, leads nowhere or lags deletes nothing that is needed" {
    local night flaw
    for night in 1 2 3; do harc add -q "$a" tree; done
    for flaw in cut tokenless circle; do
        with "listing:$flaw" expect 2 harc prune --keep-last 1 "$a"
        says 'cannot list'
    done
    same "$(numbers_of "$a")" '1 2 3'
    with listing:stale expect 0 harc add "$a" tree
    with listing:stale expect 0 harc prune --keep-last 1 "$a"
    restores "$a" tree
}

@test "a connection that is lost for good at any request loses no snapshot" {
    quick_noise 1 300000 >tree/passing
    harc add -q "$bucket/start/" tree
    rm tree/passing
    harc add -q "$bucket/start/" tree
    local job at step=3
    [[ -z ${HARC_TEST_LARGE:-} ]] || step=1
    for job in "add $a tree" "prune --keep-last 1 $a"; do
        for ((at = 1; ; at += step)); do
            rm -rf "$bucket/a" && cp -a "$bucket/start" "$bucket/a"
            # shellcheck disable=SC2086 # It has several words.
            HARC_HTTP_RETRIES=0 with "dies:$(printf "%0${#job}d" "$at")" run harc $job
            local ended=$status
            ((ended == 0 || ended == 2))
            expect 0 harc test --compare . "$bucket/a"
            ((ended != 0)) || break
        done
        ((at > 8))
    done
}

@test "segments go up several at once" {
    quick_noise 1 60M >large
    with pairs expect 0 harc add "$a" large
    expect 0 harc test --compare . "$a"
}

@test "a second writer waits for the lock, and takes one that has lapsed" {
    harc add -q "$a" tree
    touch "$bucket/hold"
    HARC_HTTP_TIMEOUT=60 with held harc add -q "$a" tree 3>&- &
    local first=$!
    eventually test -e "$bucket/held"
    HARC_HTTP_TIMEOUT=60 harc prune --keep-last 1 "$a" 2>said 3>&- &
    eventually grep -q waiting said
    rm "$bucket/hold"
    ends_with 0 "$first"
    ends_with 0 $!
    same "$(numbers_of "$a")" 2
    echo 'harc is writing here: 0' >"$bucket/a/lock"
    HARC_HTTP_TIMEOUT=1 expect 0 harc add "$a" tree
    [[ ! -e $bucket/a/lock ]]
}

@test "an add that a prune overtakes cannot commit what refers to deleted segments" {
    quick_noise 1 300000 >old
    cp old tree/old
    harc add -q "$a" tree
    rm tree/old
    harc add -q "$a" tree
    cp old tree/again
    touch "$bucket/hold"
    HARC_HTTP_TIMEOUT=60 with held harc add -q "$a" tree 2>said 3>&- &
    eventually test -e "$bucket/held"
    rm "$bucket/a/lock"
    expect 0 harc prune --keep-last 1 "$a"
    rm "$bucket/hold"
    ends_with 2 $!
    grep -q 'another writer' said
    same "$(numbers_of "$a")" 2
    expect 0 harc test "$a"
    expect 0 harc add "$a" tree
    restores "$a" tree
}
