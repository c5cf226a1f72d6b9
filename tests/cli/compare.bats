#!/usr/bin/env bats
# harc test --compare: every way in which a tree can differ from its archive.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load disk

setup() {
    fresh_folder
    mkdir -p in/d
    echo text >in/d/file
    ln in/d/file in/hard
    ln -s d/file in/link
    echo other >in/plain
    touch -h -d 2001-01-01 in/link in/plain in/d/file
    harc create -C in a.harc .
}

# differs TEXT...
differs() {
    expect 1 harc test --compare in a.harc
    says "$@"
}

@test "a tree is the same as its archive, also with the archive inside" {
    expect 0 harc test --compare in a.harc
    says_nothing
    harc create -q -C in in/d/b.harc .
    expect 0 harc test --compare in in/d/b.harc
}

@test "content that changed under the same size and time is found" {
    echo otheR >in/plain
    touch -d 2001-01-01 in/plain
    differs 'plain: content differs at offset 4'
    same "${#stderr_lines[@]}" 1
}

@test "a large file is reported once, and bytes in a hole are found" {
    make_large in/large 13000000
    truncate -s 10G in/sparse
    harc create -f -C in a.harc .
    for place in large:5000000 large:12999999 sparse:9000000000; do
        printf x | dd of="in/${place%:*}" bs=1 seek="${place#*:}" conv=notrunc status=none
    done
    differs 'large: content differs at offset 5000000' 'sparse: content differs at offset 9000000000'
    same "$(grep -c 'large: content' <<<"$stderr")" 1
}

@test "size, mode, time, type and link text are compared" {
    echo longer >>in/d/file
    chmod 600 in/plain
    ln -sfn elsewhere in/link
    touch -d 2002-02-02 in/d
    differs 'd/file: size differs: 12 bytes on disk, 5 in the archive' \
        'plain: mode differs: 0600 on disk, 0644 in the archive' \
        'link: symlink differs: to elsewhere on disk, to d/file in the archive' \
        'd: time differs: 2002-02-02 00:00:00.000000000 on disk'
    rm in/plain
    mkfifo in/plain
    differs 'plain: type differs: a FIFO on disk, a file in the archive'
}

@test "what is missing, extra or no longer linked is reported" {
    rm in/plain in/hard
    cp -p in/d/file in/hard
    mkdir in/d/new
    touch in/.hidden
    differs 'plain is missing on disk' 'hard is not a hard link to d/file' \
        'd/new is on disk, but not in the archive' '.hidden is on disk, but not in the archive'
    expect 0 harc test --compare in a.harc d/file link
}

@test "a symlink to the same files is not taken for the folder" {
    mv in/d moved
    ln -s ../moved in/d
    differs 'd: type differs' 'd/file is missing on disk'
}

@test "xattrs and ACLs are compared" {
    needs_xattrs
    setfattr -n user.changed -v 1 in/plain
    setfattr -n user.gone in/plain
    harc create -f -C in a.harc .
    setfattr -n user.changed -v 2 in/plain
    setfattr -x user.gone in/plain
    setfattr -n user.new in/d
    setfacl -d -m u:12345:r in/d
    setfacl -m u:12345:r in/plain
    differs 'plain: xattr user.changed differs' 'plain: xattr user.gone is missing on disk' \
        'd: xattr user.new is not in the archive' 'd: default ACL differs' 'plain: ACL differs'
}

@test "xattrs that Linux has no place for are one note, as in an extraction" {
    needs python3
    python3 - <<'END'
import tarfile
with tarfile.open("mac.tar", "w", format=tarfile.PAX_FORMAT) as archive:
    for name in "one", "two":
        info = tarfile.TarInfo(name)
        info.pax_headers = {"SCHILY.xattr.com.apple.quarantine": "x"}
        archive.addfile(info)
END
    expect 0 harc extract -C out mac.tar
    expect 0 harc test --compare out mac.tar
    says 'com.apple.quarantine is only in the archive'
    same "${#stderr_lines[@]}" 1
}

@test "a capability is not compared where an extraction declines it" {
    needs_root
    needs_xattrs
    setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 in/plain
    harc create -C in capable.harc .
    for flag in --no-same-owner --no-same-permissions; do
        harc extract -f $flag -C out capable.harc
        expect 0 harc test --compare out $flag capable.harc
        expect 0 harc test --compare in $flag a.harc
    done
    expect 1 harc test --compare out capable.harc
    says 'plain: xattr security.capability is missing on disk'
}

@test "owners and devices are compared" {
    needs_root
    needs_devices
    mknod in/device c 1 3
    harc create -f -C in a.harc .
    chown 5:6 in/plain
    rm in/device
    mknod in/device c 1 5
    differs 'plain: owner differs: 5:6 on disk, 0:0' 'device: device differs: 1,5 on disk, 1,3'
}

@test "what cannot be read is not taken for the same" {
    chmod 0 in/plain
    expect 1 as_user harc test --compare in a.harc
    says 'plain: cannot read: Permission denied'
    expect 2 harc test --compare nowhere a.harc
    says 'nowhere: cannot open the folder'
}

# lacks ARCHIVE FILE [ARGUMENT...]: the comparison fails, and names the file once.
lacks() {
    expect 1 harc test --compare . "$1" "${@:3}"
    same "$(grep -c "$2.* not in the archive" <<<"$stderr")" 1
}

@test "a file that could not be archived is named, whatever selects it" {
    mkdir p
    echo secret >p/secret
    echo fine >p/fine
    make_large p/large 6000000
    chmod 0 p/secret p/large
    for archive in p.harc p.tar; do
        expect 1 as_user harc create $archive p
        for file in p/secret p/large; do
            lacks $archive $file
            lacks $archive $file p
            lacks $archive $file 'p/*'
            lacks $archive $file '*e*'
            lacks $archive $file --exclude fine
        done
        expect 0 harc test --compare . $archive p/fine 'p/f*'
        expect 0 harc test --compare . $archive --exclude secret --exclude large
        expect 1 harc test --compare p --strip-components 1 $archive
        says secret large
    done
    lacks p.harc p/secret p/secret
}

@test "so is one that was named itself, whatever kept it out" {
    mkdir -p shut
    echo secret | tee small >shut/file
    make_large large 6000000
    printf '%s\n' in/plain large shut/file small >list
    chmod 0 small large shut
    expect 1 as_user harc create -T list p.harc
    chmod 700 shut
    for file in large shut/file small; do
        lacks p.harc $file
    done
    rm -r large shut small
    expect 0 harc test --compare . p.harc
}

@test "so is one that was withdrawn after some of its pieces" {
    make_large large 13000000
    for piece in 1 2 3; do
        rm -f p.harc
        expect 1 failing pread $piece EIO harc create -j 1 p.harc large
        lacks p.harc large
        expect 1 bash -c 'cat p.harc | harc test --compare . -'
        says 'large is not in the archive'
    done
}

@test "what a pattern would select is missed also in a folder that has no entry" {
    mkdir -p p/listed p/new/deep
    touch p/listed/a.c
    harc create --no-recursion p.harc p p/listed/a.c
    touch p/listed/b.c p/new/deep/c.c p/new/other
    lacks p.harc p/listed/b.c
    lacks p.harc p/new/deep/c.c '*.c'
    [[ $stderr != *other* ]]
}

@test "an ACL that tar stored as an xattr is an ACL" {
    needs_xattrs
    setfacl -m u:12345:r in/plain
    setfacl -m d:g:54321:rx in/d
    tar --xattrs --acls -cf both.tar in
    tar --xattrs --xattrs-include='*' -cf xattrs.tar in
    mkdir out
    setfacl -d -m u:777:r out
    for archive in both.tar xattrs.tar; do
        expect 0 harc test --compare . $archive
        expect 0 harc extract -C out $archive
        identical_trees in out/in
        rm -r out/in
    done
    setfacl -m u:12346:r in/plain
    expect 1 harc test --compare . xattrs.tar
    says 'in/plain: ACL differs'
}
