/* The anchors of earlier snapshots, in 8 bytes each. They are counted first and then added, so that
 * it takes no more than that. Its functions return false if memory runs out. */
#ifndef HARC_ANCHOR_INDEX_H
#define HARC_ANCHOR_INDEX_H

#include "base/buffer.h"

/* An anchor's place counts through the decoded blocks, laid end to end. It lies below this. */
#define ANCHOR_INDEX_PLACES (UINT64_C(1) << 44)

/* Zeroed, it is empty. */
struct anchor_index {
    struct anchor_bucket *buckets;
    uint64_t *entries;
};

bool anchor_index_count(struct anchor_index *index, uint64_t hash);

/* Follows the last count. */
bool anchor_index_make_room(struct anchor_index *index);

/* False, and nothing else, if it has no room for that anchor. */
bool anchor_index_add(struct anchor_index *index, uint64_t hash, uint64_t place);

/* Follows the last addition. */
void anchor_index_sort(struct anchor_index *index);

/* The last place whose hash agrees in 36 bits. False if there is none. */
bool anchor_index_find(const struct anchor_index *index, uint64_t hash, uint64_t *place);

void anchor_index_free(struct anchor_index *index);

#endif
