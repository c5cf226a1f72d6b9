/* Writes and compares POSIX ACLs. */
#include "disk/acl.h"

#include "disk/xattrs.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>

static bool means_no_acl(int error)
{
    return error == ENODATA || error == ENOTSUP;
}

bool acl_write(const struct node *node, enum acl_kind kind, const char *text)
{
    if (!text)
        return xattr_remove(node, acl_xattr_names[kind]) || means_no_acl(errno);
    struct buffer value = {0};
    bool done = acl_to_xattr(text, &value, NULL, NULL);
    errno = value.failed ? ENOMEM : EINVAL;
    if (done)
        done = xattr_write(node, &(harc_xattr){acl_xattr_names[kind], value.data, value.size});
    buffer_free(&value);
    return done;
}

bool acl_may_be_present(const struct node *folder)
{
    for (enum acl_kind kind = ACCESS_ACL; kind <= DEFAULT_ACL; kind++)
        if (xattr_fetch(folder, acl_xattr_names[kind], NULL, 0) >= 0 || !means_no_acl(errno))
            return true;
    return false;
}

bool acl_path_may_have(const char *path)
{
    return getxattr(path, acl_xattr_names[ACCESS_ACL], NULL, 0) >= 0 || !means_no_acl(errno);
}

bool acl_copy(const char *path, int fd)
{
    const struct node copy = {.fd = fd};
    void *value = malloc(MAX_XATTR_SIZE);
    if (!value)
        return false;
    bool done = false;
    const ssize_t size = getxattr(path, acl_xattr_names[ACCESS_ACL], value, MAX_XATTR_SIZE);
    if (size >= 0)
        done = xattr_write(&copy, &(harc_xattr){acl_xattr_names[ACCESS_ACL], value, (size_t)size});
    else if (means_no_acl(errno))
        done = acl_write(&copy, ACCESS_ACL, NULL);
    free(value);
    return done;
}

/* NULL if the text is malformed, or if the arena has failed. */
static const char *usual_spelling(const char *text, struct arena *arena)
{
    struct buffer xattr = {0};
    const bool is_sound = acl_to_xattr(text ? text : "", &xattr, NULL, NULL);
    const char *usual = is_sound ? acl_to_text(bytes_of(&xattr), arena) : NULL;
    arena->failed |= xattr.failed;
    buffer_free(&xattr);
    return usual;
}

bool acl_names_ids(const char *text)
{
    const int error = errno;
    struct arena arena = {0};
    const char *usual = usual_spelling(text, &arena);
    const bool names_ids = usual && fnmatch("user::*[0-9]*,mask::???,other::???", usual, 0) == 0;
    arena_free(&arena);
    errno = error;
    return names_ids;
}

bool acl_texts_agree(enum acl_kind kind, const char *a, const char *b, bool *agree)
{
    *agree = !a && !b;
    if (*agree)
        return true;
    struct arena arena = {0};
    a = usual_spelling(a, &arena);
    b = usual_spelling(b, &arena);
    const bool are_sound = a && b;
    if (are_sound)
        *agree = strcmp(a, b) == 0 || (!acl_extends_mode(kind, a) && !acl_extends_mode(kind, b));
    errno = arena.failed ? ENOMEM : EINVAL;
    arena_free(&arena);
    return are_sound;
}
