/* Plans a file's content into batches. */
#include "disk/walk/piece_planner.h"

#include "base/fdio.h"
#include "disk/extents.h"

#include <stdlib.h>

enum { STAT_BLOCK = 512 };

static bool may_have_holes(const struct piece_planner *planner, const struct stat *status)
{
    return planner->keeps_holes && status->st_size > 0 &&
           status->st_blocks <= (status->st_size - 1) / STAT_BLOCK;
}

/* Moves past the hole at the offset, if there is one, and finds where the data after it ends. */
static bool pass_hole(struct piece_planner *planner, int fd, uint64_t size)
{
    const uint64_t data = extent_next_data(fd, planner->offset, size);
    const struct hole hole = {planner->offset, data - planner->offset};
    planner->offset = data;
    if (data < size) {
        /* Answers that disagree come from a file that is changing: read the rest as it is. */
        const uint64_t end = extent_next_hole(fd, data, size);
        planner->data_end = end > data ? end : size;
    }
    return hole.length == 0 || buffer_append(&planner->holes, &hole, sizeof hole);
}

static bool plan_piece(struct piece_planner *planner, int fd, struct batch *batch,
                       struct item *item)
{
    const uint64_t size = item->entry.size;
    const size_t room = batch_room(batch, size - planner->offset);
    size_t length = 0;
    buffer_clear(&planner->holes);
    item->offset = planner->offset;
    while (planner->offset < size && length < room &&
           BUFFER_COUNT(&planner->holes, struct hole) < PIECE_HOLES) {
        if (planner->offset == planner->data_end) {
            if (!pass_hole(planner, fd, size))
                return false;
            continue;
        }
        const uint64_t left = planner->data_end - planner->offset;
        const size_t take = left < room - length ? (size_t)left : room - length;
        length += take;
        planner->offset += take;
    }
    item->hole_count = BUFFER_COUNT(&planner->holes, struct hole);
    if (item->hole_count > 0 &&
        !(item->holes = arena_copy(&batch->arena, planner->holes.data, planner->holes.size)))
        return false;
    batch->metadata += planner->holes.size;
    if (!batch_claim(batch, item, length))
        return false;
    item->span = planner->offset - item->offset;
    item->last = planner->offset == size;
    return true;
}

/* Keeps what the later pieces need. It takes `fd` if it succeeds. */
static bool hold(struct piece_planner *planner, int fd, struct batch *batch, struct item *item)
{
    load_xattrs(planner->loader, &(struct node){.fd = fd}, batch, item);
    arena_free(&planner->arena);
    planner->item = *item;
    struct held_file *held = malloc(sizeof *held);
    if (!held || !entry_detach(&planner->item.entry, &planner->arena)) {
        free(held);
        return false;
    }
    *held = (struct held_file){.fd = fd};
    struct origin *origin = item->source_data;
    origin->held = held;
    planner->origin = (struct origin){.file = origin->file, .held = held};
    return true;
}

bool piece_planner_start(struct piece_planner *planner, struct batch *batch,
                         const struct stat *status)
{
    struct job *job = planner->loader->job;
    struct item *item = &batch->items[batch->count - 1];
    const uint64_t size = item->entry.size;
    const bool probe = may_have_holes(planner, status);
    if (!probe && batch_room(batch, size) == size)
        return size == 0 || batch_claim(batch, item, (size_t)size) || job_no_memory(job);

    const int fd = load_open(planner->loader, planner->dir, batch, item);
    if (fd < 0)
        return !job_failed(job);
    planner->offset = 0;
    planner->data_end = probe ? extent_next_hole(fd, 0, size) : size;
    item->sparse = planner->data_end < size;
    const bool done =
        plan_piece(planner, fd, batch, item) && (item->last || hold(planner, fd, batch, item));
    if (!piece_planner_is_busy(planner))
        fd_drop(fd);
    return done || job_no_memory(job);
}

bool piece_planner_continue(struct piece_planner *planner, struct batch *batch)
{
    struct held_file *held = planner->origin.held;
    struct origin *origin = arena_alloc(&batch->arena, sizeof *origin);
    struct item *item = origin ? batch_add(batch, &planner->item.entry) : NULL;
    if (!item || !entry_detach(&item->entry, &batch->arena))
        return job_no_memory(planner->loader->job);
    item->number = planner->item.number;
    item->linkable = planner->item.linkable;
    item->sparse = planner->item.sparse;
    item->first = false;
    item->offset = planner->offset;
    if (!held_file_ended(planner->loader, held) && !plan_piece(planner, held->fd, batch, item))
        return job_no_memory(planner->loader->job);
    planner->origin.piece++;
    *origin = planner->origin;
    item->source_data = origin;
    if (item->last)
        planner->origin.held = NULL;
    return true;
}

void piece_planner_free(struct piece_planner *planner)
{
    held_file_free(planner->origin.held);
    arena_free(&planner->arena);
    buffer_free(&planner->holes);
}
