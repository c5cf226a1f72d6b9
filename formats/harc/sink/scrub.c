/* Lays the blocks end to end, cuts them into equal shares, and reads one of those. */
#include "formats/harc/sink/scrub.h"

#include <stdlib.h>

enum { LEAST_SHARE = 32 << 20 };

bool scrub_list_blocks(struct scrub *scrub, const struct record *record)
{
    for (size_t at = 0; at < record->extent_count && scrub->percent > 0; at++) {
        struct block block = *record->extents[at].block;
        if (table_get(&scrub->listed, &block.offset, sizeof block.offset))
            continue;
        block.codec = NULL; /* It lies in the group, and nothing is decoded. */
        if (!table_set(&scrub->listed, &block.offset, sizeof block.offset, 1) ||
            !buffer_append(&scrub->blocks, &block, sizeof block))
            return job_no_memory(scrub->job);
        scrub->stored_bytes += block.stored;
    }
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
    if (count == 0)
        return true;
    qsort(blocks, count, sizeof *blocks, compare_first_members);
    const uint64_t shares = count_shares(scrub);
    const uint64_t share = scrub->stored_bytes / shares + 1;
    const uint64_t start = snapshot % shares * share;
    struct buffer coded = {0};
    uint64_t passed = 0;
    for (size_t at = 0; at < count && passed < start + share; at++) {
        passed += blocks[at].stored;
        if (passed <= start)
            continue;
        buffer_clear(&coded);
        if (store_read_coded(scrub->store, job, &blocks[at], &coded, NULL).state != BLOCK_WHOLE &&
            !table_set(&scrub->damaged, &blocks[at].offset, sizeof blocks[at].offset, 1))
            job_no_memory(job);
        if (!job_poll(job))
            break;
    }
    buffer_free(&coded);
    return !job_failed(job);
}

bool scrub_found_damage_in(const struct scrub *scrub, const struct record *record)
{
    for (size_t at = 0; at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        if (table_get(&scrub->damaged, &extent->block->offset, sizeof extent->block->offset))
            return true;
    }
    return false;
}

void scrub_free(struct scrub *scrub)
{
    buffer_free(&scrub->blocks);
    table_free(&scrub->listed);
    table_free(&scrub->damaged);
}
