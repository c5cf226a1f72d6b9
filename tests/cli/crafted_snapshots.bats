#!/usr/bin/env bats
# Archives of version 2 that no harc writes: wrong references, and ones that ask for endless work.

load helpers
load container

unharc=$HARC_SOURCE/tests/reader/unharc.py

craft2() {
    craft "from craft_snapshots import *"$'\n'"$1"
}

# refused STATUS TEXT: `list` decodes no block, so its verdict comes before any such work.
refused() {
    local command
    for command in list test 'extract -O'; do
        # shellcheck disable=SC2086 # One command has a flag.
        expect "$1" harc $command a.harc && says "$2" || return
        [[ $output != *hello* ]] || fail "$command gave the content" || return
    done
    expect "$1" harc_from pipe test a.harc && says "$2" || return
    expect 1 "$unharc" list a.harc && says 'unharc: a.harc: '
}

@test "a sound archive from these parts is read" {
    craft2 '
archive = Archive()
hello = archive.block(b"hello")
row = archive.group([hello], File(b"f", [(0, 0, 5)], b"hello"))
archive.finish(row)
other = archive.block(b" you")
mixed = File(b"e", [(0, 1, 4), (1, 0, 4), (0, 0, 1)], b"ello youh")
archive.finish(archive.group([hello, other], mixed), row)'
    expect 0 harc test a.harc
    expect 0 harc extract -O a.harc
    prints_exactly 'ello youhhello'
    expect 0 "$unharc" features a.harc
    prints 'shared group' 'several extents'
}

@test "a piece from sound blocks whose hash is wrong fails the check, in each snapshot that has it" {
    craft2 '
archive = Archive()
hello = archive.block(b"hello")
archive.finish(archive.group([hello], File(b"f", [(0, 0, 5)], b"hello")))
other = archive.block(b" you")
row = archive.group([hello, other], File(b"f", [(0, 0, 5), (1, 0, 4)], b"hello all"))
archive.finish(row)
archive.finish(row)'
    expect 1 harc test a.harc
    says 'f: in snapshots 2-3: lost: its content fails its check'
}

@test "no snapshot has the number 0" {
    craft2 '
archive = Archive()
archive.snapshot = 0
archive.finish(archive.group([], File(b"f", [])))'
    expect 2 harc snapshots a.harc
    says 'none of its frames is left'
    expect 1 "$unharc" list a.harc
}

@test "a reference that points forward or outside the archive is refused" {
    local change
    for change in offset=0 offset=25 stored=6 'offset=2**62' 'offset=-100'; do
        craft2 "one_file($change)"
        refused 1 'a reference points forward, or outside the archive' || fail "$change"
    done
    craft2 '
archive = Archive()
archive.block(b"first")
file = File(b"f", [(0, 0, 5)], b"hello")
later = len(archive.out) + 200
row = archive.group([Reference(later, 5, 5)], file)
archive.block(bytes(later - len(archive.out) - 56))
assert archive.block(b"hello").offset == later
archive.finish(row)'
    refused 1 'a reference points forward'
}

@test "an extent outside its block, its piece or the references is refused" {
    craft2 'one_file([(0, 1, 5)])'
    refused 1 'an extent runs past the end of its block'
    craft2 'one_file([(0, -1, 5)])'
    refused 1 'an extent runs past the end of its block'
    craft2 'one_file([(1, 0, 5)])'
    refused 1 'a block that the group lacks'
    craft2 'one_file([(0, 0, 5), (0, 0, 1)], length=5)'
    refused 1 'an extent is longer than its piece'
    craft2 'one_file(decoded=0)'
    refused 1 'a block is empty'
}

@test "a reference to another frame than it describes is damage" {
    craft2 'one_file(snapshot=2)'
    both_say 1 'a block is not the one that its group lists'
    craft2 'one_file(decoded=6)'
    both_say 1 'a block is not the one that its group lists'
    craft2 '
archive = Archive()
first = archive.group([archive.block(b"hello")], File(b"f", [(0, 0, 5)], b"hello"))
headers = Reference(first.header, first.stored, first.stored)
archive.finish(first, archive.group([headers], File(b"g", [(0, 0, 1)], b"\1")))'
    both_say 1 'a block is not the one that its group lists'
}

@test "a group that asks for more work than the limits allow is refused" {
    craft2 'one_file(decoded=64 * MIB + 1)'
    refused 2 'a block is larger than 64 MiB'
    craft2 'one_file([(0, 0, MIB)] * 65, decoded=MIB)'
    refused 2 'more than 64 MiB'
    craft2 '
archive = Archive()
large = replace(archive.block(b"hello"), decoded=64 * MIB)
archive.finish(archive.group([large] * 3, File(b"f", [(0, 0, 1), (1, 0, 1), (2, 0, 1)])))'
    refused 2 'pass 128 MiB and 64 times its content'
    craft2 '
archive = Archive()
archive.finish(archive.group([archive.block(b"hello")] * 65537, File(b"f", [(0, 0, 5)])))'
    refused 2 'more than 65,536 blocks'
    craft2 'one_file([(0, 0, 1)] * 262145)'
    refused 2 'more than 262,144 extents'
}

@test "a table that repeats a group, points forward or is too large is refused" {
    local start='
archive = Archive()
row = archive.group([archive.block(b"other")], File(b"f", [(0, 0, 5)], b"other"))'
    craft2 "$start; archive.finish(*[row] * 1000)"
    refused 1 'repeats a frame, or points outside its snapshot'
    expect 1 harc list a.harc
    prints_exactly f
    craft2 "$start; archive.finish(replace(row, copy=10**6))"
    refused 1 'repeats a frame, or points outside its snapshot'
    craft2 "$start; archive.finish(row, table_size=2**40)"
    refused 1 'a table of groups fails its check'
}

@test "a snapshot cannot be among its own earlier ones" {
    craft2 '
archive = Archive()
row = archive.group([archive.block(b"other")], File(b"f", [(0, 0, 5)], b"other"))
archive.finish(row)
archive.snapshot = 1
archive.finish(row)'
    refused 1 "a snapshot's summary fails its check"
}

# Decoding a block anew for each extent would take terabytes, and the test would never end.
@test "within the limits, a block is decoded once however the extents alternate" {
    needs_plain_build
    craft2 '
archive = Archive()
blocks = [archive.block(bytes(16 * MIB)) for _ in range(8)]
extents = [(at % 8, at, 1) for at in range(50000)]
archive.finish(archive.group(blocks, File(b"f", extents, bytes(50000))))'
    expect 0 harc test -j 1 a.harc
    craft2 '
archive = Archive()
block = archive.block(bytes(16 * MIB))
aliases = [replace(block, decoded=block.decoded - at) for at in range(8)]
extents = [(at % 8, at, 1) for at in range(50000)]
archive.finish(archive.group(aliases, File(b"f", extents, bytes(50000))))'
    expect 1 harc test -j 1 a.harc
}

@test "only a file has an identity" {
    craft2 '
archive = Archive()
folder = File(b"d", [])
folder.encode = lambda ends: number(3 | 1 << 11, 0) + string(b"d") + number(2, 0o755, 0, 0, 0)
archive.finish(archive.group([], folder))'
    refused 1 'an entry that is no file has pieces, or an identity'
}

@test "repair explains damage that lies only in the anchors" {
    seq 2000 >file
    harc add --parity 0 a.harc file
    zero a.harc $(($(frame_at a.harc 10 0) + 56)) 8
    expect 1 harc repair a.harc b.harc
    says damaged
    expect 0 harc test b.harc
}

@test "a frame that claims a far offset does not make the reader search all the way there" {
    echo hello >f
    harc add --parity 0 a.harc f
    craft '
data = open("a.harc", "rb").read()
start = next(f[2] for f in frames("a.harc") if f[0] == 9)
header = bytearray(data[start : start + 48])
header[16:24] = (1 << 60).to_bytes(8, "little")
open("a.harc", "wb").write(data[:start] + sealed(bytes(header)) + data[start + 56 : -88])'
    expect 1 timeout 20 harc list a.harc
    says 'bytes are missing'
}

# chain COUNT LINKS: so many blocks of "hello", whose bases are those numbers.
chain() {
    craft2 "
archive = Archive()
blocks = [archive.block(b'hello') for _ in range($1)]${3:-}
archive.finish(archive.group(blocks, File(b'f', [(len(blocks) - 1, 0, 5)], b'hello', bases=number($2))))"
}

@test "a chain of bases is short, leads back, and stays within its blocks" {
    chain 5 '0, *[1, 0, 5] * 4'
    expect 0 harc test a.harc
    chain 6 '0, *[1, 0, 5] * 5'
    refused 2 'a chain of more than 4 bases'
    chain 2 '1, 0, 5, 1, 0, 5'
    refused 1 'a base does not come before its block'
    chain 2 '0, 1, 0, 5' '[::-1]'
    refused 1 'a base does not come before its block'
    chain 2 '0, 1, 1, 5'
    refused 1 'a base runs past the end of its block'
}

@test "a base counts as work for each block that needs it" {
    craft2 '
archive = Archive()
blocks = [archive.block(bytes(50 * MIB)), archive.block(b"hello"), archive.block(b"hello")]
bases = number(0, 1, 0, 5, 2, 0, 5)
archive.finish(archive.group(blocks, File(b"f", [(2, 0, 5)], b"hello", bases=bases)))'
    refused 2 '128 MiB and 64 times its content'
}

@test "a block with a base is left out if its codec takes none" {
    craft2 '
archive = Archive()
blocks = [archive.block(b"hello"), archive.block(bytes(5000))]
archive.finish(archive.group(blocks, File(b"f", [(1, 0, 5)], bytes(5), bases=number(0, 1, 0, 5))))'
    expect 2 harc test a.harc
    says 'this plugin takes none'
}
