/* The snapshots that a mount shows. Each is read when it is first needed, and dropped again when
 * others need the memory. A failure to read costs one request, and not the mount. */
#ifndef MOUNT_VIEWS_H
#define MOUNT_VIEWS_H

#include "formats/harc/container.h"
#include "mount/name_tree.h"

/* Each state includes those before it. */
enum view_state { VIEW_CLOSED, VIEW_HAS_TREE, VIEW_HAS_INDEX };

struct view {
    struct job *job;
    struct snapshot snapshot;
    enum view_state state;
    struct name_tree tree;
    struct index *index;
    _Atomic uint64_t last_use;
    _Atomic uint64_t last_lost_file; /* The inode, plus 1, whose loss was reported last. */

    /* The kernel keeps inode numbers, so what is read anew must be the same. 0 until first read. */
    uint64_t rows_hash;
    uint64_t tree_hash;
};

enum mount_stage { MOUNT_OPENING, MOUNT_SERVING, MOUNT_ENDING };

/* It may not be moved. */
struct views {
    struct job *owner;     /* The mount's job. It gets all messages, and can cancel. */
    struct job job;        /* That of the archive's input. It is restarted after a failure. */
    pthread_rwlock_t lock; /* Held alone to restart that job, and to open or close a view. */
    _Atomic enum mount_stage stage;
    _Atomic uint64_t clock;
    struct block_store *store;
    struct view *each; /* The oldest first. */
    size_t count;
};

/* Sets up `views->job`, on which the caller then opens the container. */
void views_init(struct views *views, struct job *owner);
void views_free(struct views *views);

enum view_choice { SHOW_SELECTED, SHOW_ALL };

/* Lists the snapshots, and reads the last of them. False if the job failed. */
bool views_open(struct views *views, struct container *container, enum view_choice choice);

/* Returns 0 or an errno value. It must be fit to run again after it has returned EIO. */
typedef int (*view_task)(struct view *view, void *context);

/* Runs the task while the view is in the state that it needs. Any thread may call it. */
int views_run(struct views *views, size_t number, enum view_state needed, view_task task,
              void *context);

/* The metadata of a folder that has no entry. */
struct inode view_implied_folder(const struct view *view);

#endif
