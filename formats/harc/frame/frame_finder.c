/* Searches an input for frame headers. */
#include "formats/harc/frame/frame_finder.h"

enum { WINDOW = 1 << 20 };

bool find_frame(struct frame_finder *finder, uint64_t *position, struct frame *frame)
{
    struct input *input = finder->input;
    struct buffer *window = &finder->window;
    for (;;) {
        if (*position >= finder->start &&
            *position - finder->start + FRAME_HEADER_SIZE <= window->size) {
            const size_t from = (size_t)(*position - finder->start);
            const size_t left = window->size - from;
            const size_t at = frame_search(frame, window->data + from, left);
            *position += at < left ? at : left - FRAME_HEADER_SIZE + 1;
            if (at < left)
                return true;
        }
        buffer_clear(window);
        if (!buffer_reserve(window, WINDOW))
            return job_no_memory(finder->job);
        finder->start = *position;
        if (!input_read_at(input, finder->job, window->data, WINDOW, *position, &window->size,
                           true) ||
            window->size < FRAME_HEADER_SIZE || !job_poll(finder->job))
            return false;
    }
}

bool frame_at(const struct input *input, struct job *job, uint64_t position, struct frame *frame)
{
    uint8_t bytes[FRAME_HEADER_SIZE];
    size_t got;
    return input_read_at(input, job, bytes, sizeof bytes, position, &got, true) &&
           got == sizeof bytes && frame_parse(frame, bytes);
}

bool ends_in_trailer_header(const struct input *input, struct job *job, struct frame *frame)
{
    return input->seekable && input->size >= TRAILER_SIZE &&
           frame_at(input, job, input->size - TRAILER_SIZE, frame) && frame->type == FRAME_TRAILER;
}

/* The archive is that of the first frame that is where it says, or else that of the frame which is
 * least late. If even that is late and the signature is whole, the frame is more likely nested than
 * displaced, and counts only if its archive's trailer ends the input. */
bool find_id(struct frame_finder *finder, struct archive *archive)
{
    struct frame frame;
    int64_t least = INT64_MAX;
    for (uint64_t at = archive->input->position; find_frame(finder, &at, &frame); at++) {
        const int64_t shift = (int64_t)at - (int64_t)frame.offset;
        if (shift < least || shift == 0) {
            least = shift;
            archive->id = frame.id;
        }
        if (shift == 0)
            break;
    }
    archive->has_id =
        least <= 0 || (least < INT64_MAX && !archive->signed_well) ||
        (least < INT64_MAX && ends_in_trailer_header(archive->input, finder->job, &frame) &&
         frame.id == archive->id);
    return archive->has_id;
}
