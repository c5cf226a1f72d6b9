# What every bats file shares: the built harc on PATH, a fresh folder a test, and assertions.
# shellcheck shell=bash disable=SC2154 # bats's `run` sets status, output and stderr.

bats_require_minimum_version 1.5.0

HARC_SOURCE=$(cd "${BASH_SOURCE[0]%/*}/../.." && pwd)
export HARC_SOURCE HARC_BUILD=${HARC_BUILD:-$HARC_SOURCE/build}
export PATH=$HARC_BUILD:$PATH LC_ALL=C.UTF-8 TZ=UTC
unset HARC_PLUGIN_PATH SOURCE_DATE_EPOCH NO_COLOR

# A file with a setup() of its own begins it with this.
fresh_folder() {
    umask 022
    mkdir "$BATS_TEST_TMPDIR/work"
    cd "$BATS_TEST_TMPDIR/work" || return
}

setup() {
    fresh_folder
}

# Lets bats remove read-only folders.
teardown() {
    ((EUID == 0)) || chmod -R u+rwX "$BATS_TEST_TMPDIR"
}

fail() {
    printf '%s\n' "$@" >&2
    return 1
}

# expect STATUS COMMAND...: the command ends with that status. Sets $output, $lines and $stderr.
expect() {
    local wanted=$1
    shift
    run --separate-stderr "$@"
    ((status == wanted)) ||
        fail "$*: status $status, not $wanted" "stdout: ${output:0:2000}" "stderr: ${stderr:0:4000}"
}

# says TEXT...: the last command's standard error holds each text.
says() {
    local text
    for text; do
        [[ $stderr == *"$text"* ]] || fail "stderr lacks: $text" "stderr: ${stderr:0:4000}" || return
    done
}

says_nothing() {
    [[ -z $stderr ]] || fail "stderr: ${stderr:0:4000}"
}

# prints TEXT...: the last command's standard output holds each text.
prints() {
    local text
    for text; do
        [[ $output == *"$text"* ]] || fail "stdout lacks: $text" "stdout: ${output:0:4000}" || return
    done
}

# prints_exactly LINE...: its standard output is these lines.
prints_exactly() {
    local IFS=$'\n'
    same "$output" "$*"
}

# same ACTUAL EXPECTED
same() {
    [[ $1 == "$2" ]] || fail "     got: $1" "expected: $2"
}

# describe_tree DIR: each entry's name, type, mode, time, link text and count of names.
describe_tree() {
    (cd "$1" && find . -mindepth 1 \( -type d -printf '%p %y %m %T@\n' \) \
        -o -printf '%p %y %m %T@ %s %l %n\n' | LC_ALL=C sort)
}

# same_tree A B: the folders hold the same entries, with the same contents.
same_tree() {
    diff -a <(describe_tree "$1") <(describe_tree "$2") >&2 || return
    diff -a <(cd "$1" && find . -type f -exec cksum {} + | LC_ALL=C sort) \
        <(cd "$2" && find . -type f -exec cksum {} + | LC_ALL=C sort) >&2
}

# sample_tree DIR: a few files of each common kind.
sample_tree() {
    mkdir -p "$1/sub/deep" "$1/empty"
    echo hello >"$1/a.txt"
    seq 20000 >"$1/sub/numbers.log"
    echo 'int x;' >"$1/sub/deep/x.c"
    : >"$1/nothing"
    ln -s a.txt "$1/link"
    ln "$1/a.txt" "$1/sub/same.txt"
    chmod 750 "$1/sub/deep/x.c"
    touch -h -d '2001-02-03 04:05:06.123456789' "$1/a.txt" "$1/link" "$1/sub"
}

# noise SEED SIZE: prints bytes that do not compress.
noise() {
    python3 -c 'import random, sys
sys.stdout.buffer.write(random.Random(sys.argv[1]).randbytes(int(sys.argv[2])))' "$@"
}

# eventually COMMAND...: waits for another process to make the command succeed.
eventually() {
    local deadline=$((SECONDS + ${HARC_TEST_PATIENCE:-60}))
    while ((SECONDS < deadline)); do
        "$@" && return
        sleep 0.025
    done
    fail "this never came true: $*"
}

# ends_with STATUS PID: waits for a process in the background, which ends with that status.
ends_with() {
    local ended=0
    wait "$2" || ended=$?
    ((ended == $1)) || fail "the process ended with status $ended, not $1"
}

# needs PROGRAM...: skips the test unless each is installed.
needs() {
    local program
    for program; do
        command -v "$program" >/dev/null || skip "$program is not installed"
    done
}

needs_root() {
    ((EUID == 0)) || skip 'it needs root'
}

needs_test_data() {
    [[ -n ${HARC_TEST_DATA:-} ]] || skip 'HARC_TEST_DATA is not set'
}

needs_large() {
    [[ -n ${HARC_TEST_LARGE:-} ]] || skip 'HARC_TEST_LARGE is not set'
}

# For a test that limits memory or preloads a library, neither of which a sanitizer bears.
needs_plain_build() {
    [[ $(configured CFLAGS) != *-fsanitize=* ]] || skip 'it cannot run under a sanitizer'
}

# configured NAME: a variable of the build's Makefile, such as CC or CFLAGS.
configured() {
    sed -n "s/^$1 = *//p" "$HARC_BUILD/Makefile"
}

# Installs the build, once a run, away from its configured prefix. Sets HARC_PREFIX, and points
# PATH and PKG_CONFIG_PATH at it. Tests share it, so they do not change it.
use_installed() {
    local shared=${HARC_RUN_DIR:-$BATS_RUN_TMPDIR}
    (
        flock 9
        [[ ! -e $shared/installed ]] || exit 0
        umask 022
        make -C "$HARC_BUILD" install DESTDIR="$shared/stage" >"$shared/install.log" 2>&1 ||
            fail "$(tail -n 20 "$shared/install.log")" || exit
        chmod go+x "$shared"
        touch "$shared/installed"
    ) 9>"$shared/install.lock" || return
    HARC_PREFIX=$shared/stage$(configured prefix)
    export HARC_PREFIX PATH=$HARC_PREFIX/bin:$PATH PKG_CONFIG_PATH=$HARC_PREFIX/lib/pkgconfig
}

# as_user COMMAND...: runs it without root's powers. Root becomes nobody, who may write in the
# test's folder, and who runs the installed harc because the build may be out of reach.
as_user() {
    if ((EUID != 0)); then
        "$@"
        return
    fi
    local folder=$BATS_TEST_TMPDIR
    while [[ $folder == "$BATS_RUN_TMPDIR"* ]]; do
        chmod go+x "$folder"
        folder=${folder%/*}
    done
    chmod 777 "$BATS_TEST_TMPDIR/work"
    (use_installed && exec setpriv --reuid=65534 --regid=65534 --clear-groups "$@")
}
