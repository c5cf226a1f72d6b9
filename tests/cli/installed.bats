#!/usr/bin/env bats
# What `make install` leaves, tried away from the prefix that it was configured for.

load helpers

setup() {
    fresh_folder
    use_installed
}

# compile ARGUMENT...: against the installed library, with the build's own compiler and flags.
compile() {
    local compiler flags
    read -ra compiler <<<"$(configured CC)"
    read -ra flags <<<"$(configured CFLAGS) $(pkg-config --cflags --libs harc)"
    "${compiler[@]}" "$@" -Wall -Wextra -Wpedantic -Werror "${flags[@]}" \
        -Wl,-rpath,"$(pkg-config --variable=libdir harc)"
}

@test "a moved prefix runs with its own library and plugins" {
    cp -a "$HARC_PREFIX" 'moved here'
    sample_tree tree
    export PATH=$PWD/moved\ here/bin:$PATH
    expect 0 harc codecs
    [[ $output == *"from $PWD/moved here/"*/huffman.so*"from $PWD/moved here/"*/lz4.so* ]]
    for name in huffman.harc lz4.harc zstd.tar.zst; do
        harc create -c "${name%%.*}" $name tree
        harc extract -C "out/$name" $name
        same_tree tree "out/$name/tree"
    done
}

@test "install puts each file in its place, and uninstall removes them all" {
    for file in bin/harc include/harc/{harc,codec}.h lib/libharc.so{,.1} lib/pkgconfig/harc.pc \
        share/man/man1/harc.1 share/man/man5/harc.5 share/bash-completion/completions/harc \
        share/zsh/site-functions/_harc share/fish/vendor_completions.d/harc.fish; do
        [[ -f $HARC_PREFIX/$file ]] || fail "$file is missing"
    done
    cp -a "${HARC_PREFIX%"$(configured prefix)"}" stage
    make -s -C "$HARC_BUILD" uninstall DESTDIR="$PWD/stage"
    same "$(find stage ! -type d)" ''
}

@test "the library exports the header's functions, versioned, and nothing else" {
    declared=$(sed -n 's/^HARC_API.*[ *]\(harc_[a-z_]*\)(.*/\1/p' \
        "$HARC_PREFIX/include/harc/harc.h" | sort)
    same "$(nm -D --defined-only "$HARC_PREFIX/lib/libharc.so" |
        awk '$2 != "A" { print sub(/@@HARC_[0-9.]+$/, "", $3) ? $3 : "unversioned " $3 }' | sort)" \
        "$declared"
    same "$(pkg-config --modversion harc)" "$(configured PACKAGE_VERSION)"
}

@test "the manual's example builds as C and as C++, and prints what the manual shows" {
    page=$HARC_SOURCE/doc/library.md
    # shellcheck disable=SC2016 # These are Markdown's backquotes.
    sed -n '/^```c$/,/^```$/{/^```/!p}' "$page" >example.c
    # shellcheck disable=SC2016
    shown=$(sed -n '/^\$ \.\/example$/,/^```$/{/^[$`]/!p}' "$page")
    compile -std=c11 example.c -o c
    # The C driver links the sanitizer that the library was built for.
    compile -std=c++11 -x c++ example.c -o c++ -lstdc++
    for program in c c++; do
        rm -f example.harc
        expect 0 ./$program
        prints_exactly "$shown"
        same "$(harc extract -O example.harc)" 'Hello from an archive.'
    done
}

@test "the man pages format without warnings" {
    needs man
    export MANPATH=$HARC_PREFIX/share/man MANWIDTH=80
    expect 0 man --warnings=w 1 harc
    says_nothing
    prints SYNOPSIS 'EXIT STATUS' '--strip-components N' "--codec-for '*.txt=zstd:level=19'" '\xHH'
    [[ $output != *'`'* ]]
    expect 0 man --warnings=w 1 harc-tar
    says_nothing
    prints --keep-directory-symlink
    expect 0 man --warnings=w 5 harc
    says_nothing
    prints 'HARC(5)' trailer
}

@test "the magic entry makes file recognise an archive" {
    needs file
    touch x
    harc create a.harc x
    expect 0 file -b -m "$HARC_PREFIX/share/harc/harc.magic" a.harc
    prints_exactly 'harc archive, format version 2'
    expect 0 file -b -m "$HARC_PREFIX/share/harc/harc.magic" "$HARC_SOURCE/tests/golden/v1-codecs.harc"
    prints_exactly 'harc archive, format version 1'
}
