/* An entry's extended attributes as the kernel asks for them, with its ACLs among them. */
#ifndef MOUNT_XATTRS_H
#define MOUNT_XATTRS_H

#include "base/buffer.h"

#include <harc/harc.h>

bool entry_has_xattrs(const harc_entry *entry);

/* These return 0 or an errno value. */

/* Appends the names, each with its NUL. */
int entry_list_xattrs(const harc_entry *entry, struct buffer *names);

/* Fills an empty buffer. */
int entry_get_xattr(const harc_entry *entry, const char *name, struct buffer *value);

#endif
