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
    (($(harc info --json source.harc | jq '.codecs[0].stored_bytes') < $(stat -c %s deflate.c) / 2))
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

@test "a name claimed twice goes to the earlier folder, and within one to its namesake or neither" {
    build_plugin first/a.so
    mkdir second
    cp first/a.so second/b.so
    HARC_PLUGIN_PATH=$PWD/first:$PWD/second expect 0 harc create -c deflate a.harc numbers
    HARC_PLUGIN_PATH=$PWD/first:$PWD/second expect 1 harc codecs
    says "$PWD/second/b.so" "claimed twice: also by $PWD/first/a.so, which comes first"
    mv second/b.so first
    HARC_PLUGIN_PATH=$PWD/first expect 2 harc create -c deflate b.harc numbers
    says 'claimed twice' "$PWD/first/a.so" "$PWD/first/b.so"
    mv first/b.so first/deflate.so
    HARC_PLUGIN_PATH=$PWD/first expect 0 harc create -c deflate b.harc numbers
    HARC_PLUGIN_PATH=$PWD/first expect 1 harc codecs
    says "$PWD/first/a.so" "also by $PWD/first/deflate.so, which comes first"
}

# plant CODEC SPOIL: a plugin that is the codec, but for a statement that spoils what it codes.
plant() {
    mkdir -p planted
    cc -shared -fPIC -I"$HARC_SOURCE/src/include" -o "planted/$1.so" -x c - -ldl <<END
#include <dlfcn.h>
#include <harc/codec.h>
#include <stdlib.h>
#include <string.h>
static harc_codec sound, planted;
static harc_codec_status encode(void *state, const void *src, size_t size, void *dst, size_t room,
                                size_t *written, harc_codec_error *error)
{
    char *copy = memcpy(malloc(size + 1), src, size);
    size_t cut = 0;
    $2;
    const harc_codec_status status = sound.encode(state, copy, size, dst, room, written, error);
    *written -= cut;
    free(copy);
    return status;
}
const harc_codec *harc_codec_entry(void)
{
    void *file = dlopen("$HARC_PREFIX/lib/harc/$1.so", RTLD_NOW);
    planted = sound = *((const harc_codec *(*)(void))dlsym(file, "harc_codec_entry"))();
    planted.encode = encode;
    return &planted;
}
END
}

@test "a block that does not decode to its input ends each kind of job, and the old archive stays" {
    use_installed
    mkdir tree
    mv numbers tree
    seq 30000 90000 >tree/gone
    harc create a.tar tree
    for codec in lzhuff huffman; do
        harc create -f -c $codec old.harc tree
        harc add -c $codec $codec.harc tree
        harc add -c $codec --exclude gone $codec.harc tree
        seq 7 7 50000 >new
        for spoil in 'copy[size - 1] ^= 1' 'cut = 1'; do
            plant $codec "$spoil"
            while read -ra words; do
                # Only add and prune may change an archive of several snapshots.
                [[ ${words[1]} == -f ]] && before=old.harc || before=$codec.harc
                cp "$before" a.harc
                HARC_PLUGIN_PATH=$PWD/planted expect 2 harc "${words[@]}"
                says "codec $codec made a block that does not decode to its input"
                cmp "$before" a.harc
            done <<END
create -f -c $codec a.harc tree
create -f -c $codec --dedup a.harc tree
add -c $codec a.harc tree new
convert -f -c $codec a.tar a.harc
repair -f -c $codec --block-size 1M old.harc a.harc
prune --keep-last 1 a.harc
END
        done
    done
}

@test "--smallest checks its blocks too" {
    use_installed
    plant mix 'copy[size - 1] ^= 1'
    HARC_PLUGIN_PATH=$PWD/planted expect 2 harc create --smallest a.harc numbers
    says 'codec mix made a block that does not decode to its input'
    [[ ! -e a.harc ]]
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
