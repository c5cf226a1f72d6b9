/* The source that reads a container. */
#include "formats/harc/container.h"

#include "formats/harc/read/sequence.h"
#include "formats/harc/read/unpack.h"

#include <stdlib.h>

struct reader {
    struct source source;
    struct reading reading;
    struct locator *locator;
    struct sequence sequence;
    atomic_bool told_of_codec;
    struct unpacker unpackers[];
};

static enum outcome locate(struct reader *reader, struct batch *batch, struct located *located)
{
    const enum outcome outcome = reader->locator->next(reader->locator, batch, located);
    if (outcome != NEEDS_SEARCH)
        return outcome;
    const uint64_t group = reader->locator->group;
    reader->locator->destroy(reader->locator);
    reader->locator = locate_by_search(&reader->reading, group);
    return reader->locator ? reader->locator->next(reader->locator, batch, located) : ENDED;
}

static bool attach(struct batch *batch, const struct located *located)
{
    const struct group *group = &located->group;
    harc_codec_use *uses = arena_alloc(&batch->arena, group->block_count * sizeof *uses);
    batch->source_data = arena_copy(&batch->arena, located, sizeof *located);
    if (!uses || !batch->source_data)
        return false;
    for (size_t at = 0; at < group->block_count; at++) {
        const struct block *block = &group->blocks[at];
        uses[at] = (harc_codec_use){block->codec, block->decoded, block->stored};
    }
    batch->uses = uses;
    batch->use_count = group->block_count;
    return true;
}

static bool next(struct source *source, struct batch *batch)
{
    struct reader *reader = (struct reader *)source;
    const struct reading *reading = &reader->reading;
    struct located located = {0};
    if (locate(reader, batch, &located) == FOUND)
        return (attach(batch, &located) || job_no_memory(reading->job)) &&
               sequence_group(&reader->sequence, reading, batch, located.follows_skip);
    const struct input *input = reading->input;
    batch->input_position = input->seekable ? input->size : input->position;
    if (!job_failed(reading->job))
        sequence_end(&reader->sequence, reading, batch);
    return false;
}

static void load(struct source *source, struct batch *batch, size_t worker)
{
    struct reader *reader = (struct reader *)source;
    if (batch->source_data && !job_failed(reader->reading.job))
        unpack_group(&reader->unpackers[worker], batch, batch->source_data);
}

static void destroy(struct source *source)
{
    struct reader *reader = (struct reader *)source;
    struct reading *reading = &reader->reading;
    if (reader->locator)
        reader->locator->destroy(reader->locator);
    for (size_t at = 0; at < reading->job->threads; at++) {
        coders_free(&reader->unpackers[at].coders);
        buffer_free(&reader->unpackers[at].bytes);
    }
    arena_free(&reader->sequence.arena);
    coders_free(&reading->coders);
    buffer_free(&reading->decoded);
    registry_free(&reading->registry);
    free(reader);
}

static struct locator *first_locator(struct reading *reading, struct buffer *cache)
{
    if (!registry_init(&reading->registry, reading->job) ||
        !input_peek(reading->input, SIGNATURE_SIZE))
        return NULL;
    reading->signed_well = signature_check(reading->input);
    if (job_failed(reading->job))
        return NULL;
    if (!reading->input->seekable)
        return locate_in_order(reading);
    struct locator *locator = locate_by_index(reading, cache);
    return locator || job_failed(reading->job) ? locator : locate_by_search(reading, 0);
}

struct source *container_open_source(struct input *input, const struct request *request,
                                     struct buffer *cache)
{
    struct job *job = input->job;
    struct reader *reader = calloc(1, sizeof *reader + job->threads * sizeof(struct unpacker));
    if (!reader) {
        job_no_memory(job);
        return NULL;
    }
    reader->source = (struct source){
        .next = next, .load = request->content ? load : NULL, .destroy = destroy, .format = "harc"};
    reader->reading = (struct reading){.job = job, .input = input, .request = request};
    for (size_t at = 0; at < job->threads; at++)
        reader->unpackers[at] =
            (struct unpacker){.reading = &reader->reading, .told = &reader->told_of_codec};
    if (!(reader->locator = first_locator(&reader->reading, cache))) {
        destroy(&reader->source);
        return NULL;
    }
    return &reader->source;
}
