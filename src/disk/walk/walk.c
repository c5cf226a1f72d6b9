/* A tree on disk as a source: fills batches with the visits that fall in the walk's share. */
#include "disk/disk.h"

#include "disk/walk/itemize.h"
#include "disk/walk/partition.h"

#include <errno.h>
#include <stdlib.h>

enum walk_phase {
    WALKING,
    RETRYING, /* The names that were planned as links to a file which then could not be read. */
    PAUSED    /* Nothing more can be planned until all batches so far have been loaded. */
};

struct walk {
    struct source source;
    struct job *job;
    const struct walk_plan *plan;
    struct root root;
    struct loader loader;
    struct dir_handles workers;
    struct first_names first_names;

    /* For planning. */
    enum walk_phase phase;
    struct tree *tree;
    struct partition partition;
    struct dir_handle dir;
    struct itemizer itemizer;
    const struct visit *visit; /* That is taken, but not yet in a batch. */
    struct first_name *first;  /* Of that visit's file, if it has several names. */
};

/* Makes the visit the first name of its file, if that has others. */
static void add_first_name(struct walk *walk, const struct visit *visit, uint32_t shard)
{
    if (!has_other_names(&visit->status))
        return;
    walk->first = first_names_add(&walk->first_names, visit, shard);
    if (!walk->first)
        job_no_memory(walk->job);
}

/* Whether the visit is in the walk's share. It sets `first`. */
static bool assign(struct walk *walk, const struct visit *visit)
{
    const struct walk_plan *plan = walk->plan;
    struct first_name *earlier = first_names_find(&walk->first_names, &visit->status);
    const uint32_t shard = earlier ? earlier->shard : partition_assign(&walk->partition, visit);
    walk->first = earlier;
    if (!earlier)
        add_first_name(walk, visit, shard);
    if (plan->options.shard_count > 0)
        *plan->tree_digest = partition_digest(*plan->tree_digest, plan, visit,
                                              earlier ? earlier->name : NULL, shard);
    return shard == plan->options.shard_index;
}

static void take_from_tree(struct walk *walk)
{
    walk->visit = tree_next(walk->tree);
    while (walk->visit && !assign(walk, walk->visit))
        walk->visit = tree_next(walk->tree);
    if (!walk->visit)
        walk->phase = PAUSED;
}

/* A name that becomes its file's first must be read before the next can be planned as a link. */
static void take_retry(struct walk *walk)
{
    walk->visit = first_names_next_retry(&walk->first_names);
    if (!walk->visit) {
        walk->phase = PAUSED;
        return;
    }
    walk->first = first_names_find(&walk->first_names, &walk->visit->status);
    if (walk->first && !walk->first->is_lost)
        return;
    add_first_name(walk, walk->visit, walk->plan->options.shard_index);
    walk->phase = PAUSED;
}

/* Returns whether another batch follows. */
static bool fill(struct walk *walk, struct batch *batch)
{
    struct piece_planner *planner = &walk->itemizer.planner;
    if (piece_planner_is_busy(planner) && !piece_planner_continue(planner, batch))
        return false;
    while (!piece_planner_is_busy(planner)) {
        if (!walk->visit && walk->phase == WALKING)
            take_from_tree(walk);
        if (!walk->visit && walk->phase == RETRYING)
            take_retry(walk);
        if (!walk->visit || job_failed(walk->job))
            return false;
        if (batch_is_full(batch) ||
            itemize(&walk->itemizer, batch, walk->visit, walk->first) != ITEMIZED)
            break;
        walk->visit = NULL;
    }
    return true;
}

static bool walk_next(struct source *source, struct batch *batch)
{
    struct walk *walk = (struct walk *)source;
    const bool more = fill(walk, batch);
    return more && !job_failed(walk->job);
}

static void walk_load(struct source *source, struct batch *batch, size_t worker)
{
    struct walk *walk = (struct walk *)source;
    for (size_t at = 0; at < batch->count; at++)
        load_item(&walk->loader, &walk->workers.each[worker], batch, &batch->items[at]);
    if (walk->workers.count > 1 && !job_failed(walk->job))
        tree_look_ahead(walk->tree, &walk->workers.each[worker]);
}

/* For an item of a file with several names. */
static void check_name(struct walk *walk, struct item *item, const struct origin *origin)
{
    if (item->entry.type != HARC_HARDLINK) {
        if (item->state != ITEM_SOUND)
            origin->first->is_lost = true;
    } else if (origin->first->is_lost) {
        item_withdraw(item);
        if (!first_names_retry_later(&walk->first_names, &origin->visit))
            job_no_memory(walk->job);
    }
}

static void walk_order(struct source *source, struct batch *batch)
{
    struct walk *walk = (struct walk *)source;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        const struct origin *origin = item->source_data;
        if (origin && origin->step == LOAD_PIECE)
            load_check_piece(&walk->loader, batch, item);
        if (origin && origin->first)
            check_name(walk, item, origin);
    }
}

static bool walk_resume(struct source *source)
{
    struct walk *walk = (struct walk *)source;
    walk->phase = RETRYING;
    return first_names_has_retries(&walk->first_names);
}

static void walk_destroy(struct source *source)
{
    struct walk *walk = (struct walk *)source;
    tree_free(walk->tree);
    partition_free(&walk->partition);
    itemizer_free(&walk->itemizer);
    first_names_free(&walk->first_names);
    dir_handles_free(&walk->workers);
    dir_close(&walk->dir);
    root_close(&walk->root);
    free(walk);
}

static bool start(struct walk *walk)
{
    const char *directory = walk->plan->options.directory;
    if (!root_open(&walk->root, directory, false))
        return job_fail_errno(walk->job, errno, directory, "open the folder");
    if (!dir_handles_init(&walk->workers, walk->job, &walk->root))
        return false;
    walk->tree = tree_open(walk->job, walk->plan, &walk->root);
    if (!walk->tree || (walk->plan->omissions && !tree_describe_omissions(walk->tree)))
        return false;
    return partition_init(&walk->partition, walk->job, walk->plan);
}

struct source *walk_open(struct job *job, const struct walk_plan *plan)
{
    struct walk *walk = job_alloc(job, sizeof *walk);
    if (!walk)
        return NULL;
    *walk = (struct walk){
        .source = {.next = walk_next,
                   .load = walk_load,
                   .order = walk_order,
                   .resume = walk_resume,
                   .destroy = walk_destroy,
                   .format = "files"},
        .job = job,
        .plan = plan,
        .loader = {.job = job, .plan = plan},
        .dir = {.root = &walk->root},
        .itemizer = {.job = job,
                     .plan = plan,
                     .dir = &walk->dir,
                     .planner = {.loader = &walk->loader,
                                 .dir = &walk->dir,
                                 .keeps_holes = !(plan->options.flags & HARC_WALK_NO_HOLES)}}};
    if (start(walk))
        return &walk->source;
    walk_destroy(&walk->source);
    return NULL;
}
