/* Lists the snapshots of an archive, and compares two of them. */
#include "api/read/reader.h"
#include "api/read/wrong_clocks.h"

/* For a snapshot whose counts nothing records. */
static void count_entries(struct reader_call *call, harc_snapshot *snapshot)
{
    const harc_info *info = &call->reader->info;
    if (call->container)
        call->snapshot = (int64_t)snapshot->number;
    const uint64_t numbered = reader_describe(call);
    snapshot->entries = info->entries;
    snapshot->content_bytes = info->content_bytes;
    if (call->container && job_status(call->job) == HARC_OK)
        snapshot->unread = numbered - info->entries;
    if (snapshot->added_bytes == 0)
        snapshot->added_bytes = info->archive_bytes;
}

static bool list_snapshots(struct reader_call *call, struct buffer *list)
{
    const harc_snapshot only = {.struct_size = sizeof only, .number = 1};
    if (reader_container(call))
        container_list(call->container, call->job, list);
    else if (!buffer_append(list, &only, sizeof only))
        job_no_memory(call->job);
    if (job_failed(call->job))
        return false;
    return mark_wrong_clocks(BUFFER_ITEMS(list, harc_snapshot),
                             BUFFER_COUNT(list, harc_snapshot)) ||
           job_no_memory(call->job);
}

harc_status harc_list_snapshots(harc_reader *reader,
                                int (*visit)(void *context, const harc_snapshot *snapshot),
                                void *context)
{
    struct reader_call call = reader_begin(reader);
    struct buffer list = {0};
    call.purpose = OPEN_FOR_TIMES;
    list_snapshots(&call, &list);
    for (size_t at = 0; at < BUFFER_COUNT(&list, harc_snapshot) && !job_failed(call.job); at++) {
        harc_snapshot *snapshot = &BUFFER_ITEMS(&list, harc_snapshot)[at];
        if (snapshot->entries == 0 && snapshot->unread == 0)
            count_entries(&call, snapshot);
        if (!job_failed(call.job) && visit(context, snapshot) != 0)
            job_stop(call.job, HARC_CANCELLED);
    }
    buffer_free(&list);
    return reader_end(&call);
}

harc_status harc_diff(harc_reader *reader, int64_t older, int64_t newer, harc_change_visitor visit,
                      void *context)
{
    struct reader_call call = reader_begin(reader);
    if (reader_need_container(&call, HARC_NOT_FOUND,
                              "has only one snapshot: only a harc archive has more"))
        container_diff(call.container, call.job, older, newer, visit, context);
    return reader_end(&call);
}
