/* Joins a source to a sink on the worker pool. */
#include "pipeline/pipeline.h"

#include "base/pool.h"
#include "pipeline/editor.h"
#include "pipeline/entry_status.h"
#include "pipeline/rebatch.h"
#include "text/path.h"

#include <stdlib.h>

struct pipeline {
    const struct flow *flow;
    struct source *source;
    struct batch *batches;
    struct entry_status *status;
    uint64_t archive_position;
    uint64_t content_done;
    bool has_noted_unread;
};

static bool is_reproducible(const struct flow *flow)
{
    return flow->writing && (flow->writing->flags & HARC_WRITE_REPRODUCIBLE);
}

static bool prepare(const struct flow *flow, struct batch *batch)
{
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (!item->spelled_path)
            item->spelled_path = item->entry.path;
        if (!item->spelled_link)
            item->spelled_link = item->entry.link;
        item->entry.path = path_clean(&batch->arena, item->entry.path);
        if (item->entry.type == HARC_HARDLINK)
            item->entry.link = path_clean(&batch->arena, item->entry.link);
        /* A file's count of links also counts names outside the tree. */
        if (is_reproducible(flow))
            item->linkable = item->entry.type != HARC_DIRECTORY;
    }
    return !batch->arena.failed || job_no_memory(flow->job);
}

static bool plan(void *context, size_t slot)
{
    struct pipeline *pipeline = context;
    const struct flow *flow = pipeline->flow;
    struct batch *batch = &pipeline->batches[slot];
    batch_clear(batch);
    batch->block_size = flow->writing ? flow->writing->block_size : 0;
    const bool more = !job_failed(flow->job) && pipeline->source->next(pipeline->source, batch);
    if (!job_failed(flow->job))
        prepare(flow, batch);
    if (!job_failed(flow->job) && flow->preview)
        flow->preview->apply(flow->preview, batch);
    if (!job_failed(flow->job) && flow->filter)
        flow->filter->apply(flow->filter, batch);
    if (!job_failed(flow->job) && flow->editor)
        editor_change_names(flow->editor, batch);
    if (!job_failed(flow->job) && flow->sink->admit)
        flow->sink->admit(flow->sink, batch);
    return more && !job_failed(flow->job);
}

static void load(void *context, size_t slot, size_t worker)
{
    struct pipeline *pipeline = context;
    pipeline->source->load(pipeline->source, &pipeline->batches[slot], worker);
}

typedef void (*sink_step)(struct sink *sink, struct batch *batch, size_t worker);

static void run_sink_step(const struct pipeline *pipeline, sink_step step, size_t slot,
                          size_t worker)
{
    if (step && !job_failed(pipeline->flow->job))
        step(pipeline->flow->sink, &pipeline->batches[slot], worker);
}

static void order(void *context, size_t slot, size_t worker)
{
    struct pipeline *pipeline = context;
    const struct flow *flow = pipeline->flow;
    struct batch *batch = &pipeline->batches[slot];
    if (pipeline->source->order)
        pipeline->source->order(pipeline->source, batch);
    if (flow->inspector)
        flow->inspector->apply(flow->inspector, batch);
    if (flow->editor)
        editor_change_metadata(flow->editor, batch);
    run_sink_step(pipeline, flow->sink->order, slot, worker);
}

static void work(void *context, size_t slot, size_t worker)
{
    const struct pipeline *pipeline = context;
    run_sink_step(pipeline, pipeline->flow->sink->work, slot, worker);
}

static void arrange(void *context, size_t slot, size_t worker)
{
    const struct pipeline *pipeline = context;
    run_sink_step(pipeline, pipeline->flow->sink->arrange, slot, worker);
}

static void encode(void *context, size_t slot, size_t worker)
{
    const struct pipeline *pipeline = context;
    run_sink_step(pipeline, pipeline->flow->sink->encode, slot, worker);
}

/* All that lies in such a folder is marked too, so the first is enough. */
static void note_unread(struct pipeline *pipeline, const char *path)
{
    if (!pipeline->has_noted_unread)
        job_note(pipeline->flow->job, path,
                 "could not be read when it was archived, so the archive has an earlier version at "
                 "most. A listing marks all such entries");
    pipeline->has_noted_unread = true;
}

static void report_progress(struct pipeline *pipeline, const struct batch *batch)
{
    const struct flow *flow = pipeline->flow;
    harc_progress step = {0};
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        step.content_bytes += item->use == ITEM_SKIPPED ? 0 : item->span;
        if (!item_is_whole(item))
            continue;
        if (flow->note_changed && (item->entry.flags & HARC_ENTRY_CHANGED))
            job_note(flow->job, item->entry.path, "it changed while it was archived");
        if (flow->note_changed && (item->entry.flags & HARC_ENTRY_UNREAD))
            note_unread(pipeline, item->entry.path);
        step.entries++;
        job_entry_done(flow->job, &item->entry);
    }
    const uint64_t position = flow->output ? flow->output->position : batch->input_position;
    if (position > pipeline->archive_position) {
        step.archive_bytes = position - pipeline->archive_position;
        pipeline->archive_position = position;
    }
    pipeline->content_done += step.content_bytes;
    if (flow->input_size)
        step.fraction = (double)batch->input_position / (double)flow->input_size;
    else if (flow->content_size)
        step.fraction = (double)pipeline->content_done / (double)flow->content_size;
    job_advance(flow->job, &step);
}

static void commit(void *context, size_t slot, size_t worker)
{
    (void)worker;
    struct pipeline *pipeline = context;
    const struct flow *flow = pipeline->flow;
    struct batch *batch = &pipeline->batches[slot];
    if (job_failed(flow->job) || !entry_status_update(pipeline->status, flow->job, batch))
        return;
    if (flow->sink->commit)
        flow->sink->commit(flow->sink, batch);
    if (!job_failed(flow->job))
        report_progress(pipeline, batch);
}

/* An ordered step with nothing to do would only hold batches up. */
static void run_steps(struct pipeline *pipeline)
{
    const struct flow *flow = pipeline->flow;
    struct pool_step steps[MAX_POOL_STEPS];
    size_t count = 0;
    if (pipeline->source->load)
        steps[count++] = (struct pool_step){STEP_PARALLEL, load};
    if (pipeline->source->order || flow->inspector || flow->sink->order || flow->editor)
        steps[count++] = (struct pool_step){STEP_ORDERED, order};
    if (flow->sink->work)
        steps[count++] = (struct pool_step){STEP_PARALLEL, work};
    if (flow->sink->arrange)
        steps[count++] = (struct pool_step){STEP_ORDERED, arrange};
    if (flow->sink->encode)
        steps[count++] = (struct pool_step){STEP_PARALLEL, encode};
    steps[count++] = (struct pool_step){STEP_ORDERED, commit};
    struct source *source = pipeline->source;
    do
        pool_run(flow->job, &(struct pool_work){plan, steps, count, pipeline});
    while (!job_failed(flow->job) && source->resume && source->resume(source));
}

void pipeline_run(const struct flow *flow, struct source *source)
{
    if (source && flow->rebatches)
        source = rebatch_open(flow->job, source);
    if (!source)
        return;
    const size_t slots = pool_slot_count(flow->job->threads);
    struct entry_status own_status = {0};
    struct pipeline pipeline = {.flow = flow,
                                .source = source,
                                .status = flow->status ? flow->status : &own_status,
                                .batches = job_alloc(flow->job, slots * sizeof *pipeline.batches),
                                .archive_position = flow->output ? flow->output->position : 0};
    if (pipeline.batches)
        run_steps(&pipeline);
    source->destroy(source);
    for (size_t at = 0; pipeline.batches && at < slots; at++)
        batch_free(&pipeline.batches[at]);
    free(pipeline.batches);
    entry_status_free(&own_status);
}
