/* Describes a visit as an entry, and plans what is to be read of it. */
#include "disk/walk/itemize.h"

#include "disk/report.h"

#include <errno.h>
#include <string.h>

static struct file_identity file_identity_of(const struct stat *status)
{
    return (struct file_identity){.inode = status->st_ino,
                                  .ctime = status->st_ctim.tv_sec,
                                  .ctime_nsec = (uint32_t)status->st_ctim.tv_nsec};
}

/* False if memory runs out. */
static bool describe(struct itemizer *itemizer, const struct visit *visit, harc_entry *entry)
{
    *entry = node_describe(&visit->status);
    entry->path = visit->name;
    entry->flags = visit->is_unlisted ? HARC_ENTRY_UNREAD : 0;
    if (!(itemizer->plan->options.flags & HARC_WALK_NO_OWNERS))
        return owners_name(&itemizer->owners, entry);
    entry->uid = 0;
    entry->gid = 0;
    return true;
}

/* The archive keeps the name as a withdrawn entry, by which a comparison knows that it lacks it. */
static enum load_step leave_out(harc_entry *entry)
{
    *entry = (harc_entry){.path = entry->path, .type = HARC_FILE};
    return LOAD_FAILURE_REPORTED;
}

static enum load_step plan_hard_link(struct itemizer *itemizer, struct batch *batch,
                                     const struct first_name *first, harc_entry *entry)
{
    entry->type = HARC_HARDLINK;
    entry->size = 0;
    entry->device_major = 0;
    entry->device_minor = 0;
    entry->link = arena_string(&batch->arena, first->name);
    if (entry->link)
        return LOAD_NOTHING;
    job_no_memory(itemizer->job);
    return leave_out(entry);
}

/* For all but files and hard links. */
static enum load_step plan_other(struct itemizer *itemizer, struct batch *batch,
                                 const struct visit *visit, harc_entry *entry)
{
    if (!entry->type) {
        job_problem(itemizer->job, HARC_UNSUPPORTED, visit->path,
                    "left out: it is of no type that an archive can hold");
        return leave_out(entry);
    }
    if (entry->type != HARC_SYMLINK)
        return LOAD_XATTRS;
    struct node node;
    if (node_locate(&node, itemizer->dir, visit->path))
        entry->link = node_read_link(&node, &batch->arena);
    if (entry->link)
        return LOAD_XATTRS;
    report_read_error(itemizer->job, errno, visit->path, "read the symlink");
    return leave_out(entry);
}

/* NULL if memory runs out. */
static struct item *add_item(struct itemizer *itemizer, struct batch *batch,
                             const struct visit *visit, harc_entry entry, enum load_step step)
{
    struct origin *origin = arena_alloc(&batch->arena, sizeof *origin);
    if (!origin || !visit_copy(&origin->visit, visit, &batch->arena))
        return NULL;
    origin->step = step;
    entry.path = origin->visit.name;
    struct item *item = batch_add(batch, &entry);
    if (!item)
        return NULL;
    itemizer->entries++;
    item->number = itemizer->entries;
    item->spelled_path = origin->visit.spelling;
    item->source_data = origin;
    return item;
}

static void find_origin(struct itemizer *itemizer, const struct visit *visit)
{
    const size_t length = (size_t)(visit->name - visit->path);
    struct buffer *lead = &itemizer->lead;
    if (itemizer->origin && lead->size == length &&
        memcmp(buffer_text(lead), visit->path, length) == 0)
        return;
    arena_free(&itemizer->arena);
    buffer_set_text(lead, visit->path, length);
    itemizer->origin =
        find_real_path(&itemizer->arena, itemizer->plan->options.directory, visit->path, length);
}

/* Records what later commands need to know of the walk. False if memory runs out. */
static bool record_walk(struct itemizer *itemizer, struct batch *batch, const struct visit *visit,
                        struct item *item)
{
    const struct walk_plan *plan = itemizer->plan;
    if (plan->is_for_backup && visit->is_named) {
        find_origin(itemizer, visit);
        item->origin = arena_string(&batch->arena, itemizer->origin);
    }
    if (plan->omissions && visit->is_shut_out) {
        item->omissions = ALL_OMITTED;
    } else if (plan->omissions && visit->is_named && item->entry.type == HARC_DIRECTORY) {
        item->omissions = omissions_in(plan->omissions);
        batch->metadata += item->omissions.size;
    }
    return !batch->arena.failed && !itemizer->arena.failed && !itemizer->lead.failed;
}

static void join_names(struct item *item, struct first_name *first)
{
    struct origin *origin = item->source_data;
    origin->first = first;
    if (first->number != 0) {
        item->link_number = first->number;
        item->spelled_link = first->spelling;
        return;
    }
    first->number = item->number;
    item->linkable = true;
}

enum itemized itemize(struct itemizer *itemizer, struct batch *batch, const struct visit *visit,
                      struct first_name *first)
{
    const struct walk_plan *plan = itemizer->plan;
    const struct file_identity identity = file_identity_of(&visit->status);
    harc_entry entry;
    if (!describe(itemizer, visit, &entry)) {
        job_no_memory(itemizer->job);
        return ITEMIZED_FAILURE;
    }
    enum load_step step = LOAD_FILE;
    if (visit->is_unreadable)
        step = leave_out(&entry);
    else if (first && first->number != 0 && entry.type)
        step = plan_hard_link(itemizer, batch, first, &entry);
    else if (entry.type != HARC_FILE)
        step = plan_other(itemizer, batch, visit, &entry);
    else if ((plan->is_unchanged &&
              plan->is_unchanged(plan->unchanged_context, &entry, &identity)) ||
             plan->opens_no_file)
        step = LOAD_NOTHING;
    else if (entry.size > 0 && batch_room(batch, entry.size) == 0)
        return ITEMIZED_NO_ROOM;

    struct item *item = add_item(itemizer, batch, visit, entry, step);
    if (!item || !record_walk(itemizer, batch, visit, item)) {
        job_no_memory(itemizer->job);
        return ITEMIZED_FAILURE;
    }
    if (first)
        join_names(item, first);
    if (entry.type != HARC_FILE || step == LOAD_FAILURE_REPORTED)
        return ITEMIZED;
    item->identity = identity;
    if (step == LOAD_FILE)
        return piece_planner_start(&itemizer->planner, batch) ? ITEMIZED : ITEMIZED_FAILURE;
    item->content = CONTENT_UNCHANGED;
    item->span = entry.size;
    return ITEMIZED;
}

void itemizer_free(struct itemizer *itemizer)
{
    piece_planner_free(&itemizer->planner);
    owners_free(&itemizer->owners);
    buffer_free(&itemizer->lead);
    arena_free(&itemizer->arena);
}
