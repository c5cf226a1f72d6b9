/* Random access to a file on a server: threads fetch spans, each over a connection of its own, and
 * run ahead of a reader that goes in order. */
#ifndef HTTP_RANGES_H
#define HTTP_RANGES_H

#include "base/side_job.h"
#include "http/spans.h"
#include "io/remote.h"

enum { MOST_CONNECTIONS = 8 };

struct fetcher {
    struct ranges *ranges;
    struct download download; /* Unless there is a source. */
    struct side_job job;      /* If there is. */
    pthread_t thread;
};

/* It may not be moved. */
struct ranges {
    struct server *server;
    struct remote *source; /* If it is set, it is read in the place of the server. */
    pthread_mutex_t lock;
    pthread_cond_t span_queued;
    pthread_cond_t span_fetched;
    struct spans spans;
    uint64_t read_ahead_limit;
    size_t prepared; /* How many of the fetchers have a download, */
    size_t started;  /* how many a thread, */
    size_t busy;     /* and how many a span. */
    struct fetcher fetchers[MOST_CONNECTIONS];
};

/* Prepares the first fetcher's download, which the caller may use until ranges_begin(). False if
 * libcurl cannot be set up. ranges_free() is due either way. */
bool ranges_init(struct ranges *ranges, struct server *server, struct remote *source);
void ranges_free(struct ranges *ranges);

/* These fail the job when they return false. */

/* Reads the rest of the range that the first download is at, as the first span. */
bool ranges_begin(struct ranges *ranges, struct job *job);

/* Several threads may call these at once. The range must lie within the file. */
bool ranges_read(struct ranges *ranges, struct job *job, void *data, size_t size, uint64_t offset);
void ranges_expect(struct ranges *ranges, uint64_t offset, uint64_t size);
void ranges_limit_read_ahead(struct ranges *ranges, uint64_t end);

#endif
