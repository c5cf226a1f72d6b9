/* Passes the selected entries of an archive to a sink. */
#include "api/read/transfer.h"

#include "pipeline/entry_status.h"

void transfer(struct reader_call *call, const harc_selection *selection, enum transfer_mode mode,
              struct flow flow)
{
    struct selector selector;
    struct entry_status status = {0};
    flow.job = call->job;
    if (selector_init(&selector, flow.job, selection, mode != TRANSFER_ENTRIES,
                      mode == TRANSFER_EXACT)) {
        selector.finds_withdrawn = mode == TRANSFER_COMPARE || mode == TRANSFER_COMPARE_GLOBS;
        if (mode == TRANSFER_COMPARE_GLOBS) {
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
        read_unselected_link_targets(&selector, call, &flow);
        if (!job_failed(flow.job))
            patterns_report(&selector.patterns, flow.job);
    }
    entry_status_free(&status);
    selector_free(&selector);
}
