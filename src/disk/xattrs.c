/* Reads and writes extended attributes. */
#include "disk/xattrs.h"

#include "base/acl.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>

ssize_t xattr_fetch(const struct node *node, const char *name, void *data, size_t size)
{
    if (node->fd >= 0)
        return name ? fgetxattr(node->fd, name, data, size) : flistxattr(node->fd, data, size);
    char path[PATH_MAX];
    if (!dir_path_to(node->folder, node->name, path))
        return -1;
    if (node->follow)
        return name ? getxattr(path, name, data, size) : listxattr(path, data, size);
    return name ? lgetxattr(path, name, data, size) : llistxattr(path, data, size);
}

static bool no_memory(void)
{
    errno = ENOMEM;
    return false;
}

static bool read_one(const struct node *node, const char *name, char *scratch, struct arena *arena,
                     harc_entry *entry, harc_xattr *xattrs)
{
    const ssize_t size = xattr_fetch(node, name, scratch, MAX_XATTR_SIZE);
    if (size < 0)
        return errno == ENODATA;
    const enum acl_kind kind = acl_kind_of_xattr(name);
    if (kind != NOT_AN_ACL) {
        *acl_in(entry, kind) = acl_to_text((struct bytes){(uint8_t *)scratch, (size_t)size}, arena);
        errno = arena->failed ? ENOMEM : EINVAL;
        return *acl_in(entry, kind) != NULL;
    }
    if (entry_metadata_size(entry) + (size_t)size > MAX_ENTRY_METADATA - MAX_XATTR_SIZE) {
        errno = E2BIG;
        return false;
    }
    const void *value = arena_copy(arena, scratch, (size_t)size);
    if (!value)
        return no_memory();
    xattrs[entry->xattr_count++] = (harc_xattr){name, value, (size_t)size};
    return true;
}

static int compare_xattrs(const void *a, const void *b)
{
    return strcmp(((const harc_xattr *)a)->name, ((const harc_xattr *)b)->name);
}

static bool read_all(const struct node *node, char *scratch, struct arena *arena, harc_entry *entry)
{
    const ssize_t size = xattr_fetch(node, NULL, scratch, MAX_XATTR_SIZE);
    if (size < 0)
        return false;
    const char *names = arena_text(arena, scratch, (size_t)size);
    if (!names)
        return no_memory();
    size_t count = 0;
    for (const char *name = names; name < names + size; name += strlen(name) + 1)
        count++;
    harc_xattr *xattrs = arena_alloc(arena, count * sizeof *xattrs);
    if (!xattrs)
        return no_memory();
    entry->xattrs = xattrs;
    int error = 0;
    for (const char *name = names; name < names + size && error != ENOMEM; name += strlen(name) + 1)
        if (!read_one(node, name, scratch, arena, entry, xattrs))
            error = errno;
    qsort(xattrs, entry->xattr_count, sizeof *xattrs, compare_xattrs);
    errno = error;
    return error == 0;
}

bool xattrs_read(const struct node *node, struct arena *arena, harc_entry *entry)
{
    /* Most files have none, and asking for the size alone spares the kernel an allocation. */
    const ssize_t size = xattr_fetch(node, NULL, NULL, 0);
    if (size <= 0)
        return size == 0 || errno == ENOTSUP || errno == ENOSYS;
    char *scratch = malloc(MAX_XATTR_SIZE);
    if (!scratch)
        return no_memory();
    const bool done = read_all(node, scratch, arena, entry);
    free(scratch);
    return done;
}

const harc_xattr *xattrs_find(const harc_entry *entry, const char *name)
{
    const harc_xattr key = {.name = name};
    return entry->xattr_count
               ? bsearch(&key, entry->xattrs, entry->xattr_count, sizeof key, compare_xattrs)
               : NULL;
}

bool xattr_is_declined(const char *name, uint64_t flags)
{
    if (flags & HARC_EXTRACT_NO_XATTRS)
        return true;
    if (strcmp(name, "security.capability") == 0)
        return flags & (HARC_EXTRACT_NO_OWNERS | HARC_EXTRACT_NO_PERMISSIONS);
    return (flags & HARC_EXTRACT_NO_PERMISSIONS) && acl_kind_of_xattr(name) != NOT_AN_ACL;
}

bool xattr_is_from_another_system(const char *name)
{
    /* The first four are the kernel's, and the others belong to single file systems. */
    static const char *const namespaces[] = {"user.",  "trusted.",  "security.", "system.",
                                             "btrfs.", "bcachefs.", "ceph.",     "lustre."};
    for (size_t at = 0; at < sizeof namespaces / sizeof *namespaces; at++)
        if (strncmp(name, namespaces[at], strlen(namespaces[at])) == 0)
            return false;
    return true;
}

bool xattr_write(const struct node *node, const harc_xattr *xattr)
{
    if (node->fd >= 0)
        return fsetxattr(node->fd, xattr->name, xattr->value, xattr->size, 0) == 0;
    char path[PATH_MAX];
    if (!dir_path_to(node->folder, node->name, path))
        return false;
    return lsetxattr(path, xattr->name, xattr->value, xattr->size, 0) == 0;
}

bool xattr_remove(const struct node *node, const char *name)
{
    if (node->fd >= 0)
        return fremovexattr(node->fd, name) == 0;
    char path[PATH_MAX];
    if (!dir_path_to(node->folder, node->name, path))
        return false;
    return lremovexattr(path, name) == 0;
}
