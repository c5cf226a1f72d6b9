/* A tar's headers as they are stored, for what libarchive does not tell or gets wrong. */
#ifndef FOREIGN_TAR_HEADERS_H
#define FOREIGN_TAR_HEADERS_H

#include "formats/foreign/bytes.h"

enum { TAR_BLOCK = 512, TAR_END_MARKER = 2 * TAR_BLOCK };

enum {
    TAR_PAX = 'x',
    TAR_SUN_PAX = 'X',
    TAR_PAX_GLOBAL = 'g',
    TAR_SOLARIS_ACL = 'A',
    TAR_LABEL = 'V',
    TAR_CONTINUATION = 'M' /* The rest of a file from the volume before. */
};

struct tar_header {
    uint8_t type;
    bool is_members_own; /* Else it says something about the member, or the archive. */
    uint64_t mode;       /* This and the size are UINT64_MAX if they are not stated in octal. */
    uint64_t size;
    struct bytes body; /* Of one that is not the member's own. */
};

/* Whether these bytes begin with a block whose checksum is right. */
bool tar_block_is_header(struct bytes bytes);

/* Takes a header off `left`. False if there is no whole and sound one. */
bool tar_take_header(struct bytes *left, struct tar_header *header);

struct pax_record {
    struct bytes key;
    struct bytes value;
};

/* Takes a record off the body of a pax header. False if there is no sound one. */
bool pax_take_record(struct bytes *left, struct pax_record *record);

/* The value of a record in the pax header that these bytes begin with, or nothing. */
struct bytes pax_find_value(struct bytes headers, struct bytes key);

/* Takes the digits off `left`, and returns their value, or UINT64_MAX if there are none or it is
 * over 2^63 - 1. */
uint64_t take_digits(struct bytes *left, unsigned base);

#endif
