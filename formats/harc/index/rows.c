/* Reads and checks a table. */
#include "formats/harc/index/rows.h"

#include "base/hash.h"
#include "base/table.h"
#include "formats/harc/index/salvage.h"
#include "formats/harc/v1/table.h"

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
