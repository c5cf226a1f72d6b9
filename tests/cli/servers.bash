# Starts web servers on the loopback for a bats file. Both serve the folder $WWW.
# shellcheck shell=bash

unset http_proxy https_proxy all_proxy HTTPS_PROXY ALL_PROXY
unset CURL_CA_BUNDLE SSL_CERT_FILE SSL_CERT_DIR HARC_HTTP_RETRIES HARC_HTTP_TIMEOUT HARC_HTTP_TOKEN
unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY AWS_SESSION_TOKEN AWS_REGION AWS_ENDPOINT_URL
PATH=$PATH:/usr/sbin
WWW=$BATS_FILE_TMPDIR/www
MOCK_LOG=$BATS_FILE_TMPDIR/mock.log
NGINX_LOG=$BATS_FILE_TMPDIR/nginx/access.log

needs_urls() {
    grep -q 'define HAVE_LIBCURL 1' "$HARC_BUILD/config.h" || skip 'harc is built without libcurl'
}

# start_mock PROGRAM: sets MOCK to its URL.
start_mock() {
    local port=$BATS_FILE_TMPDIR/mock.port
    mkdir -p "$WWW"
    python3 "$HARC_SOURCE/tests/cli/$1" "$WWW" "$port" "$MOCK_LOG" 3>&- &
    echo $! >>"$BATS_FILE_TMPDIR/servers"
    eventually test -s "$port"
    MOCK=http://127.0.0.1:$(<"$port")
    export MOCK
}

# Points the AWS variables at SeaweedFS, which has the bucket `tests`. It ends with the file's tests.
start_seaweed() {
    needs weed curl
    "$HARC_SOURCE/tests/cli/seaweed" "$BATS_FILE_TMPDIR/seaweed" 3>&- >/dev/null 2>&1 &
    echo $! >>"$BATS_FILE_TMPDIR/servers"
    eventually test -s "$BATS_FILE_TMPDIR/seaweed/url"
    AWS_ENDPOINT_URL=$(<"$BATS_FILE_TMPDIR/seaweed/url")
    export AWS_ENDPOINT_URL AWS_ACCESS_KEY_ID=tester AWS_SECRET_ACCESS_KEY=hunter2hunter2
}

# free_ports COUNT: prints a line of ports that nothing listens on.
free_ports() {
    python3 -c '
import socket, sys
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(int(sys.argv[1]))]
print(*(each.getsockname()[1] for each in sockets))' "$1"
}

# Sets NGINX, NGINX_TLS and NGINX_HTTP2 to its URLs, and CERTIFICATE to the file that they trust. A
# line of its log has the connection's number, the status, and the bytes sent.
start_nginx() {
    local home=$BATS_FILE_TMPDIR/nginx plain tls http2
    mkdir -p "$WWW" "$home"
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test \
        -addext subjectAltName=IP:127.0.0.1 -keyout "$home/key.pem" -out "$home/cert.pem" 2>/dev/null
    read -r plain tls http2 < <(free_ports 3)
    cat >"$home/nginx.conf" <<END
daemon off; master_process off; pid $home/pid; events {}
http {
    client_body_temp_path $home; proxy_temp_path $home; fastcgi_temp_path $home;
    uwsgi_temp_path $home; scgi_temp_path $home;
    log_format sizes '\$connection \$status \$bytes_sent'; access_log $NGINX_LOG sizes;
    ssl_certificate $home/cert.pem; ssl_certificate_key $home/key.pem;
    sendfile on; root $WWW;
    server { listen 127.0.0.1:$plain; listen 127.0.0.1:$tls ssl; listen 127.0.0.1:$http2 ssl http2;
        location /down/ { return 302 http://127.0.0.1:$plain/t.harc; }
        location /token/ { if (\$http_authorization != "Bearer hunter2") { return 401; } alias $WWW/; }
        location /tokenless/ { if (\$http_authorization) { return 400; } alias $WWW/; }
        location /away/ { return 302 https://127.0.0.1:$http2/tokenless/t.harc; }
        location /up/ { return 302 https://127.0.0.1:$tls/\$arg_to; }
    }
}
END
    nginx -e "$home/error.log" -c "$home/nginx.conf" 3>&- &
    echo $! >>"$BATS_FILE_TMPDIR/servers"
    eventually test -s "$home/pid"
    export NGINX=http://127.0.0.1:$plain NGINX_TLS=https://127.0.0.1:$tls
    export NGINX_HTTP2=https://127.0.0.1:$http2 CERTIFICATE=$home/cert.pem
}

# The mock, and nginx if it is installed.
start_servers() {
    needs_urls
    start_mock mock_server.py
    if command -v nginx >/dev/null; then start_nginx; fi
}

needs_nginx() {
    [[ -n ${NGINX:-} ]] || skip 'nginx is not installed'
    : >"$NGINX_LOG"
}

# nginx_sent_at_most REQUESTS BYTES: since needs_nginx.
nginx_sent_at_most() {
    # nginx has one thread, so it has logged each earlier reply before it answers this.
    harc list "$NGINX/absent" 2>/dev/null || true
    awk -v requests="$1" -v bytes="$2" '$2 != 404 { count++; sum += $3 }
        END { exit !(count > 0 && count <= requests && sum <= bytes) }' "$NGINX_LOG" ||
        fail "more than $1 requests or $2 bytes:" "$(<"$NGINX_LOG")"
}

stop_servers() {
    [[ ! -e $BATS_FILE_TMPDIR/servers ]] || xargs kill <"$BATS_FILE_TMPDIR/servers"
}
