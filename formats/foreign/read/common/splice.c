/* An input that is put together from ranges of another and from bytes in memory. */
#include "formats/foreign/read/common/splice.h"

#include <string.h>

struct splice_part {
    struct stretch stretch; /* In the splice. */
    uint64_t offset;        /* In the source or the memory. */
    bool in_memory;
};

static int64_t read_at(void *context, void *data, size_t size, uint64_t position)
{
    struct splice *splice = context;
    const struct splice_part *extent = stretch_find(&splice->extents, sizeof *extent, position);
    if (!extent)
        return 0;
    const uint64_t skipped = position - extent->stretch.start;
    const uint64_t left = extent->stretch.size - skipped;
    size_t count = size < left ? size : (size_t)left;
    if (extent->in_memory) {
        memcpy(data, splice->memory.data + extent->offset + skipped, count);
        return (int64_t)count;
    }
    splice->source->position = extent->offset + skipped;
    return input_read(splice->source, splice->job, data, count, &count) ? (int64_t)count : -1;
}

void splice_start(struct splice *splice, struct input *source, struct job *job)
{
    input_close(&splice->input);
    buffer_clear(&splice->extents);
    buffer_clear(&splice->memory);
    splice->job = job;
    splice->source = source;
    const harc_stream stream = {.struct_size = sizeof stream,
                                .kind = HARC_STREAM_CALLBACKS,
                                .name = source->name,
                                .context = splice,
                                .read_at = read_at};
    input_open(&splice->input, splice->job, &stream);
}

void splice_free(struct splice *splice)
{
    input_close(&splice->input);
    buffer_free(&splice->extents);
    buffer_free(&splice->memory);
}

static void add_extent(struct splice *splice, uint64_t offset, uint64_t size, bool in_memory)
{
    const struct splice_part extent = {{splice->input.size, size}, offset, in_memory};
    if (buffer_append(&splice->extents, &extent, sizeof extent))
        splice->input.size += size;
    else
        job_no_memory(splice->job);
}

void splice_add_range(struct splice *splice, uint64_t offset, uint64_t size)
{
    add_extent(splice, offset, size, false);
}

void splice_add_bytes(struct splice *splice, struct buffer *bytes)
{
    const size_t offset = splice->memory.size;
    if (!bytes->failed && buffer_append(&splice->memory, bytes->data, bytes->size))
        add_extent(splice, offset, bytes->size, true);
    else
        job_no_memory(splice->job);
    buffer_free(bytes);
}
