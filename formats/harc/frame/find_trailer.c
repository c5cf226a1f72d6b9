/* Searches backwards for a trailer. */
#include "formats/harc/frame/find_trailer.h"

#include <sys/param.h>

enum {
    FIRST_STRETCH = 1 << 20,
    /* The end of a snapshot is its table, its last parity and its trailer. The default parity and
     * its checksums take about an eightieth of a span of up to 32 MiB, and a row of the table about
     * a 2,000th of its group. */
    LEAST_ENDING = 32 << 10,
    PARITY_SHARE = 64,
    MOST_PARITY = 416 << 10,
    TABLE_SHARE = 2048,
    MOST_TABLE = 1 << 20
};

/* Whether a whole trailer ends at `end`. */
static bool read_trailer(struct archive *archive, struct job *job, uint64_t end,
                         struct ending *ending)
{
    const uint64_t offset = end - TRAILER_SIZE;
    uint8_t bytes[TRAILER_SIZE];
    struct frame frame;
    if (end < SIGNATURE_SIZE + TRAILER_SIZE ||
        !input_read_whole(archive->input, job, bytes, sizeof bytes, offset))
        return false;
    if (!frame_expect(archive, job, &frame, bytes, offset) ||
        !trailer_parse(&ending->trailer, &frame, bytes))
        return false;
    ending->trailer_frame = frame;
    if (ending->last.type == 0)
        ending->last = frame;
    return true;
}

static bool is_summary(const struct archive *archive, const struct frame *frame, uint64_t copy)
{
    return frame->type == FRAME_SUMMARY &&
           frame->group == snapshot_group(frame_snapshot(frame), copy) &&
           frame->offset + frame_size(frame) <= archive->input->size;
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
    if (frame->type == FRAME_TRAILER &&
        read_trailer(archive, job, frame->offset + TRAILER_SIZE, ending))
        return true;
    if (ending->summary.type == 0 && is_summary(archive, frame, 1))
        ending->summary = *frame;
    if (ending->summary.type == 0 && frame_snapshot(frame) == frame_snapshot(&ending->last))
        note_unfinished(archive, frame, ending);
    return frame->version == VERSION_PLAIN;
}

/* It lists the frames of ever longer stretches, each before the last. */
bool find_ending_before(struct archive *archive, struct job *job, uint64_t limit,
                        struct ending *ending)
{
    *ending = (struct ending){0};
    struct buffer frames = {0};
    bool is_over = read_trailer(archive, job, limit, ending);
    for (uint64_t end = limit; !is_over;) {
        const uint64_t start = end - MIN(end, FIRST_STRETCH + (limit - end));
        buffer_clear(&frames);
        is_over = !archive_list_frames(archive, job, start, end, &frames);
        for (size_t at = BUFFER_COUNT(&frames, struct frame); !is_over && at-- > 0;)
            is_over = note_frame(archive, job, &BUFFER_ITEMS(&frames, struct frame)[at], ending);
        is_over = is_over || start == 0;
        end = start + FRAME_HEADER_SIZE - 1;
    }
    buffer_free(&frames);
    return !job_failed(job);
}

bool ending_is_cut(const struct archive *archive, const struct ending *ending)
{
    const struct frame *last = &ending->last;
    const uint64_t end = last->offset + frame_size(last);
    const uint64_t size = archive->input->size;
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

/* The first frame that lies where it says names the archive, so that the frames of one stored
 * inside are not taken for its own. */
static void learn_id(struct archive *archive, struct job *job, uint64_t end)
{
    if (archive->has_id)
        return;
    struct scanner scanner = archive_scanner(archive, job, SIGNATURE_SIZE, end);
    archive->has_id = scanner_next(&scanner);
    archive->id = scanner.id;
    scanner_free(&scanner);
}

/* A trailer at the very end that is out of place shows at once that bytes were dropped or added. */
static bool is_plainly_shifted(const struct archive *archive, struct job *job)
{
    struct frame trailer;
    return scan_last_trailer(archive->input, job, &trailer) &&
           trailer.offset + TRAILER_SIZE != input_stored_size(archive->input) &&
           (!archive->has_id || trailer.id == archive->id);
}

/* Whether a finished snapshot is followed by no more than an `add` that was interrupted or is under
 * way. One that has extended no signature has left nothing. */
static bool is_explained(const struct archive *archive, const struct ending *ending)
{
    if (ending->trailer_frame.type == 0)
        return false;
    return signature_is_streamed(&archive->signature) ? input_is_being_written(archive->input)
                                                      : ending_is_cut(archive, ending);
}

static void search_for_ending(struct archive *archive, struct job *job, struct ending *ending)
{
    learn_id(archive, job, SIGNATURE_SIZE + FRAME_HEADER_SIZE);
    if (!is_plainly_shifted(archive, job))
        (void)find_ending_before(archive, job, archive->input->size, ending);
    if (job_failed(job) || is_explained(archive, ending))
        return;
    (void)archive_heal(archive, job);
    learn_id(archive, job, archive->input->size);
    (void)find_ending_before(archive, job, archive->input->size, ending);
}

/* Tells a remote input of the trailer and, as a rule, all that leads from there to the table. */
static void expect_ending(const struct archive *archive)
{
    const uint64_t size = archive->input->size;
    const uint64_t ending =
        LEAST_ENDING + MIN(size / PARITY_SHARE, MOST_PARITY) + MIN(size / TABLE_SHARE, MOST_TABLE);
    input_expect(archive->input, size - MIN(ending, size), ending);
}

bool find_archive_ending(struct archive *archive, struct job *job, struct ending *ending)
{
    *ending = (struct ending){0};
    expect_ending(archive);
    if (!read_trailer(archive, job, archive->input->size, ending))
        search_for_ending(archive, job, ending);
    if (archive->signature.version == 0)
        archive->signature.version = ending->last.version;
    if (ending->last.type != 0 && !archive->has_id) {
        archive->id = ending->last.id;
        archive->has_id = true;
    }
    return !job_failed(job);
}
