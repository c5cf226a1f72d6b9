/* Sets an entry's metadata, in the order that keeps it. A new owner clears set-id bits and
 * capabilities, so it comes first. A mode may forbid xattrs, and removes the mark of an unfinished
 * folder, so it comes last. */
#include "disk/restore/attributes.h"

#include "disk/acl.h"
#include "disk/report.h"
#include "disk/restore/times.h"
#include "disk/restore/unfinished.h"
#include "disk/xattrs.h"
#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

enum { SET_ID = S_ISUID | S_ISGID };

mode_t attributes_first_mode(const harc_entry *entry)
{
    return (entry->mode & PERMISSION_BITS) | (entry->xattr_count > 0 ? S_IWUSR : 0);
}

/* An id that a user namespace does not map gives EINVAL, and a file system that lets not even root
 * choose owners gives EPERM. Either tends to hold for the whole archive. */
static void report_owner_error(struct policy *policy, int error, const char *path,
                               struct owner owner)
{
    if (error != EINVAL && error != EPERM) {
        report_write_error(policy->job, error, path, "set its owner");
        return;
    }
    const bool is_unmapped = error == EINVAL;
    if (policy_claim_message(policy,
                             is_unmapped ? MESSAGE_UNMAPPED_OWNER : MESSAGE_FORBIDDEN_OWNER))
        job_problem(policy->job, HARC_IO_ERROR, path,
                    "cannot set its owner to %" PRIu32 ":%" PRIu32
                    ", nor that of others like it: %s",
                    owner.uid, owner.gid,
                    is_unmapped ? "the ids are not valid here, as in a user namespace"
                                : errno_text(error).text);
}

static bool set_owner(struct policy *policy, const struct node *node, const char *path,
                      struct owner owner)
{
    const int result = node->fd >= 0 ? fchown(node->fd, owner.uid, owner.gid)
                                     : fchownat(node->folder->fd, node->name, owner.uid, owner.gid,
                                                AT_SYMLINK_NOFOLLOW);
    if (result != 0)
        report_owner_error(policy, errno, path, owner);
    return result == 0;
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

static void set_xattr(struct policy *policy, const struct node *node, const char *path,
                      const harc_xattr *xattr)
{
    unsigned attempts = 0;
    while (!xattr_write(node, xattr)) {
        if (errno != ENOMEM && xattr_is_from_another_system(xattr->name)) {
            if (policy_claim_message(policy, MESSAGE_FOREIGN_XATTR))
                job_note(policy->job, path,
                         "its xattr %s is left out, with any others like it: Linux has no place "
                         "for those of other systems",
                         xattr->name);
            return;
        }
        if (!closed_dirs_reopen(&policy->closed_dirs, path, strlen(path), &attempts)) {
            report_refusal(policy->job, path, "xattr ", xattr->name);
            return;
        }
    }
}

void attributes_apply_xattrs(struct policy *policy, const struct node *node,
                             const harc_entry *entry)
{
    for (size_t at = 0; at < entry->xattr_count; at++)
        if (!xattr_is_declined(entry->xattrs[at].name, policy->flags))
            set_xattr(policy, node, entry->path, &entry->xattrs[at]);
}

void attributes_remove_user_xattrs(struct policy *policy, const struct node *node, const char *path)
{
    if (policy->flags & HARC_EXTRACT_NO_XATTRS)
        return;
    struct arena arena = {0};
    harc_entry found = {.path = path};
    if (!xattrs_read(node, &arena, &found))
        report_read_error(policy->job, errno, path, "read all its xattrs and ACLs");
    for (size_t at = 0; at < found.xattr_count; at++) {
        const char *name = found.xattrs[at].name;
        if (strncmp(name, "user.", strlen("user.")) == 0 && !xattr_remove(node, name))
            report_write_error(policy->job, errno, path, "remove an xattr");
    }
    arena_free(&arena);
}

/* Sets an ACL, or removes one that may have been inherited. False if that failed. */
static bool set_acl(struct policy *policy, const struct node *node, const char *path,
                    enum acl_kind kind, const char *text)
{
    if ((policy->flags & HARC_EXTRACT_NO_ACLS) || (!text && !policy->may_inherit_acls))
        return true;
    unsigned attempts = 0;
    do {
        if (acl_write(node, kind, text))
            return true;
    } while (closed_dirs_reopen(&policy->closed_dirs, path, path_parent_length(path), &attempts));
    const bool has_unmapped_id = errno == EINVAL && text && acl_names_ids(text);
    if (!has_unmapped_id)
        report_refusal(policy->job, path, kind == DEFAULT_ACL ? "default ACL" : "ACL", "");
    else if (policy_claim_message(policy, MESSAGE_UNMAPPED_ACL))
        job_problem(policy->job, HARC_IO_ERROR, path,
                    "cannot set its ACL, nor that of others like it: an id is not valid here, as "
                    "in a user namespace");
    return false;
}

/* The entry's mode, less the set-id bits unless it has its owner. */
static mode_t exact_mode(struct policy *policy, const harc_entry *entry, mode_t present,
                         bool has_its_owner)
{
    if (has_its_owner || (!policy->sets_owners && (policy->flags & HARC_EXTRACT_SET_ID)))
        return entry->mode;
    const bool lacks_root = !policy->sets_owners && !(policy->flags & HARC_EXTRACT_NO_OWNERS);
    if ((entry->mode & SET_ID) && lacks_root && policy_claim_message(policy, MESSAGE_SET_ID))
        job_note(policy->job, entry->path, "set-id bits are restored only for root");
    /* A folder keeps the set-gid bit that it got from its parent. */
    return (entry->mode & ~(mode_t)SET_ID) | (present & S_ISGID);
}

static void set_permissions(struct policy *policy, const struct node *node, const harc_entry *entry,
                            mode_t present, bool has_its_owner)
{
    /* Where permissions are declined, the present mode shows what the umask allows. */
    mode_t mode = present & (entry->mode | S_ISGID);
    if (policy->sets_permissions) {
        mode = exact_mode(policy, entry, present, has_its_owner);
        if (entry->type == HARC_DIRECTORY)
            set_acl(policy, node, entry->path, DEFAULT_ACL, entry->default_acl);
        const bool acl_is_set = set_acl(policy, node, entry->path, ACCESS_ACL, entry->acl);
        /* With an ACL the group's bits are its mask, which may be more than the group had. */
        if (entry->acl && !acl_is_set)
            mode &= ~(mode_t)S_IRWXG;
    }
    if (mode == present && !entry->acl)
        return;
    if (!node_set_mode(node, mode))
        report_write_error(policy->job, errno, entry->path, "set its mode");
}

static bool is_owned_by(const struct stat *status, struct owner owner)
{
    return status->st_uid == owner.uid && status->st_gid == owner.gid;
}

void attributes_apply(struct policy *policy, const struct node *node, const harc_entry *entry,
                      struct owner owner)
{
    struct stat status;
    if (!node_status(node, &status)) {
        report_write_error(policy->job, errno, entry->path, "set its owner, mode and time");
        return;
    }
    mode_t present = status.st_mode & MODE_BITS;
    if (S_ISDIR(status.st_mode) && !policy->sets_permissions)
        present |= unfinished_held_back(node, present, entry);
    bool has_its_owner = policy->sets_owners;
    if (policy->sets_owners && !is_owned_by(&status, owner))
        has_its_owner = set_owner(policy, node, entry->path, owner);
    attributes_apply_xattrs(policy, node, entry);
    if (!(policy->flags & HARC_EXTRACT_NO_TIMES))
        time_apply(policy, node, entry, status.st_dev);
    if (!S_ISLNK(status.st_mode))
        set_permissions(policy, node, entry, present, has_its_owner);
}

bool attributes_match(const struct policy *policy, const struct stat *status,
                      const harc_entry *entry, struct owner owner)
{
    if (node_describe(status).type != entry->type)
        return false;
    if (!time_matches(status, entry))
        return false;
    if (policy->sets_owners && !is_owned_by(status, owner))
        return false;
    return !policy->sets_permissions || entry->type == HARC_SYMLINK ||
           (status->st_mode & PERMISSION_BITS) == (entry->mode & PERMISSION_BITS);
}
