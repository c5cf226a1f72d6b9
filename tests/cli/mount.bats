#!/usr/bin/env bats
# harc mount.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load container
load mounting

setup() {
    fresh_folder
    needs_fuse
}

teardown() {
    unmount_leftover
    ((EUID == 0)) || chmod -R u+rwX "$BATS_TEST_TMPDIR"
}

# odd_tar PYTHON: writes a.harc from a tar. The code may call add(NAME, CONTENT or TYPE, LINK).
odd_tar() {
    python3 -c '
import io, sys, tarfile
from tarfile import DIRTYPE, LNKTYPE, SYMTYPE
def add(name, what, link="", mode=0o644):
    info = tarfile.TarInfo(name)
    content = what.encode() if isinstance(what, str) else b""
    info.type = tarfile.REGTYPE if isinstance(what, str) else what
    info.size, info.linkname, info.mode = len(content), link, mode
    tar.addfile(info, io.BytesIO(content))
with tarfile.open("a.tar", "w") as tar:
    exec(sys.argv[1])' "$1"
    harc convert -q a.tar a.harc
}

@test "the tree is there on return, exactly, and fusermount3 ends the process" {
    sample_tree tree
    mkfifo tree/fifo
    touch tree/$'odd \xff\n,name' "tree/$(printf 'n%.0s' {1..255})"
    touch -d '1960-01-01 00:00:00.5' tree/nothing
    chmod 750 tree
    harc create 'a,b\.harc' -C tree .
    exec 8>lock
    flock 8
    mounts 0 'a,b\.harc'
    exec 8>&-
    says_nothing
    same_tree tree mnt
    same "$(stat -c '%a %h %u %g %y' mnt mnt/sub)" "$(stat -c '%a %h %u %g %y' tree tree/sub)"
    [[ mnt/a.txt -ef mnt/sub/same.txt && mnt/sub/deep/.. -ef mnt/sub && ! -e mnt/absent ]]
    [[ -x mnt/sub/deep/x.c && ! -x mnt/a.txt ]]
    same "$(ls -a mnt/empty)" $'.\n..'
    same "$(findmnt -n -o FSTYPE mnt)" fuse.harc
    unmount
    # The process has inherited the lock, and holds it until it ends.
    eventually flock -n lock true
}

@test "nothing can be written" {
    sample_tree tree
    harc create a.harc tree
    watch_mount a.harc
    for command in 'touch mnt/new' 'rm mnt/tree/a.txt' 'chmod 0 mnt/tree' 'tee -a mnt/tree/a.txt'; do
        # shellcheck disable=SC2086 # These are several words.
        expect 1 $command </dev/null
        says 'Read-only file system'
    done
    unmount
}

@test "xattrs and ACLs" {
    needs setfattr setfacl
    mkdir -p tree/d
    head -c 6000000 /dev/zero | tr '\0' x >tree/large
    touch tree/plain
    setfattr -n user.bytes -v 0x00ff00 tree/large || skip 'this file system has no xattrs'
    setfattr -n user.empty tree/d
    setfacl -m u:7:r-x,u:4:w,g:4000000000:r tree/large || skip 'this file system has no ACLs'
    setfacl -d -m g:9:rw tree/d
    harc create a.harc tree
    watch_mount a.harc
    for tool in 'getfacl -n' 'getfattr -d -m - -e hex'; do
        diff <($tool tree/{d,large,plain}) <(cd mnt && $tool tree/{d,large,plain})
    done
    expect 1 getfattr -n user.absent mnt/tree/large
    says 'No such attribute'
    harc test --compare mnt a.harc
    unmount
}

@test "holes read as zeros, take no space, and can be sought" {
    mkdir tree
    noise 2 3145728 >data
    for megabyte in 2 9 20 5000; do
        dd if=data of=tree/sparse bs=1M seek=$megabyte conv=notrunc status=none
    done
    truncate -s 6G tree/sparse tree/void
    cp data tree/dense
    (($(stat -c %b tree/void) == 0)) || skip 'this file system has no holes'
    harc create a.harc tree
    watch_mount a.harc
    same "$(stat -c '%s %b' mnt/tree/{sparse,void})" $'6442450944 24576\n6442450944 0'
    cmp -n 30000000 tree/sparse mnt/tree/sparse
    cmp -i 4999M -n 5M tree/sparse mnt/tree/sparse
    python3 - <<'END'
import os
def seek(file, offset, whence):
    try:
        return os.lseek(file, offset, whence)
    except OSError as error:
        return error.strerror
for name in "sparse", "void", "dense":
    ours, theirs = (os.open(f"{top}/{name}", os.O_RDONLY) for top in ("mnt/tree", "tree"))
    for offset in [*range(0, 30 << 20, 1 << 19), 5001 << 20, (6 << 30) - 1, 6 << 30]:
        for whence in os.SEEK_DATA, os.SEEK_HOLE:
            assert seek(ours, offset, whence) == seek(theirs, offset, whence), (name, offset, whence)
END
    unmount
}

@test "eight readers at random offsets get the right bytes" {
    mkdir tree
    seq 1500000 >tree/text
    noise 2 9000000 >tree/noise
    for number in {1..30}; do seq "$number" 3 50000 >"tree/$number"; done
    harc create a.harc tree
    watch_mount a.harc
    python3 "$HARC_SOURCE/tests/cli/random_readers.py" tree mnt/tree 150
    unmount
}

@test "small files that are read in order are right, and a lost one among them is EIO" {
    mkdir tree
    for number in {100..199}; do seq "$number" "$((number * number / 9))" >"tree/$number"; done
    echo 'the one that is lost' >tree/150
    : >tree/160
    harc create -c store --parity 0 a.harc tree
    zero a.harc "$(grep -abo 'the one that' a.harc | cut -d: -f1)" 4
    watch_mount a.harc
    expect 1 cat mnt/tree/*
    same "$stderr" 'cat: mnt/tree/150: Input/output error'
    rm tree/150
    prints_exactly "$(cat tree/*)"
    unmount 1
}

@test "a folder of many names is listed once and in full" {
    odd_tar 'for n in range(5000): add(f"d{n % 2}/{n * 7919 % 5000}", "")'
    watch_mount a.harc
    diff <(find mnt -type f -printf '%P\n' | sort) <(harc list a.harc | sort)
    same "$(find mnt -printf '%i\n' | sort -u | wc -l)" 5003
    unmount
}

@test "set-id bits and devices are shown, and have no effect" {
    needs_root
    mkdir tree
    cp "$(command -v id)" tree/id
    chown 7:7 tree/id
    chmod 6755 tree/id
    mknod tree/zero c 1 5 || skip 'devices cannot be made'
    harc create a.harc tree
    watch_mount a.harc
    same "$(stat -c '%a %u %F %t:%T' mnt/tree/{id,zero})" "$(stat -c '%a %u %F %t:%T' tree/{id,zero})"
    same "$(mnt/tree/id -u) $(mnt/tree/id -g)" "0 $(id -g)"
    expect 1 head -c 1 mnt/tree/zero
    says 'Permission denied'
    unmount
}

@test "it needs no root" {
    as_user test -w /dev/fuse || skip 'only root may open /dev/fuse'
    sample_tree tree
    harc create a.harc tree
    as_user sh -c 'mkdir own && harc mount a.harc own && cat own/tree/a.txt && fusermount3 -u own' \
        >said 3>&-
    same "$(<said)" hello
}

@test "--allow-other lets in other users, as far as modes and ACLs do" {
    needs_root
    needs setfacl
    mkdir -p tree/closed
    for name in public private own granted masked closed/inside; do echo "$name" >"tree/$name"; done
    chmod 600 tree/{private,own,granted,masked}
    chmod 700 tree/closed
    chown 65534:65534 tree/own
    chgrp 65534 tree/masked
    setfacl -m u:65534:r tree/granted || skip 'this file system has no ACLs'
    setfacl -m u:7:r tree/masked
    harc create a.harc tree
    mounts 0 a.harc
    expect 1 as_user cat mnt/tree/public
    says 'Permission denied'
    unmount
    for top in '' 1/; do
        mounts 0 --allow-other ${top:+--all-snapshots} a.harc
        cat "mnt/$top"tree/{private,masked,closed/inside} >/dev/null
        expect 0 as_user cat "mnt/$top"tree/{public,own,granted}
        prints_exactly public own granted
        for name in private masked closed/inside; do
            expect 1 as_user cat "mnt/${top}tree/$name"
            says 'Permission denied'
        done
        unmount
    done
}

@test "a tar's repeated names, missing folders and absolute paths show as they are extracted" {
    odd_tar '
add("z/deep/f", "first"); add("a", "old"); add("link", LNKTYPE, "a"); add("/abs//./g", "absolute")
add("a", "new"); add("z", DIRTYPE, mode=0o700); add("z/deep/f", "second"); add("other", LNKTYPE, "a")
add("was", "file"); add("was", DIRTYPE, mode=0o755); add("was/h", "inside"); add("a", LNKTYPE, "a")
add("s", SYMTYPE, "a"); add("t", LNKTYPE, "s")'
    harc extract -q a.harc -C out
    mounts 0 a.harc
    says "without their leading '/'"
    list() { (cd "$1" && find . -mindepth 1 -printf '%p %y %m %n %l\n' | sort && grep -r . | sort); }
    diff <(list out) <(list mnt)
    same "$(cat mnt/link mnt/other)" oldnew
    unmount
}

@test "the top folder is its own parent, wherever its entry lies" {
    odd_tar 'add("large", "x" * 12_000_000); add(".", DIRTYPE, mode=0o750)'
    mounts 0 a.harc
    # Python's scandir leaves out the dots, and ls asks the kernel for their inodes.
    same "$(python3 -c '
import ctypes
libc = ctypes.CDLL(None)
libc.opendir.restype = ctypes.c_void_p
libc.readdir64.restype = ctypes.POINTER(ctypes.c_uint64)
folder = ctypes.c_void_p(libc.opendir(b"mnt"))
print(libc.readdir64(folder)[0], libc.readdir64(folder)[0])')" '1 1'
    unmount
}

@test "what extraction would refuse is left out, with status 1" {
    odd_tar '
add("good", "yes"); add("../up", "no"); add("d/../../up", "no"); add("s", SYMTYPE, "d")
add("s/through", "no"); add("good/below", "no"); add("n" * 256, "no"); add("l", LNKTYPE, "../up")
add("d/kept", "yes"); add("d", "no"); add("/", SYMTYPE, "d")'
    mounts 1 a.harc
    says "../up: left out: its path holds '..'" 's/through: left out' 'good/below: left out' \
        'too long' 'l: left out: it is a hard link' 'd: left out: a folder that is not empty'
    same "$(cd mnt && find . | sort | xargs)" '. ./d ./d/kept ./good ./s'
    unmount
}

@test "a withdrawn file is absent, and one that lacks a piece reads as EIO" {
    craft '
write("a.harc", [
    Group([Record(b"good", b"yes"), Record(b"gone", b"abc", MORE, number(6))]),
    Group([Record(b"gone", flags=CONTINUED | WITHDRAWN), Record(b"gap", b"abc", MORE, number(9))], 2),
    Group([Record(b"gap", b"ghi", CONTINUED, number(6)), Record(b"forged", b"abc", hash=1)], 3)])'
    mounts 1 a.harc
    says 'gap: cannot be read'
    same "$(cd mnt && echo *) $(<mnt/good)" 'forged gap good yes'
    for name in gap forged; do
        expect 1 cat "mnt/$name"
        says 'Input/output error'
        prints_exactly ''
    done
    unmount
}

@test "a signal unmounts it, even while it is in use" {
    sample_tree tree
    harc create a.harc tree
    watch_mount a.harc
    exec 8<mnt/tree/a.txt
    kill "$MOUNTER"
    ends_with 143 "$MOUNTER"
    run ! is_mounted
}

@test "after SIGKILL the process ends, and its readers get an error" {
    mkdir tree
    for number in {1000..1999}; do echo "$number" >"tree/$number"; done
    harc create a.harc tree
    watch_mount a.harc
    for reader in 1 2 3 4; do
        (while cat mnt/tree/* >>"got$reader"; do :; done 2>/dev/null; touch "ended$reader") 3>&- &
    done
    eventually test -s got1
    kill -KILL "$MOUNTER"
    for reader in 1 2 3 4; do eventually test -e "ended$reader"; done
    ends_with 137 "$MOUNTER"
    # A store into the kernel's cache is what can hang, though only at one kill in some sixty.
    modules=$(find "$HARC_BUILD" -name fuse.so)
    grep -q fuse_reply_buf "${modules%%$'\n'*}"
    expect 1 grep -q fuse_lowlevel_notify "${modules%%$'\n'*}"
}

# memory_holds PID FILE: whether the file's last line is anywhere in what the process can write.
memory_holds() {
    python3 - "$@" <<'END'
import sys
secret = open(sys.argv[2], "rb").read().splitlines()[-1]
found = False
with open(f"/proc/{sys.argv[1]}/mem", "rb", buffering=0) as memory:
    for line in open(f"/proc/{sys.argv[1]}/maps"):
        start, end = (int(part, 16) for part in line.split()[0].split("-"))
        if line.split()[1].startswith("rw"):
            memory.seek(start)
            found |= secret[-24:] in memory.read(end - start)
print("yes" if found else "no")
END
}

@test "once it is mounted, the passphrase and the identity are gone from its memory" {
    needs_plain_build
    needs_root
    needs age-keygen
    echo text >file
    echo 'a passphrase that is found nowhere else' >words
    age-keygen -o key 2>/dev/null
    echo a-name-that-it-does-keep.harc >name
    for flags in '--passphrase-file=words --passphrase-file=words' "--recipient=$(age-keygen -y key) --identity=key"; do
        harc create -f "${flags% *}" "$(<name)" file
        watch_mount "${flags#* }" "$(<name)"
        same "$(<mnt/file)" text
        same "$(memory_holds "$MOUNTER" name) $(memory_holds "$MOUNTER" "${flags##*=}")" 'yes no'
        unmount
    done
}

@test "standard input and an empty archive can be mounted" {
    sample_tree tree
    harc create a.harc tree
    mounts 0 - < <(cat a.harc)
    same_tree tree mnt/tree
    unmount
    mounts 0 - <a.harc
    same_tree tree mnt/tree
    unmount
    mounts 0 "$HARC_SOURCE/tests/golden/v1-empty.harc"
    same "$(ls -A mnt)" ''
    unmount
}

@test "a failure has status 2, says why, and mounts nothing" {
    sample_tree tree
    for name in a.harc a.zip a.tar.gz; do harc create $name tree; done
    for name in a.zip a.tar.gz; do
        expect 2 harc mount $name mnt
        says "$name" 'harc convert'
    done
    expect 2 harc mount tree/sub/numbers.log mnt
    says 'not an archive'
    expect 2 harc mount absent.harc mnt
    says 'absent.harc: cannot open'
    expect 2 harc mount a.harc absent
    says 'absent: cannot mount: No such file'
    expect 2 harc mount a.harc a.zip
    says 'a.zip: cannot mount: Not a directory'
    run ! is_mounted
}

@test "parity heals a read, and what it cannot heal is EIO while the rest stays readable" {
    mkdir tree
    noise 2 11000000 >tree/large
    echo hello >tree/small
    harc create -c store a.harc tree
    zero a.harc 5000000 4096
    watch_mount a.harc
    same_tree tree mnt/tree
    unmount 1
    grep -q heal mount.log
    zero a.harc 5000000 1000000
    watch_mount a.harc
    cmp -n 4000000 tree/large mnt/tree/large
    cmp -i 8500000 tree/large mnt/tree/large
    expect 2 cmp tree/large mnt/tree/large
    says 'Input/output error'
    same "$(<mnt/tree/small) $(stat -c %s mnt/tree/large)" 'hello 11000000'
    unmount 1
    same "$(grep -c 'tree/large: lost' mount.log)" 1
}

@test "an archive that is cut off in its index is mounted all the same" {
    sample_tree tree
    harc create --parity 0 a.harc tree
    truncate -s -100 a.harc
    mounts 1 a.harc
    says 'is truncated'
    same "$(cd mnt && find tree | sort)" "$(find tree | sort)"
}

@test "it shows the last snapshot, a chosen one, or a folder for each" {
    sample_tree tree
    # There are more snapshots than a mount keeps indexes for. The first is of format 1.
    harc create a.harc tree
    cp -a tree 1
    for number in {2..6}; do
        echo "$number" | tee "tree/new$number" >>tree/sub/numbers.log
        rm -f "tree/new$((number - 2))"
        harc add -q a.harc tree
        cp -a tree "$number"
    done
    mounts 0 a.harc
    same_tree 6 mnt/tree
    unmount
    mounts 0 --snapshot -2 a.harc
    same_tree 5 mnt/tree
    unmount
    watch_mount --all-snapshots a.harc
    same "$(cd mnt && echo *) $(stat -c %Y mnt/6)" \
        "1 2 3 4 5 6 $(harc snapshots --json a.harc | jq -s '.[-1].time')"
    [[ ! -e mnt/7 && ! -e mnt/01 && ! mnt/2/tree/a.txt -ef mnt/3/tree/a.txt ]]
    # This reads the names of all before the content of any, so each index is opened twice.
    same "$(find mnt -name a.txt | wc -l)" 6
    for number in {1..6}; do same_tree "$number" "mnt/$number/tree"; done
    unmount
    expect 2 harc mount --snapshot 9 a.harc mnt
    says 'has no snapshot 9'
    expect 2 harc mount --snapshot 1 --all-snapshots a.harc mnt
}
