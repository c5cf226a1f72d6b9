/* Writes the blocks and the groups of a snapshot. */
#include "formats/harc/write/snapshot_writer.h"

#include "base/hash.h"

#include <string.h>

/* A changed group under both of these joins the next, so that groups do not dwindle over time. */
enum { FEW_RECORDS = 64, LITTLE_CONTENT = 512 << 10 };

bool snapshot_writer_init(struct snapshot_writer *writer, struct output *output)
{
    *writer = (struct snapshot_writer){.job = output->job, .frames = {.output = output}};
    if (!registry_init(&writer->registry, writer->job))
        return false;
    char why[WHY_SIZE];
    writer->zstd = registry_find(&writer->registry, writer->job, "zstd", why);
    return writer->zstd || job_no_memory(writer->job);
}

void snapshot_writer_free(struct snapshot_writer *writer)
{
    readback_free(writer->readback);
    index_free(writer->last);
    frame_writer_free(&writer->frames);
    coders_free(&writer->coders);
    registry_free(&writer->registry);
    buffer_free(&writer->payload);
    buffer_free(&writer->coded);
    table_free(&writer->linkables);
    buffer_free(&writer->anchors);
    builder_free(&writer->builder);
    buffer_free(&writer->rows);
    arena_free(&writer->bounds);
    spool_free(&writer->copies);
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

static bool put_frame(struct snapshot_writer *writer, struct frame *frame,
                      const struct coded_frame *coded, const struct buffer *payloads)
{
    frame->stored = coded->size;
    frame->decoded = coded->decoded;
    frame->hash = coded->hash;
    if (!frame_put(&writer->frames, frame, coded_payload(coded, payloads)))
        return false;
    if (writer->readback)
        readback_learn_id(writer->readback, &writer->frames);
    return true;
}

/* The payload lies in `writer->coded` until the next call. */
static bool code_metadata(struct snapshot_writer *writer, const void *payload, size_t size,
                          struct coded_frame *coded)
{
    const struct frame_coder coder = {writer->job, &writer->coders, &writer->coded};
    buffer_clear(&writer->coded);
    return frame_code_in_place(&coder, writer->zstd, payload, size, coded);
}

bool snapshot_put_metadata(struct snapshot_writer *writer, struct frame *frame, const void *payload,
                           size_t size)
{
    struct coded_frame coded;
    if (!code_metadata(writer, payload, size, &coded))
        return false;
    return put_frame(writer, frame, &coded, &writer->coded);
}

/* Nothing may stand between a group's header frame and its own blocks. */
bool snapshot_put_block(struct snapshot_writer *writer, struct block *block,
                        const struct coded_frame *coded, const struct buffer *payloads)
{
    const uint64_t number = writer->summary.own.number;
    struct frame frame = {.type = FRAME_DATA, .group = snapshot_group(number, 0)};
    if (!writer->frames.is_streamed && !write_due_parity(&writer->frames))
        return false;
    if (!put_frame(writer, &frame, coded, payloads))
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

/* row->copy equals row->offset until write_copies() runs. */
static bool write_headers(struct snapshot_writer *writer, struct row *row,
                          const struct coded_frame *coded, const struct buffer *payloads)
{
    const size_t number = BUFFER_COUNT(&writer->rows, struct row);
    struct frame frame = {.type = FRAME_HEADERS,
                          .group = snapshot_group(writer->summary.own.number, number)};
    struct frame copy = {.type = FRAME_COPY,
                         .group = frame.group,
                         .stored = coded->size,
                         .decoded = coded->decoded,
                         .hash = coded->hash};
    if (!spool_append(&writer->copies, writer->job, &copy, sizeof copy))
        return false;
    if (!spool_append(&writer->copies, writer->job, coded_payload(coded, payloads), coded->size))
        return false;
    if (!write_due_parity(&writer->frames))
        return false;
    if (!put_frame(writer, &frame, coded, payloads))
        return false;
    row->offset = frame.offset;
    row->copy = frame.offset;
    row->size = frame_size(&frame);
    return true;
}

static bool add_row(struct snapshot_writer *writer, struct row row)
{
    for (int side = BOUND_LEAST; side <= BOUND_GREATEST; side++)
        row.bounds.paths[side] =
            arena_copy(&writer->bounds, row.bounds.paths[side], row.bounds.lengths[side]);
    if (writer->bounds.failed || !buffer_append(&writer->rows, &row, sizeof row))
        return job_no_memory(writer->job);
    return true;
}

/* Makes the payload of the group's header frame, and all of its row but the frames' places. */
static bool pack_group(struct job *job, const struct group *group, struct buffer *payload,
                       struct row *row)
{
    buffer_clear(payload);
    group_write(group, payload);
    if (payload->failed)
        return job_no_memory(job);
    const struct cursor rest = group_without_number(cursor_over(payload));
    *row = (struct row){.first_entry = group->records[0].number,
                        .hash = hash_bytes(rest.at, cursor_left(&rest)),
                        .bounds = group_bounds(group)};
    return true;
}

bool snapshot_code_own_group(const struct snapshot_writer *writer, const struct frame_coder *coder,
                             const struct spec *spec, struct group group, struct own_group *own)
{
    group.owns_blocks = true;
    for (size_t at = 0; at < group.block_count && writer->frames.seal; at++)
        group.blocks[at].stored += SEAL_OVERHEAD;
    struct buffer payload = {0};
    const bool is_coded = pack_group(coder->job, &group, &payload, &own->row) &&
                          frame_code(coder, spec, payload.data, payload.size, &own->headers);
    buffer_free(&payload);
    return is_coded;
}

bool snapshot_put_own_group(struct snapshot_writer *writer, const struct own_group *own,
                            const struct buffer *payloads)
{
    struct row row = own->row;
    if (!write_headers(writer, &row, &own->headers, payloads))
        return false;
    return add_row(writer, row);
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
    struct buffer *payload = &writer->payload;
    struct row row;
    if (!pack_group(writer->job, &group, payload, &row))
        return false;
    if (!share_earlier(writer, &row, group_without_number(cursor_over(payload)))) {
        struct coded_frame coded;
        if (cut == CUT_UNLESS_SMALL && is_small(writer))
            return !job_failed(writer->job);
        if (!code_metadata(writer, payload->data, payload->size, &coded))
            return false;
        if (!write_headers(writer, &row, &coded, &writer->coded))
            return false;
    }
    if (!add_row(writer, row))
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

bool snapshot_number_record(struct snapshot_writer *writer, struct record *record)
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
    if (!snapshot_number_record(writer, &numbered))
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
