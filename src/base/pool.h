/* The ordered worker pool. Each task passes through a list of steps, of which some take one task at
 * a time in the tasks' order, and the others run on all threads at once. */
#ifndef BASE_POOL_H
#define BASE_POOL_H

#include "base/job.h"

enum step_kind {
    STEP_ORDERED, /* One task at a time, in order. Different steps may overlap. */
    STEP_PARALLEL
};

struct pool_step {
    enum step_kind kind;
    void (*run)(void *context, size_t slot, size_t worker);
};

enum { MAX_POOL_STEPS = 8 };

/* A task lives in a numbered slot from its plan to the end of its last step. Every planned task
 * goes through every step, though not always on one worker. */
struct pool_work {
    /* Runs for one task at a time, and returns false if this task is the last. */
    bool (*plan)(void *context, size_t slot);
    const struct pool_step *steps;
    size_t step_count;
    void *context;
};

size_t pool_slot_count(size_t threads);

/* The caller is worker 0. Others start as work appears, and the pool does without any that cannot
 * start. If job_fit_threads() falls, it goes on with fewer workers and slots. */
void pool_run(struct job *job, const struct pool_work *work);

#endif
