/* POSIX ACLs, from the two forms in which a tar may hold them. */
#ifndef FOREIGN_READ_TAR_ACL_H
#define FOREIGN_READ_TAR_ACL_H

#include "formats/foreign/read/reader.h"

enum acl_role { ACCESS, DEFAULT };

/* The member's ACL as harc_entry holds it, or NULL if it has none that says more than its mode.
 * `text` is what `tar --acls` stores, and `xattr` what `tar --xattrs` does. Either may be empty. */
const char *tar_import_acl(struct reader *reader, enum acl_role role, struct bytes text,
                           struct bytes xattr);

#endif
