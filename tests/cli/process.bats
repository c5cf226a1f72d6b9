#!/usr/bin/env bats
# The program among others: signals, closed pipes and output that cannot be written.

load helpers
load disk

has_files() {
    [[ -n $(find "$1" -type f 2>/dev/null) ]]
}

# Starts harc with every signal at its default, reading the first `bytes` of large.harc from a pipe
# that then stays open.
start_on_stalled_input() {
    local bytes=$1
    shift
    mkfifo input
    env --default-signal "$@" <input 2>errors 3>&- &
    started=$!
    exec 8>input
    head -c "$bytes" large.harc >&8
}

# ends_by SIGNAL: the started process dies by it, in silence.
ends_by() {
    local status=0
    kill -s "$1" $started
    wait $started || status=$?
    exec 8>&-
    rm input
    same "$status $(cat errors)" "$((128 + $(kill -l "$1"))) "
}

make_large_archive() {
    head -c 20M /dev/zero | tr '\0' x >large
    harc create -c store large.harc large
}

@test "a signal leaves the old archive and nothing else, and ends the program" {
    make_large_archive
    mkdir out
    echo old >out/a.harc
    for signal in INT TERM HUP; do
        start_on_stalled_input 10M harc convert -f - out/a.harc
        ends_by $signal
        same "$(ls -A out; cat out/a.harc)" $'a.harc\nold'
    done
}

@test "a signal leaves no half-extracted file" {
    make_large_archive
    start_on_stalled_input 15M harc extract -C out -
    ends_by INT
    run ! has_files out
}

@test "a signal ends a write that is stuck" {
    make_large_archive
    mkfifo stuck
    exec 7<>stuck
    start_on_stalled_input 1M harc convert - stuck
    ends_by TERM
}

@test "a signal that the caller ignores stays ignored" {
    make_large_archive
    start_on_stalled_input 10M nohup harc convert - a.harc
    kill -s HUP $started
    tail -c +$((10 * 1024 * 1024 + 1)) large.harc >&8
    exec 8>&-
    wait $started
    expect 0 harc test --compare . a.harc
}

@test "a limit on file size is a failed write" {
    make_large_archive
    expect 2 bash -c 'ulimit -f 100; exec harc create -c store a.harc large'
    says a.harc 'File too large'
    same "$(ls -A)" $'large\nlarge.harc'
}

@test "a reader that leaves early ends the listing without noise" {
    mkdir d
    (cd d && seq -f '%0200g' 2000 | xargs touch)
    harc create a.harc d
    for handling in --default-signal --ignore-signal=PIPE; do
        expect 0 bash -c "env $handling harc list a.harc | head -1"
        prints_exactly d
        says_nothing
    done
}

@test "output that cannot be written is status 2" {
    echo hello >file
    harc create a.harc file
    for command in --help 'list a.harc' 'info a.harc' codecs 'code file' 'test -v a.harc' \
        'extract -O a.harc' 'create - file' 'bench --rounds 1 -c store file'; do
        expect 2 bash -c "harc $command >/dev/full"
        says 'standard output' 'No space left'
        expect 2 bash -c "harc $command >&-"
        says 'standard output' 'Bad file descriptor'
    done
}

@test "with closed descriptors, no message lands in the archive" {
    echo hello >file
    harc create -v a.harc "$PWD/file" <&- 2>&- >names
    harc create b.harc file <&- >&- 2>&-
    expect 0 harc test a.harc
    expect 0 harc test b.harc
}

@test "the CPU quota of a control group limits the threads" {
    (($(nproc) > 1)) || skip 'there is only one CPU'
    grep -q '^0::/' /proc/self/cgroup || skip 'there are no control groups'
    unshare -rm mount -t tmpfs none /sys/fs/cgroup 2>/dev/null || skip 'nothing can be mounted here'
    make_large_archive
    use_shim
    # In a namespace of its own, this covers the hierarchy with a plain file that states a quota.
    cat >with-quota <<'END'
mount -t tmpfs none /sys/fs/cgroup
echo "$1 100000" >/sys/fs/cgroup/cpu.max
LD_PRELOAD=$SHIM FAULT_CALLS=thread FAULT_AT=1 FAULT_LOG=threads-$1 harc test large.harc
END
    unshare -rm sh -e with-quota 100000
    unshare -rm sh -e with-quota 150000
    same "$(echo threads-*)" threads-150000
}
