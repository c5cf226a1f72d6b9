/* Reads the blocks and the pieces of a group of version 1, as references and extents. */
#include "formats/harc/v1/blocks.h"

#include "formats/harc/fields/references.h"

enum { MOST_BLOCKS = 255 };

static struct block *read_blocks(struct cursor *in, struct arena *arena, const struct frame *frame,
                                 size_t *count)
{
    *count = (size_t)get_limited(in, MOST_BLOCKS, "a group has more than 255 blocks");
    struct block *blocks = arena_alloc(arena, *count * sizeof *blocks);
    for (size_t at = 0; blocks && at < *count; at++) {
        struct block *block = &blocks[at];
        *block =
            (struct block){.is_fully_known = true, .number = (uint8_t)at, .group = frame->group};
        block->codec = codec_name_read(in, arena, NULL);
        block->decoded =
            (uint32_t)get_limited(in, MAX_GROUP_DATA, "a group has more than 64 MiB of content");
        if (block->decoded > 0) {
            block->stored = (uint32_t)get_up_to(in, block->decoded, "a block grew in coding");
            block->hash = get_hash(in);
        }
    }
    return blocks;
}

static void read_extent(struct extent_coder *coder, struct record *record, struct cursor *in,
                        struct arena *arena)
{
    const uint64_t number = get_number(in);
    struct extent *extent = arena_alloc(arena, sizeof *extent);
    if (number >= coder->group->block_count)
        cursor_reject(in, "a file names a block that the group lacks");
    if (!extent || in->flaw)
        return;
    extent->block = &coder->group->blocks[number];
    extent->offset = coder->ends[number];
    extent->length = (uint32_t)get_up_to(in, extent->block->decoded - extent->offset,
                                         "a file runs past the end of its block");
    coder->ends[number] += extent->length;
    record->extents = extent;
    record->extent_count = 1;
}

const struct older_layout V1_LAYOUT = {read_blocks, read_extent};
