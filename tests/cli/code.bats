#!/usr/bin/env bats
# harc code: its outputs, its weights files and its errors.

load helpers

# json EXPRESSION: prints a Python expression over `code`, the last command's JSON.
json() {
    python3 -c "import json, sys; code = json.load(sys.stdin); print($1)" <<<"$output"
}

# costs WEIGHTS ARITY TOTAL LONGEST
costs() {
    local builder
    for builder in heap queues; do
        expect 0 harc code --weights --json -k "$2" --builder "$builder" - <<<"$1"
        prints "\"total_digits\":$3," "\"max_length\":$4,"
    done
}

# refuses TEXT MESSAGE
refuses() {
    printf %b "$1" >weights
    expect 2 harc code --weights weights
    says "harc: weights: $2"
    prints_exactly
}

@test "the table has the code and its measures" {
    printf aabccccdd >text
    expect 0 harc code text
    says_nothing
    prints_exactly \
        'symbol  weight  length  code' \
        'a            2       3  111' \
        'b            1       3  110' \
        'c            4       1  0' \
        'd            2       2  10' \
        '' \
        'total         17 bits, for 4 symbols of weight 9' \
        'mean length   1.8889, against an entropy of 1.8366 bits' \
        'longest code  3'
}

@test "both builders give the known costs" {
    costs '5 4 3 2 1' 2 33 3
    costs '4 5 6 9 11 12 15 16 20' 2 298 4
    costs '1 1 2 2' 2 12 2
    costs '1 1 3 3 9 9' 3 36 3
    costs '1 1 2 1 2 2 2' 3 20 2
    costs '0.5 0.25 0.125 0.125' 2 1.75 3
    costs 7 5 7 1
}

@test "JSON keeps every byte apart, and measures in the code's digits" {
    printf 'a"\\\n\0\351' >text
    expect 0 harc code --json -k 6 text
    same "$(json '[s["symbol"] for s in code["symbols"]]')" "['\\x00', '\\n', '\"', '\\\\', 'a', '0xe9']"
    same "$(json 'code["arity"], code["min_length"], code["entropy"], code["symbols"][5]')" \
        "6 1 1 {'symbol': '0xe9', 'byte': 233, 'weight': 1, 'length': 1, 'code': '5'}"
}

@test "a long JSON line stays whole" {
    seq 5000 >weights
    expect 0 harc code --weights --json weights
    same "$(json 'sum(s["weight"] * len(s["code"]) for s in code["symbols"]) == code["total_digits"]')" True
}

@test "canonical codes count upwards, and a limit costs the least it can" {
    echo 1 1 2 4 8 >weights
    expect 0 harc code -w --json --canonical weights
    same "$(json '*[s["code"] for s in code["symbols"]]')" '1110 1111 110 10 0'
    expect 0 harc code -w --json --max-length 3 weights
    same "$(json 'code["total_digits"], *[s["code"] for s in code["symbols"]]')" '32 100 101 110 111 0'
    expect 2 harc code -w --max-length 2 weights
    says '5 symbols need a --max-length of at least 3'
}

@test "the tree is drawn in the locale's characters" {
    printf '\n  aaaa' >text
    expect 0 harc code --tree text
    prints_exactly '(7)' '├─0─ (3)' '│    ├─0─ \n (1) = 00' '│    └─1─ " " (2) = 01' '└─1─ a (4) = 1'
    LC_ALL=C expect 0 harc code --tree -k 3 text
    prints_exactly '(7)' '+-0- \n (1) = 0' '+-1- " " (2) = 1' '`-2- a (4) = 2'
}

@test "Graphviz shows each symbol as text" {
    printf '%s\n' '" 1' '\N 2' '"&lt;" 4' >weights
    expect 0 harc code -w --dot weights
    prints 'n0 [label="\"\n(1)\n00"' 'n1 [label="\\\\N\n(2)\n01"' 'n2 [label="&amp;lt;\n(4)\n1"' \
        'n4 -> n2 [label=" 1"]'
    needs dot
    expect 0 dot -Tsvg <<<"$output"
    says_nothing
    prints '>&quot;<' '>\\N<' '>&amp;lt;<'
}

@test "a text comes back from its digits at any arity" {
    local text=$'the "quick" brown fox,\n\tjumps över \\ the lazy dog' arity
    printf %s "$text" >text
    for arity in 2 3 10 11 256; do
        expect 0 harc code -k "$arity" text --encode "$text"
        expect 0 harc code -k "$arity" text --decode "$output"
        same "$output" "$text"
    done
}

@test "words stand between spaces, characters and byte values do not" {
    printf 'New,4\nNew York,2\nYork,1\n' >words
    expect 0 harc code -w words --encode 'York New York  New'
    prints_exactly 00011
    expect 0 harc code -w words --decode '00 01 1'
    prints_exactly 'York New York New'
    printf 'é 2\nx 1\n' >characters
    expect 0 harc code -w characters --encode xéé
    prints_exactly 011
    printf '0x41 2\n0x20 1\n' >bytes
    expect 0 harc code -w bytes --decode 101
    prints_exactly 'A A'
    seq 13 >bare
    expect 0 harc code -w -k 12 bare --encode '12 0'
    prints_exactly 11.1.0
}

@test "bad digits and unknown symbols are errors with their position" {
    echo 1 1 3 3 9 9 >weights
    expect 2 harc code -w -k 3 weights --decode 1200
    says 'stop at position 4, inside a code that begins at position 3'
    expect 2 harc code -w -k 3 weights --decode 1002
    says 'the digit 2 at position 4 leads to no symbol'
    expect 2 harc code -w -k 3 weights --decode 13
    says "'3' at position 2 is not a digit from 0 to 2"
    expect 2 harc code -w -k 16 weights --decode 1..2
    says "'' at position 2 is not a digit from 0 to 15"
    expect 2 harc code -w weights --encode '0 6'
    says "'6' at position 2 has no code"
    prints_exactly
}

@test "a spreadsheet's file gives the same code" {
    printf 'é 0.5\nb 2\n' >plain
    expect 0 harc code -w plain
    local expected=$output encoding
    for encoding in UTF-8 UTF-16LE UTF-16BE; do
        printf '\357\273\277Letters;\r\n;\r\nname;weight\r\n"é";0,5\r\nb;2\r\n\r\n' |
            iconv -f UTF-8 -t "$encoding" >saved
        expect 0 harc code -w saved
        says_nothing
        same "$output" "$expected"
    done
}

@test "the output of uniq -c gives the code of the bytes that it counted" {
    printf 'say "a, b; #1"' >text
    expect 0 harc code -w <(grep -o . text | LC_ALL=C sort | LC_ALL=C uniq -c)
    says_nothing
    same "$output" "$(harc code text)"
    expect 0 harc code -w --json <(printf '%s\n' 7 7 7 20 | uniq -c)
    says 'took the first column for the weights'
    same "$(json '[(row["symbol"], row["weight"]) for row in code["symbols"]]')" "[('7', 3), ('20', 1)]"
}

@test "a table may have more columns, and --charset converts it" {
    printf 'Name;Count;Note\r\ncaf\351;3;\200 2\r\ntea;1;\r\n' >table.csv
    expect 0 harc code -w --charset windows-1252 table.csv
    says_nothing
    same "$output" "$(harc code -w - <<<$'café 3\ntea 1')"
    expect 2 harc code --charset CP1252 table.csv
    says '--charset needs --weights'
}

@test "what changes the weights or the names gets a note" {
    expect 0 harc code -w - <<<'1 1e-30'
    says 'standard input: the weights are rounded to 17 decimal places'
    expect 0 harc code -w - <<<$'caf\351 1\ntea 2'
    says 'is not UTF-8'
    prints 'caf\xe9'
}

@test "a faulty weights file is refused with its line" {
    refuses 'a 1\nb -2\n' "line 2: the weight '-2' is negative"
    refuses 'A 1\n0x41 2\n' 'line 2: the byte 0x41 is repeated from line 1'
    refuses '1 2 3\na 1\n' 'line 1: has 3 weights'
    refuses 'a 1\nb\0 2\n' 'line 2: has a NUL byte'
    refuses '9000000000000000000 9000000000000000000 1' 'the total overflows 64 bits'
}

@test "bad usage, a bad file and a full disk are errors" {
    touch empty
    expect 2 harc code empty
    says 'empty is empty'
    expect 2 harc code missing
    says 'missing: cannot open'
    expect 2 harc code .
    says 'cannot read: Is a directory'
    expect 2 harc code -k 257 empty
    says 256
    expect 2 harc code --builder list empty
    says "heap or queues, not 'list'"
    expect 2 harc code --json --dot empty
    says --json --dot
    expect 2 bash -c 'seq 5000 | harc code -w --json - >/dev/full'
    says 'No space left on device'
}

@test "the table's escapes name bytes in a weights file" {
    printf '%s\n' '\n 4' '\xe9 2' 'a 1' >escapes
    same "$(harc code --weights --json escapes | jq -c '[.symbols[].byte]')" '[10,233,97]'
}
