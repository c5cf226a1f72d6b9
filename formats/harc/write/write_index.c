/* Begins a snapshot after those before it, and ends it with its index, summaries and trailer. */
#include "formats/harc/write/snapshot_writer.h"

#include "base/hash.h"
#include "formats/harc/folder/folder_writer.h"
#include "formats/harc/index/entry_iterator.h"

#include <string.h>

enum { MUCH_HEADERS = 512 << 10 };

/* A snapshot of version 1 has no summary that would give these. */
static bool count_entries(struct snapshot_writer *writer, struct snapshot *snapshot)
{
    const struct index *index = writer->last;
    struct entry_iterator entries = {.frames = {.archive = index->archive, .job = writer->job},
                                     .rows = &index->rows};
    snapshot->numbered_entries = index->rows.entries;
    for (const struct record *record; (record = iterator_next_entry(&entries));) {
        snapshot->entries++;
        snapshot->content_bytes += record->item->entry.size;
    }
    iterator_free(&entries);
    return !job_failed(writer->job);
}

bool snapshot_writer_follow(struct snapshot_writer *writer, struct history *history,
                            struct index *last)
{
    struct summary *summary = &writer->summary;
    writer->history = history;
    writer->last = last;
    summary->own = last->snapshot;
    while (summary->earlier_count < MAX_EARLIER_SNAPSHOTS &&
           summary->earlier_count + 1 < history_known(history)) {
        summary->earlier[summary->earlier_count] = *history_at(history, summary->earlier_count + 1);
        summary->earlier_count++;
    }
    if (summary->own.kind == SNAPSHOT_PLAIN)
        return count_entries(writer, &summary->own);
    return snapshot_offer_rows(writer, last->rows.each, last->rows.count);
}

void snapshot_begin(struct snapshot_writer *writer, const struct snapshot *start,
                    enum snapshot_layout layout)
{
    struct summary *summary = &writer->summary;
    const bool follows_finished = summary->own.end != 0;
    const uint64_t position = follows_finished ? summary->own.position + 1 : 1;
    if (follows_finished) {
        if (summary->earlier_count < MAX_EARLIER_SNAPSHOTS)
            summary->earlier_count++;
        memmove(summary->earlier + 1, summary->earlier,
                (summary->earlier_count - 1) * sizeof *summary->earlier);
        summary->earlier[0] = summary->own;
    }
    summary->own = (struct snapshot){.kind = SNAPSHOT_INDEXED,
                                     .number = start->number,
                                     .position = position,
                                     .has_time = start->has_time,
                                     .time = start->time,
                                     .time_nsec = start->time_nsec,
                                     .is_anchored = start->is_anchored,
                                     .start = writer->frames.stage == AMONG_FRAMES
                                                  ? writer->frames.output->position
                                                  : SIGNATURE_SIZE};
    memcpy(summary->own.tags, start->tags, sizeof start->tags);
    table_free(&writer->linkables);
    buffer_clear(&writer->anchors);
    writer->loose_anchors = 0;
    buffer_clear(&writer->rows);
    arena_free(&writer->bounds);
    writer->frames.is_streamed = layout == LAYOUT_STREAMED && !writer->frames.output->folder;
    spool_free(&writer->copies);
    /* Names that are to be encrypted must not reach a temporary file. */
    writer->copies.stays_in_memory = writer->frames.seal || layout != LAYOUT_STREAMED;
    writer->source_row = 0;
    writer->content_limit = MAX_GROUP_DATA;
}

/* Gives the frame's offset, or 0 if the job failed. */
static uint64_t put_coded(struct snapshot_writer *writer, enum frame_type type, uint64_t number,
                          const void *payload, size_t size)
{
    struct frame frame = {.type = (uint8_t)type,
                          .group = snapshot_group(writer->summary.own.number, number)};
    if (type == FRAME_SUMMARY && summary_has_tags(&writer->summary))
        frame.flags = FRAME_HAS_TAGS;
    return snapshot_put_metadata(writer, &frame, payload, size) ? frame.offset : 0;
}

/* How many bytes of whole lists of anchors, from the cursor on, one frame can hold. */
static size_t measure_anchor_frame(struct cursor in)
{
    const uint8_t *start = in.at;
    size_t size = 0;
    while (cursor_left(&in)) {
        (void)get_bytes(&in, MAX_TABLE_FRAME, "");
        if ((size_t)(in.at - start) > MAX_TABLE_FRAME)
            break;
        size = (size_t)(in.at - start);
    }
    return size;
}

bool snapshot_keep_progress(struct snapshot_writer *writer)
{
    struct output *output = writer->frames.output;
    const uint64_t start = output->position;
    if (!output->folder || !folder_writer_is_full(output->folder))
        return true;
    if (writer->anchors.failed)
        return job_no_memory(writer->job);
    while (writer->loose_anchors < writer->anchors.size) {
        struct cursor in = cursor_over(&writer->anchors);
        in.at += writer->loose_anchors;
        const size_t size = measure_anchor_frame(in);
        if (put_coded(writer, FRAME_ANCHORS, 1, in.at, size) == 0)
            return false;
        writer->loose_anchors += size;
    }
    return folder_writer_keep_progress(output->folder, start);
}

static bool write_anchors(struct snapshot_writer *writer)
{
    struct snapshot *own = &writer->summary.own;
    if (writer->anchors.failed)
        return job_no_memory(writer->job);
    for (struct cursor in = cursor_over(&writer->anchors); cursor_left(&in); own->anchor_frames++) {
        const size_t size = measure_anchor_frame(in);
        const uint64_t offset = put_coded(writer, FRAME_ANCHORS, 0, in.at, size);
        if (offset == 0 || !write_due_parity(&writer->frames))
            return false;
        if (own->anchor_frames == 0)
            own->anchors = offset;
        in.at += size;
    }
    return true;
}

/* Leaves the payload in `writer->coded`. */
static bool read_copy(struct snapshot_writer *writer, uint64_t at, struct frame *frame)
{
    struct job *job = writer->job;
    if (!spool_read(&writer->copies, job, frame, sizeof *frame, at))
        return false;
    buffer_clear(&writer->coded);
    if (!buffer_reserve(&writer->coded, frame->stored))
        return job_no_memory(job);
    if (!spool_read(&writer->copies, job, writer->coded.data, frame->stored, at + sizeof *frame))
        return false;
    return payload_hash_matches(frame, writer->coded.data) ||
           job_fail(job, HARC_IO_ERROR, writer->frames.output->name,
                    "the temporary file that held the index has changed");
}

static bool write_copies(struct snapshot_writer *writer)
{
    struct row *rows = BUFFER_ITEMS(&writer->rows, struct row);
    for (uint64_t at = 0; at < writer->copies.size;) {
        struct frame frame;
        if (!read_copy(writer, at, &frame))
            return false;
        at += sizeof frame + frame.stored;
        if (!frame_put(&writer->frames, &frame, writer->coded.data))
            return false;
        if (!write_due_parity(&writer->frames))
            return false;
        rows[frame_number(&frame)].copy = frame.offset;
    }
    return true;
}

/* When little but the times has changed in a large tree, copies would nearly double the snapshot.
 * More parity then takes far less room, and protects the new content too. */
static bool protect_headers(struct snapshot_writer *writer)
{
    const uint64_t size = writer->frames.output->position - writer->summary.own.start;
    const bool are_costly = writer->copies.size >= MUCH_HEADERS && writer->copies.size >= size / 4;
    const bool does_without =
        are_costly && writer->summary.own.position > 1 && frame_writer_strengthen(&writer->frames);
    if (!frame_writer_keep_apart(&writer->frames))
        return false;
    return does_without || write_copies(writer);
}

static bool build_table(struct snapshot_writer *writer, struct buffer *table)
{
    const struct row *before = &(const struct row){0};
    for (size_t at = 0; at < BUFFER_COUNT(&writer->rows, struct row); at++) {
        const struct row *row = &BUFFER_ITEMS(&writer->rows, struct row)[at];
        table_row_write(row, before, table);
        before = row;
    }
    writer->summary.table_size = table->size;
    writer->summary.own.table_hash = hash_bytes(buffer_text(table), table->size);
    return !table->failed || job_no_memory(writer->job);
}

static bool write_table(struct snapshot_writer *writer, const struct buffer *table)
{
    writer->summary.table_offset = 0;
    for (size_t at = 0; at < table->size; at += MAX_TABLE_FRAME) {
        const size_t left = table->size - at;
        const uint64_t offset = put_coded(writer, FRAME_TABLE, 0, table->data + at,
                                          left < MAX_TABLE_FRAME ? left : MAX_TABLE_FRAME);
        if (offset == 0)
            return false;
        if (at == 0)
            writer->summary.table_offset = offset;
    }
    return true;
}

static bool write_summary(struct snapshot_writer *writer, size_t copy)
{
    struct buffer *payload = &writer->payload;
    writer->summary.parity_percent = writer->frames.parity_percent;
    buffer_clear(payload);
    summary_write(&writer->summary, payload);
    if (payload->failed)
        return job_no_memory(writer->job);
    writer->summary.own.summaries[copy] =
        put_coded(writer, FRAME_SUMMARY, copy, payload->data, payload->size);
    return writer->summary.own.summaries[copy] != 0;
}

/* A reader of a pipe would take a streamed first snapshot for the whole. The signature says that
 * there are more only now, so that an `add` which fails earlier leaves it as it was. */
static bool extend_signature(struct snapshot_writer *writer)
{
    if (!writer->history || !signature_is_streamed(&writer->history->archive->signature))
        return true;
    uint8_t bytes[SIGNATURE_SIZE];
    const struct signature extended = signature_extended(&writer->history->archive->signature);
    signature_pack(&extended, bytes);
    return output_replace_start(writer->frames.output, bytes, sizeof bytes);
}

/* The second summary follows a barrier. So a reader that finds it knows all before it to be
 * written. */
static bool write_tables_and_summaries(struct snapshot_writer *writer, struct buffer *table)
{
    if (!build_table(writer, table))
        return false;
    if (!write_table(writer, table))
        return false;
    if (!write_summary(writer, 0))
        return false;
    if (!frame_writer_keep_apart(&writer->frames))
        return false;
    if (!write_table(writer, table))
        return false;
    if (!extend_signature(writer))
        return false;
    if (!output_barrier(writer->frames.output))
        return false;
    return write_summary(writer, 1);
}

bool snapshot_finish(struct snapshot_writer *writer)
{
    struct snapshot *own = &writer->summary.own;
    if (!snapshot_end_group(writer))
        return false;
    if (!write_due_parity(&writer->frames))
        return false;
    if (!write_anchors(writer))
        return false;
    if (!protect_headers(writer))
        return false;
    struct buffer table = {0};
    const bool has_tables = write_tables_and_summaries(writer, &table);
    buffer_free(&table);
    if (!has_tables)
        return false;
    struct trailer trailer = {.start = own->start,
                              .summaries = {own->summaries[0], own->summaries[1]}};
    if (writer->frames.seal && !frame_put_key(&writer->frames, own->number, &trailer.key_offset))
        return false;
    if (!frame_writer_finish(&writer->frames, &trailer, own->number))
        return false;
    own->end = writer->frames.output->position;
    return snapshot_offer_rows(writer, BUFFER_ITEMS(&writer->rows, struct row),
                               BUFFER_COUNT(&writer->rows, struct row));
}
