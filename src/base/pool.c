/* The ordered worker pool. No worker waits for a task's turn: it leaves the task, and whichever
 * worker is free when the turn comes takes it further. */
#include "base/pool.h"

enum task_state { TASK_WAITING, TASK_RUNNING, TASK_FINISHED };

struct pool_task {
    enum task_state state;
    size_t step; /* The next one, or the one that is running. */
};

struct worker {
    struct pool *pool;
    size_t number;
    pthread_t thread;
};

enum planning { PLANNING_IDLE, PLANNING_BUSY, PLANNING_ENDED };

/* Tasks are numbered in the order of their plans, and task n has slot n % slot_count. The functions
 * below are entered and left with the lock held. */
struct pool {
    const struct pool_work *work;
    struct job *job;
    pthread_mutex_t lock;
    pthread_cond_t has_work;
    size_t threads;
    size_t started;
    size_t slot_count;
    enum planning planning;
    bool is_too_large; /* Planning has ended early, for a smaller pool to go on. */
    size_t planned;
    size_t finished;              /* All tasks before this one are finished. */
    size_t turns[MAX_POOL_STEPS]; /* For each ordered step, the task that is next. */
    struct pool_task tasks[2 * MAX_THREADS];
    struct worker workers[MAX_THREADS];
};

size_t pool_slot_count(size_t threads)
{
    /* Spare slots let the others go on while one task is slow. */
    return threads == 1 ? 1 : threads + 2 + threads / 4;
}

static void *run_worker(void *argument);

static void start_worker(struct pool *pool)
{
    struct worker *worker = &pool->workers[pool->started];
    worker->pool = pool;
    worker->number = pool->started;
    if (pthread_create(&worker->thread, NULL, run_worker, worker) == 0)
        pool->started++;
    else
        pool->threads = pool->started;
}

static bool may_run(const struct pool *pool, size_t number)
{
    const struct pool_task *task = &pool->tasks[number % pool->slot_count];
    if (number < pool->finished || task->state != TASK_WAITING)
        return false;
    return pool->work->steps[task->step].kind == STEP_PARALLEL || pool->turns[task->step] == number;
}

/* The oldest task that may take its next step, or `planned` if there is none. */
static size_t find_task(const struct pool *pool)
{
    size_t number = pool->finished;
    while (number < pool->planned && !may_run(pool, number))
        number++;
    return number;
}

static bool may_plan(const struct pool *pool)
{
    return pool->planning == PLANNING_IDLE && pool->planned - pool->finished < pool->slot_count;
}

static bool is_done(const struct pool *pool)
{
    return pool->planning == PLANNING_ENDED && pool->finished == pool->planned;
}

/* A worker calls this as it turns busy. The one that it wakes does the same in its turn. */
static void wake_another(struct pool *pool)
{
    if (may_plan(pool) || find_task(pool) < pool->planned)
        pthread_cond_signal(&pool->has_work);
}

static size_t plan_task(struct pool *pool)
{
    const size_t slot = pool->planned % pool->slot_count;
    pool->planning = PLANNING_BUSY;
    pthread_mutex_unlock(&pool->lock);
    const bool more = pool->work->plan(pool->work->context, slot);
    /* A job of one task is spared the look at the system's memory. */
    const size_t fitting = more ? job_fit_threads(pool->job, USUAL_THREAD_MEMORY) : MAX_THREADS;
    pthread_mutex_lock(&pool->lock);
    pool->is_too_large = fitting < pool->threads;
    pool->planning = more && !pool->is_too_large ? PLANNING_IDLE : PLANNING_ENDED;
    pool->tasks[slot] = (struct pool_task){.state = TASK_WAITING};
    if (pool->planning == PLANNING_IDLE && pool->started < pool->threads)
        start_worker(pool);
    pool->planned++;
    return pool->planned - 1;
}

static void release_slots(struct pool *pool)
{
    while (pool->finished < pool->planned &&
           pool->tasks[pool->finished % pool->slot_count].state == TASK_FINISHED)
        pool->finished++;
}

/* One worker takes a task as far as it can, since the task's data is in that worker's cache. */
static void advance_task(struct pool *pool, size_t number, size_t worker)
{
    const size_t slot = number % pool->slot_count;
    struct pool_task *task = &pool->tasks[slot];
    while (may_run(pool, number)) {
        const size_t step = task->step;
        task->state = TASK_RUNNING;
        wake_another(pool);
        pthread_mutex_unlock(&pool->lock);
        pool->work->steps[step].run(pool->work->context, slot, worker);
        pthread_mutex_lock(&pool->lock);
        pool->turns[step]++;
        task->step++;
        task->state = task->step < pool->work->step_count ? TASK_WAITING : TASK_FINISHED;
        release_slots(pool);
    }
}

static void *run_worker(void *argument)
{
    const struct worker *worker = argument;
    struct pool *pool = worker->pool;
    pthread_mutex_lock(&pool->lock);
    while (!is_done(pool)) {
        const size_t number = find_task(pool);
        if (number < pool->planned)
            advance_task(pool, number, worker->number);
        else if (may_plan(pool))
            advance_task(pool, plan_task(pool), worker->number);
        else
            pthread_cond_wait(&pool->has_work, &pool->lock);
    }
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* False if tasks are left for a smaller pool. */
static bool run_pool(struct job *job, const struct pool_work *work)
{
    const size_t threads = job_fit_threads(job, 0);
    struct pool pool = {.work = work,
                        .job = job,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .has_work = PTHREAD_COND_INITIALIZER,
                        .threads = threads,
                        .started = 1,
                        .slot_count = pool_slot_count(threads)};
    pool.workers[0].pool = &pool;
    run_worker(&pool.workers[0]);
    for (size_t at = 1; at < pool.started; at++)
        pthread_join(pool.workers[at].thread, NULL);
    pthread_cond_destroy(&pool.has_work);
    pthread_mutex_destroy(&pool.lock);
    return !pool.is_too_large;
}

void pool_run(struct job *job, const struct pool_work *work)
{
    while (!run_pool(job, work))
        continue;
}
