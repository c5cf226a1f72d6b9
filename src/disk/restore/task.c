/* The steps that restore one entry. */
#include "disk/restore/task.h"

#include "disk/restore/existing.h"
#include "disk/restore/place.h"
#include "io/fdio.h"

#include <string.h>

static bool is_only_piece(const struct item *item)
{
    return item->first && item->last;
}

static bool may_replace(struct destination *destination, const struct task *task, const char *path)
{
    if (destination->policy.flags & HARC_EXTRACT_REPLACE)
        return true;
    /* Only an entry that waits, and so runs in a commit, can meet what this run made. */
    return task->dependency.waits && (folders_made(&destination->folders, path) ||
                                      order_owns(&destination->order, path, &task->dependency));
}

static struct placement placement_of(const struct task *task, struct destination *destination,
                                     struct dir_handle *dir, const struct item *item)
{
    const bool parent_was_empty = task->parent == FOLDER_MADE || task->parent == FOLDER_EMPTY;
    return (struct placement){.policy = &destination->policy,
                              .dir = dir,
                              .entry = &item->entry,
                              .owner = task->owner,
                              .replace = may_replace(destination, task, item->entry.path),
                              .is_likely_free = parent_was_empty && !task->dependency.waits};
}

/* Changes the task's state if the run keeps what exists, and the entry may be there already. */
static void look_for_existing(struct task *task, const struct placement *placement,
                              const struct item *item)
{
    if (!(placement->policy->flags & HARC_EXTRACT_SKIP_EXISTING) || placement->replace ||
        placement->is_likely_free || item->entry.type == HARC_HARDLINK)
        return;
    switch (existing_judge(placement, item, task->parent, &task->existing_fd)) {
    case EXISTING_UNRELATED:
        break;
    case EXISTING_SAME:
        task->state = TASK_FOUND_SAME;
        break;
    case EXISTING_TO_COMPARE:
        task->has_existing = true;
        task->existing_size = item->entry.size;
        task->state = TASK_TO_COMPARE;
        break;
    case EXISTING_FROM_EARLIER_RUN:
        task->state = TASK_FOUND_FROM_EARLIER_RUN;
        break;
    }
}

void task_begin(struct task *task, struct destination *destination, struct dir_handle *dir,
                const struct item *item)
{
    const harc_entry *entry = &item->entry;
    if (is_only_piece(item) && item->state != ITEM_SOUND) {
        task->state = TASK_NOT_RESTORED;
        return;
    }
    if (!folders_make_parents(&destination->folders, dir, entry->path, &task->parent)) {
        task->state = TASK_NOT_RESTORED;
        return;
    }
    if (entry->type == HARC_DIRECTORY) {
        const bool replace = may_replace(destination, task, entry->path);
        const bool made = folders_make(&destination->folders, dir, entry, task->owner, replace);
        task->state = made ? TASK_RESTORED : TASK_NOT_RESTORED;
    } else if (!item->last) {
        const struct placement placement = placement_of(task, destination, dir, item);
        look_for_existing(task, &placement, item);
        if (task->state == TASK_TO_WRITE && !place_begin_file(&placement, &task->temp))
            task->state = TASK_NOT_RESTORED;
    }
}

/* Where the piece's last data ends, or 0 if it has none. */
static uint64_t end_of_data(const struct item *item)
{
    if (item->length == 0)
        return 0;
    const uint64_t end = item->offset + item->span;
    const struct hole *hole = item->hole_count ? &item->holes[item->hole_count - 1] : NULL;
    return hole && hole->offset + hole->length == end ? hole->offset : end;
}

static bool restore_hard_link(const struct task *task, struct destination *destination,
                              const struct placement *placement)
{
    const harc_entry *entry = placement->entry;
    if (!order_may_link(&destination->order, entry->link, &task->dependency)) {
        if (place_is_free(placement))
            job_problem(destination->policy.job, HARC_NOT_FOUND, entry->path,
                        "is a hard link to %s, which this run has not restored", entry->link);
        return false;
    }
    if (strcmp(entry->path, entry->link) == 0)
        return true;
    if (place_hard_link(placement, &destination->linking))
        return true;
    link_groups_join(&destination->link_groups, placement, &destination->linking);
    return false;
}

static bool restore_small_file(struct task *task, const struct placement *placement,
                               const struct batch *batch, const struct item *item)
{
    if (!place_begin_file(placement, &task->temp))
        return false;
    if (!place_write(placement->policy->job, &task->temp, batch, item))
        return false;
    return place_end_file(placement, &task->temp, end_of_data(item));
}

static void take_only_piece(struct task *task, struct destination *destination,
                            struct dir_handle *dir, const struct batch *batch,
                            const struct item *item)
{
    const struct placement placement = placement_of(task, destination, dir, item);
    look_for_existing(task, &placement, item);
    if (task->state == TASK_TO_COMPARE) {
        const bool same = existing_has_piece(task->existing_fd, task->existing_size, batch, item);
        task->state = same ? TASK_FOUND_SAME : TASK_NOT_RESTORED;
    } else if (task->state == TASK_TO_WRITE) {
        bool done;
        if (item->entry.type == HARC_FILE)
            done = restore_small_file(task, &placement, batch, item);
        else if (item->entry.type == HARC_HARDLINK)
            done = restore_hard_link(task, destination, &placement);
        else
            done = place_special(&placement);
        task->state = done ? TASK_RESTORED : TASK_NOT_RESTORED;
    }
    task_release(task, dir, item->entry.path);
}

void task_take_piece(struct task *task, struct destination *destination, struct dir_handle *dir,
                     const struct batch *batch, const struct item *item)
{
    if (item->use == ITEM_SKIPPED || item->state != ITEM_SOUND || !task_wants_content(task))
        return;
    if (is_only_piece(item)) {
        take_only_piece(task, destination, dir, batch, item);
        return;
    }
    const bool done = task->has_existing
                          ? existing_has_piece(task->existing_fd, task->existing_size, batch, item)
                          : place_write(destination->policy.job, &task->temp, batch, item);
    if (!done)
        task->state = TASK_NOT_RESTORED;
}

static bool is_lost(const struct item *item)
{
    return item->entry_state != ENTRY_INTACT || item->state != ITEM_SOUND;
}

/* For the last of several pieces. */
static void end_file(struct task *task, struct destination *destination, struct dir_handle *dir,
                     const struct item *item)
{
    if (task->state == TASK_TO_COMPARE && !is_lost(item))
        task->state = TASK_FOUND_SAME;
    if (task->state != TASK_TO_WRITE)
        return;
    struct placement placement = placement_of(task, destination, dir, item);
    if (!is_lost(item)) {
        const bool done = place_end_file(&placement, &task->temp, task->data_end);
        task->state = done ? TASK_RESTORED : TASK_NOT_RESTORED;
    } else if ((destination->policy.flags & HARC_EXTRACT_KEEP_DAMAGED) && task->data_end > 0) {
        harc_entry entry = item->entry;
        if (item->size_unknown && item->state != ITEM_SOUND)
            entry.size = 0;
        placement.entry = &entry;
        place_damaged_file(&placement, &task->temp, task->data_end);
    }
}

static enum name_holder holder_after(enum task_state state)
{
    if (state == TASK_RESTORED || state == TASK_FOUND_SAME)
        return HELD_BY_ENTRY;
    return state == TASK_FOUND_FROM_EARLIER_RUN ? HELD_BY_ARCHIVE : HELD_BY_NO_ENTRY;
}

static bool may_be_joined(const struct destination *destination, const struct item *item)
{
    return (destination->policy.flags & HARC_EXTRACT_SKIP_EXISTING) &&
           item->entry.type != HARC_DIRECTORY &&
           (item->linkable || item->entry.type == HARC_HARDLINK);
}

void task_commit_piece(struct task *task, struct destination *destination, struct dir_handle *dir,
                       struct item *item)
{
    const harc_entry *entry = &item->entry;
    if (item->state == ITEM_SOUND && end_of_data(item) > task->data_end)
        task->data_end = end_of_data(item);
    if (!item->last)
        return;
    if (!item->first && item->use != ITEM_SKIPPED)
        end_file(task, destination, dir, item);
    const enum task_state state = task->state;
    if (state != TASK_REFUSED &&
        !order_commit(&destination->order, entry->path, &task->dependency, holder_after(state)))
        job_no_memory(destination->policy.job);
    if (state == TASK_RESTORED && task->dependency.waits && entry->type != HARC_DIRECTORY)
        folders_forget(&destination->folders, entry->path);
    if (state == TASK_RESTORED && may_be_joined(destination, item) &&
        !link_groups_add(&destination->link_groups, entry))
        job_no_memory(destination->policy.job);
    if (state != TASK_RESTORED && !is_lost(item))
        item->use = ITEM_SKIPPED;
}

void task_release(struct task *task, struct dir_handle *dir, const char *path)
{
    place_abandon(dir, path, &task->temp);
    if (task->has_existing)
        fd_drop(task->existing_fd);
    task->has_existing = false;
}
