/* What all ways of finding groups have in common. */
#include "formats/harc/read/locate.h"

#include <inttypes.h>

void report_damage(const struct reading *reading, uint64_t offset, const char *what)
{
    if (!job_failed(reading->job))
        job_problem(reading->job, HARC_DAMAGED, reading->input->name,
                    "damaged at offset %" PRIu64 ": %s", offset, what);
}

void report_disagreement(const struct reading *reading, uint64_t group)
{
    job_problem(reading->job, HARC_DAMAGED, reading->input->name,
                "damaged: the index and the headers of group %" PRIu64
                " are both intact, but disagree",
                group);
}

bool frame_expect(const struct reading *reading, struct frame *frame, const uint8_t *bytes,
                  uint64_t offset)
{
    return frame_parse(frame, bytes) && frame->offset == offset &&
           (!reading->has_id || frame->id == reading->id) &&
           frame_check_support(frame, reading->input);
}

static bool fetch_more(const struct reading *reading, struct buffer *bytes, size_t size,
                       uint64_t offset)
{
    uint8_t *room = buffer_extend(bytes, size);
    size_t got;
    if (!room)
        return job_no_memory(reading->job);
    return input_read_at(reading->input, room, size, offset, &got, true) && got == size;
}

bool frame_fetch(const struct reading *reading, struct frame *frame, struct buffer *bytes,
                 uint64_t offset, uint64_t end)
{
    buffer_clear(bytes);
    return fetch_more(reading, bytes, FRAME_HEADER_SIZE, offset) &&
           frame_expect(reading, frame, bytes->data, offset) && offset + frame_size(frame) <= end &&
           fetch_more(reading, bytes, frame->stored, offset + FRAME_HEADER_SIZE) &&
           frame_holds(frame, bytes->data + FRAME_HEADER_SIZE);
}

uint64_t block_size(const struct block *block)
{
    return block->decoded ? FRAME_HEADER_SIZE + (uint64_t)block->stored : 0;
}

uint64_t group_end(const struct located *located)
{
    uint64_t end = located->offset + frame_size(&located->frame);
    for (size_t at = 0; at < located->group.block_count; at++)
        end += block_size(&located->group.blocks[at]);
    return end;
}

/* A cursor on the decoded payload, or one with a flaw. */
static struct cursor decode_headers(struct reading *reading, const struct frame *frame,
                                    const uint8_t *payload)
{
    struct cursor in = {.at = payload, .end = payload + frame->stored};
    if (frame->stored == frame->decoded)
        return in;
    char why[WHY_SIZE];
    harc_codec_error error;
    buffer_clear(&reading->decoded);
    uint8_t *decoded = buffer_extend(&reading->decoded, frame->decoded);
    if (!decoded)
        job_no_memory(reading->job);
    else if (frame->stored < frame->decoded &&
             coders_decode(&reading->coders, reading->job,
                           registry_find(&reading->registry, "zstd", why), payload, frame->stored,
                           decoded, frame->decoded, &error) == HARC_OK)
        return (struct cursor){.at = decoded, .end = decoded + frame->decoded};
    cursor_reject(&in, "they do not decompress");
    return in;
}

static void refuse_group(const struct reading *reading, const struct frame *frame,
                         harc_status status, const char *flaw)
{
    struct job *job = reading->job;
    const char *name = reading->input->name;
    if (status == HARC_NO_MEMORY)
        job_no_memory(job);
    else if (status == HARC_UNSUPPORTED)
        job_report_failure(job, status, name, "has %s that this harc does not know: upgrade harc",
                           flaw);
    else if (status == HARC_OVER_LIMIT)
        job_report_failure(job, status, name, "is over a limit at offset %" PRIu64 ": %s",
                           frame->offset, flaw);
    else if (!job_failed(job))
        job_problem(job, status, name, "damaged at offset %" PRIu64 ": malformed headers: %s",
                    frame->offset, flaw);
}

bool read_group(struct reading *reading, struct batch *batch, struct located *located,
                const struct frame *frame, const uint8_t *payload)
{
    struct cursor in = decode_headers(reading, frame, payload);
    const struct group *group = &located->group;
    harc_status status = group_read(&located->group, batch, &in);
    if (status == HARC_OK && !(located->places = arena_alloc(
                                   &batch->arena, group->block_count * sizeof *located->places)))
        status = HARC_NO_MEMORY;
    if (status != HARC_OK) {
        refuse_group(reading, frame, status, in.flaw);
        batch_clear(batch);
        return false;
    }
    located->frame = *frame;
    uint64_t position = located->offset + frame_size(frame);
    for (size_t at = 0; at < group->block_count; at++) {
        located->places[at] = (struct place){position, block_size(&group->blocks[at])};
        position += located->places[at].room;
    }
    struct bounds bounds = {0};
    for (size_t at = 0; at < batch->count; at++)
        bounds_add(&bounds, batch->items[at].entry.path);
    located->bounds = bounds_hash(&bounds);
    return true;
}
