/* Keeps the used ranges of each block. */
#include "formats/harc/copy/live_blocks.h"

#include "formats/harc/fields/bases.h"
#include "formats/harc/store/block_store.h"

#include <stdlib.h>
#include <string.h>

enum { LEAST_UNJOINED = 64 };

static size_t range_count(const struct live_block *block)
{
    return BUFFER_COUNT(&block->ranges, struct live_range);
}

static int compare_ranges(const void *first, const void *second)
{
    const struct live_range *a = first;
    const struct live_range *b = second;
    return (a->start > b->start) - (a->start < b->start);
}

static void join_ranges(struct live_block *block)
{
    struct live_range *ranges = BUFFER_ITEMS(&block->ranges, struct live_range);
    qsort(ranges, range_count(block), sizeof *ranges, compare_ranges);
    size_t kept = 0;
    for (size_t at = 0; at < range_count(block); at++) {
        if (kept == 0 || ranges[at].start > ranges[kept - 1].end)
            ranges[kept++] = ranges[at];
        else if (ranges[at].end > ranges[kept - 1].end)
            ranges[kept - 1].end = ranges[at].end;
    }
    block->ranges.size = kept * sizeof *ranges;
    block->joined_count = kept;
}

struct live_block *live_blocks_find(const struct live_blocks *live, const struct block *block)
{
    const uint64_t key = store_key(block);
    const uint64_t place = table_get(&live->places, &key, sizeof key);
    return place ? live_block_at(live, (size_t)place - 1) : NULL;
}

/* NULL if memory runs out. */
static struct live_block *find_or_add(struct live_blocks *live, const struct block *old)
{
    struct live_block *block = live_blocks_find(live, old);
    if (block)
        return block;
    const uint64_t key = store_key(old);
    block = arena_alloc(&live->arena, sizeof *block);
    if (!block || !buffer_append(&live->blocks, (const void *)&block, sizeof block))
        return NULL;
    const struct block *copy = block_copy(&live->arena, old);
    if (!copy)
        return NULL;
    block->old = *copy;
    return table_set(&live->places, &key, sizeof key, live_block_count(live)) ? block : NULL;
}

static bool stays_whole(const struct live_block *block, const struct extent *extent)
{
    uint32_t first;
    uint32_t last;
    return extent->length > 0 && live_block_map(block, extent->offset, &first) &&
           live_block_map(block, extent->offset + extent->length - 1, &last) &&
           last - first == extent->length - 1;
}

/* No byte stays only because it is a base. A block that shrinks no longer lies beside its base. */
static void find_base(const struct live_blocks *live, struct live_block *block)
{
    struct extent base = block->old.base;
    while (base.block && block->fresh_size == block->old.decoded) {
        const struct live_block *holder = live_blocks_find(live, base.block);
        if (holder && stays_whole(holder, &base)) {
            block->base = holder;
            block->old_base = base;
            return;
        }
        base = extent_in_base(&base.block->base, base.offset, base.length);
    }
}

bool live_blocks_keep_whole(struct live_blocks *live, const struct block *old)
{
    const size_t count = live_block_count(live);
    struct live_block *block = find_or_add(live, old);
    if (block && live_block_count(live) > count) {
        block->fresh_size = old->decoded;
        find_base(live, block);
    }
    return block != NULL;
}

bool live_blocks_mark(struct live_blocks *live, const struct extent *extent)
{
    struct live_block *block = find_or_add(live, extent->block);
    if (!block)
        return false;
    const struct live_range range = {.start = extent->offset,
                                     .end = extent->offset + extent->length};
    const size_t count = range_count(block);
    struct live_range *last =
        count ? &BUFFER_ITEMS(&block->ranges, struct live_range)[count - 1] : NULL;
    if (last && range.start >= last->start && range.start <= last->end) {
        last->end = range.end > last->end ? range.end : last->end;
        return true;
    }
    /* Every snapshot marks much the same ranges again. */
    if (count > 2 * block->joined_count + LEAST_UNJOINED)
        join_ranges(block);
    return buffer_append(&block->ranges, &range, sizeof range);
}

void live_blocks_join(struct live_blocks *live)
{
    for (size_t place = 0; place < live_block_count(live); place++) {
        struct live_block *block = live_block_at(live, place);
        join_ranges(block);
        for (size_t at = 0; at < range_count(block); at++) {
            struct live_range *range = &BUFFER_ITEMS(&block->ranges, struct live_range)[at];
            range->new_start = block->fresh_size;
            block->fresh_size += range->end - range->start;
        }
    }
    for (size_t place = 0; place < live_block_count(live); place++)
        find_base(live, live_block_at(live, place));
}

uint32_t live_block_waste(const struct live_block *block)
{
    const struct block *old = &block->old;
    if (block->old_base.block != old->base.block)
        return old->stored;
    return old->stored - (uint32_t)((uint64_t)old->stored * block->fresh_size / old->decoded);
}

void live_block_leave_in_place(struct live_block *block)
{
    for (size_t at = 0; at < range_count(block); at++) {
        struct live_range *range = &BUFFER_ITEMS(&block->ranges, struct live_range)[at];
        range->new_start = range->start;
    }
    block->stays_in_place = true;
}

bool live_block_map(const struct live_block *block, uint32_t offset, uint32_t *new_offset)
{
    *new_offset = offset;
    if (block->fresh_size == block->old.decoded)
        return true;
    const struct live_range *ranges = BUFFER_ITEMS(&block->ranges, struct live_range);
    size_t low = 0;
    size_t high = range_count(block);
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (ranges[middle].end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == range_count(block) || ranges[low].start > offset)
        return false;
    *new_offset = ranges[low].new_start + (offset - ranges[low].start);
    return true;
}

void live_block_compact(const struct live_block *block, uint8_t *content)
{
    for (size_t at = 0; at < range_count(block); at++) {
        const struct live_range *range = &BUFFER_ITEMS(&block->ranges, struct live_range)[at];
        memmove(content + range->new_start, content + range->start, range->end - range->start);
    }
}

void live_blocks_free(struct live_blocks *live)
{
    for (size_t place = 0; place < live_block_count(live); place++) {
        buffer_free(&live_block_at(live, place)->ranges);
        buffer_free(&live_block_at(live, place)->anchors);
    }
    buffer_free(&live->blocks);
    table_free(&live->places);
    arena_free(&live->arena);
    *live = (struct live_blocks){0};
}
