/* Reads a range of a file from the pieces that an index finds. */
#include "formats/harc/index/index.h"

#include <string.h>

size_t piece_copy_range(const struct item *item, const uint8_t *bytes, uint64_t offset, uint8_t *to,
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

struct block_result index_read(struct index *index, struct job *job, const struct held_record *last,
                               uint64_t offset, uint8_t *to, size_t size, size_t *got)
{
    const uint64_t file_size = last->record->item->offset + last->record->item->span;
    struct block_result result = {BLOCK_WHOLE, HARC_OK, NULL};
    *got = 0;
    while (result.state == BLOCK_WHOLE && *got < size && offset + *got < file_size) {
        const struct held_record held = index_find_piece(index, job, last, offset + *got);
        struct indexed_piece *piece = held.group ? index_get_piece(index, job, &held) : NULL;
        if (piece)
            result = piece->result;
        else
            result = (struct block_result){BLOCK_LOST, HARC_DAMAGED,
                                           "lost: the headers of a part of it are damaged"};
        if (piece && result.state == BLOCK_WHOLE)
            *got += piece_copy_range(held.record->item, piece->bytes.data, offset + *got, to + *got,
                                     size - *got);
        index_release_piece(index, piece);
        index_release_group(index, held.group);
    }
    return result;
}
