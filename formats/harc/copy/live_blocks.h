/* Which bytes of which blocks some snapshots use, and where they lie once the rest is left out. */
#ifndef HARC_LIVE_BLOCKS_H
#define HARC_LIVE_BLOCKS_H

#include "base/table.h"
#include "formats/harc/fields/group.h"

struct live_range {
    uint32_t start;
    uint32_t end;
    uint32_t new_start;
};

struct live_block {
    struct block old;
    uint32_t fresh_size; /* Decoded, in the new archive. live_blocks_join() sets it. */
    /* The nearest of its old bases whose bytes all stay, or NULL, and where they were in it. */
    const struct live_block *base;
    struct extent old_base;
    bool is_planned;      /* The copier has taken it up. */
    bool stays_in_place;  /* In a folder: it is not copied, and `fresh` will be `old`. */
    struct block fresh;   /* Once it is written. */
    struct buffer ranges; /* Once they are joined, they rise and do not touch. */
    size_t joined_count;  /* How many ranges the last joining left. */
    struct buffer anchors;
    bool is_anchored;
};

/* Zeroed, it is empty. The blocks are in the order of their first use. */
struct live_blocks {
    struct buffer blocks; /* Pointers. */
    struct table places;
    struct arena arena;
};

static inline size_t live_block_count(const struct live_blocks *live)
{
    return BUFFER_COUNT(&live->blocks, struct live_block *);
}

static inline struct live_block *live_block_at(const struct live_blocks *live, size_t place)
{
    return BUFFER_ITEMS(&live->blocks, struct live_block *)[place];
}

/* These two return false if memory runs out. The second needs no live_blocks_join(), but the
 * block's bases must have been kept before it. */
bool live_blocks_mark(struct live_blocks *live, const struct extent *extent);
bool live_blocks_keep_whole(struct live_blocks *live, const struct block *block);

/* Follows the last mark. */
void live_blocks_join(struct live_blocks *live);

/* NULL if nothing of the block is used. */
struct live_block *live_blocks_find(const struct live_blocks *live, const struct block *block);

/* After the joining: about how many bytes it would save to code it again. That is above 0 if it
 * has any unused byte, or is coded against one. */
uint32_t live_block_waste(const struct live_block *block);

/* After the joining. */
void live_block_leave_in_place(struct live_block *block);

/* Gives the new offset of a byte. False if it is not used. */
bool live_block_map(const struct live_block *block, uint32_t offset, uint32_t *new_offset);

/* Whether the block can be copied as it is coded. */
static inline bool live_block_is_unchanged(const struct live_block *block)
{
    return block->fresh_size == block->old.decoded &&
           block->old_base.block == block->old.base.block;
}

/* Moves the used bytes of the decoded block to its start. */
void live_block_compact(const struct live_block *block, uint8_t *content);

/* Leaves it empty. */
void live_blocks_free(struct live_blocks *live);

#endif
