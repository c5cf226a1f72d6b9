/* Follows, copies, writes and reads the links from blocks to their bases. */
#include "formats/harc/fields/bases.h"

#include <sys/param.h>

unsigned block_depth(const struct block *block)
{
    return block->base.block ? 1 + block_depth(block->base.block) : 0;
}

uint64_t block_work(const struct block *block)
{
    return block ? block->decoded + block_work(block->base.block) : 0;
}

struct block *block_copy(struct arena *arena, const struct block *block)
{
    struct block *copy = arena_copy(arena, block, sizeof *block);
    if (!copy)
        return NULL;
    copy->codec = arena_string(arena, block->codec);
    if (block->base.block)
        copy->base.block = block_copy(arena, block->base.block);
    return arena->failed ? NULL : copy;
}

struct extent extent_in_base(const struct extent *base, uint32_t offset, uint32_t length)
{
    const uint32_t skip = MIN(offset, base->length);
    return (struct extent){base->block, base->offset + skip, MIN(length, base->length - skip)};
}

bool blocks_have_bases(const struct block *blocks, size_t count)
{
    for (size_t at = 0; at < count; at++)
        if (blocks[at].base.block)
            return true;
    return false;
}

void bases_write(const struct block *blocks, size_t count, struct buffer *out)
{
    for (const struct block *block = blocks; block < blocks + count; block++) {
        const struct extent *base = &block->base;
        put_number(out, base->block ? (uint64_t)(block - base->block) : 0);
        if (base->block) {
            put_number(out, base->offset);
            put_number(out, base->length);
        }
    }
}

void bases_read(struct block *blocks, size_t count, struct cursor *in)
{
    static const char OUTSIDE[] = "a base runs past the end of its block";
    static const char NOT_BEFORE[] = "a base does not come before its block";
    for (size_t at = 0; at < count && !in->flaw; at++) {
        const size_t back = (size_t)get_up_to(in, at, NOT_BEFORE);
        if (back == 0 || in->flaw)
            continue;
        struct extent base = {.block = &blocks[at - back]};
        base.offset = (uint32_t)get_up_to(in, base.block->decoded, OUTSIDE);
        base.length = (uint32_t)get_up_to(in, base.block->decoded - base.offset, OUTSIDE);
        if (base.block->offset >= blocks[at].offset)
            cursor_reject(in, NOT_BEFORE);
        if (block_depth(base.block) == MAX_BASE_DEPTH)
            cursor_exceed(in, "a block has a chain of more than 4 bases");
        if (!in->flaw)
            blocks[at].base = base;
    }
}
