#!/usr/bin/env bats
# The plugin kit: doc/plugins.md against an installed harc, and the loader's messages.
# shellcheck disable=SC2030,SC2031 # Each test has its own HARC_PLUGIN_PATH.

load helpers

# fenced LANGUAGE: the page's blocks in that language.
fenced() {
    sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{/^\`\`\`/!p}" "$HARC_SOURCE/doc/plugins.md"
}

# build_plugin FILE [SED-SCRIPT]: builds the page's example, with a change that must apply.
build_plugin() {
    pkg-config --exists libdeflate || skip 'libdeflate is not installed'
    fenced c | sed "${2:-}" >changed.c
    if [[ -n ${2:-} ]] && cmp -s changed.c <(fenced c); then
        fail "the example has nothing for $2"
    fi
    mkdir -p "${1%/*}"
    cc -Wall -Wextra -Werror -shared -fPIC -I"$HARC_SOURCE/src/include" -o "$1" changed.c -ldeflate
}

setup() {
    fresh_folder
    seq 20000 >numbers
}

@test "the page leads from nothing to a codec, and an archive outlives it" {
    pkg-config --exists libdeflate || skip 'libdeflate is not installed'
    use_installed
    fenced c >deflate.c
    fenced console | sed 's/^\$ //' >commands
    expect 0 bash -e commands
    prints "$PWD/plugins/deflate.so" '1 is the fastest' 'altered blocks' deflate:level=1
    cmp deflate.c restored/deflate.c
    (($(stat -c %s source.harc) < $(stat -c %s deflate.c) * 2 / 3))
    [[ -e $(pkg-config --variable=plugindir harc)/huffman.so ]]

    HARC_PLUGIN_PATH=$PWD/plugins harc create -c zstd --codec-for '*.c=deflate' both.harc deflate.c numbers
    rm plugins/deflate.so
    expect 0 harc list --json both.harc
    prints '"codec":"deflate"'
    expect 2 harc extract -C without both.harc
    says "codec 'deflate'" HARC_PLUGIN_PATH
    expect 0 harc extract -f -C without both.harc numbers
    same "$(ls -A without)" numbers
    cmp numbers without/numbers
}

@test "an absent plugin is named, and the current folder is not searched" {
    build_plugin ./deflate.so
    HARC_PLUGIN_PATH=":$PWD/elsewhere:" expect 2 harc create -c deflate a.harc numbers
    says "unknown codec 'deflate'" "$PWD/elsewhere" huffman
    [[ ! -e a.harc ]]
}

@test "a plugin that cannot be loaded is reported with the loader's text" {
    export HARC_PLUGIN_PATH=$PWD/plugins
    build_plugin plugins/deflate.so 's/^    free(state);/void lost(void *); lost(state);/'
    expect 2 harc create -c deflate a.harc numbers
    says "$PWD/plugins/deflate.so cannot be loaded" 'undefined symbol: lost'
    build_plugin plugins/deflate.so 's/harc_codec_entry/misnamed_entry/'
    expect 2 harc create -c deflate a.harc numbers
    says 'cannot be loaded' 'undefined symbol: harc_codec_entry'
    cp numbers plugins/deflate.so
    expect 2 harc create -c deflate a.harc numbers
    says 'cannot be loaded' 'invalid ELF header'
    expect 0 harc create -c lz4 a.harc numbers
    says_nothing
}

@test "a plugin for another ABI is refused" {
    build_plugin plugins/deflate.so 's/= HARC_CODEC_ABI/= 2/'
    HARC_PLUGIN_PATH=$PWD/plugins expect 2 harc create -c deflate a.harc numbers
    says "$PWD/plugins/deflate.so is built for plugin ABI 2, but this harc has ABI 1"
}

@test "a name claimed twice goes to the earlier folder, and within one to neither" {
    build_plugin first/a.so
    mkdir second
    cp first/a.so second/b.so
    HARC_PLUGIN_PATH=$PWD/first:$PWD/second expect 0 harc create -c deflate a.harc numbers
    HARC_PLUGIN_PATH=$PWD/first:$PWD/second expect 1 harc codecs
    says "$PWD/second/b.so" "claimed twice: also by $PWD/first/a.so, which comes first"
    mv second/b.so first
    HARC_PLUGIN_PATH=$PWD/first expect 2 harc create -c deflate b.harc numbers
    says 'claimed twice' "$PWD/first/a.so" "$PWD/first/b.so"
}

@test "the check names a faulty plugin's fault" {
    export HARC_PLUGIN_PATH=$PWD/plugins
    build_plugin plugins/deflate.so 's/^    (void)error;/if (size != 1) return fail(error, 2, "not today");/'
    expect 1 harc codecs --check deflate
    prints 'FAIL empty input: encode() failed: not today' 'ok   one byte'
}

@test "the check survives a plugin that reads past its buffer" {
    export HARC_PLUGIN_PATH=$PWD/plugins
    build_plugin plugins/deflate.so 's/^    (void)error;/error->text[0] = ((const char *)src)[size];/'
    ASAN_OPTIONS=handle_segv=0 TSAN_OPTIONS=handle_segv=0 expect 1 harc codecs --check deflate
    says deflate 'Segmentation fault'
}
