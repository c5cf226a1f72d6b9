/* Reads and checks a table. If it is lost, makes the rows from the header frames and the copies
 * that a scan finds, paired by the numbers of their groups. */
#include "formats/harc/index/rows.h"

#include "base/hash.h"
#include "base/table.h"
#include "formats/harc/fields/summary.h"
#include "formats/harc/index/located.h"
#include "formats/harc/v1/table.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

/* A row is at most this many times as long as the two frames that it stands for. */
enum { MOST_TABLE_SHARE = 8 };

static bool parse_rows(struct rows *rows, struct job *job, uint64_t most)
{
    struct cursor in = cursor_over(&rows->bytes);
    struct row row = {0};
    while (cursor_left(&in) && rows->count < most) {
        row = table_row_read(&in, &row);
        if (!rows_add(rows, row))
            return job_no_memory(job);
    }
    return !in.flaw && cursor_left(&in) == 0;
}

static bool read_table(struct rows *rows, struct frame_reader *reader,
                       const struct snapshot *snapshot, const struct summary *summary)
{
    const uint64_t least_archive = summary->table_size / MOST_TABLE_SHARE;
    if (least_archive > snapshot->end || least_archive > input_stored_size(reader->archive->input))
        return false;
    uint64_t offset = summary->table_offset;
    while (rows->bytes.size < summary->table_size) {
        struct frame frame;
        const uint8_t *payload = frame_fetch(reader, &frame, offset, snapshot->end);
        if (!payload || frame.type != FRAME_TABLE ||
            frame.group != snapshot_group(snapshot->number, 0))
            return false;
        const struct cursor in = frame_decode(reader, &frame, payload);
        if (in.flaw)
            return false;
        if (!buffer_append(&rows->bytes, in.at, cursor_left(&in)))
            return job_no_memory(reader->job);
        offset += frame_size(&frame);
    }
    return rows->bytes.size == summary->table_size &&
           hash_bytes(buffer_text(&rows->bytes), rows->bytes.size) == snapshot->table_hash;
}

/* A table that named one frame many times could ask for any amount of work. */
static bool rows_are_in_range(const struct rows *rows, struct job *job, uint64_t end)
{
    struct table seen = {0};
    size_t at = 0;
    for (; at < rows->count; at++) {
        const struct row *row = &rows->each[at];
        if (row->offset < SIGNATURE_SIZE ||
            (row->copy != row->offset && row->offset + row->size > row->copy) ||
            row->copy + row->size > end)
            break;
        if (table_get(&seen, &row->offset, sizeof row->offset) ||
            table_get(&seen, &row->copy, sizeof row->copy))
            break;
        if (!table_set(&seen, &row->offset, sizeof row->offset, 1) ||
            !table_set(&seen, &row->copy, sizeof row->copy, 1)) {
            job_no_memory(job);
            break;
        }
    }
    table_free(&seen);
    return at == rows->count;
}

bool rows_load_copy(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot,
                    size_t copy)
{
    struct job *job = reader->job;
    struct summary summary;
    rows_free(rows);
    if (!summary_fetch(reader, snapshot, copy, &summary))
        return false;
    if (!read_table(rows, reader, snapshot, &summary)) {
        report_damage(reader->archive, job, summary.table_offset,
                      "a table of groups fails its check");
        return false;
    }
    if (parse_rows(rows, job, snapshot->end / FRAME_HEADER_SIZE) &&
        rows_are_in_range(rows, job, snapshot->end))
        return true;
    report_damage(
        reader->archive, job, summary.table_offset,
        "a table of groups is malformed, repeats a frame, or points outside its snapshot");
    return false;
}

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

/* It leaves out the groups before `first_group`, which a pipe has given. False if the job failed.
 */
static bool rows_salvage(struct rows *rows, struct frame_reader *reader,
                         const struct snapshot *snapshot, uint64_t first_group)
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

bool rows_load_from(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot,
                    uint64_t first_group)
{
    const bool is_plain = snapshot->kind == SNAPSHOT_PLAIN;
    rows_free(rows);
    bool is_loaded = is_plain && v1_rows_load(rows, reader, snapshot);
    for (size_t copy = 2; snapshot->kind == SNAPSHOT_INDEXED && !is_loaded && copy-- > 0;)
        is_loaded = rows_load_copy(rows, reader, snapshot, copy);
    if (!is_plain)
        rows->entries = snapshot->numbered_entries;
    rows->version = is_plain ? VERSION_PLAIN : VERSION_SNAPSHOTS;
    rows->is_streamed = is_plain || (snapshot->number == 1 &&
                                     (reader->archive->signature.features & SIGNATURE_STREAMED));
    if (job_failed(reader->job))
        return false;
    return is_loaded || rows_salvage(rows, reader, snapshot, first_group);
}

bool rows_load(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot)
{
    return rows_load_from(rows, reader, snapshot, 0);
}
