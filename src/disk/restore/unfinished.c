/* The mark of a folder that a restore has not finished. */
#include "disk/restore/unfinished.h"

#include "disk/listing.h"
#include "disk/report.h"
#include "disk/temp_file.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

mode_t unfinished_first_mode(const struct policy *policy, const harc_entry *entry)
{
    /* Where permissions are declined, making the folder is what applies the umask. */
    const mode_t for_others = policy->sets_permissions ? 0 : entry->mode & PERMISSION_BITS;
    return S_ISVTX | S_IRWXU | for_others;
}

bool unfinished_is_marked(mode_t mode, const harc_entry *entry)
{
    if (!(mode & S_ISVTX) || (mode & S_IWOTH))
        return false;
    /* Where a group may write, the bit has a use, unless the archive shows that it is not meant. */
    return !(mode & S_IWGRP) || (entry->mode & (S_ISVTX | S_IWGRP)) == S_IWGRP;
}

void unfinished_mark(const struct node *folder, mode_t mode, const harc_entry *entry,
                     mode_t expendable)
{
    mode_t marked = mode | S_ISVTX | S_IRWXU;
    if (!unfinished_is_marked(marked, entry))
        marked &= ~(expendable & (S_IWGRP | S_IWOTH));
    if (!unfinished_is_marked(marked, entry))
        marked = mode | S_IRWXU;
    if (marked != mode)
        (void)node_set_mode(folder, marked);
}

void unfinished_remove_leftovers(struct job *job, struct dir_handle *dir, const char *path)
{
    struct listing listing = {0};
    if (!dir_enter(dir, path, strlen(path)) ||
        !listing_read(&listing, &(struct node){dir, ".", -1, false}))
        report_read_error(job, errno, path, "list its contents");
    for (size_t at = 0; at < listing.count; at++) {
        if (!is_temporary_name(listing.names[at]))
            continue;
        if (unlinkat(dir->fd, listing.names[at], 0) != 0 && errno != EISDIR)
            report_write_error(job, errno, path, "remove a temporary file of an earlier run");
    }
    listing_free(&listing);
}
