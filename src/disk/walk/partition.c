/* Large files are placed first, the largest first, each in the lightest shard. The others then fill
 * the shards up to one level as ranges of neighbours, which compress as well as in one archive.
 * Folders all go to shard 0, so that in a merge each comes before its contents. */
#include "disk/walk/partition.h"

#include "base/hash.h"
#include "base/wire.h"
#include "disk/shard_loads.h"
#include "disk/walk/measure.h"

#include <stdlib.h>
#include <string.h>

/* A file is large if it is more than this part of a share, which bounds how uneven ranges are. */
enum { PARTS_A_SHARE = 64 };

struct weighed_file {
    uint64_t weight;
    const char *name;
};

struct tree_weights {
    uint32_t shard_count;
    uint64_t total;
    struct buffer candidates; /* The files that were large for the total so far. */
    struct arena names;
};

static uint64_t weight_of(const struct visit *visit)
{
    return content_size(visit) + ENTRY_WEIGHT;
}

static bool is_large(const struct tree_weights *weights, uint64_t weight)
{
    return weight > weights->total / weights->shard_count / PARTS_A_SHARE;
}

static bool count_visit(void *context, const struct visit *visit)
{
    struct tree_weights *weights = context;
    const uint64_t weight = weight_of(visit);
    weights->total = add_weights(weights->total, weight);
    if (!is_large(weights, weight))
        return true;
    const struct weighed_file candidate = {weight, arena_string(&weights->names, visit->name)};
    return candidate.name && buffer_append(&weights->candidates, &candidate, sizeof candidate);
}

static int heaviest_first(const void *first, const void *second)
{
    const struct weighed_file *a = first;
    const struct weighed_file *b = second;
    if (a->weight != b->weight)
        return a->weight > b->weight ? -1 : 1;
    return strcmp(a->name, b->name);
}

/* Sets *rest to the weight of the small files. False if memory runs out. */
static bool place_large_files(struct partition *partition, struct tree_weights *weights,
                              struct shard_loads *loads, uint64_t *rest)
{
    struct weighed_file *each = BUFFER_ITEMS(&weights->candidates, struct weighed_file);
    const size_t count = BUFFER_COUNT(&weights->candidates, struct weighed_file);
    if (count > 0)
        qsort(each, count, sizeof *each, heaviest_first);
    *rest = weights->total;
    for (size_t at = 0; at < count && is_large(weights, each[at].weight); at++) {
        if (!table_set(&partition->large_files, each[at].name, strlen(each[at].name),
                       1 + (uint64_t)shard_loads_lightest(loads)))
            return false;
        shard_loads_add_to_lightest(loads, each[at].weight);
        *rest -= each[at].weight < *rest ? each[at].weight : *rest;
    }
    return true;
}

static uint64_t room_below(const struct prefix_item *load, uint64_t level)
{
    return level > load->weight ? level - load->weight : 0;
}

/* The lowest level below which the shards together have room for `weight`. */
static uint64_t find_level(const struct shard_loads *loads, uint64_t weight)
{
    uint64_t low = 0;
    uint64_t high = UINT64_MAX;
    while (low < high) {
        const uint64_t level = low + (high - low) / 2;
        uint64_t room = 0;
        for (uint32_t at = 0; at < loads->count; at++)
            room = add_weights(room, room_below(&loads->heap[at], level));
        if (room >= weight)
            high = level;
        else
            low = level + 1;
    }
    return low;
}

/* False if memory runs out. */
static bool divide(struct partition *partition, struct tree_weights *weights,
                   struct shard_loads *loads)
{
    uint64_t rest = 0;
    uint64_t *ends = calloc(weights->shard_count, sizeof *ends);
    partition->range_ends = ends;
    if (!ends || !shard_loads_init(loads, weights->shard_count))
        return false;
    if (!place_large_files(partition, weights, loads, &rest))
        return false;
    const uint64_t level = find_level(loads, rest);
    for (uint32_t at = 0; at < loads->count; at++)
        ends[loads->heap[at].node] = room_below(&loads->heap[at], level);
    for (uint32_t shard = 1; shard < loads->count; shard++)
        ends[shard] = add_weights(ends[shard], ends[shard - 1]);
    partition->count = weights->shard_count;
    return true;
}

bool partition_init(struct partition *partition, struct job *job, const struct walk_plan *plan)
{
    *partition = (struct partition){0};
    if (plan->options.shard_count <= 1)
        return true;
    struct tree_weights weights = {.shard_count = plan->options.shard_count};
    struct shard_loads loads = {0};
    const bool measured = measure_each(job, plan, count_visit, &weights);
    if (measured && !divide(partition, &weights, &loads))
        job_no_memory(job);
    shard_loads_free(&loads);
    buffer_free(&weights.candidates);
    arena_free(&weights.names);
    return !job_failed(job);
}

uint32_t partition_assign(struct partition *partition, const struct visit *visit)
{
    if (partition->count == 0 || S_ISDIR(visit->status.st_mode))
        return 0;
    const uint64_t large = table_get(&partition->large_files, visit->name, strlen(visit->name));
    if (large)
        return (uint32_t)(large - 1);
    const uint64_t weight = weight_of(visit);
    const uint64_t middle = add_weights(partition->weight_passed, weight / 2);
    partition->weight_passed = add_weights(partition->weight_passed, weight);
    while (partition->range + 1 < partition->count &&
           middle >= partition->range_ends[partition->range])
        partition->range++;
    return partition->range;
}

static uint64_t digest_numbers(uint64_t digest, const uint64_t *numbers, size_t count)
{
    for (size_t at = 0; at < count; at++) {
        uint8_t little_endian[sizeof *numbers];
        store_le(little_endian, numbers[at], sizeof little_endian);
        digest = hash_seeded(little_endian, sizeof little_endian, digest);
    }
    return digest;
}

/* Device and inode numbers differ between machines, and so are left out. So is a folder's time,
 * which writing the shards into it changes. */
uint64_t partition_digest(uint64_t digest, const struct walk_plan *plan, const struct visit *visit,
                          const char *link, uint32_t shard)
{
    const struct stat *status = &visit->status;
    digest = hash_seeded(visit->name, strlen(visit->name) + 1, digest);
    if (link)
        digest = hash_seeded(link, strlen(link) + 1, digest);
    const uint64_t layout[] = {shard, status->st_mode & S_IFMT, content_size(visit)};
    digest = digest_numbers(digest, layout, sizeof layout / sizeof *layout);
    if (plan->reproducible)
        return digest;
    const uint64_t access[] = {status->st_mode, status->st_uid, status->st_gid};
    digest = digest_numbers(digest, access, sizeof access / sizeof *access);
    if (S_ISDIR(status->st_mode))
        return digest;
    const uint64_t time[] = {(uint64_t)status->st_mtim.tv_sec, (uint64_t)status->st_mtim.tv_nsec};
    return digest_numbers(digest, time, sizeof time / sizeof *time);
}

void partition_free(struct partition *partition)
{
    table_free(&partition->large_files);
    free(partition->range_ends);
}
