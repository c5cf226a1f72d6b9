/* Tells whether parity heals all of an archive, by the frames' own checks. */
#include "formats/harc/parity/verdict.h"

#include "formats/harc/parity/extended_signature.h"
#include "formats/harc/parity/healed_view.h"

struct check {
    struct input *input;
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
    const bool whole = fetch(check, frame->stored, offset + FRAME_HEADER_SIZE) &&
                       frame_holds(frame, check->bytes.data);
    return whole ? FRAME_IS_WHOLE : FRAME_HAS_BAD_PAYLOAD;
}

/* Gives the offset up to which all frames are whole, and which ends a snapshot. */
static uint64_t check_frames(struct check *check)
{
    uint64_t committed = 0;
    for (uint64_t at = SIGNATURE_SIZE; at < check->input->size && job_poll(check->input->job);) {
        const enum frame_state state = check_frame(check, at);
        const uint64_t end =
            at + (state == FRAME_HAS_BAD_HEADER ? FRAME_HEADER_SIZE : frame_size(&check->frame));
        if (state == FRAME_IS_WHOLE) {
            committed = check->frame.type == FRAME_TRAILER ? end : committed;
            at = end;
            continue;
        }
        /* A frame that the start of a snapshot cuts short is the last of an unfinished one. */
        const uint64_t next = healed_view_next_snapshot(check->input, at + 1, end);
        if (committed == 0 || next >= end)
            break;
        at = next;
    }
    return committed;
}

enum parity_verdict parity_judge(struct input *input)
{
    if (!healed_view_start(input))
        return VERDICT_NO_PARITY;
    struct check check = {.input = input};
    const bool whole = fetch(&check, SIGNATURE_SIZE, 0) && signature_is_whole(check.bytes.data) &&
                       check_frames(&check) == input->size;
    buffer_free(&check.bytes);
    if (job_failed(input->job) || !healed_view_has_met_parity(input))
        return VERDICT_NO_PARITY;
    return whole ? VERDICT_WHOLE : VERDICT_BEYOND_PARITY;
}
