/* Writes and reads version 2's lists of blocks and of extents. */
#include "formats/harc/fields/references.h"

#include "codec/module.h"

#include <stdlib.h>
#include <string.h>

/* Each of a reference's fields takes a byte or more. */
enum { LEAST_REFERENCE_SIZE = 4 };

void references_write(const struct block *blocks, size_t count, bool are_own, struct buffer *out)
{
    struct block before = {.codec = ""};
    put_number(out, count);
    for (size_t at = 0; at < count; at++) {
        const struct block *block = &blocks[at];
        put_text(out, strcmp(block->codec, before.codec) == 0 ? "" : block->codec);
        put_number(out, are_own ? 0 : block->snapshot);
        if (!are_own)
            put_difference(out, block->offset, before.offset + before.stored);
        put_number(out, block->stored);
        put_number(out, block->decoded);
        before = *block;
    }
}

const char *codec_name_read(struct cursor *in, struct arena *arena, const char *before)
{
    const struct cursor name = get_bytes(in, MAX_LABEL_LENGTH, "a codec's name is too long");
    if (cursor_left(&name) == 0 && before)
        return before;
    if (!codec_name_is_valid((const char *)name.at, cursor_left(&name)))
        cursor_reject(in, "a codec's name is not valid");
    return arena_text(arena, (const char *)name.at, cursor_left(&name));
}

struct block *references_read(struct cursor *in, struct arena *arena, uint64_t limit, size_t *count)
{
    *count = (size_t)get_limited(in, MAX_GROUP_REFERENCES, "a list has more than 65,536 blocks");
    if (*count > cursor_left(in) / LEAST_REFERENCE_SIZE) {
        cursor_reject(in, "a list of blocks runs past the end");
        *count = 0;
    }
    struct block *blocks = arena_alloc(arena, *count * sizeof *blocks);
    struct block before = {0};
    for (size_t at = 0; blocks && at < *count; at++) {
        struct block *block = &blocks[at];
        block->codec = codec_name_read(in, arena, before.codec);
        block->snapshot =
            (uint32_t)get_up_to(in, MAX_SNAPSHOT_NUMBER, "a snapshot's number is too large");
        const bool is_own = block->snapshot == 0;
        if (!is_own)
            block->offset = get_difference(in, before.offset + before.stored);
        block->stored =
            (uint32_t)get_limited(in, MAX_FRAME + SEAL_OVERHEAD, "a block is larger than 64 MiB");
        block->decoded = (uint32_t)get_limited(in, MAX_FRAME, "a block is larger than 64 MiB");
        if (block->decoded == 0 || is_own != (blocks[0].snapshot == 0))
            cursor_reject(in, "a block is empty, or only some are the group's own");
        if (is_own && block->stored > block->decoded + SEAL_OVERHEAD)
            cursor_reject(in, "a block grew in coding");
        if (!is_own && (block->offset < SIGNATURE_SIZE || block->offset > limit ||
                        limit - block->offset < block_frame_size(block)))
            cursor_reject(in, "a reference points forward, or outside the archive");
        before = *block;
    }
    return blocks;
}

bool extent_coder_init(struct extent_coder *coder, const struct group *group)
{
    *coder = (struct extent_coder){.group = group,
                                   .ends = calloc(group->block_count + 1, sizeof *coder->ends)};
    return coder->ends != NULL;
}

void extent_coder_free(struct extent_coder *coder)
{
    free(coder->ends);
}

void extents_write(struct extent_coder *coder, const struct record *record, struct buffer *out)
{
    for (size_t at = 0; at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        const size_t number = (size_t)(extent->block - coder->group->blocks);
        put_number(out, at + 1 == record->extent_count ? 0 : extent->length);
        put_number(out, number);
        put_difference(out, extent->offset, coder->ends[number]);
        coder->ends[number] = extent->offset + extent->length;
    }
}

/* The last extent has the length 0, which stands for the rest of the piece. */
static size_t count_extents(struct cursor in)
{
    size_t count = 1;
    for (; get_number(&in) != 0; count++) {
        (void)get_number(&in);
        (void)get_number(&in);
    }
    return count;
}

void extents_read(struct extent_coder *coder, struct record *record, size_t length,
                  struct cursor *in, struct arena *arena)
{
    const size_t count = length ? count_extents(*in) : 0;
    coder->extent_count += count;
    if (coder->extent_count > MAX_GROUP_EXTENTS)
        cursor_exceed(in, "a group has more than 262,144 extents");
    struct extent *extents = in->flaw ? NULL : arena_alloc(arena, count * sizeof *extents);
    size_t left = length;
    for (size_t at = 0; extents && at < count; at++) {
        const size_t stated = (size_t)get_up_to(in, left - 1, "an extent is longer than its piece");
        const size_t size = stated ? stated : left;
        const uint64_t number = get_number(in);
        if (number >= coder->group->block_count)
            cursor_reject(in, "a file names a block that the group lacks");
        if (in->flaw)
            return;
        const struct block *block = &coder->group->blocks[number];
        const uint64_t offset = get_difference(in, coder->ends[number]);
        if (offset > block->decoded || size > block->decoded - offset)
            cursor_reject(in, "an extent runs past the end of its block");
        extents[at] = (struct extent){block, (uint32_t)offset, (uint32_t)size};
        coder->ends[number] = (uint32_t)(offset + size);
        left -= size;
    }
    record->extents = extents;
    record->extent_count = extents ? count : 0;
}
