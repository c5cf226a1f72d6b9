/* A source of entries that come from memory. */
#include "pipeline/queue.h"

#include <string.h>

static size_t batch_count(const struct queue *queue)
{
    return BUFFER_COUNT(&queue->batches, struct batch);
}

static struct item *add_piece(const struct queue *queue, struct batch *batch, harc_entry entry,
                              const uint8_t *data, size_t length)
{
    struct item *item = entry_detach(&entry, &batch->arena) ? batch_add(batch, &entry) : NULL;
    uint8_t *room = item && length ? batch_claim(batch, item, length) : NULL;
    if (!item || (length && !room)) {
        job_no_memory(queue->job);
        return NULL;
    }
    if (length)
        memcpy(room, data, length);
    item->number = queue->number;
    item->linkable = entry.type != HARC_DIRECTORY;
    return item;
}

static bool next_large_piece(struct queue *queue, struct batch *batch)
{
    const size_t length = batch_room(batch, queue->large.size - queue->offset);
    struct item *item = add_piece(queue, batch, queue->large, queue->data + queue->offset, length);
    if (!item)
        return false;
    item->offset = queue->offset;
    queue->offset += length;
    item->first = item->offset == 0;
    item->last = queue->offset == queue->large.size;
    return !item->last;
}

static bool next(struct source *source, struct batch *batch)
{
    struct queue *queue = (struct queue *)source;
    if (queue->given == batch_count(queue))
        return queue->data && next_large_piece(queue, batch);
    struct batch *ready = &BUFFER_ITEMS(&queue->batches, struct batch)[queue->given++];
    const struct batch empty = *batch;
    *batch = *ready;
    *ready = empty;
    return queue->given < batch_count(queue) || queue->data;
}

static void destroy(struct source *source)
{
    struct queue *queue = (struct queue *)source;
    for (size_t at = 0; at < batch_count(queue); at++)
        batch_free(&BUFFER_ITEMS(&queue->batches, struct batch)[at]);
    buffer_free(&queue->batches);
    queue->given = 0;
    queue->data = NULL;
}

void queue_init(struct queue *queue, struct job *job)
{
    *queue = (struct queue){.source = {.next = next, .destroy = destroy}, .job = job};
}

bool queue_add(struct queue *queue, const harc_entry *entry, const void *data)
{
    queue->number++;
    const struct batch empty = {.block_size = queue->block_size};
    if (entry->size > batch_data_limit(&empty)) {
        queue->large = *entry;
        queue->data = data;
        queue->offset = 0;
        return true;
    }
    const size_t count = batch_count(queue);
    struct batch *batch = count ? &BUFFER_ITEMS(&queue->batches, struct batch)[count - 1] : NULL;
    if (!batch || batch_is_full(batch) || batch_room(batch, entry->size) < entry->size) {
        batch = buffer_extend(&queue->batches, sizeof *batch);
        if (!batch)
            return job_no_memory(queue->job);
        *batch = empty;
    }
    return add_piece(queue, batch, *entry, data, (size_t)entry->size) != NULL;
}

bool queue_is_due(const struct queue *queue)
{
    const size_t count = batch_count(queue);
    return queue->data || count > 2 * queue->job->threads;
}
