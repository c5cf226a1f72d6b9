/* Reads and checks a table, or makes one from the frames that are left. */
#include "formats/harc/index/rows.h"

#include "base/hash.h"
#include "base/table.h"
#include "formats/harc/frame/survey.h"

#include <inttypes.h>
#include <stdlib.h>

/* A row is at most this many times as long as the two frames that it stands for. */
enum { MOST_TABLE_SHARE = 8 };

void rows_free(struct rows *rows)
{
    buffer_free(&rows->bytes);
    buffer_free(&rows->array);
    *rows = (struct rows){0};
}

static bool add_row(struct rows *rows, struct job *job, const struct row *row)
{
    if (!buffer_append(&rows->array, row, sizeof *row))
        return job_no_memory(job);
    rows->each = BUFFER_ITEMS(&rows->array, struct row);
    rows->count++;
    return true;
}

static bool parse_rows(struct rows *rows, struct job *job, uint8_t version, uint64_t most)
{
    struct cursor in = cursor_over(&rows->bytes);
    struct row row = {0};
    while (cursor_left(&in) && rows->count < most) {
        row = table_row_read(&in, &row, version);
        if (!add_row(rows, job, &row))
            return false;
    }
    return !in.flaw && cursor_left(&in) == 0;
}

/* In version 1 the groups and the copies must each fill their stretch of the archive. */
static bool place_plain_rows(struct rows *rows, const struct trailer *trailer)
{
    uint64_t end = trailer->index_offset;
    uint64_t copy_end = trailer->table_offset - trailer->index_offset;
    for (size_t at = rows->count; at-- > 0;) {
        struct row *row = &rows->each[at];
        if (row->offset >= end || row->copy >= copy_end)
            return false;
        row->end = end;
        row->size = copy_end - row->copy;
        end = row->offset;
        copy_end = row->copy;
        row->copy += trailer->index_offset;
    }
    return rows->count == trailer->groups && end == SIGNATURE_SIZE && copy_end == 0;
}

/* Counts the whole rows of version 1 from *offset on, and moves that past them. */
static uint64_t count_plain_rows(const struct buffer *bytes, size_t *offset)
{
    struct cursor in = cursor_over(bytes);
    in.at += *offset;
    for (uint64_t count = 0;; count++) {
        (void)table_row_read(&in, NULL, VERSION_PLAIN);
        if (in.flaw)
            return count;
        *offset = bytes->size - cursor_left(&in);
    }
}

/* Nothing says how many frames the table has, so they are read until it has all its rows. */
static bool read_plain_table(struct rows *rows, struct frame_reader *reader, uint64_t groups,
                             uint64_t end)
{
    size_t counted = 0;
    for (uint64_t count = 0; count < groups; count += count_plain_rows(&rows->bytes, &counted)) {
        struct frame frame;
        const uint8_t *payload = frame_fetch(reader, &frame, rows->table_end, end);
        if (!payload || (frame.type != FRAME_TABLE && !frame_is_skippable(&frame)))
            return false;
        if (frame.type == FRAME_TABLE && !buffer_append(&rows->bytes, payload, frame.stored))
            return job_no_memory(reader->job);
        rows->table_end += frame_size(&frame);
    }
    return true;
}

static bool load_plain(struct rows *rows, struct frame_reader *reader,
                       const struct snapshot *snapshot)
{
    struct trailer trailer;
    if (!plain_trailer_fetch(reader, &trailer, snapshot->end))
        return false;
    const uint64_t end = snapshot->end - TRAILER_SIZE;
    if (trailer.index_offset > trailer.table_offset || trailer.table_offset > end)
        return false;
    rows->entries = trailer.entries;
    rows->table_end = trailer.table_offset;
    if (!read_plain_table(rows, reader, trailer.groups, end))
        return false;
    if (!parse_rows(rows, reader->job, VERSION_PLAIN, end / FRAME_HEADER_SIZE))
        return false;
    return place_plain_rows(rows, &trailer);
}

static bool read_table(struct rows *rows, struct frame_reader *reader,
                       const struct snapshot *snapshot, const struct summary *summary)
{
    const uint64_t least_archive = summary->table_size / MOST_TABLE_SHARE;
    if (least_archive > snapshot->end || least_archive > reader->archive->input->size)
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
    rows->entries = snapshot->numbered_entries;
    if (!read_table(rows, reader, snapshot, &summary)) {
        report_damage(reader->archive, job, summary.table_offset,
                      "a table of groups fails its check");
        return false;
    }
    if (parse_rows(rows, job, VERSION_SNAPSHOTS, snapshot->end / FRAME_HEADER_SIZE) &&
        rows_are_in_range(rows, job, snapshot->end))
        return true;
    report_damage(
        reader->archive, job, summary.table_offset,
        "a table of groups is malformed, repeats a frame, or points outside its snapshot");
    return false;
}

/* A salvaged row keeps its frames' `group` in `hash`, until the rows are in order. */
static int compare_salvaged(const void *first, const void *second)
{
    const struct row *a = first;
    const struct row *b = second;
    if (a->hash != b->hash)
        return a->hash < b->hash ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

/* A block of version 1 gives a row without a size, since it tells where its group's header frame
 * lay if only the copy is left. */
static bool salvage_frame(struct rows *rows, struct job *job, const struct snapshot *snapshot,
                          const struct frame *frame)
{
    const bool is_plain = snapshot->kind == SNAPSHOT_PLAIN;
    const bool is_own = frame->version == (is_plain ? VERSION_PLAIN : VERSION_SNAPSHOTS) &&
                        frame_snapshot(frame) == snapshot->number &&
                        frame->offset >= snapshot->start && frame->offset < snapshot->end;
    const bool has_headers = frame->type == FRAME_HEADERS || frame->type == FRAME_COPY;
    if (!is_own || !(has_headers || (is_plain && frame->type == FRAME_DATA)))
        return true;
    return add_row(rows, job,
                   &(struct row){.offset = frame->offset,
                                 .copy = frame->offset,
                                 .size = has_headers ? frame_size(frame) : 0,
                                 .end = is_plain ? snapshot->end : 0,
                                 .hash = frame->group});
}

static void join_salvaged(struct row *row, const struct row *later)
{
    if (later->size == 0)
        return;
    if (row->size == 0 && row->offset > later->size) {
        row->offset -= later->size;
        row->size = later->size;
    }
    row->copy = later->copy;
}

static bool salvage(struct rows *rows, struct archive *archive, struct job *job,
                    const struct snapshot *snapshot)
{
    rows_free(rows);
    rows->is_salvaged = true;
    rows->entries = snapshot->numbered_entries;
    if (!archive_survey(archive, job))
        return false;
    job_problem(job, HARC_DAMAGED, archive->input->name,
                "snapshot %" PRIu64 " has no table of its groups: only those that can be found are "
                "read, and entries may be missing unnamed",
                snapshot->number);
    const struct found_frame *found = BUFFER_ITEMS(&archive->found, struct found_frame);
    for (size_t at = 0; at < BUFFER_COUNT(&archive->found, struct found_frame); at++)
        if (!salvage_frame(rows, job, snapshot, &found[at].frame))
            return false;
    if (rows->count > 0)
        qsort(rows->each, rows->count, sizeof *rows->each, compare_salvaged);
    size_t kept = 0;
    for (size_t at = 0; at < rows->count; at++) {
        if (kept > 0 && rows->each[kept - 1].hash == rows->each[at].hash)
            join_salvaged(&rows->each[kept - 1], &rows->each[at]);
        else
            rows->each[kept++] = rows->each[at];
    }
    rows->count = kept;
    return true;
}

bool rows_load(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot)
{
    if (snapshot->kind == SNAPSHOT_PLAIN) {
        const bool is_loaded = load_plain(rows, reader, snapshot);
        if (is_loaded || !reader->archive->salvages_plain_table)
            return is_loaded;
    }
    for (size_t copy = 2; snapshot->kind == SNAPSHOT_INDEXED && copy-- > 0;)
        if (rows_load_copy(rows, reader, snapshot, copy))
            return true;
    return !job_failed(reader->job) && salvage(rows, reader->archive, reader->job, snapshot);
}
