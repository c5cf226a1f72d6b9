/* Copies items from one batch into another, joining and cutting their pieces. */
#include "pipeline/rebatch.h"

#include <stdlib.h>
#include <string.h>

struct rebatcher {
    struct source source;
    struct job *job;
    struct source *inner;
    bool inner_has_more;

    struct batch from;
    size_t next_item;
    struct run run;    /* Of that item. */
    uint64_t run_left; /* How much of the run is still to be copied. */
    bool item_begun;

    struct buffer holes; /* Of the last item in the batch that is being filled. */
};

static void load_next(struct rebatcher *rebatcher)
{
    struct source *inner = rebatcher->inner;
    batch_clear(&rebatcher->from);
    rebatcher->next_item = 0;
    rebatcher->inner_has_more = inner->next(inner, &rebatcher->from);
    rebatcher->source.format = inner->format;
    if (inner->load)
        inner->load(inner, &rebatcher->from, 0);
    if (inner->order)
        inner->order(inner, &rebatcher->from);
}

static struct item *last_item(const struct batch *batch)
{
    return batch->count ? &batch->items[batch->count - 1] : NULL;
}

static size_t hole_count(const struct rebatcher *rebatcher)
{
    return BUFFER_COUNT(&rebatcher->holes, struct hole);
}

/* Gives the batch's last item its holes. */
static void close_piece(struct rebatcher *rebatcher, struct batch *batch)
{
    if (hole_count(rebatcher) == 0)
        return;
    struct item *piece = last_item(batch);
    piece->holes = arena_copy(&batch->arena, rebatcher->holes.data, rebatcher->holes.size);
    piece->hole_count = piece->holes ? hole_count(rebatcher) : 0;
    batch->metadata += rebatcher->holes.size;
    buffer_clear(&rebatcher->holes);
}

static bool has_content(const struct item *item)
{
    return item->state == ITEM_SOUND && item->use == ITEM_WANTED;
}

static uint64_t copy_position(const struct rebatcher *rebatcher, const struct item *item)
{
    const struct run *run = &rebatcher->run;
    return rebatcher->item_begun ? run->offset + run->length - rebatcher->run_left : item->offset;
}

static bool continues(const struct item *piece, const struct item *item)
{
    return piece && !piece->last && !item->first && piece->number == item->number &&
           has_content(piece) && has_content(item) && piece->offset + piece->span == item->offset;
}

/* Only a batch's first item may continue a file, and only its last may be continued. */
static bool may_start_piece(const struct batch *batch, const struct item *item)
{
    if (batch->count == 0)
        return true;
    const uint64_t size = item->last || item->sparse ? item->length : item->entry.size;
    return item->first && last_item(batch)->last && !batch_is_full(batch) &&
           (size == 0 || batch_room(batch, size) > 0);
}

/* False if memory runs out. */
static bool start_piece(struct rebatcher *rebatcher, struct batch *batch, const struct item *item)
{
    close_piece(rebatcher, batch);
    struct item copy = *item;
    copy.cause = arena_string(&batch->arena, item->cause);
    struct item *piece =
        entry_detach(&copy.entry, &batch->arena) ? batch_add(batch, &copy.entry) : NULL;
    if (!piece)
        return false;
    copy.first = item->first && !rebatcher->item_begun;
    copy.last = false;
    copy.offset = copy_position(rebatcher, item);
    copy.span = has_content(item) ? 0 : item->span;
    copy.holes = NULL;
    copy.hole_count = 0;
    copy.data_at = batch->data.size;
    copy.length = 0;
    copy.source_data = NULL;
    *piece = copy;
    return true;
}

/* A file's type is that of its first piece, and its other metadata that of its last. */
static bool join_piece(struct batch *batch, const struct item *item)
{
    struct item *piece = last_item(batch);
    harc_entry entry = item->entry;
    entry.flags |= piece->entry.flags;
    entry.mime = piece->entry.mime;
    piece->entry = entry;
    piece->size_unknown = item->size_unknown;
    piece->sparse |= item->sparse;
    return entry_detach(&piece->entry, &batch->arena);
}

enum outcome { COPIED, BATCH_FULL, NO_MEMORY };

static enum outcome copy_hole(struct rebatcher *rebatcher, struct item *piece)
{
    const struct hole hole = {piece->offset + piece->span, rebatcher->run_left};
    const size_t count = hole_count(rebatcher);
    struct hole *previous = count ? BUFFER_ITEMS(&rebatcher->holes, struct hole) + count - 1 : NULL;
    if (previous && previous->offset + previous->length == hole.offset)
        previous->length += hole.length;
    else if (count == PIECE_HOLES)
        return BATCH_FULL;
    else if (!buffer_append(&rebatcher->holes, &hole, sizeof hole))
        return NO_MEMORY;
    piece->span += hole.length;
    rebatcher->run_left = 0;
    return COPIED;
}

static enum outcome copy_data(struct rebatcher *rebatcher, struct batch *batch)
{
    const struct run *run = &rebatcher->run;
    const size_t left = (size_t)rebatcher->run_left;
    const size_t block = batch_block_size(batch);
    size_t length = batch_room(batch, left);
    if (length == 0 && batch->data.size < block)
        length = block - batch->data.size;
    if (length == 0)
        return BATCH_FULL;
    uint8_t *room = batch_claim(batch, last_item(batch), length);
    if (!room)
        return NO_MEMORY;
    memcpy(room, rebatcher->from.data.data + run->data_at + ((size_t)run->length - left), length);
    rebatcher->run_left -= length;
    return length == left ? COPIED : BATCH_FULL;
}

static enum outcome copy_content(struct rebatcher *rebatcher, struct batch *batch,
                                 const struct item *item)
{
    enum outcome outcome = COPIED;
    while (outcome == COPIED) {
        if (rebatcher->run_left == 0) {
            if (!item_next_run(item, &rebatcher->run))
                break;
            rebatcher->run_left = rebatcher->run.length;
        }
        outcome = rebatcher->run.is_hole ? copy_hole(rebatcher, last_item(batch))
                                         : copy_data(rebatcher, batch);
    }
    return outcome;
}

static enum outcome copy_item(struct rebatcher *rebatcher, struct batch *batch,
                              const struct item *item)
{
    const bool joins = continues(last_item(batch), item);
    if (!joins && !may_start_piece(batch, item))
        return BATCH_FULL;
    if (!(joins ? join_piece(batch, item) : start_piece(rebatcher, batch, item)))
        return NO_MEMORY;
    rebatcher->item_begun = true;
    const enum outcome outcome = has_content(item) ? copy_content(rebatcher, batch, item) : COPIED;
    if (outcome != COPIED)
        return outcome;
    last_item(batch)->last = item->last;
    rebatcher->next_item++;
    rebatcher->item_begun = false;
    rebatcher->run = (struct run){0};
    return COPIED;
}

static bool next(struct source *source, struct batch *batch)
{
    struct rebatcher *rebatcher = (struct rebatcher *)source;
    const struct batch *from = &rebatcher->from;
    enum outcome outcome = COPIED;
    while (outcome == COPIED && !job_failed(rebatcher->job)) {
        if (rebatcher->next_item < from->count) {
            outcome = copy_item(rebatcher, batch, &from->items[rebatcher->next_item]);
        } else if (rebatcher->inner_has_more) {
            load_next(rebatcher);
            batch->follows_loss |= from->follows_loss;
            batch->archive_checksum_failed |= from->archive_checksum_failed;
            job_poll(rebatcher->job);
        } else {
            break;
        }
    }
    close_piece(rebatcher, batch);
    batch->input_position = from->input_position;
    if (outcome == NO_MEMORY || batch->arena.failed)
        return job_no_memory(rebatcher->job);
    return outcome == BATCH_FULL;
}

static void destroy(struct source *source)
{
    struct rebatcher *rebatcher = (struct rebatcher *)source;
    rebatcher->inner->destroy(rebatcher->inner);
    batch_free(&rebatcher->from);
    buffer_free(&rebatcher->holes);
    free(rebatcher);
}

struct source *rebatch_open(struct job *job, struct source *inner)
{
    struct rebatcher *rebatcher = job_alloc(job, sizeof *rebatcher);
    if (!rebatcher) {
        inner->destroy(inner);
        return NULL;
    }
    *rebatcher = (struct rebatcher){.source = {.next = next, .destroy = destroy},
                                    .job = job,
                                    .inner = inner,
                                    .inner_has_more = true};
    return &rebatcher->source;
}
