/* Places the groups of version 1, and adds the index. */
#include "formats/harc/write/plain_writer.h"

#include "formats/harc/fields/shard_frame.h"

static struct job *job_of(const struct plain_writer *writer)
{
    return writer->frames.output->job;
}

/* Keeps what the index needs of a header frame that was just written. */
static bool keep_for_index(struct plain_writer *writer, const struct frame *frame,
                           const uint8_t *payload, const struct bounds *bounds)
{
    const struct row row = {
        .offset = frame->offset, .copy = writer->copies.size, .bounds = *bounds};
    struct buffer *bytes = &writer->scratch;
    buffer_clear(bytes);
    table_row_write(&row, NULL, VERSION_PLAIN, bytes);
    if (bytes->failed)
        return job_no_memory(job_of(writer));
    uint8_t header[FRAME_HEADER_SIZE];
    frame_pack(frame, header);
    if (!spool_append(&writer->rows, job_of(writer), bytes->data, bytes->size))
        return false;
    if (!spool_append(&writer->copies, job_of(writer), header, sizeof header))
        return false;
    return spool_append(&writer->copies, job_of(writer), payload, frame->stored);
}

bool plain_put_frame(struct plain_writer *writer, struct frame frame, const uint8_t *payload,
                     const struct bounds *bounds)
{
    frame.group = writer->groups;
    if (!frame_put(&writer->frames, &frame, payload))
        return false;
    return frame.type != FRAME_HEADERS || keep_for_index(writer, &frame, payload, bounds);
}

bool plain_end_group(struct plain_writer *writer)
{
    writer->groups++;
    return frame_writer_pause(&writer->frames);
}

/* Reads part of a spool into the scratch. */
static bool read_spool(struct plain_writer *writer, const struct spool *spool, size_t size,
                       uint64_t offset)
{
    buffer_clear(&writer->scratch);
    if (!buffer_reserve(&writer->scratch, size))
        return job_no_memory(job_of(writer));
    return spool_read(spool, job_of(writer), writer->scratch.data, size, offset);
}

static bool write_copies(struct plain_writer *writer)
{
    struct frame frame;
    for (uint64_t at = 0; at < writer->copies.size; at += frame_size(&frame)) {
        uint8_t header[FRAME_HEADER_SIZE];
        if (!spool_read(&writer->copies, job_of(writer), header, sizeof header, at))
            return false;
        if (!frame_parse(&frame, header) ||
            !read_spool(writer, &writer->copies, frame.stored, at + sizeof header) ||
            !frame_holds(&frame, writer->scratch.data))
            return job_fail(job_of(writer), HARC_IO_ERROR, writer->frames.output->name,
                            "the temporary file that held the index has changed");
        frame.type = FRAME_COPY;
        if (!frame_put(&writer->frames, &frame, writer->scratch.data))
            return false;
    }
    return true;
}

static bool write_table(struct plain_writer *writer)
{
    for (uint64_t at = 0; at < writer->rows.size; at += MAX_TABLE_FRAME) {
        const uint64_t left = writer->rows.size - at;
        const size_t size = left < MAX_TABLE_FRAME ? (size_t)left : MAX_TABLE_FRAME;
        struct frame frame = {.type = FRAME_TABLE};
        if (!read_spool(writer, &writer->rows, size, at))
            return false;
        if (!frame_put_bytes(&writer->frames, &frame, writer->scratch.data, size))
            return false;
    }
    return true;
}

static bool write_shard_label(struct plain_writer *writer, const struct shard_label *shard)
{
    if (!shard || shard->count == 0)
        return true;
    uint8_t payload[SHARD_LABEL_SIZE];
    shard_label_pack(shard, payload);
    struct frame frame = {.type = FRAME_SHARD, .flags = FRAME_SKIPPABLE};
    return frame_put_bytes(&writer->frames, &frame, payload, sizeof payload);
}

bool plain_finish(struct plain_writer *writer, uint64_t entries, const struct shard_label *shard)
{
    if (!frame_writer_begin(&writer->frames, 1, 0))
        return false;
    const uint64_t index = writer->frames.output->position;
    const struct trailer trailer = {.index_offset = index,
                                    .table_offset = index + writer->copies.size,
                                    .groups = writer->groups,
                                    .entries = entries};
    if (!write_copies(writer))
        return false;
    if (!write_table(writer))
        return false;
    if (!write_shard_label(writer, shard))
        return false;
    return frame_writer_finish(&writer->frames, &trailer, 1);
}

void plain_writer_free(struct plain_writer *writer)
{
    frame_writer_free(&writer->frames);
    spool_free(&writer->copies);
    spool_free(&writer->rows);
    buffer_free(&writer->scratch);
}
