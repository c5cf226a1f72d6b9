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

@test "each link names a file that exists" {
    for page in "${pages[@]}"; do
        while read -r target; do
            [[ -e ${page%/*}/$target ]] || fail "${page##*/} links to $target"
        done < <(grep -oE '\]\([^)#: ]+[)#]' "$page" | sed 's/^..//; s/.$//')
    done
}
