#!/usr/bin/env bats
# Keys and passphrases, as people save and type them.

load helpers
load keys
load terminal

setup() {
    needs_encryption
    fresh_folder
    make_keys alice bob
    echo hidden >file
}

# opens ARCHIVE FLAG...
opens() {
    expect 0 harc extract -O "$@"
    prints_exactly hidden
}

@test "an identity is read in any encoding, and among what a paste leaves" {
    harc create --recipients-file alice.pub a.harc file
    local secret saved
    secret=$(tail -n 1 alice.key)
    sed 's/$/\r/' alice.key | iconv -t UTF-16 >saved-by-powershell
    printf '\xef\xbb\xbf%s' "$secret" >saved-by-notepad
    printf '\n  "%s"\xc2\xa0 # mine\n\n' "${secret,,}" >saved-from-a-chat
    { echo "Public key: $(<alice.pub)" && cat alice.key; } >saved-with-stderr
    cat bob.key alice.key >saved-together
    for saved in saved-*; do
        opens a.harc --identity "$saved"
    done
    opens a.harc --identity - <alice.key
    opens a.harc --identity bob.key --identity <(cat alice.key)
}

@test "recipients come from flags and files, and one that is commented out is left out" {
    make_keys carol dave
    printf '# The team\r\nPublic key: %s\r\n%s # Bob\r\n#%s\r\n' "$(<alice.pub)" "$(<bob.pub)" \
        "$(<dave.pub)" | iconv -t UTF-16 >team
    harc create --recipients-file team --recipient " $(<carol.pub) " a.harc file
    opens a.harc --identity alice.key
    opens a.harc --identity bob.key
    opens a.harc --identity carol.key
    expect 2 harc list --identity dave.key a.harc

    echo "; $(<dave.pub)" >>alice.pub
    expect 2 harc create --recipients-file alice.pub b.harc file
    says 'alice.pub: line 2 is not a public key'
    [[ ! -e b.harc ]]
}

# refused TEXT COMMAND...: it fails with that text, writes no archive, and shows no secret.
refused() {
    expect 2 "${@:2}"
    says "$1"
    # shellcheck disable=SC2154 # expect sets it.
    [[ ! -e b.harc && $stderr != *"$(tail -c 30 alice.key)"* ]]
}

@test "a key of the wrong kind or in the wrong place is explained, and never shown" {
    harc create --recipients-file alice.pub a.harc file
    local secret
    secret=$(tail -n 1 alice.key)
    refused 'alice.key: line 3 is a secret key' harc create --recipients-file alice.key b.harc file
    refused '--recipient is a secret key' harc create --recipient "$secret" b.harc file
    refused 'use --recipients-file' harc create --recipient alice.pub b.harc file
    refused '--recipient needs a public key' harc create --recipient '' b.harc file
    refused 'holds no public key' harc create --recipients-file /dev/null b.harc file
    refused 'cannot use' harc create --recipient 'ssh-ed25519 AAAAC3Nz me' b.harc file
    refused 'is too short' harc create --recipient "$(head -c 60 alice.pub)" b.harc file
    refused 'not the secret key' harc list --identity "$secret" a.harc
    refused 'alice.pub: line 1 is a public key' harc list --identity alice.pub a.harc
    refused 'holds no secret key' harc list --identity <(head -n 2 alice.key) a.harc
    refused 'line 3 is mistyped' harc list --identity <(sed '3s/KEY-1./KEY-1B/' alice.key) a.harc
    refused 'is itself encrypted' harc list --identity <(age -R bob.pub alice.key) a.harc
    refused 'is too large' harc list --identity /dev/zero a.harc
    refused 'is also an input' harc create -f --format harc --recipients-file alice.pub alice.pub file
}

@test "a passphrase is the same however its file was saved" {
    echo 'pässwörd' >plain
    expect 0 harc create --passphrase-file plain a.harc file
    says_nothing
    printf '\r\npässwörd \r\n' | iconv -f UTF-8 -t UTF-16 >windows
    opens a.harc --passphrase-file windows
}

@test "a doubtful new passphrase is refused or pointed out" {
    refused 'must hold a passphrase' harc create --passphrase-file <(echo ' ') b.harc file
    refused 'is not UTF-8' harc create --passphrase-file <(printf 'p\xe4ss') b.harc file
    refused 'or --passphrase-file' harc create --encrypt b.harc file </dev/null
    expect 0 harc create --passphrase-file <(printf 'word \nuser: me\n') a.harc file
    says 'are part of it' 'only the first line'
}

@test "a new passphrase is typed twice, unseen, until both agree" {
    open_terminal 80
    enter 'clear; harc create -q --encrypt a.harc file; echo "status $?"'
    eventually shows '^New passphrase for a.harc:'
    enter sesame
    eventually shows '^The same again'
    enter mistaken
    eventually shows '^They differ. New passphrase for a.harc:'
    enter sesame
    eventually asked_again
    enter sesame
    eventually shows '^status 0'
    run ! shows 'sesame|mistaken'

    enter 'clear; harc extract -O a.harc'
    eventually shows '^Passphrase for a.harc:'
    enter sesame
    eventually shows '^hidden'

    enter "clear; sh -c 'trap : INT; harc create --encrypt b.harc file; echo status \$?'"
    eventually shows '^New passphrase for b.harc:'
    in_tmux send-keys C-c
    eventually shows 'status 130'
    same "$(find . -name '*b.harc*')" ''
}

asked_again() {
    (($(screen | grep -c '^The same again') == 2))
}
