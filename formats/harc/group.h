/* The payload of a header frame: what a group holds, and the record of each entry in it. */
#ifndef HARC_GROUP_H
#define HARC_GROUP_H

#include "base/batch.h"
#include "formats/harc/wire.h"

enum {
    MAX_GROUP_RECORDS = 4096,
    MAX_GROUP_BLOCKS = 255,
    MAX_GROUP_DATA = 64 << 20,
    MAX_GROUP_PATHS = 8 << 20,
    MAX_GROUP_LISTS = 1 << 18 /* Holes and xattrs together. */
};

enum record_flag {
    RECORD_SAME_OWNER = 1 << 0,
    RECORD_SAME_TIME = 1 << 1,
    RECORD_FIELDS = 1 << 2,
    RECORD_LINKABLE = 1 << 3,
    RECORD_CONTINUED = 1 << 4,
    RECORD_MORE = 1 << 5,
    RECORD_SIZE_UNKNOWN = 1 << 6,
    RECORD_SPARSE = 1 << 7,
    RECORD_HOLES = 1 << 8,
    RECORD_CHANGED = 1 << 9,
    RECORD_WITHDRAWN = 1 << 10,
    RECORD_KNOWN_FLAGS = (1 << 11) - 1
};

/* A reader must understand an odd tag, and may skip an even one. */
enum field_tag { TAG_END = 0, TAG_MIME = 2, TAG_XATTR = 4, TAG_ACL = 6, TAG_DEFAULT_ACL = 8 };

/* One data frame of a group. One without content is listed, but not written. */
struct block {
    const char *codec;
    uint32_t stored;
    uint32_t decoded;
    uint64_t hash;
};

/* What the container knows of an item besides the item itself. */
struct record {
    uint64_t number; /* Of the entry in this archive. */
    uint64_t link_number;
    uint64_t hash; /* Of the piece. */
    uint8_t block;
    bool withdrawn;
    const struct item *item; /* For writing. */
};

struct group {
    struct block *blocks;
    size_t block_count;
    struct record *records;
    size_t record_count;
};

/* Appends the payload. A failure shows in the buffer. */
void group_write(const struct group *group, struct buffer *out);

/* Fills the group, and the empty batch with an item for each record, whose source_data is that
 * record. An item's data_at counts as if the blocks were decoded back to back. HARC_DAMAGED,
 * HARC_OVER_LIMIT and HARC_UNSUPPORTED leave their cause in the cursor. */
harc_status group_read(struct group *group, struct batch *batch, struct cursor *in);

#endif
