/* A source of entries that come from memory. */
#ifndef PIPELINE_QUEUE_H
#define PIPELINE_QUEUE_H

#include "base/source_sink.h"

/* Destroying the source empties the queue, which can then be used again. */
struct queue {
    struct source source;
    struct job *job;
    size_t block_size; /* As in a batch. */
    struct buffer batches;
    size_t given;
    uint64_t number;

    /* A file too large for one batch, which is not copied, and so must be the last entry. */
    harc_entry large;
    const uint8_t *data;
    uint64_t offset;
};

void queue_init(struct queue *queue, struct job *job);

/* False if the job failed. */
bool queue_add(struct queue *queue, const harc_entry *entry, const void *data);

/* Whether the source must be run before the caller's entry and data go away, or has enough work. */
bool queue_is_due(const struct queue *queue);

#endif
