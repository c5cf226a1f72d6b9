/* One connection through libcurl, kept between requests, which its owner drives step by step. */
#ifndef HTTP_CONNECTION_H
#define HTTP_CONNECTION_H

#include "base/bytes.h"
#include "http/server.h"

#include <curl/curl.h>

enum request_state { REQUEST_NONE, REQUEST_RUNNING, REQUEST_ENDED };

enum method { METHOD_GET, METHOD_PUT, METHOD_DELETE };

/* Zeroed, it is a GET. */
struct request_form {
    enum method method;
    struct bytes content;  /* Of a PUT. */
    const char *condition; /* A header, or NULL. */
    size_t most_reply;     /* For download_exchange(): the size of the body that is wanted. */
};

/* One thread at a time may use it. It may not be moved while a request runs. */
struct connection {
    CURLM *multi;
    CURL *easy;
    struct curl_slist *headers;
    const struct server *server;

    struct request_form form; /* Of the next request. */
    size_t sent;              /* Of its content. */

    struct buffer url; /* That was asked last. Each redirect changes it. */
    unsigned redirects;
    const char *refusal;   /* Why a redirect was not followed, or NULL. */
    size_t redirect_bytes; /* Of a redirect's body, which nobody reads. */

    enum request_state state;
    CURLcode result; /* Once the request has ended. */
    char error[CURL_ERROR_SIZE];
    struct reply reply; /* Complete once there is some of the body, or the request has ended. */

    /* The body goes to `room` while that lasts, and otherwise to the end of `overflow`. */
    uint8_t *room;
    size_t room_size;
    struct buffer overflow;
    uint64_t received;
};

/* False if libcurl cannot be set up. connection_free() is due either way. */
bool connection_init(struct connection *connection, const struct server *server);
void connection_free(struct connection *connection);

/* Drops any running request, and asks for the bytes from `start` to `end`, which may be
 * UNKNOWN_LENGTH. A failure shows as a request that has ended. */
void connection_request(struct connection *connection, const char *url, uint64_t start,
                        uint64_t end);

/* Takes what has arrived. If that is nothing, it waits a while for more. */
void connection_step(struct connection *connection, int milliseconds);

/* Ends the request, which closes the connection if the reply was not read to its end. */
void connection_drop(struct connection *connection);

/* Ends a wait in connection_step() early. Any thread may call it. */
void connection_wake(struct connection *connection);

/* Where the request was redirected to, or NULL. */
const char *connection_redirect(const struct connection *connection);

/* The status with which a proxy refused to connect to the server, or 0. */
unsigned connection_proxy_refusal(const struct connection *connection);

/* How many seconds the reply asks to wait, or 0. */
uint64_t connection_retry_after(const struct connection *connection);

/* Why the request failed, in words that hold no part of the URL. */
void connection_explain(const struct connection *connection, char *text, size_t size);

#endif
