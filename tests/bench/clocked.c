/* Linked into harc, this times the worker pool's steps, on one thread, and at the end prints the
 * seconds spent planning, working and committing. */
#include "base/pool.h"

#include <stdio.h>
#include <time.h>

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap sets these names. */
void __real_pool_run(size_t threads, const struct pool_steps *steps, void *context);
void __wrap_pool_run(size_t threads, const struct pool_steps *steps, void *context);
/* NOLINTEND(bugprone-reserved-identifier) */

struct clocked {
    const struct pool_steps *steps;
    void *context;
};

static double planning;
static double working;
static double committing;

static double now(void)
{
    struct timespec time = {0};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static bool plan(void *context, size_t slot)
{
    const struct clocked *clocked = context;
    planning -= now();
    const bool more = clocked->steps->plan(clocked->context, slot);
    planning += now();
    return more;
}

static void work(void *context, size_t slot, size_t worker)
{
    const struct clocked *clocked = context;
    working -= now();
    clocked->steps->work(clocked->context, slot, worker);
    working += now();
}

static void commit(void *context, size_t slot)
{
    const struct clocked *clocked = context;
    committing -= now();
    clocked->steps->commit(clocked->context, slot);
    committing += now();
}

void __wrap_pool_run(size_t threads, const struct pool_steps *steps, void *context)
{
    (void)threads;
    __real_pool_run(1, &(struct pool_steps){plan, work, commit}, &(struct clocked){steps, context});
}

__attribute__((destructor)) static void print_times(void)
{
    fprintf(stderr, "%.4f %.4f %.4f\n", planning, working, committing);
}
