/* The snapshots that a mount shows. Each is read when it is first needed, and dropped again when
 * others need the memory. A failure to read costs one request, and not the mount. */
#ifndef MOUNT_VIEWS_H
#define MOUNT_VIEWS_H

#include "formats/harc/read.h"
#include "mount/name_tree.h"

/* Each state includes those before it. */
enum view_state { VIEW_CLOSED, VIEW_HAS_TREE, VIEW_HAS_INDEX };

struct view {
    harc_snapshot snapshot;
    enum view_state state;
    struct name_tree tree;
    struct index *index;
    _Atomic uint64_t last_use;
    /* The kernel keeps inode numbers, so what is read anew must be the same. 0 until first read. */
    uint64_t tree_hash;
};

/* It may not be moved. */
struct views {
    struct job *owner; /* The mount's job. It gets all messages, and can cancel. */
    const char *archive_name;
    struct container *container;
    pthread_rwlock_t lock; /* Held alone to open or close a view. */
    atomic_bool is_ending;
    _Atomic uint64_t clock;
    struct view *each; /* The oldest first. */
    size_t count;
};

void views_init(struct views *views, struct job *owner, const char *archive_name);
void views_free(struct views *views);

enum view_choice { SHOW_SELECTED, SHOW_ALL };

/* Lists the snapshots, and reads the last of them. False if the job failed. */
bool views_open(struct views *views, struct container *container, enum view_choice choice,
                int64_t selected);

/* Starts a job for one request, and keeps the view in the state that it needs. False if it cannot
 * be read. Any thread may call it, and views_leave() is due either way. */
bool views_enter(struct views *views, size_t number, enum view_state needed, struct job *job);
void views_leave(struct views *views, struct job *job);

/* The metadata of a folder that has no entry. */
struct inode view_implied_folder(const struct view *view);

#endif
