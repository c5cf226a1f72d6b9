/* Tells whether parity heals all of an archive, by the frames' own checks. */
#include "formats/harc/parity/verdict.h"

#include "formats/harc/frame.h"
#include "formats/harc/parity/healed_view.h"

struct check {
    struct input *input;
    struct output *copy;
    struct buffer bytes;
    struct frame frame; /* The last header that passed its hash. */
    uint64_t id;
};

enum frame_state { FRAME_IS_WHOLE, FRAME_HAS_BAD_PAYLOAD, FRAME_HAS_BAD_HEADER };

static bool fetch(struct check *check, size_t size, uint64_t offset)
{
    size_t got;
    buffer_clear(&check->bytes);
    if (size > check->input->size - offset)
        return false;
    if (!buffer_reserve(&check->bytes, size))
        return job_no_memory(check->input->job);
    return input_read_at(check->input, check->bytes.data, size, offset, &got, true) && got == size;
}

static enum frame_state check_frame(struct check *check, uint64_t offset)
{
    struct frame *frame = &check->frame;
    if (!fetch(check, FRAME_HEADER_SIZE, offset) || !frame_parse(frame, check->bytes.data) ||
        frame->offset != offset || frame->stored > 2 * MAX_FRAME)
        return FRAME_HAS_BAD_HEADER;
    if (offset == SIGNATURE_SIZE)
        check->id = frame->id;
    if (frame->id != check->id)
        return FRAME_HAS_BAD_HEADER;
    const bool whole = fetch(check, (size_t)frame_size(frame), offset) &&
                       frame_holds(frame, check->bytes.data + FRAME_HEADER_SIZE);
    return whole ? FRAME_IS_WHOLE : FRAME_HAS_BAD_PAYLOAD;
}

/* Copies the bytes that were fetched last. */
static bool copy_fetched(const struct check *check, size_t size)
{
    if (!check->copy)
        return job_poll(check->input->job);
    if (!output_write(check->copy, check->bytes.data, size))
        return false;
    const harc_progress step = {.archive_bytes = size,
                                .fraction =
                                    (double)check->copy->position / (double)check->input->size};
    return job_advance(check->input->job, &step);
}

/* Gives the offset up to which all frames are whole, and which ends a snapshot. */
static uint64_t check_frames(struct check *check)
{
    uint64_t committed = 0;
    for (uint64_t at = SIGNATURE_SIZE, next; at < check->input->size; at = next) {
        const enum frame_state state = check_frame(check, at);
        const uint64_t end =
            at + (state == FRAME_HAS_BAD_HEADER ? FRAME_HEADER_SIZE : frame_size(&check->frame));
        next = end;
        if (state != FRAME_IS_WHOLE) {
            /* A frame that the start of a snapshot cuts short is the last of an unfinished one. */
            next = healed_view_next_snapshot(check->input, at + 1, end);
            if (committed == 0 || next >= end || !fetch(check, (size_t)(next - at), at))
                break;
        }
        if (!copy_fetched(check, (size_t)(next - at)))
            break;
        if (state == FRAME_IS_WHOLE && check->frame.type == FRAME_TRAILER)
            committed = end;
    }
    return committed;
}

static bool check_signature(struct check *check)
{
    struct signature signature;
    return fetch(check, SIGNATURE_SIZE, 0) && signature_parse(&signature, check->bytes.data) &&
           copy_fetched(check, SIGNATURE_SIZE);
}

enum parity_verdict parity_judge(struct input *input, struct output *copy)
{
    if (!healed_view_start(input))
        return VERDICT_NO_PARITY;
    struct check check = {.input = input, .copy = copy};
    const bool whole = check_signature(&check) && check_frames(&check) == input->size;
    buffer_free(&check.bytes);
    if (job_failed(input->job) || !healed_view_has_met_parity(input))
        return VERDICT_NO_PARITY;
    return whole ? VERDICT_WHOLE : VERDICT_BEYOND_PARITY;
}
