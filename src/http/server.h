/* What all requests for one file share: its address, its version, and how long to keep trying. */
#ifndef HTTP_SERVER_H
#define HTTP_SERVER_H

#include "base/buffer.h"
#include "http/reply.h"

/* How requests prove who sends them. The texts are the environment's. */
struct credentials {
    const char *bearer_token; /* Or NULL. It goes to the first URL's own server alone. */
    bool is_s3;
    const char *key_id; /* NULL for a public bucket. */
    const char *secret_key;
    const char *session_token; /* Or NULL. */
};

struct server {
    struct buffer url;  /* As it was given, or that of an object in S3. */
    struct buffer name; /* What was given, without its secrets. */
    struct credentials credentials;
    unsigned retries;
    unsigned timeout_seconds;

    /* Set by the first reply that gives the length, before a second thread exists. */
    bool has_version;
    struct version version;

    atomic_bool has_answered;
    atomic_bool closing;         /* Makes every download give up. */
    _Atomic uint64_t unreported; /* Bytes that have arrived since server_poll(). */

    pthread_mutex_t lock;
    struct buffer target;  /* Where `url` was last redirected to, or empty. Under the lock. */
    struct version mirror; /* What the last place but the first gave at first. Under the lock. */
};

/* Reads the environment's settings. False if the job failed; server_free() is due either way. */
bool server_init(struct server *server, struct job *job, const char *url);
void server_free(struct server *server);

/* As job_poll(), and tells the monitor what has arrived. */
bool server_poll(struct server *server, struct job *job);

/* For a server that has a version: whether a later reply is of the same file. */
bool server_has_same_file(struct server *server, const struct version *version);

/* Copies the target of the last redirect, which spares a request. False if none is known. */
bool server_get_target(struct server *server, struct buffer *target);
void server_set_target(struct server *server, const char *target);

#endif
