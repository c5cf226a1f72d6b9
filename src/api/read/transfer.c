/* Passes the selected entries of an archive to a sink. */
#include "api/read/transfer.h"

#include "pipeline/entry_status.h"

/* What is wrong with the other snapshots is no concern of this job. */
static void seek_in_other_snapshots(const struct reader_call *call, struct selector *selector)
{
    if (job_failed(call->job) || !call->container ||
        container_snapshot_count(call->container) < 2 || !reader_can_repeat(call->reader) ||
        !patterns_are_missing(&selector->patterns))
        return;
    struct job search;
    job_init(&search, &call->job->monitor, 1);
    search.monitor.message = NULL;
    search.progress = call->job->progress;
    container_search_other_snapshots(call->container, &search, call->snapshot, &selector->request,
                                     patterns_note_elsewhere, &selector->patterns);
    if (job_status(&search) == HARC_CANCELLED)
        job_stop(call->job, HARC_CANCELLED);
    job_destroy(&search);
}

void transfer(struct reader_call *call, const harc_selection *selection, enum transfer_mode mode,
              struct flow flow)
{
    const bool sees_all = mode == TRANSFER_COMPARE_GLOBS || mode == TRANSFER_MIRROR;
    struct selector selector;
    struct entry_status status = {0};
    flow.job = call->job;
    if (selector_init(&selector, flow.job, selection, mode != TRANSFER_ENTRIES,
                      mode == TRANSFER_EXACT)) {
        selector.finds_withdrawn = mode == TRANSFER_COMPARE || sees_all;
        selector.noted_stripped = mode == TRANSFER_AGAIN;
        selector.request.keeps_omissions = mode == TRANSFER_MIRROR;
        if (sees_all) {
            selector.request.prefix_count = 0;
            selector.request.wants = NULL;
        }
        selector.request.is_share = flow.sink->takes_share;
        if (flow.sink->makes_folders)
            selector_keep_folders_above(&selector);
        flow.filter = &selector.filter;
        flow.status = &status;
        flow.input_size = reader_size(call->reader);
        selector.source = reader_source(call, &selector.request);
        pipeline_run(&flow, selector.source);
        flow.preview = NULL;
        read_unselected_link_targets(&selector, call, &flow);
        if (mode != TRANSFER_AGAIN && mode != TRANSFER_EXACT)
            seek_in_other_snapshots(call, &selector);
        if (!job_failed(flow.job) && mode != TRANSFER_AGAIN)
            patterns_report(&selector.patterns, flow.job);
    }
    entry_status_free(&status);
    selector_free(&selector);
}
