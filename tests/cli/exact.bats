#!/usr/bin/env bats
# What goes into an archive comes back the same, and what cannot is reported.

load helpers
load disk

# round_trip [EXTRACT-FLAG...]: archives `in` and restores it as `out`, without a word.
round_trip() {
    expect 0 harc create -f -C in a.harc .
    says_nothing
    expect 0 harc extract -C out "$@" a.harc
    says_nothing
}

@test "a tree of every kind comes back identical, on one thread or many" {
    needs_xattrs
    make_variety
    round_trip -j 1
    identical_trees in out
    expect 0 harc extract -j 8 -C out8 a.harc
    identical_trees in out8
    expect 0 harc test --compare out8 a.harc
}

@test "it does on a system without openat2, O_TMPFILE, renameat2 or /proc" {
    needs_xattrs
    make_variety
    expect 0 harc create -C in sound.harc .
    for lack in openat2 tmpfile 'openat2 proc renameat2'; do
        expect 0 lacking "$lack" harc create -C in "$lack.harc" .
        cmp sound.harc "$lack.harc"
        expect 0 lacking "$lack" harc extract -C "$lack" "$lack.harc"
        identical_trees in "$lack"
    done
}

@test "a file system without hard links still takes files, and replaces none unasked" {
    mkdir in
    echo new >in/file
    expect 0 lacking 'tmpfile renameat2 links' harc create -C in a.harc file
    expect 0 lacking 'tmpfile renameat2 links' harc extract -C out a.harc
    same_tree in out
    mkdir raced
    expect 1 before pwrite 1 'echo mine >raced/file' \
        env FAULT_LACKS='tmpfile renameat2 links' harc extract -C raced a.harc
    says 'file: already exists'
    same "$(ls -A raced) $(<raced/file)" 'file mine'
}

@test "a user other than root gets it all back, and can restore over it" {
    needs_xattrs
    export -f make_variety make_large
    as_user bash -ec make_variety
    expect 0 as_user harc create -C in a.harc .
    expect 0 as_user harc extract -C out a.harc
    says_nothing
    identical_trees in out
    expect 0 as_user harc extract -f -C out a.harc
    identical_trees in out
}

@test "folders that shut their owner out are restored by a user" {
    needs_root
    mkdir -p in/shut/also/deep
    echo text >in/shut/also/deep/file
    chmod 0 in/shut in/shut/also in/shut/also/deep/file
    chmod 644 in/shut/also/deep
    expect 0 harc create -C in a.harc .
    chmod 644 a.harc
    expect 0 as_user harc extract -C out a.harc
    same_tree in out
}

@test "the umask changes nothing, unless permissions are declined" {
    mkdir -m 777 in in/folder
    touch in/file
    chmod 666 in/file
    chmod 575 in/folder
    mkfifo -m 666 in/fifo
    umask 027
    round_trip
    same_tree in out
    expect 0 harc extract --no-same-permissions -C masked a.harc
    same "$(stat -c %a masked/file masked/fifo masked/folder | xargs)" '640 640 550'
}

@test "a default ACL in the destination is not handed down, unless permissions are declined" {
    needs_xattrs
    mkdir -p in/folder out
    echo text >in/folder/file
    mkfifo in/fifo
    setfacl -d -m u:12345:rwx out
    expect 0 harc create a.harc in
    expect 0 harc extract -C out a.harc
    identical_trees in out/in
    rm -r out/in
    expect 0 harc extract --no-same-permissions -C out a.harc
    expect 0 getfacl -n out/in/folder/file
    prints user:12345
}

@test "times far from today are exact to the nanosecond" {
    mkdir in
    touch -d '1960-01-01 00:00:00.000000001' in/1960
    touch -d '1969-12-31 23:59:59.5' in/just-before
    touch -d @0 in/epoch
    touch -d '2106-02-07 06:28:16.999999999' in/2106
    round_trip
    same_tree in out
    same "$(stat -c %y out/just-before)" '1969-12-31 23:59:59.500000000 +0000'
}

@test "a time that the file system cannot hold is reported" {
    needs python3
    touch -d @99999999999999 probe
    [[ $(stat -c %Y probe) != 99999999999999 ]] || skip 'the file system holds any time'
    make_tar a.tar 'file late mtime=99999999999999'
    expect 1 harc extract -C out a.tar
    says 'late: cannot set its time'
}

@test "sparse files keep their size and their holes, which are never read" {
    mkdir in
    truncate -s 1T in/all-hole || skip 'the file system has no large sparse files'
    echo start >in/ends-in-hole
    truncate -s 1T in/ends-in-hole
    truncate -s 5G in/starts-with-hole
    echo end >>in/starts-with-hole
    make_large data 3000000
    for place in 1 9 17; do
        dd if=data of=in/striped bs=1M seek=$place conv=notrunc status=none
    done
    round_trip
    same "$(describe_tree in)" "$(describe_tree out)"
    cmp in/striped out/striped
    same "$(head -c 5 out/ends-in-hole) $(tail -c 4 out/starts-with-hole)" 'start end'
    (($(du -sk out | cut -f 1) < 10000))
    expect 0 harc test --compare out a.harc
}

@test "files around the sizes at which they are cut into pieces" {
    mkdir in
    for size in 4194303 4194304 5242880 5242881 9437184 9437185; do
        make_large in/$size $size
    done
    round_trip
    same_tree in out
}

@test "names of any bytes are kept" {
    mkdir in
    for name in $'new\nline' $'\e[2J' $'\xff\xfe' ' ' -rf '*' \\ ... "$(printf 'n%.0s' {1..255})"; do
        mkdir "in/$name"
        echo text >"in/$name/$name"
        ln -s -- "$name" "in/$name/link"
    done
    round_trip
    same_tree in out
    expect 0 harc extract -f -C out a.harc
}

# descend NAME COUNT SCRIPT: runs the script that many folders down, making them on the way.
descend() {
    python3 -c '
import os, subprocess, sys
for _ in range(int(sys.argv[3])):
    os.makedirs(sys.argv[2] if _ else f"{sys.argv[1]}/{sys.argv[2]}", exist_ok=True)
    os.chdir(sys.argv[2] if _ else f"{sys.argv[1]}/{sys.argv[2]}")
sys.exit(subprocess.call(["bash", "-ec", sys.argv[4]], stderr=subprocess.DEVNULL))' "$@"
}

@test "a path of 20,000 bytes works, with everything at its end" {
    needs python3
    needs_xattrs
    name=$(printf 'd%.0s' {1..199})
    descend in "$name" 100 'echo deep >file; ln file hard; ln -s file link; mkfifo fifo
        setfattr -n user.a -v b file .; setfacl -m u:12345:r fifo; setfacl -d -m u:12345:r .'
    round_trip
    expect 0 lacking openat2 harc extract -C fallback a.harc
    for tree in out fallback; do
        same "$(describe_tree in)" "$(describe_tree $tree)"
        expect 0 descend $tree "$name" 100 'cat link; getfattr -d . hard; getfacl -n . fifo'
        prints deep 'user.a="b"' default:user:12345:r-- $'\nuser:12345:r--'
        expect 0 harc test --compare $tree a.harc
    done
    path=in$(printf "/$name%.0s" {1..100})/file
    expect 0 harc create one.harc "$path"
    expect 0 harc extract -O one.harc
    prints_exactly deep
}

@test "a path past 64 KiB is reported, and the rest archived" {
    needs python3
    descend in "$(printf 'd%.0s' {1..255})" 258 true
    echo text >in/later
    expect 1 harc create a.harc in
    expect 0 harc extract -O a.harc in/later
    prints_exactly text
}

@test "few descriptors suffice for a deep tree, large files and many threads" {
    mkdir -p "in/$(printf 'd/%.0s' {1..200})"
    make_large in/large 6000000
    for copy in 1 2 3 4 5 6 7 8; do cp in/large in/d/$copy; done
    expect 0 bash -c 'ulimit -n 32; harc create -j 64 -c lz4 -C in - . | harc extract -j 64 -C out -'
    says_nothing
    same_tree in out
}

@test "root gets owners, set-id bits, devices and privileged xattrs" {
    needs_root
    needs_xattrs
    needs_devices
    mkdir -p in/shared
    echo program >in/set-uid
    echo program >in/capable
    ln -s nowhere in/symlink
    mknod -m 640 in/char c 1 3
    mknod in/block b 259 70000
    ln in/char in/char-too
    chown -h 12345:54321 in/set-uid in/symlink in/char in/capable
    chown daemon:daemon in/shared
    chmod 6751 in/set-uid
    chmod 2775 in/shared
    setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 in/capable
    setfattr -h -n trusted.note -v link in/symlink
    round_trip
    identical_trees in out

    expect 0 harc extract --no-same-owner --no-devices -C declined a.harc char block set-uid capable
    same "$(names_in declined)" 'capable set-uid'
    same "$(stat -c '%a %u' declined/set-uid)$(getfattr -d -m - declined/capable)" '751 0'

    chmod 644 a.harc
    expect 1 as_user harc extract -C user a.harc
    says 'char: only root can restore a device' 'set-id bits are restored only for root' \
        'capable: cannot set its xattr security.capability'
    same "$(stat -c '%a %u' user/set-uid user/shared | xargs)" '751 65534 775 65534'
}

@test "an owner's name counts before the number, unless numbers are asked for" {
    needs_root
    needs python3
    make_tar a.tar 'file known uname=daemon gname=daemon uid=777 gid=888' \
        'file unknown uname=no-such-user gname=no-such-group uid=777 gid=888'
    expect 0 harc extract -C named a.tar
    same "$(stat -c %U:%G named/known) $(stat -c %u:%g named/unknown)" 'daemon:daemon 777:888'
    expect 0 harc extract --numeric-owner -C numbered a.tar
    same "$(stat -c %u:%g numbered/known)" 777:888
}

@test "a set-id bit is dropped if its owner cannot be set" {
    needs_root
    echo program >file
    chown 12345 file
    chmod 4755 file
    expect 0 harc create a.harc file
    expect 1 failing chown 1 EACCES harc extract -C out a.harc
    says 'file: cannot set its owner'
    same "$(stat -c %a out/file)" 755
}

@test "an xattr or an ACL that the file system refuses is reported, and grants nothing" {
    needs_xattrs
    echo text >file
    chmod 600 file
    setfattr -n user.note -v words file
    setfacl -m u:12345:rw file
    expect 0 harc create a.harc file
    expect 1 lacking xattrs harc extract -C out a.harc
    says 'file: cannot set its xattr user.note: Operation not supported' 'file: cannot set its ACL'
    same "$(stat -c %a out/file) $(<out/file)" '600 text'
    expect 0 lacking xattrs harc extract --no-xattrs --no-same-permissions -C declined a.harc
    same "$(stat -c %a declined/file)" 640
}

@test "owners, xattrs and ACLs can be left out of an archive" {
    needs_xattrs
    echo text >file
    setfattr -n user.note -v words file
    setfacl -m u:12345:r file
    ((EUID != 0)) || chown 5:6 file
    expect 0 harc create --no-xattrs --no-owners a.harc file
    expect 0 harc list --json a.harc
    [[ $output =~ \"uid\":\ ?0,\ ?\"gid\":\ ?0 ]]
    expect 0 harc extract -C out a.harc
    same "$(getfattr -d -m '^(user|system)' out/file)" ''
}

@test "the second name of a hard link comes with its content" {
    mkdir in
    echo text >in/first
    ln in/first in/second
    ln in/first in/third
    expect 0 harc create -C in a.harc .
    expect 0 harc extract -C out a.harc second third
    same "$(names_in out) $(<out/second) $(stat -c %h out/third)" 'second third text 2'
    expect 1 bash -c 'cat a.harc | harc extract -C piped - second'
    says second first
}

@test "fractions of a second that the file system drops get one note" {
    mkdir in
    touch -d '2001-01-01 00:00:00.5' in/a in/b
    touch -d 2001-01-01 in/whole
    harc create -C in a.harc a b whole
    expect 0 lacking nanoseconds harc extract -C out a.harc
    says 'its time is rounded' 'fractions of a second'
    same "$(wc -l <<<"${stderr?}")" 1
    expect 0 lacking nanoseconds harc extract -C exact a.harc whole
    says_nothing
}

@test "owners that a user namespace does not map get one message, which names the way out" {
    needs python3
    unshare -r true 2>/dev/null || skip 'there are no user namespaces here'
    make_tar a.tar 'dir d uid=3000000' 'file d/a uid=3000000' 'file d/b uid=3000001'
    expect 1 unshare -r harc extract -C out a.tar
    says 'cannot set its owner' --no-same-owner
    same "$(wc -l <<<"$stderr") $(cat out/d/*)" '1 evilevil'
    expect 0 unshare -r harc extract --no-same-owner -C declined a.tar
}
