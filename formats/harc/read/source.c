/* The source that reads one snapshot of a container. */
#include "formats/harc/container.h"

#include "formats/harc/index/healing.h"
#include "formats/harc/read/prefetch.h"
#include "formats/harc/read/sequence.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

struct snapshot_source {
    struct source source;
    struct reading reading;
    struct arena arena;
    struct block_store store;
    struct unpacker unpacker;
    struct locator *locator;
    struct sequence sequence;
    bool counts_codecs;
    struct table counted_blocks;
    uint64_t named_snapshot;   /* If it is not 0, the cause of each loss names it. */
    struct index *withdrawals; /* NULL unless the snapshot is known to have withdrawn entries. */
};

static enum outcome locate(struct snapshot_source *self, struct batch *batch,
                           struct located *located)
{
    const enum outcome outcome = self->locator->next(self->locator, batch, located);
    if (outcome != NEEDS_SEARCH)
        return outcome;
    const uint64_t group = self->locator->group;
    self->locator->destroy(self->locator);
    self->locator = locate_by_search(&self->reading, group);
    return self->locator ? self->locator->next(self->locator, batch, located) : ENDED;
}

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
        if (group->version == VERSION_PLAIN)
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

/* A file that failed midway is withdrawn only at its end. Its earlier version may follow, so none
 * of its pieces must reach a sink that cannot take them back. */
static void end_if_withdrawn(struct index *index, struct job *job, struct item *item)
{
    if (!item->first || item->last)
        return;
    const struct held_record end = index_find_number(index, job, item->number);
    if (end.group && end.record->item->state == ITEM_WITHDRAWN) {
        item_cut(item, 0);
        item_withdraw(item);
    }
    index_release_group(index, end.group);
}

static bool next(struct source *source, struct batch *batch)
{
    struct snapshot_source *self = (struct snapshot_source *)source;
    const struct reading *reading = &self->reading;
    struct located located = {0};
    if (locate(self, batch, &located) == FOUND) {
        batch->source_data = arena_copy(&batch->arena, &located, sizeof located);
        if (!batch->source_data ||
            (self->counts_codecs && !count_codecs(self, batch, &located.group)))
            return job_no_memory(reading->job);
        /* These mean something only to the next snapshot of the same archive. */
        for (size_t at = 0; at < batch->count; at++) {
            batch->items[at].identity = (struct file_identity){0};
            batch->items[at].mark = (struct source_mark){0};
        }
        if (self->withdrawals)
            end_if_withdrawn(self->withdrawals, reading->job, &batch->items[batch->count - 1]);
        return sequence_group(&self->sequence, reading, batch, located.follows_skip);
    }
    const struct input *input = reading->input;
    batch->input_position = input->seekable ? input->size : input->position;
    if (!job_failed(reading->job))
        sequence_end(&self->sequence, reading, batch);
    return false;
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
            job_no_memory(self->reading.job);
    }
}

static void load(struct source *source, struct batch *batch, size_t worker)
{
    const struct snapshot_source *self = (struct snapshot_source *)source;
    (void)worker;
    if (batch->source_data && !job_failed(self->reading.job))
        unpack_group(&self->unpacker, batch, batch->source_data);
    if (self->named_snapshot != 0)
        name_snapshot(self, batch);
}

static void destroy(struct source *source)
{
    struct snapshot_source *self = (struct snapshot_source *)source;
    healing_advise_for_pipe(self->reading.archive, self->reading.job);
    if (self->locator)
        self->locator->destroy(self->locator);
    store_free(&self->store);
    frame_reader_free(&self->reading.frames);
    table_free(&self->counted_blocks);
    arena_free(&self->sequence.arena);
    arena_free(&self->arena);
    free(self);
}

static struct locator *first_locator(struct container *container, struct reading *reading,
                                     const struct request *request)
{
    if (!reading->input->seekable)
        return locate_in_order(reading);
    const struct index *index = container_index(container, reading->job);
    if (!index)
        return job_failed(reading->job) ? NULL : locate_by_search(reading, 0);
    expect_copies(reading->archive, &index->rows, &reading->prefixes);
    if (request->content)
        expect_selection(&reading->frames, &index->rows, &reading->prefixes, request);
    return locate_by_rows(reading, &index->rows);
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
    self->reading = (struct reading){.job = job,
                                     .input = archive->input,
                                     .archive = archive,
                                     .frames = {.archive = archive, .job = job},
                                     .checks_all = checks_all,
                                     .end = container->shown.end};
    self->counts_codecs = request->counts_codecs;
    self->named_snapshot =
        container->history.count > 1 && !job->gatherer ? container->shown.number : 0;
    store_init(&self->store, job, archive);
    self->unpacker = (struct unpacker){.job = job, .store = &self->store, .checks_all = checks_all};
    if (container->check) {
        self->store.whole_frames = &container->check->whole_frames;
        self->unpacker.checked = &container->check->pieces;
    }
    if (prefixes_init(&self->reading.prefixes, &self->arena, request))
        self->locator = first_locator(container, &self->reading, request);
    else
        job_no_memory(job);
    const struct snapshot *shown = &container->shown;
    if (shown->kind == SNAPSHOT_INDEXED && shown->numbered_entries > shown->entries)
        self->withdrawals = container->index;
    if (self->locator)
        return &self->source;
    destroy(&self->source);
    return NULL;
}
