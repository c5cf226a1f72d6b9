#!/usr/bin/env bats
# Every system call and allocation of a small job fails in turn, and a signal comes before each.

load helpers
load disk

setup() {
    fresh_folder
    needs python3
    use_shim
    mkdir -p small/folder large
    echo first >small/a
    echo second >small/folder/b
    ln small/folder/b small/hard
    ln -s a small/symlink
    mkfifo small/fifo
    truncate -s 100K small/sparse
    chmod 666 small/a
    { setfattr -n user.note -v words small/a small/folder && setfacl -m u:12345:r small/a; } \
        2>/dev/null || true
    yes | head -c 5500000 >large/a
}

sweep() {
    # A sanitizer makes these thousands of runs slow.
    [[ -n ${HARC_TEST_LARGE:-} ]] || needs_plain_build
    expect 0 python3 "$BATS_TEST_DIRNAME/faults/sweep.py" "$@"
}

@test "create survives each system call failing" {
    sweep create small FAULT_CALLS=system FAULT_ERRNO="$(error_number EIO)"
    THREADS=2 sweep create large FAULT_CALLS=system FAULT_ERRNO="$(error_number EIO)" \
        FAULT_LACKS=tmpfile
}

@test "extract survives each system call failing" {
    sweep extract small FAULT_CALLS=system FAULT_ERRNO="$(error_number EIO)"
    THREADS=2 sweep extract large FAULT_CALLS=system FAULT_ERRNO="$(error_number EIO)" \
        FAULT_LACKS='tmpfile openat2'
}

@test "convert survives each system call failing" {
    sweep convert small FAULT_CALLS=system FAULT_ERRNO="$(error_number EIO)"
}

@test "merge survives each system call and each allocation failing" {
    harc create --shard 0/2 -C small 0.harc .
    harc create --shard 1/2 -C small 1.harc .
    INPUTS='0.harc 1.harc' sweep merge small FAULT_CALLS='system memory' \
        FAULT_ERRNO="$(error_number ENOMEM)"
    INPUTS='sound.harc sound.harc' sweep merge small FAULT_CALLS=memory \
        FAULT_ERRNO="$(error_number ENOMEM)"
}

@test "add and prune lose no snapshot when a call fails, the disk fills, or a kill comes" {
    rm small/sparse
    for job in add prune; do
        sweep $job small FAULT_CALLS=system FAULT_ERRNO="$(error_number EIO)"
        sweep $job small FAULT_CALLS='write pwrite fsync' FAULT_ERRNO="$(error_number ENOSPC)" \
            FAULT_LASTS=1
        sweep $job small FAULT_CALLS='write pwrite truncate fsync link rename' FAULT_SIGNAL=9
    done
}

@test "add and prune lose no snapshot when an allocation fails" {
    rm small/sparse
    for job in add prune; do
        sweep $job small FAULT_CALLS=memory FAULT_ERRNO="$(error_number ENOMEM)"
    done
}

@test "each job survives each allocation failing" {
    for job in create extract convert; do
        sweep $job small FAULT_CALLS=memory FAULT_ERRNO="$(error_number ENOMEM)"
    done
    sweep extract large FAULT_CALLS=memory FAULT_ERRNO="$(error_number ENOMEM)" FAULT_LACKS=tmpfile
}

@test "a signal at any write leaves nothing half-made" {
    for job in create extract; do
        THREADS=2 sweep $job large FAULT_CALLS='write pwrite fsync link rename' FAULT_SIGNAL=2 \
            FAULT_LACKS=tmpfile
        sweep $job small FAULT_CALLS='write pwrite fsync link rename' FAULT_SIGNAL=15
    done
}

@test "even a kill leaves nothing half-made, where files need no name" {
    python3 -c 'import os; os.open(".", os.O_TMPFILE | os.O_WRONLY)' ||
        skip 'the file system has no O_TMPFILE'
    for job in create extract; do
        sweep $job large FAULT_CALLS='write pwrite fsync' FAULT_SIGNAL=9
    done
}

@test "a full disk fails the job, also at the last flush or on close" {
    echo old >a.harc
    for call in write fsync link; do
        expect 2 failing $call 1 ENOSPC harc create -f a.harc small
        says 'a.harc: cannot write: No space left on device'
        same "$(<a.harc) $(names_in .)" 'old a.harc large small'
    done
    expect 0 harc create -f a.harc large small
    for call in pwrite mkdir link symlink; do
        mkdir "$call"
        expect 2 failing $call 1 ENOSPC harc extract -j 1 -C $call a.harc
        says 'No space left on device'
    done
}

@test "a disk that is really full leaves the old archive, and no part of a file" {
    unshare -rm mount -t tmpfs none small 2>/dev/null || skip 'nothing can be mounted here'
    harc create a.harc large
    expect 0 unshare -rm sh -c 'mount -t tmpfs -o size=1m none small; echo old >small/a.harc
        harc create -f -c store small/a.harc large; echo $?
        harc extract -C small a.harc; echo $?; find small -type f; cat small/a.harc'
    prints_exactly 2 2 small/a.harc old
    says 'small/a.harc: cannot write: No space left' 'large/a: cannot write: No space left'
}

@test "a limit on the size of files is an error like any other" {
    expect 2 bash -c 'ulimit -f 100; harc create -c store a.harc large'
    says 'a.harc: cannot write: File too large'
    harc create a.harc large small/a
    expect 1 bash -c 'ulimit -f 100; harc extract -C out a.harc'
    says 'large/a: cannot write: File too large'
    same "$(find out -type f)" out/small/a
}

@test "a signal ends a job that waits for a pipe" {
    mkfifo pipe
    expect 143 timeout --preserve-status -k 5 0.2 harc create pipe large
    exec 4<>pipe
    expect 143 timeout --preserve-status -k 5 0.2 harc create -c store pipe large
    expect 143 timeout --preserve-status -k 5 0.2 sh -c 'exec harc create -c store - large >pipe'
}

@test "--keep-damaged keeps what is left of a large file, and replaces nothing for it" {
    make_large large/a 13000000
    harc create --parity 0 -c store a.harc large
    printf broken | dd of=a.harc bs=1 seek=6000000 conv=notrunc status=none
    expect 1 harc extract -C out a.harc
    same "$(ls -A out/large)" ''
    echo mine >out/large/a.damaged
    expect 1 harc extract -f --keep-damaged -C out a.harc
    says 'large/a: what is left of it is kept as a.damaged.2'
    same "$(names_in out/large) $(<out/large/a.damaged)" 'a.damaged a.damaged.2 mine'
    cmp -n 4194304 large/a out/large/a.damaged.2
    cmp -i 8388608 large/a out/large/a.damaged.2
}

@test "nor do they in a folder" {
    rm small/sparse
    for job in folder-add folder-prune; do
        sweep $job small FAULT_CALLS='fsync link rename unlink' FAULT_SIGNAL=9 FAULT_LACKS=tmpfile
        [[ -n ${HARC_TEST_LARGE:-} ]] || continue
        sweep $job small FAULT_CALLS=write FAULT_SIGNAL=9 FAULT_LACKS=tmpfile
        sweep $job small FAULT_CALLS='open write fsync link rename unlink' \
            FAULT_ERRNO="$(error_number EIO)"
        sweep $job small FAULT_CALLS='system memory' FAULT_ERRNO="$(error_number ENOMEM)"
    done
}
