#!/usr/bin/env bats
# How a codec is chosen for each file: by auto, and by rules.
# shellcheck disable=SC2154 # bats's `run` sets output.

load helpers

setup_file() {
    export MIXED=$BATS_FILE_TMPDIR/mixed
    mkdir "$MIXED"
    cd "$MIXED" || return
    python3 - <<'END'
import array, lzma, math, random, wave
random.seed(1)
floats = array.array("f", (random.gauss(0, 0.02) for _ in range(150000))).tobytes()
open("weights.f32", "wb").write(b'{"a header of odd length":1}\n' + floats)
open("weights.bf16", "wb").write(array.array("H", floats)[1::2].tobytes())
with wave.open("speech.wav", "wb") as sound:
    sound.setparams((1, 2, 16000, 0, "NONE", ""))
    samples = (900 * math.sin(n / 9) + random.gauss(0, 300) for n in range(200000))
    sound.writeframes(array.array("h", map(int, samples)).tobytes())
open("packed.xz", "wb").write(lzma.compress(random.randbytes(60000).hex().encode() * 2 + floats))
open("tiny.gif", "wb").write(b"GIF89a\x01\0\x01\0\0\0\0;")
open("noise", "wb").write(random.randbytes(30000))
END
    seq 90000 >numbers.log
    echo 'int x;' >x.c
}

# field ARCHIVE KEY: "path=value" for each file that has the key.
field() {
    harc list --json "$1" | jq -r "select(.$2) | \"\\(.path)=\\(.$2)\"" | paste -sd ' '
}

@test "auto stores what is compressed, takes planes for numbers, and lzhuff for the rest" {
    harc create -C "$MIXED" a.harc .
    same "$(field a.harc codec)" 'noise=store numbers.log=lzhuff packed.xz=store speech.wav=huffman tiny.gif=lzhuff weights.bf16=huffman weights.f32=huffman x.c=lzhuff'
    harc extract -C out a.harc
    diff -r "$MIXED" out
    for codec in store huffman lzhuff lz4 zstd; do
        (($(harc create -c $codec -C "$MIXED" - . | wc -c) > $(wc -c <a.harc)))
    done
    harc create -j 4 -C "$MIXED" - . | cmp - a.harc
}

@test "a file is not stored if it has repeats that are longer than a sample's slices" {
    # The fingerprints that the next test relies on start at the byte 0x9d.
    head -c 5000 "$MIXED/noise" | LC_ALL=C tr '\235' x >part
    { cat "$MIXED/noise" part part part && tail -c 30000 "$MIXED/packed.xz"; } >picture
    harc create a.harc picture
    same "$(field a.harc codec)" picture=lzhuff
}

@test "repeats that a sample cannot show still go to lzhuff" {
    cp "$MIXED/packed.xz" one
    cp one two
    cat "$MIXED"/{weights.bf16,weights.bf16} >twice
    harc create a.harc one two twice
    same "$(field a.harc codec)" 'one=lzhuff twice=lzhuff two=lzhuff'
}

@test "only large files are typed, unless --types asks for all" {
    harc create -C "$MIXED" a.harc packed.xz tiny.gif x.c
    same "$(field a.harc mime)" packed.xz=application/x-xz
    harc create --types -C "$MIXED" b.harc packed.xz tiny.gif x.c
    same "$(field b.harc mime)" 'packed.xz=application/x-xz tiny.gif=image/gif x.c=text/plain'
}

@test "auto chooses alike without the magic database" {
    harc create -C "$MIXED" a.harc .
    MAGIC=/nonexistent expect 0 harc create -C "$MIXED" b.harc .
    says_nothing
    same "$(field b.harc codec)" "$(field a.harc codec)"
    same "$(field b.harc mime)" ''
    MAGIC=/nonexistent expect 1 harc create --types -C "$MIXED" c.harc x.c
    says 'libmagic cannot load its database'
}

@test "auto works without the Huffman plugin, and extraction names it" {
    harc create -C "$MIXED" with.harc weights.f32 x.c
    use_installed
    cp -a "$HARC_PREFIX" prefix
    rm prefix/lib/harc/huffman.*
    expect 0 prefix/bin/harc create -C "$MIXED" a.harc weights.f32
    says_nothing
    same "$(field a.harc codec)" weights.f32=lzhuff
    expect 2 prefix/bin/harc extract -C out with.harc
    says "codec 'huffman'" HARC_PLUGIN_PATH
    same "$(ls -A out)" x.c
    for command in convert repair; do
        expect 2 prefix/bin/harc $command -c zstd with.harc less.harc
        says "codec 'huffman'"
        [[ ! -e less.harc ]]
    done
}

@test "a large binary file gets a higher level than text" {
    tail -c +100 "$HARC_BUILD/.libs/libharc.so" | head -c 200000 >binary
    cp "$MIXED/numbers.log" text
    for pair in text:3 binary:4; do
        harc create --reproducible - "${pair%:*}" >auto.harc
        for level in 3 4; do
            harc create --reproducible -c lzhuff:level=$level - "${pair%:*}" >$level.harc
        done
        expect 1 cmp 3.harc 4.harc
        cmp auto.harc "${pair#*:}.harc"
    done
}

@test "add, convert and repair choose as create does" {
    harc create -C "$MIXED" a.tar numbers.log weights.f32
    harc add -C "$MIXED" added.harc numbers.log weights.f32
    harc convert a.tar converted.harc
    harc repair a.tar repaired.harc
    for archive in added converted repaired; do
        same "$(field $archive.harc codec)" 'numbers.log=lzhuff weights.f32=huffman'
    done
}

@test "without lzhuff auto takes zstd and says so, but --reproducible needs all its plugins" {
    use_installed
    cp -a "$HARC_PREFIX" prefix
    for codec in huffman lzhuff; do
        mv prefix/lib/harc/$codec.so .
        expect 2 prefix/bin/harc create --reproducible -C "$MIXED" a.harc x.c
        says "unknown codec '$codec'"
        [[ ! -e a.harc ]]
        mv $codec.so prefix/lib/harc
    done
    rm prefix/lib/harc/lzhuff.so
    expect 0 prefix/bin/harc create -C "$MIXED" a.harc x.c
    says "using zstd in the place of lzhuff: unknown codec 'lzhuff'"
    same "$(field a.harc codec)" x.c=zstd
    expect 0 prefix/bin/harc create -c lz4 -C "$MIXED" b.harc x.c
    says_nothing
}

@test "--reproducible uses no other library's codec, or says that it does" {
    mkdir tree
    seq 1000 | tee tree/{1..50} >/dev/null
    local zstd_magic=$'\x28\xb5\x2f\xfd'
    harc create plain.harc tree
    LC_ALL=C grep -qaF "$zstd_magic" plain.harc
    expect 0 harc create --reproducible a.harc tree
    says_nothing
    LC_ALL=C expect 1 grep -qaF "$zstd_magic" a.harc
    expect 0 harc create -f --reproducible -c zstd a.harc tree
    says 'only with this version of zstd'
    expect 0 harc create -f --reproducible --best a.harc tree
    says 'only with this version of xz and of zstd'
}

@test "a job loads only the plugins that it uses" {
    loaded() {
        LD_DEBUG=files harc "$@" 2>&1 >/dev/null |
            sed -nE 's,.*calling init: .*/(huffman|lzhuff|lz4|xz)\.so$,\1,p' | sort | xargs
    }
    same "$(loaded create -C "$MIXED" a.harc x.c numbers.log)" lzhuff
    same "$(loaded extract a.harc)" lzhuff
    same "$(loaded list a.harc)" ''
    same "$(loaded create -C "$MIXED" b.harc x.c weights.f32)" 'huffman lzhuff'
    same "$(loaded create -c zstd -C "$MIXED" c.harc x.c)" ''
}

@test "the first rule that matches a file's name or type decides" {
    harc create -c huffman --codec-for '*.log=zstd:level=5' --codec-for 'mime:image/*=store' \
        --codec-for 'weights.*=auto' --codec-for '*.[cl]*=lz4' -C "$MIXED" a.harc \
        numbers.log tiny.gif x.c speech.wav weights.f32
    same "$(field a.harc codec)" 'numbers.log=zstd speech.wav=huffman tiny.gif=store weights.f32=huffman x.c=lz4'
    expect 0 harc test --compare "$MIXED" a.harc numbers.log tiny.gif x.c speech.wav weights.f32
}

@test "a rule on types holds for every piece of a large file, and a pattern may hold '='" {
    { cat "$MIXED/tiny.gif" && seq 1500000; } >large
    mkdir year=2020
    echo text >year=2020/f
    harc create -j 3 --codec-for 'mime:image/gif=store' --codec-for 'year=2020/*=lz4:level=9' \
        a.harc large year=2020
    same "$(field a.harc codec)" 'large=store year=2020/f=lz4'
    same "$(field a.harc mime)" 'large=image/gif year=2020/f=text/plain'
    (($(wc -c <a.harc) > $(wc -c <large)))
}

@test "JSON has its type, and so has a file that shows its type late" {
    python3 - <<'END'
import json
row = {"text": 'a, "b" [c] \\', "list": [1.5, {"x": None}]}
json.dump([row] * 1500, open("1-medium", "w"), indent=1)
open("2-not-json", "w").write("[section]\n" + "key = a, b\n" * 100_000)
open("3-not-json", "w").write("{ " + "key = a, b;\n" * 100_000)
open("4-late", "w").write("/*" + " licence\n" * 600 + "*/\n#include <stdio.h>\nint main(void) {}\n")
END
    harc create --codec-for mime:application/json=store --codec-for mime:text/x-c=lz4 a.harc [1-4]-*
    same "$(field a.harc codec)" '1-medium=store 2-not-json=lzhuff 3-not-json=lzhuff 4-late=lz4'
}

@test "--fast and --best are auto with another general codec" {
    for pair in fast:lzhuff best:xz; do
        harc create -f "--${pair%:*}" --codec-for '*.gif=lz4' -C "$MIXED" a.harc \
            noise numbers.log tiny.gif weights.bf16
        same "$(field a.harc codec)" "noise=store numbers.log=${pair#*:} tiny.gif=lz4 weights.bf16=huffman"
        harc test --compare "$MIXED" a.harc
    done
}

@test "a bad codec, option or rule is explained before anything is written" {
    echo text >f
    while IFS='|' read -r flag value cause; do
        expect 2 harc create "$flag" "$value" a.harc f
        says "$cause"
        same "$(ls -A)" f
    done <<'END'
-c|zstf|did you mean 'zstd'?): the codecs are auto, store, zstd,
-c|zstd:levl=3|did you mean 'level'?): its options are level
-c|zstd:level=23|from -50 to 22, not '23'
-c|zstd:level=3x|not '3x'
-c|zstd:level|needs a value
-c|zstd:level=1,level=2|given twice
-c|store:level=1|has no options
-c|auto:level=1|and takes no options
-c|huffman:mode=fast|one of canonical, static
-c|huffman:weights=absent|absent: cannot read: No such file
--codec-for|*.log|is not PATTERN=CODEC
--codec-for|mime:=store|is not PATTERN=CODEC
--codec-for|*.log=nope|unknown codec 'nope'
END
    expect 2 harc create --reproducible --types a.harc f
    says 'depend on the magic database'
}

@test "a file that is no archive is named for what it is" {
    printf '%%PDF-1.4\n%%\342\343\317\323\n' >report.pdf
    expect 2 harc list report.pdf
    says 'report.pdf is not an archive (PDF document)'
    expect 2 harc extract "$MIXED/x.c"
    says 'is not an archive (' 'text)'
    expect 2 harc test - </dev/null
    says 'is empty, not an archive'
    MAGIC=/nonexistent expect 2 harc info report.pdf
    says 'is not an archive of any format'
}
