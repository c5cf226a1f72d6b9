/* The payload of a header frame: what a group holds, and the record of each entry in it. */
#ifndef HARC_GROUP_H
#define HARC_GROUP_H

#include "base/batch.h"
#include "base/wire.h"
#include "formats/harc/fields/frame.h"

enum {
    MAX_GROUP_RECORDS = 4096,
    MAX_GROUP_DATA = 64 << 20,
    MAX_GROUP_PATHS = 8 << 20,
    MAX_GROUP_LISTS = 1 << 18, /* Holes and xattrs together. */

    MAX_GROUP_REFERENCES = 1 << 16,
    MAX_GROUP_EXTENTS = 1 << 18,
    MAX_SNAPSHOT_NUMBER = INT32_MAX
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
    RECORD_IDENTITY = 1 << 11, /* This and the rest are version 2's alone. */
    RECORD_OMITS_XATTRS = 1 << 12,
    RECORD_BASES = 1 << 13
};

/* A reader must understand an odd tag, and may skip an even one. */
enum field_tag {
    TAG_END = 0,
    TAG_MIME = 2,
    TAG_XATTR = 4,
    TAG_ACL = 6,
    TAG_DEFAULT_ACL = 8,
    TAG_SOURCE = 10,
    TAG_UNREAD = 12,
    TAG_OMISSIONS = 14,
    TAG_ORIGIN = 16
};

enum { SOURCE_FIELD_SIZE = 9 };

/* Some bytes of a decoded block. */
struct extent {
    const struct block *block;
    uint32_t offset;
    uint32_t length;
};

/* One data frame. In version 1 a block without content is listed, but not written. */
struct block {
    uint64_t offset; /* Of its frame. First, for compare_first_members(). */
    const char *codec;
    uint32_t stored; /* With any seal. */
    uint32_t decoded;
    uint32_t snapshot;  /* That wrote it. */
    uint32_t data_at;   /* Of a group's own block: the decoded size of those before it. */
    struct extent base; /* What it is coded against. That has no block if it stands alone. */
    /* Only a group of version 1 knows the rest of its blocks' frame headers. */
    bool is_fully_known;
    uint8_t number;
    uint64_t group;
    uint64_t hash;
};

static inline uint64_t block_frame_size(const struct block *block)
{
    return block->decoded ? FRAME_HEADER_SIZE + (uint64_t)block->stored : 0;
}

static inline bool blocks_equal(const struct block *a, const struct block *b)
{
    return a->offset == b->offset && a->stored == b->stored && a->decoded == b->decoded;
}

/* What the container knows of an item besides the item itself. */
struct record {
    uint64_t number; /* Of the entry in this snapshot. */
    uint64_t link_number;
    uint64_t hash; /* Of the piece. */
    /* The piece's bytes, in order. An empty piece has none. */
    const struct extent *extents;
    size_t extent_count;
    const struct item *item;
};

struct group {
    /* Its blocks follow its header frame, back to back, and each piece is one extent. */
    bool owns_blocks;
    uint64_t end;         /* Then the offset after the last of them. */
    struct block *blocks; /* The records' extents point into this. */
    size_t block_count;
    struct record *records;
    size_t record_count;
};

/* Whether a group of version 2 may have blocks whose block_work() is `decoded` together, for this
 * much content. The limit keeps a small archive from asking for much work. */
static inline bool group_work_is_allowed(uint64_t decoded, uint64_t content)
{
    return decoded <= 2 * (uint64_t)MAX_FRAME + 64 * content;
}

/* Appends the payload, in version 2. An item that is skipped or not sound is written as withdrawn.
 * A failure shows in the buffer. */
void group_write(const struct group *group, struct buffer *out);

/* What follows the payload's first field. It stays the same when earlier entries come and go, so
 * several snapshots can share one header frame. */
struct cursor group_without_number(struct cursor payload);

struct extent_coder;

/* Takes the place of references_read() and extents_read(), for the groups of version 1. Their
 * records are otherwise those of version 2. */
struct older_layout {
    /* Gives the blocks as a group's own. `frame` holds the group. */
    struct block *(*read_blocks)(struct cursor *in, struct arena *arena, const struct frame *frame,
                                 size_t *count);
    /* Reads what a piece starts with, and gives the record one extent, even if that is empty. */
    void (*read_extent)(struct extent_coder *coder, struct record *record, struct cursor *in,
                        struct arena *arena);
};

/* What a reader knows of a group before it reads it. */
struct group_context {
    const struct frame *frame;        /* The header frame, or its copy. */
    const struct older_layout *older; /* Or NULL. */
    uint64_t first_entry;             /* Overrides the payload's own number, unless it is 0. */
    uint64_t offset;                  /* Of the header frame. */
};

/* Fills the group, and the empty batch with an item for each record, whose source_data is that
 * record. An item's data_at counts as if the group's own blocks, or else the pieces, lay back to
 * back. HARC_DAMAGED, HARC_OVER_LIMIT and HARC_UNSUPPORTED leave their cause in the cursor. */
harc_status group_read(struct group *group, struct batch *batch, struct cursor *in,
                       const struct group_context *context);

static inline bool item_is_stored(const struct item *item)
{
    return item->use != ITEM_SKIPPED && item->state == ITEM_SOUND;
}

#endif
