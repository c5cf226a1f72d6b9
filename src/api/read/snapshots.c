/* Lists the snapshots of an archive. */
#include "api/read/snapshots.h"

#include "api/read/reader.h"
#include "api/read/wrong_clocks.h"

#include <stdlib.h>

static uint64_t count_unread(uint64_t numbered_entries, uint64_t entries)
{
    return numbered_entries > entries ? numbered_entries - entries : 0;
}

harc_snapshot snapshot_for_caller(const struct snapshot *snapshot)
{
    const uint64_t start = snapshot->start > SIGNATURE_SIZE ? snapshot->start : 0;
    return (harc_snapshot){.struct_size = sizeof(harc_snapshot),
                           .number = snapshot->number,
                           .flags = snapshot->has_time ? HARC_SNAPSHOT_HAS_TIME : 0,
                           .time = snapshot->time,
                           .entries = snapshot->entries,
                           .content_bytes = snapshot->content_bytes,
                           .added_bytes = snapshot->end > start ? snapshot->end - start : 0,
                           .unread = count_unread(snapshot->numbered_entries, snapshot->entries)};
}

bool snapshots_for_caller(struct job *job, const struct snapshot *snapshots, size_t count,
                          harc_snapshot *shown)
{
    for (size_t at = 0; at < count; at++)
        shown[at] = snapshot_for_caller(&snapshots[at]);
    return mark_wrong_clocks(shown, count) || job_no_memory(job);
}

bool snapshots_list(struct container *container, struct job *job, struct buffer *list)
{
    struct history *history = &container->history;
    if (!history_complete(history, job))
        return false;
    for (size_t back = history_known(history); back-- > 0;)
        if (!buffer_append(list, history_at(history, back), sizeof(struct snapshot)))
            return job_no_memory(job);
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
    const struct index *index = reader->container ? reader->container->index : NULL;
    if (index && job_status(&reader->job) == HARC_OK)
        snapshot.unread = count_unread(index->rows.entries, snapshot.entries);
    if (snapshot.added_bytes == 0)
        snapshot.added_bytes = reader->info.archive_bytes;
    tell(&reader->job, visitor, &snapshot);
}

static void tell_each(harc_reader *reader, struct visitor visitor, const struct snapshot *snapshots,
                      size_t count)
{
    struct job *job = &reader->job;
    if (count == 0)
        return;
    harc_snapshot *shown = calloc(count, sizeof *shown);
    if (!shown) {
        job_no_memory(job);
        return;
    }
    snapshots_for_caller(job, snapshots, count, shown);
    for (size_t at = 0; at < count && !job_failed(job); at++) {
        if (snapshots[at].kind == SNAPSHOT_INDEXED || snapshots[at].entries > 0)
            tell(job, visitor, &shown[at]);
        else
            tell_by_counting(reader, visitor, shown[at]);
    }
    free(shown);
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
    if (container && snapshots_list(container, job, &list))
        tell_each(reader, visitor, BUFFER_ITEMS(&list, struct snapshot),
                  BUFFER_COUNT(&list, struct snapshot));
    else if (!job_failed(job))
        tell_by_counting(reader, visitor,
                         (harc_snapshot){.struct_size = sizeof(harc_snapshot), .number = 1});
    buffer_free(&list);
    return job_status(job);
}
