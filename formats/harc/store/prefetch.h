/* Tells a remote input what is about to be read, so that it takes few requests, several at once. */
#ifndef HARC_PREFETCH_H
#define HARC_PREFETCH_H

#include "formats/harc/store/block_store.h"

enum { MOST_RANGES = 256 };

struct byte_range {
    uint64_t start;
    uint64_t end;
};

/* Zeroed, it is empty. It only guides a guess, so it drops what it has no room for. */
struct range_list {
    struct byte_range each[MOST_RANGES];
    size_t count;
    uint64_t bytes;
};

void prefetch_add(struct range_list *list, uint64_t start, uint64_t size);

/* `decoded` and `spill` hold the blocks that need no fetching, or are NULL. */
void prefetch_add_blocks(struct range_list *list, const struct record *record,
                         struct cache *decoded, struct spill *spill);

void prefetch_announce(const struct archive *archive, struct range_list *list);

/* The blocks of some pieces, unless the store or the spill has them. That may be NULL. */
void expect_pieces(struct block_store *store, struct spill *spill,
                   const struct piece_request *requests, size_t count);

#endif
