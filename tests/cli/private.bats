#!/usr/bin/env bats
# What is private stays so: in the folders above what is extracted, and in archives.

load helpers
load disk

# modes PATH...: on one line.
modes() {
    stat -c %a "$@" | paste -sd ' '
}

make_homes() {
    mkdir -p in/home/{ann,kim}/notes
    echo diary | tee in/home/ann/notes/two >in/home/kim/notes/one
    chmod 711 in/home
    chmod 700 in/home/kim
    chmod 750 in/home/kim/notes in
}

@test "the folders that a partial extraction makes have the archive's modes, in every format" {
    make_homes
    for format in harc tar.gz zip 7z cpio; do
        harc create -C in "a.$format" home
        for pattern in home/kim/notes/one 'home/k*/one' '*one'; do
            rm -rf out
            expect 0 harc extract -C out "a.$format" "$pattern"
            same "$(modes out/home{,/kim,/kim/notes})" '711 700 750'
            [[ ! -e out/home/ann ]]
        done
    done
    harc extract -C piped - home/kim/notes/one < <(cat a.harc)
    same "$(modes piped/home/kim)" 700
}

@test "those folders are found in other groups than the file, and after it" {
    make_homes
    for at in {1..9}; do noise "$at" 5000 | tee in/home/{ann/"$at",kim/"$at"} >"in/$at"; done
    harc create --block-size 4K -C in a.harc .
    harc add --block-size 4K -C in b.harc .
    (cd in && find . -depth | tar -cf ../a.tar --no-recursion -T -)
    for archive in a.harc b.harc a.tar; do
        expect 0 harc extract -C "out-$archive" "$archive" home/kim/notes/one
        same "$(modes "out-$archive"{,/home,/home/kim,/home/kim/notes})" '750 711 700 750'
    done
}

@test "those folders have the archive's owners and ACLs" {
    needs_root
    needs_xattrs
    make_homes
    chown 12345:54321 in/home/kim
    setfacl -m u:7:rx in/home/kim
    harc create -C in a.harc home
    expect 0 harc extract -C out a.harc home/kim/notes/one
    same "$(cd out && getfacl -n home/kim)" "$(cd in && getfacl -n home/kim)"
}

@test "a folder above that exists keeps its mode, also with -f, and a stripped one is no other's" {
    make_homes
    harc create -C in a.harc .
    mkdir -p out/home
    expect 0 harc extract -f -C out a.harc home/kim/notes/one
    same "$(modes out{,/home,/home/kim})" '755 755 700'
    for pattern in home/ann/notes/two 'home/ann/notes/*'; do
        rm -rf stripped
        expect 0 harc extract -C stripped --strip-components 2 a.harc "$pattern"
        same "$(modes stripped/notes)" 755
    done
}

@test "a read-only folder above takes the files of a second extraction" {
    mkdir -p in/sealed
    touch in/sealed/{1,2}
    chmod 555 in/sealed
    harc create -C in a.harc sealed
    expect 0 as_user harc extract -C out a.harc sealed/1
    expect 0 as_user harc extract -C out a.harc sealed/2
    same_tree in out
}

@test "an archive is no more readable than what it holds, in every format" {
    mkdir -p open shut/sub
    echo text | tee open/file shut/sub/file secret >grouped
    chmod 700 shut/sub
    chmod 600 secret
    chmod 640 grouped
    for format in harc tar.gz zip 7z cpio; do
        for path in open shut secret grouped; do harc create "$path.$format" open/file "$path"; done
        same "$(modes {open,shut,secret,grouped}."$format")" '644 600 600 640'
    done
    harc create --reproducible same.harc secret
    harc create --no-owners ownerless.harc grouped
    harc create - secret >redirected.harc
    harc create -f open.harc secret
    same "$(modes same.harc ownerless.harc redirected.harc open.harc)" '600 600 600 600'
    (umask 002 && lacking tmpfile harc create shared.harc open)
    same "$(modes shared.harc)" 664
}

@test "neither another group nor those whom an ACL names get to read it" {
    needs_root
    needs_xattrs
    echo text | tee other masked >denied
    chown :54321 other
    chmod 640 other
    chmod 600 masked
    setfacl -m u:7:r masked
    setfacl -m u:7:- denied
    for path in other masked denied; do harc create "$path.harc" "$path"; done
    mkdir shared
    setfacl -d -m u:4321:rw shared
    chown :0 other
    harc create shared/a.harc other
    same "$(modes {other,masked,denied,shared/a}.harc)" '600 600 600 600'
    chown 12345 other.harc
    harc create -f other.harc masked
    same "$(stat -c %u other.harc)" 0
}

@test "a backup, and an archive of standard input, are private" {
    echo text >file
    harc add a.harc file
    echo rows | harc create --stdin-name dump.sql b.tar
    same "$(modes a.harc b.tar)" '600 600'
}

@test "adding what is private closes an archive that all could read, and no other" {
    echo text | tee file >secret
    chmod 600 secret
    harc create a.harc file
    harc add a.harc file
    same "$(modes a.harc)" 644
    expect 0 harc add a.harc secret
    says 'a.harc: now holds what not all may read'
    same "$(modes a.harc)" 600
    chmod 640 a.harc
    harc add a.harc secret
    harc prune --keep-last 1 a.harc
    same "$(modes a.harc)" 640
}

@test "a copy is no more readable than its input" {
    echo text >file
    harc create open.harc file
    for mode in 644 640 600; do
        install -m "$mode" open.harc a.harc
        harc repair a.harc "healed$mode.harc"
        harc repair -c store a.harc "recoded$mode.harc"
        harc convert a.harc "$mode.tar"
        harc merge "merged$mode.harc" open.harc a.harc
        same "$(modes {healed,recoded,merged}"$mode.harc" "$mode.tar")" "$mode $mode $mode $mode"
    done
    harc repair - piped.harc < <(cat open.harc)
    echo words >words
    harc create --passphrase-file words sealed.harc file
    harc merge --passphrase-file words --decrypt plain.harc sealed.harc
    same "$(modes piped.harc sealed.harc plain.harc)" '600 644 600'
}

@test "an archive is private while it is written under a temporary name" {
    echo text >file
    before write 1 'stat -c %a .harc-* >seen' env FAULT_LACKS=tmpfile harc create a.harc file
    same "$(<seen) $(modes a.harc)" '600 644'
}
