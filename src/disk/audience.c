/* Works out who may read an archive, and gives its file the mode that lets no others in. */
#include "disk/audience.h"

#include "disk/acl.h"
#include "disk/temp_file.h"
#include "disk/xattrs.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* In an ACL's text, rights follow a colon, as in "user:7:r-x". */
static bool acl_shuts_out(const char *acl, bool is_folder)
{
    return acl && (strstr(acl, ":-") || (is_folder && (strstr(acl, "r--") || strstr(acl, "rw-"))));
}

struct audience audience_of_entry(const harc_entry *entry, bool is_whole)
{
    const bool is_folder = entry->type == HARC_DIRECTORY;
    if (!is_folder && entry->type != HARC_FILE)
        return (struct audience){0};
    const uint32_t needed = is_folder ? S_IROTH | S_IXOTH : S_IROTH;
    const bool group_may = (entry->mode >> 3 & needed) == needed;
    const bool others_may = (entry->mode & needed) == needed;
    if (group_may && others_may && !acl_shuts_out(entry->acl, is_folder))
        return (struct audience){0};
    /* With an ACL the group's bits are its mask. */
    return (struct audience){.is_limited = true,
                             .has_user = is_whole,
                             .has_group = is_whole && group_may && !entry->acl,
                             .uid = entry->uid,
                             .gid = entry->gid};
}

static bool may_have_acl(int fd)
{
    return acl_may_be_present(&(struct node){.fd = fd});
}

struct audience audience_of_file(int fd)
{
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0 || !S_ISREG(status.st_mode))
        return PRIVATE_AUDIENCE;
    harc_entry entry = node_describe(&status);
    struct arena arena = {0};
    const bool is_known =
        !may_have_acl(fd) || xattrs_read(&(struct node){.fd = fd}, &arena, &entry);
    const struct audience audience = is_known ? audience_of_entry(&entry, true) : PRIVATE_AUDIENCE;
    arena_free(&arena);
    return audience;
}

bool audience_narrow(struct audience *audience, struct audience other)
{
    if (!other.is_limited)
        return false;
    if (!audience->is_limited) {
        *audience = other;
        return true;
    }
    const bool user_leaves = audience->has_user && (!other.has_user || other.uid != audience->uid);
    const bool group_leaves =
        audience->has_group && (!other.has_group || other.gid != audience->gid);
    audience->has_user &= !user_leaves;
    audience->has_group &= !group_leaves;
    return user_leaves || group_leaves;
}

/* What the audience leaves of a mode for the file. The group's bits also bound those whom an ACL
 * names. */
static mode_t allowed_of(struct audience audience, int fd, mode_t mode)
{
    if (!audience.is_limited)
        return mode;
    struct stat status;
    const bool group_may = audience.has_group && fstat(fd, &status) == 0 &&
                           status.st_gid == audience.gid && !may_have_acl(fd);
    return mode & (group_may ? S_IRWXU | S_IRWXG : S_IRWXU);
}

bool audience_confine(struct audience audience, int fd)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return false;
    const mode_t mode = status.st_mode & PERMISSION_BITS;
    const mode_t allowed = allowed_of(audience, fd, mode);
    return allowed != mode && fchmod(fd, allowed) == 0;
}

/* A file system that has no modes has none to set. */
static const char *set_mode(struct audience audience, int fd, mode_t mode)
{
    if (fchmod(fd, allowed_of(audience, fd, mode)) != 0 && errno != EPERM && errno != ENOTSUP)
        return "set its mode";
    return NULL;
}

/* Gives the new file the old one's owner, ACL and mode, as far as that lets nobody else in. */
static const char *inherit(struct audience audience, int fd, const char *path,
                           const struct stat *old)
{
    const bool owner_may =
        !audience.is_limited || (audience.has_user && audience.uid == old->st_uid);
    bool has_old_group = owner_may && fchown(fd, old->st_uid, old->st_gid) == 0;
    if (!has_old_group)
        has_old_group = fchown(fd, (uid_t)-1, old->st_gid) == 0;
    mode_t mode = old->st_mode & PERMISSION_BITS;
    const bool had_acl = acl_path_may_have(path);
    if (!has_old_group || (had_acl && audience.is_limited)) {
        /* Another group must not get the old one's rights, and whoever the old group's bits or an
         * ACL kept out now counts among the others. */
        const mode_t for_others = had_acl ? 0 : mode & (mode >> 3) & S_IRWXO;
        mode = (mode & S_IRWXU) | for_others;
    } else if (!acl_copy(path, fd)) {
        return "keep its ACL";
    }
    return set_mode(audience, fd, mode);
}

const char *audience_admit(struct audience audience, int fd, const struct dir_handle *folder,
                           const char *replaced)
{
    struct stat old;
    if (replaced && stat(replaced, &old) == 0 && S_ISREG(old.st_mode))
        return inherit(audience, fd, replaced, &old);
    if (audience.is_limited && !audience.has_group)
        return NULL;
    mode_t usual;
    if (!temp_file_try_mode(folder, 0666, &usual))
        return "set its mode";
    return set_mode(audience, fd, usual);
}
