/* Finds an inode's records in the index, and reads a file's pieces. */
#include "mount/content.h"

#include <errno.h>
#include <sys/stat.h>

/* In each row after its first, a file has the first record. */
static struct held_record hold_record(struct index *index, struct job *job,
                                      const struct inode *inode, size_t row)
{
    const size_t item = row == inode->place.row ? inode->place.item : 0;
    struct indexed_group *group = index_get_group(index, job, row);
    if (group && item < group->batch.count)
        return (struct held_record){group, row, &group->located.group.records[item]};
    index_release_group(index, group);
    return (struct held_record){0};
}

struct held_record content_last_record(const struct view *view, const struct inode *inode)
{
    return hold_record(view->index, view->job, inode,
                       S_ISREG(inode->mode) ? inode->last_row : inode->place.row);
}

/* The offset must lie within the file. The search keeps to the file's own rows, and starts where
 * the piece would be if all were of one size, as most are. */
static struct held_record hold_piece(struct index *index, struct job *job, const struct inode *file,
                                     uint64_t offset)
{
    size_t low = file->place.row;
    size_t end = (size_t)file->last_row + 1;
    size_t guess = low + (size_t)(offset / (file->size / (end - low) + 1));
    for (bool is_first = true; low < end; is_first = false) {
        const struct held_record held = hold_record(index, job, file, guess);
        if (!held.group)
            break;
        const struct item *item = held.record->item;
        const bool is_past = offset < item->offset;
        if (!is_past && offset - item->offset < item->span)
            return held;
        index_release_group(index, held.group);
        if (is_past)
            end = guess;
        else
            low = guess + 1;
        if (is_first)
            guess = is_past ? end - 1 : low;
        else
            guess = low + (end - low) / 2;
    }
    return (struct held_record){0};
}

/* The kernel asks for each page again after a failure, and that needs no message of its own. */
static void report_loss(struct view *view, uint32_t inode, const struct item *item,
                        struct block_result result)
{
    const uint64_t mark = (uint64_t)inode + 1;
    if (result.cause && atomic_exchange(&view->last_lost_file, mark) != mark)
        job_problem(view->job, result.fault, item->entry.path, "%s", result.cause);
}

/* Replies straight from the piece if that has the whole range, and otherwise adds to `gathered`.
 * Returns how many bytes of the range that was, or 0 with *error set. */
static size_t use_piece(const struct content_request *request, const struct item *item,
                        const uint8_t *bytes, struct buffer *gathered, int *error)
{
    const uint64_t offset = request->offset + gathered->size;
    const size_t size = request->size - gathered->size;
    if (gathered->size == 0 && item->hole_count == 0 &&
        size <= item->offset + item->span - offset) {
        request->visit(request->context, bytes + (offset - item->offset), size);
        return size;
    }
    if (!buffer_reserve(gathered, size)) {
        *error = ENOMEM;
        return 0;
    }
    const size_t copied =
        piece_copy_range(item, bytes, offset, gathered->data + gathered->size, size);
    gathered->size += copied;
    if (copied == size)
        request->visit(request->context, gathered->data, gathered->size);
    return copied;
}

/* A short reply would tell the kernel that the file ends there, so a loss fails the whole read. */
int content_read(struct view *view, struct content_request *request)
{
    const struct inode *file = name_tree_inode(&view->tree, request->inode);
    if (file->lacks_pieces)
        return EIO;
    const uint64_t left = request->offset < file->size ? file->size - request->offset : 0;
    if (request->size > left)
        request->size = (size_t)left;
    request->row = file->place.row;
    if (request->size == 0)
        request->visit(request->context, "", 0);
    struct buffer gathered = {0};
    int error = 0;
    for (size_t done = 0; done < request->size && !error;) {
        const struct held_record held =
            hold_piece(view->index, view->job, file, request->offset + done);
        struct indexed_piece *piece =
            held.group ? index_get_piece(view->index, view->job, &held) : NULL;
        if (piece && piece->result.state == BLOCK_WHOLE)
            done += use_piece(request, held.record->item, piece->bytes.data, &gathered, &error);
        else
            error = EIO;
        if (piece && piece->result.state != BLOCK_WHOLE)
            report_loss(view, request->inode, held.record->item, piece->result);
        request->row = held.row;
        index_release_piece(view->index, piece);
        index_release_group(view->index, held.group);
    }
    buffer_free(&gathered);
    return error;
}

/* Moves the offset to the goal or, if the piece does not have it, to the piece's end. */
static bool seek_in_piece(const struct item *item, enum seek_goal goal, uint64_t *offset)
{
    for (struct run run = {0}; item_next_run(item, &run);) {
        if (run.offset + run.length <= *offset)
            continue;
        if (run.is_hole == (goal == SEEK_TO_HOLE))
            return true;
        *offset = run.offset + run.length;
    }
    return false;
}

int content_seek(const struct view *view, const struct inode *file, enum seek_goal goal,
                 uint64_t *offset)
{
    if (file->lacks_pieces)
        return EIO;
    if (*offset >= file->size)
        return ENXIO;
    if (file->data_bytes == file->size) {
        if (goal == SEEK_TO_HOLE)
            *offset = file->size;
        return 0;
    }
    while (*offset < file->size) {
        const struct held_record held = hold_piece(view->index, view->job, file, *offset);
        if (!held.group)
            return EIO;
        const bool is_found = seek_in_piece(held.record->item, goal, offset);
        index_release_group(view->index, held.group);
        if (is_found)
            return 0;
    }
    return goal == SEEK_TO_HOLE ? 0 : ENXIO;
}
