/* Gathers the ranges that a reader will need, and joins those that lie close together. */
#include "formats/harc/store/prefetch.h"

#include "formats/harc/store/spill.h"

#include <stdlib.h>

enum {
    LONGEST_GAP = 128 << 10, /* Fetching this much in vain costs less than another request. */
    MOST_BYTES = 16 << 20    /* Beyond this, the input reads ahead by itself. */
};

void prefetch_add(struct range_list *list, uint64_t start, uint64_t size)
{
    for (size_t at = list->count; at-- > 0;)
        if (start >= list->each[at].start && start + size <= list->each[at].end)
            return;
    if (list->count == MOST_RANGES || list->bytes >= MOST_BYTES)
        return;
    list->bytes += size;
    if (list->count > 0 && list->each[list->count - 1].end == start)
        list->each[list->count - 1].end += size;
    else
        list->each[list->count++] = (struct byte_range){start, start + size};
}

void prefetch_announce(const struct archive *archive, struct range_list *list)
{
    qsort(list->each, list->count, sizeof *list->each, compare_first_members);
    for (size_t at = 0; at < list->count;) {
        struct byte_range joined = list->each[at];
        for (at++; at < list->count && list->each[at].start <= joined.end + LONGEST_GAP; at++)
            if (list->each[at].end > joined.end)
                joined.end = list->each[at].end;
        input_expect(archive->input, joined.start, joined.end - joined.start);
    }
}

void prefetch_add_blocks(struct range_list *list, const struct record *record,
                         struct cache *decoded, struct spill *spill)
{
    for (size_t at = 0; at < record->extent_count; at++) {
        const struct block *block = record->extents[at].block;
        if (spill && spill_has(spill, block))
            continue;
        for (; block && (!decoded || cache_peek(decoded, store_key(block)) == CACHE_ABSENT);
             block = block->base.block)
            prefetch_add(list, block->offset, block_frame_size(block));
    }
}

void expect_pieces(struct block_store *store, struct spill *spill,
                   const struct piece_request *requests, size_t count)
{
    if (!input_is_remote(store->archive->input))
        return;
    struct range_list list = {0};
    for (size_t at = 0; at < count; at++)
        prefetch_add_blocks(&list, requests[at].record, &store->cache, spill);
    prefetch_announce(store->archive, &list);
}
