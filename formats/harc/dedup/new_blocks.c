/* Gathers the bytes that a batch has to store into blocks, and codes those. */
#include "formats/harc/dedup/new_blocks.h"

#include <string.h>

/* A block that passes this size gets all the room that it can need, which spares it being moved. */
enum { FIRST_ROOM = 256 << 10 };

static struct new_block *add_block(const struct block_filler *filler, const struct spec *spec,
                                   size_t group)
{
    struct new_block **link = &filler->plan->blocks;
    while (*link)
        link = &(*link)->next;
    struct arena *arena = &filler->batch->arena;
    struct new_block *block = arena_alloc(arena, sizeof *block);
    struct known_block *known = filler->catalog
                                    ? catalog_new_block(filler->catalog, spec->codec->name)
                                    : arena_alloc(arena, sizeof *known);
    if (!block || !known)
        return NULL;
    known->block.codec = spec->codec->name;
    *block = (struct new_block){.spec = spec, .known = known, .group = group};
    *link = block;
    return block;
}

/* The latest block of this codec and group that has no base, or a new one if that has no room. */
static struct new_block *block_for(const struct block_filler *filler, const struct spec *spec,
                                   size_t group, size_t length)
{
    struct new_block *latest = NULL;
    for (struct new_block *block = filler->plan->blocks; block; block = block->next)
        if (block->spec == spec && block->group == group && block->known->depth == 0)
            latest = block;
    if (latest && latest->known->block.decoded + length <= filler->shared_limit)
        return latest;
    return add_block(filler, spec, group);
}

/* The most that the batch can have to store with a codec. */
static size_t most_bytes(const struct block_filler *filler, const struct spec *spec)
{
    size_t most = 0;
    for (size_t at = 0; at < filler->batch->count; at++) {
        const struct piece_plan *piece = &filler->plan->pieces[at];
        if (has_new_content(&filler->batch->items[at], piece) && filler->plan->specs[at] == spec)
            most += filler->batch->items[at].length;
    }
    return most;
}

static bool make_full_room(const struct block_filler *filler, struct new_block *block)
{
    struct buffer *content = &block->known->content;
    const size_t most = most_bytes(filler, block->spec);
    struct buffer larger = store_take_buffer(filler->catalog->store, most);
    buffer_reserve(&larger, most);
    buffer_append(&larger, content->data, content->size);
    buffer_free(content);
    *content = larger;
    return !larger.failed;
}

static bool keep_bytes(const struct block_filler *filler, struct new_block *block,
                       const uint8_t *bytes, size_t length)
{
    struct buffer *content = &block->known->content;
    const size_t size = content->size + length;
    if (size > content->capacity && size > FIRST_ROOM && !make_full_room(filler, block))
        return false;
    if (!buffer_append(content, bytes, length))
        return false;
    block->content = content->data;
    return true;
}

static struct known_block *store_in(const struct block_filler *filler, struct new_block *block,
                                    const uint8_t *bytes, size_t length, struct extent *extent)
{
    if (!block || (filler->catalog && !keep_bytes(filler, block, bytes, length))) {
        job_no_memory(filler->job);
        return NULL;
    }
    struct block *stored = &block->known->block;
    *extent = (struct extent){stored, stored->decoded, (uint32_t)length};
    stored->decoded += (uint32_t)length;
    return block->known;
}

struct known_block *store_bytes(const struct block_filler *filler, const struct spec *spec,
                                const uint8_t *bytes, size_t length, struct extent *extent)
{
    return store_in(filler, block_for(filler, spec, 0, length), bytes, length, extent);
}

struct known_block *store_against(const struct block_filler *filler, const struct spec *spec,
                                  const struct extent *base, size_t likely_alone,
                                  const uint8_t *bytes, size_t length, struct extent *extent)
{
    struct new_block *block = add_block(filler, spec, 0);
    if (block) {
        catalog_plan_base(block->known, base);
        block->likely_alone = likely_alone;
        block->known->content = store_take_buffer(filler->catalog->store, length);
        buffer_reserve(&block->known->content, length);
    }
    return store_in(filler, block, bytes, length, extent);
}

/* Puts the pieces of a block back to back. */
static void gather(const struct block_filler *filler, struct new_block *block, uint8_t *room)
{
    const struct batch *batch = filler->batch;
    for (size_t at = 0; at < batch->count; at++) {
        const struct extent *extent = filler->plan->pieces[at].extents;
        if (extent && extent->block == &block->known->block)
            memcpy(room + extent->offset, batch->data.data + batch->items[at].data_at,
                   extent->length);
    }
    block->content = room;
}

/* Where the block's pieces lie back to back in the batch, or NULL. */
static const uint8_t *find_in_place(const struct block_filler *filler,
                                    const struct new_block *block)
{
    const struct batch *batch = filler->batch;
    const uint8_t *start = NULL;
    for (size_t at = 0; at < batch->count; at++) {
        const struct extent *extent = filler->plan->pieces[at].extents;
        if (!extent || extent->block != &block->known->block)
            continue;
        const uint8_t *piece = batch->data.data + batch->items[at].data_at;
        if (!start)
            start = piece;
        if (piece < start || (size_t)(piece - start) != extent->offset)
            return NULL;
    }
    return start;
}

static bool find_contents(const struct block_filler *filler)
{
    size_t scattered = 0;
    for (struct new_block *block = filler->plan->blocks; block; block = block->next) {
        block->content = find_in_place(filler, block);
        if (!block->content)
            scattered += block->known->block.decoded;
    }
    buffer_clear(&filler->batch->gathered);
    uint8_t *room = buffer_extend(&filler->batch->gathered, scattered);
    if (!room)
        return job_no_memory(filler->job);
    for (struct new_block *block = filler->plan->blocks; block; block = block->next) {
        if (!block->content) {
            gather(filler, block, room);
            room += block->known->block.decoded;
        }
    }
    return true;
}

bool store_whole_pieces(const struct block_filler *filler)
{
    struct batch *batch = filler->batch;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        struct piece_plan *piece = &filler->plan->pieces[at];
        if (!has_new_content(item, piece))
            continue;
        piece->extents = arena_alloc(&batch->arena, sizeof *piece->extents);
        piece->extent_count = 1;
        if (!piece->extents)
            return job_no_memory(filler->job);
        struct new_block *block =
            block_for(filler, filler->plan->specs[at], piece->group, item->length);
        if (!store_in(filler, block, batch->data.data + item->data_at, item->length,
                      piece->extents))
            return false;
    }
    return find_contents(filler);
}

/* It stands alone after all if its base proves damaged, or of no use. */
static bool encode_against_base(struct catalog *catalog, const struct frame_coder *coder,
                                struct new_block *block)
{
    struct known_block *known = block->known;
    const struct extent *planned = &known->planned_base;
    const struct block_view view =
        catalog_open_view(catalog, known_of(planned->block), planned->offset, planned->length);
    const size_t size = known->block.decoded;
    const bool is_coded =
        view.data
            ? frame_code_with_base(coder, block->spec, &(struct base){view.data, planned->length},
                                   block->likely_alone, block->content, size, &block->frame)
            : frame_code_in_place(coder, block->spec, block->content, size, &block->frame);
    catalog_close_view(catalog, &view);
    if (is_coded && block->frame.has_base)
        known->block.base = *planned;
    return is_coded;
}

bool encode_new_blocks(const struct block_filler *filler, const struct frame_coder *coder)
{
    for (struct new_block *block = filler->plan->blocks; block; block = block->next)
        if (block->known->depth > 0
                ? !encode_against_base(filler->catalog, coder, block)
                : !frame_code_in_place(coder, block->spec, block->content,
                                       block->known->block.decoded, &block->frame))
            return false;
    return true;
}
