/* The cache and queue of a remote file's spans. */
#include "http/spans.h"

#include <stdlib.h>

/* A reader that skips less than this still counts as reading in order. */
enum { LONGEST_SKIP = 512 << 10 };

struct url_span *spans_from(const struct spans *spans, uint64_t offset)
{
    struct url_span *span = spans->first;
    while (span && span->end <= offset)
        span = span->next;
    return span;
}

uint64_t spans_run_before(const struct spans *spans, uint64_t offset)
{
    const struct url_span *before = NULL;
    for (const struct url_span *span = spans->first; span && span->end <= offset; span = span->next)
        before = span;
    if (!before || offset - before->end > LONGEST_SKIP)
        return 0;
    return before->run + (before->end - before->start);
}

bool spans_make_room(struct spans *spans, uint64_t size)
{
    while (spans->count >= SPANS_MOST || spans->bytes + size > SPANS_MOST_BYTES) {
        struct url_span *oldest = NULL;
        for (struct url_span *span = spans->first; span; span = span->next)
            if (span->state == SPAN_READY && span->readers == 0 &&
                (!oldest || span->last_use < oldest->last_use))
                oldest = span;
        if (!oldest)
            return false;
        spans_remove(spans, oldest);
    }
    return true;
}

struct url_span *spans_add(struct spans *spans, uint64_t start, uint64_t end)
{
    struct url_span *span = malloc(sizeof *span + (size_t)(end - start));
    if (!span)
        return NULL;
    struct url_span **link = &spans->first;
    while (*link && (*link)->start < start)
        link = &(*link)->next;
    spans->clock++;
    *span = (struct url_span){.next = *link,
                              .start = start,
                              .end = end,
                              .state = SPAN_QUEUED,
                              .last_use = spans->clock,
                              .run = spans_run_before(spans, start)};
    *link = span;
    spans->count++;
    spans->bytes += end - start;
    return span;
}

void spans_remove(struct spans *spans, struct url_span *span)
{
    struct url_span **link = &spans->first;
    while (*link != span)
        link = &(*link)->next;
    *link = span->next;
    spans->count--;
    spans->bytes -= span->end - span->start;
    free(span);
}

struct url_span *spans_next_queued(const struct spans *spans)
{
    struct url_span *oldest = NULL;
    for (struct url_span *span = spans->first; span; span = span->next) {
        if (span->state != SPAN_QUEUED)
            continue;
        if (span->readers > 0)
            return span;
        if (!oldest || span->last_use < oldest->last_use)
            oldest = span;
    }
    return oldest;
}

size_t spans_count_queued(const struct spans *spans)
{
    size_t count = 0;
    for (const struct url_span *span = spans->first; span; span = span->next)
        count += span->state == SPAN_QUEUED;
    return count;
}

void spans_free(struct spans *spans)
{
    while (spans->first)
        spans_remove(spans, spans->first);
}
