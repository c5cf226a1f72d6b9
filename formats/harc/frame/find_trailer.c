/* Searches backwards for a trailer. */
#include "formats/harc/frame/find_trailer.h"

#include "formats/harc/frame/frame_finder.h"
#include "formats/harc/frame/survey.h"
#include "formats/harc/read/prefetch.h"

#include <string.h>

enum { WINDOW = 1 << 20 };

static bool read_trailer(struct archive *archive, struct job *job, uint64_t offset,
                         struct ending *ending)
{
    uint8_t bytes[TRAILER_SIZE];
    struct frame frame;
    size_t got;
    if (!archive_read(archive, job, bytes, sizeof bytes, offset, &got) || got != sizeof bytes)
        return false;
    if (!frame_expect(archive, job, &frame, bytes, offset) ||
        !trailer_parse(&ending->trailer, &frame, bytes))
        return false;
    ending->trailer_frame = frame;
    return true;
}

static bool is_summary(const struct archive *archive, const struct frame *frame, uint64_t copy)
{
    return frame->type == FRAME_SUMMARY &&
           frame->group == snapshot_group(frame_snapshot(frame), copy) &&
           frame->offset + frame_size(frame) <= archive_size(archive);
}

static void note_unfinished(const struct archive *archive, const struct frame *frame,
                            struct ending *ending)
{
    if (frame->type == FRAME_ANCHORS || frame->type == FRAME_COPY || frame->type == FRAME_TABLE)
        ending->has_all_groups = true;
    if (ending->first_summary.type == 0 && is_summary(archive, frame, 0))
        ending->first_summary = *frame;
}

/* Whether the search is over. */
static bool note_frame(struct archive *archive, struct job *job, const struct frame *frame,
                       struct ending *ending)
{
    if (ending->last.type == 0)
        ending->last = *frame;
    if (frame->type == FRAME_TRAILER && read_trailer(archive, job, frame->offset, ending))
        return true;
    if (ending->summary.type == 0 && is_summary(archive, frame, 1))
        ending->summary = *frame;
    if (ending->summary.type == 0 && frame_snapshot(frame) == frame_snapshot(&ending->last))
        note_unfinished(archive, frame, ending);
    return frame->version == VERSION_PLAIN;
}

static bool search_window(struct archive *archive, struct job *job, const uint8_t *bytes,
                          size_t size, uint64_t start, struct ending *ending)
{
    size_t left = size < FRAME_HEADER_SIZE ? 0 : size - FRAME_HEADER_SIZE + 1;
    for (const uint8_t *found; (found = memrchr(bytes, FRAME_FIRST_BYTE, left));) {
        left = (size_t)(found - bytes);
        struct frame frame;
        if (frame_expect(archive, job, &frame, found, start + left) &&
            note_frame(archive, job, &frame, ending))
            return true;
    }
    return false;
}

/* Offsets that frames state may lie any distance apart, so the space between them is not searched.
 */
static void search_surveyed(struct archive *archive, struct job *job, uint64_t limit,
                            struct ending *ending)
{
    const struct found_frame *found = BUFFER_ITEMS(&archive->found, struct found_frame);
    for (size_t at = BUFFER_COUNT(&archive->found, struct found_frame); at-- > 0;) {
        const struct frame *frame = &found[at].frame;
        if (frame->offset + FRAME_HEADER_SIZE <= limit && note_frame(archive, job, frame, ending))
            return;
    }
}

bool find_ending_before(struct archive *archive, struct job *job, uint64_t limit,
                        struct ending *ending)
{
    *ending = (struct ending){0};
    if (limit >= SIGNATURE_SIZE + TRAILER_SIZE &&
        read_trailer(archive, job, limit - TRAILER_SIZE, ending)) {
        ending->last = ending->trailer_frame;
        return true;
    }
    if (archive->is_shifted || (archive->is_surveyed && archive->input->spool_start > 0)) {
        search_surveyed(archive, job, limit, ending);
        return !job_failed(job);
    }
    struct buffer window = {0};
    if (!buffer_reserve(&window, WINDOW))
        return job_no_memory(job);
    for (uint64_t end = limit; end >= SIGNATURE_SIZE + FRAME_HEADER_SIZE && job_poll(job);) {
        const uint64_t start = end > WINDOW ? end - WINDOW : 0;
        size_t got;
        if (!archive_read(archive, job, window.data, (size_t)(end - start), start, &got))
            break;
        if (search_window(archive, job, window.data, got, start, ending))
            break;
        end = start + FRAME_HEADER_SIZE - 1;
    }
    buffer_free(&window);
    return !job_failed(job);
}

bool ending_is_cut(const struct archive *archive, const struct ending *ending)
{
    const struct frame *last = &ending->last;
    const uint64_t end = last->offset + frame_size(last);
    const uint64_t size = archive_size(archive);
    if (last->type == FRAME_TRAILER && end == size)
        return false;
    /* A writer takes the number after the last finished one, so a gap hides such a snapshot. */
    const struct frame *finished = &ending->trailer_frame;
    if (finished->type != 0 && frame_snapshot(last) > frame_snapshot(finished) + 1)
        return false;
    /* A snapshot starts in a sector of its own. */
    const bool has_gap = last->type == FRAME_TRAILER && next_sector(end) <= size;
    return last->type != 0 && (has_gap ? next_sector(end) : end) + FRAME_HEADER_SIZE > size;
}

static bool ends_well(const struct archive *archive, const struct ending *ending)
{
    return ending->trailer_frame.type != 0 &&
           ending->trailer_frame.offset + TRAILER_SIZE == archive_size(archive);
}

/* The first frame names the archive, so that the frames of one stored inside are not taken for its
 * own. */
static void learn_from_start(struct archive *archive, struct job *job)
{
    struct frame first;
    if (archive->has_id || !frame_at(archive->input, job, SIGNATURE_SIZE, &first) ||
        first.offset != SIGNATURE_SIZE)
        return;
    archive->id = first.id;
    archive->has_id = true;
}

static void learn_from_frame(struct archive *archive, const struct frame *frame)
{
    if (archive->signature.version == 0 && frame->type != 0)
        archive->signature.version = frame->version;
}

/* A trailer at the very end that is out of place shows at once that bytes were dropped or added. */
static bool search_unless_shifted(struct archive *archive, struct job *job, struct ending *ending)
{
    struct frame frame;
    const bool is_shifted = ends_in_trailer_header(archive->input, job, &frame) &&
                            frame.offset + TRAILER_SIZE != archive->input->size &&
                            (!archive->has_id || frame.id == archive->id);
    if (!is_shifted)
        return find_ending_before(archive, job, archive->input->size, ending);
    *ending = (struct ending){0};
    learn_from_frame(archive, &frame);
    return true;
}

/* Parity has nothing to add where a finished snapshot is followed by an interrupted one, or by
 * bytes without frames. */
static bool may_be_healed(const struct archive *archive, const struct ending *ending)
{
    if (ending->trailer_frame.type == 0)
        return true;
    if (signature_is_streamed(&archive->signature))
        return !input_is_being_written(archive->input);
    return ending->last.offset != ending->trailer_frame.offset && !ending_is_cut(archive, ending);
}

bool find_archive_ending(struct archive *archive, struct job *job, struct ending *ending)
{
    *ending = (struct ending){0};
    expect_ending(archive);
    const uint64_t size = archive->input->size;
    const bool has_trailer = size >= SIGNATURE_SIZE + TRAILER_SIZE &&
                             read_trailer(archive, job, size - TRAILER_SIZE, ending);
    if (has_trailer) {
        ending->last = ending->trailer_frame;
    } else {
        learn_from_start(archive, job);
        if (!search_unless_shifted(archive, job, ending))
            return false;
        if (may_be_healed(archive, ending) && archive_heal(archive, job)) {
            learn_from_start(archive, job);
            if (!search_unless_shifted(archive, job, ending))
                return false;
        }
    }
    learn_from_frame(archive, &ending->last);
    const bool is_explained = ends_well(archive, ending) ||
                              (ending->trailer_frame.type != 0 && ending_is_cut(archive, ending));
    if (!is_explained) {
        if (!archive_survey(archive, job))
            return false;
        if (!find_ending_before(archive, job, archive_size(archive), ending))
            return false;
        learn_from_frame(archive, &ending->last);
    }
    if (ending->trailer_frame.type != 0 && !archive->has_id) {
        archive->id = ending->trailer_frame.id;
        archive->has_id = true;
    }
    return !job_failed(job);
}
