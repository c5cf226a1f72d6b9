#!/usr/bin/env bats
# tests/includes finds each way in which code can stray from the table in doc/architecture.md.
# shellcheck disable=SC2016 # These are Markdown's backquotes.

load helpers

# make_tree WHAT-LOW-MAY-INCLUDE
make_tree() {
    mkdir -p doc src/low src/high formats/harc
    printf '%s\n' '## Layout' '' '| Folder | Job | May include |' '|---|---|---|' \
        "| \`src/low\` | The \`base\` | ${1:-} |" '| `formats/harc` | | |' \
        '| `src/high` | | `src/low`, `formats/harc` |' >doc/architecture.md
    touch src/low/{a,b}.h src/high/top.h formats/harc/{1..5}.h
    printf '#include "%s"\n' low/a.h formats/harc/{1..4}.h >src/high/top.c
}

finds() {
    expect 1 "$HARC_SOURCE/tests/includes" .
    says "$@"
}

@test "a tree that keeps to its table passes" {
    make_tree
    expect 0 "$HARC_SOURCE/tests/includes" .
    says_nothing
}

@test "an include that the table does not allow fails, and so does a folder that it lacks" {
    make_tree
    echo '#include "high/top.h"' >src/low/b.c
    touch src/stray.c
    finds 'src/low/b.c may not include src/high/top.h' 'src/stray.c lies in no folder'
}

@test "a permission that nothing uses fails, and so does a circle of folders" {
    make_tree '`src/high`'
    finds 'src/low may include src/high, but does not' 'a circle of folders'
}

@test "a circle of modules fails" {
    make_tree
    echo '#include "low/b.h"' >src/low/a.c
    echo '#include "a.h"' >src/low/b.c
    finds 'a circle of modules' 'src/low/a -> src/low/b'
}

@test "a fifth header of the container fails" {
    make_tree
    echo '#include "formats/harc/5.h"' >src/high/other.c
    finds '5 headers of formats/harc/'
}
