#!/usr/bin/env bats
# What list, info, codecs and bench print.

load helpers

@test "list prints names in order, and patterns choose among them" {
    sample_tree tree
    harc create a.harc tree
    expect 0 harc list a.harc
    prints_exactly "$(find tree | LC_ALL=C sort)"
    expect 0 harc list --exclude '*.log' - tree/sub/ '*/link' < <(cat a.harc)
    prints_exactly tree/link tree/sub tree/sub/deep tree/sub/deep/x.c tree/sub/same.txt
}

@test "list -l shows mode, owner, size, time, codec and link" {
    mkdir d
    echo hello >d/file
    ln d/file d/hard
    ln -s file d/soft
    mkfifo d/pipe
    chmod 6654 d/file
    chmod 1777 d
    touch -h -d '1960-02-03 04:05' d/* d
    harc create -c lz4 --no-owners --no-xattrs a.harc d
    TZ=EAST-2 expect 0 harc list -l a.harc
    prints_exactly \
        'drwxrwxrwt  0/0          0 1960-02-03 06:05 -       d' \
        '-rwSr-sr--  0/0          6 1960-02-03 06:05 lz4     d/file' \
        'hrwSr-sr--  0/0          0 1960-02-03 06:05 -       d/hard link to d/file' \
        'prw-r--r--  0/0          0 1960-02-03 06:05 -       d/pipe' \
        'lrwxrwxrwx  0/0          0 1960-02-03 06:05 -       d/soft -> file'
}

@test "list --json has the promised keys" {
    echo hello >file
    touch -d '1969-12-31 23:59:59.5' file
    harc create -c zstd a.harc file -C . /dev/null
    expect 0 harc list --json a.harc file
    same "$(jq -c 'del(.user, .group)' <<<"$output")" \
        '{"path":"file","type":"file","size":6,"mode":420,"mtime":-1,"mtime_nsec":500000000,'"\"uid\":$EUID,\"gid\":$(id -g)"',"codec":"zstd"}'
    expect 0 harc list --json a.harc dev/null
    same "$(jq -c '[.type, .device_major, .device_minor]' <<<"$output")" '["char",1,3]'
}

@test "names of any bytes are escaped when shown, and exact in JSON" {
    names=($'a\n\t\\"' $'b\e[31m\x7f' $'c\xff\xc3' $'d\xc2\x9b\xe2\x80\xae' 'é 漢')
    touch "${names[@]}"
    ln -s $'\xfe' link
    harc create a.harc "${names[@]}" link
    expect 0 harc list a.harc
    prints_exactly 'a\n\t\\"' 'b\x1b[31m\x7f' 'c\xff\xc3' 'd\xc2\x9b\xe2\x80\xae' link 'é 漢'

    harc list --json a.harc | python3 -c '
import base64, json, sys
for line in sys.stdin.buffer:
    entry = json.loads(line.decode("utf-8"))
    key = "link" if "link" in entry else "path"
    exact = entry.get(key + "_base64")
    sys.stdout.buffer.write(base64.b64decode(exact) if exact else entry[key].encode())' >exact
    printf %s "${names[@]:0:4}" $'\xfe' "${names[4]}" | cmp - exact

    expect 2 harc create b.harc $'gone\e[2J'
    says 'gone\x1b[2J'
}

@test "info counts entries, and the bytes of each codec" {
    sample_tree tree
    harc create -c store --codec-for '*.log=zstd' a.harc tree
    expect 0 harc info --json a.harc
    same "$(jq -c '[.entries, .files, .directories, .links, .content_bytes, .archive_bytes]' <<<"$output")" \
        "[10,4,4,2,108907,$(stat -c %s a.harc)]"
    same "$(jq -c '.codecs[] | select(.codec == "store")' <<<"$output")" \
        '{"codec":"store","content_bytes":13,"stored_bytes":13}'
    expect 0 harc info a.harc
    prints 'Entries:   10' 'Content:   109 kB (108907 bytes)' 'store           13 B      13 B       0 B  100.0%'
}

@test "codecs shows each codec, its place and its options" {
    expect 0 harc codecs
    prints auto store zstd 'built in' /huffman.so /lz4.so 'arity=2..256 (default 2)' \
        'mode=canonical|static (default canonical)' weights=FILE
    says_nothing
    echo junk >broken.so
    HARC_PLUGIN_PATH=$PWD expect 1 harc codecs
    says broken.so
    prints /lz4.so
}

@test "bench reports each file and codec" {
    seq 5000 >text
    head -c 5000 /dev/urandom >noise
    : >empty
    expect 0 harc bench --json --rounds 1 text
    same "$(jq -r .codec <<<"$output")" $'huffman\nlzhuff\nlz4\nzstd'
    jq -se 'all(.bytes == 23893 and .coded_bytes < .bytes and .encode_mbps > 0 and .decode_mbps > 0)' <<<"$output"

    expect 1 harc bench --json --rounds 1 -c lz4:level=3 noise absent empty
    says 'absent: cannot open'
    same "$(jq -c '[.file, .codec, .bytes, .coded_bytes]' <<<"$output")" \
        $'["noise","lz4:level=3",5000,5000]\n["empty","lz4:level=3",0,0]'

    expect 0 harc bench --rounds 1 -c store - <text
    prints 'standard input: 23,893 bytes' 'store        23,893  100.0%'
    expect 2 harc bench absent
    expect 2 harc bench -c zsdt text
    says "did you mean 'zstd'?"
}

@test "bench codes the blocks that create does" {
    seq 900000 >text
    harc create -c lz4 a.harc text
    same "$(harc bench --json --rounds 1 -c lz4 text | jq .coded_bytes)" \
        "$(harc info --json a.harc | jq '.codecs[0].stored_bytes')"
}
