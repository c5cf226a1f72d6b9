# What the tests of walking and restoring share.
# shellcheck shell=bash

# Builds the shim that disturbs system calls, once a run, and sets SHIM.
use_shim() {
    local shared=${HARC_RUN_DIR:-$BATS_RUN_TMPDIR} compiler
    export SHIM=$shared/shim.so ASAN_OPTIONS=verify_asan_link_order=0:${ASAN_OPTIONS:-}
    [[ ! -e $SHIM ]] || return 0
    read -ra compiler <<<"$(configured CC)"
    [[ $(configured CFLAGS) != *-fsanitize=thread* ]] || compiler+=(-DSANITIZED)
    "${compiler[@]}" -D_GNU_SOURCE -O1 -shared -fPIC -o "$SHIM.$$" \
        "$HARC_SOURCE/tests/cli/faults/shim.c" -ldl && mv "$SHIM.$$" "$SHIM"
}

# disturbed SETTING... COMMAND...: runs it under the shim, whose source lists the settings.
disturbed() {
    use_shim && env LD_PRELOAD="$SHIM" "$@"
}

# failing CALL N ERROR COMMAND...: its Nth such call fails with an error such as EIO.
failing() {
    disturbed FAULT_CALLS="$1" FAULT_AT="$2" FAULT_ERRNO="$(error_number "$3")" "${@:4}"
}

# before CALL N SCRIPT COMMAND...: the script runs just before its Nth such call.
before() {
    disturbed FAULT_CALLS="$1" FAULT_AT="$2" FAULT_RUN="$3" "${@:4}"
}

# lacking FEATURES COMMAND...
lacking() {
    disturbed FAULT_LACKS="$1" "${@:2}"
}

# These are the same on every Linux.
error_number() {
    case $1 in
    EIO) echo 5 ;;
    ENOMEM) echo 12 ;;
    EACCES) echo 13 ;;
    ENOSPC) echo 28 ;;
    esac
}

needs_xattrs() {
    needs setfattr getfattr setfacl getfacl
    touch probe
    { setfattr -n user.probe probe && setfacl -m u:1:r probe; } 2>/dev/null ||
        skip 'the file system has no xattrs or ACLs'
    rm probe
}

needs_devices() {
    mknod probe c 1 3 2>/dev/null || skip 'devices cannot be made here'
    rm probe
}

# names_in DIR: on one line.
names_in() {
    find "$1" -mindepth 1 -maxdepth 1 -printf '%f\n' | sort | paste -sd ' '
}

# describe_fully DIR: what describe_tree leaves out.
describe_fully() {
    (
        cd "$1" || exit
        find . -printf '%p %m %U %G %T@\n' | LC_ALL=C sort
        find . \( -type b -o -type c \) -exec stat -c '%n %t %T' {} + | LC_ALL=C sort
        find . -print0 | LC_ALL=C sort -z | xargs -0 getfattr -h -d -m - -e hex
    )
}

identical_trees() {
    same_tree "$1" "$2" && diff -a <(describe_fully "$1") <(describe_fully "$2") >&2
}

# A file of BYTES that is not sparse, and differs from place to place.
make_large() {
    yes "$(seq 1000 2000)" | head -c "$2" >"$1"
}

# make_tar FILE 'TYPE NAME [FIELD=VALUE...]'...: a tar with entries that no sane tool would write.
# TYPE is file, dir, symlink, link or fifo; the fields are Python's TarInfo's, and `data`.
make_tar() {
    python3 - "$@" <<'END'
import io, sys, tarfile
types = dict(file=b"0", link=b"1", symlink=b"2", dir=b"5", fifo=b"6")
with tarfile.open(sys.argv[1], "w", format=tarfile.PAX_FORMAT) as archive:
    for line in sys.argv[2:]:
        kind, name, *rest = line.split()
        fields = dict(field.split("=", 1) for field in rest)
        data = fields.pop("data", "evil").encode() if kind == "file" else b""
        info = tarfile.TarInfo(name)
        info.type, info.size, info.mode, info.mtime = types[kind], len(data), 0o755, 10**9
        for key, value in fields.items():
            setattr(info, key, int(value) if value.isdigit() else value)
        archive.addfile(info, io.BytesIO(data))
END
}

# A tree with one of everything that needs no root.
make_variety() {
    mkdir -p in/folder/empty in/read-only in/sticky
    echo text >in/folder/file
    : >in/empty
    ln in/folder/file in/hard
    ln -s folder/file in/symlink
    ln -s /no/such/place in/dangling
    ln -P in/dangling in/hard-to-symlink
    mkfifo -m 620 in/fifo
    echo inside >in/read-only/file
    make_large in/large 9000000
    ln in/large in/large-too
    truncate -s 20M in/sparse
    echo island | dd of=in/sparse bs=1M seek=10 conv=notrunc status=none
    setfattr -n user.text -v words in/folder/file in/folder in/read-only/file in/large
    setfattr -n user.binary -v 0x00ff00 in/folder/file
    setfattr -n user.empty in/folder/file
    setfacl -m u:12345:rw,g:54321:r in/folder/file in/fifo in/large
    setfacl -m u:12345:rx -m d:g:54321:rwx in/folder
    chmod 400 in/read-only/file
    chmod 555 in/read-only
    chmod 1777 in/sticky
    touch -h -d '2001-02-03 04:05:06.123456789' in/symlink in/folder in/empty in
}
