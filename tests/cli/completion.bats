#!/usr/bin/env bats
# The completion scripts, each tried in its shell.

load helpers
load terminal

setup() {
    fresh_folder
    mkdir -p 'tree/my docs' folder
    touch 'tree/my docs/a:b.txt' tree/other foil
    harc create 'my file.harc' tree
    rm -r tree
}

# completes TYPED LINE: a Tab after the first gives the second. The X shows where the cursor is.
completes() {
    in_tmux send-keys C-u
    in_tmux send-keys -l -- "$1"$'\t'X
    eventually ends_line "READY $2X"
}

ends_line() {
    [[ $(screen | grep READY | tail -n 1) == "$1" ]]
}

completes_everything() {
    completes 'harc ext' 'harc extract '
    completes 'harc sn' 'harc snapshots '
    completes 'harc prune --keep-w' 'harc prune --keep-weekly '
    completes 'harc x --strip' 'harc x --strip-components '
    completes 'harc create -c huf' 'harc create -c huffman '
    completes 'harc create --codec=huffman:ari' 'harc create --codec=huffman:arity='
    completes 'harc bench -c huffman:arity=3,mode=s' 'harc bench -c huffman:arity=3,mode=static '
    completes 'harc convert --format tar.z' 'harc convert --format tar.zst '
    completes 'harc x -C fo' 'harc x -C folder/'
    completes 'harc x --files-from=foi' 'harc x --files-from=foil '
    completes 'harc list my' 'harc list my\ file.harc '
    completes 'harc x -j 2 my\ file.harc tree/m' 'harc x -j 2 my\ file.harc tree/my\ docs/'
    completes 'harc x "my file.harc" tree/my\ docs/a:' 'harc x "my file.harc" tree/my\ docs/a:b.txt '
}

@test "bash completes commands, options, codecs, files and members" {
    open_terminal 100
    finish ". '$HARC_SOURCE/packaging/completions/harc'"
    completes_everything
}

@test "zsh completes commands, options, codecs, files and members" {
    echo "fpath=('$HARC_SOURCE/packaging/completions' \$fpath); autoload compinit; compinit -uD; bindkey -e" >.zshrc
    open_terminal 100 zsh --no-globalrcs
    completes_everything
}

@test "fish completes commands, options, codecs, files and members" {
    needs fish
    offers() {
        # shellcheck disable=SC2016 # fish expands these.
        same "$(HOME=$PWD fish -c 'source $argv[1]; complete -C $argv[2]' \
            "$HARC_SOURCE/packaging/completions/harc.fish" "$1" | cut -f 1)" "$2"
    }
    offers 'harc ext' extract
    offers 'harc x --strip' --strip-components
    offers 'harc create -c huf' huffman
    offers 'harc create --codec=huffman:mode=s' --codec=huffman:mode=static
    offers 'harc x -C fo' folder/
    offers 'harc x --files-from=foi' --files-from=foil
    offers 'harc list my' 'my file.harc'
    offers 'harc x "my file.harc" tree/my\ d' 'tree/my docs/'
}

@test "members are not read from a pipe, nor offered with control characters" {
    mkfifo pipe
    expect 0 harc __complete list pipe ''
    prints_exactly words
    touch $'a\nb' $'a\e[2J' ab
    harc create x.harc a?*
    expect 0 harc __complete list x.harc a
    prints_exactly words ab
}
