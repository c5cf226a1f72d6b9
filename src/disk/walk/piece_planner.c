/* Plans a file's content into batches. */
#include "disk/walk/piece_planner.h"

#include "disk/node.h"
#include "io/fdio.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

enum { STAT_BLOCK = 512 };

static bool may_have_holes(const struct piece_planner *planner, const struct stat *status)
{
    return planner->keeps_holes && status->st_size > 0 &&
           status->st_blocks <= (status->st_size - 1) / STAT_BLOCK;
}

/* Moves past the hole at the offset, if there is one, but not past `end`, and finds where the data
 * after it ends. */
static bool pass_hole(struct piece_planner *planner, int fd, uint64_t end, uint64_t size)
{
    const uint64_t data = extent_next_data(fd, planner->offset, end);
    const struct hole hole = {planner->offset, data - planner->offset};
    planner->offset = data;
    planner->data_end = data;
    if (data < end) {
        /* Answers that disagree come from a file that is changing: read the rest as it is. */
        const uint64_t next_hole = extent_next_hole(fd, data, size);
        planner->data_end = next_hole > data ? next_hole : size;
    }
    return hole.length == 0 || buffer_append(&planner->holes, &hole, sizeof hole);
}

/* A large sparse file is cut at the first multiple of the block size by which a piece has a quarter
 * of a block. So a hole that fills does not move the later pieces, which a snapshot can share. */
static bool plan_piece(struct piece_planner *planner, int fd, struct batch *batch,
                       struct item *item)
{
    const uint64_t size = item->entry.size;
    const size_t block = batch_block_size(batch);
    const bool cuts_at_multiples =
        item->sparse && batch->data.size == 0 && size - planner->offset > batch_data_limit(batch);
    const size_t room =
        cuts_at_multiples ? batch_data_limit(batch) : batch_room(batch, size - planner->offset);
    uint64_t end = size;
    size_t length = 0;
    buffer_clear(&planner->holes);
    item->offset = planner->offset;
    while (planner->offset < end && length < room &&
           BUFFER_COUNT(&planner->holes, struct hole) < PIECE_HOLES) {
        if (planner->offset == planner->data_end) {
            if (!pass_hole(planner, fd, end, size))
                return false;
            continue;
        }
        const uint64_t multiple = (planner->offset / block + 1) * block;
        const uint64_t stop = MIN(planner->data_end, multiple);
        const size_t take = (size_t)MIN(stop - planner->offset, room - length);
        length += take;
        planner->offset += take;
        if (cuts_at_multiples && length >= block / 4)
            end = MIN(multiple, size);
    }
    item->hole_count = BUFFER_COUNT(&planner->holes, struct hole);
    if (item->hole_count > 0) {
        item->holes = arena_copy(&batch->arena, planner->holes.data, planner->holes.size);
        if (!item->holes)
            return false;
    }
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
    origin->step = LOAD_PIECE;
    origin->held = held;
    /* The paths lie in this batch, and a held file needs none. */
    planner->origin = (struct origin){.visit = {.status = origin->visit.status},
                                      .step = LOAD_PIECE,
                                      .held = held,
                                      .first = origin->first};
    return true;
}

bool piece_planner_start(struct piece_planner *planner, struct batch *batch)
{
    struct job *job = planner->loader->job;
    struct item *item = &batch->items[batch->count - 1];
    struct origin *origin = item->source_data;
    const uint64_t size = item->entry.size;
    if (size == 0)
        return true;
    const bool seeks_holes = may_have_holes(planner, &origin->visit.status);
    if (!seeks_holes && batch_room(batch, size) == size)
        return batch_claim(batch, item, (size_t)size) || job_no_memory(job);

    const int fd = load_open(planner->loader, planner->dir, item);
    if (fd < 0) {
        origin->step = LOAD_OPEN_FAILED;
        origin->error = errno;
        return true;
    }
    planner->offset = 0;
    planner->data_end = seeks_holes ? extent_next_hole(fd, 0, size) : size;
    item->sparse = planner->data_end < size;
    bool has_memory = plan_piece(planner, fd, batch, item);
    if (has_memory && !item->last)
        has_memory = hold(planner, fd, batch, item);
    if (!piece_planner_is_busy(planner))
        fd_drop(fd);
    return has_memory || job_no_memory(job);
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
    item->identity = planner->item.identity;
    item->first = false;
    item->offset = planner->offset;
    /* If no more can be read, this piece stays empty and is the last. */
    if (held->state == HELD_READABLE && !plan_piece(planner, held->fd, batch, item))
        return job_no_memory(planner->loader->job);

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
