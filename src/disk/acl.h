/* POSIX ACLs, as the text with numeric ids that entries hold. Failures leave their cause in errno.
 */
#ifndef DISK_ACL_H
#define DISK_ACL_H

#include "disk/node.h"

enum acl_kind { ACCESS_ACL, DEFAULT_ACL, NOT_AN_ACL };

/* Which ACL, if any, the system keeps in the xattr of this name. */
enum acl_kind acl_kind_of_xattr(const char *name);

/* Sets the entry's ACL of that kind to the node's. */
bool acl_read(const struct node *node, enum acl_kind kind, struct arena *arena, harc_entry *entry);

/* NULL removes the ACL, if there is one. */
bool acl_write(const struct node *node, enum acl_kind kind, const char *text);

/* False only if the folder is known to have no ACL of either kind. */
bool acl_may_be_present(const struct node *folder);

/* False only if the file at `path` is known to have no access ACL. */
bool acl_path_may_have(const char *path);

/* Gives the open file `fd` the access ACL of the file at `path`, or none if that has none. */
bool acl_copy(const char *path, int fd);

/* `tar --xattrs` stores an ACL as the xattr that the system keeps it in, with or without the text.
 * This turns such xattrs of an entry into its ACLs. False if memory runs out. */
bool acl_take_from_xattrs(harc_entry *entry, struct arena *arena);

/* It keeps errno. */
bool acl_text_is_valid(const char *text);

/* Whether two texts, of which either may be NULL, grant the same beyond what a mode does. */
bool acl_texts_agree(enum acl_kind kind, const char *a, const char *b, bool *agree);

#endif
