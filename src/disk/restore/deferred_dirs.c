/* Keeps the metadata of restored folders, and sets it last. */
#include "disk/restore/deferred_dirs.h"

#include "base/pool.h"
#include "disk/report.h"
#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

enum {
    FOLDERS_A_TASK = 128,
    SEARCHABLE_RANK = INT32_MAX /* Such folders may get their metadata in any order. */
};

struct pending {
    uint64_t offset;
    uint32_t size; /* 0 if the folder is gone. */
    /* A folder that shuts its owner out must follow those beneath it, and has the length of its
     * path here. Higher ranks go first. */
    uint32_t rank;
};

/* In the spool it is followed by the path and the two ACLs, each ending in NUL. */
struct dir_metadata {
    int64_t mtime;
    uint32_t mtime_nsec;
    uint32_t mode;
    struct owner owner;
};

struct apply_run {
    const struct deferred_dirs *deferred;
    struct policy *policy;
    struct dir_handles *workers;
    const struct pending *each;
    size_t unordered; /* How many may go in any order. */
    size_t planned;
    atomic_size_t taken;
};

static bool spool_text(struct spool *spool, struct job *job, const char *text)
{
    text = text ? text : "";
    return spool_append_private(spool, job, text, strlen(text) + 1);
}

static uint32_t rank_of(const harc_entry *entry)
{
    if ((entry->mode & S_IXUSR) && !entry->acl)
        return SEARCHABLE_RANK;
    return strcmp(entry->path, ".") == 0 ? 0 : (uint32_t)strlen(entry->path);
}

bool deferred_dirs_add(struct deferred_dirs *deferred, struct job *job, const harc_entry *entry,
                       struct owner owner, uint64_t *deferred_id)
{
    struct spool *spool = &deferred->spool;
    const struct dir_metadata metadata = {entry->mtime, entry->mtime_nsec, entry->mode, owner};
    const uint64_t offset = spool->size;
    if (!spool_append_private(spool, job, &metadata, sizeof metadata))
        return false;
    if (!spool_text(spool, job, entry->path))
        return false;
    if (!spool_text(spool, job, entry->acl))
        return false;
    if (!spool_text(spool, job, entry->default_acl))
        return false;
    if (*deferred_id == 0) {
        if (!buffer_extend(&deferred->pending, sizeof(struct pending)))
            return job_no_memory(job);
        *deferred_id = BUFFER_COUNT(&deferred->pending, struct pending);
    }
    struct pending *each = BUFFER_ITEMS(&deferred->pending, struct pending);
    each[*deferred_id - 1] =
        (struct pending){offset, (uint32_t)(spool->size - offset), rank_of(entry)};
    return true;
}

static bool read_metadata(const struct deferred_dirs *deferred, struct job *job,
                          const struct pending *folder, struct buffer *data, harc_entry *entry,
                          struct owner *owner)
{
    if (!buffer_reserve(data, folder->size))
        return job_no_memory(job);
    if (!spool_read(&deferred->spool, job, data->data, folder->size, folder->offset))
        return false;
    struct dir_metadata metadata;
    memcpy(&metadata, data->data, sizeof metadata);
    const char *path = (const char *)data->data + sizeof metadata;
    const char *acl = path + strlen(path) + 1;
    const char *default_acl = acl + strlen(acl) + 1;
    *entry = (harc_entry){.path = path,
                          .type = HARC_DIRECTORY,
                          .mtime = metadata.mtime,
                          .mtime_nsec = metadata.mtime_nsec,
                          .mode = metadata.mode,
                          .acl = *acl ? acl : NULL,
                          .default_acl = *default_acl ? default_acl : NULL};
    *owner = metadata.owner;
    return true;
}

bool deferred_dirs_get(const struct deferred_dirs *deferred, struct job *job, uint64_t deferred_id,
                       struct buffer *data, harc_entry *entry, struct owner *owner)
{
    const struct pending *each = BUFFER_ITEMS(&deferred->pending, struct pending);
    return read_metadata(deferred, job, &each[deferred_id - 1], data, entry, owner);
}

void deferred_dirs_cancel(struct deferred_dirs *deferred, uint64_t deferred_id)
{
    struct pending *each = BUFFER_ITEMS(&deferred->pending, struct pending);
    if (deferred_id > 0)
        each[deferred_id - 1].size = 0;
}

static bool open_folder(struct node *node, struct dir_handle *dir, const char *path)
{
    if (!node_locate(node, dir, path))
        return false;
    node->fd = openat(dir->fd, node->name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    return node->fd >= 0;
}

static void apply_metadata(struct policy *policy, struct dir_handle *dir, const harc_entry *entry,
                           struct owner owner)
{
    const char *path = entry->path;
    struct node node;
    unsigned attempts = 0;
    while (!open_folder(&node, dir, path)) {
        if (!closed_dirs_reopen(&policy->closed_dirs, path, strlen(path), &attempts)) {
            report_write_error(policy->job, errno, path, "set its owner, mode and time");
            return;
        }
    }
    attributes_apply(policy, &node, entry, owner);
    fd_drop(node.fd);
}

static void apply_range(const struct apply_run *run, size_t worker, size_t from, size_t to)
{
    struct job *job = run->policy->job;
    struct buffer data = {0};
    for (size_t at = from; at < to; at++) {
        const struct pending *folder = &run->each[at];
        if (folder->size == 0)
            continue;
        harc_entry entry;
        struct owner owner;
        if (!read_metadata(run->deferred, job, folder, &data, &entry, &owner))
            break;
        apply_metadata(run->policy, &run->workers->each[worker], &entry, owner);
    }
    buffer_free(&data);
}

static bool plan_task(void *context, size_t slot)
{
    struct apply_run *run = context;
    (void)slot;
    run->planned += FOLDERS_A_TASK;
    return run->planned < run->unordered;
}

static void work_task(void *context, size_t slot, size_t worker)
{
    struct apply_run *run = context;
    (void)slot;
    const size_t from = atomic_fetch_add(&run->taken, FOLDERS_A_TASK);
    const size_t left = run->unordered - from;
    apply_range(run, worker, from, from + (left < FOLDERS_A_TASK ? left : FOLDERS_A_TASK));
}

static int compare_pending(const void *first, const void *second)
{
    const struct pending *a = first;
    const struct pending *b = second;
    if (a->rank != b->rank)
        return a->rank > b->rank ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

void deferred_dirs_apply(struct deferred_dirs *deferred, struct policy *policy,
                         struct dir_handles *workers)
{
    struct pending *each = BUFFER_ITEMS(&deferred->pending, struct pending);
    const size_t count = BUFFER_COUNT(&deferred->pending, struct pending);
    if (count == 0)
        return;
    qsort(each, count, sizeof *each, compare_pending);
    struct apply_run run = {
        .deferred = deferred, .policy = policy, .workers = workers, .each = each};
    while (run.unordered < count && each[run.unordered].rank == SEARCHABLE_RANK)
        run.unordered++;
    /* A handle may still hold a folder that has since been replaced. */
    for (size_t at = 0; at < workers->count; at++)
        dir_close(&workers->each[at]);
    const struct pool_step step = {STEP_PARALLEL, work_task};
    pool_run(policy->job, &(struct pool_work){plan_task, &step, 1, &run});
    apply_range(&run, 0, run.unordered, count);
    deferred_dirs_free(deferred);
}

void deferred_dirs_free(struct deferred_dirs *deferred)
{
    buffer_free(&deferred->pending);
    spool_free(&deferred->spool);
}
