/* Tells the versions that the selected paths have had. */
#include "api/read/reader.h"
#include "pipeline/select.h"

static void tell(struct job *job, const struct buffer *versions,
                 int (*visit)(void *context, const harc_path_version *version), void *context)
{
    const harc_path_version *each = BUFFER_ITEMS(versions, harc_path_version);
    for (size_t at = 0; at < BUFFER_COUNT(versions, harc_path_version) && !job_failed(job); at++)
        if (visit(context, &each[at]) != 0)
            job_stop(job, HARC_CANCELLED);
}

harc_status harc_history(harc_reader *reader, const harc_selection *selection,
                         int (*visit)(void *context, const harc_path_version *version),
                         void *context)
{
    struct reader_call call = reader_begin(reader);
    struct job *job = call.job;
    struct selector selector;
    struct container *container = NULL;
    struct buffer versions = {0};
    if (selector_init(&selector, job, selection, false, false))
        container = reader_need_container(&call, HARC_NOT_FOUND,
                                          "has no history: only a harc archive has snapshots");
    if (container &&
        container_list_versions(container, job, &selector.request, &versions, &selector.arena))
        tell(job, &versions, visit, context);
    if (!job_failed(job))
        patterns_report(&selector.patterns, job);
    buffer_free(&versions);
    selector_free(&selector);
    return reader_end(&call);
}
