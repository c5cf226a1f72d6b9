/* Extended attributes and POSIX ACLs. */
#include "disk/xattrs.h"

#include <acl/libacl.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/acl.h>
#include <sys/xattr.h>

enum { MAX_VALUE = 64 << 10 }; /* Linux's bound on a value, and on the list of names. */

static const char *const acl_names[] = {"system.posix_acl_access", "system.posix_acl_default"};
static const acl_type_t acl_types[] = {ACL_TYPE_ACCESS, ACL_TYPE_DEFAULT};

/* A NULL `name` asks for the list of names. */
static ssize_t fetch(const struct node *node, const char *name, void *data, size_t size)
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

static void free_acl(void *object)
{
    const int error = errno;
    if (object)
        acl_free(object);
    errno = error;
}

static bool read_acl(const struct node *node, enum acl_kind kind, struct arena *arena,
                     const char **result)
{
    char path[PATH_MAX];
    acl_t acl = NULL;
    if (node->fd >= 0 && kind == ACCESS_ACL)
        acl = acl_get_fd(node->fd);
    else if (dir_path_to(node->folder, node->name, path))
        acl = acl_get_file(path, acl_types[kind]);
    if (!acl)
        return false;
    char *text = acl_to_any_text(acl, NULL, ',', TEXT_NUMERIC_IDS);
    *result = arena_string(arena, text);
    free_acl(text);
    free_acl(acl);
    return *result || no_memory();
}

static bool read_one(const struct node *node, const char *name, char *scratch, struct arena *arena,
                     harc_entry *entry, harc_xattr *xattrs)
{
    if (strcmp(name, acl_names[ACCESS_ACL]) == 0)
        return read_acl(node, ACCESS_ACL, arena, &entry->acl);
    if (strcmp(name, acl_names[DEFAULT_ACL]) == 0)
        return read_acl(node, DEFAULT_ACL, arena, &entry->default_acl);
    const ssize_t size = fetch(node, name, scratch, MAX_VALUE);
    if (size < 0)
        return errno == ENODATA;
    if (entry_metadata_size(entry) + (size_t)size > MAX_ENTRY_METADATA - MAX_VALUE) {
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
    const ssize_t size = fetch(node, NULL, scratch, MAX_VALUE);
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
    const ssize_t size = fetch(node, NULL, NULL, 0);
    if (size <= 0)
        return size == 0 || errno == ENOTSUP || errno == ENOSYS;
    char *scratch = malloc(MAX_VALUE);
    if (!scratch)
        return no_memory();
    const bool done = read_all(node, scratch, arena, entry);
    const int error = errno;
    free(scratch);
    errno = error;
    return done;
}

const harc_xattr *xattrs_find(const harc_entry *entry, const char *name)
{
    const harc_xattr key = {.name = name};
    return entry->xattr_count
               ? bsearch(&key, entry->xattrs, entry->xattr_count, sizeof key, compare_xattrs)
               : NULL;
}

bool xattr_write(const struct node *node, const harc_xattr *xattr)
{
    if (node->fd >= 0)
        return fsetxattr(node->fd, xattr->name, xattr->value, xattr->size, 0) == 0;
    char path[PATH_MAX];
    return dir_path_to(node->folder, node->name, path) &&
           lsetxattr(path, xattr->name, xattr->value, xattr->size, 0) == 0;
}

bool xattr_is_acl(const char *name)
{
    return strcmp(name, acl_names[ACCESS_ACL]) == 0 || strcmp(name, acl_names[DEFAULT_ACL]) == 0;
}

/* libacl would look a name up by calls that do not suit threads, so only numbers pass. */
static acl_t parse_acl(const char *text)
{
    for (const char *at = text; (at = strchr(at, ':')); at += strcspn(at, ",\n")) {
        at += 1 + strspn(at + 1, "0123456789");
        if (*at != ':') {
            errno = EINVAL;
            return NULL;
        }
    }
    return acl_from_text(text);
}

static bool remove_acl(const struct node *node, enum acl_kind kind)
{
    char path[PATH_MAX];
    const bool removed = node->fd >= 0 ? fremovexattr(node->fd, acl_names[kind]) == 0
                                       : dir_path_to(node->folder, node->name, path) &&
                                             lremovexattr(path, acl_names[kind]) == 0;
    return removed || errno == ENODATA || errno == ENOTSUP;
}

bool acl_write(const struct node *node, enum acl_kind kind, const char *text)
{
    if (!text)
        return remove_acl(node, kind);
    acl_t acl = parse_acl(text);
    if (!acl)
        return false;
    char path[PATH_MAX];
    const bool done = node->fd >= 0 && kind == ACCESS_ACL
                          ? acl_set_fd(node->fd, acl) == 0
                          : dir_path_to(node->folder, node->name, path) &&
                                acl_set_file(path, acl_types[kind], acl) == 0;
    free_acl(acl);
    return done;
}

bool acl_is_present(const struct node *folder)
{
    for (enum acl_kind kind = ACCESS_ACL; kind <= DEFAULT_ACL; kind++)
        if (fetch(folder, acl_names[kind], NULL, 0) >= 0 || (errno != ENODATA && errno != ENOTSUP))
            return true;
    return false;
}

static bool says_nothing(enum acl_kind kind, acl_t acl)
{
    return acl_entries(acl) == 0 || (kind == ACCESS_ACL && acl_equiv_mode(acl, NULL) == 0);
}

bool acl_texts_agree(enum acl_kind kind, const char *a, const char *b, bool *agree)
{
    *agree = !a && !b;
    if (*agree)
        return true;
    acl_t first = parse_acl(a ? a : "");
    acl_t second = first ? parse_acl(b ? b : "") : NULL;
    if (second)
        *agree = acl_cmp(first, second) == 0 ||
                 (says_nothing(kind, first) && says_nothing(kind, second));
    free_acl(first);
    free_acl(second);
    return second != NULL;
}
