/* Shares entries out in runs of neighbours, so that most blocks are decoded by one shard only. Each
 * run goes to the shard that has least so far. Runs grow with the archive, and none but a single
 * large file is more than a small part of a share. */
#include "disk/restore/share.h"

#include "text/path.h"

#include <string.h>

enum { RUNS_A_SHARE = 16 };

/* What `assignees` holds: that the name is a folder's, or FIRST_SHARD plus the number of a shard.
 */
enum { ALL_SHARDS = 1, FIRST_SHARD = 2 };

bool share_init(struct share *share, uint32_t index, uint32_t count)
{
    *share = (struct share){.index = index};
    return count <= 1 || shard_loads_init(&share->loads, count);
}

static uint64_t assignee_of(const struct share *share, const char *path)
{
    const char *name = path_inside(path);
    return table_get(&share->assignees, name, strlen(name));
}

static uint64_t add_to_run(struct share *share, const struct item *item)
{
    const uint32_t shard = shard_loads_lightest(&share->loads);
    const uint64_t weight = add_weights(ENTRY_WEIGHT, item->size_unknown ? 0 : item->entry.size);
    share->run_weight = add_weights(share->run_weight, weight);
    share->total_weight = add_weights(share->total_weight, weight);
    if (share->run_weight >= share->total_weight / share->loads.count / RUNS_A_SHARE) {
        shard_loads_add_to_lightest(&share->loads, share->run_weight);
        share->run_weight = 0;
    }
    return FIRST_SHARD + (uint64_t)shard;
}

/* A hard link goes where its target went, and a repeated name where it went before. */
static uint64_t choose_assignee(struct share *share, const struct item *item, uint64_t earlier)
{
    const harc_entry *entry = &item->entry;
    if (entry->type == HARC_DIRECTORY)
        return ALL_SHARDS;
    if (entry->type == HARC_HARDLINK && entry->link &&
        assignee_of(share, entry->link) >= FIRST_SHARD)
        return assignee_of(share, entry->link);
    return earlier >= FIRST_SHARD ? earlier : add_to_run(share, item);
}

bool share_takes(struct share *share, struct job *job, const struct item *item)
{
    if (share->loads.count == 0)
        return true;
    /* Such an entry is refused, and must not count for the name that follows its "..". */
    if (path_has_dot_dot(item->entry.path))
        return share->index == 0;
    const char *name = path_inside(item->entry.path);
    const uint64_t earlier = assignee_of(share, name);
    const uint64_t assignee = choose_assignee(share, item, earlier);
    if (earlier && earlier != assignee) {
        job_problem(job, HARC_UNSUPPORTED, name,
                    "left out: it replaces an earlier entry that another shard restores. Extract "
                    "it without shards, replacing what exists");
        return false;
    }
    if (!table_set(&share->assignees, name, strlen(name), assignee))
        return job_no_memory(job);
    return assignee == ALL_SHARDS || assignee == FIRST_SHARD + (uint64_t)share->index;
}

void share_free(struct share *share)
{
    shard_loads_free(&share->loads);
    table_free(&share->assignees);
}
