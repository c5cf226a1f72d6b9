/* The ordered worker pool. Every thread takes a turn at planning a task, works on it beside the
 * others, and commits whatever tasks are next in order. */
#ifndef BASE_POOL_H
#define BASE_POOL_H

#include <stdbool.h>
#include <stddef.h>

/* A task lives in a numbered slot from its plan to its commit. One plan and one commit may run at a
 * time, and may overlap. Every planned task gets its work and its commit. */
struct pool_steps {
    /* Returns false if this task is the last. */
    bool (*plan)(void *context, size_t slot);
    void (*work)(void *context, size_t slot, size_t worker);
    void (*commit)(void *context, size_t slot);
};

size_t pool_slot_count(size_t threads);

/* The caller is worker 0. Others start as work appears, and the pool does without any that cannot
 * start. `threads` is at most MAX_THREADS. */
void pool_run(size_t threads, const struct pool_steps *steps, void *context);

#endif
