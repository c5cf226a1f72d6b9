#!/usr/bin/env bats
# What create takes from the disk, under which names, and where it puts the archive.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load disk

setup() {
    fresh_folder
    mkdir -p d/sub
    echo one >d/f
    echo two >d/sub/g
}

# holds ARCHIVE NAME...: it lists exactly these.
holds() {
    same "$(harc list "$1" | sed 's,/$,,' | xargs)" "${*:2}"
}

@test "names are in byte order, whatever the order of the operands" {
    touch d/B d/a d/sub.txt d/é d.txt
    expect 0 harc create a.harc d.txt ./d/
    holds a.harc d d/B d/a d/f d/sub d/sub/g d/sub.txt d/é d.txt
    expect 0 harc create b.harc d d.txt
    cmp a.harc b.harc
}

@test "a path that is named twice, or lies in a named folder, is stored once" {
    expect 0 harc create a.harc d/f d d/sub/g ./d d//f
    says_nothing
    holds a.harc d d/f d/sub d/sub/g
    expect 0 harc create --no-recursion b.harc d/sub/g d
    holds b.harc d d/sub/g
}

@test "a leading / or ../ is removed, with one note" {
    expect 0 harc create -C d/sub a.harc ../f ../../d/sub
    says "removing the leading '../'"
    holds a.harc d/sub d/sub/g f
    expect 0 harc create -C d/sub b.harc ..
    holds b.harc . f sub sub/g
    expect 0 harc create c.harc "$PWD/d/f"
    says "removing the leading '/'"
    holds c.harc "${PWD#/}/d/f"
}

@test "two files that would share a name are refused" {
    touch d/sub/f
    expect 2 harc create -C d/sub a.harc f ../f
    says 'would be stored under the same name'
    expect 2 harc create -C d/sub a.harc . ../f
    says '../f: would be stored under the same name as f'
    [[ ! -e a.harc ]]
}

@test "a missing path fails the job before anything is written" {
    for path in nowhere d/f/x ''; do
        expect 2 harc create - d "$path"
        says "$path" 'cannot read'
        prints_exactly
    done
    expect 2 harc create a.harc d/f/
    says 'd/f/: cannot read: Not a directory'
    expect 2 harc create -C nowhere a.harc d
    says 'nowhere: cannot open the folder'
    same "$(ls -A)" d
}

@test "a symlink is followed only if asked, or named with a slash" {
    ln -s d link
    ln -s .. d/sub/up
    ln -s nowhere d/dangling
    ln -s f d/to-f
    expect 0 harc create a.harc link
    holds a.harc link
    expect 0 harc create b.harc link/
    holds b.harc link link/dangling link/f link/sub link/sub/g link/sub/up link/to-f
    expect 0 harc create --dereference c.harc link
    says 'link/sub/up: leads into a loop' 'link/dangling: leads nowhere'
    expect 0 harc extract -C out c.harc
    [[ ! -L out/link && ! -L out/link/to-f && -L out/link/sub/up && -L out/link/dangling ]]
    same "$(<out/link/to-f)" one
}

@test "--one-file-system stops at a mount point, unless that is named" {
    unshare -rm mount -t tmpfs none d/sub 2>/dev/null || skip 'nothing can be mounted here'
    expect 0 unshare -rm sh -ec 'mount -t tmpfs none d/sub; touch d/sub/mounted
        harc create --one-file-system a.harc d; harc create --one-file-system b.harc d d/sub'
    says 'd/sub is on another file system'
    holds a.harc d d/f d/sub
    holds b.harc d d/f d/sub d/sub/mounted
}

@test "a socket is left out with a note" {
    needs python3
    python3 -c 'import socket; socket.socket(socket.AF_UNIX).bind("d/socket")'
    expect 0 harc create a.harc d
    says 'd/socket is a socket'
    holds a.harc d d/f d/sub d/sub/g
}

@test "what cannot be read is reported, and the rest archived" {
    echo secret >d/a
    make_large d/large 6000000
    ln d/a d/b
    chmod 0 d/a d/large d/sub
    expect 1 as_user harc create a.harc d
    says 'd/a: cannot open: Permission denied' 'd/b: cannot open' 'd/large: cannot open' \
        'd/sub: cannot list its contents: Permission denied'
    holds a.harc d d/f d/sub
    expect 0 harc test a.harc
    expect 0 as_user harc create --exclude 'a' --exclude b --exclude large --exclude sub b.harc d
}

@test "a read error in mid-file is not taken for its end" {
    make_large d/a 13000000
    for piece in 1 2 3; do
        expect 1 failing pread $piece EIO harc create -f -j 1 a.harc d
        says 'd/a: cannot read: Input/output error'
        same "$(grep -c d/a <<<"$stderr")" 1
        expect 0 harc extract -C out$piece a.harc
        same "$(names_in out$piece/d)" 'f sub'
    done
}

@test "if a file's first name cannot be read, the next carries the content" {
    make_large large 6000000
    ln large large2
    ln large large3
    echo small >small
    ln small small2
    ln small small3
    for name in small large; do
        expect 1 failing pread 1 EIO harc create $name.harc $name*[23] $name
        says "$name: cannot read"
        expect 0 harc extract -C out $name.harc
        cmp $name out/${name}2
        [[ out/${name}2 -ef out/${name}3 && ! -e out/$name ]]
    done
}

# changes FILE N SCRIPT HOW: the script runs before the Nth read, and the change is reported once.
changes() {
    rm -f a.harc # Reads of an archive that is replaced would count too.
    expect 1 before pread "$2" "$3" harc create -j "${THREADS:-1}" a.harc "$1" d/sub
    says "$1: changed while being read: it $4"
    same "${#stderr_lines[@]}" 1
    expect 0 harc extract -f -C out a.harc
    says "$1: it changed while it was archived"
    same "$(<out/d/sub/g)" two
}

@test "a file that grows, shrinks or is modified while read is marked" {
    changes d/f 1 'echo more >>d/f' grew
    same "$(<out/d/f)" one
    changes d/f 1 'truncate -s 2 d/f' shrank
    same "$(<out/d/f)" on
    changes d/f 1 'touch -d 2001-01-01 d/f' 'was modified'
}

@test "so is a file of several pieces" {
    for THREADS in 1 4; do
        make_large d/a 20000000
        changes d/a 1 'echo more >>d/a' grew
        cmp -n 20000000 d/a out/d/a
    done
    for size in 5000000 8388608 19999999; do
        make_large d/a 20000000
        THREADS=1 changes d/a 2 "truncate -s $size d/a" shrank
        cmp d/a out/d/a
    done
}

@test "a file that vanishes is reported, unless it was open" {
    expect 1 before pread 1 'rm d/sub/g' harc create a.harc d
    says 'd/sub/g: it vanished'
    holds a.harc d d/f d/sub
    make_large large 9000000
    cp large copy
    expect 0 before pread 1 'rm large' harc create -j 1 b.harc large
    harc extract -O b.harc | cmp - copy
}

@test "a folder that is swapped for a symlink is not followed" {
    mkdir private
    echo key >private/g
    expect 1 before pread 1 'mv d/sub d/old; ln -s ../private d/sub' harc create a.harc d
    says 'd/sub/g: it vanished'
    expect 0 harc extract -O a.harc
    prints_exactly one
}

@test "a file that is swapped for a FIFO does not hang the job" {
    expect 1 before pread 1 'rm d/sub/g; mkfifo d/sub/g' harc create a.harc d
    says d/sub/g
    holds a.harc d d/f d/sub
}

@test "the archive is left out of itself, with a note" {
    for lack in nothing tmpfile; do
        rm -f d/sub/a.harc
        for flag in -j1 -f; do
            expect 0 lacking $lack harc create $flag d/sub/a.harc d
            says 'd/sub/a.harc is the archive being written'
            holds d/sub/a.harc d d/f d/sub d/sub/g
        done
    done
    expect 0 bash -c 'harc create - d >d/sub/a.harc'
    says 'd/sub/a.harc is the archive being written'
    holds d/sub/a.harc d d/f d/sub d/sub/g
}

@test "an input that is also the output survives, even with -f" {
    ln d/f hard
    ln -s d/f soft
    for output in d/f hard soft; do
        expect 2 harc create -f --format harc $output d/f
        says 'd/f is both an input and the output'
    done
    expect 2 bash -c 'harc create - d/f >>d/f'
    expect 0 harc create -f --format harc hard d
    expect 0 harc create -f --format harc soft d
    same "$(<d/f)" one
    holds soft d d/f d/sub d/sub/g
    cp hard before
    expect 2 harc convert -f hard hard
    says 'an input'
    cmp hard before
}

@test "an archive is replaced only with -f, and keeps its mode" {
    echo old >a.harc
    chmod 640 a.harc
    ln a.harc other
    expect 2 harc create a.harc d
    says 'a.harc: already exists'
    expect 0 harc create -f a.harc d
    same "$(stat -c %a a.harc) $(<other)" '640 old'
    for lack in nothing tmpfile 'tmpfile renameat2'; do
        expect 2 before fsync 1 'echo raced >b.harc' env FAULT_LACKS="$lack" harc create b.harc d
        says 'b.harc: already exists'
        same "$(<b.harc) $(names_in .)" 'raced a.harc b.harc d other'
        rm b.harc
    done
}

@test "a device, a named pipe or /dev/stdout is written to, not renamed over" {
    mkfifo pipe
    cat pipe >a.harc 3>&- &
    expect 0 harc create pipe d
    wait $!
    [[ -p pipe ]]
    holds a.harc d d/f d/sub d/sub/g
    ln -s /dev/null null
    ln -s /dev/full full
    expect 0 harc create null d
    expect 2 harc create -f full d
    says 'full: cannot write: No space left on device'
    [[ -L null && -L full ]]
    harc create /dev/fd/4 d 4>b.harc
    cmp a.harc b.harc
}

@test "a file in a folder that is named by its descriptor is an output like any other" {
    mkdir folder && echo old >folder/a.harc
    expect 2 bash -c 'harc create /dev/fd/4/a.harc d 4<folder'
    says 'already exists'
    same "$(<folder/a.harc)" old
    harc create -f /dev/fd/4/a.harc d 4<folder
    expect 0 harc test folder/a.harc
}

@test "a device keeps its mode as an output, and only -f restores over its name" {
    needs_devices
    mkdir out && mknod -m 666 out/f c 1 3 && ln out/f device
    echo probe 2>/dev/null >device || skip 'devices cannot be opened here'
    chmod 755 d/f && harc create -C d a.harc f
    expect 0 harc create -f out/f d
    expect 0 harc convert -f a.harc out/f
    expect 2 harc add out/f d
    expect 1 harc extract -C out a.harc
    expect 0 harc extract --skip-existing -C out a.harc
    same "$(stat -c '%F %a' out/f)" 'character special file 666'
    expect 0 harc extract -f -C out a.harc
    same "$(<out/f) $(stat -c '%F %a' device)" 'one character special file 666'
}

@test "an output that cannot be made is refused" {
    expect 2 harc create nowhere/a.harc d
    says 'nowhere/a.harc: cannot create: No such file'
    mkdir -p folder/other
    harc create a.harc d
    expect 2 harc convert -f a.harc folder
    says 'folder/ is a folder, not an archive'
}

@test "a file that has content but no size is reported" {
    expect 1 harc create -C /proc a.harc version
    says 'version' 'it has content, which is not stored'
}

@test "the archive is synced again once it has a name, and before it replaces the old one" {
    python3 -c 'import os; os.open(".", os.O_TMPFILE | os.O_WRONLY)' ||
        skip 'the file system has no O_TMPFILE'
    expect 2 failing fsync 2 EIO harc create a.harc d
    same "$(names_in .)" d
    echo old >a.harc
    expect 0 before fsync 2 'cat a.harc >seen; cp .harc-* linked' harc create -f a.harc d
    same "$(<seen)" old
    cmp linked a.harc
}

@test "an archive that is replaced keeps its ACL, and gains none" {
    needs_xattrs
    echo old | tee a.harc >b.harc
    chmod 600 a.harc
    setfacl -m u:1234:r a.harc
    setfacl -d -m u:4321:rw .
    wanted=$(getfacl -n a.harc b.harc)
    harc create -f a.harc d
    harc create -f b.harc d
    same "$(getfacl -n a.harc b.harc)" "$wanted"
}

@test "if it cannot keep its group, nobody gains a right" {
    needs_root
    echo old >a.harc
    chmod 604 a.harc
    expect 0 as_user harc create -f a.harc d
    same "$(stat -c %a a.harc)" 600
}

@test "inode numbers that do not last, as on FAT, change nothing" {
    make_large d/sub/large 6000000
    ln -s d link
    for operands in d "$PWD/d" link/ link/sub '-L link' '-C d .'; do
        read -ra words <<<"$operands"
        harc create -f a.harc "${words[@]}"
        expect 0 lacking inodes harc create -f b.harc "${words[@]}"
        cmp a.harc b.harc
    done
}

@test "a file that is swapped for one of the same size and time is noticed" {
    echo TWO >other
    touch -r d/sub/g other
    expect 1 before pread 1 'sleep 0.02; mv other d/sub/g' harc create a.harc d
    says 'd/sub/g: changed while being read: it was replaced'
}

@test "a file with several names is not read while its batch is planned" {
    ln d/f d/f2
    expect 0 before pread 1 'touch d/sub/late' harc create -j 1 a.harc d
    holds a.harc d d/f d/f2 d/sub d/sub/g
}

@test "the other names of a file that cannot be read are tried on any number of threads" {
    make_large d/a 13000000
    ln d/a d/b
    ln d/a d/sub/c
    expect 1 failing pread 1 EIO harc create -j 4 a.harc d/a d/b d/sub/c
    same "${#stderr_lines[@]}" 1
    expect 0 harc extract -C out a.harc
    cmp d/a out/d/b
    [[ out/d/b -ef out/d/sub/c && ! -e out/d/a ]]
    expect 1 harc test --compare . a.harc
    same "$stderr" 'harc: d/a is not in the archive: it was left out when that was made'
}

@test "xattrs of more than 32 MiB in one batch are stored" {
    needs python3
    heavy=$(mktemp -d /dev/shm/harc-test-XXXXXX) || skip 'there is no /dev/shm'
    run python3 -c '
import os, sys
name = "trusted.a" if os.geteuid() == 0 else "user.a"
for number in range(600):
    with open(f"{sys.argv[1]}/{number}", "w") as file:
        os.setxattr(file.fileno(), name, b"%8d" % number * 8000)' "$heavy"
    ((status == 0)) || { rm -r "$heavy" && skip 'no file system here holds large xattrs'; }
    run bash -c "harc create -C $heavy a.harc . && harc test --compare $heavy a.harc"
    rm -r "$heavy"
    same "$status $output" '0 '
}

@test "an archive under a lease is waited for" {
    needs python3
    harc create a.harc d
    run python3 -c '
import fcntl, os, signal, subprocess, sys
fd = os.open("a.harc", os.O_RDWR)
signal.signal(signal.SIGIO, lambda *_: fcntl.fcntl(fd, fcntl.F_SETLEASE, fcntl.F_UNLCK))
try:
    fcntl.fcntl(fd, fcntl.F_SETLEASE, fcntl.F_WRLCK)
except OSError:
    sys.exit(77)
sys.exit(subprocess.call(["harc", "extract", "-O", "a.harc", "d/f"]))'
    ((status != 77)) || skip 'the file system has no leases'
    same "$status $output" '0 one'
}
