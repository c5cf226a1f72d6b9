/* What the sink of a snapshot works out about a batch, step by step. It lives in the batch's arena.
 */
#ifndef HARC_BATCH_PLAN_H
#define HARC_BATCH_PLAN_H

#include "formats/harc/dedup/catalog.h"
#include "formats/harc/write/snapshot_writer.h"

/* Stored bytes that were compared with those at `at` in a piece, and are the same. */
struct match {
    uint32_t at;
    struct extent extent;
};

struct piece_plan {
    bool is_taken;
    /* In a streamed snapshot: the numbers of its record, and its group within the batch. */
    uint64_t number;
    uint64_t link_number;
    size_t group;
    /* The last record of the path in the snapshot before: its row, from 1, and its place in that
     * group. The row is 0 if there is none. */
    size_t old_row;
    size_t old_record;

    uint64_t hash;
    bool is_as_before;     /* The matches are all the extents of the piece's last version. */
    struct match *matches; /* In that version. They rise, and do not overlap. */
    size_t match_count;
    bool has_anchors;       /* They have been looked for. */
    struct anchor *anchors; /* Between the matches. */
    size_t anchor_count;

    struct extent *extents;
    size_t extent_count;
};

/* The bytes that a batch stores with one codec for one group. */
struct new_block {
    struct new_block *next;
    const struct spec *spec;
    struct known_block *known;
    const uint8_t *content; /* In the batch, if it lies there in one stretch, or else in `known`. */
    size_t group;           /* As its pieces have it. */
    size_t likely_alone;    /* If it is to have a base: about what it would take without. */
    struct coded_frame frame; /* In the batch's `coded`. */
};

struct batch_plan {
    struct piece_plan *pieces; /* For each item. */
    const struct spec **specs;
    const struct spec **array_specs; /* As chooser_choose() sets them. */
    struct new_block *blocks;
    struct own_group
        *groups; /* In a streamed snapshot: as a rule one, but more for large headers. */
    size_t group_count;
};

static inline bool has_new_content(const struct item *item, const struct piece_plan *piece)
{
    return piece->is_taken && item_is_stored(item) && item->length > 0;
}

static inline struct record piece_record(const struct piece_plan *piece, const struct item *item)
{
    return (struct record){.number = piece->number,
                           .link_number = piece->link_number,
                           .hash = piece->hash,
                           .extents = piece->extents,
                           .extent_count = piece->extent_count,
                           .item = item};
}

/* Holds the record that `old_row` and `old_record` name. */
struct held_record hold_old_record(struct index *index, struct job *job,
                                   const struct piece_plan *piece);

/* Looks for the anchors between the piece's matches. `list` is scratch. False if memory runs out.
 */
bool plan_anchors(struct piece_plan *piece, struct batch *batch, const struct item *item,
                  struct buffer *list);

/* Restoring even one byte takes the decoding of its whole block. So bytes are taken from a block
 * that is not needed anyway only if they are at least one part in this many of it. */
enum { MOST_DECODING_FOR_A_BYTE = 64 };

static inline bool is_worth_decoding(const struct block *block, uint64_t used)
{
    return used * MOST_DECODING_FOR_A_BYTE >= block->decoded;
}

#endif
