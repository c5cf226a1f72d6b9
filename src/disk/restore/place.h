/* Puts one entry other than a folder in its place. Its folder must exist. A function that returns
 * false has reported why. */
#ifndef DISK_RESTORE_PLACE_H
#define DISK_RESTORE_PLACE_H

#include "base/batch.h"
#include "disk/restore/attributes.h"
#include "disk/temp_file.h"

struct placement {
    struct policy *policy;
    struct dir_handle *dir;
    const harc_entry *entry; /* Its path and a hard link's target lie inside the destination. */
    struct owner owner;
    bool replace;
    bool is_likely_free; /* Its folder was empty, so asking whether the name is taken is no gain. */
};

/* A file takes three steps. Several threads may write pieces at once. */
bool place_begin_file(const struct placement *placement, struct temp_file *temp);
bool place_write(struct job *job, const struct temp_file *temp, const struct batch *batch,
                 const struct item *item);
/* `end` is where the file's last data ends. */
bool place_end_file(const struct placement *placement, struct temp_file *temp, uint64_t end);

/* Ends a file of which pieces are lost, under a name that says so. */
void place_damaged_file(const struct placement *placement, struct temp_file *temp, uint64_t end);

/* Removes a file that was begun, unless it was ended well. */
void place_abandon(struct dir_handle *dir, const char *path, struct temp_file *temp);

/* A symlink, a FIFO or a device. */
bool place_special(const struct placement *placement);

/* `other` is a second handle, for the target. */
bool place_hard_link(const struct placement *placement, struct dir_handle *other);

/* Whether nothing that must stay has the name. */
bool place_is_free(const struct placement *placement);

#endif
