#!/usr/bin/env bats
# The container's rules and limits, held against archives that are built by hand.

load helpers
load container

@test "an empty archive of either version is as the specification gives it" {
    craft 'write("spec.harc", [])'
    expect 0 harc convert --parity 0 spec.harc own.harc
    same "$("$HARC_SOURCE/tests/reader/unharc.py" list own.harc && echo read)" read
    expect 0 harc_from pipe test own.harc
    expect 0 harc list own.harc
    prints_exactly ''
}

@test "pieces, holes and an unknown size make one file" {
    craft 'write("a.harc", [
        Group([Record(b"f", b"ab", MORE | SIZE_UNKNOWN | HOLES, number(1, 1, 3))]),
        Group([Record(b"f", b"c", CONTINUED | CHANGED | HOLES, number(5, 1, 1, 2))])])'
    for way in file pipe; do
        harc_from $way extract a.harc -O 2>said | cmp - <(printf 'a\0\0\0bc\0\0')
        grep -q 'f: it changed while it was archived' said
        expect 0 harc_from $way list a.harc --json
        prints '"size":8,'
    done
}

@test "a withdrawn file leaves no trace, nor do pieces after a file's end" {
    craft 'write("a.harc", [
        Group([Record(b"gone", b"x", MORE, number(9))]),
        Group([Record(b"gone", flags=CONTINUED | WITHDRAWN), Record(b"shrank", b"y")]),
        Group([Record(b"shrank", b"z", CONTINUED, number(4)), Record(b"last", b"!")], first=2)])'
    for way in file pipe; do
        expect 0 harc_from $way extract a.harc -C $way
        says_nothing
        same "$(cd $way && grep -r '' . | sort)" $'./last:!\n./shrank:y'
    done
}

@test "a hard link to a file that shrank stays in the next snapshot" {
    craft 'write("a.harc", [
        Group([Record(b"shrank", b"y", LINKABLE)]),
        Group([Record(b"shrank", flags=CONTINUED | WITHDRAWN)]),
        Group([Record(b"shrank", flags=CONTINUED | WITHDRAWN),
               Record(b"twin", kind=4, tail=string(b"shrank") + number(1))])])'
    echo new >z
    expect 0 harc add a.harc z
    expect 0 harc extract a.harc -C out
    same "$(cat out/shrank out/twin out/z)" yynew
}

@test "a merge refuses a file that lacks a piece" {
    for rest in 'Record(b"g")], first=2' 'Record(b"f", b"c", CONTINUED, number(2))]'; do
        craft "write('a.harc', [Group([Record(b'f', b'a', MORE, number(3))]), Group([$rest)])"
        expect 2 harc merge m.harc a.harc
        says 'a.harc is damaged or unfinished'
    done
}

@test "a missing piece is a loss, never a hole" {
    craft 'write("a.harc", [Group([Record(b"f", b"a", MORE, number(3))]),
                            Group([Record(b"f", b"c", CONTINUED, number(2))])])'
    both_say 1 'f: lost: a piece of it is missing'
    craft 'write("a.harc", [Group([Record(b"f", b"c", CONTINUED, number(2))])])'
    both_say 1 'f: lost: a piece of it is missing'
    craft 'write("a.harc", [Group([Record(b"f", b"a", MORE, number(3))]),
                            Group([Record(b"g", b"b")], first=2)])'
    both_say 1 'f: lost: its end is missing'
    expect 1 harc extract a.harc -C out
    same "$(ls -A out)" g
}

@test "missing and repeated entry numbers are damage" {
    craft 'write("a.harc", [Group([Record(b"a", b"1")]), Group([Record(b"b", b"2")], first=4)])'
    both_say 1 'entries 2 to 3 are lost'
    expect 1 harc extract -O a.harc
    prints_exactly 1
    craft 'write("a.harc", [Group([Record(b"a")])], entries=3)'
    both_say 1 'entries 2 to 3 are lost'
    craft 'write("a.harc", [Group([Record(b"a")]), Group([Record(b"b")])])'
    both_say 1 'repeats entry 1'
}

@test "an index that is intact but disagrees with the headers is found" {
    craft 'write("a.harc", [Group([Record(b"real", b"x")])], [Group([Record(b"fake", b"x")])])'
    both_say 1 'are both intact, but disagree'
    expect 1 harc extract a.harc -C out
    same "$(ls -A out)" ''
    craft 'write("a.harc", [Group([Record(b"hidden")])], bounds=string(b"a") * 2)'
    both_say 1 'are both intact, but disagree'
}

@test "content is held to its own hash, not only to its block's" {
    craft 'write("a.harc", [Group([Record(b"bad", b"x", hash=1), Record(b"good", b"y")])])'
    expect 1 harc extract a.harc -C out
    says 'bad: lost: its content fails its check'
    same "$(ls -A out)" good
    craft 'write("a.harc", [Group([Record(b"f", b"junk", length=9)], codec=b"zstd", decoded=9)])'
    both_say 1 'codec zstd: the block is not one whole frame'
}

@test "what a later version may add is skipped or refused, as it is marked" {
    craft 'write("a.harc", [Group([Record(b"f", b"x", FIELDS, number(100, 1, 7, 0))], after=[(9, 1)])])'
    both_say 0 ''
    says_nothing
    zero a.harc $(($(frame_at a.harc 9 0) + 60)) 1
    both_say 1 damaged
    craft 'write("a.harc", [Group([Record(b"f", b"x")], after=[(9, 0)])])'
    both_say 2 'a frame (type 9, flags 0x0) that this harc does not know'
    craft 'write("a.harc", [Group([Record(b"f", b"x", FIELDS, number(101, 0, 0))])])'
    both_say 2 'a field that this harc does not know'
    craft 'write("a.harc", [Group([Record(b"f", flags=1 << 11)])])'
    both_say 2 'a flag that this harc does not know'
    craft 'write("a.harc", [Group([Record(b"f", kind=8)])])'
    both_say 2 'a type of entry that this harc does not know'
    craft 'write("a.harc", [], version=3)'
    both_say 2 'format version 3'
    craft 'write("a.harc", [], features=4)'
    both_say 2 'needs features (0x4)'
}

@test "a frame's field that its type does not use must be as specified" {
    craft 'write("a.harc", [Group([Record(b"f", b"x")], frame={"block": 1})])'
    both_say 1 damaged
    for change in 'header[7] = 1' 'header[28] += 1' 'header[40] = 1'; do
        for type in TABLE TRAILER; do
            craft "
write('a.harc', [Group([Record(b'f', b'x')])])
start = next(frame[2] for frame in frames('a.harc') if frame[0] == $type)
data = open('a.harc', 'rb').read()
header = bytearray(data[start : start + 48])
$change
open('a.harc', 'wb').write(data[:start] + sealed(bytes(header)) + data[start + 56 :])"
            both_say 1 damaged
            expect 1 harc extract -O a.harc
            prints_exactly x
        done
    done
}

# Parsing the table anew after each frame would take minutes.
@test "a table that is spread over many frames is parsed once" {
    craft '
write("a.harc", [])
out = bytearray(open("a.harc", "rb").read(24))
rows = [number(0, 0, 1, 97, 0) * 100000] + [b""] * 100000
trailer = struct.pack("<4Q", 24, 24, 100001, 0)
for kind, payload in [(TABLE, part) for part in rows] + [(TRAILER, trailer)]:
    fields = 0, len(out), len(payload), len(payload), hashed(payload), 0
    out += sealed(FRAME.pack(b"\xf7HF\x9b", 1, kind, 0, 0, *fields)) + payload
open("a.harc", "wb").write(out)'
    expect 1 timeout 30 harc list a.harc
    says 'has no table of its groups'
}

@test "malformed headers are damage, with their cause" {
    while IFS='|' read -r group cause; do
        craft "write('a.harc', [$group])"
        both_say 1 "malformed headers: $cause"
    done <<'END'
Group([Record(b"a\0b")])|a text holds a NUL
Group([Record(b"")])|a path is empty
Group([Record(b"a", shared=1)])|a path shares more
Group([Record(b"a", b"x", length=2)])|a file runs past the end of its block
Group([Record(b"a")], codec=b"../evil")|a codec's name is not valid
Group([Record(b"a")], count=2)|a field runs past the end
Group([Record(b"a", b"x", HOLES, number(1, 2, 1))])|a hole lies outside its piece
Group([Record(b"a", kind=4, tail=string(b"a") + number(1))])|a hard link names no earlier entry
Group([Record(b"a", b"x", MORE, number(2)), Record(b"b")])|a file is cut in the middle
END
}

@test "a claim past a limit is refused before memory is taken for it" {
    [[ $(configured CFLAGS) == *-fsanitize=* ]] || ulimit -v 200000
    while IFS='|' read -r group cause; do
        craft "write('a.harc', [$group])"
        both_say 2 "$cause"
    done <<'END'
Group([Record(b"a")], frame={"decoded": 2**32 - 1})|over the limit of 32 MiB
Group([Record(b"a", b"x")], decoded=2**26 + 1)|more than 64 MiB of content
Group([Record(b"a")], count=2**40)|more than 4,096 entries
Group([Record(b"a" * 65537)])|longer than 64 KiB
Group([Record(b"a" * 65000)] + [Record(b"b", shared=65000)] * 200)|more than 8 MiB of paths
Group([Record(b"a", b"", HOLES, number(2**40))])|too many holes
Group([Record(b"a", b"x", HOLES, number(1, 0, 2**63 - 1))])|larger than 2^63 - 1 bytes
Group([Record(b"a", b"", FIELDS, number(4, 2**24 + 1))])|more than 16 MiB of metadata
END
}

@test "--max-size stops an extraction before it writes too much" {
    craft 'write("a.harc", [Group([Record(b"bomb", b"x", HOLES, number(1, 0, 2**50))])])'
    expect 2 harc extract --max-size 1G -O a.harc
    says bomb 'pass the size limit' --max-size
    prints_exactly ''
    seq 1000 >one
    harc create b.harc one
    expect 0 harc extract --max-size "$(wc -c <one)" -C fits b.harc
    expect 2 harc extract --max-size $(($(wc -c <one) - 1)) -C over b.harc
    [[ ! -e over/one ]]
}

@test "a file comes whole from any place in its block, under each codec" {
    for name in {1..9}; do
        seq "$name" 7 400000 >"file$name"
    done
    for codec in zstd lz4 huffman huffman:stride=2; do
        harc create -f -c $codec a.harc file?
        for name in file1 file5 file8 file9; do
            harc extract -O a.harc $name | cmp - $name
        done
        harc extract -O a.harc file2 file6 | cmp - <(cat file2 file6)
    done
}
