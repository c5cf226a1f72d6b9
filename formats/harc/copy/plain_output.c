/* Writes a merge in version 1. Each group keeps its blocks, and only its headers are coded anew. */
#include "formats/harc/copy/output.h"

#include "base/hash.h"
#include "formats/harc/write/plain_writer.h"

#include <stdlib.h>

struct header_coder {
    struct coders coders;
    struct buffer payload;
};

struct plain_output {
    struct merge_output base;
    struct job *job;
    struct registry registry;
    const struct spec *zstd;
    struct plain_writer writer;
    size_t coder_count;
    struct header_coder coders[]; /* One for each worker. */
};

/* Longer names, or another folder's xattrs, may take a group past a limit of the format. */
static bool check_limits(struct job *job, const struct moving_group *moving,
                         const struct buffer *payload)
{
    struct batch batch = {0};
    struct group group;
    struct cursor in = cursor_over(payload);
    const harc_status status =
        group_read(&group, &batch, &in, &(struct group_context){.version = VERSION_PLAIN});
    batch_free(&batch);
    if (status == HARC_NO_MEMORY)
        return job_no_memory(job);
    if (status == HARC_OK && payload->size <= MAX_HEADERS_FRAME)
        return true;
    return job_fail(job, HARC_OVER_LIMIT, merge_input_name(moving->input),
                    "cannot be merged: with the later names and metadata, %s",
                    in.flaw ? in.flaw : "a group's headers pass 32 MiB");
}

/* Leaves the payload of the header frame in the batch's `coded`, and the frame in `located`. */
static void encode_headers(struct plain_output *self, struct header_coder *coder,
                           struct moving_group *moving)
{
    struct buffer *payload = &coder->payload;
    struct buffer *coded = &moving->batch.coded;
    buffer_clear(payload);
    group_write(&moving->located.group, payload);
    if (payload->failed) {
        job_no_memory(self->job);
        return;
    }
    if (moving->is_rewritten && !check_limits(self->job, moving, payload))
        return;
    size_t stored;
    if (!coders_encode_smaller(&coder->coders, self->job, self->zstd, payload->data, payload->size,
                               coded, &stored))
        return;
    if (stored == payload->size && !buffer_append(coded, payload->data, payload->size)) {
        job_no_memory(self->job);
        return;
    }
    moving->located.frame = (struct frame){.type = FRAME_HEADERS,
                                           .stored = (uint32_t)coded->size,
                                           .decoded = (uint32_t)payload->size,
                                           .hash = hash_bytes(coded->data, coded->size)};
}

/* The blocks go to the batch's `stored`, back to back. */
static void load(struct merge_output *base, struct moving_group *moving, size_t worker)
{
    struct plain_output *self = (struct plain_output *)base;
    const struct group *group = &moving->located.group;
    for (const struct block *block = group->blocks; block < group->blocks + group->block_count;
         block++)
        if (block->decoded > 0 &&
            !merge_input_read_block(moving->input, block, &moving->batch.stored))
            return;
    encode_headers(self, &self->coders[worker], moving);
}

static void commit(struct merge_output *base, struct moving_group *moving)
{
    struct plain_writer *writer = &((struct plain_output *)base)->writer;
    const struct group *group = &moving->located.group;
    if (!plain_put_frame(writer, moving->located.frame, moving->batch.coded.data, &moving->bounds))
        return;
    const uint8_t *payload = moving->batch.stored.data;
    for (size_t at = 0; at < group->block_count; at++) {
        const struct block *block = &group->blocks[at];
        const struct frame frame = {.type = FRAME_DATA,
                                    .block = block->number,
                                    .stored = block->stored,
                                    .decoded = block->decoded,
                                    .hash = block->hash};
        if (block->decoded == 0)
            continue;
        if (!plain_put_frame(writer, frame, payload, NULL))
            return;
        payload += block->stored;
    }
    plain_end_group(writer);
}

static void finish(struct merge_output *base, uint64_t entries)
{
    plain_finish(&((struct plain_output *)base)->writer, entries, NULL);
}

static void destroy(struct merge_output *base)
{
    struct plain_output *self = (struct plain_output *)base;
    for (size_t at = 0; at < self->coder_count; at++) {
        coders_free(&self->coders[at].coders);
        buffer_free(&self->coders[at].payload);
    }
    plain_writer_free(&self->writer);
    registry_free(&self->registry);
    free(self);
}

struct merge_output *plain_output_open(const struct frame_writer *frames)
{
    struct job *job = frames->output->job;
    struct plain_output *self = calloc(1, sizeof *self + job->threads * sizeof *self->coders);
    if (!self) {
        job_no_memory(job);
        return NULL;
    }
    self->base = (struct merge_output){.load = load,
                                       .commit = commit,
                                       .finish = finish,
                                       .destroy = destroy,
                                       .output = frames->output};
    self->job = job;
    self->coder_count = job->threads;
    self->writer.frames = *frames;
    self->writer.frames.version = VERSION_PLAIN;
    char why[WHY_SIZE];
    if (registry_init(&self->registry, job))
        self->zstd = registry_find(&self->registry, job, "zstd", why);
    if (self->zstd)
        return &self->base;
    job_no_memory(job);
    destroy(&self->base);
    return NULL;
}
