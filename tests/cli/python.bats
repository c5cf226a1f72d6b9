#!/usr/bin/env bats
# The module for Python. Most of its tests are in tests/python.

load helpers

setup() {
    fresh_folder
    [[ -n $(configured PYTHON_CFLAGS) ]] || skip 'harc is built without Python'
    export PYTHONPATH=$HARC_BUILD/python:$HARC_SOURCE/tests/python PYTHONDONTWRITEBYTECODE=1
    unset http_proxy all_proxy ALL_PROXY
}

# The runtime of the build's sanitizer, if it has one. Python itself is built without.
sanitizer_runtime() {
    local compiler name
    read -ra compiler <<<"$(configured CC)"
    case $(configured CFLAGS) in
    *-fsanitize=*address*) name=asan ;;
    *-fsanitize=*thread*) name=tsan ;;
    *) return 0 ;;
    esac
    if "${compiler[@]}" --version | grep -q clang; then
        "${compiler[@]}" -print-file-name="libclang_rt.$name-$(uname -m).so"
    else
        "${compiler[@]}" -print-file-name="lib$name.so"
    fi
}

# The Python that the module was configured for. It does not free all of its memory at exit.
python() {
    local runtime
    runtime=$(sanitizer_runtime)
    env ${runtime:+"LD_PRELOAD=$runtime" PYTHONMALLOC=malloc} \
        ASAN_OPTIONS="${ASAN_OPTIONS:-}:detect_leaks=0" \
        TSAN_OPTIONS="${TSAN_OPTIONS:-}:die_after_fork=0" "$(configured PYTHON)" "$@" 3>&-
}

needs_module() {
    "$(configured PYTHON)" -c "import importlib.util as u; exit(not u.find_spec('$1'))" ||
        skip "$1 is not installed"
}

# example NUMBER: a block of code from the manual.
example() {
    awk -v wanted="$1" '/^```$/ { inside = 0 } inside && count == wanted
        /^```python$/ { inside = 1; count++ }' "$HARC_SOURCE/doc/python.md"
}

@test "listing and reading" {
    python -m unittest reading.Reading
}

@test "errors and damage" {
    python -m unittest reading.Errors
}

@test "creating, adding and extracting" {
    python -m unittest writing.Writing
}

@test "Ctrl-C" {
    python -m unittest writing.Interrupting
}

@test "threads, forks and pickles" {
    python -m unittest sharing.Sharing
}

@test "keys and passphrases" {
    needs age-keygen zip
    python -m unittest sharing.Secrets
}

@test "the file system for fsspec" {
    needs zip
    needs_module fsspec
    python -m unittest through_fsspec
}

@test "the manual's data set runs on the installed module, away from its prefix" {
    use_installed
    mkdir images
    echo pixels >images/a.png
    PYTHONPATH=$(find "$HARC_PREFIX" -name 'harc-*.dist-info' -printf %h)
    expect 0 python -c "$(example 1)
print(*{line.split()[-1] for line in open('/proc/self/maps') if '/libharc.so' in line})
import importlib.metadata
print(importlib.metadata.distribution('harc').entry_points['harc'].group)"
    prints $'1 7\n'"$HARC_PREFIX/" fsspec.specs
}

@test "the manual's job for pandas and Dask runs" {
    needs_module dask
    needs_module pandas
    needs_plain_build
    mkdir sales
    printf 'shop,amount\nnorth,3\nsouth,4\n' | tee sales/2024.csv >sales/2025.csv
    harc create tables.harc sales
    expect 0 python -c "$(example 2)"
    prints south $'\n14'
}
