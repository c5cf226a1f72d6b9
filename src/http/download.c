/* Reads a range of a file on a server in order, or sends another request, with retries. */
#include "http/download.h"

#include "base/hash.h"

#include <stdarg.h>
#include <string.h>
#include <time.h>

/* Times are in milliseconds. */
enum {
    POLL_TIME = 100,
    FIRST_PAUSE = 125,
    LONGEST_PAUSE = 30000,
    LARGEST_REFUSAL = 1 << 20,
    STALL_BYTES = 1 << 10,    /* A reply that brings less within the timeout has stalled. */
    PROGRESS_BYTES = 16 << 10 /* After this much, earlier failures no longer count. */
};

enum verdict { GO_ON, RETRY, GIVE_UP };

/* Tells a stall from a slow reply. */
struct stall_timer {
    uint64_t since;
    uint64_t moved;
};

uint64_t milliseconds_now(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

PRINTF_LIKE(4, 5)
static enum verdict fail(struct download *download, enum verdict verdict, harc_status status,
                         const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(download->failure.text, sizeof download->failure.text, format, values);
    va_end(values);
    download->failure.status = status;
    download->failure.http_status = 0;
    return verdict;
}

static const char *action_of(const struct download *download)
{
    static const char *const actions[] = {
        [METHOD_GET] = "read", [METHOD_PUT] = "write", [METHOD_DELETE] = "remove"};
    return actions[download->connection.form.method];
}

static bool is_cancelled(struct download *download, struct job *job)
{
    if (!download->server->closing && (!job || server_poll(download->server, job)))
        return false;
    fail(download, GIVE_UP, HARC_CANCELLED, "the download was cancelled");
    return true;
}

static void send_request(struct download *download)
{
    struct buffer target = {0};
    download->redirect_skipped = server_get_target(download->server, &target);
    const struct buffer *url = download->redirect_skipped ? &target : &download->server->url;
    connection_request(&download->connection, buffer_text(url), download->position, download->end);
    buffer_free(&target);
    download->accepted = false;
    download->overflow_taken = 0;
}

static enum verdict judge_status(struct download *download, unsigned status, bool is_from_proxy)
{
    const bool is_s3 = download->server->credentials.is_s3 && !is_from_proxy;
    const struct s3_code code =
        is_s3 ? s3_error_code(&download->connection.overflow) : (struct s3_code){0};
    /* S3 answers 409 to one of two conditional writes that meet, and 400 to a slow one. */
    const bool is_temporary = status == HTTP_REQUEST_TIMEOUT || status == HTTP_TOO_MANY_REQUESTS ||
                              (is_s3 && status == HTTP_CONFLICT) ||
                              strcmp(code.text, "RequestTimeout") == 0 ||
                              (status >= HTTP_SERVER_ERROR && status != HTTP_NOT_IMPLEMENTED);
    const bool missing = !is_from_proxy && (status == HTTP_NOT_FOUND || status == HTTP_GONE);
    const char *text = *code.text ? code.text : http_status_text(status);
    fail(download, GIVE_UP, missing ? HARC_NOT_FOUND : HARC_IO_ERROR,
         "cannot %s: the %s answers %u%s%s%s", action_of(download),
         is_from_proxy ? "proxy" : "server", status, *text ? " " : "", text, s3_advice(&code));
    download->failure.http_status = is_from_proxy ? 0 : status;
    download->failure.code = code;
    return is_temporary ? RETRY : GIVE_UP;
}

static enum verdict judge_transfer_error(struct download *download)
{
    const unsigned proxy_status = connection_proxy_refusal(&download->connection);
    if (proxy_status)
        return judge_status(download, proxy_status, true);
    char cause[sizeof download->failure.text];
    connection_explain(&download->connection, cause, sizeof cause);
    enum verdict verdict = GIVE_UP;
    switch (download->connection.result) {
    case CURLE_OUT_OF_MEMORY:
        return fail(download, GIVE_UP, HARC_NO_MEMORY, "out of memory");
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_COULDNT_RESOLVE_PROXY:
    case CURLE_COULDNT_CONNECT:
        /* Until the server has answered once, the address is more likely wrong than down. */
        verdict = download->server->has_answered ? RETRY : GIVE_UP;
        break;
    case CURLE_GOT_NOTHING:
    case CURLE_HTTP2:
    case CURLE_HTTP2_STREAM:
    case CURLE_OPERATION_TIMEDOUT:
    case CURLE_PARTIAL_FILE:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
    case CURLE_SSL_CONNECT_ERROR:
        verdict = RETRY;
        break;
    default:
        break;
    }
    return fail(download, verdict, HARC_IO_ERROR, "cannot %s: %s", action_of(download), cause);
}

static enum verdict judge_change(struct download *download)
{
    return fail(download, GIVE_UP, HARC_CHANGED, "changed on the server while it was read");
}

/* Checks the headers. If-Match would let the server do part of this, but some refuse it wrongly. */
static enum verdict accept_reply(struct download *download)
{
    struct server *server = download->server;
    struct reply *reply = &download->connection.reply;
    reply_complete(reply);
    const char *url = buffer_text(&download->connection.url);
    reply->version.place_hash = hash_bytes(url, strcspn(url, "?#"));
    if (reply->status == HTTP_RANGE_NOT_SATISFIABLE && server->has_version)
        return judge_change(download);
    if (reply->status != HTTP_OK && reply->status != HTTP_PARTIAL_CONTENT)
        return judge_status(download, reply->status,
                            reply->status == HTTP_PROXY_AUTHENTICATION_REQUIRED);
    if (server->has_version && !server_has_same_file(server, &reply->version))
        return judge_change(download);
    const bool is_empty = reply->end == 0 && download->position == 0;
    if (!reply->has_range || reply->start > download->position ||
        (reply->end <= download->position && !is_empty))
        return fail(download, GIVE_UP, HARC_IO_ERROR,
                    "cannot read: the server sends another range than was asked for");
    if (!server->has_version || server->version.length == UNKNOWN_LENGTH) {
        server->version = reply->version;
        server->has_version = true;
    }
    const char *target = connection_redirect(&download->connection);
    if (target)
        server_set_target(server, target);
    if (download->end > server->version.length)
        download->end = server->version.length;
    download->reply_position = reply->start;
    download->accepted = true;
    server->has_answered = true;
    return GO_ON;
}

/* Waits a while for more of the reply. */
static enum verdict receive(struct download *download, struct job *job, struct stall_timer *timer)
{
    struct connection *connection = &download->connection;
    connection_step(connection, POLL_TIME);
    const uint64_t now = milliseconds_now();
    const uint64_t moved = connection->received + connection->sent;
    if (moved - timer->moved >= STALL_BYTES)
        *timer = (struct stall_timer){now, moved};
    if (is_cancelled(download, job))
        return GIVE_UP;
    const unsigned timeout = download->server->timeout_seconds;
    if (connection->state == REQUEST_RUNNING && now - timer->since > (uint64_t)timeout * 1000)
        return fail(download, RETRY, HARC_IO_ERROR, "cannot %s: the server stalled for %u s",
                    action_of(download), timeout);
    return GO_ON;
}

static uint64_t pause_after(unsigned failures, uint64_t asked_seconds)
{
    if (asked_seconds >= LONGEST_PAUSE / 1000)
        return LONGEST_PAUSE;
    uint64_t pause = FIRST_PAUSE;
    for (unsigned count = 1; count < failures && pause < LONGEST_PAUSE; count++)
        pause *= 2;
    if (pause < asked_seconds * 1000)
        pause = asked_seconds * 1000;
    return pause < LONGEST_PAUSE ? pause : LONGEST_PAUSE;
}

/* Pauses before another try. False if there is to be none. */
static bool prepare_retry(struct download *download, struct job *job, enum verdict verdict)
{
    struct connection *connection = &download->connection;
    const uint64_t asked_seconds = connection_retry_after(connection);
    connection_drop(connection);
    download->accepted = false;
    const harc_status status = download->failure.status;
    if (status == HARC_CHANGED || status == HARC_CANCELLED)
        return false;
    if (download->position - download->failed_at >= PROGRESS_BYTES)
        download->failures = 0;
    download->failures++;
    download->failed_at = download->position;
    /* A redirect's target may have expired, and the first address may give a new one. That may be
     * another mirror's, so a target that is only busy gets a second chance. */
    const bool has_chance =
        verdict == RETRY && download->failures == 1 && download->server->retries > 1;
    if (download->redirect_skipped && !has_chance)
        server_set_target(download->server, "");
    if (verdict == GIVE_UP)
        return download->redirect_skipped && download->failures <= download->server->retries + 1;
    if (download->failures > download->server->retries) {
        char *text = download->failure.text;
        const size_t length = strlen(text);
        if (download->failures > 1)
            snprintf(text + length, sizeof download->failure.text - length, " (tried %u times)",
                     download->failures);
        return false;
    }
    const uint64_t until = milliseconds_now() + pause_after(download->failures, asked_seconds);
    while (milliseconds_now() < until) {
        connection_step(connection, POLL_TIME / 4);
        if (is_cancelled(download, job))
            return false;
    }
    return true;
}

static enum verdict try_request(struct download *download, struct job *job)
{
    const struct connection *connection = &download->connection;
    send_request(download);
    struct stall_timer timer = {milliseconds_now(), 0};
    while (connection->state == REQUEST_RUNNING && connection->received == 0) {
        const enum verdict verdict = receive(download, job, &timer);
        if (verdict != GO_ON)
            return verdict;
    }
    if (connection->received == 0 && connection->result != CURLE_OK)
        return judge_transfer_error(download);
    return accept_reply(download);
}

bool download_await_reply(struct download *download, struct job *job)
{
    while (!download->accepted) {
        const enum verdict verdict = try_request(download, job);
        if (verdict != GO_ON && !prepare_retry(download, job, verdict))
            return false;
    }
    return true;
}

/* Gives up to `size` bytes that arrived before there was room, passing over any that lie before
 * the position. */
static size_t take_overflow(struct download *download, uint8_t *data, size_t size)
{
    struct buffer *overflow = &download->connection.overflow;
    const size_t held = overflow->size - download->overflow_taken;
    const uint64_t behind = download->position - download->reply_position;
    const size_t skipped = behind < held ? (size_t)behind : held;
    const size_t count = size < held - skipped ? size : held - skipped;
    if (count > 0)
        memcpy(data, overflow->data + download->overflow_taken + skipped, count);
    download->reply_position += skipped + count;
    download->overflow_taken += skipped + count;
    if (download->overflow_taken == overflow->size) {
        buffer_clear(overflow);
        download->overflow_taken = 0;
    }
    return count;
}

/* Follows the last byte of a reply that did not finish the range. */
static enum verdict judge_early_end(struct download *download)
{
    const struct connection *connection = &download->connection;
    if (connection->result != CURLE_OK)
        return judge_transfer_error(download);
    if (connection->reply.end != UNKNOWN_LENGTH || download->end != UNKNOWN_LENGTH)
        return fail(download, RETRY, HARC_IO_ERROR, "cannot read: the reply is cut short");
    if (download->reply_position < download->position)
        return judge_change(download);
    download->end = download->position;
    return GO_ON;
}

/* Reads from the accepted reply until `size` bytes are there, or the reply has no more. */
static enum verdict read_reply(struct download *download, struct job *job, uint8_t *data,
                               size_t size, size_t *got)
{
    struct connection *connection = &download->connection;
    struct stall_timer timer = {milliseconds_now(), connection->received};
    enum verdict verdict = GO_ON;
    while (*got < size && verdict == GO_ON) {
        size_t count = 0;
        if (connection->overflow.size > 0) {
            count = take_overflow(download, data + *got, size - *got);
        } else if (connection->state != REQUEST_RUNNING) {
            return judge_early_end(download);
        } else {
            const size_t room = download->reply_position == download->position ? size - *got : 0;
            connection->room = data + *got;
            connection->room_size = room;
            verdict = receive(download, job, &timer);
            count = room - connection->room_size;
            connection->room_size = 0;
            download->reply_position += count;
        }
        download->position += count;
        download->server->unreported += count;
        *got += count;
    }
    return verdict;
}

/* The connection is kept only if libcurl has seen the reply end, which for one that is sent in
 * chunks comes after its last byte. */
static void finish_reply(struct connection *connection, uint64_t end)
{
    const int steps = connection->reply.end == end ? 2 : 0;
    for (int step = 0; step < steps && connection->state == REQUEST_RUNNING; step++)
        connection_step(connection, POLL_TIME / 4);
    connection_drop(connection);
}

bool download_read(struct download *download, struct job *job, void *data, size_t size, size_t *got)
{
    for (*got = 0; *got < size && download->position < download->end;) {
        if (!download_await_reply(download, job))
            return false;
        const uint64_t reply_end = download->connection.reply.end;
        const uint64_t end = download->end < reply_end ? download->end : reply_end;
        const uint64_t left = end - download->position;
        const size_t wanted = left < size - *got ? *got + (size_t)left : size;
        const enum verdict verdict = read_reply(download, job, data, wanted, got);
        if (verdict != GO_ON && !prepare_retry(download, job, verdict))
            return false;
        /* A server may send less than was asked for, and say so. */
        if (download->position == reply_end)
            download->accepted = false;
    }
    if (download->position == download->end)
        finish_reply(&download->connection, download->end);
    return true;
}

/* A part must start by the position, and reach the end of the range or of the file. */
static bool holds_range(const struct download *download)
{
    const struct reply *reply = &download->connection.reply;
    if (reply->status != HTTP_PARTIAL_CONTENT)
        return true;
    return reply->has_range && reply->start <= download->position &&
           reply->end - reply->start == download->connection.received &&
           (reply->end >= download->end || reply->end == reply->version.length);
}

static enum verdict try_exchange(struct download *download, struct job *job, const char *url)
{
    struct connection *connection = &download->connection;
    const size_t most = connection->form.most_reply;
    connection_request(connection, url, download->position, download->end);
    struct stall_timer timer = {milliseconds_now(), 0};
    while (connection->state == REQUEST_RUNNING) {
        const enum verdict verdict = receive(download, job, &timer);
        if (verdict != GO_ON)
            return verdict;
        if (connection->received > (most > LARGEST_REFUSAL ? most : LARGEST_REFUSAL))
            return fail(download, GIVE_UP, HARC_OVER_LIMIT, "cannot %s: the answer is too large",
                        action_of(download));
    }
    /* A server that refuses a PUT may close the connection while the content is still sent. */
    struct reply *reply = &connection->reply;
    const bool is_refusal = reply->has_all_headers && reply->status / 100 != 2;
    if (connection->result != CURLE_OK && (!is_refusal || reply->status == HTTP_NOT_FOUND))
        return judge_transfer_error(download);
    download->server->has_answered = true;
    if (is_refusal)
        return judge_status(download, reply->status,
                            reply->status == HTTP_PROXY_AUTHENTICATION_REQUIRED);
    reply_complete(reply);
    if (!holds_range(download))
        return fail(download, RETRY, HARC_IO_ERROR,
                    "cannot read: the server sends another range than was asked for");
    return GO_ON;
}

bool download_exchange(struct download *download, struct job *job, const char *url,
                       const struct request_form *form, struct buffer *body)
{
    struct connection *connection = &download->connection;
    connection->form = *form;
    buffer_clear(body);
    for (enum verdict verdict; (verdict = try_exchange(download, job, url)) != GO_ON;)
        if (!prepare_retry(download, job, verdict))
            return false;
    buffer_free(body);
    *body = connection->overflow;
    connection->overflow = (struct buffer){0};
    connection_drop(connection);
    return true;
}

void download_choose(struct download *download, uint64_t start, uint64_t end)
{
    download->position = start;
    download->end = end;
    download->accepted = false;
    download->failures = 0;
    download->failed_at = start;
}

bool download_init(struct download *download, struct server *server)
{
    *download = (struct download){.server = server};
    return connection_init(&download->connection, server);
}

bool download_report(const struct download_failure *failure, const struct server *server,
                     struct job *job)
{
    return job_fail(job, failure->status, buffer_text(&server->name), "%s", failure->text);
}
