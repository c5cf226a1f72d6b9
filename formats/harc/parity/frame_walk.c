/* Goes from one frame header of an archive to the next in the stored bytes. */
#include "formats/harc/parity/frame_walk.h"

enum {
    HEADER_READ = FRAME_HEADER_SIZE + MAX_DESCRIPTOR_SIZE,
    FIRST_SEARCH_READ = 16 << 10,
    LAST_SEARCH_READ = 1 << 20
};

/* How many bytes from the position on the window has. */
static size_t held_from(const struct frame_walk *walk, uint64_t position)
{
    const uint64_t end = walk->window_start + walk->window.size;
    return position >= walk->window_start && position < end ? (size_t)(end - position) : 0;
}

static const uint8_t *bytes_at(const struct frame_walk *walk, uint64_t position)
{
    return walk->window.data + (position - walk->window_start);
}

/* Makes the window hold `least` bytes from the position on, by reading up to `most`. */
static bool fetch(struct frame_walk *walk, uint64_t position, size_t least, size_t most)
{
    if (held_from(walk, position) >= least)
        return true;
    if (position >= walk->stored_size || walk->stored_size - position < least)
        return false;
    if (most > walk->stored_size - position)
        most = (size_t)(walk->stored_size - position);
    buffer_clear(&walk->window);
    if (!buffer_reserve(&walk->window, most))
        return job_no_memory(walk->job);
    walk->window_start = position;
    return input_read_stored(walk->input, walk->job, walk->window.data, most, position,
                             &walk->window.size) &&
           walk->window.size >= least;
}

static bool is_next(const struct frame_walk *walk, const struct frame *frame, uint64_t position)
{
    if (walk->rule == WALK_ANY)
        return true;
    if (frame->id != walk->id)
        return false;
    if (walk->rule == WALK_IN_PLACE)
        return frame->offset == position;
    if (!walk->has_frame)
        return frame->offset >= SIGNATURE_SIZE;
    /* A snapshot that follows an unfinished one starts inside that one's last frame. */
    const bool same_shift = frame->offset - walk->frame.offset == position - walk->position;
    return same_shift || frame->offset >= walk->frame.offset + frame_size(&walk->frame);
}

static bool search(struct frame_walk *walk, struct frame *frame, uint64_t *position)
{
    size_t read_size = FIRST_SEARCH_READ;
    while (fetch(walk, *position, FRAME_HEADER_SIZE, read_size)) {
        const size_t held = held_from(walk, *position);
        const size_t at = frame_search(frame, bytes_at(walk, *position), held);
        if (at < held) {
            *position += at;
            if (is_next(walk, frame, *position))
                return true;
            *position += 1;
            continue;
        }
        *position += held - FRAME_HEADER_SIZE + 1;
        if (read_size < LAST_SEARCH_READ)
            read_size *= 2;
        if (job_failed(walk->job))
            break;
    }
    return false;
}

static bool hop(struct frame_walk *walk, struct frame *frame, uint64_t *position)
{
    const uint64_t size = frame_size(&walk->frame);
    *position = walk->position + size;
    return walk->rule != WALK_ANY && fetch(walk, *position, FRAME_HEADER_SIZE, HEADER_READ) &&
           frame_parse(frame, bytes_at(walk, *position)) && frame->id == walk->id &&
           frame->offset == walk->frame.offset + size;
}

bool frame_walk_next(struct frame_walk *walk)
{
    struct frame frame;
    uint64_t position;
    if (!walk->has_frame || !hop(walk, &frame, &position)) {
        /* A dropped range pulls the next frame into what passed for the last one's payload. */
        position = walk->position + (walk->has_frame ? FRAME_HEADER_SIZE : 0);
        if (job_failed(walk->job) || !search(walk, &frame, &position))
            return false;
    }
    walk->has_frame = true;
    walk->frame = frame;
    walk->position = position;
    return true;
}

bool frame_walk_span(struct frame_walk *walk, struct span *span)
{
    const uint64_t position = walk->position + FRAME_HEADER_SIZE;
    const uint64_t left = walk->stored_size - position;
    const size_t size = left < MAX_DESCRIPTOR_SIZE ? (size_t)left : MAX_DESCRIPTOR_SIZE;
    return walk->frame.type == FRAME_PARITY && size > 0 && fetch(walk, position, size, size) &&
           span_parse(span, &walk->frame, bytes_at(walk, position), size);
}

void frame_walk_free(struct frame_walk *walk)
{
    buffer_free(&walk->window);
}
