/* The ordered worker pool. */
#include "base/pool.h"

#include "base/job.h"

struct worker {
    struct pool *pool;
    size_t number;
    pthread_t thread;
};

struct pool {
    const struct pool_steps *steps;
    void *context;
    pthread_mutex_t lock;
    pthread_cond_t may_plan;
    size_t threads;
    size_t started;
    size_t slot_count;
    size_t planned; /* Task n has slot n % slot_count. */
    size_t committed;
    bool planning;
    bool committing;
    bool ended;
    bool worked[2 * MAX_THREADS];
    struct worker workers[MAX_THREADS];
};

size_t pool_slot_count(size_t threads)
{
    /* Spare slots let the others go on while one task is slow. */
    return threads == 1 ? 1 : threads + 2 + threads / 4;
}

static void *serve(void *argument);

static void start_worker(struct pool *pool)
{
    struct worker *worker = &pool->workers[pool->started];
    worker->pool = pool;
    worker->number = pool->started;
    if (pthread_create(&worker->thread, NULL, serve, worker) == 0)
        pool->started++;
    else
        pool->threads = pool->started;
}

/* This and commit_ready() are entered and left with the lock held. */
static bool plan_task(struct pool *pool, size_t *slot)
{
    while (!pool->ended && (pool->planning || pool->planned - pool->committed == pool->slot_count))
        pthread_cond_wait(&pool->may_plan, &pool->lock);
    if (pool->ended)
        return false;
    *slot = pool->planned++ % pool->slot_count;
    pool->planning = true;
    pthread_mutex_unlock(&pool->lock);
    const bool more = pool->steps->plan(pool->context, *slot);
    pthread_mutex_lock(&pool->lock);
    pool->planning = false;
    pool->ended = !more;
    if (pool->ended)
        pthread_cond_broadcast(&pool->may_plan);
    else if (pool->started < pool->threads)
        start_worker(pool);
    pthread_cond_signal(&pool->may_plan);
    return true;
}

static void commit_ready(struct pool *pool)
{
    while (!pool->committing && pool->worked[pool->committed % pool->slot_count]) {
        const size_t slot = pool->committed % pool->slot_count;
        pool->committing = true;
        pthread_mutex_unlock(&pool->lock);
        pool->steps->commit(pool->context, slot);
        pthread_mutex_lock(&pool->lock);
        pool->committing = false;
        pool->worked[slot] = false;
        pool->committed++;
        pthread_cond_signal(&pool->may_plan);
    }
}

static void *serve(void *argument)
{
    const struct worker *worker = argument;
    struct pool *pool = worker->pool;
    size_t slot;
    pthread_mutex_lock(&pool->lock);
    while (plan_task(pool, &slot)) {
        pthread_mutex_unlock(&pool->lock);
        pool->steps->work(pool->context, slot, worker->number);
        pthread_mutex_lock(&pool->lock);
        pool->worked[slot] = true;
        commit_ready(pool);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

void pool_run(size_t threads, const struct pool_steps *steps, void *context)
{
    struct pool pool = {.steps = steps,
                        .context = context,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .may_plan = PTHREAD_COND_INITIALIZER,
                        .threads = threads,
                        .started = 1,
                        .slot_count = pool_slot_count(threads)};
    pool.workers[0].pool = &pool;
    serve(&pool.workers[0]);
    for (size_t at = 1; at < pool.started; at++)
        pthread_join(pool.workers[at].thread, NULL);
    pthread_cond_destroy(&pool.may_plan);
    pthread_mutex_destroy(&pool.lock);
}
