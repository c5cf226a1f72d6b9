/* Tells whether an input is a container, even if its signature is lost. */
#include "formats/harc/container.h"

#include "formats/harc/read/frame_finder.h"

/* More than any frame that harc writes for ordinary files. */
enum { HEAD_PROBE = 8 << 20 };

/* A frame of an archive that is stored inside another lies later than its own offset says. */
static enum likeness combine_likeness(enum likeness so_far, const struct frame *frame,
                                      uint64_t position)
{
    return so_far == IS_CONTAINER || position <= frame->offset ? IS_CONTAINER : HOLDS_FRAMES;
}

enum likeness container_recognise(struct input *input, bool anywhere)
{
    const struct buffer *head = &input->head;
    if (!input_peek(input, SIGNATURE_SIZE))
        return UNLIKE;
    if (signature_begins(head->data, head->size))
        return IS_CONTAINER;
    enum likeness likeness = UNLIKE;
    struct frame frame;
    if (ends_in_trailer_header(input, &frame))
        likeness = combine_likeness(likeness, &frame, input->size - TRAILER_SIZE);
    if (likeness == IS_CONTAINER || !input_peek(input, HEAD_PROBE))
        return likeness;
    for (size_t at = 0; likeness != IS_CONTAINER && at < head->size; at++) {
        at += frame_search(&frame, head->data + at, head->size - at);
        if (at < head->size)
            likeness = combine_likeness(likeness, &frame, at);
    }
    struct frame_finder finder = {.input = input};
    for (uint64_t at = 0; anywhere && likeness != IS_CONTAINER && find_frame(&finder, &at, &frame);
         at++)
        likeness = combine_likeness(likeness, &frame, at);
    buffer_free(&finder.window);
    return likeness;
}
