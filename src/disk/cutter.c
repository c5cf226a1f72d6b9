/* Plans a file's content into batches. */
#include "disk/cutter.h"

#include "base/fdio.h"
#include "disk/extents.h"

#include <stdlib.h>

enum { STAT_BLOCK = 512 };

static bool may_have_holes(const struct cutter *cutter, const struct stat *status)
{
    return cutter->keeps_holes && status->st_size > 0 &&
           status->st_blocks <= (status->st_size - 1) / STAT_BLOCK;
}

/* Moves past the hole at the offset, if there is one, and finds where the data after it ends. */
static bool pass_hole(struct cutter *cutter, int fd, uint64_t size)
{
    const uint64_t data = extent_next_data(fd, cutter->offset, size);
    const struct hole hole = {cutter->offset, data - cutter->offset};
    cutter->offset = data;
    if (data < size) {
        /* Answers that disagree come from a file that is changing: read the rest as it is. */
        const uint64_t end = extent_next_hole(fd, data, size);
        cutter->data_end = end > data ? end : size;
    }
    return hole.length == 0 || buffer_append(&cutter->holes, &hole, sizeof hole);
}

static bool cut_piece(struct cutter *cutter, int fd, struct batch *batch, struct item *item)
{
    const uint64_t size = item->entry.size;
    const size_t room = batch_room(batch, size - cutter->offset);
    size_t length = 0;
    buffer_clear(&cutter->holes);
    item->offset = cutter->offset;
    while (cutter->offset < size && length < room &&
           BUFFER_COUNT(&cutter->holes, struct hole) < PIECE_HOLES) {
        if (cutter->offset == cutter->data_end) {
            if (!pass_hole(cutter, fd, size))
                return false;
            continue;
        }
        const uint64_t left = cutter->data_end - cutter->offset;
        const size_t take = left < room - length ? (size_t)left : room - length;
        length += take;
        cutter->offset += take;
    }
    item->hole_count = BUFFER_COUNT(&cutter->holes, struct hole);
    if (item->hole_count > 0 &&
        !(item->holes = arena_copy(&batch->arena, cutter->holes.data, cutter->holes.size)))
        return false;
    batch->metadata += cutter->holes.size;
    if (!batch_claim(batch, item, length))
        return false;
    item->span = cutter->offset - item->offset;
    item->last = cutter->offset == size;
    return true;
}

/* Keeps what the later pieces need. It takes `fd` if it succeeds. */
static bool hold(struct cutter *cutter, int fd, struct batch *batch, struct item *item)
{
    load_xattrs(cutter->loader, &(struct node){.fd = fd}, batch, item);
    arena_free(&cutter->arena);
    cutter->item = *item;
    struct held_file *held = malloc(sizeof *held);
    if (!held || !entry_detach(&cutter->item.entry, &cutter->arena)) {
        free(held);
        return false;
    }
    *held = (struct held_file){.fd = fd};
    struct origin *origin = item->source_data;
    origin->held = held;
    cutter->origin = (struct origin){.file = origin->file, .held = held};
    return true;
}

bool cutter_start(struct cutter *cutter, struct batch *batch, const struct stat *status)
{
    struct job *job = cutter->loader->job;
    struct item *item = &batch->items[batch->count - 1];
    const uint64_t size = item->entry.size;
    const bool probe = may_have_holes(cutter, status);
    if (!probe && batch_room(batch, size) == size)
        return size == 0 || batch_claim(batch, item, (size_t)size) || job_no_memory(job);

    const int fd = load_open(cutter->loader, cutter->cursor, batch, item);
    if (fd < 0)
        return !job_failed(job);
    cutter->offset = 0;
    cutter->data_end = probe ? extent_next_hole(fd, 0, size) : size;
    item->sparse = cutter->data_end < size;
    const bool done =
        cut_piece(cutter, fd, batch, item) && (item->last || hold(cutter, fd, batch, item));
    if (!cutter_is_busy(cutter))
        fd_drop(fd);
    return done || job_no_memory(job);
}

bool cutter_continue(struct cutter *cutter, struct batch *batch)
{
    struct held_file *held = cutter->origin.held;
    struct origin *origin = arena_alloc(&batch->arena, sizeof *origin);
    struct item *item = origin ? batch_add(batch, &cutter->item.entry) : NULL;
    if (!item || !entry_detach(&item->entry, &batch->arena))
        return job_no_memory(cutter->loader->job);
    item->number = cutter->item.number;
    item->linkable = cutter->item.linkable;
    item->sparse = cutter->item.sparse;
    item->first = false;
    item->offset = cutter->offset;
    if (!held_file_ended(cutter->loader, held) && !cut_piece(cutter, held->fd, batch, item))
        return job_no_memory(cutter->loader->job);
    cutter->origin.piece++;
    *origin = cutter->origin;
    item->source_data = origin;
    if (item->last)
        cutter->origin.held = NULL;
    return true;
}

void cutter_free(struct cutter *cutter)
{
    held_file_free(cutter->origin.held);
    arena_free(&cutter->arena);
    buffer_free(&cutter->holes);
}
