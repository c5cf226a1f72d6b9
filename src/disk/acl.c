/* Reads, writes and compares POSIX ACLs. */
#include "disk/acl.h"

#include "disk/xattrs.h"

#include <acl/libacl.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/acl.h>
#include <sys/xattr.h>

static const char *const xattr_names[] = {"system.posix_acl_access", "system.posix_acl_default"};
static const acl_type_t acl_types[] = {ACL_TYPE_ACCESS, ACL_TYPE_DEFAULT};

enum acl_kind acl_kind_of_xattr(const char *name)
{
    if (strcmp(name, xattr_names[ACCESS_ACL]) == 0)
        return ACCESS_ACL;
    return strcmp(name, xattr_names[DEFAULT_ACL]) == 0 ? DEFAULT_ACL : NOT_AN_ACL;
}

static const char **text_in(harc_entry *entry, enum acl_kind kind)
{
    return kind == ACCESS_ACL ? &entry->acl : &entry->default_acl;
}

/* For anything from libacl, or NULL. It keeps errno. */
static void free_acl(void *object)
{
    const int error = errno;
    if (object)
        acl_free(object);
    errno = error;
}

/* libacl would look a name up by calls that do not suit threads, so only numbers pass. */
static acl_t parse_acl(const char *text)
{
    for (const char *at = strchr(text, ':'); at; at = strchr(at + strcspn(at, ",\n"), ':')) {
        at += 1 + strspn(at + 1, "0123456789");
        if (*at != ':') {
            errno = EINVAL;
            return NULL;
        }
    }
    return acl_from_text(text);
}

bool acl_read(const struct node *node, enum acl_kind kind, struct arena *arena, harc_entry *entry)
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
    const char *copy = arena_string(arena, text);
    free_acl(text);
    free_acl(acl);
    *text_in(entry, kind) = copy;
    if (!copy)
        errno = ENOMEM;
    return copy != NULL;
}

static bool means_no_acl(int error)
{
    return error == ENODATA || error == ENOTSUP;
}

bool acl_write(const struct node *node, enum acl_kind kind, const char *text)
{
    if (!text)
        return xattr_remove(node, xattr_names[kind]) || means_no_acl(errno);
    acl_t acl = parse_acl(text);
    if (!acl)
        return false;
    char path[PATH_MAX];
    int result = -1;
    if (node->fd >= 0 && kind == ACCESS_ACL)
        result = acl_set_fd(node->fd, acl);
    else if (dir_path_to(node->folder, node->name, path))
        result = acl_set_file(path, acl_types[kind], acl);
    free_acl(acl);
    return result == 0;
}

bool acl_may_be_present(const struct node *folder)
{
    for (enum acl_kind kind = ACCESS_ACL; kind <= DEFAULT_ACL; kind++)
        if (xattr_fetch(folder, xattr_names[kind], NULL, 0) >= 0 || !means_no_acl(errno))
            return true;
    return false;
}

bool acl_path_may_have(const char *path)
{
    return getxattr(path, xattr_names[ACCESS_ACL], NULL, 0) >= 0 || !means_no_acl(errno);
}

bool acl_copy(const char *path, int fd)
{
    const struct node copy = {.fd = fd};
    void *value = malloc(MAX_XATTR_SIZE);
    if (!value)
        return false;
    bool done = false;
    const ssize_t size = getxattr(path, xattr_names[ACCESS_ACL], value, MAX_XATTR_SIZE);
    if (size >= 0)
        done = xattr_write(&copy, &(harc_xattr){xattr_names[ACCESS_ACL], value, (size_t)size});
    else if (means_no_acl(errno))
        done = acl_write(&copy, ACCESS_ACL, NULL);
    const int error = errno;
    free(value);
    errno = error;
    return done;
}

/* The xattr is a version, then for each rule a tag, permissions and an id, all little-endian. */
enum { XATTR_VERSION = 2, VERSION_SIZE = 4, RULE_SIZE = 8 };

static uint32_t little_endian(const uint8_t *bytes, size_t size)
{
    uint32_t value = 0;
    for (size_t at = 0; at < size; at++)
        value |= (uint32_t)bytes[at] << 8 * at;
    return value;
}

static const char *tag_word(uint32_t tag)
{
    switch (tag) {
    case ACL_USER_OBJ:
    case ACL_USER:
        return "user";
    case ACL_GROUP_OBJ:
    case ACL_GROUP:
        return "group";
    case ACL_MASK:
        return "mask";
    case ACL_OTHER:
        return "other";
    default:
        return NULL;
    }
}

/* NULL if the xattr is malformed, or if memory runs out. */
static const char *text_of_xattr(const harc_xattr *xattr, struct arena *arena)
{
    const uint8_t *bytes = xattr->value;
    if (xattr->size > MAX_XATTR_SIZE || xattr->size % RULE_SIZE != VERSION_SIZE ||
        xattr->size == VERSION_SIZE || little_endian(bytes, VERSION_SIZE) != XATTR_VERSION)
        return NULL;
    const size_t room = xattr->size / RULE_SIZE * sizeof ",group:4294967295:rwx";
    char *text = arena_alloc(arena, room);
    size_t length = 0;
    for (size_t at = VERSION_SIZE; text && at < xattr->size; at += RULE_SIZE) {
        const uint32_t tag = little_endian(bytes + at, 2);
        const uint32_t rights = little_endian(bytes + at + 2, 2);
        const char *word = tag_word(tag);
        if (!word)
            return NULL;
        char id[sizeof "4294967295"] = "";
        if (tag == ACL_USER || tag == ACL_GROUP)
            snprintf(id, sizeof id, "%" PRIu32, little_endian(bytes + at + 4, 4));
        length +=
            (size_t)snprintf(text + length, room - length, "%s%s:%s:%c%c%c", length ? "," : "",
                             word, id, rights & ACL_READ ? 'r' : '-',
                             rights & ACL_WRITE ? 'w' : '-', rights & ACL_EXECUTE ? 'x' : '-');
    }
    return text;
}

static bool has_acl_xattr(const harc_entry *entry)
{
    for (size_t at = 0; at < entry->xattr_count; at++)
        if (acl_kind_of_xattr(entry->xattrs[at].name) != NOT_AN_ACL)
            return true;
    return false;
}

bool acl_take_from_xattrs(harc_entry *entry, struct arena *arena)
{
    if (!has_acl_xattr(entry))
        return true;
    harc_xattr *others = arena_alloc(arena, entry->xattr_count * sizeof *others);
    if (!others)
        return false;
    size_t count = 0;
    for (size_t at = 0; at < entry->xattr_count; at++) {
        const harc_xattr *xattr = &entry->xattrs[at];
        const enum acl_kind kind = acl_kind_of_xattr(xattr->name);
        if (kind != NOT_AN_ACL && !*text_in(entry, kind))
            *text_in(entry, kind) = text_of_xattr(xattr, arena);
        /* A malformed one stays an xattr, which is reported when it cannot be set. */
        if (kind == NOT_AN_ACL || !*text_in(entry, kind))
            others[count++] = *xattr;
    }
    entry->xattrs = others;
    entry->xattr_count = count;
    return !arena->failed;
}

bool acl_text_is_valid(const char *text)
{
    const int error = errno;
    acl_t acl = parse_acl(text);
    const bool is_valid = acl && acl_valid(acl) == 0;
    free_acl(acl);
    errno = error;
    return is_valid;
}

static bool adds_nothing_to_mode(enum acl_kind kind, acl_t acl)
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
                 (adds_nothing_to_mode(kind, first) && adds_nothing_to_mode(kind, second));
    free_acl(first);
    free_acl(second);
    return second != NULL;
}
