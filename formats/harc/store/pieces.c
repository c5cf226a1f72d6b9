/* Puts pieces together from the blocks that their extents name. */
#include "formats/harc/store/block_store.h"

#include "base/hash.h"
#include "formats/harc/store/prefetch.h"
#include "formats/harc/store/spill.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

struct gathering {
    struct block_store *store;
    struct job *job;
    enum decoding decoding;
    struct spill *spill;
};

/* One extent, and where its bytes go. */
struct extent_copy {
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
    const struct extent *a = ((const struct extent_copy *)first)->extent;
    const struct extent *b = ((const struct extent_copy *)second)->extent;
    if (a->block->offset != b->block->offset)
        return a->block->offset < b->block->offset ? -1 : 1;
    if (a->block->stored != b->block->stored)
        return a->block->stored < b->block->stored ? -1 : 1;
    if (a->block->decoded != b->block->decoded)
        return a->block->decoded < b->block->decoded ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static size_t count_in_block(const struct extent_copy *copies, size_t count)
{
    const struct block *block = copies[0].extent->block;
    size_t same = 1;
    while (same < count && blocks_equal(copies[same].extent->block, block))
        same++;
    return same;
}

/* Whether the copies together are the whole block, in one stretch of memory. */
static bool tile_block(const struct extent_copy *copies, size_t count)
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

static bool copy_from_spill(const struct gathering *gathering, const struct extent_copy *copies,
                            size_t count)
{
    for (size_t at = 0; at < count; at++)
        if (!spill_read(gathering->spill, gathering->job, copies[at].extent, copies[at].to))
            return false;
    return true;
}

static struct block_result copy_from_cache(const struct gathering *gathering,
                                           const struct extent_copy *copies, size_t count,
                                           bool may_spill)
{
    const struct block *block = copies[0].extent->block;
    size_t end = 0;
    size_t used = 0;
    for (size_t at = 0; at < count; at++) {
        end = MAX(end, (size_t)copies[at].extent->offset + copies[at].extent->length);
        used += copies[at].extent->length;
    }
    const bool spills =
        may_spill && used < block->decoded / 2 && spill_wants(gathering->spill, block);
    if (spills || gathering->decoding == DECODE_WHOLE_BLOCKS)
        end = block->decoded;
    struct cached_block *cached = store_get(gathering->store, gathering->job, block, end);
    if (!cached)
        return (struct block_result){BLOCK_LOST, HARC_IO_ERROR, NULL};
    const struct block_result result = cached->result;
    for (size_t at = 0; result.state != BLOCK_LOST && at < count; at++)
        memcpy(copies[at].to, cached->content.data + copies[at].extent->offset,
               copies[at].extent->length);
    if (spills && result.state == BLOCK_WHOLE)
        spill_keep(gathering->spill, gathering->job, block, cached->content.data);
    store_note_served(gathering->store, cached, used);
    store_release(gathering->store, cached);
    return result;
}

static struct block_result make_copies(const struct gathering *gathering,
                                       const struct extent_copy *copies, size_t count,
                                       enum cache_state state)
{
    const struct block *block = copies[0].extent->block;
    const bool may_spill = state == CACHE_ABSENT && gathering->spill;
    if (may_spill && copy_from_spill(gathering, copies, count))
        return (struct block_result){BLOCK_WHOLE, HARC_OK, NULL};
    if (state == CACHE_ABSENT && tile_block(copies, count))
        return store_read(gathering->store, gathering->job, block, NULL, copies[0].to,
                          block->decoded);
    return copy_from_cache(gathering, copies, count, may_spill);
}

bool store_read_absent(struct block_store *store, struct job *job, const struct extent *extent,
                       uint8_t *to, struct spill *spill)
{
    const struct gathering gathering = {store, job, DECODE_WHOLE_BLOCKS, spill};
    struct extent_copy copy = {extent, NULL, NULL};
    copy.to = to; /* In the initialiser, clang-tidy would take it for read-only. */
    return make_copies(&gathering, &copy, 1, CACHE_ABSENT).state == BLOCK_WHOLE;
}

enum round { ROUND_WITHOUT_WAITING, ROUND_REST };

static void run_round(const struct gathering *gathering, struct extent_copy *copies, size_t count,
                      enum round round)
{
    for (size_t at = 0, same; at < count; at += same) {
        same = count_in_block(copies + at, count - at);
        if (!copies[at].request)
            continue;
        const enum cache_state state =
            cache_peek(&gathering->store->cache, store_key(copies[at].extent->block));
        if (state == CACHE_LOADING && round == ROUND_WITHOUT_WAITING)
            continue;
        const struct block_result result = make_copies(gathering, copies + at, same, state);
        for (struct extent_copy *copy = copies + at; copy < copies + at + same; copy++) {
            if (result.state > copy->request->result.state)
                copy->request->result = result;
            copy->request = NULL;
        }
    }
}

void store_read_pieces(struct block_store *store, struct job *job, struct piece_request *requests,
                       size_t count, enum decoding decoding, struct spill *spill)
{
    const struct gathering gathering = {store, job, decoding, spill};
    size_t total = 0;
    for (size_t at = 0; at < count; at++) {
        requests[at].result = (struct block_result){BLOCK_LOST, HARC_NO_MEMORY, NULL};
        total += requests[at].record->extent_count;
    }
    struct extent_copy *copies = job_alloc(job, (total + 1) * sizeof *copies);
    if (!copies)
        return;
    expect_pieces(store, spill, requests, count);
    size_t listed = 0;
    for (size_t at = 0; at < count; at++) {
        const struct record *record = requests[at].record;
        uint8_t *to = requests[at].to;
        requests[at].result = (struct block_result){BLOCK_WHOLE, HARC_OK, NULL};
        for (size_t number = 0; number < record->extent_count; number++) {
            if (record->extents[number].length > 0)
                copies[listed++] =
                    (struct extent_copy){&record->extents[number], to, &requests[at]};
            to += record->extents[number].length;
        }
    }
    qsort(copies, listed, sizeof *copies, compare_copies);
    /* A block that another thread is decoding comes last, so that both have work meanwhile. */
    run_round(&gathering, copies, listed, ROUND_WITHOUT_WAITING);
    run_round(&gathering, copies, listed, ROUND_REST);
    free(copies);
    for (size_t at = 0; at < count; at++)
        requests[at].result =
            piece_check(requests[at].record, requests[at].to, requests[at].result);
}
