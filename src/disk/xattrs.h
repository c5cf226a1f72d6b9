/* Extended attributes. Failures leave their cause in errno. */
#ifndef DISK_XATTRS_H
#define DISK_XATTRS_H

#include "disk/node.h"

#include <sys/types.h>

enum { MAX_XATTR_SIZE = 64 << 10 }; /* Linux's bound on a value, and on the list of names. */

/* As getxattr() or, with a NULL `name`, as listxattr(). */
ssize_t xattr_fetch(const struct node *node, const char *name, void *data, size_t size);

/* Gives the entry the node's ACLs, and its xattrs in byte order of their names. After a failure the
 * entry has those that could be read. */
bool xattrs_read(const struct node *node, struct arena *arena, harc_entry *entry);

/* Among those that xattrs_read() gave. NULL if there is none. */
const harc_xattr *xattrs_find(const harc_entry *entry, const char *name);

/* Whether the flags of an extraction leave this xattr out. */
bool xattr_is_declined(const char *name, uint64_t flags);

/* Whether the name, as "com.apple.quarantine", lies in none of the namespaces that Linux has. */
bool xattr_is_from_another_system(const char *name);

bool xattr_write(const struct node *node, const harc_xattr *xattr);
bool xattr_remove(const struct node *node, const char *name);

#endif
