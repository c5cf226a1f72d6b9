/* Extended attributes, from the pax records in which GNU tar, bsdtar and star store them. */
#ifndef FOREIGN_READ_TAR_XATTRS_H
#define FOREIGN_READ_TAR_XATTRS_H

#include "base/entry.h"
#include "formats/foreign/tar_headers.h"

/* Appends a harc_xattr to `list` if the record is one. */
void tar_gather_xattr(struct buffer *list, struct arena *arena, struct pax_record record);

/* The values of the two xattrs in which Linux keeps a file's ACLs. */
struct acl_xattrs {
    struct bytes access;
    struct bytes inherited;
};

/* Gives the entry each xattr of the list once, in order, and sets the ACLs aside. The arena tells
 * if memory ran out. */
void tar_set_xattrs(harc_entry *entry, const struct buffer *list, struct arena *arena,
                    struct acl_xattrs *acls);

#endif
