/* Shows the views of a container as a file system. */
#ifndef MOUNT_VOLUME_H
#define MOUNT_VOLUME_H

#include "mount/filesystem.h"
#include "mount/views.h"

enum { RECENT_GROUPS = 32, MOST_GROUPS_AHEAD = 4 };

struct group_place {
    size_t view;
    size_t row;
};

/* The last few places, in a ring. */
struct recent_groups {
    struct group_place places[RECENT_GROUPS];
    uint64_t added;
};

/* It may not be moved. */
struct read_ahead {
    struct views *views;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct recent_groups read;
    struct recent_groups queued;
    uint64_t taken; /* How many of those queued have been begun or passed over. */
    bool is_stopping;
    size_t thread_count;
    pthread_t threads[MOST_GROUPS_AHEAD];
};

/* It may not be moved. */
struct volume {
    struct filesystem filesystem;
    struct views *views;
    enum view_choice choice;
    struct read_ahead read_ahead;
};

/* The views must be open, with the same choice. */
void volume_init(struct volume *volume, struct views *views, enum view_choice choice,
                 uint64_t stored_bytes);
void volume_free(struct volume *volume);

#endif
