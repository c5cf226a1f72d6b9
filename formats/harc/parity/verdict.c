/* Tells whether parity heals all of an archive, by the frames' own checks. */
#include "formats/harc/parity/verdict.h"

#include "formats/harc/parity/healed_view.h"

#include <string.h>

enum { COPY_STEP = 4 << 20 };

struct check {
    struct job *job;
    struct input *input;
    struct output *copy;
    struct buffer bytes;
    uint64_t offset; /* All before it has passed. */
    uint64_t id;
    uint64_t finished_snapshot; /* The number of the last one, or 0, */
    uint64_t finished_end;      /* and where it ends. */
};

static bool fetch(struct check *check, size_t size)
{
    buffer_clear(&check->bytes);
    if (size > check->input->size - check->offset)
        return false;
    uint8_t *bytes = buffer_extend(&check->bytes, size);
    if (!bytes)
        return job_no_memory(check->job);
    return input_read_whole(check->input, check->job, bytes, size, check->offset);
}

/* Goes past the bytes that were fetched last. */
static bool accept_fetched(struct check *check)
{
    struct job *job = check->job;
    check->offset += check->bytes.size;
    const harc_progress step = {.archive_bytes = check->bytes.size,
                                .fraction = (double)check->offset / (double)check->input->size};
    /* A verdict that follows a job leaves its progress at the end. One in a trial run has a stage.
     */
    if (!check->copy)
        return job->is_silent ? job_advance(job, &step) : job_poll(job);
    if (!output_write(check->copy, check->bytes.data, check->bytes.size))
        return false;
    return job_advance(job, &step);
}

static bool pass_signature(struct check *check)
{
    struct signature signature;
    if (!fetch(check, SIGNATURE_SIZE))
        return false;
    if (!signature_parse(&signature, check->bytes.data))
        return false;
    return accept_fetched(check);
}

static bool pass_frame(struct check *check)
{
    struct frame frame;
    if (!fetch(check, FRAME_HEADER_SIZE) || !frame_parse(&frame, check->bytes.data) ||
        frame.offset != check->offset || frame.stored > 2 * MAX_FRAME)
        return false;
    if (check->offset == SIGNATURE_SIZE)
        check->id = frame.id;
    if (frame.id != check->id || !fetch(check, (size_t)frame_size(&frame)))
        return false;
    if (!payload_hash_matches(&frame, check->bytes.data + FRAME_HEADER_SIZE) ||
        !accept_fetched(check))
        return false;
    if (frame.type == FRAME_TRAILER) {
        check->finished_snapshot = frame_snapshot(&frame);
        check->finished_end = check->offset;
    }
    return true;
}

/* If the next snapshot's number follows on the last finished one's, the bytes up to it are what an
 * interrupted `add` left. Nothing refers to them, so their flaws are no damage. */
static bool pass_unfinished_snapshot(struct check *check)
{
    struct span next;
    if (check->finished_snapshot == 0 || job_failed(check->job) ||
        !healed_view_next_snapshot(check->input, check->job, check->offset + 1, &next) ||
        next.group != snapshot_group(check->finished_snapshot + 1, 0))
        return false;
    /* The gap before a snapshot's first sector has no parity, but is known to be zeros. */
    const bool is_gap = next.start == next_sector(check->finished_end);
    while (check->offset < next.start) {
        const uint64_t left = next.start - check->offset;
        if (!fetch(check, left < COPY_STEP ? (size_t)left : COPY_STEP))
            return false;
        if (is_gap)
            memset(check->bytes.data, 0, check->bytes.size);
        if (!accept_fetched(check))
            return false;
    }
    return true;
}

static bool pass_all(struct check *check)
{
    if (!pass_signature(check))
        return false;
    while (check->offset < check->input->size)
        if (!pass_frame(check) && !pass_unfinished_snapshot(check))
            return false;
    return check->finished_end == check->input->size;
}

enum parity_verdict parity_judge(struct input *input, struct job *job, struct output *copy)
{
    if (!healed_view_start(input, job, NULL))
        return VERDICT_NO_PARITY;
    struct check check = {.input = input, .job = job, .copy = copy};
    const bool whole = pass_all(&check);
    buffer_free(&check.bytes);
    if (job_failed(job) || !healed_view_has_met_parity(input))
        return VERDICT_NO_PARITY;
    return whole ? VERDICT_WHOLE : VERDICT_BEYOND_PARITY;
}
