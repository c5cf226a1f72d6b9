#!/usr/bin/env bats
# Reading archives by URL, from nginx and from a server that misbehaves.
# shellcheck disable=SC2154 # bats's `run` sets stderr.

load helpers
load servers

setup_file() {
    start_servers
    cd "$WWW" || return
    umask 022
    sample_tree tree
    mkdir large
    python3 -c '
import random
chance = random.Random(1)
open("tree/noise", "wb").write(chance.randbytes(1_500_000))
for number in range(400):
    block = chance.randbytes(25_000)
    open(f"large/{number:03}", "w").write(block.hex() + block.hex()[::-1] + block.hex() * 2)'
    harc create t.harc tree
    harc create t.zip tree
    harc create t.tar.zst tree
    harc create large.harc large
    harc create -c store stored.harc large
    harc create -c store large.zip large
}

teardown_file() {
    stop_servers
}

setup() {
    fresh_folder
    : >"$MOCK_LOG"
}

# restores URL: all of the tree comes from it, without a problem.
restores() {
    rm -rf out
    expect 0 harc extract "$1" -C out
    if [[ $1 == *.zip* ]]; then
        diff -r --no-dereference "$WWW/tree" out/tree
    else
        same_tree "$WWW/tree" out/tree
    fi
}

requests() {
    grep -c "${1:-.}" "$MOCK_LOG"
}

@test "every command that reads an archive takes a URL" {
    needs_nginx
    for name in t.harc t.zip t.tar.zst; do
        restores "$NGINX/$name"
        says_nothing
        for command in list 'list --json' 'info --json' test; do
            # shellcheck disable=SC2086 # The command has a flag.
            expect 0 harc $command "$NGINX/$name"
            # shellcheck disable=SC2086
            same "$output" "$(harc $command "$WWW/$name")"
        done
    done
    same "$(harc extract -O "HTTP${NGINX#http}/t.harc" tree/a.txt)" hello
    harc convert "$NGINX/t.tar.zst" converted.harc
    harc repair "$NGINX/t.harc" repaired.harc
    restores converted.harc
    restores repaired.harc
}

@test "all of an archive larger than the cache is fetched once, over kept connections" {
    needs_nginx
    for name in stored.harc large.zip; do
        : >"$NGINX_LOG"
        harc extract -O "$NGINX/$name" | cmp - <(cat "$WWW"/large/*)
        nginx_sent_at_most 45 $(($(stat -c %s "$WWW/$name") + 2000000))
        (($(awk '$2 != 404 { print $1 }' "$NGINX_LOG" | sort -u | wc -l) <= 8))
    done
}

@test "several ranges are asked for at once, even by one thread" {
    expect 0 harc test -j 1 "$MOCK/overlap:30000000/stored.harc"
}

@test "a certificate must be trusted, and must name the host" {
    needs_nginx
    expect 2 harc list "$NGINX_TLS/t.harc"
    says "certificate is not trusted"
    SSL_CERT_FILE=$CERTIFICATE restores "$NGINX_TLS/t.harc"
    CURL_CA_BUNDLE=$CERTIFICATE restores "$NGINX_HTTP2/t.harc"
    SSL_CERT_FILE=$CERTIFICATE expect 2 harc list "${NGINX_TLS/127.0.0.1/localhost}/t.harc"
    says "certificate is not trusted" localhost
    echo "$NGINX_TLS/t.harc" >"$WWW/location"
    expect 2 harc list "$MOCK/elsewhere/t.harc"
    says "certificate is not trusted"
}

@test "a presigned URL is sent as it is, and a password is used" {
    restores "$MOCK/presigned/t.harc?sig=a%2Fb%3D&expires=9"
    restores "$MOCK/presigned/t.zip?sig=a%2Fb%3D&expires=9"
    restores "${MOCK/\/\////ann:hunter2@}/password/t.harc"
}

@test "no message shows a query or a password" {
    local secret=${MOCK/\/\////ann:SECRET@} url words
    head -c 900000 "$WWW/t.harc" >"$WWW/cut.harc"
    for url in "$secret"/{password/t.harc,none/absent,none/cut.harc,none/tree/a.txt}?sig=SECRET \
        "$secret/loop/t.harc#SECRET" "$MOCK/none/t.harc?a b=SECRET" \
        "${MOCK/\/\////ann:SEC/RET@}/none/t.harc" "${MOCK/\/\////ann:SEC?RET@}/none/t.harc" \
        "ftp${secret#http}/t.harc?SECRET"; do
        run ! harc test "$url"
        prints 'harc: '
        [[ $output != *SEC* && $output != *RET* ]] || fail "$output"
    done
    url="$secret/none/t.harc?sig=SECRET"
    for words in '' 'info a' -xf 'convert a' create; do
        # shellcheck disable=SC2086 # These are several words.
        run -2 harc $words "$url"
        [[ $output != *SECRET* ]] || fail "$output"
    done
    expect 2 harc list "$secret/none/absent?sig=SECRET"
    same "$stderr" "harc: $MOCK/none/absent: cannot read: the server answers 404 Not Found"
}

@test "a redirect is followed once, and again when its target expires" {
    for code in 301 302 303 307 308; do
        restores "$MOCK/moved:$code/t.harc"
        same "$(requests "moved:$code")" 1
    done
    expect 0 harc test "$MOCK/ticket/large.harc"
    (($(requests ticket) > 1))
    expect 2 harc list "$MOCK/loop/t.harc"
    says 'redirects too many times'
}

@test "a redirect leads only to HTTP and HTTPS, and takes no password to another host" {
    for location in "file://$WWW/t.harc" "ftp${MOCK#http}/none/t.harc"; do
        echo "$location" >"$WWW/location"
        expect 2 harc list "$MOCK/elsewhere/t.harc"
        says 'redirects to something other than HTTP or HTTPS'
    done
    echo "${MOCK/127.0.0.1/localhost}/anonymous/t.harc" >"$WWW/location"
    restores "${MOCK/\/\////ann:hunter2@}/elsewhere/t.harc"
}

@test "a redirect leads from HTTP to HTTPS, and never back" {
    needs_nginx
    export CURL_CA_BUNDLE=$CERTIFICATE
    expect 0 harc list "$NGINX/up/?to=t.harc"
    for url in "$NGINX_TLS/down/" "$NGINX_HTTP2/down/" "$NGINX/up/?to=down/"; do
        expect 2 harc list "$url"
        says 'redirects from HTTPS to plain HTTP'
    done
}

@test "a redirect's dot segments are resolved, and its own server gets the password" {
    for location in /a/../password/./t.harc ../password/t.harc "$MOCK/a/b/../../password/t.harc"; do
        echo "$location" >"$WWW/location"
        : >"$MOCK_LOG"
        restores "${MOCK/\/\////ann:hunter2@}/elsewhere/t.harc"
        same "$(requests elsewhere)" 1
    done
}

@test "another mirror is used if its file has the same length and date, and stays the same" {
    restores "$MOCK/mirrors:same/t.harc"
    for kind in newer undated changing; do
        expect 2 harc test "$MOCK/mirrors:$kind/large.harc"
        says 'changed on the server'
    done
}

@test "a weak tag does not outweigh a new date" {
    expect 2 harc test "$MOCK/changed:weak/t.tar.zst"
    says 'changed on the server'
}

@test "a connection that closes amid the headers is tried again" {
    for bytes in 2 5 9 11 20 30 44 60 63 64; do
        expect 0 harc test "$MOCK/cuthead:$bytes/t.harc"
    done
}

@test "a proxy's refusal is named, and tried again only if it may pass" {
    export https_proxy=$MOCK no_proxy="" NO_PROXY=""
    expect 2 harc list https://127.0.0.1:407/t.harc
    says 'the proxy answers 407 Proxy Authentication Required'
    same "$(requests connect)" 1
    HARC_HTTP_RETRIES=1 expect 2 harc list https://127.0.0.1:503/t.harc
    says 'the proxy answers 503' 'tried 2 times'
}

@test "an archive that the server compresses is not taken for one compressed file" {
    for command in list test extract; do
        expect 2 harc "$command" "$MOCK/encoded/t.harc"
        says 'the server compresses it unasked'
    done
    restores "$MOCK/encoded/t.zip"
    restores "$MOCK/encoded/t.tar.zst"
    echo text | gzip >"$WWW/note.gz"
    expect 0 harc extract -O "$MOCK/encoded:not/note.gz"
    prints_exactly text
}

@test "a URL's secrets leave the arguments that other users see" {
    harc list "${MOCK/\/\////ann:hunter2@}/hang:0/t.harc?sig=secret" 3>&- &
    eventually test -s "$MOCK_LOG"
    seen=$(tr '\0' ' ' <"/proc/$!/cmdline")
    kill $!
    [[ $seen == *"$MOCK/hang:0/t.harc"* && $seen != *hunter2* && $seen != *secret* ]]
}

@test "resets, stalls, 429 and 5xx are retried" {
    for fault in reset:3 busy:429 busy:500 busy:503; do
        restores "$MOCK/$fault/t.harc"
        says_nothing
    done
    restores "$MOCK/reset:3/t.tar.zst"
    HARC_HTTP_TIMEOUT=1 restores "$MOCK/stall/t.harc"
}

@test "a folder on a web server is refused with the reason" {
    expect 2 harc list "$MOCK/status:403/backup/"
    says 'is read from a disk or from s3://'
}

@test "retries are bounded, and a refusal has none" {
    export HARC_HTTP_RETRIES=2
    for code in 429 502; do
        expect 2 harc list "$MOCK/status:$code/t.harc"
        says "the server answers $code" 'tried 3 times'
        same "$(requests "status:$code")" 3
    done
    expect 2 harc list "$MOCK/silent/t.harc"
    says 'the connection was lost (tried 3 times)'
    HARC_HTTP_RETRIES=0 HARC_HTTP_TIMEOUT=1 expect 2 harc extract "$MOCK/hang:1/t.harc" -C out
    same "$stderr" "harc: $MOCK/hang:1/t.harc: cannot read: the server stalled for 1 s"
    expect 2 harc list "$MOCK/status:403/t.harc"
    says '403 Forbidden'
    same "$(requests status:403)" 1
    HARC_HTTP_RETRIES=many expect 2 harc list "$MOCK/none/t.harc"
    says HARC_HTTP_RETRIES "'many'"
}

@test "a signal ends the wait for a server, and Retry-After is heeded until then" {
    for fault in hang:0 hang:1 wait:25; do
        HARC_HTTP_TIMEOUT=600 harc extract "$MOCK/$fault/t.harc" -C out 3>&- &
        eventually grep -q "$fault" "$MOCK_LOG"
        sleep 0.4
        kill $!
        ends_with 143 $!
    done
    same "$(requests wait)" 1
}

@test "a server without ranges takes one request, and loses nothing" {
    for name in t.harc t.zip t.tar.zst; do
        for fault in norange nolength nototal refuserange:400 refuserange:501 laterange:1; do
            restores "$MOCK/$fault/$name"
        done
        same "$(requests "norange/$name")" 1
        restores "$MOCK/norangecut:one/$name"
    done
    same "$(harc extract -O "$MOCK/norange/t.harc" tree/sub/same.txt)" hello
}

@test "a tarball needs no temporary file" {
    harc create -c store "$WWW/large.tar" -C "$WWW" large/0{0..4}{0..9}
    for fault in none norange; do
        TMPDIR=/absent expect 0 harc test "$MOCK/$fault/large.tar"
    done
}

@test "a reply may hold less than was asked, start earlier, come in chunks or weaken its tag" {
    for fault in short early chunked weaktag; do
        restores "$MOCK/$fault/t.harc"
    done
    for fault in late badrange; do
        expect 2 harc test "$MOCK/$fault/t.harc"
        says 'sends another range than was asked for'
    done
}

@test "a file that changes meanwhile is an error, not damage" {
    for fault in changed:{tag,date,length,shrunk} norangecut:two; do
        for name in t.harc t.zip t.tar.zst; do
            expect 2 harc extract -q "$MOCK/$fault/$name" -C out -f
            same "$stderr" "harc: $MOCK/$fault/$name: changed on the server while it was read"
            [[ ! -e out/tree/noise ]]
        done
    done
}

@test "what is no archive is named as such" {
    expect 2 harc list "$MOCK/none/tree/nothing"
    says 'is empty, not an archive'
    expect 2 harc list "$MOCK/none/tree/sub/numbers.log"
    says 'is not an archive (' 'text)'
    expect 2 harc create "$MOCK/none/new.harc" "$WWW/tree"
    says 'a URL can only be read'
}

@test "nothing inside an archive, and no path, is opened as a URL" {
    mkdir -p "links/$MOCK/none"
    ln -s "$MOCK/none/t.harc" links/link
    cp "$WWW/t.harc" "links/$MOCK/none/t.harc"
    harc create links.harc -C links .
    harc extract links.harc -C back
    cd back
    restores link
    restores "./$MOCK/none/t.harc"
    [[ ! -s $MOCK_LOG ]]
}

@test "libcurl is loaded only for a URL" {
    LD_DEBUG=files expect 0 harc list "$WWW/t.harc"
    [[ $stderr == *libharc* && $stderr != *libcurl* ]]
    LD_DEBUG=files expect 0 harc list "$MOCK/none/t.harc"
    says libcurl
}

@test "of a zip, only the directory and the selected members are fetched" {
    needs_nginx
    expect 0 harc extract -O "$NGINX/large.zip" '*/200'
    nginx_sent_at_most 4 350000
    needs_nginx
    harc extract -O --exclude 'large/[023]*' "$NGINX/large.zip" | cmp - <(cat "$WWW"/large/1*)
    nginx_sent_at_most 12 20200000
}

@test "a URL names a lone compressed file, and no other volume is looked for beside it" {
    echo hello | gzip >"$WWW/dump.sql.gz"
    expect 0 harc list "$MOCK/presigned/dump.sql.gz?sig=a%2Fb%3D&expires=9"
    prints_exactly dump.sql
    split -b 1000000 -a 3 --numeric-suffixes=1 "$WWW/t.zip" "$WWW/t.zip."
    expect 1 harc test "$MOCK/none/t.zip.001"
    says 'it is one of several volumes'
    run ! grep t.zip.002 "$MOCK_LOG"
}

@test "a bearer token goes only to the https server that was named" {
    needs_nginx
    local -x SSL_CERT_FILE=$CERTIFICATE
    expect 2 harc list "$NGINX_TLS/token/t.harc"
    export HARC_HTTP_TOKEN=hunter2
    expect 0 harc test "$NGINX_TLS/token/t.harc"
    expect 0 harc test "$NGINX_TLS/up/?to=token/t.harc"
    expect 0 harc test "$NGINX_TLS/away/"
    expect 0 harc test "$NGINX/tokenless/t.harc"
    expect 2 harc list "$NGINX_TLS/tokenless/t.harc"
    [[ $stderr != *hunter2* ]]
    HARC_HTTP_TOKEN=$'hunter2\nHost: b' expect 2 harc list "$NGINX_TLS/token/t.harc"
    says 'HARC_HTTP_TOKEN holds a space, a line end'
}
