/* Pairs the header frames and the copies that a scan finds, by the numbers of their groups. */
#include "formats/harc/index/salvage.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

static bool holds_group_of(const struct frame *frame, const struct rows *rows,
                           const struct snapshot *snapshot)
{
    return (frame->type == FRAME_HEADERS || frame->type == FRAME_COPY) &&
           frame->version == rows->version && frame_snapshot(frame) == snapshot->number;
}

static int compare_rows(const void *first, const void *second)
{
    const struct row *a = first;
    const struct row *b = second;
    if (a->group != b->group)
        return a->group < b->group ? -1 : 1;
    return (a->copy > b->copy) - (a->copy < b->copy);
}

/* A row whose header frame was not found gets the offset 0. */
static bool list_rows(struct rows *rows, const struct buffer *frames,
                      const struct snapshot *snapshot, uint64_t first_group)
{
    for (size_t at = 0; at < BUFFER_COUNT(frames, struct frame); at++) {
        const struct frame *frame = &BUFFER_ITEMS(frames, struct frame)[at];
        if (!holds_group_of(frame, rows, snapshot) || frame_number(frame) < first_group)
            continue;
        if (!rows_add(rows, (struct row){.offset = frame->type == FRAME_HEADERS ? frame->offset : 0,
                                         .copy = frame->offset,
                                         .size = frame_size(frame)}))
            return false;
        rows->each[rows->count - 1].group = frame_number(frame);
    }
    if (rows->count > 0)
        qsort(rows->each, rows->count, sizeof *rows->each, compare_rows);
    size_t kept = 0;
    for (size_t at = 0; at < rows->count; at++) {
        if (kept > 0 && rows->each[kept - 1].group == rows->each[at].group)
            rows->each[kept - 1].copy = rows->each[at].copy;
        else
            rows->each[kept++] = rows->each[at];
    }
    rows->count = kept;
    return true;
}

/* Passes the key and the parity that may stand before a group. */
static uint64_t pass_other_frames(const struct frame_reader *reader, uint64_t offset)
{
    struct frame frame;
    while (frame_peek(reader->archive, reader->job, &frame, offset) && frame.type > FRAME_DATA)
        offset += frame_size(&frame);
    return offset;
}

/* A group's own blocks follow its header frame, so that is placed after the group before. */
static uint64_t place_lost_headers(struct frame_reader *reader, const struct rows *rows,
                                   size_t number, uint64_t first_offset)
{
    if (number == 0)
        return pass_other_frames(reader, first_offset);
    struct batch batch = {0};
    struct located before;
    const bool is_read = read_row_group(reader, NULL, rows, number - 1, &batch, &before);
    batch_free(&batch);
    return is_read ? pass_other_frames(reader, before.group.end) : rows->each[number].copy;
}

bool rows_salvage(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot,
                  uint64_t first_group)
{
    struct archive *archive = reader->archive;
    rows->is_salvaged = true;
    rows->count = 0;
    buffer_clear(&rows->array);
    const uint64_t start = MAX(snapshot->start, archive->input->spool_start);
    const uint64_t end = snapshot->end != 0 ? snapshot->end : UINT64_MAX;
    struct buffer frames = {0};
    (void)archive_heal(archive, reader->job);
    if (archive_list_frames(archive, reader->job, start, end, &frames) &&
        !list_rows(rows, &frames, snapshot, first_group))
        job_no_memory(reader->job);
    buffer_free(&frames);
    if (job_failed(reader->job))
        return false;
    job_problem_once(reader->job, HARC_DAMAGED, archive->input->name,
                     "snapshot %" PRIu64
                     " has no table of its groups: only those that can be found are "
                     "read, and entries may be missing unnamed",
                     snapshot->number);
    for (size_t at = 0; at < rows->count; at++) {
        struct row *row = &rows->each[at];
        if (row->offset == 0)
            row->offset =
                rows->is_streamed ? place_lost_headers(reader, rows, at, start) : row->copy;
    }
    return !job_failed(reader->job);
}
