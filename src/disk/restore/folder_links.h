/* Follows the symlinks to folders that a destination had before the restore, such as lib ->
 * usr/lib. It only gives an entry the real path of its place. The restore then goes there as ever,
 * through no symlink, so nothing that happens meanwhile can lead it outside. */
#ifndef DISK_RESTORE_FOLDER_LINKS_H
#define DISK_RESTORE_FOLDER_LINKS_H

#include "disk/dir_handle.h"
#include "disk/restore/order.h"

/* Start with the first four fields. It serves admission, once the root is open. */
struct folder_links {
    struct job *job;
    uint64_t flags; /* HARC_EXTRACT_... */
    const struct order *order;
    struct dir_handle dir;
    char *real_root;
};

/* For a confined entry. False if it is not to be restored: it names a symlink that is kept, or the
 * job has failed. */
bool folder_links_follow(struct folder_links *links, harc_entry *entry, struct arena *arena);

void folder_links_free(struct folder_links *links);

#endif
