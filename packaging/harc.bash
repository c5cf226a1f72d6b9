# Completion of harc for bash. The program works out the candidates.
# shellcheck shell=bash

# Splits the line, up to the cursor, into `words` without their quotes. Bash replaces only the end
# of the last one: `kept` is how much of it stays, and `quote` the quote that is still open.
_harc_split() {
    local line=${COMP_LINE-${COMP_WORDS[*]:0:COMP_CWORD+1}} word='' begun='' char at
    line=${line:0:${COMP_POINT-${#line}}}
    for ((at = 0; at < ${#line}; at++)); do
        char=${line:at:1}
        if [[ $char == \\ && $quote != \' ]]; then
            word+=${line:++at:1}
        elif [[ $quote && $char == "$quote" ]]; then
            quote=''
        elif [[ ! $quote && $char == [\"\'] ]]; then
            quote=$char kept=${#word}
        elif [[ ! $quote && $char == [[:space:]] ]]; then
            [[ ! $begun ]] || words+=("${word/#\~\//$HOME/}")
            word='' begun='' kept=0
            continue
        else
            word+=$char
            [[ $quote || $char != [=:] || ${COMP_WORDBREAKS-=:} != *"$char"* ]] || kept=${#word}
        fi
        begun=yes
    done
    words+=("$word")
}

_harc() {
    local words=() kept=0 quote='' answer candidate
    _harc_split
    mapfile -t answer < <("${words[0]}" __complete "${words[@]:1}" 2>/dev/null)
    COMPREPLY=()
    if [[ ${answer[0]-} != words ]]; then
        local kind=file
        [[ ${answer[0]-} != folders ]] || kind=directory
        compopt -o filenames -o bashdefault 2>/dev/null
        mapfile -t COMPREPLY < <(compgen -A "$kind" -- "${words[-1]:kept}")
        return
    fi
    for candidate in "${answer[@]:1}"; do
        candidate=${candidate%%$'\t'*}
        candidate=${candidate:kept}
        if [[ $quote == \' ]]; then
            candidate=${candidate//\'/\'\\\'\'}
        elif [[ $quote ]]; then
            # These would keep their meaning between double quotes.
            [[ $candidate != *[\"\$\`\\!]* ]] || continue
        else
            printf -v candidate %q "$candidate"
            candidate=${candidate//\\,/,}
        fi
        COMPREPLY+=("$candidate")
    done
    [[ ${COMPREPLY[0]-} != *[/=] ]] || compopt -o nospace 2>/dev/null
    return 0
}

complete -F _harc harc
