/* Walks a tree under a job that nobody hears. */
#include "disk/walk/measure.h"

#include "base/table.h"
#include "disk/shard_loads.h"
#include "disk/walk/first_names.h"

enum { POLL_INTERVAL = 1024 };

/* False if memory runs out. */
static bool count_all(struct job *job, struct tree *tree,
                      bool (*count)(void *context, const struct visit *visit), void *context)
{
    struct table seen = {0};
    bool has_memory = true;
    for (size_t visits = 1; has_memory; visits++) {
        const struct visit *visit = tree_next(tree);
        if (!visit || (visits % POLL_INTERVAL == 0 && !job_poll(job)))
            break;
        const struct identity file = identity_of(&visit->status);
        const bool is_linked = has_other_names(&visit->status);
        if (S_ISDIR(visit->status.st_mode) || (is_linked && table_get(&seen, &file, sizeof file)))
            continue;
        has_memory = count(context, visit);
        if (has_memory && is_linked)
            has_memory = table_set(&seen, &file, sizeof file, 1);
    }
    table_free(&seen);
    return has_memory;
}

bool measure_each(struct job *job, const struct walk_plan *plan,
                  bool (*count)(void *context, const struct visit *visit), void *context)
{
    struct job silent;
    struct root root;
    job_init(&silent, NULL, 1);
    struct tree *tree = NULL;
    if (root_open(&root, plan->options.directory, false))
        tree = tree_open(&silent, plan, &root);
    if (tree && !count_all(job, tree, count, context))
        job_no_memory(job);
    tree_free(tree);
    root_close(&root);
    job_destroy(&silent);
    return !job_failed(job);
}

static bool add_size(void *context, const struct visit *visit)
{
    uint64_t *total = context;
    *total = add_weights(*total, content_size(visit));
    return true;
}

uint64_t walk_measure(struct job *job, const struct walk_plan *plan)
{
    uint64_t total = 0;
    measure_each(job, plan, add_size, &total);
    return plan->options.shard_count > 0 ? total / plan->options.shard_count : total;
}
