/* The limits on an entry, and operations on one as a whole. */
#ifndef BASE_ENTRY_H
#define BASE_ENTRY_H

#include "base/arena.h"

#include <harc/harc.h>

enum {
    MAX_PATH_LENGTH = 64 << 10, /* A link's target too. */
    MAX_LABEL_LENGTH = 255,     /* An owner's name, a MIME type, an xattr's name. */
    MAX_ENTRY_METADATA = 16 << 20,
    MAX_ENTRY_XATTRS = 1 << 16,
    MODE_BITS = 07777,
    NANOSECONDS = 1000000000
};

#define MAX_FILE_SIZE ((uint64_t)INT64_MAX)

/* The bytes of its paths, xattrs and ACLs, and a little for the rest. */
size_t entry_metadata_size(const harc_entry *entry);

/* NULL if a container can hold the entry, or else why not. */
const char *entry_flaw(const harc_entry *entry);

/* Makes the entry point to copies in `arena`. False if memory runs out. */
bool entry_detach(harc_entry *entry, struct arena *arena);

/* The type that the S_IFMT bits of a mode stand for, or 0, and the reverse. */
harc_type entry_type_of_mode(uint32_t mode);
uint32_t entry_type_bits(harc_type type);

bool entry_is_device(const harc_entry *entry);

/* "file", "folder", "symlink"... */
const char *entry_type_name(harc_type type);

#endif
