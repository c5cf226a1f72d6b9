/* The low 16 bits of a hash choose a bucket. An entry has its top 20, above the place. */
#include "formats/harc/dedup/anchor_index.h"

#include "base/buffer.h"

#include <stdlib.h>

enum { BUCKETS = 1 << 16 };

struct anchor_bucket {
    size_t start;
    uint32_t room;
    uint32_t count;
};

bool anchor_index_count(struct anchor_index *index, uint64_t hash)
{
    if (!index->buckets)
        index->buckets = calloc(BUCKETS, sizeof *index->buckets);
    if (index->buckets)
        index->buckets[hash % BUCKETS].room++;
    return index->buckets != NULL;
}

bool anchor_index_make_room(struct anchor_index *index)
{
    size_t total = 0;
    for (size_t at = 0; index->buckets && at < BUCKETS; at++) {
        index->buckets[at].start = total;
        total += index->buckets[at].room;
    }
    index->entries = total > 0 ? calloc(total, sizeof *index->entries) : NULL;
    return total == 0 || index->entries;
}

bool anchor_index_add(struct anchor_index *index, uint64_t hash, uint64_t place)
{
    struct anchor_bucket *bucket = index->entries ? &index->buckets[hash % BUCKETS] : NULL;
    if (!bucket || bucket->count == bucket->room || place >= ANCHOR_INDEX_PLACES)
        return false;
    index->entries[bucket->start + bucket->count++] = hash - hash % ANCHOR_INDEX_PLACES + place;
    return true;
}

void anchor_index_sort(struct anchor_index *index)
{
    for (size_t at = 0; index->entries && at < BUCKETS; at++)
        if (index->buckets[at].count > 1)
            qsort(index->entries + index->buckets[at].start, index->buckets[at].count,
                  sizeof *index->entries, compare_first_members);
}

bool anchor_index_find(const struct anchor_index *index, uint64_t hash, uint64_t *place)
{
    if (!index->entries)
        return false;
    const struct anchor_bucket *bucket = &index->buckets[hash % BUCKETS];
    const uint64_t *entries = index->entries + bucket->start;
    const uint64_t key = hash / ANCHOR_INDEX_PLACES;
    size_t low = 0;
    size_t high = bucket->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (entries[middle] / ANCHOR_INDEX_PLACES <= key)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == 0 || entries[low - 1] / ANCHOR_INDEX_PLACES != key)
        return false;
    *place = entries[low - 1] % ANCHOR_INDEX_PLACES;
    return true;
}

void anchor_index_free(struct anchor_index *index)
{
    free(index->buckets);
    free(index->entries);
}
