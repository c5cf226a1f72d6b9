/* A tree on disk as a sink. Admission makes the folders, workers write the files, and the commit
 * does whatever must wait for earlier entries. */
#include "disk/disk.h"

#include "disk/acl.h"
#include "disk/confine.h"
#include "disk/mirror/mirror.h"
#include "disk/restore/folder_links.h"
#include "disk/restore/share.h"
#include "disk/restore/task.h"
#include "text/path.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The task of a file of several pieces, which outlives their batches. An item's sink_data is its
 * task, whether that is one of these or lies in the batch's arena. */
struct long_task {
    struct task task;
    struct long_task *next;
    char path[];
};

struct restore {
    struct sink sink;
    struct job *job;
    const char *directory;
    bool has_root;
    struct destination destination;

    /* For admission. */
    struct dir_handle admitting;
    struct owners owners;
    struct folder_links folder_links;
    struct share share;
    const struct mirror *mirror; /* Or NULL. */
    bool noted_slash;
    bool is_passing_over;        /* The present entry is another shard's, or is on disk. */
    struct long_task *continued; /* The file whose next piece is to come. */

    struct dir_handles workers;
    struct dir_handle committing;

    pthread_mutex_t lock; /* For the list below, which admission and commits both change. */
    struct long_task *long_tasks;
};

/* The destination is made only once the input has proved to be an archive. */
static bool open_root(struct restore *restore)
{
    struct destination *destination = &restore->destination;
    if (!restore->has_root)
        restore->has_root =
            folders_open_root(&destination->folders, &destination->root, restore->directory);
    return restore->has_root;
}

static struct long_task *new_long_task(struct restore *restore, const char *path)
{
    const size_t size = strlen(path) + 1;
    struct long_task *task = calloc(1, sizeof *task + size);
    if (!task)
        return NULL;
    memcpy(task->path, path, size);
    pthread_mutex_lock(&restore->lock);
    task->next = restore->long_tasks;
    restore->long_tasks = task;
    pthread_mutex_unlock(&restore->lock);
    return task;
}

static void free_long_task(struct restore *restore, struct long_task *task)
{
    task_release(&task->task, &restore->committing, task->path);
    pthread_mutex_lock(&restore->lock);
    struct long_task **link = &restore->long_tasks;
    while (*link != task)
        link = &(*link)->next;
    *link = task->next;
    pthread_mutex_unlock(&restore->lock);
    free(task);
}

/* False if memory runs out. */
static bool find_owner(struct restore *restore, const harc_entry *entry, struct owner *owner)
{
    const struct policy *policy = &restore->destination.policy;
    *owner = (struct owner){entry->uid, entry->gid};
    const bool uses_names = policy->sets_owners && !(policy->flags & HARC_EXTRACT_NUMERIC_OWNERS);
    return !uses_names || owners_resolve(&restore->owners, entry, owner);
}

/* False if memory runs out. */
static bool admit_folder_above(struct restore *restore, struct batch *batch, harc_entry entry)
{
    if (path_has_dot_dot(entry.path))
        return true;
    entry.path = path_inside(entry.path);
    struct owner owner;
    if (!acl_take_from_xattrs(&entry, &batch->arena) || !find_owner(restore, &entry, &owner))
        return false;
    entry.xattr_count = 0;
    folders_describe(&restore->destination.folders, &restore->admitting, &entry, owner);
    return true;
}

/* Gives an entry's first item its task. False if memory runs out. */
static bool admit_entry(struct restore *restore, struct batch *batch, struct item *item)
{
    struct destination *destination = &restore->destination;
    const bool has_place = confine(restore->job, &item->entry, &restore->noted_slash) &&
                           folder_links_follow(&restore->folder_links, &item->entry, &batch->arena);
    struct task *task = NULL;
    if (item->last) {
        task = arena_alloc(&batch->arena, sizeof *task);
    } else {
        restore->continued = new_long_task(restore, item->entry.path);
        task = restore->continued ? &restore->continued->task : NULL;
    }
    if (!task)
        return false;
    item->sink_data = task;
    if (!has_place) {
        task->state = TASK_REFUSED;
        return true;
    }
    if (!find_owner(restore, &item->entry, &task->owner))
        return false;
    if (!order_admit(&destination->order, item, &task->dependency))
        return false;
    if (!task->dependency.waits)
        task_begin(task, destination, &restore->admitting, item);
    return true;
}

/* A later piece takes the task, and the confined path, of the first. */
static bool admit_later_piece(struct restore *restore, struct batch *batch, struct item *item)
{
    const char *path = arena_string(&batch->arena, restore->continued->path);
    if (!path)
        return false;
    item->entry.path = path;
    item->sink_data = &restore->continued->task;
    return true;
}

/* False if memory runs out. */
static bool admit_item(struct restore *restore, struct batch *batch, struct item *item)
{
    if (item->first) {
        restore->continued = NULL;
        restore->is_passing_over = false;
        if (item->is_above_selection)
            return admit_folder_above(restore, batch, item->entry);
        if (item->use == ITEM_SKIPPED || !open_root(restore))
            return true;
        restore->is_passing_over =
            restore->mirror
                ? !changes_need_entry(&restore->mirror->changes, path_inside(item->entry.path))
                : !share_takes(&restore->share, restore->job, item);
    }
    if (restore->is_passing_over) {
        item->use = ITEM_SKIPPED;
        return true;
    }
    if (!acl_take_from_xattrs(&item->entry, &batch->arena))
        return false;
    if (item->first)
        return admit_entry(restore, batch, item);
    return !restore->continued || admit_later_piece(restore, batch, item);
}

static void restore_admit(struct sink *sink, struct batch *batch)
{
    struct restore *restore = (struct restore *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(restore->job); at++) {
        struct item *item = &batch->items[at];
        if (!admit_item(restore, batch, item))
            job_no_memory(restore->job);
        if (item->last)
            restore->continued = NULL;
        if (!item->sink_data || !task_wants_content(item->sink_data))
            item_skip_content(item);
    }
}

static void restore_work(struct sink *sink, struct batch *batch, size_t worker)
{
    struct restore *restore = (struct restore *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(restore->job); at++) {
        const struct item *item = &batch->items[at];
        struct task *task = item->sink_data;
        if (task && !task->dependency.waits)
            task_take_piece(task, &restore->destination, &restore->workers.each[worker], batch,
                            item);
    }
}

static void commit_item(struct restore *restore, const struct batch *batch, struct item *item)
{
    struct task *task = item->sink_data;
    if (task->dependency.waits && item->use != ITEM_SKIPPED) {
        if (item->first)
            task_begin(task, &restore->destination, &restore->committing, item);
        task_take_piece(task, &restore->destination, &restore->committing, batch, item);
    }
    task_commit_piece(task, &restore->destination, &restore->committing, item);
    if (item->last && !item->first)
        free_long_task(restore, (struct long_task *)task);
}

static void restore_commit(struct sink *sink, struct batch *batch)
{
    struct restore *restore = (struct restore *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(restore->job); at++)
        if (batch->items[at].sink_data)
            commit_item(restore, batch, &batch->items[at]);
}

static void finish_folders(struct restore *restore)
{
    struct destination *destination = &restore->destination;
    deferred_dirs_apply(&destination->folders.deferred, &destination->policy, &restore->workers);
}

static void restore_finish(struct sink *sink)
{
    struct restore *restore = (struct restore *)sink;
    if (open_root(restore))
        finish_folders(restore);
}

static void restore_destroy(struct sink *sink)
{
    struct restore *restore = (struct restore *)sink;
    struct destination *destination = &restore->destination;
    while (restore->long_tasks)
        free_long_task(restore, restore->long_tasks);
    /* After a failure too, or the folders that were made would stay private. */
    finish_folders(restore);
    dir_handles_free(&restore->workers);
    folders_free(&destination->folders);
    order_free(&destination->order);
    link_groups_free(&destination->link_groups);
    closed_dirs_free(&destination->policy.closed_dirs);
    folder_links_free(&restore->folder_links);
    share_free(&restore->share);
    owners_free(&restore->owners);
    dir_close(&restore->admitting);
    dir_close(&restore->committing);
    dir_close(&destination->linking);
    root_close(&destination->root);
    pthread_mutex_destroy(&restore->lock);
    free(restore);
}

void restore_only_changes(struct sink *sink, const struct mirror *mirror)
{
    struct restore *restore = (struct restore *)sink;
    restore->mirror = mirror;
    restore->noted_slash = true;
}

struct sink *restore_open(struct job *job, const harc_extract_options *options)
{
    struct restore *restore = job_alloc(job, sizeof *restore);
    if (!restore)
        return NULL;
    struct destination *destination = &restore->destination;
    const struct root *root = &destination->root;
    const uint64_t flags = options->flags;
    const bool is_shard = options->shard_count > 1;
    *restore = (struct restore){
        .sink = {.admit = restore_admit,
                 .work = restore_work,
                 .commit = restore_commit,
                 .finish = restore_finish,
                 .destroy = restore_destroy,
                 .takes_share = is_shard,
                 .makes_folders = true},
        .job = job,
        .directory = options->directory ? options->directory : ".",
        .destination = {.policy = {.job = job,
                                   .flags = flags,
                                   .sets_owners =
                                       geteuid() == 0 && !(flags & HARC_EXTRACT_NO_OWNERS),
                                   .sets_permissions = !(flags & HARC_EXTRACT_NO_PERMISSIONS),
                                   .is_shard = is_shard,
                                   .closed_dirs = {.root = root, .lock = PTHREAD_MUTEX_INITIALIZER},
                                   /* Another shard may set a folder's default ACL at any moment. */
                                   .may_inherit_acls = is_shard},
                        .folders = {.policy = &destination->policy,
                                    .lock = PTHREAD_MUTEX_INITIALIZER},
                        .linking = {.root = root}},
        .admitting = {.root = root},
        .folder_links = {.job = job,
                         .flags = flags,
                         .order = &destination->order,
                         .dir = {.root = root}},
        .committing = {.root = root},
        .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!share_init(&restore->share, options->shard_index, options->shard_count))
        job_no_memory(job);
    else if (dir_handles_init(&restore->workers, job, root))
        return &restore->sink;
    restore_destroy(&restore->sink);
    return NULL;
}
