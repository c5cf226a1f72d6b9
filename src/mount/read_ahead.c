/* Notices reads that follow each other, and has threads decode what comes next. */
#include "mount/read_ahead.h"

#include "os/thread.h"

static bool is_recent(const struct recent_groups *recent, struct group_place place)
{
    for (size_t at = 0; at < RECENT_GROUPS && at < recent->added; at++)
        if (recent->places[at].view == place.view && recent->places[at].row == place.row)
            return true;
    return false;
}

static void add_recent(struct recent_groups *recent, struct group_place place)
{
    recent->places[recent->added % RECENT_GROUPS] = place;
    recent->added++;
}

static void decode_group(struct views *views, struct group_place place)
{
    struct job job;
    if (views_enter(views, place.view, VIEW_HAS_INDEX, &job))
        index_decode_group(views->each[place.view].index, &job, place.row);
    views_leave(views, &job);
}

static void *run_thread(void *argument)
{
    struct read_ahead *ahead = argument;
    pthread_mutex_lock(&ahead->lock);
    while (!ahead->is_stopping) {
        if (ahead->taken == ahead->queued.added) {
            pthread_cond_wait(&ahead->changed, &ahead->lock);
            continue;
        }
        /* Where the readers are faster than these threads, the older places are of no use. */
        if (ahead->queued.added - ahead->taken > MOST_GROUPS_AHEAD)
            ahead->taken = ahead->queued.added - MOST_GROUPS_AHEAD;
        const struct group_place place = ahead->queued.places[ahead->taken % RECENT_GROUPS];
        ahead->taken++;
        pthread_mutex_unlock(&ahead->lock);
        decode_group(ahead->views, place);
        pthread_mutex_lock(&ahead->lock);
    }
    pthread_mutex_unlock(&ahead->lock);
    return NULL;
}

static void queue_following(struct read_ahead *ahead, struct group_place place)
{
    for (size_t step = 1; step <= ahead->thread_count; step++) {
        const struct group_place next = {place.view, place.row + step};
        if (!is_recent(&ahead->queued, next))
            add_recent(&ahead->queued, next);
    }
    pthread_cond_broadcast(&ahead->changed);
}

void read_ahead_note(struct read_ahead *ahead, struct group_place place)
{
    pthread_mutex_lock(&ahead->lock);
    if (!is_recent(&ahead->read, place)) {
        add_recent(&ahead->read, place);
        if (is_recent(&ahead->read, (struct group_place){place.view, place.row - 1}))
            queue_following(ahead, place);
    }
    pthread_mutex_unlock(&ahead->lock);
}

void read_ahead_start(struct read_ahead *ahead, struct views *views)
{
    *ahead = (struct read_ahead){
        .views = views, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    const size_t threads = job_fit_threads(views->owner, USUAL_THREAD_MEMORY);
    while (ahead->thread_count < threads && ahead->thread_count < MOST_GROUPS_AHEAD) {
        if (thread_start_without_signals(&ahead->threads[ahead->thread_count], run_thread, ahead))
            break;
        ahead->thread_count++;
    }
}

void read_ahead_stop(struct read_ahead *ahead)
{
    pthread_mutex_lock(&ahead->lock);
    ahead->is_stopping = true;
    pthread_cond_broadcast(&ahead->changed);
    pthread_mutex_unlock(&ahead->lock);
    for (size_t at = 0; at < ahead->thread_count; at++)
        pthread_join(ahead->threads[at], NULL);
    pthread_cond_destroy(&ahead->changed);
    pthread_mutex_destroy(&ahead->lock);
}
