/* Finds groups through the trailer, the table and the copies of the header frames. */
#include "formats/harc/read/locate.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_AHEAD = 256 << 10 };

/* The cache holds this, and then the table. */
struct summary {
    struct trailer trailer;
    uint64_t id;
};

struct by_index {
    struct locator locator;
    struct reading *reading;
    struct trailer trailer;
    struct cursor rows;
    struct row row; /* Of the next group. */
    bool skipped;
    struct buffer bytes;
    struct buffer window; /* On the copies. */
    uint64_t window_offset;
};

/* After the last row comes one that stands for the ends of the groups and of the copies. */
static struct row next_row(struct cursor *rows, const struct trailer *trailer)
{
    if (cursor_left(rows))
        return table_row_read(rows);
    return (struct row){.offset = trailer->index_offset,
                        .copy = trailer->table_offset - trailer->index_offset};
}

static struct cursor rows_of(const struct buffer *cache)
{
    return (struct cursor){.at = cache->data + sizeof(struct summary),
                           .end = cache->data + cache->size};
}

/* The groups and the copies must each fill their stretch of the archive. */
static bool rows_tile(struct cursor rows, const struct trailer *trailer)
{
    uint64_t count = cursor_left(&rows) > 0;
    struct row row = next_row(&rows, trailer);
    if (row.offset != SIGNATURE_SIZE || row.copy != 0)
        return false;
    for (bool more = count > 0; more; count += more) {
        more = cursor_left(&rows) > 0;
        const struct row after = next_row(&rows, trailer);
        if (after.offset <= row.offset || after.copy <= row.copy)
            return false;
        row = after;
    }
    return !rows.flaw && count == trailer->groups;
}

static bool read_summary(struct reading *reading, struct summary *summary)
{
    const struct input *input = reading->input;
    uint8_t bytes[TRAILER_SIZE];
    struct frame frame;
    size_t got;
    if (input->size < SIGNATURE_SIZE + TRAILER_SIZE)
        return false;
    const uint64_t offset = input->size - TRAILER_SIZE;
    if (!input_read_at(input, bytes, sizeof bytes, offset, &got, true) || got != sizeof bytes ||
        !trailer_parse(&summary->trailer, &frame, bytes) ||
        !frame_expect(reading, &frame, bytes, offset))
        return false;
    summary->id = reading->id = frame.id;
    reading->has_id = true;
    return summary->trailer.index_offset <= summary->trailer.table_offset &&
           summary->trailer.table_offset <= offset;
}

static bool fill_cache(struct reading *reading, struct buffer *cache)
{
    struct summary summary;
    if (!read_summary(reading, &summary))
        return false;
    buffer_append(cache, &summary, sizeof summary);
    const uint64_t end = reading->input->size - TRAILER_SIZE;
    struct buffer bytes = {0};
    struct frame frame;
    uint64_t at = summary.trailer.table_offset;
    for (; at < end && frame_fetch(reading, &frame, &bytes, at, end); at += frame_size(&frame)) {
        if (frame.type == FRAME_TABLE)
            buffer_append(cache, bytes.data + FRAME_HEADER_SIZE, frame.stored);
        else if (!frame_is_skippable(&frame))
            break;
    }
    buffer_free(&bytes);
    if (cache->failed)
        return job_no_memory(reading->job);
    return at == end && rows_tile(rows_of(cache), &summary.trailer);
}

/* Reads further ahead the more copies in a row are wanted, which spares a remote store requests. */
static bool read_ahead(struct by_index *index, uint64_t offset, size_t size)
{
    struct buffer *window = &index->window;
    const uint64_t window_end = index->window_offset + window->size;
    if (offset + size <= window_end)
        return true;
    size_t ahead = offset <= window_end ? 2 * window->size : 0;
    ahead = ahead < size ? size : ahead > size + MOST_AHEAD ? size + MOST_AHEAD : ahead;
    if (ahead > index->trailer.table_offset - offset)
        ahead = (size_t)(index->trailer.table_offset - offset);
    buffer_clear(window);
    if (!buffer_reserve(window, ahead))
        return job_no_memory(index->reading->job);
    index->window_offset = offset;
    return input_read_at(index->reading->input, window->data, ahead, offset, &window->size, true) &&
           window->size >= size;
}

/* These two give the payload, or NULL. */
static const uint8_t *fetch_copy(struct by_index *index, struct frame *frame, uint64_t offset,
                                 uint64_t size)
{
    const uint64_t most = FRAME_HEADER_SIZE + MAX_HEADERS_FRAME;
    if (size < FRAME_HEADER_SIZE || !read_ahead(index, offset, (size_t)(size < most ? size : most)))
        return NULL;
    const uint8_t *bytes = index->window.data + (offset - index->window_offset);
    const bool whole = frame_expect(index->reading, frame, bytes, offset) &&
                       frame->type == FRAME_COPY && frame->group == index->locator.group &&
                       frame_size(frame) == size && frame_holds(frame, bytes + FRAME_HEADER_SIZE);
    return whole ? bytes + FRAME_HEADER_SIZE : NULL;
}

static const uint8_t *fetch_original(struct by_index *index, struct frame *frame,
                                     const struct located *located)
{
    const bool whole =
        frame_fetch(index->reading, frame, &index->bytes, located->offset, located->end) &&
        frame->type == FRAME_HEADERS && frame->group == index->locator.group;
    return whole ? index->bytes.data + FRAME_HEADER_SIZE : NULL;
}

static bool read_one(struct by_index *index, struct batch *batch, struct located *located,
                     const struct row *row, const struct row *after)
{
    struct reading *reading = index->reading;
    const uint64_t copy = index->trailer.index_offset + row->copy;
    struct frame frame;
    const uint8_t *payload = fetch_copy(index, &frame, copy, after->copy - row->copy);
    located->offset = row->offset;
    located->end = after->offset;
    located->from_copy = payload != NULL;
    if (!payload) {
        report_damage(reading, copy, "the index's copy of a group's headers fails its check");
        if (!(payload = fetch_original(index, &frame, located))) {
            report_damage(reading, row->offset, "a group's headers fail their check");
            return false;
        }
    }
    if (!read_group(reading, batch, located, &frame, payload))
        return false;
    if (group_end(located) > located->end) {
        report_damage(reading, row->offset, "a group claims more room than the table gives it");
        batch_clear(batch);
        return false;
    }
    if (located->bounds != bounds_hash(&row->bounds))
        report_disagreement(reading, frame.group);
    batch->input_position = located->end;
    return true;
}

static enum outcome next(struct locator *locator, struct batch *batch, struct located *located)
{
    struct by_index *index = (struct by_index *)locator;
    struct reading *reading = index->reading;
    while (locator->group < index->trailer.groups && !job_failed(reading->job)) {
        const struct row row = index->row;
        index->row = next_row(&index->rows, &index->trailer);
        const bool wanted = bounds_admit(&row.bounds, reading->request);
        const bool found = wanted && read_one(index, batch, located, &row, &index->row);
        locator->group++;
        index->skipped |= !wanted;
        if (found) {
            located->follows_skip = index->skipped;
            index->skipped = false;
            return FOUND;
        }
    }
    reading->entries = index->skipped ? 0 : index->trailer.entries;
    return ENDED;
}

static void destroy(struct locator *locator)
{
    struct by_index *index = (struct by_index *)locator;
    buffer_free(&index->bytes);
    buffer_free(&index->window);
    free(index);
}

struct locator *locate_by_index(struct reading *reading, struct buffer *cache)
{
    if (cache->size == 0 && !fill_cache(reading, cache)) {
        buffer_free(cache);
        return NULL;
    }
    struct summary summary;
    memcpy(&summary, cache->data, sizeof summary);
    reading->id = summary.id;
    reading->has_id = true;
    struct by_index *index = malloc(sizeof *index);
    if (!index) {
        job_no_memory(reading->job);
        return NULL;
    }
    *index = (struct by_index){.locator = {.next = next, .destroy = destroy},
                               .reading = reading,
                               .trailer = summary.trailer,
                               .rows = rows_of(cache)};
    index->row = next_row(&index->rows, &index->trailer);
    return &index->locator;
}
