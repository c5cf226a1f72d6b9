/* Names segments, fills them, and reads what they say of themselves. */
#include "formats/harc/folder/segment.h"

#include "base/hash.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ID_DIGITS = 16, CONTENT_FIELD_SIZE = 4 };

struct segment_name segment_name(uint64_t id)
{
    struct segment_name name;
    snprintf(name.text, sizeof name.text, "%0*" PRIx64 ".segment", ID_DIGITS, id);
    return name;
}

bool segment_id_of(const char *name, uint64_t *id)
{
    *id = strtoull(name, NULL, 16);
    return strcmp(name, segment_name(*id).text) == 0;
}

void new_segment_begin(struct new_segment *fresh)
{
    fresh->segment = (struct segment){.id = random_seed()};
    parcel_begin(&fresh->bytes);
    buffer_clear(&fresh->runs);
    fresh->has_strong_parity = false;
}

bool new_segment_add(struct new_segment *fresh, uint64_t offset, const void *data, size_t size)
{
    const size_t count = run_count(&fresh->runs);
    struct segment_run *last = count > 0 ? run_at(&fresh->runs, count - 1) : NULL;
    const struct segment_run run = {{offset, size}, fresh->segment.id, fresh->segment.content};
    if (!buffer_append(&fresh->bytes, data, size))
        return false;
    fresh->segment.content += (uint32_t)size;
    if (!last || stretch_end(last->stretch) != offset)
        return buffer_append(&fresh->runs, &run, sizeof run);
    last->stretch.size += size;
    return true;
}

bool new_segment_finish(struct new_segment *fresh, const struct folder_list *list)
{
    struct buffer *bytes = &fresh->bytes;
    uint8_t content[CONTENT_FIELD_SIZE];
    store_le(content, fresh->segment.content, sizeof content);
    put_hash(bytes, list->archive_id);
    put_number(bytes, list->generation);
    runs_write(run_at(&fresh->runs, 0), run_count(&fresh->runs), bytes);
    buffer_append(bytes, content, sizeof content);
    if (!parcel_finish(bytes, FRAME_SEGMENT, fresh->segment.id,
                       (struct parcel_parity){list->parity_percent, fresh->has_strong_parity}))
        return false;
    fresh->segment.file_size = (uint32_t)bytes->size;
    return true;
}

void new_segment_free(struct new_segment *fresh)
{
    buffer_free(&fresh->bytes);
    buffer_free(&fresh->runs);
}

bool segment_describe(const struct parcel *parcel, struct segment_description *description,
                      struct buffer *runs)
{
    const struct bytes payload = parcel->payload;
    if (parcel->frame.type != FRAME_SEGMENT || payload.size < CONTENT_FIELD_SIZE)
        return false;
    const uint8_t *end = payload.data + payload.size - CONTENT_FIELD_SIZE;
    description->content = (uint32_t)load_le(end, CONTENT_FIELD_SIZE);
    if (description->content > payload.size - CONTENT_FIELD_SIZE)
        return false;
    struct cursor in = {.at = payload.data + description->content, .end = end};
    description->archive_id = get_hash(&in);
    description->generation = get_number(&in);
    return runs_read(runs, parcel->frame.id, &in) == description->content && !in.flaw &&
           cursor_left(&in) == 0;
}
