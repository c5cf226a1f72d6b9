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

static struct frame_walk walk_from(const struct span_map *map, const struct input *input,
                                   struct job *job, enum walk_rule rule, uint64_t position)
{
    return (struct frame_walk){.job = job,
                               .input = input,
                               .stored_size = map->shifts.stored_size,
                               .rule = rule,
                               .id = map->id,
                               .position = position};
}

static bool read_last_header(const struct span_map *map, const struct input *input, struct job *job,
                             struct frame *frame)
{
    const uint64_t size = map->shifts.stored_size;
    uint8_t bytes[FRAME_HEADER_SIZE];
    return size >= TRAILER_SIZE &&
           shifts_read(&map->shifts, input, job, bytes, sizeof bytes, size - TRAILER_SIZE) &&
           frame_parse(frame, bytes) && frame->type == FRAME_TRAILER;
}

/* The frames of an archive that is stored inside this one lie further past their stated offsets
 * than this one's own, so the frame with the least such shift gives the id. If even that lies past
 * its offset and the signature is whole, it is taken for a stored archive's, unless the trailer
 * that ends the input has its id. */
static bool find_id(struct span_map *map, const struct input *input, struct job *job,
                    const struct frame *trailer)
{
    struct frame_walk walk = walk_from(map, input, job, WALK_ANY, 0);
    int64_t least = INT64_MAX;
    while (least != 0 && frame_walk_next(&walk)) {
        const int64_t shift = (int64_t)walk.position - (int64_t)walk.frame.offset;
        if (shift < least || shift == 0) {
            least = shift;
            map->id = walk.frame.id;
        }
    }
    frame_walk_free(&walk);
    if (least == INT64_MAX || job_failed(job))
        return false;
    if (least <= 0 || (trailer && trailer->id == map->id))
        return true;
    uint8_t signature[SIGNATURE_SIZE];
    return shifts_read(&map->shifts, input, job, signature, sizeof signature, 0) &&
           !signature_parse(&(struct signature){0}, signature);
}

struct walk_end {
    uint64_t offset;        /* Of the last frame, */
    uint64_t position;      /* and where it lies. */
    uint64_t first_trailer; /* Its offset, or UINT64_MAX. */
};

static bool walk_all(struct span_map *map, const struct input *input, struct job *job,
                     struct walk_end *end)
{
    struct frame_walk walk = walk_from(map, input, job, WALK_SHIFTED, 0);
    *end = (struct walk_end){.first_trailer = UINT64_MAX};
    while (frame_walk_next(&walk) && span_list_note_frame(&map->list, &walk)) {
        const struct frame *frame = &walk.frame;
        const struct shift shift = {end->offset, frame->offset, walk.position};
        if (frame->offset - end->offset != walk.position - end->position &&
            !buffer_append(&map->shifts.list, &shift, sizeof shift))
            job_no_memory(job);
        end->offset = frame->offset;
        end->position = walk.position;
        if (frame->type == FRAME_TRAILER && end->first_trailer == UINT64_MAX)
            end->first_trailer = frame->offset;
        if (frame->type == FRAME_TRAILER && frame_snapshot(frame) > 1)
            map->has_later_trailer = true;
    }
    frame_walk_free(&walk);
    return span_list_end_walk(&map->list, job) && !job_failed(job);
}

/* The archive's last frames may be those of a span that says where its trailer ends. */
static bool fit_size_to_trailer(struct span_map *map, const struct input *input, struct job *job,
                                const struct span *last, const struct walk_end *end)
{
    const uint64_t reach = span_reach(last);
    /* A later snapshot that lacks its trailer was not committed. */
    if (map->size < reach && end->first_trailer < last->pair_offset)
        return true;
    map->has_later_trailer |= last->version > VERSION_PLAIN && last->group > snapshot_group(1, 0);
    if (end->offset >= reach)
        return true;
    uint8_t due[TRAILER_SIZE];
    uint8_t stored[TRAILER_SIZE];
    uint8_t signature[SIGNATURE_SIZE];
    span_pack_trailer(last, due);
    if (!shifts_read(&map->shifts, input, job, stored, sizeof stored, reach - TRAILER_SIZE))
        return false;
    if (!shifts_read(&map->shifts, input, job, signature, sizeof signature, 0))
        return false;
    /* After a whole trailer, a few bytes may be the start of an unfinished snapshot. */
    struct signature parsed = {.version = last->version};
    (void)signature_parse(&parsed, signature);
    const bool may_go_on = !signature_is_streamed(&parsed);
    if (map->size < reach || !may_go_on || memcmp(due, stored, sizeof due) != 0)
        map->size = reach;
    return true;
}

bool span_map_open(struct span_map *map, const struct input *input, struct job *job)
{
    *map = (struct span_map){.shifts = {.stored_size = input->size}, .size = input->size};
    struct frame trailer;
    const bool has_trailer = read_last_header(map, input, job, &trailer);
    if (has_trailer && trailer.offset == input->size - TRAILER_SIZE) {
        map->id = trailer.id;
        map->has_later_trailer = frame_snapshot(&trailer) > 1;
        return true;
    }
    struct walk_end end;
    if (job_failed(job) || !find_id(map, input, job, has_trailer ? &trailer : NULL))
        return false;
    if (!walk_all(map, input, job, &end))
        return false;
    const struct span *last = span_list_last(&map->list);
    map->size = end.offset + (input->size - end.position);
    if (!last || (last->is_last && !fit_size_to_trailer(map, input, job, last, &end)))
        return false;
    const struct range all = {0, map->size};
    if (!buffer_append(&map->explored, &all, sizeof all))
        return job_no_memory(job);
    return map->size / 2 <= input->size + MOST_MISSING;
}

void span_map_free(struct span_map *map)
{
    buffer_free(&map->shifts.list);
    buffer_free(&map->list.spans);
    buffer_free(&map->explored);
}

/* Walks on through the first pair or trailer that ends past the offset. Gives the offset
 * up to which all spans are then known, or 0 if the job failed. */
static uint64_t explore(struct span_map *map, const struct input *input, struct job *job,
                        uint64_t start, uint64_t offset)
{
    struct frame_walk walk = walk_from(map, input, job, WALK_IN_PLACE, start);
    uint64_t known = map->size;
    uint64_t parity_end = 0; /* Of the last parity frame or trailer. */
    while (frame_walk_next(&walk) && span_list_note_frame(&map->list, &walk)) {
        const uint8_t type = walk.frame.type;
        const bool ends_span = type == FRAME_PARITY || type == FRAME_TRAILER;
        const bool is_index = type == FRAME_COPY || type == FRAME_TABLE;
        /* Unless a frame follows it at once, it may be unfinished, and the next span start in it.
         */
        if (parity_end != walk.position)
            parity_end = 0;
        if (!ends_span && parity_end > offset) {
            known = parity_end;
            break;
        }
        if (!ends_span && !is_index && walk.position > offset + 2 * (uint64_t)PAIR_DISTANCE) {
            known = walk.position - PAIR_DISTANCE;
            break;
        }
        if (ends_span)
            parity_end = walk.position + frame_size(&walk.frame);
    }
    frame_walk_free(&walk);
    return span_list_end_walk(&map->list, job) && !job_failed(job) ? known : 0;
}

/* An explored range that holds the offset. NULL if the job failed. */
static const struct range *range_around(struct span_map *map, const struct input *input,
                                        struct job *job, uint64_t offset)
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
    const uint64_t end = explore(map, input, job, near ? near->end : start, offset);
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

bool span_map_find(struct span_map *map, const struct input *input, struct job *job,
                   uint64_t offset, struct region *region)
{
    *region = span_list_find(&map->list, offset);
    uint64_t limit = map->size;
    if (region->kind == REGION_UNPROTECTED) {
        const struct range *range = range_around(map, input, job, offset);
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
