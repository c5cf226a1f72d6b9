/* Who may read an archive: nobody who may not read all that it holds, or was copied from. */
#ifndef DISK_AUDIENCE_H
#define DISK_AUDIENCE_H

#include "base/job.h"
#include "disk/dir_handle.h"

/* Zeroed, it is everyone. Whoever writes the archive is always among it. */
struct audience {
    bool is_limited; /* To the user and the group below, as far as it has them. */
    bool has_user;
    bool has_group;
    uint32_t uid;
    uint32_t gid;
};

#define PRIVATE_AUDIENCE ((struct audience){.is_limited = true})

/* Without `is_whole`, the entry may lack its true owners or its ACL. */
struct audience audience_of_entry(const harc_entry *entry, bool is_whole);

/* Of an open file. Nothing tells who may read a pipe, or a descriptor of -1, so those are private.
 */
struct audience audience_of_file(int fd);

/* Leaves those who are in both. True if anyone has left. */
bool audience_narrow(struct audience *audience, struct audience other);

/* Takes from an open file's mode the rights of all others. False if it has changed nothing. */
bool audience_confine(struct audience audience, int fd);

/* Opens a new and private file in `folder` to the audience, as far as the umask would. `replaced`
 * is NULL, or the path of a file whose owner, mode and ACL count in place of the umask. Returns
 * NULL, or what could not be done, with errno set. */
const char *audience_admit(struct audience audience, int fd, const struct dir_handle *folder,
                           const char *replaced);

#endif
