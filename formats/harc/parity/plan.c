/* Chooses how a span is cut into shards. */
#include "formats/harc/parity/plan.h"

#include <sys/param.h>

enum {
    /* Long stripes bear scattered damage best. A stripe can have 256 shards, and the rest lets a
     * span run on to the end of a group. */
    MOST_DATA_ROWS = 200,
    /* Encoding takes time in proportion to the parity rows. */
    MOST_PARITY_ROWS = 20,
    LEAST_PARITY_SHARDS = 2,
    /* Later snapshots refer to the bytes of a small one. So once an archive has this size, each
     * span survives the loss of a sector. */
    SECTOR_RULE_SIZE = 1000000,
    SECTOR_RULE_SHARD_SIZE = 256
};

/* Small shards need many checksums, and large ones make the least parity large. Twice the square
 * root of the length balances the two. */
static size_t shard_size_for(size_t length)
{
    size_t size = MIN_SHARD_SIZE;
    while (size < MAX_SHARD_SIZE && size * size < 4 * length)
        size += MIN_SHARD_SIZE;
    return size;
}

static size_t parity_shards_for(size_t length, size_t shard_size, unsigned percent)
{
    return MAX(divide_up(divide_up(length, shard_size) * percent, 100), LEAST_PARITY_SHARDS);
}

struct shard_layout plan_layout(size_t length, unsigned percent, uint64_t end)
{
    struct shard_layout layout = {.shard_size = shard_size_for(length)};
    size_t least_shards = 0;
    if (end >= SECTOR_RULE_SIZE) {
        layout.shard_size = MAX(layout.shard_size, SECTOR_RULE_SHARD_SIZE);
        least_shards = divide_up(SECTOR_SIZE, layout.shard_size) + 2;
    }
    const size_t data_rows = MIN(MOST_PARITY_ROWS * 100 / percent, MOST_DATA_ROWS);
    layout.stripes = MAX(divide_up(length, data_rows * layout.shard_size), 1);
    const size_t shards = parity_shards_for(length, layout.shard_size, percent);
    layout.parity_rows = divide_up(MAX(shards, least_shards), layout.stripes);
    return layout;
}

size_t plan_parity_rows(const struct shard_layout *layout, size_t length, unsigned percent)
{
    const size_t rows =
        divide_up(parity_shards_for(length, layout->shard_size, percent), layout->stripes);
    return MIN(rows, layout->parity_rows);
}
