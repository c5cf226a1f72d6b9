/* A tree on disk as a sink. Admission makes the folders, workers write the files, and the commit
 * does whatever must wait for earlier entries. */
#include "disk/disk.h"

#include "disk/confine.h"
#include "disk/restore/folders.h"
#include "disk/restore/order.h"
#include "disk/restore/place.h"

#include <stdlib.h>
#include <string.h>

enum outcome { UNDECIDED, RESTORED, NOT_RESTORED, REFUSED };

/* An item's sink_data. The pieces of a file share one, which its last commit frees. */
struct task {
    struct dependency dependency;
    struct owner owner;
    bool fresh;
    _Atomic enum outcome outcome;
    struct temp_file temp;
    uint64_t end; /* Of the data that has been committed. */

    /* For a file of several pieces. */
    struct task *next;
    char path[];
};

struct restore {
    struct sink sink;
    struct job *job;
    const char *directory;
    bool started;
    struct root root;
    struct policy policy;
    struct folders folders;
    struct order order;

    struct dir_handle admitting;
    struct owners owners;
    bool noted_slash;
    struct task *continued; /* The file whose next piece is to be admitted. */

    struct dir_handles workers;
    struct dir_handle committing;
    struct dir_handle linking;

    pthread_mutex_t lock;
    struct task *unfinished; /* The files of several pieces. */
};

/* The destination is made only once the input has proved to be an archive. */
static bool start(struct restore *restore)
{
    if (!restore->started)
        restore->started = folders_open_root(&restore->folders, &restore->root, restore->directory);
    return restore->started;
}

static bool replaces_all(const struct restore *restore)
{
    return restore->policy.flags & HARC_EXTRACT_REPLACE;
}

static struct placement placement_of(struct restore *restore, struct dir_handle *dir,
                                     const struct item *item)
{
    const struct task *task = item->sink_data;
    const char *path = item->entry.path;
    /* Only an entry that waits, and so runs in a commit, can meet what this run made. */
    const bool replace =
        replaces_all(restore) ||
        (task->dependency.waits && (folders_made(&restore->folders, path) ||
                                    order_owns(&restore->order, path, &task->dependency)));
    return (struct placement){.policy = &restore->policy,
                              .dir = dir,
                              .entry = &item->entry,
                              .owner = task->owner,
                              .replace = replace,
                              .fresh = task->fresh && !task->dependency.waits};
}

static bool is_whole(const struct item *item)
{
    return item->first && item->last;
}

/* Makes an entry's folders, and the entry if it is one. Opens a file of several pieces. */
static void begin(struct restore *restore, struct dir_handle *dir, struct item *item)
{
    struct task *task = item->sink_data;
    if (is_whole(item) && item->state != ITEM_SOUND) {
        task->outcome = NOT_RESTORED;
        return;
    }
    bool fine = folders_reach(&restore->folders, dir, item->entry.path, &task->fresh);
    if (fine && item->entry.type == HARC_DIRECTORY) {
        fine = folders_make(&restore->folders, dir, &item->entry, task->owner,
                            placement_of(restore, dir, item).replace);
        task->outcome = RESTORED;
    } else if (fine && !item->last) {
        const struct placement placement = placement_of(restore, dir, item);
        fine = place_begin_file(&placement, &task->temp);
    }
    if (!fine)
        task->outcome = NOT_RESTORED;
}

static uint64_t end_of_data(const struct item *item)
{
    const uint64_t end = item->offset + item->span;
    const struct hole *hole = item->hole_count ? &item->holes[item->hole_count - 1] : NULL;
    if (item->length == 0)
        return 0;
    return hole && hole->offset + hole->length == end ? hole->offset : end;
}

static bool restore_hard_link(struct restore *restore, struct placement *placement,
                              const struct task *task)
{
    const harc_entry *entry = placement->entry;
    if (!order_may_link(&restore->order, entry->link, &task->dependency)) {
        if (place_is_free(placement))
            job_problem(restore->job, HARC_NOT_FOUND, entry->path,
                        "is a hard link to %s, which this run has not restored", entry->link);
        return false;
    }
    return strcmp(entry->path, entry->link) == 0 || place_hard_link(placement, &restore->linking);
}

/* Writes a piece, or restores an entry that has only one. */
static void carry_out(struct restore *restore, struct dir_handle *dir, const struct batch *batch,
                      const struct item *item)
{
    struct task *task = item->sink_data;
    if (item->use == ITEM_SKIPPED || item->state != ITEM_SOUND || task->outcome != UNDECIDED)
        return;
    if (!is_whole(item)) {
        if (!place_write(restore->job, &task->temp, batch, item))
            task->outcome = NOT_RESTORED;
        return;
    }
    struct placement placement = placement_of(restore, dir, item);
    bool done;
    if (item->entry.type == HARC_FILE) {
        done = place_begin_file(&placement, &task->temp) &&
               place_write(restore->job, &task->temp, batch, item) &&
               place_end_file(&placement, &task->temp, end_of_data(item));
        place_abandon(dir, item->entry.path, &task->temp);
    } else if (item->entry.type == HARC_HARDLINK) {
        done = restore_hard_link(restore, &placement, task);
    } else {
        done = place_special(&placement);
    }
    task->outcome = done ? RESTORED : NOT_RESTORED;
}

static struct task *new_task(struct restore *restore, struct batch *batch, const struct item *item)
{
    if (item->last)
        return arena_alloc(&batch->arena, sizeof(struct task));
    const size_t size = strlen(item->entry.path) + 1;
    struct task *task = calloc(1, sizeof *task + size);
    if (!task)
        return NULL;
    memcpy(task->path, item->entry.path, size);
    pthread_mutex_lock(&restore->lock);
    task->next = restore->unfinished;
    restore->unfinished = task;
    pthread_mutex_unlock(&restore->lock);
    return task;
}

static void free_task(struct restore *restore, struct task *task)
{
    place_abandon(&restore->committing, task->path, &task->temp);
    pthread_mutex_lock(&restore->lock);
    struct task **link = &restore->unfinished;
    while (*link != task)
        link = &(*link)->next;
    *link = task->next;
    pthread_mutex_unlock(&restore->lock);
    free(task);
}

static bool admit_entry(struct restore *restore, struct batch *batch, struct item *item)
{
    const bool allowed = confine(restore->job, &item->entry, &restore->noted_slash);
    struct task *task = item->sink_data = new_task(restore, batch, item);
    if (!task)
        return false;
    if (!allowed) {
        task->outcome = REFUSED;
        return true;
    }
    task->owner = (struct owner){item->entry.uid, item->entry.gid};
    if (restore->policy.owners && !(restore->policy.flags & HARC_EXTRACT_NUMERIC_OWNERS) &&
        !owners_resolve(&restore->owners, &item->entry, &task->owner))
        return false;
    if (!order_admit(&restore->order, &item->entry, item->number, item->link_number,
                     &task->dependency))
        return false;
    if (!task->dependency.waits)
        begin(restore, &restore->admitting, item);
    return true;
}

static void restore_admit(struct sink *sink, struct batch *batch)
{
    struct restore *restore = (struct restore *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(restore->job); at++) {
        struct item *item = &batch->items[at];
        if (!item->first && restore->continued) {
            item->sink_data = restore->continued;
            item->entry.path = arena_string(&batch->arena, restore->continued->path);
            if (!item->entry.path) {
                item->entry.path = "";
                job_no_memory(restore->job);
            }
        } else if (item->first && item->use != ITEM_SKIPPED && start(restore) &&
                   !admit_entry(restore, batch, item)) {
            job_no_memory(restore->job);
        }
        const struct task *task = item->sink_data;
        restore->continued = item->last ? NULL : item->sink_data;
        if (!task || task->outcome != UNDECIDED)
            item_skip_content(item);
    }
}

static void restore_work(struct sink *sink, struct batch *batch, size_t worker)
{
    struct restore *restore = (struct restore *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(restore->job); at++) {
        const struct task *task = batch->items[at].sink_data;
        if (task && !task->dependency.waits)
            carry_out(restore, &restore->workers.each[worker], batch, &batch->items[at]);
    }
}

static void end_file(struct restore *restore, const struct item *item)
{
    struct task *task = item->sink_data;
    struct placement placement = placement_of(restore, &restore->committing, item);
    if (item->entry_state == ENTRY_INTACT && item->state == ITEM_SOUND) {
        task->outcome =
            place_end_file(&placement, &task->temp, task->end) ? RESTORED : NOT_RESTORED;
    } else if ((restore->policy.flags & HARC_EXTRACT_KEEP_DAMAGED) && task->end > 0) {
        harc_entry entry = item->entry;
        if (item->size_unknown && item->state != ITEM_SOUND)
            entry.size = 0;
        placement.entry = &entry;
        place_damaged_file(&placement, &task->temp, task->end);
    }
}

static void conclude(struct restore *restore, struct item *item)
{
    const struct task *task = item->sink_data;
    const bool restored = task->outcome == RESTORED;
    if (task->outcome != REFUSED &&
        !order_commit(&restore->order, item->entry.path, &task->dependency, restored))
        job_no_memory(restore->job);
    if (restored && task->dependency.waits && item->entry.type != HARC_DIRECTORY)
        folders_forget(&restore->folders, item->entry.path);
    if (!restored && item->entry_state == ENTRY_INTACT && item->state == ITEM_SOUND)
        item->use = ITEM_SKIPPED;
}

static void commit_item(struct restore *restore, const struct batch *batch, struct item *item)
{
    struct task *task = item->sink_data;
    if (task->dependency.waits && item->use != ITEM_SKIPPED) {
        if (item->first)
            begin(restore, &restore->committing, item);
        carry_out(restore, &restore->committing, batch, item);
    }
    if (!is_whole(item) && item->state == ITEM_SOUND && end_of_data(item) > task->end)
        task->end = end_of_data(item);
    if (!item->last)
        return;
    if (!item->first && item->use != ITEM_SKIPPED && task->outcome == UNDECIDED)
        end_file(restore, item);
    conclude(restore, item);
    if (!item->first)
        free_task(restore, task);
}

static void restore_commit(struct sink *sink, struct batch *batch)
{
    struct restore *restore = (struct restore *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(restore->job); at++)
        if (batch->items[at].sink_data)
            commit_item(restore, batch, &batch->items[at]);
}

static void restore_finish(struct sink *sink)
{
    struct restore *restore = (struct restore *)sink;
    if (start(restore))
        deferred_dirs_apply(&restore->folders.deferred, &restore->policy, &restore->workers);
}

static void restore_destroy(struct sink *sink)
{
    struct restore *restore = (struct restore *)sink;
    while (restore->unfinished)
        free_task(restore, restore->unfinished);
    /* After a failure too, or the folders that were made would stay private. */
    deferred_dirs_apply(&restore->folders.deferred, &restore->policy, &restore->workers);
    dir_handles_free(&restore->workers);
    folders_free(&restore->folders);
    order_free(&restore->order);
    owners_free(&restore->owners);
    dir_close(&restore->admitting);
    dir_close(&restore->committing);
    dir_close(&restore->linking);
    root_close(&restore->root);
    pthread_mutex_destroy(&restore->lock);
    free(restore);
}

struct sink *restore_open(struct job *job, const harc_extract_options *options)
{
    struct restore *restore = malloc(sizeof *restore);
    if (!restore) {
        job_no_memory(job);
        return NULL;
    }
    *restore =
        (struct restore){.sink = {.admit = restore_admit,
                                  .work = restore_work,
                                  .commit = restore_commit,
                                  .finish = restore_finish,
                                  .destroy = restore_destroy},
                         .job = job,
                         .directory = options->directory ? options->directory : ".",
                         .folders = {.policy = &restore->policy, .lock = PTHREAD_MUTEX_INITIALIZER},
                         .admitting = {.root = &restore->root},
                         .committing = {.root = &restore->root},
                         .linking = {.root = &restore->root},
                         .lock = PTHREAD_MUTEX_INITIALIZER};
    policy_init(&restore->policy, job, options->flags);
    if (dir_handles_init(&restore->workers, job, &restore->root))
        return &restore->sink;
    restore_destroy(&restore->sink);
    return NULL;
}
