/* Lists the snapshots of an archive. */
#include "ops/snapshots.h"

#include "ops/reader.h"

harc_snapshot snapshot_for_caller(const struct snapshot *snapshot)
{
    const uint64_t start = snapshot->start > SIGNATURE_SIZE ? snapshot->start : 0;
    return (harc_snapshot){.struct_size = sizeof(harc_snapshot),
                           .number = snapshot->number,
                           .flags = snapshot->has_time ? HARC_SNAPSHOT_HAS_TIME : 0,
                           .time = snapshot->time,
                           .entries = snapshot->entries,
                           .content_bytes = snapshot->content_bytes,
                           .added_bytes = snapshot->end > start ? snapshot->end - start : 0};
}

bool snapshots_list(struct container *container, struct buffer *list)
{
    struct history *history = &container->history;
    if (!history_complete(history))
        return false;
    for (size_t back = history_known(history); back-- > 0;)
        if (!buffer_append(list, history_at(history, back), sizeof(struct snapshot)))
            return job_no_memory(archive_job(&container->archive));
    return true;
}

struct visitor {
    int (*visit)(void *context, const harc_snapshot *snapshot);
    void *context;
};

static void tell(struct job *job, struct visitor visitor, const harc_snapshot *snapshot)
{
    if (!job_failed(job) && visitor.visit(visitor.context, snapshot) != 0)
        job_stop(job, HARC_CANCELLED);
}

/* Nothing records the counts of such a snapshot, so its entries are read. */
static void tell_by_counting(harc_reader *reader, struct visitor visitor, harc_snapshot snapshot)
{
    const int64_t selected = reader->snapshot;
    reader->snapshot = (int64_t)snapshot.number;
    reader_describe(reader);
    reader->snapshot = selected;
    snapshot.entries = reader->info.entries;
    snapshot.content_bytes = reader->info.content_bytes;
    if (snapshot.added_bytes == 0)
        snapshot.added_bytes = reader->info.archive_bytes;
    tell(&reader->job, visitor, &snapshot);
}

harc_status harc_list_snapshots(harc_reader *reader,
                                int (*visit)(void *context, const harc_snapshot *snapshot),
                                void *context)
{
    struct job *job = &reader->job;
    const struct visitor visitor = {visit, context};
    struct buffer list = {0};
    reader_restart(reader);
    struct container *container = reader_container(reader, job);
    if (container)
        snapshots_list(container, &list);
    else if (!job_failed(job))
        tell_by_counting(reader, visitor,
                         (harc_snapshot){.struct_size = sizeof(harc_snapshot), .number = 1});
    for (size_t at = 0; at < BUFFER_COUNT(&list, struct snapshot) && !job_failed(job); at++) {
        const struct snapshot *snapshot = &BUFFER_ITEMS(&list, struct snapshot)[at];
        const harc_snapshot shown = snapshot_for_caller(snapshot);
        if (snapshot->kind == SNAPSHOT_INDEXED || snapshot->entries > 0)
            tell(job, visitor, &shown);
        else
            tell_by_counting(reader, visitor, shown);
    }
    buffer_free(&list);
    return job_status(job);
}
