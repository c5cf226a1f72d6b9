/* Extended attributes and POSIX ACLs. Failures leave their cause in errno. */
#ifndef DISK_XATTRS_H
#define DISK_XATTRS_H

#include "disk/node.h"

/* Gives the entry the node's ACLs, and its xattrs in byte order of their names. After a failure the
 * entry has those that could be read. */
bool xattrs_read(const struct node *node, struct arena *arena, harc_entry *entry);

/* Among those that xattrs_read() gave. NULL if there is none. */
const harc_xattr *xattrs_find(const harc_entry *entry, const char *name);

bool xattr_write(const struct node *node, const harc_xattr *xattr);

/* Whether an xattr is how the system keeps an ACL. */
bool xattr_is_acl(const char *name);

enum acl_kind { ACCESS_ACL, DEFAULT_ACL };

/* NULL removes the ACL, if there is one. */
bool acl_write(const struct node *node, enum acl_kind kind, const char *text);

/* Whether a folder has an ACL of either kind, or may have. */
bool acl_is_present(const struct node *folder);

/* Whether two texts, of which either may be NULL, grant the same beyond what a mode does. */
bool acl_texts_agree(enum acl_kind kind, const char *a, const char *b, bool *agree);

#endif
