/* Linked into harc, this times the worker pool's steps, on one thread, and at the end prints the
 * seconds spent planning, in parallel steps, and in ordered steps. */
#include "base/pool.h"

#include <stdio.h>
#include <time.h>

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap sets these names. */
void __real_pool_run(struct job *job, const struct pool_work *work);
void __wrap_pool_run(struct job *job, const struct pool_work *work);
/* NOLINTEND(bugprone-reserved-identifier) */

/* On one thread a task takes all its steps before the next is planned. */
struct clocked {
    const struct pool_work *work;
    size_t next_step;
};

static double planning;
static double parallel;
static double ordered;

static double now(void)
{
    struct timespec time = {0};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static bool plan(void *context, size_t slot)
{
    struct clocked *clocked = context;
    clocked->next_step = 0;
    planning -= now();
    const bool more = clocked->work->plan(clocked->work->context, slot);
    planning += now();
    return more;
}

static void run_step(void *context, size_t slot, size_t worker)
{
    struct clocked *clocked = context;
    const struct pool_step *step = &clocked->work->steps[clocked->next_step++];
    double *seconds = step->kind == STEP_PARALLEL ? &parallel : &ordered;
    *seconds -= now();
    step->run(clocked->work->context, slot, worker);
    *seconds += now();
}

void __wrap_pool_run(struct job *job, const struct pool_work *work)
{
    job->fitting_threads = 1;
    struct pool_step steps[MAX_POOL_STEPS];
    for (size_t at = 0; at < work->step_count; at++)
        steps[at] = (struct pool_step){work->steps[at].kind, run_step};
    __real_pool_run(job,
                    &(struct pool_work){plan, steps, work->step_count, &(struct clocked){work, 0}});
}

__attribute__((destructor)) static void print_times(void)
{
    fprintf(stderr, "%.4f %.4f %.4f\n", planning, parallel, ordered);
}
