/* Hops from each frame to the next, and searches for a marker where that fails. */
#include "formats/harc/scan/scanner.h"

#include <sys/param.h>

enum {
    HEADER_READ = 192, /* With the descriptor that a parity frame begins with. */
    FIRST_SEARCH_READ = 16 << 10,
    LAST_SEARCH_READ = 1 << 20
};

struct scanner scanner_from(const struct input *input, struct job *job, enum scan_rule rule,
                            uint64_t start)
{
    return (struct scanner){.input = input,
                            .job = job,
                            .rule = rule,
                            .end = input_stored_size(input),
                            .position = MAX(start, input->spool_start)};
}

void scanner_free(struct scanner *scanner)
{
    buffer_free(&scanner->window);
}

/* The bytes from the position on: at least `least`, for which it may read up to `most`, or none. */
static struct bytes fetch(struct scanner *scanner, uint64_t position, size_t least, size_t most)
{
    struct buffer *window = &scanner->window;
    const struct bytes none = {0};
    if (position > scanner->end || scanner->end - position < least)
        return none;
    if (position < scanner->window_start ||
        position + least > scanner->window_start + window->size) {
        const struct input *input = scanner->input;
        struct job *job = scanner->job;
        const size_t size = (size_t)MIN(most, scanner->end - position);
        buffer_clear(window);
        scanner->window_start = position;
        if (!buffer_reserve(window, size))
            job_no_memory(job);
        else if (scanner->reads_view)
            (void)input_read_at(input, job, window->data, size, position, &window->size, true);
        else
            (void)input_read_stored(input, job, window->data, size, position, &window->size);
        if (window->size < least || !job_poll(job))
            return none;
    }
    const size_t skip = (size_t)(position - scanner->window_start);
    return (struct bytes){window->data + skip, window->size - skip};
}

static bool is_next(const struct scanner *scanner, const struct frame *frame, uint64_t position)
{
    if (scanner->rule == SCAN_ANY)
        return true;
    if (scanner->has_id && frame->id != scanner->id)
        return false;
    if (scanner->rule == SCAN_IN_PLACE)
        return frame->offset == position;
    /* A snapshot that follows an unfinished one may start inside the last frame of that. */
    return scanner->has_frame ? frame->offset > scanner->frame.offset
                              : frame->offset >= MAX(scanner->position, SIGNATURE_SIZE);
}

static bool search(struct scanner *scanner, struct frame *frame, uint64_t *position)
{
    for (size_t read_size = FIRST_SEARCH_READ;; read_size = MIN(2 * read_size, LAST_SEARCH_READ)) {
        if (scanner->gaps)
            *position = shift_map_pass_gap(scanner->gaps, *position);
        *position = input_next_held(scanner->input, *position);
        const struct bytes held = fetch(scanner, *position, FRAME_HEADER_SIZE, read_size);
        if (held.size == 0)
            return false;
        const size_t at = frame_search(frame, held.data, held.size);
        *position += MIN(at, held.size - FRAME_HEADER_SIZE);
        if (at < held.size && is_next(scanner, frame, *position))
            return true;
        *position += 1;
    }
}

static bool hop(struct scanner *scanner, struct frame *frame, uint64_t *position)
{
    const uint64_t size = frame_size(&scanner->frame);
    *position = scanner->position + size;
    const struct bytes held = fetch(scanner, *position, FRAME_HEADER_SIZE, HEADER_READ);
    return held.size > 0 && frame_parse(frame, held.data) && frame->id == scanner->id &&
           frame->offset == scanner->frame.offset + size;
}

bool scanner_next(struct scanner *scanner)
{
    struct frame frame;
    uint64_t position;
    if (!scanner->has_frame || scanner->rule == SCAN_ANY || !hop(scanner, &frame, &position)) {
        /* A dropped range pulls the next frame into what passed for the last one's payload. */
        position = scanner->position + (scanner->has_frame ? FRAME_HEADER_SIZE : 0);
        if (job_failed(scanner->job) || !search(scanner, &frame, &position))
            return false;
    }
    scanner->has_frame = true;
    scanner->frame = frame;
    scanner->position = position;
    scanner->has_id = true;
    scanner->id = frame.id;
    return true;
}

struct bytes scanner_peek_payload(struct scanner *scanner, size_t most)
{
    const uint64_t position = scanner->position + FRAME_HEADER_SIZE;
    const size_t size = (size_t)MIN(most, scanner->end - position);
    return fetch(scanner, position, size, size);
}

bool scan_last_trailer(const struct input *input, struct job *job, struct frame *trailer)
{
    const uint64_t size = input_stored_size(input);
    uint8_t bytes[FRAME_HEADER_SIZE];
    size_t got;
    return input->seekable && size >= input->spool_start + TRAILER_SIZE &&
           input_read_stored(input, job, bytes, sizeof bytes, size - TRAILER_SIZE, &got) &&
           got == sizeof bytes && frame_parse(trailer, bytes) && trailer->type == FRAME_TRAILER;
}

/* The frames of an archive that is stored inside this one lie further past their stated offsets
 * than this one's own, so the frame with the least such shift gives the id. If even that lies past
 * its offset and the signature is whole, it is taken for a stored archive's, unless the trailer
 * that ends the input has its id. */
bool scan_for_id(const struct input *input, struct job *job, uint64_t *id)
{
    struct scanner scanner = scanner_from(input, job, SCAN_ANY, 0);
    int64_t least = INT64_MAX;
    while (least != 0 && scanner_next(&scanner)) {
        const int64_t shift = (int64_t)scanner.position - (int64_t)scanner.frame.offset;
        if (shift < least || shift == 0) {
            least = shift;
            *id = scanner.frame.id;
        }
    }
    scanner_free(&scanner);
    if (least == INT64_MAX || job_failed(job))
        return false;
    struct frame trailer;
    return least <= 0 || !signature_read(&(struct signature){0}, input, job) ||
           (scan_last_trailer(input, job, &trailer) && trailer.id == *id);
}
