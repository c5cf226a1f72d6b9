/* Opens a container, and answers questions about its snapshots. */
#include "formats/harc/index/container.h"

#include "formats/harc/folder/folder.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* An index may stay open for long, so its blocks get no more room than this many threads need. */
enum { MOST_CACHED_THREADS = 4 };

uint64_t container_history_end(struct input *input, struct job *job)
{
    if (input->folder) {
        const size_t count = container_folder_snapshots(input);
        return count > 1 ? list_snapshot(&input->folder->list, count - 1)->number : 0;
    }
    if (container_recognise(input, job, false) != IS_CONTAINER)
        return 0;
    struct archive archive;
    const uint64_t last = archive_init(&archive, job, input, NULL) ? history_end(&archive, job) : 0;
    archive_free(&archive);
    return last;
}

struct container *container_open(struct input *input, struct job *job,
                                 const harc_read_options *options, struct seal **key,
                                 enum open_purpose purpose)
{
    const bool may_be_empty =
        purpose == OPEN_TO_CHANGE && input->folder && input->folder->state == LIST_READ;
    if (input->folder && !may_be_empty && !folder_need_snapshot(input->folder, job))
        return NULL;
    struct container *container = job_alloc(job, sizeof *container);
    if (!container)
        return NULL;
    struct archive *archive = &container->archive;
    archive_init(archive, job, input, options);
    archive->seal = *key;
    store_init(&container->store, MIN(job->threads, MOST_CACHED_THREADS), archive);
    const bool is_open =
        !job_failed(job) && history_open(&container->history, job, archive, purpose);
    *key = archive->seal;
    if (*key)
        job->has_decrypted = true;
    if (is_open)
        return container;
    container_free(container);
    return NULL;
}

void container_free(struct container *container)
{
    if (!container)
        return;
    store_free(&container->store);
    history_free(&container->history);
    archive_free(&container->archive);
    free(container);
}

bool container_is_encrypted(const struct container *container)
{
    return container->archive.seal != NULL;
}

uint64_t container_snapshot_count(const struct container *container)
{
    return container->history.count;
}

harc_snapshot snapshot_for_caller(const struct snapshot *snapshot)
{
    const uint64_t start = snapshot->start > SIGNATURE_SIZE ? snapshot->start : 0;
    const uint64_t numbered = snapshot->numbered_entries;
    harc_snapshot shown = {.struct_size = sizeof(harc_snapshot),
                           .number = snapshot->number,
                           .flags = snapshot->has_time ? HARC_SNAPSHOT_HAS_TIME : 0,
                           .time = snapshot->time,
                           .entries = snapshot->entries,
                           .content_bytes = snapshot->content_bytes,
                           .added_bytes = snapshot->end > start ? snapshot->end - start : 0,
                           .unread =
                               numbered > snapshot->entries ? numbered - snapshot->entries : 0};
    memcpy(shown.tags, snapshot->tags, sizeof shown.tags);
    return shown;
}

bool container_find(struct container *container, struct job *job, int64_t snapshot,
                    harc_snapshot *found)
{
    struct snapshot own;
    if (!history_find(&container->history, job, snapshot, &own))
        return false;
    *found = snapshot_for_caller(&own);
    return true;
}

bool container_list(struct container *container, struct job *job, struct buffer *list)
{
    struct history *history = &container->history;
    if (!history_complete(history, job))
        return false;
    for (size_t place = 0; place < history->count; place++) {
        const harc_snapshot snapshot = snapshot_for_caller(history_in_order(history, place));
        if (!buffer_append(list, &snapshot, sizeof snapshot))
            return job_no_memory(job);
    }
    return true;
}

void container_serve_any_order(struct container *container, size_t memory)
{
    store_serve_any_order(&container->store, memory);
}

struct index *container_open_index(struct container *container, struct job *job, int64_t snapshot,
                                   size_t header_memory)
{
    struct snapshot found;
    if (!history_find(&container->history, job, snapshot, &found))
        return NULL;
    return index_open(&container->store, job, &found, header_memory);
}
