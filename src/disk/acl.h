/* POSIX ACLs, as the text with numeric ids that entries hold. Failures leave their cause in errno.
 */
#ifndef DISK_ACL_H
#define DISK_ACL_H

#include "base/acl.h"
#include "disk/node.h"

/* NULL removes the ACL, if there is one. */
bool acl_write(const struct node *node, enum acl_kind kind, const char *text);

/* False only if the folder is known to have no ACL of either kind. */
bool acl_may_be_present(const struct node *folder);

/* False only if the file at `path` is known to have no access ACL. */
bool acl_path_may_have(const char *path);

/* Gives the open file `fd` the access ACL of the file at `path`, or none if that has none. */
bool acl_copy(const char *path, int fd);

/* Whether the text is a whole ACL with rules for users or groups by id. It keeps errno. */
bool acl_names_ids(const char *text);

/* Whether two texts, of which either may be NULL, grant the same beyond what a mode does. */
bool acl_texts_agree(enum acl_kind kind, const char *a, const char *b, bool *agree);

#endif
