/* Reads each group's headers, gives its records their new numbers, and passes it to the output. */
#include "formats/harc/copy/copy.h"

#include "base/pool.h"

#include <stdlib.h>

struct copier {
    const struct merging *merging;
    struct merge_output *output;
    struct moving_group *slots; /* One without an input is idle. */
    uint64_t row_count;

    /* For planning. */
    size_t next_input;
    size_t next_row;

    /* For admission. */
    struct merge_place place;

    /* For commits. */
    uint64_t rows_done;
    uint64_t position;
    bool is_withdrawn; /* The entry whose pieces are being counted. */
};

static bool plan(void *context, size_t slot)
{
    struct copier *copier = context;
    const struct merging *merging = copier->merging;
    struct moving_group *group = &copier->slots[slot];
    while (copier->next_input < merging->count &&
           copier->next_row == merging->inputs[copier->next_input].rows.count) {
        copier->next_input++;
        copier->next_row = 0;
    }
    batch_clear(&group->batch);
    *group = (struct moving_group){.batch = group->batch, .row = copier->next_row};
    if (copier->next_input == merging->count || job_failed(merging->job))
        return false;
    group->input = &merging->inputs[copier->next_input];
    copier->next_row++;
    return true;
}

/* NULL if there is nothing to do. */
static struct moving_group *group_in(const struct copier *copier, size_t slot)
{
    struct moving_group *group = &copier->slots[slot];
    return group->input && !job_failed(copier->merging->job) ? group : NULL;
}

static bool has_records(const struct moving_group *group)
{
    return group->located.group.record_count > 0;
}

static void keep_records(const struct names *names, struct moving_group *moving)
{
    struct group *group = &moving->located.group;
    size_t kept = 0;
    for (size_t at = 0; at < group->record_count; at++) {
        struct item *item = &moving->batch.items[at];
        const enum fate fate = names_apply(names, moving->input, &group->records[at], item);
        if (fate == FATE_DROPPED)
            continue;
        if (fate == FATE_REWRITTEN)
            moving->is_rewritten = true;
        bounds_add(&moving->bounds, item->entry.path);
        group->records[kept] = group->records[at];
        kept++;
    }
    group->record_count = kept;
}

static void read_headers(void *context, size_t slot, size_t worker)
{
    (void)worker;
    const struct copier *copier = context;
    struct moving_group *group = group_in(copier, slot);
    if (!group)
        return;
    struct block_store *store = &group->input->container->store;
    struct frame_reader *reader = store_lend_reader(store, copier->merging->job);
    if (!reader)
        return;
    if (merge_input_read_group(group->input, reader, group->row, &group->batch, &group->located))
        keep_records(&copier->merging->names, group);
    store_return_reader(store, reader);
}

static void admit(void *context, size_t slot, size_t worker)
{
    (void)worker;
    struct copier *copier = context;
    struct moving_group *group = group_in(copier, slot);
    if (!group)
        return;
    if (group->row == 0)
        copier->place = (struct merge_place){0};
    if (!merge_input_check_order(group->input, group->row, &group->batch, &copier->place))
        return;
    if (has_records(group) && copier->output->admit)
        copier->output->admit(copier->output, group);
}

static void load(void *context, size_t slot, size_t worker)
{
    const struct copier *copier = context;
    struct moving_group *group = group_in(copier, slot);
    if (group && has_records(group))
        copier->output->load(copier->output, group, worker);
}

static void report_progress(struct copier *copier, const struct group *group)
{
    struct job *job = copier->merging->job;
    const uint64_t position = copier->output->output->position;
    harc_progress step = {.archive_bytes = position - copier->position,
                          .fraction = (double)copier->rows_done / (double)copier->row_count};
    copier->position = position;
    for (size_t at = 0; at < group->record_count; at++) {
        const struct item *item = group->records[at].item;
        copier->is_withdrawn = item->state != ITEM_SOUND || (!item->first && copier->is_withdrawn);
        step.content_bytes += item->span;
        if (item->last && !copier->is_withdrawn) {
            step.entries++;
            job_entry_done(job, &item->entry);
        }
    }
    job_advance(job, &step);
}

static void commit(void *context, size_t slot, size_t worker)
{
    (void)worker;
    struct copier *copier = context;
    struct moving_group *group = group_in(copier, slot);
    if (!group)
        return;
    if (has_records(group))
        copier->output->commit(copier->output, group);
    if (job_failed(copier->merging->job))
        return;
    copier->rows_done++;
    report_progress(copier, &group->located.group);
    /* Planning may still ask how many rows the input has, so its table stays. */
    if (group->row + 1 == group->input->rows.count)
        container_forget(group->input->container, copier->merging->job);
}

static void finish(const struct copier *copier)
{
    copier->output->finish(copier->output, copier->merging->entries);
    const harc_progress last = {
        .archive_bytes = copier->output->output->position - copier->position, .fraction = 1};
    job_advance(copier->merging->job, &last);
}

void copy_groups(const struct merging *merging, struct merge_output *output)
{
    static const struct pool_step steps[] = {{STEP_PARALLEL, read_headers},
                                             {STEP_ORDERED, admit},
                                             {STEP_PARALLEL, load},
                                             {STEP_ORDERED, commit}};
    struct job *job = merging->job;
    const size_t slot_count = pool_slot_count(job->threads);
    struct copier copier = {
        .merging = merging, .output = output, .slots = calloc(slot_count, sizeof *copier.slots)};
    if (!copier.slots) {
        job_no_memory(job);
        return;
    }
    for (size_t at = 0; at < merging->count; at++)
        copier.row_count += merging->inputs[at].rows.count;
    pool_run(job, &(struct pool_work){plan, steps, sizeof steps / sizeof *steps, &copier});
    for (size_t at = 0; at < slot_count; at++)
        batch_free(&copier.slots[at].batch);
    free(copier.slots);
    if (!job_failed(job))
        finish(&copier);
}
