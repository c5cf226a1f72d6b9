/* Applies a member's pax records to its entry. libarchive ignores global ones, reads "-1.25" as
 * -1 + 0.25, cuts the ids in an ACL to 31 bits and, in later versions, drops xattrs with long
 * names. */
#ifndef FOREIGN_READ_TAR_METADATA_H
#define FOREIGN_READ_TAR_METADATA_H

#include "formats/foreign/read/common/reader.h"

/* The records that a global header can set for all later members. */
enum pax_key { PAX_MTIME, PAX_UID, PAX_GID, PAX_UNAME, PAX_GNAME, PAX_KEYS };

/* Zeroed, it is empty. */
struct pax_globals {
    struct buffer values[PAX_KEYS];
};

void pax_globals_free(struct pax_globals *globals);

/* What else the headers before a member tell. */
struct tar_facts {
    uint8_t type;  /* Of the member's own header. */
    uint64_t size; /* As that header states it. */
    bool has_pax;  /* Its names are then stated to be UTF-8. */
    bool has_malformed_pax;
    bool continues; /* It is the rest of a file from an earlier volume. */
};

/* `headers` run from the end of the last member to this one's own header, or further. */
struct tar_facts tar_apply_headers(struct reader *reader, struct pax_globals *globals,
                                   struct bytes headers);

#endif
