#!/usr/bin/env bats
# The README and the pages of doc/: their commands run, and their links lead somewhere.

load helpers

pages=("$HARC_SOURCE/README.md" "$HARC_SOURCE"/doc/*.md)

@test "the sh blocks of each page run, in order, in an empty folder" {
    use_installed
    for page in "${pages[@]}"; do
        name=${page##*/}
        # shellcheck disable=SC2016 # These are Markdown's backquotes.
        sed -n '/^ *```sh$/,/^ *```$/{/^ *```/!p}' "$page" >"$name.sh"
        mkdir "$name"
        (cd "$name" && bash -e -o pipefail -x "../$name.sh" >../log 2>&1) ||
            fail "$name failed:" "$(tail -n 15 log)"
    done
    [[ -f usage.md/site.harc ]]
}

@test "systemd takes the nightly units, whose command makes both backups, or one if the other fails" {
    needs systemd-analyze
    mkdir -p home/notes && echo text >home/notes/diary
    # shellcheck disable=SC2016 # These are Markdown's backquotes.
    sed -n '/^## Each night/,$ { /^```sh$/,/^```$/ {/^```/!p} }' "$HARC_SOURCE/doc/backups.md" | bash -e
    expect 0 systemd-analyze verify ./harc-nightly.{service,timer}
    says_nothing
    service() {
        env "$(<"$(sed -n 's/^EnvironmentFile=//p' harc-nightly.service)")" \
            "$(sed -n 's/^ExecStart=//p' harc-nightly.service)"
    }
    echo newer >home/notes/diary
    expect 0 service
    says_nothing
    same "$(harc extract -O --passphrase-file passphrase backup/ home/notes/diary)" newer
    rm -r backup && touch backup
    echo newest >home/notes/diary
    expect 2 service
    same "$(harc extract -O --passphrase-file passphrase offsite/ home/notes/diary)" newest
}

@test "each link names a file that exists" {
    for page in "${pages[@]}"; do
        while read -r target; do
            [[ -e ${page%/*}/$target ]] || fail "${page##*/} links to $target"
        done < <(grep -oE '\]\([^)#: ]+[)#]' "$page" | sed 's/^..//; s/.$//')
    done
}
