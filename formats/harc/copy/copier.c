/* Gathers one group at a time, lets the workers fetch its blocks, and writes both in order. */
#include "formats/harc/copy/copier.h"

#include "base/pool.h"
#include "codec/trial.h"
#include "formats/harc/dedup/anchors.h"

#include <stdlib.h>
#include <string.h>

/* A group with references may need far more than it holds, so its blocks may take several tasks. */
enum { TASK_BYTES = 4 << 20 };

/* Records that stay, with their extents moved to where they will lie within their blocks. */
struct gathered_group {
    struct group_builder builder;
    struct group group;
    struct live_block **blocks; /* For each of the group's. NULL for a base that goes. */
    uint64_t source_row;        /* From 1, and counted through all that is copied. */
};

struct moving_block {
    struct live_block *live;
    const struct spec *spec; /* For coding it again, if that is not to be with its defaults. */
    const char *codec;
    struct coded_frame frame;
};

/* Some blocks, and the group that needs them if they are the last that it needs. */
struct copy_task {
    struct buffer blocks;
    struct buffer payloads;
    struct gathered_group gathered;
    struct own_group own; /* In a streamed snapshot. */
};

struct copy_worker {
    struct coders coders;
    struct buffer content;
};

struct copying {
    struct copier *copier;
    struct job *job;
    struct snapshot_writer *writer;
    struct block_store store;
    struct copy_task *tasks;
    struct copy_worker *workers;

    /* For planning. */
    struct carry carry;
    const struct record *next; /* NULL at the end. */
    struct gathered_group gathered;
    size_t blocks_planned;         /* Of that group. */
    const struct spec *array_spec; /* Once it is needed. */
};

const char *copy_refusal(enum copy_purpose purpose)
{
    if (purpose == COPY_TO_MERGE)
        return "is damaged or unfinished, so nothing was merged: make it again, or save what is "
               "whole with harc repair";
    return purpose == COPY_TO_PRUNE
               ? "has lost headers or blocks that are still needed: repair the archive first"
               : NULL;
}

static struct carry carry_from(const struct copier *copier, struct archive *archive,
                               const struct rows *rows)
{
    return (struct carry){.entries = {.frames = {.archive = archive, .job = copier->job},
                                      .rows = rows,
                                      .refusal = copy_refusal(copier->purpose)},
                          .fate_of = copier->fate_of,
                          .context = copier->context};
}

bool copier_survey(struct copier *copier, struct archive *archive, const struct rows *rows)
{
    struct carry carry = carry_from(copier, archive, rows);
    copier->entries_surveyed = 0;
    for (const struct record *record; (record = carry_next(&carry, NULL));) {
        if (record->item->last && item_is_stored(record->item))
            copier->entries_surveyed++;
        for (size_t at = 0; at < record->extent_count && copier->purpose != COPY_TO_MERGE; at++)
            if (!live_blocks_mark(&copier->live, &record->extents[at]))
                job_no_memory(copier->job);
    }
    if (carry.new_names.count > 0)
        copier->moves_files = true;
    carry_free(&carry);
    return !job_failed(copier->job);
}

/* An identity means something only beside the time of its own snapshot. */
static enum builder_result gather_record(struct copying *copying)
{
    const struct copier *copier = copying->copier;
    struct item item = *copying->next->item;
    struct record record = *copying->next;
    record.item = &item;
    if (copier->purpose == COPY_TO_MERGE)
        item.identity = (struct file_identity){0};
    if (copier->edit)
        copier->edit(copier->context, &item);
    return builder_add(&copying->gathered.builder, &record, MAX_GROUP_DATA);
}

/* Takes the records of one group of the input, or as many as fit. */
static bool gather_records(struct copying *copying)
{
    const size_t row = copying->carry.entries.row;
    copying->gathered.source_row = copying->copier->rows_copied + row;
    for (bool has_room = true; has_room && copying->next && copying->carry.entries.row == row;) {
        const enum builder_result result = gather_record(copying);
        if (result != RECORD_ADDED)
            return result == GROUP_IS_FULL || job_no_memory(copying->job);
        has_room = copying->next->item->last;
        copying->next = carry_next(&copying->carry, NULL);
    }
    return !job_failed(copying->job);
}

static bool refuse_change(const struct copying *copying)
{
    return job_fail(copying->job, HARC_CHANGED, copying->store.archive->input->name,
                    "has changed while it was read");
}

static bool find_live_blocks(struct copying *copying)
{
    struct gathered_group *gathered = &copying->gathered;
    struct live_blocks *live = &copying->copier->live;
    const struct group *group = &gathered->group;
    gathered->blocks = (struct live_block **)arena_alloc(
        &gathered->builder.arena, group->block_count * sizeof(struct live_block *));
    if (!gathered->blocks)
        return job_no_memory(copying->job);
    for (size_t at = 0; at < group->block_count; at++) {
        const struct block *block = &group->blocks[at];
        if (copying->copier->purpose == COPY_TO_MERGE && !live_blocks_keep_whole(live, block))
            return job_no_memory(copying->job);
        gathered->blocks[at] = live_blocks_find(live, block);
    }
    struct extent *extents = BUFFER_ITEMS(&gathered->builder.extents, struct extent);
    for (size_t at = 0; at < BUFFER_COUNT(&gathered->builder.extents, struct extent); at++) {
        const struct live_block *block = gathered->blocks[extents[at].block - group->blocks];
        if (!block || !live_block_map(block, extents[at].offset, &extents[at].offset))
            return refuse_change(copying);
    }
    return true;
}

static bool gather_group(struct copying *copying)
{
    struct gathered_group *gathered = &copying->gathered;
    if (!gather_records(copying))
        return false;
    gathered->group = builder_group(&gathered->builder);
    copying->blocks_planned = 0;
    for (size_t at = 0; at < gathered->group.record_count; at++)
        if (copying->writer->frames.is_streamed &&
            !snapshot_number_record(copying->writer, &gathered->group.records[at]))
            return false;
    return find_live_blocks(copying);
}

/* Huffman coding with its defaults would not look for the arrays that it was chosen for. */
static const struct spec *choose_spec(struct copying *copying, const struct live_block *block)
{
    struct copier *copier = copying->copier;
    struct registry *registry = &copying->writer->registry;
    char why[WHY_SIZE];
    if (copier->spec || live_block_is_unchanged(block) ||
        strcmp(block->old.codec, ARRAY_CODEC) != 0)
        return copier->spec;
    if (!copying->array_spec && registry_find(registry, copying->job, ARRAY_CODEC, why))
        copying->array_spec = spec_parse(registry, copying->job, &copier->live.arena, ARRAY_SPEC);
    return copying->array_spec;
}

/* A group of a streamed snapshot has all its blocks to itself. */
static bool plan_blocks(struct copying *copying, struct copy_task *task)
{
    const struct gathered_group *gathered = &copying->gathered;
    const bool is_streamed = copying->writer->frames.is_streamed;
    uint64_t bytes = 0;
    while (copying->blocks_planned < gathered->group.block_count &&
           (is_streamed || bytes < TASK_BYTES)) {
        struct moving_block moving = {.live = gathered->blocks[copying->blocks_planned++]};
        if (!moving.live || (moving.live->is_planned && !is_streamed))
            continue;
        moving.live->is_planned = true;
        moving.spec = choose_spec(copying, moving.live);
        bytes += moving.live->fresh_size;
        if (!buffer_append(&task->blocks, &moving, sizeof moving))
            return job_no_memory(copying->job);
    }
    return true;
}

static bool plan(void *context, size_t slot)
{
    struct copying *copying = context;
    struct copy_task *task = &copying->tasks[slot];
    struct gathered_group *gathered = &copying->gathered;
    buffer_clear(&task->blocks);
    buffer_clear(&task->payloads);
    builder_free(&task->gathered.builder);
    task->gathered = (struct gathered_group){0};
    if (gathered->group.record_count == 0 && !gather_group(copying))
        return false;
    if (!plan_blocks(copying, task))
        return false;
    if (copying->blocks_planned < gathered->group.block_count)
        return true;
    task->gathered = *gathered;
    *gathered = (struct gathered_group){0};
    return copying->next != NULL;
}

static bool refuse_block(const struct copying *copying, struct block_result result)
{
    const char *refusal = copy_refusal(copying->copier->purpose);
    return job_fail(copying->job, result.fault, copying->store.archive->input->name, "%s",
                    result.fault == HARC_DAMAGED && refusal ? refusal
                                                            : "has a block that cannot be decoded");
}

static bool is_usable(const struct copying *copying, struct block_result result)
{
    return result.state == BLOCK_WHOLE ||
           (result.state == BLOCK_SUSPECT && copying->copier->purpose == COPY_TO_REPAIR);
}

static bool recode_with_base(struct copying *copying, struct moving_block *moving,
                             const struct frame_coder *coder, const struct spec *spec,
                             const uint8_t *content)
{
    const struct extent *base = &moving->live->old_base;
    struct cached_block *cached =
        store_get(&copying->store, copying->job, base->block, base->block->decoded);
    if (!cached)
        return false;
    const bool is_coded =
        is_usable(copying, cached->result)
            ? frame_code_with_base(
                  coder, spec, &(struct base){cached->content.data + base->offset, base->length}, 0,
                  content, moving->live->fresh_size, &moving->frame)
            : refuse_block(copying, cached->result);
    store_release(&copying->store, cached);
    return is_coded;
}

static const struct spec *default_spec(const struct copying *copying, const struct block *old)
{
    char why[WHY_SIZE];
    struct registry *registry = &copying->writer->registry;
    const struct spec *spec = registry_find(registry, copying->job, old->codec, why);
    /* Without its codec, a block can be read only if it was not coded. */
    return spec ? spec : registry_find(registry, copying->job, "store", why);
}

static bool recode(struct copying *copying, struct moving_block *moving,
                   const struct frame_coder *coder, struct buffer *scratch)
{
    const struct block *old = &moving->live->old;
    buffer_clear(scratch);
    uint8_t *content = buffer_extend(scratch, old->decoded);
    if (!content)
        return job_no_memory(copying->job);
    const struct block_result result =
        store_read(&copying->store, copying->job, old, NULL, content, old->decoded);
    if (!is_usable(copying, result))
        return refuse_block(copying, result);
    live_block_compact(moving->live, content);
    const struct spec *spec = moving->spec ? moving->spec : default_spec(copying, old);
    moving->codec = spec->codec->name;
    if (moving->live->base && !copying->copier->spec &&
        HARC_CODEC_HAS(spec->codec, encode_with_base))
        return recode_with_base(copying, moving, coder, spec, content);
    return frame_code(coder, spec, content, moving->live->fresh_size, &moving->frame);
}

static bool fetch_block(struct copying *copying, struct moving_block *moving,
                        const struct frame_coder *coder, struct buffer *scratch)
{
    const struct block *old = &moving->live->old;
    if (moving->live->stays_in_place)
        return true;
    if (copying->copier->spec || !live_block_is_unchanged(moving->live))
        return recode(copying, moving, coder, scratch);
    const size_t at = coder->out->size;
    uint64_t hash = 0;
    const struct block_result result =
        store_read_coded(&copying->store, copying->job, old, coder->out, &hash);
    if (result.state != BLOCK_WHOLE)
        return copying->copier->purpose == COPY_TO_REPAIR ? recode(copying, moving, coder, scratch)
                                                          : refuse_block(copying, result);
    const size_t size = coder->out->size - at;
    moving->codec = old->codec;
    moving->frame = (struct coded_frame){.size = (uint32_t)size,
                                         .decoded = old->decoded,
                                         .hash = hash,
                                         .has_base = old->base.block != NULL,
                                         .at = at};
    return true;
}

static void fetch(void *context, size_t slot, size_t worker)
{
    struct copying *copying = context;
    struct copy_task *task = &copying->tasks[slot];
    struct copy_worker *tools = &copying->workers[worker];
    const struct frame_coder coder = {copying->job, &tools->coders, &task->payloads};
    struct moving_block *moving = BUFFER_ITEMS(&task->blocks, struct moving_block);
    for (size_t at = 0; at < BUFFER_COUNT(&task->blocks, struct moving_block); at++)
        if (job_failed(copying->job) || !fetch_block(copying, &moving[at], &coder, &tools->content))
            return;
    const struct group *group = &task->gathered.group;
    if (!copying->writer->frames.is_streamed || group->record_count == 0)
        return;
    for (size_t at = 0; at < group->block_count; at++)
        group->blocks[at] = (struct block){.codec = moving[at].codec,
                                           .stored = moving[at].frame.size,
                                           .decoded = moving[at].frame.decoded};
    snapshot_code_own_group(copying->writer, &coder, copying->writer->zstd, *group, &task->own);
}

static bool write_blocks(const struct copying *copying, const struct copy_task *task)
{
    struct snapshot_writer *writer = copying->writer;
    const struct moving_block *moving = BUFFER_ITEMS(&task->blocks, struct moving_block);
    for (size_t at = 0; at < BUFFER_COUNT(&task->blocks, struct moving_block); at++) {
        struct live_block *live = moving[at].live;
        live->fresh = (struct block){.codec = moving[at].codec, .decoded = live->fresh_size};
        if (moving[at].frame.has_base) {
            live->fresh.base = (struct extent){&live->base->fresh, 0, live->old_base.length};
            live_block_map(live->base, live->old_base.offset, &live->fresh.base.offset);
        }
        if (live->stays_in_place)
            live->fresh = live->old;
        else if (!snapshot_put_block(writer, &live->fresh, &moving[at].frame, &task->payloads))
            return false;
        if (live->is_anchored)
            anchors_write(&live->fresh, &live->anchors, &writer->anchors);
        buffer_free(&live->anchors);
    }
    return true;
}

static bool write_records(struct snapshot_writer *writer, const struct gathered_group *gathered)
{
    const struct group *group = &gathered->group;
    for (size_t at = 0; at < group->block_count; at++)
        if (gathered->blocks[at])
            group->blocks[at] = gathered->blocks[at]->fresh;
    for (size_t at = 0; at < group->record_count; at++)
        if (!snapshot_add_record(writer, &group->records[at], (size_t)gathered->source_row))
            return false;
    return true;
}

static uint64_t take_written_bytes(struct copier *copier, const struct snapshot_writer *writer)
{
    const uint64_t bytes = writer->frames.output->position - copier->reported_position;
    copier->reported_position += bytes;
    return bytes;
}

/* A merge counts entries. The others count blocks, which many snapshots may share. */
static void report_progress(const struct copying *copying, const struct copy_task *task)
{
    struct copier *copier = copying->copier;
    const struct group *group = &task->gathered.group;
    harc_progress step = {.archive_bytes = take_written_bytes(copier, copying->writer)};
    if (copier->purpose == COPY_TO_MERGE) {
        for (size_t at = 0; at < group->record_count; at++) {
            const struct item *item = group->records[at].item;
            step.content_bytes += item->span;
            if (item->last && item_is_stored(item)) {
                step.entries++;
                job_entry_done(copying->job, &item->entry);
            }
        }
        step.fraction = (double)task->gathered.source_row / (double)copier->row_count;
    } else if (task->blocks.size > 0) {
        const size_t count = BUFFER_COUNT(&task->blocks, struct moving_block);
        for (size_t at = 0; at < count; at++)
            step.content_bytes +=
                BUFFER_ITEMS(&task->blocks, struct moving_block)[at].frame.decoded;
        copier->blocks_copied += count;
        step.fraction = (double)copier->blocks_copied / (double)live_block_count(&copier->live);
    }
    job_advance(copying->job, &step);
}

static void commit(void *context, size_t slot, size_t worker)
{
    (void)worker;
    const struct copying *copying = context;
    const struct copy_task *task = &copying->tasks[slot];
    struct snapshot_writer *writer = copying->writer;
    const bool is_streamed = writer->frames.is_streamed;
    if (job_failed(copying->job))
        return;
    if (is_streamed && !snapshot_put_own_group(writer, &task->own, &task->payloads))
        return;
    if (!write_blocks(copying, task))
        return;
    if (is_streamed || write_records(writer, &task->gathered))
        report_progress(copying, task);
}

static void copying_free(struct copying *copying)
{
    const size_t threads = copying->job->threads;
    for (size_t at = 0; copying->tasks && at < pool_slot_count(threads); at++) {
        buffer_free(&copying->tasks[at].blocks);
        buffer_free(&copying->tasks[at].payloads);
        builder_free(&copying->tasks[at].gathered.builder);
    }
    for (size_t at = 0; copying->workers && at < threads; at++) {
        coders_free(&copying->workers[at].coders);
        buffer_free(&copying->workers[at].content);
    }
    free(copying->tasks);
    free(copying->workers);
    builder_free(&copying->gathered.builder);
    carry_free(&copying->carry);
    store_free(&copying->store);
}

bool copier_copy(struct copier *copier, struct snapshot_writer *writer, struct archive *archive,
                 const struct rows *rows)
{
    static const struct pool_step steps[] = {{STEP_PARALLEL, fetch}, {STEP_ORDERED, commit}};
    struct job *job = copier->job;
    struct copying copying = {.copier = copier,
                              .job = job,
                              .writer = writer,
                              .tasks = calloc(pool_slot_count(job->threads), sizeof *copying.tasks),
                              .workers = calloc(job->threads, sizeof *copying.workers),
                              .carry = carry_from(copier, archive, rows)};
    store_init(&copying.store, job->threads, archive);
    if (!copying.tasks || !copying.workers)
        job_no_memory(job);
    copying.next = carry_next(&copying.carry, NULL);
    if (copying.next)
        pool_run(job, &(struct pool_work){plan, steps, sizeof steps / sizeof *steps, &copying});
    copier->rows_copied += rows->count;
    copying_free(&copying);
    return !job_failed(job);
}

bool copier_report_end(struct copier *copier, const struct snapshot_writer *writer)
{
    const harc_progress last = {.archive_bytes = take_written_bytes(copier, writer), .fraction = 1};
    return job_advance(copier->job, &last);
}
