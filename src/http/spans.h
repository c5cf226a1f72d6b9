/* The spans of a file that have been asked of a server: a bounded cache, and a queue of those that
 * are still to be fetched. The caller holds a lock around each call. */
#ifndef HTTP_SPANS_H
#define HTTP_SPANS_H

#include "http/download.h"

enum { SPANS_MOST = 1024, SPANS_MOST_BYTES = 64 << 20 };

enum span_state { SPAN_QUEUED, SPAN_FETCHING, SPAN_READY, SPAN_FAILED };

/* What one request fetches. */
struct url_span {
    struct url_span *next; /* Spans rise, and do not overlap. */
    uint64_t start;
    uint64_t end;
    enum span_state state;
    unsigned readers;   /* How many wait for it or copy from it. These keep it in the cache. */
    uint64_t last_use;  /* By the clock of the spans. */
    uint64_t run;       /* How many bytes were asked for in a row before it. */
    bool was_announced; /* Its reader said where the range ends. */
    bool was_read;
    struct download_failure failure;
    uint8_t data[];
};

/* Zeroed, it is empty. */
struct spans {
    struct url_span *first;
    size_t count;
    uint64_t bytes;
    uint64_t clock;
};

/* The first span that ends after `offset`, or NULL. */
struct url_span *spans_from(const struct spans *spans, uint64_t offset);

/* How many bytes were asked for in a row up to `offset`, which no span holds. */
uint64_t spans_run_before(const struct spans *spans, uint64_t offset);

/* Drops the spans that were used longest ago, until `size` more bytes fit. False if they do not,
 * because the rest are being fetched or read. */
bool spans_make_room(struct spans *spans, uint64_t size);

/* Queues a range that no span overlaps. NULL if memory runs out. */
struct url_span *spans_add(struct spans *spans, uint64_t start, uint64_t end);
void spans_remove(struct spans *spans, struct url_span *span);

/* The queued span to fetch next, or NULL: one that is waited for, or else the oldest. */
struct url_span *spans_next_queued(const struct spans *spans);
size_t spans_count_queued(const struct spans *spans);

void spans_free(struct spans *spans);

#endif
