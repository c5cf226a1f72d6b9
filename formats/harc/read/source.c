/* The source that reads one snapshot of a container. */
#include "formats/harc/index/container.h"
#include "formats/harc/read/unpack.h"
#include "text/path.h"

#include "formats/harc/index/entry_iterator.h"
#include "formats/harc/index/healing.h"
#include "formats/harc/read/check_frames.h"
#include "formats/harc/store/prefetch.h"
#include "formats/harc/store/spill.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_SELECTED_GROUPS = 32 };

struct snapshot_source {
    struct source source;
    struct job *job;
    struct arena arena;
    struct block_store store;
    struct spill spill;
    struct unpacker unpacker;
    struct entry_iterator entries;
    struct index *index;           /* NULL for a pipe. */
    struct container_check *check; /* Or NULL. */
    bool keeps_omissions;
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
    check_frames_from(&self->entries.frames, &self->index->snapshot,
                      last ? last->copy + last->size : SIGNATURE_SIZE, &(struct table){0});
}

static bool next(struct source *source, struct batch *batch)
{
    struct snapshot_source *self = (struct snapshot_source *)source;
    struct located located;
    const bool has_more = iterator_next_group(&self->entries, batch, &located);
    batch->input_position = position_after(self, &located);
    if (!has_more && self->unpacker.streamed_rows && !job_failed(self->job))
        check_frames_of_index(self);
    if (job_failed(self->job) || located.frame.type == 0)
        return false;
    batch->source_data = arena_copy(&batch->arena, &located, sizeof located);
    if (!batch->source_data || (self->counts_codecs && !count_codecs(self, batch, &located.group)))
        return job_no_memory(self->job);
    /* These mean something only to the next snapshot of the same archive. */
    for (size_t at = 0; at < batch->count; at++) {
        batch->items[at].identity = (struct file_identity){0};
        batch->items[at].mark = (struct source_mark){0};
        batch->items[at].origin = NULL;
        if (!self->keeps_omissions)
            batch->items[at].omissions = (struct omissions){0};
    }
    return has_more;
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

/* Reading all of a streamed snapshot has checked its frames already. */
static void check_frames_not_read(struct snapshot_source *self)
{
    const struct snapshot *snapshot = &self->index->snapshot;
    if (self->check->scope == CHECK_EVERY_FRAME && snapshot->kind == SNAPSHOT_INDEXED &&
        self->unpacker.checks_all && !self->unpacker.streamed_rows)
        check_frames_from(&self->entries.frames, snapshot, snapshot->start,
                          &self->check->whole_frames);
}

static void destroy(struct source *source)
{
    struct snapshot_source *self = (struct snapshot_source *)source;
    if (self->check && self->index && !job_failed(self->job))
        check_frames_not_read(self);
    healing_advise_for_pipe(self->store.archive, self->job);
    iterator_free(&self->entries);
    index_free(self->index);
    spill_free(&self->spill);
    store_free(&self->store);
    table_free(&self->counted_blocks);
    arena_free(&self->arena);
    free(self);
}

/* A remote input is told of the copies of the headers of the groups that may hold the prefixes. */
static void expect_copies(const struct archive *archive, const struct rows *rows,
                          const struct prefixes *prefixes)
{
    if (!input_is_remote(archive->input))
        return;
    struct range_list list = {0};
    for (const struct row *row = rows->each; row < rows->each + rows->count; row++)
        if (bounds_admit(&row->bounds, prefixes))
            prefetch_add(&list, row->copy, row->size);
    prefetch_announce(archive, &list);
}

/* In version 1 the reader also holds a group's header frame against the copy. */
static void add_wanted(struct range_list *list, struct batch *batch, const struct located *located,
                       const struct request *request)
{
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        const char *path = path_clean(&batch->arena, item->entry.path);
        if (!path || item->state == ITEM_WITHDRAWN)
            continue;
        if (!request->wants(request->wants_context, path))
            continue;
        if (located->frame.version == VERSION_PLAIN)
            prefetch_add(list, located->offset, frame_size(&located->frame));
        prefetch_add_blocks(list, &located->group.records[at], NULL, NULL);
    }
}

/* The same for the content of the first files that are selected. It reads their groups' headers. */
static void expect_selection(struct frame_reader *reader, const struct rows *rows,
                             const struct prefixes *prefixes, const struct request *request)
{
    if (!input_is_remote(reader->archive->input) || prefixes->count == 0 || !request->wants)
        return;
    struct range_list list = {0};
    struct batch batch = {0};
    size_t groups = 0;
    for (size_t row = 0; row < rows->count && groups < MOST_SELECTED_GROUPS; row++) {
        if (!bounds_admit(&rows->each[row].bounds, prefixes))
            continue;
        groups++;
        struct located located;
        batch_clear(&batch);
        if (peek_row_group(reader, &rows->each[row], &batch, &located))
            add_wanted(&list, &batch, &located, request);
    }
    batch_free(&batch);
    prefetch_announce(reader->archive, &list);
}

static bool start_iterator(struct snapshot_source *self, const struct snapshot *snapshot,
                           const struct request *request)
{
    struct entry_iterator *entries = &self->entries;
    struct archive *archive = self->store.archive;
    entries->frames = (struct frame_reader){.archive = archive, .job = self->job};
    if (!prefixes_init(&entries->prefixes, &self->arena, request))
        return job_no_memory(self->job);
    if (!archive->input->seekable)
        return true;
    struct index *index = index_open(&self->store, self->job, snapshot, USUAL_HEADER_MEMORY);
    if (!index)
        return false;
    entries->rows = &index->rows;
    self->index = index;
    if (self->unpacker.checks_all && index->rows.is_streamed && !index->rows.is_salvaged)
        self->unpacker.streamed_rows = &index->rows;
    if (index->snapshot.numbered_entries > index->snapshot.entries)
        entries->withdrawals = index;
    expect_copies(archive, &index->rows, &entries->prefixes);
    if (request->content)
        expect_selection(&entries->frames, &index->rows, &entries->prefixes, request);
    return true;
}

struct source *container_open_source(struct container *container, struct job *job, int64_t snapshot,
                                     const struct request *request, struct container_check *check)
{
    struct archive *archive = &container->archive;
    struct snapshot found;
    if (!history_find(&container->history, job, snapshot, &found))
        return NULL;
    struct snapshot_source *self = job_alloc(job, sizeof *self);
    if (!self)
        return NULL;
    const bool checks_all = request->content && request->prefix_count == 0 && !request->is_share;
    self->source = (struct source){
        .next = next, .load = request->content ? load : NULL, .destroy = destroy, .format = "harc"};
    self->job = job;
    self->counts_codecs = request->counts_codecs;
    self->keeps_omissions = request->keeps_omissions;
    self->named_snapshot = container->history.count > 1 && !job->gatherer ? found.number : 0;
    store_init(&self->store, job_fit_threads(job, USUAL_THREAD_MEMORY), archive);
    self->spill = spill_of(archive);
    self->check = check;
    self->unpacker = (struct unpacker){
        .job = job, .store = &self->store, .spill = &self->spill, .checks_all = checks_all};
    if (check) {
        self->store.whole_frames = &check->whole_frames;
        self->unpacker.checked = &check->pieces;
    }
    if (start_iterator(self, &found, request))
        return &self->source;
    destroy(&self->source);
    return NULL;
}
