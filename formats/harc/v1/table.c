/* The trailer, the table, the shard label, and the blocks and pieces of a group, in version 1. */
#include "formats/harc/v1/table.h"

#include "formats/harc/fields/references.h"
#include "formats/harc/fields/summary.h"

bool v1_trailer_fetch(struct frame_reader *reader, struct trailer *trailer, uint64_t end)
{
    struct frame frame;
    if (end < SIGNATURE_SIZE + TRAILER_SIZE ||
        !frame_fetch(reader, &frame, end - TRAILER_SIZE, end))
        return false;
    return frame.version == VERSION_PLAIN && reader->bytes.size == TRAILER_SIZE &&
           trailer_parse(trailer, &frame, reader->bytes.data) &&
           trailer->index_offset <= trailer->table_offset &&
           trailer->table_offset <= end - TRAILER_SIZE;
}

struct row v1_row_read(struct cursor *in, const struct trailer *trailer)
{
    struct row row = {.offset = get_up_to(in, INT64_MAX, "an offset is too large")};
    row.copy = trailer->index_offset + get_up_to(in, INT64_MAX, "an offset is too large");
    row.bounds = bounds_read(in);
    return row;
}

/* Counts the whole rows from *offset on, and moves that past them. */
static uint64_t count_rows(const struct buffer *table, const struct trailer *trailer,
                           size_t *offset)
{
    struct cursor in = cursor_over(table);
    in.at += *offset;
    for (uint64_t count = 0;; count++) {
        (void)v1_row_read(&in, trailer);
        if (in.flaw)
            return count;
        *offset = table->size - cursor_left(&in);
    }
}

/* Nothing says how many frames the table has, so they are read until it has all its rows. */
static bool read_table(struct buffer *table, struct frame_reader *reader,
                       const struct trailer *trailer, uint64_t end)
{
    size_t counted = 0;
    uint64_t offset = trailer->table_offset;
    for (uint64_t count = 0; count < trailer->groups;
         count += count_rows(table, trailer, &counted)) {
        struct frame frame;
        const uint8_t *payload = frame_fetch(reader, &frame, offset, end);
        if (!payload || (frame.type != FRAME_TABLE && !frame_is_skippable(&frame)))
            return false;
        if (frame.type == FRAME_TABLE && !buffer_append(table, payload, frame.stored))
            return job_no_memory(reader->job);
        offset += frame_size(&frame);
    }
    return true;
}

/* The groups and the copies must each fill their stretch of the archive. */
static bool measure_rows(struct rows *rows, const struct trailer *trailer)
{
    uint64_t end = trailer->index_offset;
    uint64_t copy_end = trailer->table_offset;
    for (size_t at = rows->count; at-- > 0;) {
        struct row *row = &rows->each[at];
        if (row->offset >= end || row->copy >= copy_end)
            return false;
        row->size = copy_end - row->copy;
        end = row->offset;
        copy_end = row->copy;
    }
    return end == SIGNATURE_SIZE && copy_end == trailer->index_offset;
}

bool v1_rows_load(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot)
{
    struct trailer trailer;
    if (!v1_trailer_fetch(reader, &trailer, snapshot->end))
        return false;
    rows->entries = trailer.entries;
    if (trailer.groups > snapshot->end / FRAME_HEADER_SIZE ||
        !read_table(&rows->bytes, reader, &trailer, snapshot->end - TRAILER_SIZE))
        return false;
    struct cursor in = cursor_over(&rows->bytes);
    while (rows->count < trailer.groups)
        if (!rows_add(rows, v1_row_read(&in, &trailer)))
            return job_no_memory(reader->job);
    return cursor_left(&in) == 0 && measure_rows(rows, &trailer);
}

/* Parity may lie around the label, so other frames are passed over by their headers. */
bool v1_shard_label_fetch(struct frame_reader *reader, const struct snapshot *snapshot,
                          struct shard_label *label)
{
    struct trailer trailer;
    if (!v1_trailer_fetch(reader, &trailer, snapshot->end))
        return false;
    const uint64_t end = snapshot->end - TRAILER_SIZE;
    struct frame frame;
    for (uint64_t offset = trailer.table_offset; offset < end; offset += frame_size(&frame)) {
        if (frame_peek(reader->archive, reader->job, &frame, offset) && frame.type != FRAME_SHARD)
            continue;
        const uint8_t *payload = frame_fetch(reader, &frame, offset, end);
        if (!payload)
            return false;
        if (frame.type == FRAME_SHARD)
            return frame.stored == SHARD_LABEL_SIZE && shard_label_parse(label, payload);
    }
    return true;
}

enum { MOST_BLOCKS = 255 };

static struct block *read_blocks(struct cursor *in, struct arena *arena, const struct frame *frame,
                                 size_t *count)
{
    *count = (size_t)get_limited(in, MOST_BLOCKS, "a group has more than 255 blocks");
    struct block *blocks = arena_alloc(arena, *count * sizeof *blocks);
    for (size_t at = 0; blocks && at < *count; at++) {
        struct block *block = &blocks[at];
        *block =
            (struct block){.is_fully_known = true, .number = (uint8_t)at, .group = frame->group};
        block->codec = codec_name_read(in, arena, NULL);
        block->decoded =
            (uint32_t)get_limited(in, MAX_GROUP_DATA, "a group has more than 64 MiB of content");
        if (block->decoded > 0) {
            block->stored = (uint32_t)get_up_to(in, block->decoded, "a block grew in coding");
            block->hash = get_hash(in);
        }
    }
    return blocks;
}

static void read_extent(struct extent_coder *coder, struct record *record, struct cursor *in,
                        struct arena *arena)
{
    const uint64_t number = get_number(in);
    struct extent *extent = arena_alloc(arena, sizeof *extent);
    if (number >= coder->group->block_count)
        cursor_reject(in, "a file names a block that the group lacks");
    if (!extent || in->flaw)
        return;
    extent->block = &coder->group->blocks[number];
    extent->offset = coder->ends[number];
    extent->length = (uint32_t)get_up_to(in, extent->block->decoded - extent->offset,
                                         "a file runs past the end of its block");
    coder->ends[number] += extent->length;
    record->extents = extent;
    record->extent_count = 1;
}

const struct older_layout V1_LAYOUT = {read_blocks, read_extent};
