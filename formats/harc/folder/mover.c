/* Each step stores a new segment, commits, and only then deletes those that it has emptied. */
#include "formats/harc/folder/mover.h"

#include <stdlib.h>

/* What a step needs besides a segment's content and its parity. */
enum { SPARE_ROOM = 64 << 10 };

struct segment_use {
    struct segment segment;
    uint64_t live;
};

struct mover {
    const struct input *input;
    struct folder *folder;
    struct job *job;
    const struct buffer *live;
    struct buffer uses; /* The emptiest first. */
    struct buffer loaded;
    struct new_segment fresh;
    struct segment_map stored; /* The new segments since the last commit, */
    struct buffer emptied;     /* and the ids of those whose place they take. */
};

void stretches_join(struct buffer *stretches)
{
    struct stretch *each = BUFFER_ITEMS(stretches, struct stretch);
    const size_t count = BUFFER_COUNT(stretches, struct stretch);
    if (count == 0)
        return;
    qsort(each, count, sizeof *each, compare_first_members);
    struct stretch *last = each;
    for (size_t at = 1; at < count; at++) {
        if (each[at].start > stretch_end(*last))
            *++last = each[at];
        else if (stretch_end(each[at]) > stretch_end(*last))
            last->size = stretch_end(each[at]) - last->start;
    }
    stretches->size = (size_t)(last + 1 - each) * sizeof *each;
}

/* Takes the next live part off the front of `rest`. It is empty if there is none. */
static struct stretch take_live(const struct buffer *live, struct stretch *rest)
{
    const size_t at = stretch_from(live, sizeof(struct stretch), rest->start);
    const uint64_t limit = stretch_end(*rest);
    if (at == BUFFER_COUNT(live, struct stretch))
        return (struct stretch){0};
    const struct stretch next = BUFFER_ITEMS(live, struct stretch)[at];
    const uint64_t start = next.start > rest->start ? next.start : rest->start;
    const uint64_t end = stretch_end(next) < limit ? stretch_end(next) : limit;
    if (start >= end)
        return (struct stretch){0};
    *rest = (struct stretch){end, limit - end};
    return (struct stretch){start, end - start};
}

static uint64_t count_live(const struct buffer *live, struct stretch rest)
{
    uint64_t bytes = 0;
    for (struct stretch part; (part = take_live(live, &rest)).size > 0;)
        bytes += part.size;
    return bytes;
}

struct folder_use folder_measure_use(const struct folder *folder, const struct buffer *live)
{
    const struct buffer *runs = &folder->list.map.runs;
    struct folder_use use = {0};
    for (size_t at = 0; at < run_count(runs); at++) {
        use.held += run_at(runs, at)->stretch.size;
        use.live += count_live(live, run_at(runs, at)->stretch);
    }
    return use;
}

static int compare_uses(const void *first, const void *second)
{
    const struct segment_use *a = first;
    const struct segment_use *b = second;
    const uint64_t left = a->live * b->segment.content;
    const uint64_t right = b->live * a->segment.content;
    return (left > right) - (left < right);
}

static bool list_uses(struct mover *mover)
{
    const struct segment_map *map = &mover->folder->list.map;
    struct table live = {0};
    bool has_memory = true;
    for (size_t at = 0; at < run_count(&map->runs) && has_memory; at++) {
        const struct segment_run *run = run_at(&map->runs, at);
        const uint64_t bytes = count_live(mover->live, run->stretch) +
                               table_get(&live, &run->segment, sizeof run->segment);
        has_memory = bytes == 0 || table_set(&live, &run->segment, sizeof run->segment, bytes);
    }
    for (size_t at = 0; at < map_segment_count(map) && has_memory; at++) {
        const struct segment *segment = map_segment(map, at);
        const struct segment_use use = {*segment, table_get(&live, &segment->id, sizeof(uint64_t))};
        has_memory = buffer_append(&mover->uses, &use, sizeof use);
    }
    table_free(&live);
    if (has_memory && mover->uses.size > 0)
        qsort(mover->uses.data, map_segment_count(map), sizeof(struct segment_use), compare_uses);
    return has_memory || job_no_memory(mover->job);
}

static bool update_map(struct mover *mover)
{
    struct segment_map *map = &mover->folder->list.map;
    const struct segment_map *stored = &mover->stored;
    struct table ids = {0};
    bool has_memory = !mover->emptied.failed;
    for (size_t at = 0; at < BUFFER_COUNT(&mover->emptied, uint64_t) && has_memory; at++)
        has_memory =
            table_set(&ids, BUFFER_ITEMS(&mover->emptied, uint64_t) + at, sizeof(uint64_t), 1);
    pthread_mutex_lock(&mover->folder->lock);
    map_remove(map, &ids);
    has_memory = has_memory &&
                 buffer_append(&map->segments, stored->segments.data, stored->segments.size) &&
                 buffer_append(&map->runs, stored->runs.data, stored->runs.size);
    (void)map_sort(map);
    pthread_mutex_unlock(&mover->folder->lock);
    table_free(&ids);
    map_free(&mover->stored);
    return has_memory || job_no_memory(mover->job);
}

static void mover_free(struct mover *mover)
{
    buffer_free(&mover->uses);
    buffer_free(&mover->loaded);
    new_segment_free(&mover->fresh);
    map_free(&mover->stored);
    buffer_free(&mover->emptied);
}

bool folder_drop_dead(const struct input *input, struct job *job, const struct buffer *live,
                      bool list_has_changed)
{
    struct mover mover = {.folder = input->folder, .job = job, .live = live};
    if (list_uses(&mover)) {
        const struct segment_use *uses = BUFFER_ITEMS(&mover.uses, struct segment_use);
        for (size_t at = 0; at < BUFFER_COUNT(&mover.uses, struct segment_use); at++)
            if (uses[at].live == 0)
                buffer_append(&mover.emptied, &uses[at].segment.id, sizeof(uint64_t));
        if (update_map(&mover))
            (void)folder_commit_and_sweep(input->folder, job,
                                          list_has_changed || mover.emptied.size > 0);
    }
    mover_free(&mover);
    return !job_failed(job);
}

static bool store_fresh(struct mover *mover)
{
    struct object_store *store = mover->folder->store;
    struct new_segment *fresh = &mover->fresh;
    if (fresh->segment.content == 0)
        return true;
    if (!new_segment_finish(fresh, &mover->folder->list))
        return job_no_memory(mover->job);
    if (!store->put(store, mover->job, segment_name(fresh->segment.id).text,
                    bytes_of(&fresh->bytes)))
        return false;
    if (!map_add(&mover->stored, fresh->segment, &fresh->runs))
        return job_no_memory(mover->job);
    const harc_progress step = {.archive_bytes = fresh->bytes.size};
    new_segment_begin(fresh);
    return job_advance(mover->job, &step);
}

static bool finish_step(struct mover *mover)
{
    if (mover->emptied.size == 0)
        return true;
    if (!store_fresh(mover) || !update_map(mover) || !folder_commit(mover->folder, mover->job))
        return false;
    if (!folder_remove_segments(mover->folder, mover->job, &mover->emptied))
        return false;
    buffer_clear(&mover->emptied);
    return true;
}

static uint64_t room_needed(const struct mover *mover, uint64_t more)
{
    const uint64_t content = mover->fresh.segment.content + more;
    const uint64_t parity = content / 100 * (mover->folder->list.parity_percent * 3 / 2 + 1);
    return content + parity + 2 * mover->folder->list_size + SPARE_ROOM;
}

static bool has_room(const struct mover *mover, uint64_t more)
{
    return room_needed(mover, more) <= mover->folder->store->room(mover->folder->store);
}

/* Ends the new segment or the step, if `more` bytes would not fit. */
static bool make_room(struct mover *mover, uint64_t more)
{
    if (!has_room(mover, more))
        return finish_step(mover);
    if (mover->fresh.segment.content + more <= LARGEST_SEGMENT)
        return true;
    if (!store_fresh(mover))
        return false;
    const bool is_due = folder_commit_is_due(mover->folder, map_file_bytes(&mover->stored));
    return (!is_due && has_room(mover, more)) || finish_step(mover);
}

/* A segment that is beyond healing stays as it is, so that its damage goes on being named. */
static bool empty_segment(struct mover *mover, const struct segment *segment)
{
    const struct buffer *runs = &mover->folder->list.map.runs;
    struct parcel parcel;
    if (!folder_load_segment(mover->input, mover->job, segment->id, &mover->loaded, &parcel) ||
        parcel.state == PARCEL_DAMAGED || parcel.payload.size < segment->content)
        return false;
    for (const struct segment_run *run = run_at(runs, 0); run < run_at(runs, run_count(runs));
         run++) {
        struct stretch rest = run->segment == segment->id ? run->stretch : (struct stretch){0};
        for (struct stretch part;
             rest.size > 0 && (part = take_live(mover->live, &rest)).size > 0;) {
            const uint8_t *data =
                parcel.payload.data + run->position + (part.start - run->stretch.start);
            if (!new_segment_add(&mover->fresh, part.start, data, (size_t)part.size))
                return job_no_memory(mover->job);
        }
    }
    return buffer_append(&mover->emptied, &segment->id, sizeof segment->id) ||
           job_no_memory(mover->job);
}

/* Gives the waste that is left. */
static uint64_t move_emptiest(struct mover *mover, uint64_t most_waste, uint64_t *lacking_room)
{
    const struct folder_use all = folder_measure_use(mover->folder, mover->live);
    const struct segment_use *uses = BUFFER_ITEMS(&mover->uses, struct segment_use);
    uint64_t waste = all.held - all.live;
    for (size_t at = 0; at < BUFFER_COUNT(&mover->uses, struct segment_use); at++) {
        const uint64_t dead = uses[at].segment.content - uses[at].live;
        if (waste <= most_waste || dead == 0 || !job_poll(mover->job) ||
            !make_room(mover, uses[at].live))
            break;
        if (!has_room(mover, uses[at].live))
            *lacking_room = room_needed(mover, uses[at].live);
        else if (empty_segment(mover, &uses[at].segment))
            waste -= dead;
    }
    return waste;
}

bool folder_move_live(const struct input *input, struct job *job, const struct buffer *live,
                      uint64_t most_waste)
{
    struct mover mover = {.input = input, .folder = input->folder, .job = job, .live = live};
    uint64_t lacking_room = 0;
    new_segment_begin(&mover.fresh);
    const uint64_t waste = list_uses(&mover) ? move_emptiest(&mover, most_waste, &lacking_room) : 0;
    if (!job_failed(job) && finish_step(&mover) && waste > most_waste && lacking_room > 0)
        job_problem(job, HARC_IO_ERROR, input->name,
                    "keeps %.1f MB that nothing uses: freeing them needs about %.1f MB of room",
                    (double)waste / 1e6, (double)lacking_room / 1e6);
    mover_free(&mover);
    return !job_failed(job);
}
