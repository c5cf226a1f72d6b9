/* Writes a merge in version 1. Each group keeps its blocks, and only its headers are coded anew. */
#include "formats/harc/merge/output.h"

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
    if (!coders_encode(&coder->coders, self->job, self->zstd, payload->data, payload->size, coded))
        return;
    if (coded->size >= payload->size) {
        buffer_clear(coded);
        buffer_append(coded, payload->data, payload->size); /* The room is there already. */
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

struct merge_output *plain_output_open(struct output *output, uint32_t parity_percent)
{
    struct job *job = output->job;
    struct plain_output *self = calloc(1, sizeof *self + job->threads * sizeof *self->coders);
    if (!self) {
        job_no_memory(job);
        return NULL;
    }
    self->base = (struct merge_output){
        .load = load, .commit = commit, .finish = finish, .destroy = destroy, .output = output};
    self->job = job;
    self->coder_count = job->threads;
    self->writer.frames = (struct frame_writer){
        .output = output, .version = VERSION_PLAIN, .parity_percent = parity_percent};
    char why[WHY_SIZE];
    if (registry_init(&self->registry, job))
        self->zstd = registry_find(&self->registry, "zstd", why);
    if (self->zstd)
        return &self->base;
    job_no_memory(job);
    destroy(&self->base);
    return NULL;
}
