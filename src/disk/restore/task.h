/* Restores one entry, piece by piece. The steps are task_begin(), task_take_piece() for each piece,
 * task_commit_piece() for each in order, and task_release(). Problems are reported. */
#ifndef DISK_RESTORE_TASK_H
#define DISK_RESTORE_TASK_H

#include "disk/restore/folders.h"
#include "disk/restore/link_groups.h"
#include "disk/restore/order.h"
#include "disk/temp_file.h"

/* What the tasks of one restore share. */
struct destination {
    struct root root;
    struct policy policy;
    struct folders folders;
    struct order order;
    struct link_groups link_groups;
    struct dir_handle linking; /* For the targets of hard links, which are made in commits. */
};

enum task_state {
    TASK_TO_WRITE,   /* The entry is being written, or is still to be. */
    TASK_TO_COMPARE, /* A file that exists is being compared with the entry. */
    TASK_RESTORED,
    TASK_FOUND_SAME, /* What has the name proved to be the entry. */
    TASK_FOUND_FROM_EARLIER_RUN,
    TASK_NOT_RESTORED,
    TASK_REFUSED /* Its name is unsafe, or is that of a symlink which is kept, so the task takes no
                    step. */
};

/* Start with the dependency and the owner. Pieces may be taken on several threads at once. */
struct task {
    struct dependency dependency;
    struct owner owner;
    _Atomic enum task_state state;
    enum folder_history parent;

    struct temp_file temp;
    uint64_t data_end; /* Of the pieces that have been committed. */

    bool has_existing; /* The file that is being compared is open. */
    int existing_fd;
    uint64_t existing_size;
};

static inline bool task_wants_content(const struct task *task)
{
    const enum task_state state = task->state;
    return state == TASK_TO_WRITE || state == TASK_TO_COMPARE;
}

/* Makes the entry's folders, and the entry if it is one. Opens a file of several pieces. */
void task_begin(struct task *task, struct destination *destination, struct dir_handle *dir,
                const struct item *item);

/* Writes a piece, or restores an entry that has only one. */
void task_take_piece(struct task *task, struct destination *destination, struct dir_handle *dir,
                     const struct batch *batch, const struct item *item);

/* With the last piece this names a file of several, and tells later entries how the task ended. */
void task_commit_piece(struct task *task, struct destination *destination, struct dir_handle *dir,
                       struct item *item);

/* Closes what is open, and removes a file that did not get its name. */
void task_release(struct task *task, struct dir_handle *dir, const char *path);

#endif
