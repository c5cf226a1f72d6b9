/* Finds stored bytes that a piece of an array is worth coding against: in the last version of its
 * path, or in an earlier file like it. It sees the pieces in order. */
#ifndef HARC_BASE_FINDER_H
#define HARC_BASE_FINDER_H

#include "formats/harc/dedup/array_files.h"
#include "formats/harc/dedup/new_blocks.h"

enum {
    /* In a piece that has a base, a shorter match would cut more than it saves. */
    LEAST_MATCH_BESIDE_BASE = 64 << 10
};

/* A stretch of the piece, and its base, which may be a little shorter. */
struct based_part {
    uint32_t at;
    uint32_t length;
    struct extent base;
};

/* A file, and how far its bytes lie from their counterparts in the present one. */
struct relative {
    const struct array_file *file;
    int64_t shift;
};

/* What a trial's samples came to. */
struct base_trial {
    uint64_t size;
    uint64_t with_base;
    uint64_t alone;
};

/* Zeroed, it is ready. */
struct base_finder {
    struct array_files files;
    uint64_t debt; /* What trials in vain have cost beyond their share, in bytes of other work. */

    /* Of the present file. `file` is NULL until one of its pieces is an array. */
    struct array_file *file;
    struct array_file last_version;
    const struct array_file *like[MOST_LIKE_FILES];
    size_t like_count;
    struct relative relative; /* Whose bytes the piece before was coded against, if any. */
    struct base_trial trial;  /* The last one with that. */
    unsigned untried_pieces;  /* Since then. */

    struct buffer parts; /* Of the present piece, in order. */
    struct buffer placed;
    struct buffer coded;
};

/* Comes before the first piece of each entry. */
void base_finder_start_entry(struct base_finder *finder);

/* Sets `parts` for item `at` of the batch, which has new content. `batch` counts from 1. */
void base_finder_search(struct base_finder *finder, const struct block_filler *filler, size_t at,
                        uint64_t batch);

/* Follows every piece that has new content, once it has its extents. */
void base_finder_note(struct base_finder *finder, const struct block_filler *filler, size_t at);

void base_finder_free(struct base_finder *finder);

#endif
