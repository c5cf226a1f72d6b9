/* A first pass finds the entries that are lost, so that the second never starts on one. */
#include "api/write/survivors.h"

#include "base/table.h"

#include <stdlib.h>
#include <string.h>

struct loss_finder {
    struct sink sink;
    struct job *job;
    struct table lost; /* Faults, by entry number. A withdrawn entry has WITHDRAWN. */
    bool archive_checksum_failed;
};

enum { WITHDRAWN = 1 << 16 };

/* Of the progress. The first pass only decodes, and the second encodes and writes too. */
static const double finding_share = 0.4;

static void note_losses(struct sink *sink, struct batch *batch)
{
    struct loss_finder *finder = (struct loss_finder *)sink;
    finder->archive_checksum_failed |= batch->archive_checksum_failed;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        /* What has no cause here must be met again in the second pass, to be explained.
         * Damage counts even if its entry is withdrawn later, so the first fault is kept. */
        const bool is_missing = item->state == ITEM_LOST || item->state == ITEM_WITHDRAWN;
        if (!is_missing || item->use == ITEM_SKIPPED ||
            table_get(&finder->lost, &item->number, sizeof item->number))
            continue;
        const uint64_t fault = item->state == ITEM_WITHDRAWN ? WITHDRAWN : item->fault;
        if (!table_set(&finder->lost, &item->number, sizeof item->number, fault))
            job_no_memory(finder->job);
    }
}

struct loss_filter {
    struct filter filter;
    const struct table *lost;
};

static void leave_out(struct filter *filter, struct batch *batch)
{
    const struct table *lost = ((struct loss_filter *)filter)->lost;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        const uint64_t fault = table_get(lost, &item->number, sizeof item->number);
        if (fault == WITHDRAWN)
            item->use = ITEM_SKIPPED;
        else if (fault)
            item_lose(item, (harc_status)fault, "lost: it is damaged, and is left out");
    }
}

void transfer_survivors(struct reader_call *call, struct flow flow)
{
    struct job *job = flow.job;
    const struct request request = {.content = true};
    struct loss_finder finder = {.sink = {.commit = note_losses}, .job = job};
    struct loss_filter loss_filter = {{leave_out}, &finder.lost};
    const struct stage whole = job->stage;
    flow.input_size = reader_size(call->reader);
    job->stage = stage_part(whole, 0, finding_share);
    job->is_silent = true;
    pipeline_run(&(struct flow){.job = job, .sink = &finder.sink, .input_size = flow.input_size},
                 reader_source(call, &request));
    job->is_silent = false;
    reader_end(call);
    flow.filter = &loss_filter.filter;
    job->stage = stage_part(whole, finding_share, 1);
    if (finder.archive_checksum_failed)
        job_report_failure(
            job, HARC_DAMAGED, call->reader->input.name,
            "cannot be repaired: its compressed data is damaged, so no file is known "
            "to be whole; extracting or converting it gives the files unverified");
    else
        pipeline_run(&flow, reader_source(call, &request));
    job->stage = whole;
    table_free(&finder.lost);
}

static bool is_lost(void *context, size_t place, uint64_t number)
{
    const struct loss_finder *finders = context;
    return table_get(&finders[place].lost, &number, sizeof number) != 0;
}

struct loss_search {
    const struct reader_call *call;
    const struct output *output;
    struct loss_finder *next_finder;
};

/* This pass reports every loss, with its snapshot. */
static void find_losses(void *context, int64_t snapshot, struct container_check *check)
{
    struct loss_search *search = context;
    const struct reader_call *call = search->call;
    const struct request request = {.content = true};
    struct loss_finder *finder = search->next_finder++;
    *finder = (struct loss_finder){.sink = {.commit = note_losses}, .job = call->job};
    pipeline_run(&(struct flow){.job = call->job,
                                .sink = &finder->sink,
                                .output = search->output,
                                .input_size = reader_size(call->reader)},
                 container_open_source(call->container, call->job, snapshot, &request, check));
}

void rewrite_surviving_snapshots(struct reader_call *call, struct snapshot_writer *writer,
                                 const struct output *output, const char *codec)
{
    struct job *job = output->job;
    struct buffer list = {0};
    call->purpose = OPEN_TO_REPAIR;
    struct container *container = reader_container(call);
    if (container)
        container_list(container, job, &list);
    const size_t count = BUFFER_COUNT(&list, harc_snapshot);
    struct loss_finder *finders = calloc(count + 1, sizeof *finders);
    const struct stage whole = job->stage;
    job->stage = stage_part(whole, 0, finding_share);
    if (!finders)
        job_no_memory(job);
    else if (!job_failed(job))
        container_check(container, job, 0, CHECK_FILES, find_losses,
                        &(struct loss_search){call, output, finders});
    job->stage = stage_part(whole, finding_share, 1);
    const bool seemed_whole = job_status(job) == HARC_OK;
    job->is_silent = true;
    struct rewrite *rewrite = NULL;
    if (job_status(job) <= HARC_PARTIAL)
        rewrite = rewrite_for_repair(container, job, is_lost, finders,
                                     codec && strcmp(codec, "auto") != 0 ? codec : NULL);
    if (rewrite)
        rewrite_run(rewrite, writer);
    job->is_silent = false;
    job->stage = whole;
    if (seemed_whole && job_status(job) == HARC_PARTIAL)
        job_problem(job, HARC_DAMAGED, call->reader->input.name,
                    "is damaged in frames that hold no file, such as its anchors");
    /* The rewrite was silent, so its bytes have not been counted. */
    job_advance(job, &(harc_progress){.archive_bytes = output->position});
    if (rewrite && job_status(job) == HARC_PARTIAL)
        rewrite_report_kept(rewrite, output->name);
    rewrite_free(rewrite);
    for (size_t at = 0; finders && at < count; at++)
        table_free(&finders[at].lost);
    free(finders);
    buffer_free(&list);
}
