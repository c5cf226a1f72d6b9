/* Finds groups by reading a pipe from its start, and at the end holds the index against them. */
#include "formats/harc/read/locate.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct seen {
    uint64_t offset;
    uint64_t hash;
    uint64_t bounds;
    uint64_t copy;
};

struct in_order {
    struct locator locator;
    struct reading *reading;
    struct buffer bytes; /* What was read since the start of the present group or frame. */
    struct frame frame;  /* The last header read. Its payload comes next. */
    struct buffer seen;
    struct buffer table;
};

static bool take(struct in_order *order, size_t size)
{
    struct buffer *bytes = &order->bytes;
    if (!buffer_reserve(bytes, size))
        return job_no_memory(order->reading->job);
    size_t got = 0;
    const bool read = input_read(order->reading->input, order->reading->job,
                                 bytes->data + bytes->size, size, &got);
    bytes->size += got;
    return read && got == size;
}

static bool take_header(struct in_order *order)
{
    const uint64_t offset = order->reading->input->position;
    if (!take(order, FRAME_HEADER_SIZE))
        return false;
    return frame_expect(order->reading->archive, order->reading->job, &order->frame,
                        order->bytes.data + order->bytes.size - FRAME_HEADER_SIZE, offset) &&
           order->frame.version == VERSION_PLAIN;
}

/* Starts the bytes anew with the present frame. NULL unless its payload is whole. */
static const uint8_t *take_payload(struct in_order *order)
{
    buffer_clear(&order->bytes);
    uint8_t *header = buffer_extend(&order->bytes, FRAME_HEADER_SIZE);
    if (!header) {
        job_no_memory(order->reading->job);
        return NULL;
    }
    frame_pack(&order->frame, header);
    if (!take(order, order->frame.stored))
        return NULL;
    const uint8_t *payload = order->bytes.data + FRAME_HEADER_SIZE;
    parity_summary_add_frame(&order->reading->archive->piped_parity, &order->frame, payload);
    return frame_holds(&order->frame, payload) ? payload : NULL;
}

static enum outcome switch_to_search(struct in_order *order)
{
    struct input *input = order->reading->input;
    if (job_failed(order->reading->job) ||
        !input_spool(input, order->reading->job, buffer_text(&order->bytes), order->bytes.size))
        return ENDED;
    input->position -= order->bytes.size;
    return NEEDS_SEARCH;
}

/* Takes a group's data frames, and the header of the frame after them. */
static bool take_blocks(struct in_order *order, size_t size, const struct seen *seen)
{
    if (!take(order, size))
        return false;
    if (!take_header(order))
        return false;
    if (!buffer_append(&order->seen, seen, sizeof *seen))
        return job_no_memory(order->reading->job);
    return true;
}

/* A group counts as found only once the header after it is where it should be. If a range was
 * dropped, the bytes taken for its data hold later frames, which the search must see. */
static bool take_group(struct in_order *order, struct batch *batch, struct located *located)
{
    struct input *input = order->reading->input;
    const struct frame frame = order->frame;
    const uint8_t *payload = take_payload(order);
    located->offset = frame.offset;
    if (!payload || !read_plain_group(&order->reading->frames, batch, located, &frame, payload))
        return false;
    const struct seen seen = {
        .offset = frame.offset, .hash = frame.hash, .bounds = located->bounds};
    if (!take_blocks(order, (size_t)(group_end(located) - input->position), &seen)) {
        batch_clear(batch);
        return false;
    }
    const struct buffer spare = batch->stored;
    batch->stored = order->bytes;
    order->bytes = spare;
    batch->input_position = input->position;
    for (size_t at = 0; at < located->group.block_count; at++)
        located->places[at].held =
            batch->stored.data + (located->places[at].position - located->offset);
    order->locator.group++;
    return true;
}

static bool check_copies(struct in_order *order, uint64_t index_offset)
{
    struct seen *seen = BUFFER_ITEMS(&order->seen, struct seen);
    for (uint64_t group = 0; group < order->locator.group; group++) {
        const struct frame *frame = &order->frame;
        if (frame->type != FRAME_COPY || frame->group != group || !take_payload(order))
            return false;
        if (frame->hash != seen[group].hash)
            report_disagreement(order->reading->archive, order->reading->job, group);
        seen[group].copy = frame->offset - index_offset;
        if (!take_header(order))
            return false;
    }
    return true;
}

static bool check_table(struct in_order *order)
{
    while (order->frame.type == FRAME_TABLE || frame_is_skippable(&order->frame)) {
        const uint8_t *payload = take_payload(order);
        if (!payload)
            return false;
        if (order->frame.type == FRAME_TABLE &&
            !buffer_append(&order->table, payload, order->frame.stored))
            return job_no_memory(order->reading->job);
        if (!take_header(order))
            return false;
    }
    struct cursor rows = cursor_over(&order->table);
    const struct seen *seen = BUFFER_ITEMS(&order->seen, struct seen);
    for (uint64_t group = 0; group < order->locator.group; group++) {
        const struct row row = table_row_read(&rows, NULL, VERSION_PLAIN);
        if (rows.flaw || row.offset != seen[group].offset || row.copy != seen[group].copy)
            return false;
        if (bounds_hash(&row.bounds) != seen[group].bounds)
            report_disagreement(order->reading->archive, order->reading->job, group);
    }
    return cursor_left(&rows) == 0;
}

static bool check_index(struct in_order *order)
{
    const uint64_t index_offset = order->frame.offset;
    if (!check_copies(order, index_offset))
        return false;
    const uint64_t table_offset = order->frame.offset;
    struct trailer trailer;
    struct frame frame;
    if (!check_table(order))
        return false;
    if (!take_payload(order) || order->bytes.size != TRAILER_SIZE ||
        !trailer_parse(&trailer, &frame, order->bytes.data))
        return false;
    order->reading->entries = trailer.entries;
    return trailer.index_offset == index_offset && trailer.table_offset == table_offset &&
           trailer.groups == order->locator.group;
}

static void check_end(struct in_order *order)
{
    const struct reading *reading = order->reading;
    const struct input *input = reading->input;
    if (check_index(order)) {
        if (take(order, 1))
            report_damage(reading->archive, reading->job, input->position - 1,
                          "bytes follow the archive's end");
    } else if (input->ended && input->position == input->pulled && !job_failed(reading->job)) {
        job_problem(reading->job, HARC_DAMAGED, input->name,
                    "is truncated or damaged in its index, after offset %" PRIu64
                    ": no entry is lost by that",
                    order->frame.offset);
    } else {
        report_damage(reading->archive, reading->job, order->frame.offset,
                      "the index fails its check: no entry is lost by that");
    }
}

static bool begin(struct in_order *order)
{
    struct reading *reading = order->reading;
    if (!take(order, SIGNATURE_SIZE))
        return false;
    if (!take_header(order))
        return false;
    reading->archive->id = order->frame.id;
    reading->archive->has_id = true;
    return true;
}

static enum outcome next(struct locator *locator, struct batch *batch, struct located *located)
{
    struct in_order *order = (struct in_order *)locator;
    if (order->reading->input->position == 0 && !begin(order))
        return switch_to_search(order);
    while (locator->group > 0 && frame_is_skippable(&order->frame))
        if (!take_payload(order) || !take_header(order))
            return switch_to_search(order);
    if (order->frame.type == FRAME_HEADERS && order->frame.group == locator->group)
        return take_group(order, batch, located) ? FOUND : switch_to_search(order);
    if (order->frame.type == FRAME_HEADERS || order->frame.type == FRAME_DATA) {
        (void)take_payload(order);
        return switch_to_search(order);
    }
    check_end(order);
    return ENDED;
}

static void destroy(struct locator *locator)
{
    struct in_order *order = (struct in_order *)locator;
    buffer_free(&order->bytes);
    buffer_free(&order->seen);
    buffer_free(&order->table);
    free(order);
}

struct locator *locate_in_order(struct reading *reading)
{
    struct in_order *order = malloc(sizeof *order);
    if (!order) {
        job_no_memory(reading->job);
        return NULL;
    }
    *order = (struct in_order){.locator = {.next = next, .destroy = destroy}, .reading = reading};
    return &order->locator;
}
