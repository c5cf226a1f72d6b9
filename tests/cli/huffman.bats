#!/usr/bin/env bats
# The Huffman codec's options, as a user gives them.

load helpers

# round_trip CODEC: archives the folder `in`, and gets it back.
round_trip() {
    rm -rf a.harc out
    expect 0 harc create -c "$1" -C in a.harc .
    expect 0 harc extract -C out a.harc
    same_tree in out
}

# coded_bytes CODEC FILE
coded_bytes() {
    harc bench --json --rounds 1 -c "$1" "$2" | sed 's/.*"coded_bytes":\([0-9]*\).*/\1/'
}

@test "options combine, and extraction needs none of them" {
    sample_tree in
    local options
    for options in mode=static arity=3 mode=static,arity=100 stride=8 stride=auto,mode=static,arity=5; do
        round_trip "huffman:$options"
    done
}

@test "a fixed code takes bytes that its file omits, and decodes without the file" {
    sample_tree in
    printf '\xef\xbb\xbfbyte;share\r\n0x0a;0,2\r\n' >weights.csv
    printf '"%s";0,08\r\n' 0 1 2 3 4 5 6 7 8 9 >>weights.csv
    expect 0 harc create -c huffman:weights=weights.csv -C in a.harc .
    (($(wc -c <a.harc) < $(wc -c <in/sub/numbers.log) / 2))
    rm weights.csv
    expect 0 harc extract -C out a.harc
    same_tree in out
}

@test "a bad weights file is named, with its line" {
    sample_tree in
    printf 'a 1\nb -2\n' >negative.txt
    expect 2 harc create -c huffman:weights=negative.txt a.harc in
    says negative.txt 'line 2' negative
    printf 'a 1\nword 2\n' >words.txt
    expect 2 harc create -c huffman:weights=words.txt a.harc in
    says words.txt 'line 2' word
    : >empty.txt
    expect 2 harc create -c huffman:weights=empty.txt a.harc in
    says empty.txt 'no weights'
    [[ ! -e a.harc ]]
}

@test "HARC_CPU changes no byte, and a wrong one is refused" {
    sample_tree in
    expect 0 harc create -c huffman:stride=auto best.harc in
    local cpu
    for cpu in portable avx2 avx512 neon; do
        expect 0 env HARC_CPU=$cpu harc create -c huffman:stride=auto $cpu.harc in
        cmp best.harc $cpu.harc
        expect 0 env HARC_CPU=$cpu harc test best.harc
    done
    expect 2 env HARC_CPU=sse harc create -c huffman a.harc in
    says "HARC_CPU is 'sse'" 'portable, avx2, avx512 or neon'
}

@test "stride=auto brings bfloat16 weights to 69%, at an odd offset too" {
    needs_test_data
    local weights=$HARC_TEST_DATA/corpus/weights.bf16 file
    { printf abc && cat "$weights"; } >shifted
    for file in "$weights" shifted; do
        (($(coded_bytes huffman:stride=auto "$file") <= $(wc -c <"$file") * 69 / 100))
    done
}
