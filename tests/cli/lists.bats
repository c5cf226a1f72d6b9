#!/usr/bin/env bats
# The list files of --files-from and --exclude-from.

load helpers

setup() {
    fresh_folder
    mkdir d
    touch d/one 'd/two words' d/é.o
}

# Writes the items as people save lists, a file for each way, into lists/.
save_lists() {
    mkdir lists
    printf '%s\n' "$@" >lists/plain
    printf '%s\r\n' "$@" >lists/crlf
    printf '%s\r' "$@" >lists/cr
    printf '\n \t\n%s\n' "$@" >lists/blank
    printf ' %s\t\n' "$@" >lists/padded
    printf '"%s"\n' "$@" >lists/quoted
    head -c -1 lists/plain >lists/unended
    { printf '\xef\xbb\xbf' && cat lists/crlf; } >lists/bom
    iconv -f UTF-8 -t UTF-16 lists/crlf >lists/utf16
    iconv -f UTF-8 -t UTF-16BE lists/bom >lists/utf16be
}

@test "--files-from reads a list however it was saved" {
    save_lists 'd/two words' d/é.o
    harc create all.harc d
    for list in lists/*; do
        expect 0 harc create -vf a.harc --files-from "$list"
        prints_exactly 'd/two words' d/é.o
        expect 0 harc list all.harc -T "$list"
        prints_exactly 'd/two words' d/é.o
    done
}

@test "UTF-16 without a byte-order mark needs --charset" {
    echo d/one | iconv -t UTF-16LE >list
    expect 2 harc create -T list a.harc
    says 'line 1: has a NUL byte' '--charset UTF-16LE'
    expect 0 harc create -v -T list --charset UTF-16LE a.harc
    prints_exactly d/one
}

@test "--exclude-from reads a list however it was saved" {
    save_lists 'two words' '*é.o'
    for list in lists/*; do
        expect 0 harc create -vf a.harc --exclude-from "$list" d
        prints_exactly d d/one
    done
}

@test "a name that really has blanks or quotes around it is kept" {
    touch 'd/one ' 'd/"one"'
    expect 0 harc create -v a.harc -C d -T - <<<$'one \n"one"'
    prints_exactly '"one"' 'one '
}

@test "--null reads raw names, and a list that needs it says so" {
    touch $'d/new\nline\r' $'d/\xff\xfe'
    printf 'new\nline\r\0\0\xff\xfe\0one' >list
    expect 0 harc create -v a.harc -C d --null -T list -X <(printf 'one\0')
    prints_exactly 'new\nline\r' '\xff\xfe'
    expect 2 harc create b.harc -C d -T list
    says 'list: line 3' NUL --null
}

@test "lists and operands add up, and a listed file that is gone is skipped" {
    expect 1 harc create -v a.harc d/one -T <(echo d/gone) -T <(echo d/é.o)
    says d/gone 'No such file'
    prints_exactly d/one d/é.o
    expect 2 harc create b.harc -T absent
    says 'absent: cannot open'
}

@test "an empty list makes an empty archive, and never selects everything" {
    expect 0 harc create empty.harc -T /dev/null
    says 'the archive is empty'
    expect 0 harc list empty.harc
    prints_exactly ''
    harc create a.harc d
    expect 2 harc extract -C out a.harc -T /dev/null
    says 'the list names no entry'
}

@test "a list that yields no file does not replace an archive" {
    echo text >kept
    harc create kept.harc kept
    expect 2 harc create -f -T <(echo missing) kept.harc
    says missing 'none of the paths'
    expect 2 harc create -f -T /dev/null kept.harc
    says 'names no file'
    same "$(harc list kept.harc)" kept
}

@test "a list of excludes in a legacy encoding gets a note" {
    touch é.txt
    expect 0 harc create -X <(printf '\xe9.txt\n') legacy.harc é.txt
    says 'is not UTF-8'
}

@test "--charset converts a list that is not Unicode, and leaves one that is" {
    touch d/€
    harc create all.harc d
    printf 'd/\xe9.o\r\nd/\x80\r\n' >legacy
    iconv -f CP1252 -t UTF-8 legacy >utf8
    iconv -f CP1252 -t UTF-16 legacy >utf16
    for list in legacy utf8 utf16; do
        expect 0 harc create -vf a.harc --charset CP1252 -T $list
        prints_exactly d/é.o d/€
        expect 0 harc list all.harc --charset CP1252 -T $list
        prints_exactly d/é.o d/€
        expect 0 harc create -vf a.harc --charset CP1252 -X $list d
        prints_exactly d d/one 'd/two words'
        says_nothing
    done
    expect 2 harc list all.harc --charset CP1252 -T <(printf 'd/one\r\n\x81\r\n')
    says 'line 2: has bytes that are neither UTF-8 nor CP1252'
    expect 2 harc create b.harc --charset CP9999 -T utf8
    says "utf8: cannot convert from 'CP9999'"
}

# Trying each line on each name would take minutes of CPU time.
@test "a long list costs no product of its lines and the entries" {
    needs python3
    python3 - <<'END'
import tarfile
entry = tarfile.TarInfo()
with open("a.tar", "wb") as archive:
    for number in range(40000):
        entry.name = f"a/b/c/d/{number:06}.c"
        archive.write(entry.tobuf(tarfile.USTAR_FORMAT))
    archive.write(bytes(1024))
END
    harc convert a.tar a.harc
    ulimit -St 20
    for shape in 'a/b/c/d/%06g.c' '%06g.c' '*/%06g.?' 'a/*%06g*'; do
        seq -f "$shape" 1 300000 | tac >list
        expect 0 harc list -X list a.harc
        prints_exactly a/b/c/d/000000.c
    done
    seq -f '*/%06g.?' 0 39999 >list
    same "$(harc list -T list a.harc | wc -l)" 40000
    { seq -f 'a/b/c/d/%06g.c' 300000 -1 0; } >list
    for archive in a.harc a.tar; do
        same "$(harc list -T list $archive 2>/dev/null | wc -l)" 40000
    done
}

@test "a long list costs no product of its lines and the groups" {
    yes | head -c 40000000 >d/large
    harc create -c lz4 --block-size 4K a.harc d
    { seq -f 'd/%06g' 300000 && echo d/one; } >list
    ulimit -St 10
    same "$(harc list -T list a.harc 2>/dev/null)" d/one
}

@test "a list that is endless, too long or binary is refused within 300 MB" {
    needs_plain_build
    noise 1 3000000 >binary
    truncate -s 1500M binary
    truncate -s 3G huge
    ulimit -v 300000
    expect 2 harc create -T /dev/zero a.harc
    says '/dev/zero: '
    expect 2 harc create -T binary a.harc
    says 'binary: ' 'not a text file'
    for flags in '--null -T /dev/zero' '-X huge .' '-T -'; do
        # shellcheck disable=SC2086 # It is a list of words.
        expect 2 harc create a.harc $flags < <(yes abc)
        says 'at most 40 million items and 2 GB'
    done
    expect 2 harc list -T - a.harc < <(yes | tr -d '\n')
    says 'item 1 is longer than any path'
    [[ ! -e a.harc ]]
}

@test "a list that is too long to be kept in memory at first is read whole" {
    touch first last
    blank=$(printf '%60000s' '')
    { echo first && yes "$blank" | head -n 2400 && echo last; } >list
    expect 0 harc create -T list a.harc
    expect 0 harc create -T - b.harc < <(cat list)
    same "$(harc list a.harc && harc list b.harc)" $'first\nlast\nfirst\nlast'
    { yes '  ' | head -n 400000 && echo last; } | iconv -t UTF-16 >wide
    expect 0 harc list -T wide a.harc
    prints_exactly last
}
