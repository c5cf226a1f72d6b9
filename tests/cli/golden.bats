#!/usr/bin/env bats
# The golden archives, which every later build must read. tests/golden/make describes each.

load helpers
load keys

golden=$HARC_SOURCE/tests/golden
unharc=$HARC_SOURCE/tests/reader/unharc.py

without_coding() {
    sed -E 's/, "(codec|mime)": "[^"]*"//g' "$@"
}

# reads NAME: harc and the independent reader both find in it what its listing says.
reads() {
    local archive=$golden/v1-$1.harc listing=$golden/v1-$1.jsonl
    "$unharc" list "$archive" >listed
    diff listed "$listing"
    python3 "$golden/agree.py" "$archive"
    expect 0 harc test "$archive"

    # A copy shows what harc made of the contents and of all the metadata.
    expect 0 harc convert -c lz4 - copy.harc < <(cat "$archive")
    "$unharc" list copy.harc >copied
    diff <(without_coding copied) <(without_coding "$listing")

    # Folders that are only implied have the time of day, and set-id bits are for root alone.
    "$unharc" extract "$archive" theirs
    expect 0 harc extract -C ours --no-devices --no-xattrs "$archive"
    find ours theirs -name 'long*' -type d -exec touch -d @0 {} +
    ((EUID == 0)) || find theirs -name set-id -exec chmod ug-s {} +
    same_tree ours theirs
}

# reads_history NAME [KEY FLAG...]: the same for each snapshot of an archive of version 2.
reads_history() {
    local archive=$golden/v2-$1.harc
    "$unharc" history "$archive" "${@:2}" >listed
    diff listed "$golden/v2-$1.jsonl"
    python3 "$golden/agree.py" "$archive" "${@:2}"
    expect 0 harc test "${@:2}" "$archive"
    [[ -d $archive ]] || expect 0 harc test "${@:2}" - < <(cat "$archive")
}

@test "no entries" {
    reads empty
}

@test "every type of entry and of metadata" {
    reads entries
}

@test "every codec" {
    reads codecs
}

@test "every Huffman mode" {
    reads huffman
}

@test "Huffman runs and sections" {
    reads huffman-runs
}

@test "Huffman's moved signs and repeats" {
    reads huffman-numbers
}

@test "lzhuff's recalled offsets, runs and split columns" {
    reads lzhuff-columns
}

@test "large and sparse files" {
    reads pieces
}

@test "unknown sizes and withdrawn entries" {
    reads streamed
}

@test "repair explains damage that lies in a withdrawn entry" {
    PYTHONPATH=${unharc%/*} python3 -B - "$golden/v1-streamed.harc" >damaged.harc <<'END'
import sys
from archive import read_entries
from frames import read_frames

data = open(sys.argv[1], "rb").read()
block = next(entry for entry in read_entries(read_frames(data)) if entry.withdrawn()).pieces()[-1].block
payload = next(frame.payload for frame in read_frames(data) if frame.hash == block.hash)
sys.stdout.buffer.write(data.replace(payload, bytes(len(payload))))
END
    expect 1 harc repair damaged.harc sound.harc
    says 'damaged: lost'
    expect 0 harc test sound.harc
}

@test "a file that changed" {
    reads changed
}

@test "parity, lzhuff and xz" {
    reads parity
}

@test "each kind of segment in mix" {
    reads mix
}

@test "snapshots after an archive of 1.0.0, and after an interrupted one" {
    reads_history extended
}

@test "references, and a snapshot that was pruned" {
    reads_history references
}

@test "snapshots for recipients" {
    needs_encryption
    reads_history recipients --identity "$golden/identity.txt"
}

@test "a passphrase" {
    needs_encryption
    reads_history passphrase --passphrase-file "$golden/passphrase.txt"
}

@test "a streamed snapshot, and one that follows it" {
    reads_history streamed-and-extended
}

@test "a streamed snapshot that is encrypted" {
    needs_encryption
    reads_history streamed-and-encrypted --identity "$golden/identity.txt"
}

@test "a folder" {
    needs_encryption
    reads_history folder --identity "$golden/identity.txt"
}

@test "blocks with a base" {
    reads_history bases
}

@test "tags, what was left out, a mount point, and what could not be read" {
    reads_history nightly
    expect 0 harc snapshots --json "$golden/v2-nightly.harc"
    same "$(jq -c '[.tags, .unread]' <<<"$output")" $'[["first","für-immer"],0]\n[[],2]'
    touch 1/tree/{extra,new.o,marked/c,mounted/d}
    expect 0 harc extract --mirror --snapshot 1 --dry-run -C 1 "$golden/v2-nightly.harc"
    same "$(grep removed <<<"$output")" 'removed   tree/extra'
}

@test "their parity heals them" {
    local archive
    for archive in "$golden"/{v1-parity,v2-references,v2-recipients,v2-streamed-and-extended}.harc; do
        [[ $archive != *recipients* ]] || needs_encryption
        cp "$archive" damaged.harc
        printf 'some damage' | dd of=damaged.harc bs=1 seek=300 conv=notrunc status=none
        expect 1 harc repair damaged.harc sound.harc
        cmp sound.harc "$archive"
        rm sound.harc
    done
}

@test "together they use every part of the formats" {
    local archive
    for archive in "$golden"/*.harc; do
        [[ $archive == *passphrase* ]] || "$unharc" features "$archive" --identity "$golden/identity.txt"
    done >used
    expect 0 sort -u used
    prints 'codec '{huffman,lz4,lzhuff,mix,xz,zstd} uncoded 'tag '{2,4,6,8,10,12,14,16} tags \
        'type '{file,dir,symlink,hardlink,fifo,char,block} \
        'flag '{SAME_OWNER,SAME_TIME,FIELDS,LINKABLE,CONTINUED,MORE,SIZE_UNKNOWN} \
        'flag '{SPARSE,HOLES,CHANGED,WITHDRAWN} 'huffman kind '{1,2,3,4,5} 'huffman stride '{1,2,4,8}
    prints 'huffman '{'moved signs',repeats} 'lzhuff '{'version '{1,2},recalls,runs,split}
    prints 'frame '{1,2,3,4,5,6,7,9,10,11} 'flag '{IDENTITY,OMITS_XATTRS} 'shared group' \
        'several extents' 'reference back to version '{1,2} streamed 'flag BASES' 'chain of '{1,2,3,4}
}
