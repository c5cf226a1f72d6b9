# Drives a shell in a real terminal, made by a tmux server that belongs to one test.
# shellcheck shell=bash

in_tmux() {
    tmux -u -f /dev/null -S "$BATS_TEST_TMPDIR/tmux" "$@" 3>&-
}

# open_terminal COLUMNS [SHELL...]: the shell's prompt must be "READY".
open_terminal() {
    local columns=$1
    shift
    (($#)) || set -- bash --norc
    needs tmux "$1"
    in_tmux new-session -d -x "$columns" -y 40 env -u TMUX HOME="$PWD" HISTFILE= PS1='READY ' "$@"
    eventually shows READY
}

close_terminal() {
    [[ ! -S $BATS_TEST_TMPDIR/tmux ]] || in_tmux kill-server
}

teardown() {
    [[ ! -S $BATS_TEST_TMPDIR/tmux ]] || screen
    close_terminal
}

screen() {
    in_tmux capture-pane -p "$@"
}

# shows REGEX: a line of the screen matches.
shows() {
    screen | grep -E -e "$1" >/dev/null
}

enter() {
    in_tmux send-keys -l -- "$1"
    in_tmux send-keys Enter
}

# finish COMMAND: runs it on a cleared screen, which then ends with "status N".
finish() {
    runs=$((${runs:-0} + 1))
    enter "clear; $1; echo \"status \$?\"; echo end$runs"
    eventually shows "^end$runs"
}

# What the last command left there, without the prompt.
printed() {
    screen -J | sed '/^end[0-9]/,$d; s/ *$//'
}
