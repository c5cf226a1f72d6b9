/* Follows the frames from the start, and searches wherever one is not followed by the next. */
#include "formats/harc/frame/survey.h"

#include "formats/harc/frame/frame_finder.h"

/* An unfinished snapshot may end inside a frame, and the next snapshot then starts before that
 * frame's stated end. So a frame counts if it merely starts after the last one does. */
static bool find_next(struct frame_finder *finder, const struct archive *archive,
                      const struct found_frame *last, struct found_frame *next)
{
    struct frame *frame = &next->frame;
    next->position = last->position + last->room;
    if (frame_at(archive->input, finder->job, next->position, frame) && frame->id == archive->id &&
        frame->offset == last->frame.offset + last->room)
        return true;
    for (next->position = last->position + 1; find_frame(finder, &next->position, frame);
         next->position++)
        if (frame->id == archive->id && frame->offset > last->frame.offset)
            return true;
    return false;
}

static void note_shift(struct archive *archive, struct job *job, const struct found_frame *last,
                       const struct found_frame *next)
{
    const uint64_t due = last->position + (next->frame.offset - last->frame.offset);
    if (next->position == due)
        return;
    archive->is_shifted = true;
    report_shift(archive, job, next->position, due);
}

static void follow_frames(struct archive *archive, struct frame_finder *finder)
{
    struct found_frame last = {.room = SIGNATURE_SIZE};
    const uint64_t start = archive->input->spool_start;
    if (start > 0)
        last = (struct found_frame){.frame.offset = start - 1, .position = start - 1, .room = 1};
    struct found_frame next;
    while (find_next(finder, archive, &last, &next) &&
           frame_check_support(&next.frame, archive->input, finder->job)) {
        next.room = frame_size(&next.frame);
        if (!buffer_append(&archive->found, &next, sizeof next)) {
            job_no_memory(finder->job);
            return;
        }
        note_shift(archive, finder->job, &last, &next);
        last = next;
    }
}

bool archive_survey(struct archive *archive, struct job *job)
{
    struct frame_finder finder = {.input = archive->input, .job = job};
    if (!archive->is_surveyed && (archive->has_id || find_id(&finder, archive)))
        follow_frames(archive, &finder);
    archive->is_surveyed = true;
    buffer_free(&finder.window);
    return !job_failed(job);
}
