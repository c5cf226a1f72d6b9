/* An entry's extended attributes as the kernel asks for them. */
#include "mount/xattrs.h"

#include "base/acl.h"

#include <errno.h>
#include <string.h>

bool entry_has_xattrs(const harc_entry *entry)
{
    return entry->xattr_count > 0 || entry->acl || entry->default_acl;
}

/* The ACL that the attribute of this name stands for, or NULL. */
static const char *acl_named(const harc_entry *entry, const char *name)
{
    const enum acl_kind kind = acl_kind_of_xattr(name);
    if (kind == ACCESS_ACL)
        return entry->acl;
    return kind == DEFAULT_ACL ? entry->default_acl : NULL;
}

int entry_list_xattrs(const harc_entry *entry, struct buffer *names)
{
    for (size_t at = 0; at < entry->xattr_count; at++) {
        const char *name = entry->xattrs[at].name;
        if (*name && !acl_named(entry, name))
            buffer_append(names, name, strlen(name) + 1);
    }
    for (enum acl_kind kind = ACCESS_ACL; kind <= DEFAULT_ACL; kind++)
        if (acl_named(entry, acl_xattr_names[kind]))
            buffer_append(names, acl_xattr_names[kind], strlen(acl_xattr_names[kind]) + 1);
    return names->failed ? ENOMEM : 0;
}

int entry_get_xattr(const harc_entry *entry, const char *name, struct buffer *value)
{
    const char *acl = acl_named(entry, name);
    if (acl && !acl_to_xattr(acl, value, NULL, NULL))
        return value->failed ? ENOMEM : EIO;
    if (acl)
        return 0;
    for (size_t at = entry->xattr_count; at > 0; at--) {
        const harc_xattr *xattr = &entry->xattrs[at - 1];
        if (strcmp(xattr->name, name) == 0)
            return buffer_append(value, xattr->value, xattr->size) ? 0 : ENOMEM;
    }
    return ENODATA;
}
