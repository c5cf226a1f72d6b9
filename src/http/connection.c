/* One connection through libcurl, and which redirects it follows. */
#include "http/connection.h"

#include "base/buffer.h"
#include "config.h"
#include "http/s3_address.h"
#include "text/url.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_REDIRECTS = 10, MOST_REDIRECT_BYTES = 1 << 20, RECEIVE_BUFFER = 256 << 10 };

/* A PUT asks whether it is welcome, and does not wait long for a proxy that never says. */
enum { WELCOME_MILLISECONDS = 200 };

static CURLcode start_result;

static void start_libcurl(void)
{
    start_result = curl_global_init(CURL_GLOBAL_DEFAULT);
}

static size_t on_header(char *line, size_t size, size_t count, void *context)
{
    struct connection *connection = context;
    /* Lines after the body are trailers, which say nothing about its range. */
    if (connection->received == 0)
        reply_add_line(&connection->reply, line, size * count);
    return size * count;
}

/* S3 redirects only a request that is signed for the wrong place, and says why in the body. */
static bool is_redirected(const struct connection *connection)
{
    return reply_is_redirect(&connection->reply) && !connection->server->credentials.is_s3;
}

static size_t on_content(char *data, size_t size, size_t count, void *context)
{
    struct connection *connection = context;
    const size_t left = connection->form.content.size - connection->sent;
    const size_t given = left < size * count ? left : size * count;
    memcpy(data, connection->form.content.data + connection->sent, given);
    connection->sent += given;
    return given;
}

/* libcurl starts again if a connection that it has kept turns out to be closed. */
static int on_rewind(void *context, curl_off_t offset, int origin)
{
    if (offset != 0 || origin != SEEK_SET)
        return CURL_SEEKFUNC_CANTSEEK;
    ((struct connection *)context)->sent = 0;
    return CURL_SEEKFUNC_OK;
}

static size_t on_body(char *data, size_t size, size_t count, void *context)
{
    struct connection *connection = context;
    const size_t total = size * count;
    if (is_redirected(connection)) {
        connection->redirect_bytes += total;
        if (connection->redirect_bytes <= MOST_REDIRECT_BYTES)
            return total;
        connection->refusal = "its redirect does not end";
        return 0;
    }
    const size_t direct = total < connection->room_size ? total : connection->room_size;
    if (direct > 0) {
        memcpy(connection->room, data, direct);
        connection->room += direct;
        connection->room_size -= direct;
    }
    connection->received += total;
    if (direct < total && !buffer_append(&connection->overflow, data + direct, total - direct))
        return 0;
    return total;
}

static bool allow_only_http(CURL *easy)
{
#if LIBCURL_VERSION_NUM >= 0x075500
    return curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https") == CURLE_OK;
#else
    const long protocols = CURLPROTO_HTTP | CURLPROTO_HTTPS;
    return curl_easy_setopt(easy, CURLOPT_PROTOCOLS, protocols) == CURLE_OK;
#endif
}

/* The curl program reads these variables, but the library does not. */
static bool choose_authorities(CURL *easy)
{
    const char *file = getenv("CURL_CA_BUNDLE");
    if (!file || !*file)
        file = getenv("SSL_CERT_FILE");
    const char *folder = getenv("SSL_CERT_DIR");
    if (file && *file && curl_easy_setopt(easy, CURLOPT_CAINFO, file) != CURLE_OK)
        return false;
    return !folder || !*folder || curl_easy_setopt(easy, CURLOPT_CAPATH, folder) == CURLE_OK;
}

static bool choose_signing(CURL *easy, const struct credentials *credentials)
{
    char scope[128];
    if (!credentials->key_id)
        return true;
    snprintf(scope, sizeof scope, "aws:amz:%s:s3", s3_region());
    return curl_easy_setopt(easy, CURLOPT_AWS_SIGV4, scope) == CURLE_OK &&
           curl_easy_setopt(easy, CURLOPT_USERNAME, credentials->key_id) == CURLE_OK &&
           curl_easy_setopt(easy, CURLOPT_PASSWORD, credentials->secret_key) == CURLE_OK;
}

static bool set_options(struct connection *connection, const struct server *server)
{
    CURL *easy = connection->easy;
    const CURLcode results[] = {
        curl_easy_setopt(easy, CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L),
        curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L),
        curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, (long)server->timeout_seconds),
        curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, (long)RECEIVE_BUFFER),
        curl_easy_setopt(easy, CURLOPT_EXPECT_100_TIMEOUT_MS, (long)WELCOME_MILLISECONDS),
        /* An object's key may hold "/../", and its signature covers the path as it is. */
        curl_easy_setopt(easy, CURLOPT_PATH_AS_IS, 1L),
        curl_easy_setopt(easy, CURLOPT_USERAGENT, "harc/" PACKAGE_VERSION),
        curl_easy_setopt(easy, CURLOPT_READFUNCTION, on_content),
        curl_easy_setopt(easy, CURLOPT_SEEKFUNCTION, on_rewind),
        curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, on_header),
        curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_body),
    };
    for (size_t at = 0; at < sizeof results / sizeof *results; at++)
        if (results[at] != CURLE_OK)
            return false;
    if (!allow_only_http(easy))
        return false;
    return choose_authorities(easy) && choose_signing(easy, &server->credentials);
}

bool connection_init(struct connection *connection, const struct server *server)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    *connection = (struct connection){.server = server};
    if (pthread_once(&once, start_libcurl) != 0 || start_result != CURLE_OK)
        return false;
    connection->multi = curl_multi_init();
    connection->easy = curl_easy_init();
    return connection->multi && connection->easy && set_options(connection, server);
}

void connection_free(struct connection *connection)
{
    connection_drop(connection);
    curl_easy_cleanup(connection->easy);
    curl_multi_cleanup(connection->multi);
    curl_slist_free_all(connection->headers);
    buffer_free(&connection->overflow);
    buffer_free(&connection->url);
}

void connection_drop(struct connection *connection)
{
    if (connection->state != REQUEST_NONE)
        curl_multi_remove_handle(connection->multi, connection->easy);
    connection->state = REQUEST_NONE;
    connection->room_size = 0;
    buffer_clear(&connection->overflow);
}

static void end_request(struct connection *connection, CURLcode result)
{
    connection->state = REQUEST_ENDED;
    const bool lacks_memory = connection->overflow.failed || connection->url.failed;
    connection->result = lacks_memory ? CURLE_OUT_OF_MEMORY : result;
}

/* It does nothing if `value` is NULL. */
static bool add_header(struct connection *connection, const char *start, const char *value)
{
    if (!value)
        return true;
    struct buffer line = {0};
    buffer_set_text(&line, start, strlen(start));
    struct curl_slist *longer = buffer_append_text(&line, value, strlen(value))
                                    ? curl_slist_append(connection->headers, buffer_text(&line))
                                    : NULL;
    buffer_free(&line);
    if (longer)
        connection->headers = longer;
    return longer != NULL;
}

/* NULL if the URL lacks it. The caller frees it with curl_free(). */
static char *part_of(CURLU *url, CURLUPart part)
{
    char *text = NULL;
    return curl_url_get(url, part, &text, CURLU_DEFAULT_PORT) == CURLUE_OK ? text : NULL;
}

static bool agree_in(CURLU *a, CURLU *b, CURLUPart part)
{
    char *first = part_of(a, part);
    char *second = part_of(b, part);
    const bool agree = first && second && strcasecmp(first, second) == 0;
    curl_free(first);
    curl_free(second);
    return agree;
}

static bool agree_in_server(CURLU *a, CURLU *b)
{
    return agree_in(a, b, CURLUPART_SCHEME) && agree_in(a, b, CURLUPART_HOST) &&
           agree_in(a, b, CURLUPART_PORT);
}

static bool is_same_server(const char *url, const char *other)
{
    CURLU *a = curl_url();
    CURLU *b = curl_url();
    const bool is_same = a && b && curl_url_set(a, CURLUPART_URL, url, 0) == CURLUE_OK &&
                         curl_url_set(b, CURLUPART_URL, other, 0) == CURLUE_OK &&
                         agree_in_server(a, b);
    curl_url_cleanup(a);
    curl_url_cleanup(b);
    return is_same;
}

/* Some versions of libcurl sign for S3 only if they are told what stands for the content's hash. */
static bool set_headers(struct connection *connection)
{
    const struct credentials *credentials = &connection->server->credentials;
    const bool gets_token =
        credentials->bearer_token &&
        is_same_server(buffer_text(&connection->server->url), buffer_text(&connection->url));
    curl_slist_free_all(connection->headers);
    connection->headers = NULL;
    /* Proxies change Accept-Encoding, which would spoil a signature. S3 has no use for it. */
    return add_header(connection, "Accept-Encoding: ", credentials->is_s3 ? NULL : "identity") &&
           add_header(connection, "", connection->form.condition) &&
           add_header(connection, "Authorization: Bearer ",
                      gets_token ? credentials->bearer_token : NULL) &&
           add_header(connection,
                      "x-amz-content-sha256: ", credentials->key_id ? "UNSIGNED-PAYLOAD" : NULL) &&
           add_header(connection, "x-amz-security-token: ", credentials->session_token) &&
           curl_easy_setopt(connection->easy, CURLOPT_HTTPHEADER, connection->headers) == CURLE_OK;
}

static void ask_url(struct connection *connection)
{
    connection->state = REQUEST_RUNNING;
    connection->reply = (struct reply){0};
    connection->redirect_bytes = 0;
    connection->sent = 0;
    if (connection->url.failed || !set_headers(connection) ||
        curl_easy_setopt(connection->easy, CURLOPT_URL, buffer_text(&connection->url)) !=
            CURLE_OK ||
        curl_multi_add_handle(connection->multi, connection->easy) != CURLM_OK)
        end_request(connection, CURLE_OUT_OF_MEMORY);
}

static bool is_secure(const char *url)
{
    return strncasecmp(url, "https:", strlen("https:")) == 0;
}

static bool copy_part(CURLU *from, CURLU *to, CURLUPart part)
{
    char *text = part_of(from, part);
    const bool copied = !text || curl_url_set(to, part, text, 0) == CURLUE_OK;
    curl_free(text);
    return copied;
}

static bool pass_password_on(CURLU *from, CURLU *to)
{
    char *user = part_of(to, CURLUPART_USER);
    const bool has_its_own = user != NULL;
    curl_free(user);
    if (has_its_own || !agree_in_server(from, to))
        return true;
    return copy_part(from, to, CURLUPART_USER) && copy_part(from, to, CURLUPART_PASSWORD);
}

/* Parsing is what resolves the dot segments. */
static bool resolve(struct buffer *url, const char *location, CURLU *from, CURLU *to)
{
    char *text = NULL;
    if (curl_url_set(from, CURLUPART_URL, buffer_text(url), 0) != CURLUE_OK ||
        curl_url_set(to, CURLUPART_URL, location, 0) != CURLUE_OK)
        return false;
    if (!pass_password_on(from, to) || curl_url_get(to, CURLUPART_URL, &text, 0) != CURLUE_OK)
        return false;
    buffer_set_text(url, text, strlen(text));
    curl_free(text);
    return true;
}

/* Makes `url` the absolute `location`, without dot segments, and with the user and the password
 * that `url` had if the server is the same. Returns NULL, or why that is refused. If memory runs
 * out, `url` has failed. */
static const char *redirect_follow(struct buffer *url, const char *location)
{
    if (!url_is_http(location))
        return "it redirects to something other than HTTP or HTTPS";
    if (is_secure(buffer_text(url)) && !is_secure(location))
        return "it redirects from HTTPS to plain HTTP, which anyone on the way could read or "
               "change";
    CURLU *from = curl_url();
    CURLU *to = curl_url();
    const bool is_resolved = from && to && resolve(url, location, from, to);
    if (!from || !to)
        url->failed = true;
    curl_url_cleanup(from);
    curl_url_cleanup(to);
    return is_resolved ? NULL : "it redirects to a malformed URL";
}

/* libcurl would follow one from HTTPS to HTTP, and some of its versions keep the dot segments. */
static void follow_redirect(struct connection *connection, const char *location)
{
    connection->refusal = connection->redirects == MOST_REDIRECTS
                              ? "it redirects too many times"
                              : redirect_follow(&connection->url, location);
    if (connection->refusal) {
        end_request(connection, CURLE_TOO_MANY_REDIRECTS);
        return;
    }
    connection->redirects++;
    connection_drop(connection);
    ask_url(connection);
}

/* libcurl takes a connection that closes amid the headers for a reply without a body, or for one of
 * another protocol. */
static void end_transfer(struct connection *connection, CURLcode result)
{
    const bool is_cut = !connection->reply.has_all_headers && connection->received == 0;
    char *location = NULL;
    if (is_cut && (result == CURLE_OK || result == CURLE_WEIRD_SERVER_REPLY))
        end_request(connection, CURLE_PARTIAL_FILE);
    else if (result == CURLE_OK && is_redirected(connection) &&
             curl_easy_getinfo(connection->easy, CURLINFO_REDIRECT_URL, &location) == CURLE_OK &&
             location)
        follow_redirect(connection, location);
    else
        end_request(connection, result);
}

void connection_request(struct connection *connection, const char *url, uint64_t start,
                        uint64_t end)
{
    connection_drop(connection);
    buffer_set_text(&connection->url, url, strlen(url));
    connection->redirects = 0;
    connection->refusal = NULL;
    connection->received = 0;
    connection->error[0] = '\0';
    char range[48];
    if (end == UNKNOWN_LENGTH)
        snprintf(range, sizeof range, "%" PRIu64 "-", start);
    else
        snprintf(range, sizeof range, "%" PRIu64 "-%" PRIu64, start, end - 1);
    const bool whole = start == 0 && end == UNKNOWN_LENGTH;
    const struct request_form *form = &connection->form;
    CURL *easy = connection->easy;
    const CURLcode results[] = {
        curl_easy_setopt(easy, CURLOPT_UPLOAD, (long)(form->method == METHOD_PUT)),
        curl_easy_setopt(easy, CURLOPT_INFILESIZE_LARGE, (curl_off_t)form->content.size),
        curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST,
                         form->method == METHOD_DELETE ? "DELETE" : NULL),
        curl_easy_setopt(easy, CURLOPT_READDATA, connection),
        curl_easy_setopt(easy, CURLOPT_SEEKDATA, connection),
        curl_easy_setopt(easy, CURLOPT_RANGE, whole ? NULL : range),
        curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, connection->error),
        curl_easy_setopt(easy, CURLOPT_HEADERDATA, connection),
        curl_easy_setopt(easy, CURLOPT_WRITEDATA, connection),
    };
    for (size_t at = 0; at < sizeof results / sizeof *results; at++)
        if (results[at] != CURLE_OK)
            end_request(connection, results[at]);
    if (connection->state != REQUEST_ENDED)
        ask_url(connection);
}

void connection_step(struct connection *connection, int milliseconds)
{
    const uint64_t before = connection->received;
    int count = 0;
    if (connection->state == REQUEST_RUNNING) {
        if (curl_multi_perform(connection->multi, &count) != CURLM_OK) {
            end_request(connection, CURLE_OUT_OF_MEMORY);
            return;
        }
        const CURLMsg *message = curl_multi_info_read(connection->multi, &count);
        if (message && message->msg == CURLMSG_DONE) {
            end_transfer(connection, message->data.result);
            return;
        }
    }
    if (connection->received == before &&
        curl_multi_poll(connection->multi, NULL, 0, milliseconds, NULL) != CURLM_OK)
        end_request(connection, CURLE_OUT_OF_MEMORY);
}

void connection_wake(struct connection *connection)
{
    curl_multi_wakeup(connection->multi);
}

const char *connection_redirect(const struct connection *connection)
{
    return connection->redirects > 0 ? buffer_text(&connection->url) : NULL;
}

unsigned connection_proxy_refusal(const struct connection *connection)
{
    long status = 0;
    if (curl_easy_getinfo(connection->easy, CURLINFO_HTTP_CONNECTCODE, &status) != CURLE_OK)
        return 0;
    return status / 100 > 2 ? (unsigned)status : 0;
}

uint64_t connection_retry_after(const struct connection *connection)
{
    curl_off_t seconds = 0;
    if (curl_easy_getinfo(connection->easy, CURLINFO_RETRY_AFTER, &seconds) != CURLE_OK)
        return 0;
    return seconds > 0 ? (uint64_t)seconds : 0;
}

void connection_explain(const struct connection *connection, char *text, size_t size)
{
    const char *cause =
        connection->refusal ? connection->refusal : curl_easy_strerror(connection->result);
    long error = 0;
    switch (connection->result) {
    case CURLE_UNSUPPORTED_PROTOCOL:
        cause = "the answer is not HTTP";
        break;
    case CURLE_URL_MALFORMAT:
        cause = connection->redirects > 0
                    ? "it redirects to a malformed URL"
                    : "the URL is malformed (a space, or a sign in a password, needs %-escaping)";
        break;
    case CURLE_PEER_FAILED_VERIFICATION:
        snprintf(text, size, "the server's certificate is not trusted: %s", connection->error);
        return;
    case CURLE_COULDNT_CONNECT:
        if (curl_easy_getinfo(connection->easy, CURLINFO_OS_ERRNO, &error) != CURLE_OK || !error)
            break;
        snprintf(text, size, "no connection to the server: %s", errno_text((int)error).text);
        return;
    case CURLE_GOT_NOTHING:
    case CURLE_PARTIAL_FILE:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
        cause = "the connection was lost";
        break;
    default:
        break;
    }
    snprintf(text, size, "%s", cause);
}
