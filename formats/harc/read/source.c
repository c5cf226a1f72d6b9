/* The source that reads one snapshot of a container. */
#include "formats/harc/container.h"

#include "formats/harc/index/entry_iterator.h"
#include "formats/harc/index/healing.h"
#include "formats/harc/read/check_frames.h"
#include "formats/harc/read/prefetch.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct snapshot_source {
    struct source source;
    struct job *job;
    struct arena arena;
    struct block_store store;
    struct unpacker unpacker;
    struct entry_iterator entries;
    struct snapshot streamed; /* If the unpacker has its rows. */
    bool counts_codecs;
    struct table counted_blocks;
    uint64_t named_snapshot; /* If it is not 0, the cause of each loss names it. */
};

/* A block that several groups share takes its room once. */
static bool count_codecs(struct snapshot_source *self, struct batch *batch,
                         const struct group *group)
{
    harc_codec_use *uses = arena_alloc(&batch->arena, group->block_count * sizeof *uses);
    if (!uses)
        return false;
    for (size_t at = 0; at < group->block_count; at++) {
        const struct block *block = &group->blocks[at];
        uses[at] = (harc_codec_use){block->codec, 0, block->stored};
        if (group->owns_blocks)
            continue;
        if (table_get(&self->counted_blocks, &block->offset, sizeof block->offset))
            uses[at].stored_bytes = 0;
        else if (!table_set(&self->counted_blocks, &block->offset, sizeof block->offset, 1))
            return false;
    }
    for (const struct record *record = group->records;
         record < group->records + group->record_count; record++)
        for (size_t at = 0; at < record->extent_count; at++)
            uses[record->extents[at].block - group->blocks].content_bytes +=
                record->extents[at].length;
    batch->uses = uses;
    batch->use_count = group->block_count;
    return true;
}

/* Groups with references lie anywhere, so then the progress is that through the rows. */
static uint64_t position_after(const struct snapshot_source *self, const struct located *located)
{
    const struct input *input = self->store.archive->input;
    const struct rows *rows = self->entries.rows;
    if (!rows)
        return input->position;
    if (self->entries.has_ended)
        return input->size;
    if (rows->is_streamed)
        return located->group.end;
    return (uint64_t)((double)input->size * (double)self->entries.row / (double)rows->count);
}

static void check_frames_of_index(struct snapshot_source *self)
{
    const struct rows *rows = self->entries.rows;
    const struct row *last = rows->count > 0 ? &rows->each[rows->count - 1] : NULL;
    check_frames_from(&self->entries.frames, &self->streamed,
                      last ? last->copy + last->size : SIGNATURE_SIZE, &(struct table){0});
}

static bool next(struct source *source, struct batch *batch)
{
    struct snapshot_source *self = (struct snapshot_source *)source;
    struct located located;
    const bool has_group = iterator_next_group(&self->entries, batch, &located);
    batch->input_position = position_after(self, &located);
    if (!has_group && self->unpacker.streamed_rows && !job_failed(self->job))
        check_frames_of_index(self);
    if (!has_group)
        return false;
    batch->source_data = arena_copy(&batch->arena, &located, sizeof located);
    if (!batch->source_data || (self->counts_codecs && !count_codecs(self, batch, &located.group)))
        return job_no_memory(self->job);
    /* These mean something only to the next snapshot of the same archive. */
    for (size_t at = 0; at < batch->count; at++) {
        batch->items[at].identity = (struct file_identity){0};
        batch->items[at].mark = (struct source_mark){0};
    }
    return true;
}

static void name_snapshot(const struct snapshot_source *self, struct batch *batch)
{
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (item->state != ITEM_LOST)
            continue;
        char text[160];
        snprintf(text, sizeof text, "in snapshot %" PRIu64 ": %s", self->named_snapshot,
                 item->cause);
        const char *cause = arena_string(&batch->arena, text);
        if (cause)
            item->cause = cause;
        else
            job_no_memory(self->job);
    }
}

static void load(struct source *source, struct batch *batch, size_t worker)
{
    const struct snapshot_source *self = (struct snapshot_source *)source;
    (void)worker;
    if (batch->source_data && !job_failed(self->job))
        unpack_group(&self->unpacker, batch, batch->source_data);
    if (self->named_snapshot != 0)
        name_snapshot(self, batch);
}

static void destroy(struct source *source)
{
    struct snapshot_source *self = (struct snapshot_source *)source;
    healing_advise_for_pipe(self->store.archive, self->job);
    iterator_free(&self->entries);
    store_free(&self->store);
    table_free(&self->counted_blocks);
    arena_free(&self->arena);
    free(self);
}

static bool start_iterator(struct snapshot_source *self, struct container *container,
                           const struct request *request)
{
    struct entry_iterator *entries = &self->entries;
    entries->frames = (struct frame_reader){.archive = &container->archive, .job = self->job};
    if (!prefixes_init(&entries->prefixes, &self->arena, request))
        return job_no_memory(self->job);
    if (!container->archive.input->seekable)
        return true;
    struct index *index = container_index(container, self->job);
    if (!index)
        return false;
    entries->rows = &index->rows;
    self->streamed = index->snapshot;
    if (self->unpacker.checks_all && index->rows.is_streamed && !index->rows.is_salvaged)
        self->unpacker.streamed_rows = &index->rows;
    if (index->snapshot.numbered_entries > index->snapshot.entries)
        entries->withdrawals = index;
    expect_copies(&container->archive, &index->rows, &entries->prefixes);
    if (request->content)
        expect_selection(&entries->frames, &index->rows, &entries->prefixes, request);
    return true;
}

struct source *container_open_source(struct container *container, struct job *job,
                                     const struct request *request)
{
    struct archive *archive = &container->archive;
    struct snapshot_source *self = calloc(1, sizeof *self);
    if (!self) {
        job_no_memory(job);
        return NULL;
    }
    const bool checks_all = request->content && request->prefix_count == 0 && !request->is_share;
    self->source = (struct source){
        .next = next, .load = request->content ? load : NULL, .destroy = destroy, .format = "harc"};
    self->job = job;
    self->counts_codecs = request->counts_codecs;
    self->named_snapshot =
        container->history.count > 1 && !job->gatherer ? container->shown.number : 0;
    store_init(&self->store, job, archive);
    self->unpacker = (struct unpacker){.job = job, .store = &self->store, .checks_all = checks_all};
    if (container->check) {
        self->store.whole_frames = &container->check->whole_frames;
        self->unpacker.checked = &container->check->pieces;
    }
    if (start_iterator(self, container, request))
        return &self->source;
    destroy(&self->source);
    return NULL;
}
