/* Gathers copies of records into one group. */
#include "formats/harc/write/group_builder.h"

#include "formats/harc/fields/bases.h"

/* Gives its number, from 1, or 0 if memory runs out. Its bases come before it. */
static size_t list_block(struct group_builder *builder, const struct block *block)
{
    const uint64_t known = table_get(&builder->block_numbers, &block->offset, sizeof block->offset);
    if (known != 0)
        return (size_t)known;
    const size_t base = block->base.block ? list_block(builder, block->base.block) : 0;
    struct block copy = *block;
    copy.codec = arena_string(&builder->arena, block->codec);
    if (!copy.codec || (block->base.block && base == 0) ||
        !buffer_append(&builder->base_numbers, &base, sizeof base) ||
        !buffer_append(&builder->blocks, &copy, sizeof copy))
        return 0;
    builder->decoded += block_work(block);
    const size_t number = BUFFER_COUNT(&builder->blocks, struct block);
    return table_set(&builder->block_numbers, &block->offset, sizeof block->offset, number) ? number
                                                                                            : 0;
}

static bool list_extents(struct group_builder *builder, const struct record *record)
{
    for (size_t at = 0; item_is_stored(record->item) && at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        const size_t number = list_block(builder, extent->block);
        if (number == 0 ||
            !buffer_append(&builder->extent_blocks, &(size_t){number - 1}, sizeof number))
            return false;
        if (!buffer_append(&builder->extents, extent, sizeof *extent))
            return false;
    }
    return true;
}

static const struct item *copy_item(struct arena *arena, const struct item *item)
{
    struct item *copy = arena_copy(arena, item, sizeof *item);
    if (!copy || !entry_detach(&copy->entry, arena))
        return NULL;
    copy->holes = arena_copy(arena, item->holes, item->hole_count * sizeof *item->holes);
    copy->origin = arena_string(arena, item->origin);
    if (item->omissions.rules)
        copy->omissions.rules = arena_text(arena, item->omissions.rules, item->omissions.size);
    return arena->failed ? NULL : copy;
}

static bool copy_record(struct group_builder *builder, const struct record *record,
                        size_t extent_count)
{
    struct record copy = *record;
    copy.extent_count = extent_count;
    if (!builder->borrows_items)
        copy.item = copy_item(&builder->arena, record->item);
    return copy.item && buffer_append(&builder->records, &copy, sizeof copy);
}

static bool is_within_limits(const struct group_builder *builder, uint64_t content,
                             uint64_t content_limit)
{
    return builder_count(builder) < MAX_GROUP_RECORDS && builder->metadata < BATCH_METADATA &&
           content <= content_limit &&
           BUFFER_COUNT(&builder->blocks, struct block) <= MAX_GROUP_REFERENCES &&
           BUFFER_COUNT(&builder->extents, struct extent) <= MAX_GROUP_EXTENTS &&
           group_work_is_allowed(builder->decoded, content);
}

enum builder_result builder_add(struct group_builder *builder, const struct record *record,
                                uint64_t content_limit)
{
    const struct item *item = record->item;
    const size_t blocks_size = builder->blocks.size;
    const size_t extents_before = BUFFER_COUNT(&builder->extents, struct extent);
    const uint64_t content = builder->content + (item_is_stored(item) ? item->length : 0);
    if (!list_extents(builder, record))
        return BUILDER_NO_MEMORY;
    if (builder_count(builder) > 0 && !is_within_limits(builder, content, content_limit)) {
        builder->blocks.size = blocks_size;
        builder->extents.size = extents_before * sizeof(struct extent);
        return GROUP_IS_FULL;
    }
    builder->content = content;
    builder->metadata += record_metadata_size(item);
    const size_t extent_count = BUFFER_COUNT(&builder->extents, struct extent) - extents_before;
    return copy_record(builder, record, extent_count) ? RECORD_ADDED : BUILDER_NO_MEMORY;
}

struct group builder_group(struct group_builder *builder)
{
    const struct group group = {.blocks = BUFFER_ITEMS(&builder->blocks, struct block),
                                .block_count = BUFFER_COUNT(&builder->blocks, struct block),
                                .records = BUFFER_ITEMS(&builder->records, struct record),
                                .record_count = builder_count(builder)};
    for (size_t at = 0; at < group.block_count; at++) {
        const size_t base = BUFFER_ITEMS(&builder->base_numbers, size_t)[at];
        group.blocks[at].base.block = base ? &group.blocks[base - 1] : NULL;
    }
    struct extent *extents = BUFFER_ITEMS(&builder->extents, struct extent);
    for (size_t at = 0; at < BUFFER_COUNT(&builder->extents, struct extent); at++)
        extents[at].block = &group.blocks[BUFFER_ITEMS(&builder->extent_blocks, size_t)[at]];
    size_t used = 0;
    for (size_t at = 0; at < group.record_count; at++) {
        group.records[at].extents = group.records[at].extent_count ? extents + used : NULL;
        used += group.records[at].extent_count;
    }
    return group;
}

void builder_free(struct group_builder *builder)
{
    arena_free(&builder->arena);
    buffer_free(&builder->records);
    buffer_free(&builder->blocks);
    table_free(&builder->block_numbers);
    buffer_free(&builder->base_numbers);
    buffer_free(&builder->extents);
    buffer_free(&builder->extent_blocks);
    *builder = (struct group_builder){0};
}
