/* Finds the parity of a damaged archive, and where its bytes have moved to. */
#include "formats/harc/parity/span_map.h"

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
    while (scanner_next(&scanner) && span_list_note_frame(&map->list, &scanner)) {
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
    return span_list_end_scan(&map->list, job) && !job_failed(job);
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
    const struct span *last = is_rest_of_pipe ? NULL : span_list_last(&map->list);
    map->size = shifted_size;
    if (last && last->is_last && !fit_size_to_trailer(map, job, last, &end))
        return false;
    map->may_heal = last && map->size / 2 <= input->size + MOST_MISSING;
    if (!map->may_heal) {
        buffer_clear(&map->list.spans);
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
    buffer_free(&map->list.spans);
    buffer_free(&map->explored);
}

/* Scans on through the first pair or trailer that ends past the offset. Gives the offset
 * up to which all spans are then known, or 0 if the job failed. */
static uint64_t explore(struct span_map *map, struct job *job, uint64_t start, uint64_t offset)
{
    struct scanner scanner = scanner_of(map, job, SCAN_IN_PLACE, start);
    uint64_t known = map->size;
    uint64_t parity_end = 0; /* Of the last parity frame or trailer. */
    while (scanner_next(&scanner) && span_list_note_frame(&map->list, &scanner)) {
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
    return span_list_end_scan(&map->list, job) && !job_failed(job) ? known : 0;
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
    *region = span_list_find(&map->list, offset);
    uint64_t limit = map->size;
    if (region->kind == REGION_UNPROTECTED) {
        const struct range *range = range_around(map, job, offset);
        if (!range)
            return false;
        *region = span_list_find(&map->list, offset);
        if (region->kind == REGION_UNPROTECTED)
            limit = range->end;
    }
    if (region->end > limit)
        region->end = limit;
    return true;
}
