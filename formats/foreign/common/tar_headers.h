/* A tar's headers as they are stored, for what libarchive does not tell or gets wrong. */
#ifndef FOREIGN_TAR_HEADERS_H
#define FOREIGN_TAR_HEADERS_H

#include "base/wire.h"

enum { TAR_BLOCK = 512, TAR_END_MARKER = 2 * TAR_BLOCK };

enum {
    TAR_PAX = 'x',
    TAR_SUN_PAX = 'X',
    TAR_PAX_GLOBAL = 'g',
    TAR_SOLARIS_ACL = 'A',
    TAR_LONG_LINK = 'K',
    TAR_LONG_NAME = 'L',
    TAR_LABEL = 'V',
    TAR_CONTINUATION = 'M' /* The rest of a file from the volume before. */
};

enum { TAR_NAME_FIELD = 100, TAR_PREFIX_FIELD = 155 };

/* The fields of a header. GNU's format has no prefix. */
struct tar_block {
    char name[TAR_NAME_FIELD];
    char mode[8];
    char uid[8];
    char gid[8];
    char size[12];
    char mtime[12];
    char sum[8];
    char type;
    char link[TAR_NAME_FIELD];
    char magic[8];
    char user[32];
    char group[32];
    char major[8];
    char minor[8];
    char prefix[TAR_PREFIX_FIELD];
    char unused[12];
};

/* What the field `sum` of a header should say. */
uint32_t tar_block_sum(const uint8_t *block);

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

/* Takes the digits off `left`, and returns their value, or UINT64_MAX if there are none or it is
 * over 2^63 - 1. */
uint64_t take_digits(struct bytes *left, unsigned base);

#endif
