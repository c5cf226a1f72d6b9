/* Opens and closes the snapshots of a mount, and recovers from failures to read. */
#include "mount/views.h"

#include "base/hash.h"
#include "formats/harc/read/prefetch.h"
#include "mount/tree_builder.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_THREADS = 4, /* The caches grow with the job's threads. */
    MOST_INDEXES = 4, /* Each has caches of its own. */
    TREES_BUDGET = 96 << 20,
    FEWEST_TREES = 2, /* So that two snapshots of any size can be compared. */
    MOST_ATTEMPTS = 3
};

/* A failure stops every thread that is reading. This tells which of them had the failure. */
static _Thread_local bool has_failed_here;

static void forward_message(void *context, const harc_message *message)
{
    struct views *views = context;
    if (message->level == HARC_FAILURE)
        has_failed_here = true;
    if (message->level == HARC_NOTE)
        job_note(views->owner, message->path, "%s", message->text);
    else if (message->level == HARC_PROBLEM || views->stage != MOUNT_OPENING)
        job_problem(views->owner, message->status, message->path, "%s", message->text);
    else
        job_report_failure(views->owner, message->status, message->path, "%s", message->text);
}

static int poll_owner(void *context, const harc_progress *progress)
{
    (void)progress;
    const struct views *views = context;
    return views->stage == MOUNT_ENDING || !job_poll(views->owner);
}

void views_init(struct views *views, struct job *owner)
{
    *views = (struct views){.owner = owner};
    const harc_monitor monitor = {sizeof monitor, views, forward_message, NULL, poll_owner};
    job_init(&views->job, &monitor, owner->threads < MOST_THREADS ? owner->threads : MOST_THREADS);
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
#ifdef __GLIBC__
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
#endif
    pthread_rwlock_init(&views->lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
}

static void lower_state(struct view *view, enum view_state state)
{
    index_free(view->index);
    view->index = NULL;
    if (state == VIEW_CLOSED)
        name_tree_free(&view->tree);
    view->state = state;
}

void views_free(struct views *views)
{
    for (size_t at = 0; at < views->count; at++)
        lower_state(&views->each[at], VIEW_CLOSED);
    free(views->each);
    pthread_rwlock_destroy(&views->lock);
    job_destroy(&views->job);
}

struct inode view_implied_folder(const struct view *view)
{
    const struct snapshot *snapshot = &view->snapshot;
    return (struct inode){.mode = S_IFDIR | 0755,
                          .uid = geteuid(),
                          .gid = getegid(),
                          .mtime = snapshot->has_time ? snapshot->time : 0,
                          .mtime_nsec = snapshot->has_time ? snapshot->time_nsec : 0};
}

/* The groups are not put in the index's cache, since most of them will not be needed again soon. */
static bool build_tree(struct views *views, struct view *view)
{
    const struct rows *rows = &view->index->rows;
    const struct inode implied_folder = view_implied_folder(view);
    struct frame_reader reader = {.archive = views->store->archive, .job = views->owner};
    struct copy_window window = {0};
    struct batch batch = {0};
    struct tree_builder builder;
    bool going = tree_builder_init(&builder, &views->job, &view->tree, &implied_folder);
    expect_copies(reader.archive, rows, &(struct prefixes){0});
    for (size_t row = 0; going && row < rows->count; row++) {
        struct located located;
        batch_clear(&batch);
        (void)read_row_group(&reader, &window, rows, row, &batch, &located);
        going = tree_builder_add(&builder, (uint32_t)row, &batch);
    }
    if (going)
        going = tree_builder_finish(&builder, rows->entries);
    tree_builder_free(&builder);
    batch_free(&batch);
    buffer_free(&window.bytes);
    frame_reader_free(&reader);
    return going;
}

static bool check_unchanged(struct views *views, const struct view *view, uint64_t *known,
                            uint64_t hash)
{
    if (*known == 0)
        *known = hash;
    return *known == hash ||
           job_fail(&views->job, HARC_CHANGED, views->store->archive->input->name,
                    "snapshot %" PRIu64 " no longer reads as it did: mount it anew",
                    view->snapshot.number);
}

static bool open_index(struct views *views, struct view *view)
{
    view->index = index_open(views->store, &views->job, &view->snapshot);
    if (!view->index)
        return job_fail(&views->job, HARC_DAMAGED, views->store->archive->input->name,
                        "cannot be mounted, since its index is damaged or cut off: "
                        "'harc repair' makes a copy that can");
    const struct rows *rows = &view->index->rows;
    uint64_t hash = 1;
    for (size_t row = 0; row < rows->count; row++)
        hash = hash_seeded(&rows->each[row].offset, sizeof rows->each[row].offset, hash);
    return check_unchanged(views, view, &view->rows_hash, hash);
}

/* Of the views in this state or a later one, the one that was used longest ago, if there are too
 * many of them. */
static struct view *find_excess(const struct views *views, enum view_state state,
                                const struct view *spared)
{
    struct view *oldest = NULL;
    size_t count = 0;
    size_t memory = 0;
    for (struct view *view = views->each; view < views->each + views->count; view++) {
        if (view->state < state)
            continue;
        count++;
        memory += name_tree_memory(&view->tree);
        if (view != spared && (!oldest || view->last_use < oldest->last_use))
            oldest = view;
    }
    if (state == VIEW_HAS_INDEX)
        return count > MOST_INDEXES ? oldest : NULL;
    return count > FEWEST_TREES && memory > TREES_BUDGET ? oldest : NULL;
}

static bool read_view(struct views *views, struct view *view)
{
    if (!open_index(views, view))
        return false;
    if (view->state != VIEW_CLOSED)
        return true;
    if (!build_tree(views, view))
        return false;
    return check_unchanged(views, view, &view->tree_hash, name_tree_hash(&view->tree));
}

static bool open_view(struct views *views, struct view *view)
{
    if (!read_view(views, view)) {
        lower_state(view, view->state);
        return false;
    }
    view->state = VIEW_HAS_INDEX;
    for (struct view *excess; (excess = find_excess(views, VIEW_HAS_TREE, view));)
        lower_state(excess, VIEW_CLOSED);
    for (struct view *excess; (excess = find_excess(views, VIEW_HAS_INDEX, view));)
        lower_state(excess, VIEW_HAS_TREE);
    return true;
}

bool views_open(struct views *views, struct container *container, enum view_choice choice)
{
    struct history *history = &container->history;
    if (choice == SHOW_ALL && !history_complete(history, &views->job))
        return false;
    const size_t count = choice == SHOW_ALL ? history_known(history) : 1;
    views->each = calloc(count, sizeof *views->each);
    if (!views->each)
        return job_no_memory(&views->job);
    views->store = &container->store;
    views->count = count;
    for (size_t at = 0; at < count; at++)
        views->each[at] =
            (struct view){.job = &views->job,
                          .snapshot = choice == SHOW_ALL ? *history_at(history, count - 1 - at)
                                                         : container->shown};
    return open_view(views, &views->each[count - 1]);
}

static void restart_if_failed(struct views *views)
{
    if (!job_failed(&views->job))
        return;
    pthread_rwlock_wrlock(&views->lock);
    job_restart(&views->job);
    pthread_rwlock_unlock(&views->lock);
}

/* The task of the thread that opens a view runs before any other thread can close it again. */
static int run_once(struct views *views, struct view *view, enum view_state needed, view_task task,
                    void *context, bool *was_stopped)
{
    pthread_rwlock_rdlock(&views->lock);
    if (view->state < needed) {
        pthread_rwlock_unlock(&views->lock);
        pthread_rwlock_wrlock(&views->lock);
        job_restart(&views->job);
    }
    const bool is_ready = view->state >= needed || open_view(views, view);
    const int error = is_ready ? task(view, context) : EIO;
    *was_stopped = job_failed(&views->job);
    pthread_rwlock_unlock(&views->lock);
    return error;
}

int views_run(struct views *views, size_t number, enum view_state needed, view_task task,
              void *context)
{
    struct view *view = &views->each[number];
    view->last_use = ++views->clock;
    has_failed_here = false;
    for (int attempt = 1;; attempt++) {
        bool was_stopped = false;
        const int error = run_once(views, view, needed, task, context, &was_stopped);
        restart_if_failed(views);
        if (error != EIO || !was_stopped || has_failed_here || attempt == MOST_ATTEMPTS)
            return error;
    }
}
