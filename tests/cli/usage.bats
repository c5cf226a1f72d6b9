#!/usr/bin/env bats
# Help, and the answers to a command line that is wrong.
# shellcheck disable=SC2154 # expect sets stderr.
load helpers

mapfile -t commands < <(harc __complete '' | sed '1d; s/\t.*//')

fits_a_screen() {
    (($(wc -l <<<"$output") <= 24 && $(wc -L <<<"$output") <= 80)) || fail "too large: $output"
}

# answers 'TYPED' 'MEANT'
answers() {
    local words
    read -ra words <<<"$1"
    expect 2 harc "${words[@]}"
    same "${stderr##*$'\n'}" "  harc $2"
}

@test "--version names the release" {
    expect 0 harc --version
    prints_exactly "harc $(configured PACKAGE_VERSION)"
}

@test "without a command the help goes to standard error" {
    expect 2 harc
    says 'Usage: harc COMMAND' "${commands[@]}"
    prints_exactly ''
}

@test "each help fits a screen and has examples" {
    expect 0 harc --help
    fits_a_screen
    prints $'\nInspect:  list, l ' $'\n          test '
    for command in "${commands[@]}"; do
        expect 0 harc "$command" --help
        prints "Usage: harc $command" $'Examples:\n  '
        fits_a_screen
        same "$(harc help "$command")" "$output"
    done
}

@test "the manual has every option" {
    ((${#commands[@]} > 0))
    for command in "${commands[@]}"; do
        flags=$(harc __complete "$command" -- | sed '1d; s/\t.*//')
        [[ -n $flags ]] || fail "$command has no options"
        page=usage.md
        [[ $command != tar ]] || page=tar.md
        for flag in $flags; do
            grep -qE -e "${flag}[\` ]" "$HARC_SOURCE/doc/$page" || fail "it lacks $command $flag"
        done
    done
}

@test "a mistyped command, option or codec is answered with the nearest" {
    touch file
    expect 2 harc extrct a.harc
    says "unknown command 'extrct' (did you mean 'extract'?)"
    expect 2 harc tset a.harc
    says "did you mean 'test'?"
    expect 2 harc create --exlude=x a.harc file
    says "create has no option '--exlude' (did you mean '--exclude'?)"
    expect 2 harc extract -force a.harc
    says "did you mean '--force'?"
    expect 2 harc extract --strip 1 a.harc
    says "did you mean '--strip-components'?"
    expect 2 harc list -Z a.harc
    says "list has no option '-Z'" 'harc list --help'
    expect 2 harc create -c hufman a.harc file
    says "did you mean 'huffman'?" zstd lz4 store
    expect 2 harc create -c zstd:levl=3 a.harc file
    says levl level
    same "$(ls -A)" file
}

@test "a wrong value or count of operands is named" {
    expect 2 harc extract a.harc -C
    says '--directory needs a value'
    expect 2 harc extract a.harc -C ''
    says '--directory is given an empty name'
    expect 2 harc extract --force=yes a.harc
    says '--force takes no value'
    for threads in -1 257 2x '' 99999999999999999999; do
        expect 2 harc test -j "$threads" a.harc
        says "--threads needs a number from 0 to 256, not '$threads'"
    done
    for size in 0 1.5 10X -1 1,5G 16E; do
        expect 2 harc extract --max-size "$size" a.harc
        says '--max-size needs a size' "not '$size'"
    done
    expect 2 harc extract -f --skip-existing a.harc
    says 'cannot be used together'
    expect 2 harc create a.harc -C x one -C y two
    says '--directory can be given only once'
    expect 2 harc list
    says 'missing an operand' 'Usage: harc list'
    expect 2 harc info a.harc b.harc
    says "one operand too many: 'b.harc'"
    expect 2 harc create a.harc
    says 'missing the files to archive'
    expect 2 harc extract -X - - </dev/null
    says 'standard input can be read only once'
}

@test "options may be joined, follow operands, and end at --" {
    mkdir d
    echo x >d/-f
    expect 0 harc c a.harc -vj1 -clz4 --directory=d -- -f
    prints_exactly -f
    expect 0 harc x a.harc --overwrite -qC out
    same "$(cat out/-f)" x
    expect 0 harc l a.harc --json
    prints '"codec":"lz4"'
}

@test "a forgotten archive name harms nothing" {
    mkdir dir
    echo one >a.txt
    echo two >b.txt
    expect 2 harc create a.txt b.txt
    says 'a.txt: it exists and is not an archive' 'harc create NAME.harc a.txt b.txt'
    expect 2 harc create -f a.txt b.txt
    says 'a.txt: it exists and is not an archive' --format
    expect 2 harc create dir
    says 'harc create NAME.harc dir'
    same "$(cat a.txt b.txt; ls -A . dir)" $'one\ntwo\n.:\na.txt\nb.txt\ndir\n\ndir:'

    harc create --format zip report.docx a.txt
    expect 2 harc create -f report.docx b.txt
    same "$(harc list report.docx)" a.txt

    expect 0 harc create -f --format harc a.txt b.txt
    expect 0 harc create -f a.txt dir
    same "$(harc list a.txt)" dir
}

@test "advice is given only where it applies" {
    needs 7z
    echo x >file
    echo sesame >passphrase
    7z a -psesame a.7z file
    expect 2 harc test a.7z
    [[ $stderr == *7-Zip* && $stderr != *--identity* ]]
    harc create a.harc file
    expect 2 harc list --passphrase-file passphrase --snapshot 'last tuesday' a.harc
    [[ $stderr == *"date -d 'last tuesday'"* && $stderr != *passphrase* ]]
    expect 2 harc list --passphrase-file passphrase a.harc
    says 'leave out --passphrase-file'
    expect 2 harc add a.harc - <file
    says '--stdin-name NAME'
}

@test "tar's habits are answered with the command to type" {
    answers '-xf a.tar' 'tar -xf a.tar'
    answers 'xzvf a.tgz -C out x/y' 'tar xzvf a.tgz -C out x/y'
    answers 'cfC a.tar src .' 'tar cfC a.tar src .'
    answers '--extract --file=a.tar --exclude=*.o' "tar --extract --file=a.tar '--exclude=*.o'"
}

@test "a word that is made of tar's letters is not taken for them" {
    for word in cat pack cp up d du rar put path fact -cxf; do
        expect 2 harc $word a.harc file
        says "unknown command '$word'"
    done
    expect 2 harc cat a.harc file
    says "did you mean 'extract -O'?"
    expect 2 harc ls a.harc
    says "did you mean 'list'?"
}

@test "an option before the command, or an archive without one, is answered too" {
    answers '-C out extract a.harc' 'extract -C out a.harc'
    answers '-c zstd create a.harc dir' 'create -c zstd a.harc dir'
    touch a.zip
    answers a.zip 'extract a.zip'
}

@test "a name on another machine does not become a local file" {
    touch file
    harc create a.harc file
    for name in me@127.0.0.1:b.harc nas:b.harc me@nas.invalid:2026.harc 'me@[::1]:b.harc'; do
        for words in "create $name file" "add $name file" "convert a.harc $name" \
            "repair a.harc $name" "merge $name a.harc" "extract -C $name a.harc"; do
            read -ra typed <<<"$words"
            expect 2 harc "${typed[@]}"
            says 'on another machine' 'put ./ before'
        done
    done
    same "$(echo *)" 'a.harc file'
    for name in ./nas:b.harc db@2026-12-31T09:30:00.harc 'Notes: May.harc'; do
        expect 0 harc create "$name" file
    done
}

@test "a second archive in the place of a pattern is explained" {
    touch file
    harc create one.zip file
    cp one.zip two.zip
    for command in extract list test; do
        expect 2 harc "$command" one.zip two.zip
        says "harc $command takes one archive" "do harc $command \"\$a\"; done"
    done
    expect 2 harc extract one.zip absent.zip
    [[ $stderr != *'one archive'* ]]
}
