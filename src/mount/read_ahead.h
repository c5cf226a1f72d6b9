/* Decodes the next groups while a reader that goes in the archive's order is busy with one. */
#ifndef MOUNT_READ_AHEAD_H
#define MOUNT_READ_AHEAD_H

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

/* Where no thread can be started, reading is only slower. */
void read_ahead_start(struct read_ahead *ahead, struct views *views);
void read_ahead_stop(struct read_ahead *ahead);

/* Any thread may call this after a read. */
void read_ahead_note(struct read_ahead *ahead, struct group_place place);

#endif
