/* An entry's extended attributes as the kernel asks for them. */
#include "mount/xattrs.h"

#include <endian.h>
#include <errno.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <stdlib.h>
#include <string.h>

static const char access_acl[] = "system.posix_acl_access";
static const char default_acl[] = "system.posix_acl_default";

bool entry_has_xattrs(const harc_entry *entry)
{
    return entry->xattr_count > 0 || entry->acl || entry->default_acl;
}

/* The ACL that the attribute of this name stands for, or NULL. */
static const char *acl_named(const harc_entry *entry, const char *name)
{
    if (strcmp(name, access_acl) == 0)
        return entry->acl;
    return strcmp(name, default_acl) == 0 ? entry->default_acl : NULL;
}

int entry_list_xattrs(const harc_entry *entry, struct buffer *names)
{
    for (size_t at = 0; at < entry->xattr_count; at++) {
        const char *name = entry->xattrs[at].name;
        if (*name && !acl_named(entry, name))
            buffer_append(names, name, strlen(name) + 1);
    }
    if (entry->acl)
        buffer_append(names, access_acl, sizeof access_acl);
    if (entry->default_acl)
        buffer_append(names, default_acl, sizeof default_acl);
    return names->failed ? ENOMEM : 0;
}

/* Reads one rule, such as "user:7:r-x". Returns what follows it, or NULL if it is malformed. */
static const char *read_rule(const char *text, struct posix_acl_xattr_entry *rule)
{
    const char *id = strchr(text, ':');
    if (!id)
        return NULL;
    id++;
    const size_t digits = strspn(id, "0123456789");
    const unsigned long long number = digits ? strtoull(id, NULL, 10) : UINT32_MAX;
    if (id[digits] != ':' || number > UINT32_MAX)
        return NULL;
    uint16_t tag = 0;
    if (*text == 'u')
        tag = digits ? ACL_USER : ACL_USER_OBJ;
    else if (*text == 'g')
        tag = digits ? ACL_GROUP : ACL_GROUP_OBJ;
    else if (*text == 'm' || *text == 'o')
        tag = *text == 'm' ? ACL_MASK : ACL_OTHER;
    else
        return NULL;
    const char *rights = id + digits + 1;
    const size_t length = strspn(rights, "rwx-");
    const unsigned granted = (memchr(rights, 'r', length) ? ACL_READ : 0U) |
                             (memchr(rights, 'w', length) ? ACL_WRITE : 0U) |
                             (memchr(rights, 'x', length) ? ACL_EXECUTE : 0U);
    *rule = (struct posix_acl_xattr_entry){htole16(tag), htole16((uint16_t)granted),
                                           htole32((uint32_t)number)};
    return rights + length + strspn(rights + length, ",\n");
}

static uint64_t rank_of(const struct posix_acl_xattr_entry *rule)
{
    return (uint64_t)le16toh(rule->e_tag) << 32 | le32toh(rule->e_id);
}

static int compare_rules(const void *a, const void *b)
{
    return (rank_of(a) > rank_of(b)) - (rank_of(a) < rank_of(b));
}

/* libacl cannot give this form, which is the kernel's own. */
static int encode_acl(const char *text, struct buffer *value)
{
    const struct posix_acl_xattr_header header = {htole32(POSIX_ACL_XATTR_VERSION)};
    struct posix_acl_xattr_entry rule;
    size_t count = 0;
    buffer_append(value, &header, sizeof header);
    for (; *text; count++) {
        text = read_rule(text, &rule);
        if (!text)
            return EIO;
        buffer_append(value, &rule, sizeof rule);
    }
    if (value->failed)
        return ENOMEM;
    qsort(value->data + sizeof header, count, sizeof rule, compare_rules);
    return 0;
}

int entry_get_xattr(const harc_entry *entry, const char *name, struct buffer *value)
{
    const char *acl = acl_named(entry, name);
    if (acl)
        return encode_acl(acl, value);
    for (size_t at = entry->xattr_count; at > 0; at--) {
        const harc_xattr *xattr = &entry->xattrs[at - 1];
        if (strcmp(xattr->name, name) == 0)
            return buffer_append(value, xattr->value, xattr->size) ? 0 : ENOMEM;
    }
    return ENODATA;
}
