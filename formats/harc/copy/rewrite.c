/* Goes through the entries that stay twice: to mark the bytes that they use, and to write them. */
#include "formats/harc/copy/rewrite.h"

#include "codec/spec.h"
#include "formats/harc/copy/block_copier.h"
#include "formats/harc/dedup/anchors.h"

/* Blocks are copied this many for each thread at a time, so that headers lie near their content. */
enum { BLOCKS_AHEAD = 16 };

/* One pass over one snapshot. */
struct pass {
    struct rewrite *rewrite;
    struct job *job;
    size_t place;
    struct block_copier *copier;
    struct buffer extents;
};

static enum entry_fate fate_in_pass(void *context, const struct record *record)
{
    const struct pass *pass = context;
    struct rewrite *rewrite = pass->rewrite;
    const enum entry_fate fate = rewrite->fate_of(rewrite->context, pass->place, record);
    if (fate == FATE_GOES)
        rewrite->has_purged = true;
    return fate;
}

static bool run_pass(struct pass *pass, record_taker *take)
{
    struct container *from = pass->rewrite->from;
    from->shown = pass->rewrite->snapshots[pass->place];
    struct index *index = container_index(from, pass->job);
    if (!index || (index->rows.is_salvaged && !pass->rewrite->salvages))
        return job_fail(pass->job, HARC_DAMAGED, from->archive.input->name,
                        "the table of a snapshot is lost: repair the archive first");
    struct carry carry = {.job = pass->job,
                          .index = index,
                          .fate_of = fate_in_pass,
                          .take = take,
                          .context = pass,
                          .skips_lost_groups = pass->rewrite->salvages};
    const bool is_done = carry_until(&carry, NULL);
    carry_free(&carry);
    buffer_free(&pass->extents);
    return is_done;
}

static bool mark_record(void *context, const struct record *record, size_t row)
{
    (void)row;
    const struct pass *pass = context;
    for (size_t at = 0; at < record->extent_count && record->item->length > 0; at++)
        if (!live_blocks_mark(&pass->rewrite->live, &record->extents[at]))
            return job_no_memory(pass->job);
    return true;
}

/* The groups that lie before the end of the snapshot before are shared with it. */
static void count_headers(struct rewrite *rewrite, size_t place)
{
    const struct rows *rows = &rewrite->from->index->rows;
    const uint64_t counted = place > 0 ? rewrite->snapshots[place - 1].end : 0;
    for (const struct row *row = rows->each; row && row < rows->each + rows->count; row++)
        if (row->offset >= counted)
            rewrite->header_bytes += 2 * row->size;
}

uint64_t rewrite_size(const struct rewrite *rewrite)
{
    uint64_t size = rewrite->header_bytes;
    for (size_t at = 0; at < live_block_count(&rewrite->live); at++) {
        const struct live_block *block = live_block_at(&rewrite->live, at);
        size += (uint64_t)block->old.stored * block->fresh.decoded / block->old.decoded;
    }
    return size;
}

bool rewrite_survey(struct rewrite *rewrite)
{
    struct job *job = rewrite->job;
    for (size_t place = 0; place < rewrite->count; place++) {
        if (!run_pass(&(struct pass){.rewrite = rewrite, .job = job, .place = place}, mark_record))
            return false;
        count_headers(rewrite, place);
        const size_t count = live_block_count(&rewrite->live);
        if (!buffer_append(&rewrite->block_counts, &count, sizeof count))
            return job_no_memory(job);
    }
    live_blocks_join(&rewrite->live);
    return true;
}

/* An anchor that starts in bytes that stay may hash some that go, and so lets a guess at those be
 * tested. After a purge a block that shrinks therefore keeps none: the next `add` finds them anew.
 */
static bool keep_live_anchors(void *context, const struct block *old, struct buffer *anchors)
{
    const struct rewrite *rewrite = context;
    struct live_block *block = live_blocks_find(&rewrite->live, old);
    if (!block || (rewrite->has_purged && block->fresh.decoded < block->old.decoded))
        return true;
    for (size_t at = 0; at < BUFFER_COUNT(anchors, struct anchor); at++) {
        struct anchor anchor = BUFFER_ITEMS(anchors, struct anchor)[at];
        if (live_block_map(block, anchor.offset, &anchor.offset) &&
            !buffer_append(&block->anchors, &anchor, sizeof anchor))
            return job_no_memory(rewrite->job);
    }
    block->is_anchored = true;
    return true;
}

static size_t blocks_used_by(const struct rewrite *rewrite, size_t place)
{
    return BUFFER_ITEMS(&rewrite->block_counts, size_t)[place];
}

static bool move_extent(const struct pass *pass, struct extent *extent)
{
    const struct live_blocks *live = &pass->rewrite->live;
    const struct live_block *block = live_blocks_find(live, extent->block);
    const size_t most = blocks_used_by(pass->rewrite, pass->place);
    const size_t place = block ? (size_t)(block - live_block_at(live, 0)) : most;
    if (place >= most || !live_block_map(block, extent->offset, &extent->offset))
        return job_fail(pass->job, HARC_CHANGED, pass->rewrite->from->archive.input->name,
                        "has changed while it was read");
    extent->block = &block->fresh;
    const size_t end = place + BLOCKS_AHEAD * pass->job->threads;
    return place < pass->copier->copied || copy_blocks_until(pass->copier, end < most ? end : most);
}

static bool write_record(void *context, const struct record *record, size_t row)
{
    struct pass *pass = context;
    struct record moved = *record;
    moved.extent_count = record->item->length > 0 ? record->extent_count : 0;
    buffer_clear(&pass->extents);
    if (!buffer_append(&pass->extents, record->extents, moved.extent_count * sizeof *moved.extents))
        return job_no_memory(pass->job);
    struct extent *extents = BUFFER_ITEMS(&pass->extents, struct extent);
    for (size_t at = 0; at < moved.extent_count; at++)
        if (!move_extent(pass, &extents[at]))
            return false;
    moved.extents = extents;
    return snapshot_add_record(pass->copier->writer, &moved, row);
}

static bool write_snapshots(struct rewrite *rewrite, struct block_copier *copier)
{
    struct snapshot_writer *writer = copier->writer;
    size_t anchored = 0; /* All the blocks before this one are. */
    while (anchored < live_block_count(&rewrite->live) &&
           live_block_at(&rewrite->live, anchored)->is_anchored)
        anchored++;
    for (size_t place = 0; place < rewrite->count; place++) {
        struct snapshot start = rewrite->snapshots[place];
        start.is_anchored = blocks_used_by(rewrite, place) <= anchored;
        writer->frames.ends_with_sector = place + 1 == rewrite->count;
        snapshot_begin(writer, &start);
        if (!run_pass(
                &(struct pass){
                    .rewrite = rewrite, .job = writer->job, .place = place, .copier = copier},
                write_record))
            return false;
        if (!snapshot_finish(writer))
            return false;
        if (!buffer_append(&rewrite->entry_counts, &writer->summary.own.entries, sizeof(uint64_t)))
            return job_no_memory(writer->job);
    }
    const harc_progress last = {.archive_bytes =
                                    writer->frames.output->position - copier->reported_position,
                                .fraction = 1};
    return job_advance(writer->job, &last);
}

static bool prepare(struct rewrite *rewrite, struct block_copier *copier)
{
    struct snapshot_writer *writer = copier->writer;
    if (rewrite->count > 1) {
        writer->readback = readback_open(&writer->frames);
        if (!writer->readback)
            return false;
    }
    if (rewrite->codec) {
        copier->spec =
            spec_parse(&writer->registry, rewrite->job, &rewrite->live.arena, rewrite->codec);
        if (!copier->spec)
            return false;
    }
    return anchors_read_all(&rewrite->from->history, rewrite->job, keep_live_anchors, rewrite);
}

bool rewrite_run(struct rewrite *rewrite, const struct frame_writer *frames)
{
    struct snapshot_writer writer;
    struct block_copier copier = {.store = &rewrite->from->store,
                                  .live = &rewrite->live,
                                  .writer = &writer,
                                  .accepts_suspect_blocks = rewrite->salvages};
    snapshot_writer_init(&writer, frames);
    if (!job_failed(writer.job))
        prepare(rewrite, &copier);
    if (!job_failed(writer.job))
        write_snapshots(rewrite, &copier);
    block_copier_free(&copier);
    snapshot_writer_free(&writer);
    return !job_failed(writer.job);
}

void rewrite_free(struct rewrite *rewrite)
{
    live_blocks_free(&rewrite->live);
    buffer_free(&rewrite->block_counts);
    buffer_free(&rewrite->entry_counts);
}
