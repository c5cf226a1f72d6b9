/* Filling a batch, and stepping through an item's content. */
#include "base/batch.h"

#include <stdlib.h>
#include <string.h>

enum { SMALL_BATCH = 32 << 10 };

struct item *batch_add(struct batch *batch, const harc_entry *entry)
{
    if (batch->count == batch->capacity) {
        const size_t capacity = batch->capacity ? batch->capacity * 2 : 16;
        struct item *items = realloc(batch->items, capacity * sizeof *items);
        if (!items)
            return NULL;
        batch->items = items;
        batch->capacity = capacity;
    }
    struct item *item = &batch->items[batch->count++];
    explicit_bzero(item, sizeof *item); /* gcc's inline memset is several times slower on AMD. */
    item->entry = *entry;
    item->first = true;
    item->last = true;
    item->entry.struct_size = sizeof item->entry;
    item->data_at = batch->data.size;
    batch->metadata += entry_metadata_size(entry);
    return item;
}

size_t batch_block_size(const struct batch *batch)
{
    return batch->block_size ? batch->block_size : USUAL_BLOCK;
}

size_t batch_data_limit(const struct batch *batch)
{
    const size_t limit = batch_block_size(batch) + batch_block_size(batch) / 4;
    return limit < LARGEST_BLOCK ? limit : LARGEST_BLOCK;
}

size_t batch_item_limit(const struct batch *batch)
{
    return batch_block_size(batch) > USUAL_BLOCK ? MOST_BATCH_ITEMS : BATCH_ITEMS;
}

bool batch_is_full(const struct batch *batch)
{
    return batch->data.size >= batch_block_size(batch) || batch->count >= batch_item_limit(batch) ||
           batch->metadata >= BATCH_METADATA;
}

size_t batch_room(const struct batch *batch, uint64_t remaining)
{
    const size_t limit = batch_data_limit(batch);
    if (remaining <= limit && batch->data.size + remaining <= limit)
        return (size_t)remaining;
    const size_t block = batch_block_size(batch);
    if (batch->data.size == 0)
        return block;
    /* Large blocks are asked for to reach far repeats, such as those between two large files. */
    const bool is_worth_filling = block > USUAL_BLOCK && batch->data.size < block - block / 4;
    return is_worth_filling ? block - batch->data.size : 0;
}

uint8_t *batch_claim(struct batch *batch, struct item *item, size_t length)
{
    /* A small job needs few pages. For any other, growing by steps would copy. */
    const size_t wanted = batch->data.size + length;
    const size_t capacity = wanted <= SMALL_BATCH ? SMALL_BATCH : batch_data_limit(batch);
    if (wanted <= capacity && !buffer_reserve(&batch->data, capacity - batch->data.size))
        return NULL;
    uint8_t *room = buffer_extend(&batch->data, length);
    if (room) {
        item->length += length;
        item->span += length;
    }
    return room;
}

void batch_clear(struct batch *batch)
{
    arena_free(&batch->arena);
    buffer_clear(&batch->data);
    buffer_clear(&batch->stored);
    buffer_clear(&batch->coded);
    *batch = (struct batch){.block_size = batch->block_size,
                            .items = batch->items,
                            .capacity = batch->capacity,
                            .data = batch->data,
                            .stored = batch->stored,
                            .gathered = batch->gathered,
                            .coded = batch->coded};
}

void batch_free(struct batch *batch)
{
    free(batch->items);
    arena_free(&batch->arena);
    buffer_free(&batch->data);
    buffer_free(&batch->stored);
    buffer_free(&batch->gathered);
    buffer_free(&batch->coded);
    *batch = (struct batch){0};
}

void item_lose(struct item *item, harc_status fault, const char *cause)
{
    item->state = cause ? ITEM_LOST : ITEM_LOST_REPORTED;
    item->fault = fault;
    item->cause = cause;
    item->span = 0;
    item->length = 0;
    item->hole_count = 0;
}

void item_withdraw(struct item *item)
{
    item_lose(item, HARC_CHANGED, NULL);
    item->state = ITEM_WITHDRAWN;
}

void item_cut(struct item *item, size_t length)
{
    uint64_t end = item->offset;
    size_t left = length;
    size_t holes = 0;
    for (; holes < item->hole_count && item->holes[holes].offset - end < left; holes++) {
        left -= (size_t)(item->holes[holes].offset - end);
        end = item->holes[holes].offset + item->holes[holes].length;
    }
    item->hole_count = holes;
    item->length = length;
    item->span = end + left - item->offset;
    item->entry.size = end + left;
    item->last = true;
}

bool item_next_run(const struct item *item, struct run *run)
{
    if (run->length == 0) {
        run->offset = item->offset;
        run->data_at = item->data_at;
    } else if (!run->is_hole) {
        run->data_at += (size_t)run->length;
    }
    run->offset += run->length;
    const uint64_t end = item->offset + item->span;
    if (run->offset == end)
        return false;
    const struct hole *hole =
        run->next_hole < item->hole_count ? &item->holes[run->next_hole] : NULL;
    run->is_hole = hole && hole->offset == run->offset;
    if (run->is_hole) {
        run->length = hole->length;
        run->next_hole++;
    } else {
        run->length = (hole ? hole->offset : end) - run->offset;
    }
    return true;
}

size_t item_copy_range(const struct item *item, const uint8_t *bytes, uint64_t offset, uint8_t *to,
                       size_t size)
{
    size_t done = 0;
    for (struct run run = {0}; done < size && item_next_run(item, &run);) {
        const uint64_t from = offset + done;
        if (from >= run.offset + run.length)
            continue;
        const uint64_t left = run.offset + run.length - from;
        const size_t step = left < size - done ? (size_t)left : size - done;
        if (run.is_hole)
            memset(to + done, 0, step);
        else
            memcpy(to + done, bytes + (run.data_at - item->data_at) + (from - run.offset), step);
        done += step;
    }
    return done;
}
