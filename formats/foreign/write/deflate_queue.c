/* Gathers segments into tasks, hands those to workers, and writes their results in order. */
#include "formats/foreign/write/deflate_queue.h"

#include "base/pool.h"
#include "formats/foreign/write/deflater.h"

#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum {
    /* A task takes no further segment once it has this many bytes, or segments. So it stays within
       one huge page. */
    TASK_BYTES = DEFLATE_SEGMENT / 8 * 7,
    TASK_SEGMENTS = 1024,
    TASK_KEYS = 32,
    /* The queue holds about one batch for each worker, and two more. */
    TASKS_FOR_A_BATCH = 5
};

struct deflate_task {
    struct deflate_task *next;
    bool is_done;
    struct buffer segments;
    size_t key_count;
    struct zip_keys keys[TASK_KEYS]; /* For the segments that have a passphrase, in their order. */
    /* The segments back to back: their content or, once done, what is written. */
    struct buffer bytes;
};

/* What a worker needs for a task. */
struct workspace {
    struct workspace *next;
    struct deflater *deflater;
    struct buffer coded; /* Changes places with the task's bytes. */
};

struct deflate_queue {
    struct job *job;
    int level;
    segment_writer *write;
    void *context;

    /* For the thread that feeds and writes. */
    struct deflate_task *filling; /* NULL until a segment begins in the next task. */
    struct deflate_task *spare;
    size_t unwritten; /* The number of tasks from `oldest` on. */
    uint64_t content_size;
    uint32_t content_crc;

    /* Under the lock. Submitted tasks form one list, from `oldest` to `newest`. No worker has taken
     * those from `waiting` on. */
    pthread_mutex_t lock;
    pthread_cond_t task_done;
    struct deflate_task *oldest;
    struct deflate_task *waiting;
    struct deflate_task *newest;
    struct workspace *idle;
};

struct deflate_queue *deflate_queue_new(struct job *job, int level, segment_writer *write,
                                        void *context)
{
    struct deflate_queue *queue = job_alloc(job, sizeof *queue);
    if (!queue)
        return NULL;
    *queue = (struct deflate_queue){.job = job,
                                    .level = level,
                                    .write = write,
                                    .context = context,
                                    .lock = PTHREAD_MUTEX_INITIALIZER,
                                    .task_done = PTHREAD_COND_INITIALIZER};
    return queue;
}

static void free_tasks(struct deflate_task *task)
{
    while (task) {
        struct deflate_task *next = task->next;
        buffer_free(&task->segments);
        buffer_free(&task->bytes);
        explicit_bzero(task->keys, sizeof task->keys);
        free(task);
        task = next;
    }
}

void deflate_queue_free(struct deflate_queue *queue)
{
    if (!queue)
        return;
    free_tasks(queue->filling);
    free_tasks(queue->spare);
    free_tasks(queue->oldest);
    while (queue->idle) {
        struct workspace *workspace = queue->idle;
        queue->idle = workspace->next;
        deflater_free(workspace->deflater);
        buffer_free(&workspace->coded);
        free(workspace);
    }
    pthread_cond_destroy(&queue->task_done);
    pthread_mutex_destroy(&queue->lock);
    free(queue);
}

/* False if memory runs out. */
static bool compress_segment(struct workspace *workspace, struct segment *segment,
                             const uint8_t *content)
{
    struct buffer *coded = &workspace->coded;
    const size_t start = coded->size;
    segment->content_crc = libdeflate_crc32(0, content, segment->content_size);
    if (segment->method != STREAM_STORED) {
        if (!deflater_append(workspace->deflater, content, segment->content_size, segment->is_last,
                             coded))
            return false;
        segment->size = coded->size - start;
        const bool may_store =
            segment->method == STREAM_SMALLER && segment->is_first && segment->is_last;
        if (!may_store || segment->size < segment->content_size) {
            segment->method = STREAM_DEFLATED;
            return true;
        }
    }
    segment->method = STREAM_STORED;
    segment->size = segment->content_size;
    coded->size = start;
    return buffer_append(coded, content, segment->content_size);
}

/* False if memory runs out. */
static bool compress_task(const struct deflate_queue *queue, struct workspace *workspace,
                          struct deflate_task *task)
{
    if (!workspace->deflater)
        workspace->deflater = deflater_new(queue->level);
    buffer_clear(&workspace->coded);
    if (!workspace->deflater || !buffer_reserve(&workspace->coded, task->bytes.capacity))
        return false;
    struct segment *segments = BUFFER_ITEMS(&task->segments, struct segment);
    const uint8_t *content = task->bytes.data;
    for (size_t at = 0; at < BUFFER_COUNT(&task->segments, struct segment); at++) {
        if (!compress_segment(workspace, &segments[at], content))
            return false;
        content += segments[at].content_size;
    }
    const struct buffer used = task->bytes;
    task->bytes = workspace->coded;
    workspace->coded = used;
    return true;
}

static void derive_keys(struct job *job, struct deflate_task *task)
{
    const struct segment *segments = BUFFER_ITEMS(&task->segments, struct segment);
    struct zip_keys *keys = task->keys;
    for (size_t at = 0; at < BUFFER_COUNT(&task->segments, struct segment); at++)
        if (segments[at].passphrase && !job_failed(job))
            zip_keys_derive(job, segments[at].passphrase, NULL, keys++);
}

static void work(struct deflate_queue *queue, size_t most_tasks)
{
    pthread_mutex_lock(&queue->lock);
    for (size_t done = 0; done < most_tasks && queue->waiting; done++) {
        struct deflate_task *task = queue->waiting;
        queue->waiting = task->next;
        struct workspace *workspace = queue->idle;
        if (workspace)
            queue->idle = workspace->next;
        pthread_mutex_unlock(&queue->lock);
        if (!workspace)
            workspace = calloc(1, sizeof *workspace);
        if (!job_failed(queue->job) && (!workspace || !compress_task(queue, workspace, task)))
            job_no_memory(queue->job);
        derive_keys(queue->job, task);
        pthread_mutex_lock(&queue->lock);
        if (workspace) {
            workspace->next = queue->idle;
            queue->idle = workspace;
        }
        task->is_done = true;
        pthread_cond_signal(&queue->task_done);
    }
    pthread_mutex_unlock(&queue->lock);
}

/* A worker that stayed for all would hold up the commit of its batch, and so the next tasks. */
void deflate_queue_work(struct deflate_queue *queue)
{
    work(queue, TASKS_FOR_A_BATCH);
}

static bool write_task(struct deflate_queue *queue, const struct deflate_task *task)
{
    uint8_t *data = task->bytes.data;
    const struct zip_keys *keys = task->keys;
    for (size_t at = 0; at < BUFFER_COUNT(&task->segments, struct segment); at++) {
        struct segment *segment = BUFFER_ITEMS(&task->segments, struct segment) + at;
        segment->data = data;
        segment->keys = segment->passphrase ? keys++ : NULL;
        if (!segment->is_first) {
            segment->content_crc = (uint32_t)crc32_combine(queue->content_crc, segment->content_crc,
                                                           (z_off_t)segment->content_size);
            segment->content_size += queue->content_size;
        }
        queue->content_size = segment->content_size;
        queue->content_crc = segment->content_crc;
        if (!queue->write(queue->context, segment))
            return false;
        data += segment->size;
    }
    return true;
}

enum wait_mode { ONLY_IF_DONE, WAIT_UNTIL_DONE };

static struct deflate_task *take_oldest(struct deflate_queue *queue, enum wait_mode wait_mode)
{
    pthread_mutex_lock(&queue->lock);
    struct deflate_task *task = queue->oldest;
    while (task && !task->is_done && wait_mode == WAIT_UNTIL_DONE)
        pthread_cond_wait(&queue->task_done, &queue->lock);
    if (task && task->is_done)
        queue->oldest = task->next;
    else
        task = NULL;
    pthread_mutex_unlock(&queue->lock);
    return task;
}

static bool write_tasks(struct deflate_queue *queue, enum wait_mode wait_mode)
{
    for (;;) {
        struct deflate_task *task = take_oldest(queue, wait_mode);
        if (!task)
            return true;
        queue->unwritten--;
        task->next = queue->spare;
        queue->spare = task;
        if (job_failed(queue->job) || !write_task(queue, task))
            return false;
    }
}

static void submit(struct deflate_queue *queue)
{
    struct deflate_task *task = queue->filling;
    queue->filling = NULL;
    queue->unwritten++;
    pthread_mutex_lock(&queue->lock);
    if (queue->oldest)
        queue->newest->next = task;
    else
        queue->oldest = task;
    queue->newest = task;
    if (!queue->waiting)
        queue->waiting = task;
    pthread_mutex_unlock(&queue->lock);
}

static bool is_another_worker_useful(void *context, size_t slot)
{
    (void)slot;
    struct deflate_queue *queue = context;
    pthread_mutex_lock(&queue->lock);
    const bool useful = queue->waiting && queue->waiting->next;
    pthread_mutex_unlock(&queue->lock);
    return useful;
}

static void work_step(void *context, size_t slot, size_t worker)
{
    (void)slot;
    (void)worker;
    work(context, SIZE_MAX);
}

/* The pipeline's workers come by only with a new batch. None may come at the end of the archive,
 * or while one commit writes a large file that was held back, so this runs a pool of its own. */
bool deflate_queue_flush(struct deflate_queue *queue)
{
    static const struct pool_step step = {STEP_PARALLEL, work_step};
    const struct pool_work work = {is_another_worker_useful, &step, 1, queue};
    if (queue->filling)
        submit(queue);
    pool_run(queue->job, &work);
    return write_tasks(queue, WAIT_UNTIL_DONE);
}

/* False if memory runs out. */
static bool start_task(struct deflate_queue *queue)
{
    struct deflate_task *task = queue->spare;
    if (task)
        queue->spare = task->next;
    else
        task = calloc(1, sizeof *task);
    if (!task)
        return false;
    task->next = NULL;
    task->is_done = false;
    task->key_count = 0;
    buffer_clear(&task->segments);
    buffer_clear(&task->bytes);
    queue->filling = task;
    return buffer_reserve(&task->bytes, 0);
}

static bool start_segment(struct deflate_queue *queue, struct segment segment)
{
    if (!queue->filling && !start_task(queue))
        return job_no_memory(queue->job);
    struct deflate_task *task = queue->filling;
    task->key_count += segment.passphrase != NULL;
    if (!buffer_append(&task->segments, &segment, sizeof segment))
        return job_no_memory(queue->job);
    return true;
}

static bool end_segment(struct deflate_queue *queue)
{
    const struct deflate_task *task = queue->filling;
    if (task->bytes.size < TASK_BYTES && task->key_count < TASK_KEYS &&
        BUFFER_COUNT(&task->segments, struct segment) < TASK_SEGMENTS)
        return true;
    submit(queue);
    if (!write_tasks(queue, ONLY_IF_DONE))
        return false;
    return queue->unwritten < (queue->job->threads + 2) * TASKS_FOR_A_BATCH ||
           deflate_queue_flush(queue);
}

static struct segment *current_segment(const struct deflate_queue *queue)
{
    const struct buffer *segments = &queue->filling->segments;
    return BUFFER_ITEMS(segments, struct segment) + BUFFER_COUNT(segments, struct segment) - 1;
}

bool deflate_queue_begin(struct deflate_queue *queue, enum stream_method method,
                         const char *passphrase)
{
    return start_segment(
        queue, (struct segment){.method = method, .is_first = true, .passphrase = passphrase});
}

/* A full segment ends only when more follows, because the last one is coded differently. */
bool deflate_queue_add(struct deflate_queue *queue, const uint8_t *data, size_t size)
{
    while (size > 0) {
        if (current_segment(queue)->content_size == DEFLATE_SEGMENT) {
            const enum stream_method method = current_segment(queue)->method;
            if (!end_segment(queue))
                return false;
            if (!start_segment(queue, (struct segment){.method = method}))
                return false;
        }
        struct segment *segment = current_segment(queue);
        const size_t room = DEFLATE_SEGMENT - segment->content_size;
        const size_t step = size < room ? size : room;
        if (!buffer_append(&queue->filling->bytes, data, step))
            return job_no_memory(queue->job);
        segment->content_size += step;
        data += step;
        size -= step;
    }
    return true;
}

bool deflate_queue_end(struct deflate_queue *queue)
{
    current_segment(queue)->is_last = true;
    return end_segment(queue);
}
