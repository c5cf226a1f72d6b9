/* A tree on disk as a source: turns visits into entries, and further names of a file into links. */
#include "disk/disk.h"

#include "disk/owners.h"
#include "disk/report.h"
#include "disk/walk/piece_planner.h"
#include "disk/walk/tree.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { POLL_INTERVAL = 1024 };

/* With the time and the size, an inode number that was used again is not mistaken. */
struct inode_key {
    struct identity identity;
    int64_t mtime;
    int64_t mtime_nsec;
    int64_t size;
};

struct first_name {
    struct inode_key key;
    uint64_t number;
    const char *path;
};

struct walk {
    struct source source;
    struct job *job;
    uint64_t flags;
    struct root root;
    struct tree *tree;
    const struct visit *visit; /* That is not yet wholly in a batch. */
    uint64_t entries;
    struct owners owners;
    struct table first_names; /* From an inode_key to a first_name in the arena. */
    struct arena arena;
    struct dir_handle dir;
    struct dir_handles workers;
    struct loader loader;
    struct piece_planner planner;
};

static struct inode_key key_of(const struct stat *status)
{
    return (struct inode_key){identity_of(status), status->st_mtim.tv_sec, status->st_mtim.tv_nsec,
                              status->st_size};
}

static bool has_other_names(const struct stat *status)
{
    return status->st_nlink > 1 && !S_ISDIR(status->st_mode);
}

static const struct first_name *find_first_name(const struct walk *walk, const struct stat *status)
{
    if (!has_other_names(status))
        return NULL;
    const struct inode_key key = key_of(status);
    const struct first_name *first =
        (const struct first_name *)(uintptr_t)table_get(&walk->first_names, &key, sizeof key);
    return first && memcmp(&first->key, &key, sizeof key) == 0 ? first : NULL;
}

/* Later names link to this one only if it could be read, so its last piece is read now. */
static bool offer_first_name(struct walk *walk, struct batch *batch, struct item *item)
{
    load_item(&walk->loader, &walk->dir, batch, item);
    if (item->state != ITEM_SOUND)
        return true;
    const struct first_name first = {key_of(&walk->visit->status), item->number,
                                     arena_string(&walk->arena, item->entry.path)};
    const void *kept = first.path ? arena_copy(&walk->arena, &first, sizeof first) : NULL;
    return (kept && table_set(&walk->first_names, &first.key, sizeof first.key, (uintptr_t)kept)) ||
           job_no_memory(walk->job);
}

/* False if the visit makes no entry. */
static bool describe(struct walk *walk, struct batch *batch, const struct first_name *first,
                     harc_entry *entry)
{
    const struct visit *visit = walk->visit;
    *entry = node_describe(&visit->status);
    if (!entry->type) {
        job_problem(walk->job, HARC_UNSUPPORTED, visit->path,
                    "left out: an archive cannot hold a socket");
        return false;
    }
    if (walk->flags & HARC_WALK_NO_OWNERS)
        entry->uid = entry->gid = 0;
    else if (!owners_name(&walk->owners, entry))
        return job_no_memory(walk->job);
    if (first) {
        entry->type = HARC_HARDLINK;
        entry->size = 0;
        entry->device_major = entry->device_minor = 0;
        entry->link = arena_string(&batch->arena, first->path);
        return entry->link || job_no_memory(walk->job);
    }
    if (entry->type != HARC_SYMLINK)
        return true;
    const struct node node = {&walk->dir, dir_enter_parent(&walk->dir, visit->path), -1, false};
    entry->link = node.name ? node_read_link(&node, &batch->arena) : NULL;
    return entry->link || report_read_error(walk->job, errno, visit->path, "read the symlink");
}

/* NULL if the visit makes no entry. */
static struct item *add_visit(struct walk *walk, struct batch *batch,
                              const struct first_name *first)
{
    const struct visit *visit = walk->visit;
    harc_entry entry;
    if (!describe(walk, batch, first, &entry))
        return NULL;
    const char *path = arena_string(&batch->arena, visit->path);
    struct origin *origin = path ? arena_alloc(&batch->arena, sizeof *origin) : NULL;
    entry.path = origin ? path + (visit->name - visit->path) : NULL;
    struct item *item = origin ? batch_add(batch, &entry) : NULL;
    if (!item) {
        job_no_memory(walk->job);
        return NULL;
    }
    item->number = ++walk->entries;
    if (first) {
        item->link_number = first->number;
        return item;
    }
    *origin = (struct origin){.path = path,
                              .folder = visit->folder,
                              .file = identity_of(&visit->status),
                              .follow = visit->follow};
    item->source_data = origin;
    item->linkable = has_other_names(&visit->status);
    if (entry.type == HARC_FILE && !piece_planner_start(&walk->planner, batch, &visit->status))
        return NULL;
    return item;
}

/* Puts the visit, or its next piece, in the batch. False if the batch can take no more. */
static bool place_visit(struct walk *walk, struct batch *batch)
{
    const struct stat *status = &walk->visit->status;
    struct item *item = NULL;
    if (piece_planner_is_busy(&walk->planner)) {
        if (piece_planner_continue(&walk->planner, batch))
            item = &batch->items[0];
    } else {
        const struct first_name *first = find_first_name(walk, status);
        if (!first && S_ISREG(status->st_mode) && status->st_size > 0 &&
            batch_room(batch, (uint64_t)status->st_size) == 0)
            return false;
        item = add_visit(walk, batch, first);
    }
    if (piece_planner_is_busy(&walk->planner) ||
        (item && item->linkable && !offer_first_name(walk, batch, item)))
        return false;
    walk->visit = NULL;
    return !batch_is_full(batch);
}

static bool walk_next(struct source *source, struct batch *batch)
{
    struct walk *walk = (struct walk *)source;
    for (bool has_room = true; !job_failed(walk->job); has_room = place_visit(walk, batch)) {
        if (!walk->visit && !(walk->visit = tree_next(walk->tree)))
            break;
        if (!has_room)
            return true;
    }
    return false;
}

static void walk_load(struct source *source, struct batch *batch, size_t worker)
{
    struct walk *walk = (struct walk *)source;
    for (size_t at = 0; at < batch->count; at++)
        load_item(&walk->loader, &walk->workers.each[worker], batch, &batch->items[at]);
    if (walk->workers.count > 1 && !job_failed(walk->job))
        tree_look_ahead(walk->tree, &walk->workers.each[worker]);
}

static void walk_destroy(struct source *source)
{
    struct walk *walk = (struct walk *)source;
    tree_free(walk->tree);
    piece_planner_free(&walk->planner);
    dir_handles_free(&walk->workers);
    dir_close(&walk->dir);
    root_close(&walk->root);
    owners_free(&walk->owners);
    table_free(&walk->first_names);
    arena_free(&walk->arena);
    pthread_cond_destroy(&walk->loader.piece_loaded);
    pthread_mutex_destroy(&walk->loader.lock);
    free(walk);
}

struct source *walk_open(struct job *job, const struct walk_plan *plan)
{
    struct walk *walk = malloc(sizeof *walk);
    if (!walk) {
        job_no_memory(job);
        return NULL;
    }
    const uint64_t flags = plan->options.flags;
    *walk = (struct walk){
        .source = {.next = walk_next,
                   .load = walk_load,
                   .destroy = walk_destroy,
                   .format = "files"},
        .job = job,
        .flags = flags,
        .dir = {.root = &walk->root},
        .loader = {job, !(flags & HARC_WALK_NO_XATTRS), PTHREAD_MUTEX_INITIALIZER,
                   PTHREAD_COND_INITIALIZER},
        .planner = {.loader = &walk->loader, .dir = &walk->dir, .keeps_holes = !plan->dense}};
    if (!root_open(&walk->root, plan->options.directory, false))
        job_report_errno(job, errno, plan->options.directory, "open the folder");
    else if (dir_handles_init(&walk->workers, job, &walk->root) &&
             (walk->tree = tree_open(job, plan, &walk->root)))
        return &walk->source;
    walk_destroy(&walk->source);
    return NULL;
}

static uint64_t measure(struct job *job, struct tree *tree)
{
    struct table seen = {0};
    uint64_t total = 0;
    size_t visits = 0;
    for (const struct visit *visit; (visit = tree_next(tree));) {
        if (++visits % POLL_INTERVAL == 0 && !job_poll(job))
            break;
        const struct identity file = identity_of(&visit->status);
        const bool counts =
            S_ISREG(visit->status.st_mode) &&
            (!has_other_names(&visit->status) ||
             (!table_get(&seen, &file, sizeof file) && table_set(&seen, &file, sizeof file, 1)));
        if (counts)
            total += (uint64_t)visit->status.st_size;
    }
    table_free(&seen);
    return total;
}

uint64_t walk_measure(struct job *job, const struct walk_plan *plan)
{
    struct job silent;
    struct root root;
    job_init(&silent, NULL, 1);
    struct tree *tree =
        root_open(&root, plan->options.directory, false) ? tree_open(&silent, plan, &root) : NULL;
    const uint64_t total = tree ? measure(job, tree) : 0;
    tree_free(tree);
    root_close(&root);
    job_destroy(&silent);
    return total;
}
