#!/usr/bin/env bats
# Archives on a server that are used where they lie: one file of them, and mounts.

load helpers
load container
load keys
load mounting
load servers

setup_file() {
    start_servers
    cd "$WWW" || return
    umask 022
    sample_tree tree
    mkdir tree/many
    python3 -c '
import random
chance = random.Random(1)
for number in range(300):
    open(f"tree/many/{number:03}", "wb").write(chance.randbytes(20_000) * 5)
open("tree/many/150-large", "wb").write(b"".join(chance.randbytes(3_000) * 40 for _ in range(100)))'
    harc create 1.harc tree
    harc add -q 2.harc tree
}

teardown_file() {
    stop_servers
}

teardown() {
    unmount_leftover
    rm -f "$WWW/outage"
}

@test "one file takes four requests, in either format, even if it lies in several groups" {
    needs_nginx
    for name in 1.harc 2.harc; do
        for path in tree/many/{000,100,150-large,299} tree/a.txt; do
            : >"$NGINX_LOG"
            harc extract -O "$NGINX/$name" "$path" | cmp - "$WWW/$path"
            nginx_sent_at_most 4 2000000
        done
    done
}

@test "a file whose name only begins like the wanted one costs no request" {
    needs_nginx
    mkdir near
    cp "$WWW"/tree/many/0* near
    echo alone >near/m
    cat near/0{10,30,50,70} >near/m.shared
    harc add -q --block-size 256K "$WWW/near.harc" near
    same "$(harc extract -O "$NGINX/near.harc" near/m)" alone
    nginx_sent_at_most 4 300000
}

@test "an encrypted snapshot with a zeroed sector, mounted from a URL, reads right" {
    needs_fuse
    needs_nginx
    needs_encryption
    make_keys alice
    cp -a "$WWW/tree" tree
    harc add -q --recipients-file alice.pub "$WWW/sealed.harc" tree
    cp -a tree first
    noise 2 300000 >tree/many/200
    harc add -q --identity alice.key "$WWW/sealed.harc" tree
    # One sector is in content that both snapshots use, and one in what only the second added.
    zero "$WWW/sealed.harc" 1048576 4096
    zero "$WWW/sealed.harc" $((($(stat -c %s "$WWW/sealed.harc") - 200000) / 4096 * 4096)) 4096
    expect 2 harc mount "$NGINX_TLS/sealed.harc" mnt
    says 'certificate'
    export SSL_CERT_FILE=$CERTIFICATE
    expect 2 harc mount "$NGINX_TLS/sealed.harc" mnt
    says '--identity'
    watch_mount --all-snapshots --identity alice.key "$NGINX_TLS/sealed.harc?secret"
    same_tree tree mnt/2/tree
    same_tree first mnt/1/tree
    same "$(findmnt -n -o SOURCE mnt | grep -c secret)" 0
    unmount 1
    grep -q heal mount.log
}

@test "while the server is down a read fails with EIO, and afterwards it works" {
    needs_fuse
    HARC_HTTP_RETRIES=0 watch_mount "$MOCK/outage/2.harc"
    touch "$WWW/outage"
    expect 1 cat mnt/tree/many/100
    says 'Input/output error'
    prints_exactly ''
    same "$(stat -c %s mnt/tree/many/200)" 100000
    rm "$WWW/outage"
    same_tree "$WWW/tree" mnt/tree
    unmount 1
    grep -q 503 mount.log
}
