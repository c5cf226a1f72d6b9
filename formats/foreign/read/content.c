/* Copies a member's blocks into pieces. A gap between two blocks is a hole. */
#include "formats/foreign/read/content.h"

#include <string.h>

void content_start(struct content *content)
{
    content->offset = 0;
    content->block.size = 0;
}

void content_free(struct content *content)
{
    buffer_free(&content->holes);
}

static void add_hole(struct content *content, struct item *item, uint64_t end)
{
    const struct hole hole = {content->offset, end - content->offset};
    if (hole.length == 0)
        return;
    buffer_append(&content->holes, &hole, sizeof hole);
    item->sparse = true;
    item->span += hole.length;
    content->offset = end;
}

/* False at the member's end, or with a fault. */
static bool read_block(struct content *content, struct reader *reader, const struct item *item)
{
    struct block *block = &content->block;
    while (block->size == 0)
        if (!reader_read(reader, block))
            return false;
    if (!reader->member.may_have_holes)
        block->offset = content->offset;
    const uint64_t size = item->size_unknown ? MAX_FILE_SIZE : item->entry.size;
    if (block->offset >= content->offset && block->offset <= size &&
        block->size <= size - block->offset)
        return true;
    reader_lose(reader, HARC_DAMAGED,
                "it is damaged: its content does not fit the size in its header");
    return false;
}

static void end_member(struct content *content, struct reader *reader, struct item *item)
{
    if (reader->member.fault || item->size_unknown || content->offset == item->entry.size)
        return;
    if (reader->member.may_end_in_hole)
        add_hole(content, item, item->entry.size);
    else
        reader_lose(reader, HARC_DAMAGED,
                    "it is damaged: its content is shorter than its header says");
}

bool content_fill(struct content *content, struct reader *reader, struct batch *batch,
                  struct item *item, size_t room)
{
    struct block *block = &content->block;
    buffer_clear(&content->holes);
    item->offset = content->offset;
    item->last = false;
    for (;;) {
        if (!read_block(content, reader, item)) {
            end_member(content, reader, item);
            item->last = true;
            break;
        }
        if (room == 0 || BUFFER_COUNT(&content->holes, struct hole) == PIECE_HOLES - 1)
            break;
        add_hole(content, item, block->offset);
        const size_t count = block->size < room ? block->size : room;
        uint8_t *data = batch_claim(batch, item, count);
        if (!data)
            return false;
        memcpy(data, block->data, count);
        *block = (struct block){block->data + count, block->size - count, block->offset + count};
        content->offset += count;
        room -= count;
    }
    item->hole_count = BUFFER_COUNT(&content->holes, struct hole);
    if (item->hole_count > 0)
        item->holes = arena_copy(&batch->arena, content->holes.data, content->holes.size);
    return !content->holes.failed && !batch->arena.failed;
}

void content_measure(struct reader *reader, struct item *item)
{
    reader_skip(reader);
    item->span = reader->member.entry.size;
}
