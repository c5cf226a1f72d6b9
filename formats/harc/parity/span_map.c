/* Finds the parity of a damaged archive, and where its bytes have moved to. */
#include "formats/harc/parity/span_map.h"

#include "formats/harc/scan/scanner.h"

#include <string.h>

enum {
    /* A span's pair follows within this distance, which is a span and a group at their limits.
     * Only the copies of version 1, between which no frame may stand, can put it further off. */
    PAIR_DISTANCE = MAX_SPAN_LENGTH + MAX_FRAME + MAX_HEADERS_FRAME,
    /* No parity can rebuild an archive whose half exceeds what is left of it by more than this. */
    MOST_MISSING = 1 << 20
};

struct range {
    uint64_t start;
    uint64_t end;
};

static uint64_t data_end(const struct span *span)
{
    return span->start + span->length;
}

/* The index of the first span that ends after the offset, by one of the two measures. */
static size_t first_ending_after(const struct span_map *map, uint64_t offset,
                                 uint64_t (*end_of)(const struct span *span))
{
    size_t low = 0;
    size_t high = BUFFER_COUNT(&map->spans, struct span);
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (end_of(&BUFFER_ITEMS(&map->spans, const struct span)[middle]) <= offset)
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
static bool keep_pending(struct span_map *map, struct job *job)
{
    if (!map->has_pending)
        return true;
    map->has_pending = false;
    const struct span *span = &map->pending;
    const size_t count = BUFFER_COUNT(&map->spans, struct span);
    const size_t at = first_ending_after(map, span->pair_offset, span_reach);
    struct span *spans = BUFFER_ITEMS(&map->spans, struct span);
    if (at > 0 && !precedes(&spans[at - 1], span))
        return true;
    if (at < count && !precedes(span, &spans[at]))
        return true;
    if (!buffer_extend(&map->spans, sizeof *span))
        return job_no_memory(job);
    spans = BUFFER_ITEMS(&map->spans, struct span);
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

static bool note_frame(struct span_map *map, struct scanner *scanner)
{
    struct job *job = scanner->job;
    if (map->has_pending && ends_pair(&map->pending, &scanner->frame))
        return true;
    /* Healing the rest of such a pair, or its trailer, would overwrite the later writer's bytes. */
    if (map->has_pending && was_abandoned(&map->pending, &scanner->frame))
        map->has_pending = false;
    if (!keep_pending(map, job))
        return false;
    if (scanner->frame.type == FRAME_PARITY) {
        const struct bytes payload = scanner_peek_payload(scanner, MAX_DESCRIPTOR_SIZE);
        map->has_pending = span_parse(&map->pending, &scanner->frame, payload.data, payload.size);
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
static struct region find_known(const struct span_map *map, uint64_t offset)
{
    const struct span *spans = BUFFER_ITEMS(&map->spans, const struct span);
    const size_t count = BUFFER_COUNT(&map->spans, struct span);
    size_t at = first_ending_after(map, offset, data_end);
    const uint64_t next_data = at < count ? spans[at].start : UINT64_MAX;
    if (at < count && next_data <= offset)
        return (struct region){REGION_DATA, data_end(&spans[at]), spans[at]};

    at = first_ending_after(map, offset, span_reach);
    struct region region = region_around_pair(at < count ? &spans[at] : NULL, offset);
    if (region.end > next_data)
        region.end = next_data;
    return region;
}

static struct scanner scanner_of(const struct span_map *map, struct job *job, enum scan_rule rule,
                                 uint64_t start)
{
    struct scanner scanner = scanner_from(map->shifts.input, job, rule, start);
    scanner.has_id = true;
    scanner.id = map->id;
    return scanner;
}

struct scan_end {
    uint64_t offset;        /* Of the last frame, */
    uint64_t position;      /* and where it lies. */
    uint64_t first_trailer; /* Its offset, or UINT64_MAX. */
};

static bool scan_all(struct span_map *map, struct job *job, struct scan_end *end)
{
    struct scanner scanner = scanner_of(map, job, SCAN_SHIFTED, 0);
    *end = (struct scan_end){.first_trailer = UINT64_MAX};
    while (scanner_next(&scanner) && note_frame(map, &scanner)) {
        const struct frame *frame = &scanner.frame;
        const struct shift shift = {end->offset, frame->offset, scanner.position};
        if (frame->offset - end->offset != scanner.position - end->position &&
            !buffer_append(&map->shifts.list, &shift, sizeof shift))
            job_no_memory(job);
        end->offset = frame->offset;
        end->position = scanner.position;
        if (frame->type == FRAME_TRAILER && end->first_trailer == UINT64_MAX)
            end->first_trailer = frame->offset;
        if (frame->type == FRAME_TRAILER && frame_snapshot(frame) > 1)
            map->has_later_trailer = true;
    }
    scanner_free(&scanner);
    return keep_pending(map, job) && !job_failed(job);
}

/* The archive's last frames may be those of a span that says where its trailer ends. */
static bool fit_size_to_trailer(struct span_map *map, struct job *job, const struct span *last,
                                const struct scan_end *end)
{
    const uint64_t reach = span_reach(last);
    /* A later snapshot that lacks its trailer was not committed. */
    if (map->size < reach && end->first_trailer < last->pair_offset)
        return true;
    map->has_later_trailer |= last->group > snapshot_group(1, 0);
    if (end->offset >= reach)
        return true;
    uint8_t due[TRAILER_SIZE];
    uint8_t stored[TRAILER_SIZE];
    uint8_t start[SIGNATURE_SIZE];
    span_pack_trailer(last, due);
    if (!shift_map_read(&map->shifts, job, stored, sizeof stored, reach - TRAILER_SIZE))
        return false;
    if (!shift_map_read(&map->shifts, job, start, sizeof start, 0))
        return false;
    /* After a whole trailer, a few bytes may be the start of an unfinished snapshot. */
    struct signature signature;
    const bool may_go_on = signature_parse(&signature, start) ? !signature_is_streamed(&signature)
                                                              : map->has_later_trailer;
    if (map->size < reach || !may_go_on || memcmp(due, stored, sizeof due) != 0)
        map->size = reach;
    return true;
}

bool span_map_open(struct span_map *map, const struct input *input, struct job *job,
                   const uint64_t *id)
{
    *map = (struct span_map){.shifts = {input, input->size, {0}}, .size = input->size};
    const bool is_rest_of_pipe = input->spool_start > 0;
    struct frame trailer;
    if (!is_rest_of_pipe && scan_last_trailer(input, job, &trailer) &&
        trailer.offset == input->size - TRAILER_SIZE) {
        map->id = trailer.id;
        map->has_later_trailer = frame_snapshot(&trailer) > 1;
        map->may_heal = true;
        return true;
    }
    struct scan_end end;
    if (id)
        map->id = *id;
    if ((!id && !scan_for_id(input, job, &map->id)) || !scan_all(map, job, &end))
        return false;
    const uint64_t shifted_size = end.offset + (input->size - end.position);
    const size_t count = is_rest_of_pipe ? 0 : BUFFER_COUNT(&map->spans, struct span);
    const struct span *last = count > 0 ? &BUFFER_ITEMS(&map->spans, struct span)[count - 1] : NULL;
    map->size = shifted_size;
    if (last && last->is_last && !fit_size_to_trailer(map, job, last, &end))
        return false;
    map->may_heal = last && map->size / 2 <= input->size + MOST_MISSING;
    if (!map->may_heal) {
        buffer_clear(&map->spans);
        map->size = shifted_size;
    }
    const struct range all = {0, map->size};
    if (!buffer_append(&map->explored, &all, sizeof all))
        return job_no_memory(job);
    return map->may_heal || map->shifts.list.size > 0;
}

void span_map_free(struct span_map *map)
{
    buffer_free(&map->shifts.list);
    buffer_free(&map->spans);
    buffer_free(&map->explored);
}

/* Scans on through the first pair or trailer that ends past the offset. Gives the offset
 * up to which all spans are then known, or 0 if the job failed. */
static uint64_t explore(struct span_map *map, struct job *job, uint64_t start, uint64_t offset)
{
    struct scanner scanner = scanner_of(map, job, SCAN_IN_PLACE, start);
    uint64_t known = map->size;
    uint64_t parity_end = 0; /* Of the last parity frame or trailer. */
    while (scanner_next(&scanner) && note_frame(map, &scanner)) {
        const uint8_t type = scanner.frame.type;
        const bool ends_span = type == FRAME_PARITY || type == FRAME_TRAILER;
        const bool is_index = type == FRAME_COPY || type == FRAME_TABLE;
        /* Unless a frame follows it at once, it may be unfinished, and the next span start in it.
         */
        if (parity_end != scanner.position)
            parity_end = 0;
        if (!ends_span && parity_end > offset) {
            known = parity_end;
            break;
        }
        if (!ends_span && !is_index && scanner.position > offset + 2 * (uint64_t)PAIR_DISTANCE) {
            known = scanner.position - PAIR_DISTANCE;
            break;
        }
        if (ends_span)
            parity_end = scanner.position + frame_size(&scanner.frame);
    }
    scanner_free(&scanner);
    return keep_pending(map, job) && !job_failed(job) ? known : 0;
}

/* An explored range that holds the offset. NULL if the job failed. */
static const struct range *range_around(struct span_map *map, struct job *job, uint64_t offset)
{
    /* The offset may lie in a pair, whose descriptors then come before it. */
    const uint64_t start = offset > MAX_PAIR_SIZE ? offset - MAX_PAIR_SIZE : 0;
    struct range *near = NULL;
    for (size_t at = 0; at < BUFFER_COUNT(&map->explored, struct range); at++) {
        struct range *range = &BUFFER_ITEMS(&map->explored, struct range)[at];
        if (range->start <= offset && offset < range->end)
            return range;
        if (range->start <= offset && start <= range->end)
            near = range;
    }
    const uint64_t end = explore(map, job, near ? near->end : start, offset);
    if (end == 0)
        return NULL;
    if (!near) {
        near = buffer_extend(&map->explored, sizeof *near);
        if (!near) {
            job_no_memory(job);
            return NULL;
        }
        near->start = start > 0 ? offset : 0;
    }
    near->end = end;
    return near;
}

bool span_map_find(struct span_map *map, struct job *job, uint64_t offset, struct region *region)
{
    *region = find_known(map, offset);
    uint64_t limit = map->size;
    if (region->kind == REGION_UNPROTECTED) {
        const struct range *range = range_around(map, job, offset);
        if (!range)
            return false;
        *region = find_known(map, offset);
        if (region->kind == REGION_UNPROTECTED)
            limit = range->end;
    }
    if (region->end > limit)
        region->end = limit;
    return true;
}
