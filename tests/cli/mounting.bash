# Mounts archives for a test at the folder mnt, and unmounts them after it.
# shellcheck shell=bash

needs_fuse() {
    grep -q 'define HAVE_LIBFUSE 1' "$HARC_BUILD/config.h" || skip 'harc is built without libfuse'
    needs fusermount3
    (: <>/dev/fuse) 2>/dev/null || skip '/dev/fuse cannot be opened'
    ((EUID != 0)) || unshare -m true 2>/dev/null || skip 'this system allows no mounts'
    mkdir mnt
}

is_mounted() {
    grep -q " $BATS_TEST_TMPDIR/work/mnt " /proc/self/mounts
}

# mounts STATUS ARGUMENT...: harc mount, with mnt as the last operand, ends so and has mounted.
mounts() {
    expect "$1" harc mount "${@:2}" mnt 3>&-
    is_mounted
}

# watch_mount ARGUMENT...: mounts in the foreground. Sets MOUNTER, and the messages go to mount.log.
watch_mount() {
    harc mount --foreground "$@" mnt 2>mount.log 3>&- &
    MOUNTER=$!
    eventually is_mounted
}

# unmount [STATUS]: a mount in the foreground then ends with that status.
unmount() {
    fusermount3 -u mnt
    [[ -n ${MOUNTER:-} ]] || return 0
    ends_with "${1:-0}" "$MOUNTER" || fail "$(<mount.log)" || return
    MOUNTER=
}

unmount_leftover() {
    ! is_mounted || fusermount3 -uz "$BATS_TEST_TMPDIR/work/mnt"
}
