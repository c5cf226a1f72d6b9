/* Extended attributes and POSIX ACLs, from the pax records in which GNU tar, bsdtar and star store
 * them. */
#ifndef FOREIGN_READ_TAR_XATTRS_H
#define FOREIGN_READ_TAR_XATTRS_H

#include "base/acl.h"
#include "base/entry.h"
#include "formats/foreign/common/tar_headers.h"
#include "formats/foreign/read/common/reader.h"

/* Appends a harc_xattr to `list` if the record is one. */
void tar_gather_xattr(struct buffer *list, struct arena *arena, struct pax_record record);

/* Gives the member each xattr of the list once, in order, and the ACLs that say more than its mode.
 * `tar --xattrs` stores those in the list, and `tar --acls` as texts, which may be empty. */
void tar_set_xattrs(struct reader *reader, const struct buffer *list,
                    const struct bytes acl_texts[NOT_AN_ACL]);

#endif
