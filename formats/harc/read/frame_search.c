/* Searching for frames: to tell whether an input is a container, and to salvage one. */
#include "formats/harc/read/frame_search.h"

#include "formats/harc/container.h"

#include <inttypes.h>

enum {
    WINDOW = 1 << 20,
    HEAD_PROBE = 8 << 20 /* More than any frame that harc writes for ordinary files. */
};

struct finder {
    struct input *input;
    struct buffer window;
    uint64_t start; /* Of the window in the input. */
};

/* The next frame header of any archive, at or after *position. */
static bool find_frame(struct finder *finder, uint64_t *position, struct frame *frame)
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
            return job_no_memory(input->job);
        finder->start = *position;
        if (!input_read_at(input, window->data, WINDOW, *position, &window->size, true) ||
            window->size < FRAME_HEADER_SIZE || !job_poll(input->job))
            return false;
    }
}

static bool frame_at(const struct input *input, uint64_t position, struct frame *frame)
{
    uint8_t bytes[FRAME_HEADER_SIZE];
    size_t got;
    return input_read_at(input, bytes, sizeof bytes, position, &got, true) && got == sizeof bytes &&
           frame_parse(frame, bytes);
}

static bool ends_in_trailer(const struct input *input, struct frame *frame)
{
    return input->seekable && input->size >= TRAILER_SIZE &&
           frame_at(input, input->size - TRAILER_SIZE, frame) && frame->type == FRAME_TRAILER;
}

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
    if (ends_in_trailer(input, &frame))
        likeness = combine_likeness(likeness, &frame, input->size - TRAILER_SIZE);
    if (likeness == IS_CONTAINER || !input_peek(input, HEAD_PROBE))
        return likeness;
    for (size_t at = 0; likeness != IS_CONTAINER && at < head->size; at++) {
        at += frame_search(&frame, head->data + at, head->size - at);
        if (at < head->size)
            likeness = combine_likeness(likeness, &frame, at);
    }
    struct finder finder = {.input = input};
    for (uint64_t at = 0; anywhere && likeness != IS_CONTAINER && find_frame(&finder, &at, &frame);
         at++)
        likeness = combine_likeness(likeness, &frame, at);
    buffer_free(&finder.window);
    return likeness;
}

/* The archive is that of the first frame that is where it says, or else that of the frame which is
 * least late. If even that is late and the signature is whole, the frame is more likely nested than
 * displaced, and counts only if its archive's trailer ends the input. */
static bool find_id(struct finder *finder, struct reading *reading)
{
    struct frame frame;
    int64_t least = INT64_MAX;
    for (uint64_t at = reading->input->position; find_frame(finder, &at, &frame); at++) {
        const int64_t shift = (int64_t)at - (int64_t)frame.offset;
        if (shift < least || shift == 0) {
            least = shift;
            reading->id = frame.id;
        }
        if (shift == 0)
            break;
    }
    reading->has_id =
        least <= 0 || (least < INT64_MAX && !reading->signed_well) ||
        (least < INT64_MAX && ends_in_trailer(reading->input, &frame) && frame.id == reading->id);
    return reading->has_id;
}

struct search_progress {
    uint64_t offset;   /* Where the next frame should start, as the archive counts, */
    uint64_t position; /* and in the input. */
    uint64_t payload;  /* The position of the last frame's payload, or where the search began. */
};

static bool follows(const struct reading *reading, const struct search_progress *progress,
                    const struct frame *frame)
{
    return frame->id == reading->id && frame->offset >= progress->offset;
}

/* A dropped range pulls the next frame into what passed for the last one's payload. */
static bool find_next(struct finder *finder, const struct reading *reading,
                      const struct search_progress *progress, struct found_frame *found)
{
    struct frame *frame = &found->frame;
    uint64_t *position = &found->place.position;
    *position = progress->position;
    if (frame_at(reading->input, *position, frame) && follows(reading, progress, frame) &&
        frame->offset == progress->offset)
        return true;
    for (*position = progress->payload; find_frame(finder, position, frame); ++*position)
        if (follows(reading, progress, frame))
            return true;
    return false;
}

static void report_gap(struct findings *findings, const struct reading *reading,
                       const struct search_progress *progress, const struct found_frame *next)
{
    const uint64_t stated = next->frame.offset - progress->offset;
    const uint64_t due = progress->position + stated;
    const uint64_t position = next->place.position;
    if (position != due)
        job_problem(reading->job, HARC_DAMAGED, reading->input->name,
                    "damaged before offset %" PRIu64 ": %" PRIu64 " bytes are %s", position,
                    position < due ? due - position : position - due,
                    position < due ? "missing" : "extra");
    else if (stated > 0)
        report_damage(reading, progress->position, "a frame's header fails its check");
    findings->reported |= position != due || stated > 0;
}

static void report_end(struct findings *findings, const struct reading *reading,
                       const struct search_progress *progress, bool has_trailer)
{
    const struct input *input = reading->input;
    if (has_trailer && progress->position == input->size)
        return;
    findings->reported = true;
    if (has_trailer && progress->position < input->size)
        report_damage(reading, progress->position, "bytes follow the archive's end");
    else if (progress->position + FRAME_HEADER_SIZE > input->size)
        job_problem(reading->job, HARC_DAMAGED, input->name,
                    "is truncated: it ends after %" PRIu64 " bytes, without its trailer",
                    input->size);
    else
        report_damage(reading, progress->position,
                      "no frame follows, and the trailer is lost: it may be truncated too");
}

static bool follow_frames(struct findings *findings, struct finder *finder, struct reading *reading)
{
    const uint64_t start = reading->input->position;
    const uint64_t first = start < SIGNATURE_SIZE ? SIGNATURE_SIZE : start;
    struct search_progress progress = {first, first, start};
    struct found_frame found = {0};
    bool has_trailer = false;
    while (!has_trailer && find_next(finder, reading, &progress, &found)) {
        const uint64_t position = found.place.position;
        if (!frame_check_support(&found.frame, reading->input))
            return false;
        report_gap(findings, reading, &progress, &found);
        const size_t count = BUFFER_COUNT(&findings->frames, struct found_frame);
        if (count > 0 && position < progress.position) {
            struct place *last =
                &BUFFER_ITEMS(&findings->frames, struct found_frame)[count - 1].place;
            last->room = position - last->position;
        }
        found.place.room = frame_size(&found.frame);
        if (!buffer_append(&findings->frames, &found, sizeof found))
            return job_no_memory(reading->job);
        progress =
            (struct search_progress){found.frame.offset + found.place.room,
                                     position + found.place.room, position + FRAME_HEADER_SIZE};
        has_trailer = found.frame.type == FRAME_TRAILER;
    }
    if (!job_failed(reading->job))
        report_end(findings, reading, &progress, has_trailer);
    return !job_failed(reading->job);
}

bool search_frames(struct findings *findings, struct reading *reading)
{
    struct finder finder = {.input = reading->input};
    const bool done = reading->has_id || find_id(&finder, reading)
                          ? follow_frames(findings, &finder, reading)
                          : job_fail(reading->job, HARC_DAMAGED, reading->input->name,
                                     "is truncated or damaged, and none of its frames is left");
    buffer_free(&finder.window);
    return done;
}
