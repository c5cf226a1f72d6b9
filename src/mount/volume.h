/* Shows the views of a container as a file system. */
#ifndef MOUNT_VOLUME_H
#define MOUNT_VOLUME_H

#include "mount/filesystem.h"
#include "mount/read_ahead.h"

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
