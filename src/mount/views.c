/* Opens and closes the snapshots of a mount, and gives each request a job. */
#include "mount/views.h"

#include "mount/tree_builder.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_INDEXES = 4, /* Each has caches of its own. */
    TREES_BUDGET = 96 << 20,
    FEWEST_TREES = 2 /* So that two snapshots of any size can be compared. */
};

/* The kernel asks for each page again after a failure, and that needs no message of its own. */
static void forward_message(void *context, const harc_message *message)
{
    const struct views *views = context;
    if (message->level == HARC_NOTE)
        job_note(views->owner, message->path, "%s", message->text);
    else
        job_problem_once(views->owner, message->status,
                         message->path ? message->path : views->archive_name, "%s", message->text);
}

static int poll_owner(void *context, const harc_progress *progress)
{
    (void)progress;
    const struct views *views = context;
    return views->is_ending || !job_poll(views->owner);
}

void views_init(struct views *views, struct job *owner, const char *archive_name)
{
    *views = (struct views){.owner = owner, .archive_name = archive_name};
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
}

struct inode view_implied_folder(const struct view *view)
{
    const bool has_time = view->snapshot.flags & HARC_SNAPSHOT_HAS_TIME;
    return (struct inode){.mode = S_IFDIR | 0755,
                          .uid = geteuid(),
                          .gid = getegid(),
                          .mtime = has_time ? view->snapshot.time : 0};
}

static bool read_tree(struct views *views, struct job *job, struct view *view)
{
    const struct request request = {.content = false};
    const struct inode implied_folder = view_implied_folder(view);
    struct source *source = container_open_source(views->container, job,
                                                  (int64_t)view->snapshot.number, &request, NULL);
    if (!source || !build_tree(&view->tree, job, source, &implied_folder))
        return false;
    const uint64_t hash = name_tree_hash(&view->tree);
    if (view->tree_hash == 0)
        view->tree_hash = hash;
    return view->tree_hash == hash ||
           job_fail(job, HARC_CHANGED, views->archive_name,
                    "snapshot %" PRIu64 " no longer reads as it did: mount it anew",
                    view->snapshot.number);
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

static bool open_view(struct views *views, struct job *job, struct view *view)
{
    if (view->state == VIEW_HAS_TREE || read_tree(views, job, view))
        view->index = container_open_index(views->container, job, (int64_t)view->snapshot.number,
                                           USUAL_HEADER_MEMORY);
    if (!view->index) {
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

static bool list_snapshots(struct views *views, enum view_choice choice, int64_t selected,
                           struct buffer *list)
{
    if (choice == SHOW_ALL)
        return container_list(views->container, views->owner, list);
    harc_snapshot *only = buffer_extend(list, sizeof *only);
    return only ? container_find(views->container, views->owner, selected, only)
                : job_no_memory(views->owner);
}

bool views_open(struct views *views, struct container *container, enum view_choice choice,
                int64_t selected)
{
    struct buffer list = {0};
    views->container = container;
    if (list_snapshots(views, choice, selected, &list))
        views->each = calloc(BUFFER_COUNT(&list, harc_snapshot), sizeof *views->each);
    for (; views->each && views->count < BUFFER_COUNT(&list, harc_snapshot); views->count++)
        views->each[views->count].snapshot = BUFFER_ITEMS(&list, harc_snapshot)[views->count];
    buffer_free(&list);
    if (!views->each)
        return job_no_memory(views->owner);
    return open_view(views, views->owner, &views->each[views->count - 1]);
}

/* The thread that opens a view keeps the lock alone, so that no other can close it again first. */
bool views_enter(struct views *views, size_t number, enum view_state needed, struct job *job)
{
    struct view *view = &views->each[number];
    const harc_monitor monitor = {sizeof monitor, views, forward_message, NULL, poll_owner};
    job_init(job, &monitor, 1);
    view->last_use = ++views->clock;
    pthread_rwlock_rdlock(&views->lock);
    if (view->state < needed) {
        pthread_rwlock_unlock(&views->lock);
        pthread_rwlock_wrlock(&views->lock);
    }
    return view->state >= needed || open_view(views, job, view);
}

void views_leave(struct views *views, struct job *job)
{
    pthread_rwlock_unlock(&views->lock);
    job_destroy(job);
}
