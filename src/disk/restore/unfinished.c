/* The mark of a folder that a restore has not finished. */
#include "disk/restore/unfinished.h"

#include "disk/listing.h"
#include "disk/report.h"
#include "disk/temp_file.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { SHARED_WRITE = S_IWGRP | S_IWOTH };

mode_t unfinished_first_mode(const struct policy *policy, const harc_entry *entry)
{
    if (policy->sets_permissions)
        return S_ISVTX | S_IRWXU;
    /* Where permissions are declined, making the folder is what applies the umask. The rights that
     * would hide the mark are held back. */
    const mode_t held_back = entry->mode & S_ISVTX ? SHARED_WRITE : S_IWOTH;
    return S_ISVTX | S_IRWXU | (entry->mode & PERMISSION_BITS & ~held_back);
}

/* What the umask or a default ACL leaves of `mode` in a folder, or 0 if that cannot be learned. */
static mode_t try_mode(const struct node *folder, mode_t mode)
{
    const struct dir_handle inside = {
        .root = folder->folder->root, .is_open = true, .fd = folder->fd};
    mode_t left;
    return temp_file_try_mode(&inside, mode, &left) ? left : 0;
}

mode_t unfinished_held_back(const struct node *folder, mode_t mode, const harc_entry *entry)
{
    const mode_t lacking = entry->mode & SHARED_WRITE & ~mode;
    if (!lacking || !(mode & S_ISVTX) || (entry->mode & S_ISVTX))
        return 0;
    const mode_t allowed = try_mode(folder, entry->mode & PERMISSION_BITS);
    /* A folder that differs in other rights too has a mode of the user's choosing. */
    const mode_t other_rights = (S_IRWXG | S_IRWXO) & ~SHARED_WRITE;
    return (allowed & other_rights) == (mode & other_rights) ? allowed & lacking : 0;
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
        marked &= ~(expendable & SHARED_WRITE);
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
