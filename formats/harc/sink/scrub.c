/* Lays the blocks end to end, cuts them into equal shares, and reads one of those. */
#include "formats/harc/sink/scrub.h"

#include "formats/harc/folder/folder_input.h"

#include <stdlib.h>

enum { LEAST_SHARE = 32 << 20 };

static bool list_with_bases(struct scrub *scrub, const struct block *block)
{
    for (; block; block = block->base.block) {
        if (table_get(&scrub->listed, &block->offset, sizeof block->offset))
            continue;
        struct block frame = *block;
        frame.codec = NULL; /* These two lie in the group, and nothing is decoded. */
        frame.base.block = NULL;
        if (!table_set(&scrub->listed, &frame.offset, sizeof frame.offset, 1) ||
            !buffer_append(&scrub->blocks, &frame, sizeof frame))
            return job_no_memory(scrub->job);
        if (!folder_holds_block(scrub->input, &frame) &&
            !table_set(&scrub->damaged, &frame.offset, sizeof frame.offset, 1))
            return job_no_memory(scrub->job);
        scrub->stored_bytes += frame.stored;
    }
    return true;
}

bool scrub_list_blocks(struct scrub *scrub, const struct record *record)
{
    if (scrub->percent == 0 && !scrub->input->folder)
        return true;
    for (size_t at = 0; at < record->extent_count; at++)
        if (!list_with_bases(scrub, record->extents[at].block))
            return false;
    return true;
}

static uint64_t count_shares(const struct scrub *scrub)
{
    const uint64_t by_percent = 100 / scrub->percent;
    const uint64_t by_size = scrub->stored_bytes / LEAST_SHARE;
    return by_size == 0 ? 1 : by_size < by_percent ? by_size : by_percent;
}

bool scrub_run(struct scrub *scrub, uint64_t snapshot)
{
    struct job *job = scrub->job;
    struct block *blocks = BUFFER_ITEMS(&scrub->blocks, struct block);
    const size_t count = BUFFER_COUNT(&scrub->blocks, struct block);
    if (count == 0 || scrub->percent == 0)
        return true;
    qsort(blocks, count, sizeof *blocks, compare_first_members);
    const uint64_t shares = count_shares(scrub);
    const uint64_t share = scrub->stored_bytes / shares + 1;
    const uint64_t start = snapshot % shares * share;
    struct buffer coded = {0};
    uint64_t passed = 0;
    for (size_t at = 0; at < count && passed < start + share; at++) {
        passed += blocks[at].stored;
        if (passed <= start || table_get(&scrub->damaged, &blocks[at].offset, sizeof(uint64_t)))
            continue;
        buffer_clear(&coded);
        if (store_read_coded(scrub->store, job, &blocks[at], &coded, NULL).state != BLOCK_WHOLE &&
            !table_set(&scrub->damaged, &blocks[at].offset, sizeof blocks[at].offset, 1))
            job_no_memory(job);
        if (!job_poll(job))
            break;
    }
    buffer_free(&coded);
    buffer_free(&scrub->blocks);
    table_free(&scrub->listed);
    return !job_failed(job);
}

bool scrub_found_damage_in(const struct scrub *scrub, const struct record *record)
{
    for (size_t at = 0; at < record->extent_count; at++)
        for (const struct block *block = record->extents[at].block; block;
             block = block->base.block)
            if (table_get(&scrub->damaged, &block->offset, sizeof block->offset))
                return true;
    return false;
}

void scrub_free(struct scrub *scrub)
{
    buffer_free(&scrub->blocks);
    table_free(&scrub->listed);
    table_free(&scrub->damaged);
}
