/* Puts a tar's headers and padding around the content of its members, and leaves out holes. */
#include "formats/foreign/write/tar_writer.h"

#include "formats/foreign/common/tar_headers.h"

/* GNU tar fills an archive up to a multiple of this, and its --delete counts on that. */
enum { GNU_RECORD = 20 * TAR_BLOCK };

static bool put(struct tar_writer *tar, const uint8_t *data, size_t size)
{
    tar->position += size;
    return compressor_write(tar->compressor, data, size);
}

static bool put_records(struct tar_writer *tar)
{
    if (tar->records.failed || tar->map.failed)
        return job_no_memory(tar->compressor->output->job);
    const bool written = put(tar, tar->records.data, tar->records.size);
    buffer_clear(&tar->records);
    return written;
}

static void map_stretches(struct buffer *map, uint64_t size, const struct hole *holes, size_t count)
{
    uint64_t data_at = 0;
    for (size_t at = 0; at < count; at++) {
        /* GNU tar reads each stretch as whole blocks, so holes shrink to fit. */
        const uint64_t start = (holes[at].offset + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK;
        uint64_t end = holes[at].offset + holes[at].length;
        end -= end < size ? end % TAR_BLOCK : 0;
        if (start >= end)
            continue;
        if (start > data_at)
            buffer_append(map, &(struct stretch){data_at, start - data_at}, sizeof(struct stretch));
        data_at = end;
    }
    if (data_at > 0)
        buffer_append(map, &(struct stretch){data_at, size - data_at}, sizeof(struct stretch));
}

bool tar_writer_begin(struct tar_writer *tar, const harc_entry *entry, const struct hole *holes,
                      size_t hole_count)
{
    buffer_clear(&tar->map);
    tar->stretch = 0;
    tar->offset = 0;
    map_stretches(&tar->map, entry->size, holes, hole_count);
    tar_put_headers(&tar->records, tar->format, entry, &tar->map);
    return put_records(tar);
}

bool tar_writer_data(struct tar_writer *tar, const uint8_t *data, size_t size)
{
    if (tar->map.size == 0)
        return put(tar, data, size);
    const uint64_t start = tar->offset;
    tar->offset += size;
    for (; tar->stretch < BUFFER_COUNT(&tar->map, struct stretch); tar->stretch++) {
        const struct stretch stretch = BUFFER_ITEMS(&tar->map, struct stretch)[tar->stretch];
        const uint64_t end = stretch.start + stretch.size;
        const uint64_t from = stretch.start > start ? stretch.start : start;
        const uint64_t to = end < tar->offset ? end : tar->offset;
        if (from < to && !put(tar, data + (from - start), (size_t)(to - from)))
            return false;
        if (end > tar->offset)
            break;
    }
    return true;
}

bool tar_writer_end(struct tar_writer *tar)
{
    tar_put_padding(&tar->records, tar->position, TAR_BLOCK);
    return put_records(tar);
}

bool tar_writer_finish(struct tar_writer *tar)
{
    static const uint8_t marker[TAR_END_MARKER];
    if (!put(tar, marker, sizeof marker))
        return false;
    tar_put_padding(&tar->records, tar->position,
                    tar->format == TAR_FORMAT_PAX ? TAR_BLOCK : GNU_RECORD);
    return put_records(tar);
}

void tar_writer_free(struct tar_writer *tar)
{
    buffer_free(&tar->records);
    buffer_free(&tar->map);
}
