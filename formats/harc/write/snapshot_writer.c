/* Writes the blocks and the groups of a snapshot. */
#include "formats/harc/write/snapshot_writer.h"

#include "base/hash.h"

#include <string.h>

/* A changed group under both of these joins the next, so that groups do not dwindle over time. */
enum { FEW_RECORDS = 64, LITTLE_CONTENT = 512 << 10 };

bool snapshot_writer_init(struct snapshot_writer *writer, const struct frame_writer *frames)
{
    *writer = (struct snapshot_writer){
        .job = frames->output->job, .frames = *frames, .content_limit = MAX_GROUP_DATA};
    writer->frames.version = VERSION_SNAPSHOTS;
    return registry_init(&writer->registry, writer->job);
}

void snapshot_writer_free(struct snapshot_writer *writer)
{
    readback_free(writer->readback);
    frame_writer_free(&writer->frames);
    coders_free(&writer->coders);
    registry_free(&writer->registry);
    buffer_free(&writer->payload);
    buffer_free(&writer->coded);
    table_free(&writer->linkables);
    buffer_free(&writer->anchors);
    builder_free(&writer->builder);
    buffer_free(&writer->table.rows);
    arena_free(&writer->table.arena);
    buffer_free(&writer->copies);
    buffer_free(&writer->earlier_rows);
    table_free(&writer->earlier_by_hash);
}

bool snapshot_offer_rows(struct snapshot_writer *writer, const struct row *rows, size_t count)
{
    buffer_clear(&writer->earlier_rows);
    table_free(&writer->earlier_by_hash);
    for (size_t at = 0; at < count; at++) {
        struct row row = rows[at];
        row.bounds = (struct bounds){0};
        if (!buffer_append(&writer->earlier_rows, &row, sizeof row))
            return job_no_memory(writer->job);
        if (!table_set(&writer->earlier_by_hash, &row.hash, sizeof row.hash, at + 1))
            return job_no_memory(writer->job);
    }
    return true;
}

bool snapshot_code_frame(struct snapshot_writer *writer, struct frame *frame, const void *payload,
                         size_t size)
{
    char why[WHY_SIZE];
    struct buffer *coded = &writer->coded;
    buffer_clear(coded);
    size_t stored;
    if (!coders_encode_smaller(&writer->coders, writer->job,
                               registry_find(&writer->registry, writer->job, "zstd", why), payload,
                               size, coded, &stored))
        return false;
    if (stored == size && !buffer_append(coded, payload, size))
        return job_no_memory(writer->job);
    frame->stored = (uint32_t)coded->size;
    frame->decoded = (uint32_t)size;
    frame->hash = hash_bytes(coded->data, coded->size);
    return true;
}

static bool put_frame(struct snapshot_writer *writer, struct frame *frame, const uint8_t *payload)
{
    if (!frame_put(&writer->frames, frame, payload))
        return false;
    if (writer->readback)
        readback_learn_id(writer->readback, &writer->frames);
    return frame_writer_pause(&writer->frames);
}

bool snapshot_put_block(struct snapshot_writer *writer, struct block *block, const uint8_t *payload,
                        size_t size, uint64_t hash)
{
    const uint64_t number = writer->summary.own.number;
    struct frame frame = {.type = FRAME_DATA,
                          .group = snapshot_group(number, 0),
                          .stored = (uint32_t)size,
                          .decoded = block->decoded,
                          .hash = hash};
    if (!put_frame(writer, &frame, payload))
        return false;
    block->offset = frame.offset;
    block->stored = frame.stored;
    block->snapshot = (uint32_t)number;
    return true;
}

static bool frame_says(struct frame_reader *reader, const struct row *row, uint64_t offset,
                       struct cursor wanted)
{
    const struct cursor stored = fetch_row_payload(reader, row, offset);
    return !stored.flaw && cursor_left(&stored) == cursor_left(&wanted) &&
           memcmp(stored.at, wanted.at, cursor_left(&wanted)) == 0;
}

/* Gives `row` the frames of an earlier group if both are whole and say the same as the payload. A
 * table may name a frame only once. */
static bool share_earlier(struct snapshot_writer *writer, struct row *row, struct cursor payload)
{
    const uint64_t place =
        writer->readback ? table_get(&writer->earlier_by_hash, &row->hash, sizeof row->hash) : 0;
    struct row *earlier =
        place ? &BUFFER_ITEMS(&writer->earlier_rows, struct row)[place - 1] : NULL;
    if (!earlier || earlier->offset == 0)
        return false;
    struct frame_reader *reader = store_lend_reader(&writer->readback->store, writer->job);
    if (!reader)
        return false;
    const bool is_same =
        frame_says(reader, earlier, earlier->offset, payload) &&
        (earlier->copy == earlier->offset || frame_says(reader, earlier, earlier->copy, payload));
    store_return_reader(&writer->readback->store, reader);
    if (is_same) {
        row->offset = earlier->offset;
        row->copy = earlier->copy;
        row->size = earlier->size;
    }
    earlier->offset = 0;
    return is_same;
}

/* The header frame stands for its own copy, until one is written. */
static bool write_headers(struct snapshot_writer *writer, struct row *row)
{
    struct frame frame = {.type = FRAME_HEADERS,
                          .group = snapshot_group(writer->summary.own.number,
                                                  BUFFER_COUNT(&writer->table.rows, struct row))};
    if (!snapshot_code_frame(writer, &frame, writer->payload.data, writer->payload.size))
        return false;
    buffer_append(&writer->copies, &frame, sizeof frame);
    if (!buffer_append(&writer->copies, writer->coded.data, writer->coded.size))
        return job_no_memory(writer->job);
    if (!put_frame(writer, &frame, writer->coded.data))
        return false;
    row->offset = frame.offset;
    row->copy = frame.offset;
    row->size = frame_size(&frame);
    return true;
}

static bool add_row(struct snapshot_writer *writer, struct row *row, const struct group *group)
{
    struct bounds *bounds = &row->bounds;
    for (size_t at = 0; at < group->record_count; at++)
        bounds_add(bounds, group->records[at].item->entry.path);
    for (int side = BOUND_LEAST; side <= BOUND_GREATEST; side++)
        bounds->paths[side] =
            arena_copy(&writer->table.arena, bounds->paths[side], bounds->lengths[side]);
    if (writer->table.arena.failed || !buffer_append(&writer->table.rows, row, sizeof *row))
        return job_no_memory(writer->job);
    return true;
}

enum cut { CUT_ALWAYS, CUT_UNLESS_SMALL };

static bool is_small(const struct snapshot_writer *writer)
{
    const struct group_builder *builder = &writer->builder;
    return builder_count(builder) < FEW_RECORDS && builder->content < LITTLE_CONTENT &&
           builder->content < writer->content_limit / 8;
}

static bool cut_group(struct snapshot_writer *writer, enum cut cut)
{
    if (builder_count(&writer->builder) == 0)
        return true;
    const struct group group = builder_group(&writer->builder);
    buffer_clear(&writer->payload);
    group_write(&group, &writer->payload);
    if (writer->payload.failed)
        return job_no_memory(writer->job);
    const struct cursor payload = group_without_number(cursor_over(&writer->payload));
    struct row row = {.first_entry = group.records[0].number,
                      .hash = hash_bytes(payload.at, cursor_left(&payload))};
    const bool is_shared = share_earlier(writer, &row, payload);
    if (job_failed(writer->job))
        return false;
    if (!is_shared && cut == CUT_UNLESS_SMALL && is_small(writer))
        return true;
    if (!is_shared && !write_headers(writer, &row))
        return false;
    if (!add_row(writer, &row, &group))
        return false;
    builder_free(&writer->builder);
    writer->new_records = 0;
    writer->new_content = 0;
    return true;
}

bool snapshot_end_group(struct snapshot_writer *writer)
{
    return cut_group(writer, CUT_ALWAYS);
}

bool snapshot_suggest_cut(struct snapshot_writer *writer)
{
    const bool is_large =
        writer->new_records >= BATCH_ITEMS / 2 || writer->new_content >= writer->content_limit / 4;
    return !is_large || cut_group(writer, CUT_ALWAYS);
}

static bool number_record(struct snapshot_writer *writer, struct record *record)
{
    const struct item *item = record->item;
    const harc_entry *entry = &item->entry;
    struct snapshot *own = &writer->summary.own;
    if (item->first)
        own->numbered_entries++;
    record->number = own->numbered_entries;
    if (!item_is_stored(item))
        return true;
    if (item->last) {
        own->entries++;
        own->content_bytes += item->offset + item->span;
    }
    if (entry->type == HARC_HARDLINK) {
        record->link_number = table_get(&writer->linkables, entry->link, strlen(entry->link));
        if (record->link_number == 0)
            return job_fail(writer->job, HARC_DAMAGED, entry->path,
                            "is a hard link to an entry that is not stored");
    }
    if (item->first && item->linkable &&
        !table_set(&writer->linkables, entry->path, strlen(entry->path), record->number))
        return job_no_memory(writer->job);
    return true;
}

static bool place_record(struct snapshot_writer *writer, const struct record *record)
{
    enum builder_result result = builder_add(&writer->builder, record, writer->content_limit);
    if (result == GROUP_IS_FULL) {
        if (!cut_group(writer, CUT_ALWAYS))
            return false;
        result = builder_add(&writer->builder, record, writer->content_limit);
    }
    return result == RECORD_ADDED || job_no_memory(writer->job);
}

bool snapshot_add_record(struct snapshot_writer *writer, const struct record *record,
                         size_t source_row)
{
    const struct item *item = record->item;
    struct record numbered = *record;
    if (source_row != 0 && source_row != writer->source_row && !cut_group(writer, CUT_UNLESS_SMALL))
        return false;
    if (!number_record(writer, &numbered))
        return false;
    if (!place_record(writer, &numbered))
        return false;
    if (source_row != 0) {
        writer->source_row = source_row;
    } else {
        writer->new_records++;
        writer->new_content += item->length;
    }
    const bool is_continued = item_is_stored(item) && !item->last;
    return !is_continued || cut_group(writer, CUT_ALWAYS);
}
