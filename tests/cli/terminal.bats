#!/usr/bin/env bats
# What a person sees: progress, summaries and questions.

load helpers
load disk
load terminal

# Starts a job that cannot end before the file "go" exists, so that the bar stays in view.
start_slow_job() {
    seq 100000 >file
    harc create a.harc file
    enter "clear; { head -c 100 a.harc; until [ -e go ]; do sleep .1; done; tail -c +101 a.harc; } | $1"
}

@test "long work shows progress, which a summary replaces" {
    open_terminal 80
    start_slow_job 'harc extract -C out -'
    eventually shows '100 B +[0-9]+ B/s +0:0[0-9] so far$'
    touch go
    eventually shows '^READY$'
    [[ $(screen) =~ ^'Extracted 1 entry, 589 kB in '[0-9.]+$' s\nREADY'$ ]]
}

@test "a report that waits shows progress too, and leaves no trace of it" {
    open_terminal 80
    start_slow_job 'harc list -'
    eventually shows '100 B .* so far$'
    touch go
    eventually shows '^READY$'
    same "$(screen)" $'file\nREADY'
}

@test "the progress keeps moving while the disk is slow" {
    seq 100000 >file
    use_shim
    open_terminal 80
    slow="FAULT_CALLS=fsync FAULT_AT=1 FAULT_RUN='until [ -e go ]; do sleep .1; done'"
    enter "clear; LD_PRELOAD='$SHIM' $slow harc create a.harc file"
    eventually shows '100% +589 kB .*/s +0:00 left$'
    first=$(screen)
    has_moved() {
        [[ $(screen) != "$first" ]]
    }
    eventually has_moved
    touch go
    eventually shows '^Archived 1 entry'
}

@test "on a narrow terminal the progress stays on one line" {
    open_terminal 20
    start_slow_job 'harc test -'
    eventually shows '0:01 so far$'
    same "$(screen | grep -c .)" 1
    touch go
}

@test "the summary gives sizes and problems, and is absent with -q or in a pipe" {
    sample_tree tree
    open_terminal 80
    finish 'harc create a.harc tree'
    [[ $(printed) =~ ^'Archived 10 entries, 109 kB to '[0-9.]+' kB ('[0-9.]+'%) in '[0-9.]+$' s\nstatus 0'$ ]]
    finish 'harc test a.harc tree absent'
    shows '^Checked 10 entries, 109 kB in [0-9.]+ s; 1 problem$'
    harc add b.harc tree && harc add b.harc tree
    finish 'harc convert --all-snapshots b.harc c/'
    shows '^Converted 109 kB to '
    for command in 'harc test -q a.harc' 'harc test a.harc | cat' 'harc test a.harc 2>/dev/null'; do
        finish "$command"
        same "$(printed)" 'status 0'
    done
    finish 'harc extract -O a.harc tree/a.txt'
    same "$(printed)" $'hello\nstatus 0'
}

@test "the summaries of add, diff and prune say what was gained" {
    sample_tree tree
    head -c 50000 /dev/urandom >tree/noise
    harc add a.harc tree
    rm tree/noise
    open_terminal 80
    finish 'harc add a.harc tree'
    shows '^Added snapshot 2 of 10 entries, 109 kB, for [0-9.]+ k?B \([0-9.]+%\) in [0-9.]+ s$'
    finish 'harc diff a.harc'
    shows '^Found 0 paths added, 1 removed and [01] changed in [0-9.]+ s$'
    finish 'harc prune --keep-last 1 a.harc'
    shows '^Dropped 1 of 2 snapshots, and freed 5[0-9.]+ kB of [0-9.]+ kB in [0-9.]+ s$'
}

@test "an archive is neither written to a terminal nor awaited from one" {
    touch file
    harc create a.harc file
    open_terminal 100
    for command in 'create - file' 'create -f /dev/tty file' 'convert a.harc /dev/stdout'; do
        finish "harc $command"
        [[ $(printed) == *$'will not write an archive to a terminal; name a file, or redirect\nstatus 2' ]]
    done
    finish 'harc list -'
    shows 'standard input is a terminal'
}

@test "a passphrase is asked for unseen, again if wrong, and Ctrl-C restores the echo" {
    needs zip
    echo hidden >file
    zip -q -P sesame a.zip file
    open_terminal 80
    enter 'clear; harc extract -O a.zip'
    eventually shows '^Passphrase for a.zip:'
    enter mistaken
    eventually shows '^Wrong. Passphrase for a.zip:'
    enter sesame
    eventually shows '^hidden'
    run ! shows 'sesame|mistaken'

    # sh does not mend the terminal's settings as bash does.
    enter "clear; sh -c 'trap : INT; harc test a.zip; echo status \$?; stty -a'"
    eventually shows '^Passphrase for a.zip:$'
    in_tmux send-keys C-c
    eventually shows ' echo '
    shows 'status 130'
}
