/* Reads a range of a file on a server in order. It checks each reply, and after a temporary failure
 * asks again for what is left. */
#ifndef HTTP_DOWNLOAD_H
#define HTTP_DOWNLOAD_H

#include "http/connection.h"
#include "http/s3_xml.h"

struct download_failure {
    harc_status status;
    unsigned http_status; /* If the server has refused, else 0. */
    struct s3_code code;
    char text[384];
};

/* One thread at a time may use it, for one range after another. It may not be moved. */
struct download {
    struct server *server;
    struct connection connection;
    struct download_failure failure; /* Set when a function returns false. */

    uint64_t position; /* Of the next byte to give. */
    uint64_t end;      /* Or UNKNOWN_LENGTH. */

    /* The request that is under way. */
    bool accepted;           /* Its reply's headers have been checked. */
    bool redirect_skipped;   /* It went straight to the target of an earlier redirect. */
    uint64_t reply_position; /* In the file, of the next byte of the reply's body. */
    size_t overflow_taken;

    unsigned failures; /* In a row, since `failed_at`. */
    uint64_t failed_at;
};

/* False if libcurl cannot be set up. connection_free() is due either way. */
bool download_init(struct download *download, struct server *server);

/* Nothing is sent before the next call. */
void download_choose(struct download *download, uint64_t start, uint64_t end);

/* In these three, `job` may be NULL. If not, it is polled, and its failure ends the wait. */

/* Waits for the headers of a reply that holds the range, and leaves them in the connection. */
bool download_await_reply(struct download *download, struct job *job);

/* *got is short only at the end of the range or of the file. */
bool download_read(struct download *download, struct job *job, void *data, size_t size,
                   size_t *got);

/* Sends one request for the chosen range, and again from its start after a temporary failure. Puts
 * the reply's body in `body`, and leaves its headers in the connection. */
bool download_exchange(struct download *download, struct job *job, const char *url,
                       const struct request_form *form, struct buffer *body);

uint64_t milliseconds_now(void);

/* Fails the job, and returns false. */
bool download_report(const struct download_failure *failure, const struct server *server,
                     struct job *job);

#endif
