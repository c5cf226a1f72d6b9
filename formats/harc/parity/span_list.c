/* The spans of an archive that have been found, and which of them an offset belongs to. */
#include "formats/harc/parity/span_list.h"

#include <string.h>

static uint64_t data_end(const struct span *span)
{
    return span->start + span->length;
}

/* The index of the first span that ends after the offset, by one of the two measures. */
static size_t first_ending_after(const struct span_list *list, uint64_t offset,
                                 uint64_t (*end_of)(const struct span *span))
{
    size_t low = 0;
    size_t high = BUFFER_COUNT(&list->spans, struct span);
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (end_of(&BUFFER_ITEMS(&list->spans, const struct span)[middle]) <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool precedes(const struct span *a, const struct span *b)
{
    return data_end(a) <= b->start && span_reach(a) <= b->pair_offset;
}

/* A span that is known already, or that overlaps one, is left out. */
bool span_list_end_scan(struct span_list *list, struct job *job)
{
    if (!list->has_pending)
        return true;
    list->has_pending = false;
    const struct span *span = &list->pending;
    const size_t count = BUFFER_COUNT(&list->spans, struct span);
    const size_t at = first_ending_after(list, span->pair_offset, span_reach);
    struct span *spans = BUFFER_ITEMS(&list->spans, struct span);
    if (at > 0 && !precedes(&spans[at - 1], span))
        return true;
    if (at < count && !precedes(span, &spans[at]))
        return true;
    if (!buffer_extend(&list->spans, sizeof *span))
        return job_no_memory(job);
    spans = BUFFER_ITEMS(&list->spans, struct span);
    memmove(spans + at + 1, spans + at, (count - at) * sizeof *span);
    spans[at] = *span;
    return true;
}

static bool ends_pair(const struct span *span, const struct frame *frame)
{
    const struct pair_parts parts = span_pair_parts(span);
    if (frame->type == FRAME_PARITY)
        return frame->offset == span->pair_offset + parts.second_frame;
    return frame->type == FRAME_TRAILER && frame->offset == span->pair_offset + parts.end;
}

/* Whether the span's writer stopped before the frame, and a later one went on. The snapshot that
 * follows an unfinished one has the same number, which shows even if its first frames are lost. */
static bool was_abandoned(const struct span *span, const struct frame *frame)
{
    return frame->offset < span_reach(span) ||
           (span->is_last && frame->version != VERSION_PLAIN &&
            snapshot_group(frame_snapshot(frame), 0) == span->group);
}

bool span_list_note_frame(struct span_list *list, struct scanner *scanner)
{
    struct job *job = scanner->job;
    if (list->has_pending && ends_pair(&list->pending, &scanner->frame))
        return true;
    /* Healing the rest of such a pair, or its trailer, would overwrite the later writer's bytes. */
    if (list->has_pending && was_abandoned(&list->pending, &scanner->frame))
        list->has_pending = false;
    if (!span_list_end_scan(list, job))
        return false;
    if (scanner->frame.type == FRAME_PARITY) {
        const struct bytes payload = scanner_peek_payload(scanner, MAX_DESCRIPTOR_SIZE);
        list->has_pending = span_parse(&list->pending, &scanner->frame, payload.data, payload.size);
    }
    return !job_failed(job);
}

/* `span` is the first that reaches past the offset, or NULL. */
static struct region region_around_pair(const struct span *span, uint64_t offset)
{
    if (!span || offset < span->pair_offset)
        return (struct region){.kind = REGION_UNPROTECTED,
                               .end = span ? span->pair_offset : UINT64_MAX};
    const uint64_t pair_end = span->pair_offset + span_pair_parts(span).end;
    if (offset < pair_end)
        return (struct region){REGION_PAIR, pair_end, *span};
    return (struct region){REGION_TRAILER, span_reach(span), *span};
}

/* Data comes first: where it starts inside a pair or a trailer, those were never finished. */
struct region span_list_find(const struct span_list *list, uint64_t offset)
{
    const struct span *spans = BUFFER_ITEMS(&list->spans, const struct span);
    const size_t count = BUFFER_COUNT(&list->spans, struct span);
    size_t at = first_ending_after(list, offset, data_end);
    const uint64_t next_data = at < count ? spans[at].start : UINT64_MAX;
    if (at < count && next_data <= offset)
        return (struct region){REGION_DATA, data_end(&spans[at]), spans[at]};

    at = first_ending_after(list, offset, span_reach);
    struct region region = region_around_pair(at < count ? &spans[at] : NULL, offset);
    if (region.end > next_data)
        region.end = next_data;
    return region;
}

const struct span *span_list_last(const struct span_list *list)
{
    const size_t count = BUFFER_COUNT(&list->spans, struct span);
    return count > 0 ? &BUFFER_ITEMS(&list->spans, const struct span)[count - 1] : NULL;
}
