/* Puts pieces together from the blocks that their extents name. */
#include "formats/harc/store/block_store.h"

#include "base/hash.h"
#include "formats/harc/read/prefetch.h"

#include <stdlib.h>
#include <string.h>

/* One extent, and where its bytes go. */
struct copy {
    const struct extent *extent;
    uint8_t *to;
    struct piece_request *request; /* NULL once the copy is made. */
};

struct block_result piece_check(const struct record *record, const uint8_t *bytes,
                                struct block_result blocks)
{
    if (blocks.state == BLOCK_LOST)
        return blocks;
    if (record->item->length == 0 || hash_bytes(bytes, record->item->length) == record->hash)
        return (struct block_result){BLOCK_WHOLE, HARC_OK, NULL};
    return (struct block_result){BLOCK_LOST, HARC_DAMAGED,
                                 blocks.state == BLOCK_WHOLE ? "lost: its content fails its check"
                                                             : blocks.cause};
}

/* The extents of one reference come together, even if another gives the same offset other sizes.
 * Otherwise the two could take turns at pushing each other's block out of the cache. */
static int compare_copies(const void *first, const void *second)
{
    const struct extent *a = ((const struct copy *)first)->extent;
    const struct extent *b = ((const struct copy *)second)->extent;
    if (a->block->offset != b->block->offset)
        return a->block->offset < b->block->offset ? -1 : 1;
    if (a->block->stored != b->block->stored)
        return a->block->stored < b->block->stored ? -1 : 1;
    if (a->block->decoded != b->block->decoded)
        return a->block->decoded < b->block->decoded ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static size_t count_in_block(const struct copy *copies, size_t count)
{
    const struct block *block = copies[0].extent->block;
    size_t same = 1;
    while (same < count && blocks_equal(copies[same].extent->block, block))
        same++;
    return same;
}

/* Whether the copies together are the whole block, in one stretch of memory. */
static bool tile_block(const struct copy *copies, size_t count)
{
    size_t end = 0;
    for (size_t at = 0; at < count; at++) {
        if (copies[at].extent->offset != end ||
            (at > 0 && copies[at].to != copies[at - 1].to + copies[at - 1].extent->length))
            return false;
        end += copies[at].extent->length;
    }
    return end == copies[0].extent->block->decoded;
}

static void make_copies(struct block_store *store, struct job *job, struct copy *copies,
                        size_t count, enum cache_state state)
{
    const struct block *block = copies[0].extent->block;
    struct block_result result = {BLOCK_LOST, HARC_IO_ERROR, NULL};
    if (state == CACHE_ABSENT && tile_block(copies, count)) {
        result = store_read(store, job, block, NULL, copies[0].to, block->decoded);
    } else {
        struct cached_block *cached = store_get(store, job, block);
        if (cached)
            result = cached->result;
        for (size_t at = 0; cached && result.state != BLOCK_LOST && at < count; at++)
            memcpy(copies[at].to, cached->content.data + copies[at].extent->offset,
                   copies[at].extent->length);
        store_release(store, cached);
    }
    for (size_t at = 0; at < count; at++) {
        if (result.state > copies[at].request->result.state)
            copies[at].request->result = result;
        copies[at].request = NULL;
    }
}

enum round { ROUND_WITHOUT_WAITING, ROUND_REST };

static void run_round(struct block_store *store, struct job *job, struct copy *copies, size_t count,
                      enum round round)
{
    for (size_t at = 0, same; at < count; at += same) {
        same = count_in_block(copies + at, count - at);
        if (!copies[at].request)
            continue;
        const enum cache_state state =
            cache_peek(&store->cache, store_key(copies[at].extent->block));
        if (state != CACHE_LOADING || round == ROUND_REST)
            make_copies(store, job, copies + at, same, state);
    }
}

void store_read_pieces(struct block_store *store, struct job *job, struct piece_request *requests,
                       size_t count)
{
    size_t total = 0;
    for (size_t at = 0; at < count; at++) {
        requests[at].result = (struct block_result){BLOCK_LOST, HARC_NO_MEMORY, NULL};
        total += requests[at].record->extent_count;
    }
    struct copy *copies = malloc((total + 1) * sizeof *copies);
    if (!copies) {
        job_no_memory(job);
        return;
    }
    expect_pieces(store, requests, count);
    size_t listed = 0;
    for (size_t at = 0; at < count; at++) {
        const struct record *record = requests[at].record;
        uint8_t *to = requests[at].to;
        requests[at].result = (struct block_result){BLOCK_WHOLE, HARC_OK, NULL};
        for (size_t number = 0; number < record->extent_count; number++) {
            if (record->extents[number].length > 0)
                copies[listed++] = (struct copy){&record->extents[number], to, &requests[at]};
            to += record->extents[number].length;
        }
    }
    qsort(copies, listed, sizeof *copies, compare_copies);
    /* A block that another thread is decoding comes last, so that both have work meanwhile. */
    run_round(store, job, copies, listed, ROUND_WITHOUT_WAITING);
    run_round(store, job, copies, listed, ROUND_REST);
    free(copies);
    for (size_t at = 0; at < count; at++)
        requests[at].result =
            piece_check(requests[at].record, requests[at].to, requests[at].result);
}
