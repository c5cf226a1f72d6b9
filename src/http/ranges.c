/* Random access to a file on a server. */
#include "http/ranges.h"

#include "os/thread.h"

#include <string.h>
#include <sys/param.h>
#include <time.h>

enum {
    SMALLEST_REQUEST = 64 << 10,
    LARGEST_REQUEST = 4 << 20,
    MOST_AHEAD = 24 << 20, /* With as much again behind the reader, it fits the cache. */

    /* Reading ahead starts after a run of this many bytes. A reader that announces its ranges may
     * want just a few that touch, and is given longer. */
    RUN_TO_READ_AHEAD = 512 << 10,
    ANNOUNCED_RUN_TO_READ_AHEAD = 3 << 20,

    POLL_NANOSECONDS = 100000000,
    SECOND_NANOSECONDS = 1000000000
};

static bool fetch(struct download *download, struct job *job, struct url_span *span)
{
    size_t got = 0;
    return download_read(download, job, span->data, (size_t)(span->end - span->start), &got);
}

static bool fetch_span(struct fetcher *fetcher, struct url_span *span)
{
    struct remote *source = fetcher->ranges->source;
    if (!source) {
        download_choose(&fetcher->download, span->start, span->end);
        return fetch(&fetcher->download, NULL, span);
    }
    struct job *job = &fetcher->job.job;
    return source->read_at(source, job, span->data, (size_t)(span->end - span->start),
                           span->start) &&
           job_status(job) == HARC_OK;
}

static void *run_fetcher(void *argument)
{
    struct fetcher *fetcher = argument;
    struct ranges *ranges = fetcher->ranges;
    pthread_mutex_lock(&ranges->lock);
    while (!ranges->server->closing) {
        struct url_span *span = spans_next_queued(&ranges->spans);
        if (!span) {
            pthread_cond_wait(&ranges->span_queued, &ranges->lock);
            continue;
        }
        span->state = SPAN_FETCHING;
        ranges->busy++;
        job_restart(&fetcher->job.job);
        pthread_mutex_unlock(&ranges->lock);
        const bool fetched = fetch_span(fetcher, span);
        pthread_mutex_lock(&ranges->lock);
        ranges->busy--;
        span->state = fetched ? SPAN_READY : SPAN_FAILED;
        span->failure = fetcher->download.failure;
        /* A later reader tries again, and finds out for itself. */
        if (!fetched && span->readers == 0)
            spans_remove(&ranges->spans, span);
        pthread_cond_broadcast(&ranges->span_fetched);
    }
    pthread_mutex_unlock(&ranges->lock);
    return NULL;
}

static bool prepare_fetcher(struct ranges *ranges)
{
    struct fetcher *fetcher = &ranges->fetchers[ranges->prepared];
    fetcher->ranges = ranges;
    if (!ranges->source && !download_init(&fetcher->download, ranges->server)) {
        connection_free(&fetcher->download.connection);
        return false;
    }
    side_job_init(&fetcher->job);
    fetcher->job.job.is_silent = true;
    ranges->prepared++;
    return true;
}

/* The threads live as long as the handle. */
static bool start_fetcher(struct ranges *ranges)
{
    if (ranges->started == ranges->prepared && !prepare_fetcher(ranges))
        return false;
    struct fetcher *fetcher = &ranges->fetchers[ranges->started];
    const bool started = thread_start_without_signals(&fetcher->thread, run_fetcher, fetcher) == 0;
    ranges->started += started;
    return started;
}

/* NULL if there is no memory, or no thread to fetch it. */
static struct url_span *queue_span(struct ranges *ranges, uint64_t start, uint64_t end)
{
    const size_t idle = ranges->started - ranges->busy;
    if (ranges->started < MOST_CONNECTIONS && spans_count_queued(&ranges->spans) >= idle)
        (void)start_fetcher(ranges);
    struct url_span *span = ranges->started > 0 ? spans_add(&ranges->spans, start, end) : NULL;
    pthread_cond_signal(&ranges->span_queued);
    return span;
}

/* How far a reader at `offset` may be expected to go. */
static uint64_t furthest_from(const struct ranges *ranges, uint64_t offset)
{
    const uint64_t length = ranges->server->version.length;
    return offset < ranges->read_ahead_limit ? MIN(ranges->read_ahead_limit, length) : length;
}

/* Queues what the cache lacks of a range, as far as there is room. No request for less than `step`
 * is made unless something ends it, so the last may go past `end`. */
static void queue_missing(struct ranges *ranges, uint64_t start, uint64_t end, uint64_t step,
                          bool announced)
{
    const uint64_t limit = announced ? end : furthest_from(ranges, start);
    while (start < end) {
        const struct url_span *next = spans_from(&ranges->spans, start);
        if (next && next->start <= start) {
            start = next->end;
            continue;
        }
        const uint64_t stop = MIN(MIN(start + step, limit), next ? next->start : limit);
        if (!spans_make_room(&ranges->spans, stop - start))
            return;
        struct url_span *span = queue_span(ranges, start, stop);
        if (!span)
            return;
        span->was_announced = announced;
        start = stop;
    }
}

/* The longer a run has been, the further it is likely to go on. */
static void read_ahead(struct ranges *ranges, const struct url_span *span)
{
    if (span->run < (span->was_announced ? ANNOUNCED_RUN_TO_READ_AHEAD : RUN_TO_READ_AHEAD))
        return;
    const uint64_t ahead = MIN(4 * span->run, MOST_AHEAD);
    const uint64_t end = MIN(span->end + ahead, furthest_from(ranges, span->start));
    queue_missing(ranges, span->end, end, MIN(span->run, LARGEST_REQUEST), false);
}

/* The span that holds `offset`, queued now if need be. NULL if memory runs out. */
static struct url_span *demand_span(struct ranges *ranges, uint64_t offset, uint64_t size)
{
    struct url_span *next = spans_from(&ranges->spans, offset);
    if (next && next->start <= offset)
        return next;
    const uint64_t limit = MIN(next ? next->start : UINT64_MAX, furthest_from(ranges, offset));
    const uint64_t usual = MIN(spans_run_before(&ranges->spans, offset), RUN_TO_READ_AHEAD);
    size = size > usual ? size : usual;
    size = size > SMALLEST_REQUEST ? MIN(size, LARGEST_REQUEST) : SMALLEST_REQUEST;
    const uint64_t end = MIN(offset + size, limit);
    /* A reader cannot do without, so each may take the cache past its bound by one span. */
    (void)spans_make_room(&ranges->spans, end - offset);
    return queue_span(ranges, offset, end);
}

/* Waits in short steps, so that the job can be cancelled. */
static bool await_span(struct ranges *ranges, struct job *job, const struct url_span *span)
{
    bool going = true;
    while (going && (span->state == SPAN_QUEUED || span->state == SPAN_FETCHING)) {
        struct timespec until = {0};
        clock_gettime(CLOCK_MONOTONIC, &until);
        until.tv_nsec += POLL_NANOSECONDS;
        until.tv_sec += until.tv_nsec / SECOND_NANOSECONDS;
        until.tv_nsec %= SECOND_NANOSECONDS;
        pthread_cond_timedwait(&ranges->span_fetched, &ranges->lock, &until);
        pthread_mutex_unlock(&ranges->lock);
        going = server_poll(ranges->server, job);
        pthread_mutex_lock(&ranges->lock);
    }
    return going;
}

/* Reads as much of the range as one span holds, or fails the job and returns 0. */
static size_t read_from_span(struct ranges *ranges, struct job *job, uint8_t *data, size_t size,
                             uint64_t offset)
{
    pthread_mutex_lock(&ranges->lock);
    struct url_span *span = demand_span(ranges, offset, size);
    if (!span) {
        pthread_mutex_unlock(&ranges->lock);
        job_no_memory(job);
        return 0;
    }
    span->readers++;
    span->last_use = ++ranges->spans.clock;
    if (offset + size > span->end + LARGEST_REQUEST)
        queue_missing(ranges, span->end, MIN(offset + size, offset + MOST_AHEAD), LARGEST_REQUEST,
                      true);
    if (!span->was_read)
        read_ahead(ranges, span);
    span->was_read = true;
    const bool ended = await_span(ranges, job, span);
    pthread_mutex_unlock(&ranges->lock);

    size_t count = 0;
    if (ended && span->state == SPAN_READY) {
        count = (size_t)MIN(size, span->end - offset);
        memcpy(data, span->data + (offset - span->start), count);
    } else if (ended && ranges->source) {
        /* Whatever the source has to say must reach this job. */
        count = ranges->source->read_at(ranges->source, job, data, size, offset) ? size : 0;
    } else if (ended) {
        download_report(&span->failure, ranges->server, job);
    }

    pthread_mutex_lock(&ranges->lock);
    span->readers--;
    if (span->state == SPAN_FAILED && span->readers == 0)
        spans_remove(&ranges->spans, span);
    pthread_mutex_unlock(&ranges->lock);
    return count;
}

bool ranges_read(struct ranges *ranges, struct job *job, void *data, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        const size_t count =
            read_from_span(ranges, job, (uint8_t *)data + done, size - done, offset + done);
        if (count == 0)
            return false;
        done += count;
    }
    return true;
}

void ranges_expect(struct ranges *ranges, uint64_t offset, uint64_t size)
{
    pthread_mutex_lock(&ranges->lock);
    queue_missing(ranges, offset, offset + MIN(size, MOST_AHEAD), LARGEST_REQUEST, true);
    pthread_mutex_unlock(&ranges->lock);
}

void ranges_limit_read_ahead(struct ranges *ranges, uint64_t end)
{
    pthread_mutex_lock(&ranges->lock);
    ranges->read_ahead_limit = end;
    pthread_mutex_unlock(&ranges->lock);
}

bool ranges_begin(struct ranges *ranges, struct job *job)
{
    struct download *download = &ranges->fetchers[0].download;
    struct url_span *span = spans_add(&ranges->spans, download->position, download->end);
    if (!span)
        return job_no_memory(job);
    span->state = SPAN_READY;
    return fetch(download, job, span) || download_report(&download->failure, ranges->server, job);
}

bool ranges_init(struct ranges *ranges, struct server *server, struct remote *source)
{
    *ranges = (struct ranges){.server = server,
                              .source = source,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .span_queued = PTHREAD_COND_INITIALIZER};
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&ranges->span_fetched, &attributes);
    pthread_condattr_destroy(&attributes);
    return prepare_fetcher(ranges);
}

static void interrupt(struct fetcher *fetcher)
{
    if (fetcher->ranges->source)
        job_stop(&fetcher->job.job, HARC_CANCELLED);
    else
        connection_wake(&fetcher->download.connection);
}

void ranges_free(struct ranges *ranges)
{
    pthread_mutex_lock(&ranges->lock);
    ranges->server->closing = true;
    pthread_cond_broadcast(&ranges->span_queued);
    pthread_mutex_unlock(&ranges->lock);
    for (size_t at = 0; at < ranges->started; at++)
        interrupt(&ranges->fetchers[at]);
    for (size_t at = 0; at < ranges->started; at++)
        pthread_join(ranges->fetchers[at].thread, NULL);
    for (size_t at = 0; at < ranges->prepared; at++) {
        if (!ranges->source)
            connection_free(&ranges->fetchers[at].download.connection);
        job_destroy(&ranges->fetchers[at].job.job);
    }
    spans_free(&ranges->spans);
    pthread_cond_destroy(&ranges->span_queued);
    pthread_cond_destroy(&ranges->span_fetched);
    pthread_mutex_destroy(&ranges->lock);
}
