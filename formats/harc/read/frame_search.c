/* Searches a damaged archive of version 1 for its frames, and reports what is amiss between them.
 */
#include "formats/harc/read/frame_search.h"

#include "formats/harc/frame/frame_finder.h"

#include <inttypes.h>

struct search_progress {
    uint64_t offset;   /* Where the next frame should start, as the archive counts, */
    uint64_t position; /* and in the input. */
    uint64_t payload;  /* The position of the last frame's payload, or where the search began. */
};

static bool follows(const struct reading *reading, const struct search_progress *progress,
                    const struct frame *frame)
{
    return frame->id == reading->archive->id && frame->offset >= progress->offset &&
           frame->version != VERSION_SNAPSHOTS;
}

/* A dropped range pulls the next frame into what passed for the last one's payload. */
static bool find_next(struct frame_finder *finder, const struct reading *reading,
                      const struct search_progress *progress, struct found_frame *found)
{
    struct frame *frame = &found->frame;
    uint64_t *position = &found->position;
    *position = progress->position;
    if (frame_at(reading->input, finder->job, *position, frame) &&
        follows(reading, progress, frame) && frame->offset == progress->offset)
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
    const uint64_t position = next->position;
    if (position != due)
        report_shift(reading->archive, reading->job, position, due);
    else if (stated > 0)
        report_damage(reading->archive, reading->job, progress->position,
                      "a frame's header fails its check");
    findings->reported |= position != due || stated > 0;
}

static void report_end(struct findings *findings, const struct reading *reading,
                       const struct search_progress *progress, bool has_trailer)
{
    const struct input *input = reading->input;
    if (has_trailer && (progress->position == input->size || progress->offset == reading->end))
        return;
    findings->reported = true;
    if (has_trailer && progress->position < input->size)
        report_damage(reading->archive, reading->job, progress->position,
                      "bytes follow the archive's end");
    else if (progress->position + FRAME_HEADER_SIZE > input->size)
        job_problem(reading->job, HARC_DAMAGED, input->name,
                    "is truncated: it ends after %" PRIu64 " bytes, without its trailer",
                    input->size);
    else
        report_damage(reading->archive, reading->job, progress->position,
                      "no frame follows, and the trailer is lost: it may be truncated too");
}

static void follow_frames(struct findings *findings, struct frame_finder *finder,
                          struct reading *reading)
{
    const uint64_t start = reading->input->position;
    const uint64_t first = start < SIGNATURE_SIZE ? SIGNATURE_SIZE : start;
    struct search_progress progress = {first, first, start};
    struct found_frame found = {0};
    bool has_trailer = false;
    while (!has_trailer && find_next(finder, reading, &progress, &found)) {
        const uint64_t position = found.position;
        if (!frame_check_support(&found.frame, reading->input, finder->job))
            return;
        report_gap(findings, reading, &progress, &found);
        const size_t count = BUFFER_COUNT(&findings->frames, struct found_frame);
        if (count > 0 && position < progress.position) {
            struct found_frame *last =
                &BUFFER_ITEMS(&findings->frames, struct found_frame)[count - 1];
            last->room = position - last->position;
        }
        found.room = frame_size(&found.frame);
        if (!buffer_append(&findings->frames, &found, sizeof found)) {
            job_no_memory(reading->job);
            return;
        }
        progress = (struct search_progress){found.frame.offset + found.room, position + found.room,
                                            position + FRAME_HEADER_SIZE};
        has_trailer = found.frame.type == FRAME_TRAILER;
    }
    if (!job_failed(reading->job))
        report_end(findings, reading, &progress, has_trailer);
}

void search_frames(struct findings *findings, struct reading *reading)
{
    struct frame_finder finder = {.input = reading->input, .job = reading->job};
    if (reading->archive->has_id || find_id(&finder, reading->archive))
        follow_frames(findings, &finder, reading);
    else
        job_report_failure(reading->job, HARC_DAMAGED, reading->input->name,
                           "is truncated or damaged, and none of its frames is left");
    buffer_free(&finder.window);
}
