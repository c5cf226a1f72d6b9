/* Copies the used bytes of blocks to a new archive. */
#include "formats/harc/copy/block_copier.h"

#include "base/hash.h"
#include "base/pool.h"
#include "formats/harc/dedup/anchors.h"

#include <stdlib.h>

struct copy_task {
    struct live_block *block;
    struct buffer payload;
    uint64_t hash;
};

struct copy_worker {
    struct coders coders;
    struct buffer content;
};

static bool plan_block(void *context, size_t slot)
{
    struct block_copier *copier = context;
    copier->tasks[slot].block = live_block_at(copier->live, copier->planned);
    copier->planned++;
    return copier->planned < copier->end && !job_failed(copier->writer->job);
}

static bool refuse_block(const struct block_copier *copier, struct block_result result)
{
    return job_fail(copier->writer->job, result.fault, copier->store->archive->input->name, "%s",
                    result.fault == HARC_DAMAGED
                        ? "has a damaged block that is still needed: repair the archive first"
                        : "has a block that cannot be decoded");
}

static bool recode(const struct block_copier *copier, struct copy_task *task,
                   struct copy_worker *worker)
{
    struct job *job = copier->writer->job;
    struct live_block *block = task->block;
    buffer_clear(&worker->content);
    uint8_t *content = buffer_extend(&worker->content, block->old.decoded);
    if (!content)
        return job_no_memory(job);
    const struct block_result result =
        store_read(copier->store, job, &block->old, NULL, content, block->old.decoded);
    if (result.state == BLOCK_LOST ||
        (result.state == BLOCK_SUSPECT && !copier->accepts_suspect_blocks))
        return refuse_block(copier, result);
    live_block_compact(block, content);
    char why[WHY_SIZE];
    const struct spec *spec = copier->spec;
    if (!spec)
        spec = registry_find(&copier->writer->registry, job, block->old.codec, why);
    if (!spec) /* The block was not coded, and so could be read without its codec. */
        spec = registry_find(&copier->writer->registry, job, "store", why);
    block->fresh.codec = spec->codec->name;
    size_t stored;
    if (!coders_encode_smaller(&worker->coders, job, spec, content, block->fresh.decoded,
                               &task->payload, &stored))
        return false;
    if (stored == block->fresh.decoded && !buffer_append(&task->payload, content, stored))
        return job_no_memory(job);
    return true;
}

static void prepare_block(void *context, size_t slot, size_t worker)
{
    const struct block_copier *copier = context;
    struct copy_task *task = &copier->tasks[slot];
    struct live_block *block = task->block;
    buffer_clear(&task->payload);
    block->fresh.codec = block->old.codec;
    bool is_ready = false;
    if (!copier->spec && block->fresh.decoded == block->old.decoded) {
        const struct block_result result =
            store_read_coded(copier->store, copier->writer->job, &block->old, &task->payload);
        is_ready = result.state == BLOCK_WHOLE;
        if (!is_ready && !copier->accepts_suspect_blocks)
            refuse_block(copier, result);
    }
    if (!is_ready && !job_failed(copier->writer->job))
        is_ready = recode(copier, task, &copier->workers[worker]);
    if (is_ready)
        task->hash = hash_bytes(task->payload.data, task->payload.size);
}

static void write_block(void *context, size_t slot, size_t worker)
{
    (void)worker;
    struct block_copier *copier = context;
    struct snapshot_writer *writer = copier->writer;
    const struct copy_task *task = &copier->tasks[slot];
    struct live_block *block = task->block;
    if (job_failed(writer->job) || !snapshot_put_block(writer, &block->fresh, task->payload.data,
                                                       task->payload.size, task->hash))
        return;
    if (block->is_anchored)
        anchors_write(&block->fresh, &block->anchors, &writer->anchors);
    buffer_free(&block->anchors);
    copier->copied++;
    const uint64_t position = writer->frames.output->position;
    const harc_progress step = {.content_bytes = block->fresh.decoded,
                                .archive_bytes = position - copier->reported_position,
                                .fraction = (double)copier->copied /
                                            (double)live_block_count(copier->live)};
    copier->reported_position = position;
    job_advance(writer->job, &step);
}

bool copy_blocks_until(struct block_copier *copier, size_t end)
{
    static const struct pool_step steps[] = {{STEP_PARALLEL, prepare_block},
                                             {STEP_ORDERED, write_block}};
    struct job *job = copier->writer->job;
    if (!copier->tasks)
        copier->tasks = calloc(pool_slot_count(job->threads), sizeof *copier->tasks);
    if (!copier->workers)
        copier->workers = calloc(job->threads, sizeof *copier->workers);
    if (!copier->tasks || !copier->workers)
        return job_no_memory(job);
    copier->end = end;
    if (copier->planned < end)
        pool_run(job, &(struct pool_work){plan_block, steps, sizeof steps / sizeof *steps, copier});
    return !job_failed(job);
}

void block_copier_free(struct block_copier *copier)
{
    const size_t threads = copier->writer->job->threads;
    for (size_t at = 0; copier->tasks && at < pool_slot_count(threads); at++)
        buffer_free(&copier->tasks[at].payload);
    for (size_t at = 0; copier->workers && at < threads; at++) {
        coders_free(&copier->workers[at].coders);
        buffer_free(&copier->workers[at].content);
    }
    free(copier->tasks);
    free(copier->workers);
}
