/* Sets an entry's metadata, in the order that keeps it: a new owner clears set-id bits and
 * capabilities, and a mode may forbid xattrs. */
#include "disk/restore/attributes.h"

#include "disk/report.h"
#include "disk/xattrs.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum {
    SET_ID = S_ISUID | S_ISGID,
    PERMISSION_BITS = 0777,
    /* Every file system holds the times from 1981 to 2037, and some silently clamp others. */
    EARLIEST_SAFE_TIME = 347155200,
    LATEST_SAFE_TIME = 2145916800,
    COARSEST_TIME_STEP = 2
};

void policy_init(struct policy *policy, struct job *job, uint64_t flags)
{
    *policy = (struct policy){.job = job,
                              .flags = flags,
                              .owners = geteuid() == 0 && !(flags & HARC_EXTRACT_NO_OWNERS),
                              .permissions = !(flags & HARC_EXTRACT_NO_PERMISSIONS)};
}

mode_t attributes_first_mode(const harc_entry *entry)
{
    return (entry->mode & PERMISSION_BITS) | (entry->xattr_count > 0 ? S_IWUSR : 0);
}

static bool set_owner(const struct policy *policy, const struct node *node, const char *path,
                      struct owner owner)
{
    const int result = node->fd >= 0 ? fchown(node->fd, owner.uid, owner.gid)
                                     : fchownat(node->folder->fd, node->name, owner.uid, owner.gid,
                                                AT_SYMLINK_NOFOLLOW);
    return result == 0 || report_write_error(policy->job, errno, path, "set its owner");
}

/* ENOSPC here tends to mean a value too large for the file system, and so does not end the job. */
static void report_refusal(struct job *job, const char *path, const char *what, const char *name)
{
    if (errno == ENOMEM)
        job_no_memory(job);
    else
        job_problem(job, HARC_IO_ERROR, path, "cannot set its %s%s: %s", what, name,
                    errno_text(errno).text);
}

static bool is_declined(const struct policy *policy, const char *name)
{
    if (strcmp(name, "security.capability") == 0)
        return policy->flags & (HARC_EXTRACT_NO_OWNERS | HARC_EXTRACT_NO_PERMISSIONS);
    return !policy->permissions && xattr_is_acl(name);
}

void attributes_apply_xattrs(const struct policy *policy, const struct node *node,
                             const harc_entry *entry)
{
    if (policy->flags & HARC_EXTRACT_NO_XATTRS)
        return;
    for (size_t at = 0; at < entry->xattr_count; at++)
        if (!is_declined(policy, entry->xattrs[at].name) && !xattr_write(node, &entry->xattrs[at]))
            report_refusal(policy->job, entry->path, "xattr ", entry->xattrs[at].name);
}

/* Says whether the entry's own access ACL, if it has one, is in force. */
static bool set_acls(const struct policy *policy, const struct node *node, const harc_entry *entry)
{
    const bool is_folder = entry->type == HARC_DIRECTORY;
    const bool may_have_others = policy->finds_acls;
    if (is_folder && (entry->default_acl || may_have_others) &&
        !acl_write(node, DEFAULT_ACL, entry->default_acl))
        report_refusal(policy->job, entry->path, "default ACL", "");
    if ((!entry->acl && !may_have_others) || acl_write(node, ACCESS_ACL, entry->acl))
        return true;
    report_refusal(policy->job, entry->path, "ACL", "");
    return !entry->acl;
}

static mode_t exact_mode(struct policy *policy, const harc_entry *entry, mode_t present, bool owned)
{
    if (policy->owners && owned)
        return entry->mode;
    if ((entry->mode & SET_ID) && !policy->owners && !(policy->flags & HARC_EXTRACT_NO_OWNERS) &&
        !atomic_exchange(&policy->noted_set_id, true))
        job_note(policy->job, entry->path, "set-id bits are restored only for root");
    /* A folder keeps the set-gid bit that it got from its parent. */
    return (entry->mode & ~(mode_t)SET_ID) | (present & S_ISGID);
}

static void set_mode(const struct policy *policy, const struct node *node, const char *path,
                     mode_t mode)
{
    int result = node->fd >= 0 ? fchmod(node->fd, mode)
                               : fchmodat(node->folder->fd, node->name, mode, AT_SYMLINK_NOFOLLOW);
    /* The C library needs /proc not to follow, and the caller has just seen that it is no link. */
    if (result != 0 && node->fd < 0 && !node->folder->root->has_proc)
        result = fchmodat(node->folder->fd, node->name, mode, 0);
    if (result != 0)
        report_write_error(policy->job, errno, path, "set its mode");
}

static void set_time(const struct policy *policy, const struct node *node, const harc_entry *entry)
{
    const struct timespec times[2] = {{.tv_nsec = UTIME_OMIT},
                                      {(time_t)entry->mtime, (long)entry->mtime_nsec}};
    const bool is_usual = entry->mtime >= EARLIEST_SAFE_TIME && entry->mtime <= LATEST_SAFE_TIME;
    struct stat status;
    const int result = node->fd >= 0
                           ? futimens(node->fd, times)
                           : utimensat(node->folder->fd, node->name, times, AT_SYMLINK_NOFOLLOW);
    if (result != 0 || (!is_usual && !node_status(node, &status)))
        report_write_error(policy->job, errno, entry->path, "set its time");
    else if (!is_usual && (uint64_t)entry->mtime - (uint64_t)status.st_mtime >= COARSEST_TIME_STEP)
        job_problem(policy->job, HARC_UNSUPPORTED, entry->path,
                    "cannot set its time: the file system does not hold that date");
}

void attributes_apply(struct policy *policy, const struct node *node, const harc_entry *entry,
                      struct owner owner)
{
    struct stat status;
    if (!node_status(node, &status)) {
        report_write_error(policy->job, errno, entry->path, "set its owner, mode and time");
        return;
    }
    const bool owned = !policy->owners ||
                       (status.st_uid == owner.uid && status.st_gid == owner.gid) ||
                       set_owner(policy, node, entry->path, owner);
    attributes_apply_xattrs(policy, node, entry);
    if (!S_ISLNK(status.st_mode)) {
        const mode_t present = status.st_mode & MODE_BITS;
        mode_t mode = policy->permissions ? exact_mode(policy, entry, present, owned)
                                          : present & (entry->mode | S_ISGID);
        /* With an ACL the group's bits are its mask, which may be more than the group had. */
        if (policy->permissions && !set_acls(policy, node, entry))
            mode &= ~(mode_t)S_IRWXG;
        if (mode != present || entry->acl)
            set_mode(policy, node, entry->path, mode);
    }
    set_time(policy, node, entry);
}
