/* Finds the segment for each read, and knows which segments are missing or damaged. */
#include "formats/harc/folder/folder_input.h"

#include <stdlib.h>
#include <string.h>

enum { HEALED_SEGMENTS = 3 };

enum verdict { UNCHECKED, SOUND, HEALABLE, BEYOND_HEALING, MISSING, SWAPPED };

struct healed_segment {
    uint64_t id;
    struct buffer bytes; /* Empty if the entry is free. */
    struct parcel parcel;
};

struct folder_input {
    struct remote remote;
    struct folder *folder;
    struct uncached {
        struct remote remote;
        struct folder_input *input;
    } uncached;
    struct remote *cache; /* Over `uncached`, or NULL. */
    atomic_bool is_healing;
    struct table verdicts; /* By id. The folder's lock guards it. */
    pthread_mutex_t healing_lock;
    struct healed_segment healed[HEALED_SEGMENTS]; /* The last one that was used comes first. */
};

static struct folder_input *own(const struct input *input)
{
    return (struct folder_input *)input->remote;
}

static enum verdict verdict_on(struct folder_input *self, uint64_t id)
{
    pthread_mutex_lock(&self->folder->lock);
    const enum verdict verdict = (enum verdict)table_get(&self->verdicts, &id, sizeof id);
    pthread_mutex_unlock(&self->folder->lock);
    return verdict;
}

/* Keeps the verdict, and reports it. */
static bool judge(struct folder_input *self, struct job *job, uint64_t id, enum verdict verdict)
{
    static const char *const texts[] = {
        [HEALABLE] = "is damaged. Its parity heals it as it is read, but the archive needs repair",
        [BEYOND_HEALING] = "is damaged, and its parity is not enough to heal it",
        [MISSING] = "is missing",
        [SWAPPED] = "is not the segment that it is named for: it is swapped, or another archive's"};
    pthread_mutex_lock(&self->folder->lock);
    const bool has_memory = table_set(&self->verdicts, &id, sizeof id, verdict);
    pthread_mutex_unlock(&self->folder->lock);
    if (verdict > SOUND)
        job_problem_once(job, HARC_DAMAGED, self->remote.name, "%s %s", segment_name(id).text,
                         texts[verdict]);
    return has_memory || job_no_memory(job);
}

/* The start of a range, as far as it lies in one place. */
struct part {
    enum { IN_HEAD, IN_SEGMENT, IN_GAP } place;
    uint64_t size;
    uint64_t segment;
    uint32_t position;
};

static struct part find_part(struct folder *folder, uint64_t offset, uint64_t size)
{
    struct part part = {.place = IN_GAP, .size = size};
    pthread_mutex_lock(&folder->lock);
    const struct segment_run *run = map_run_from(&folder->list.map, offset);
    if (offset < folder->list.head.size)
        part = (struct part){.place = IN_HEAD, .size = folder->list.head.size - offset};
    else if (run && run->stretch.start <= offset)
        part = (struct part){IN_SEGMENT, stretch_end(run->stretch) - offset, run->segment,
                             run->position + (uint32_t)(offset - run->stretch.start)};
    else if (run)
        part.size = run->stretch.start - offset;
    pthread_mutex_unlock(&folder->lock);
    part.size = part.size < size ? part.size : size;
    return part;
}

static bool is_listed(struct folder *folder, uint64_t id)
{
    bool is_found = false;
    pthread_mutex_lock(&folder->lock);
    for (size_t at = 0; at < map_segment_count(&folder->list.map) && !is_found; at++)
        is_found = map_segment(&folder->list.map, at)->id == id;
    pthread_mutex_unlock(&folder->lock);
    return is_found;
}

/* A prune takes a segment off the list before it deletes it. */
static bool explain_absence(struct folder_input *self, struct job *job, uint64_t id)
{
    if (is_listed(self->folder, id) && !folder_refresh(self->folder, job))
        return false;
    return !is_listed(self->folder, id) || judge(self, job, id, MISSING);
}

/* Gives how many bytes it has read: 0 if it is to be tried again, or if the job failed. */
static size_t read_part(struct folder_input *self, struct job *job, uint8_t *data, size_t size,
                        uint64_t offset)
{
    struct object_store *store = self->folder->store;
    const struct part part = find_part(self->folder, offset, size);
    size = (size_t)part.size;
    if (part.place == IN_HEAD) {
        memcpy(data, self->folder->list.head.data + offset, size);
        return size;
    }
    const enum verdict verdict = part.place == IN_GAP ? SOUND : verdict_on(self, part.segment);
    if (part.place == IN_GAP || verdict >= MISSING) {
        memset(data, 0, size);
        return part.place == IN_GAP || judge(self, job, part.segment, verdict) ? size : 0;
    }
    const enum object_result result = store->read(store, job, segment_name(part.segment).text, data,
                                                  size, PARCEL_PAYLOAD_AT + part.position);
    if (result == OBJECT_ABSENT)
        (void)explain_absence(self, job, part.segment);
    return result == OBJECT_DONE ? size : 0;
}

static bool read_uncached(struct remote *remote, struct job *job, void *data, size_t size,
                          uint64_t offset)
{
    struct folder_input *self = ((struct uncached *)remote)->input;
    for (size_t done = 0, count; done < size; done += count) {
        count = read_part(self, job, (uint8_t *)data + done, size - done, offset + done);
        if (count == 0 && job_failed(job))
            return false;
    }
    return true;
}

static bool read_stored(struct folder_input *self, struct job *job, void *data, size_t size,
                        uint64_t offset)
{
    const bool is_cached =
        self->cache && offset >= self->folder->list.head.size && offset + size <= self->cache->size;
    struct remote *from = is_cached ? self->cache : &self->uncached.remote;
    return from->read_at(from, job, data, size, offset);
}

static bool load(struct folder_input *self, struct job *job, uint64_t id, struct buffer *bytes,
                 struct parcel *parcel)
{
    static const enum verdict verdicts[] = {
        [PARCEL_WHOLE] = SOUND, [PARCEL_HEALED] = HEALABLE, [PARCEL_DAMAGED] = BEYOND_HEALING};
    struct object_store *store = self->folder->store;
    *parcel = (struct parcel){.state = PARCEL_DAMAGED};
    const enum object_result result =
        store->get(store, job, segment_name(id).text, LARGEST_PARCEL, bytes, NULL);
    if (result != OBJECT_DONE)
        return result == OBJECT_ABSENT && explain_absence(self, job, id);
    if (!parcel_open(parcel, job, store->name, bytes, &id))
        return false;
    const struct frame *frame = &parcel->frame;
    if (frame->type == 0 || (frame->type == FRAME_SEGMENT && frame->id == id))
        return judge(self, job, id, verdicts[parcel->state]);
    *parcel = (struct parcel){.state = PARCEL_DAMAGED};
    return judge(self, job, id, SWAPPED);
}

/* The healing lock must be held. NULL if the job failed. */
static const struct healed_segment *find_healed(struct folder_input *self, struct job *job,
                                                uint64_t id)
{
    size_t at = 0;
    while (at + 1 < HEALED_SEGMENTS && self->healed[at].id != id)
        at++;
    struct healed_segment found = self->healed[at];
    const bool is_there = found.id == id && found.bytes.size > 0;
    const bool is_loaded = is_there || load(self, job, id, &found.bytes, &found.parcel);
    found.id = id;
    if (!is_loaded || found.parcel.state == PARCEL_WHOLE || found.parcel.payload.size == 0) {
        buffer_free(&found.bytes);
        self->healed[at] = (struct healed_segment){0};
        return NULL;
    }
    memmove(self->healed + 1, self->healed, at * sizeof found);
    self->healed[0] = found;
    return self->healed;
}

/* False if the part is to be read as it is stored, or if the job failed. */
static bool read_healed(struct folder_input *self, struct job *job, struct part part, uint8_t *data)
{
    const enum verdict known = verdict_on(self, part.segment);
    if (known == SOUND || known >= MISSING)
        return false;
    pthread_mutex_lock(&self->healing_lock);
    const struct healed_segment *healed =
        verdict_on(self, part.segment) == SOUND ? NULL : find_healed(self, job, part.segment);
    if (healed) {
        const struct bytes payload = healed->parcel.payload;
        const size_t left = part.position < payload.size ? payload.size - part.position : 0;
        memset(data, 0, (size_t)part.size);
        if (left > 0)
            memcpy(data, payload.data + part.position, left < part.size ? left : (size_t)part.size);
    }
    pthread_mutex_unlock(&self->healing_lock);
    return healed && judge(self, job, part.segment, verdict_on(self, part.segment));
}

static bool read_at(struct remote *remote, struct job *job, void *data, size_t size,
                    uint64_t offset)
{
    struct folder_input *self = (struct folder_input *)remote;
    if (!self->is_healing)
        return read_stored(self, job, data, size, offset);
    for (size_t done = 0; done < size;) {
        const struct part part = find_part(self->folder, offset + done, size - done);
        uint8_t *to = (uint8_t *)data + done;
        const bool is_healed = part.place == IN_SEGMENT && read_healed(self, job, part, to);
        if (!is_healed && !read_stored(self, job, to, (size_t)part.size, offset + done))
            return false;
        done += (size_t)part.size;
    }
    return true;
}

static void expect(struct remote *remote, uint64_t offset, uint64_t size)
{
    struct remote *cache = ((struct folder_input *)remote)->cache;
    cache->expect(cache, offset, size);
}

static void limit_read_ahead(struct remote *remote, uint64_t end)
{
    struct remote *cache = ((struct folder_input *)remote)->cache;
    cache->limit_read_ahead(cache, end);
}

static bool is_held(struct folder_input *self, struct part part)
{
    return part.place == IN_HEAD ||
           (part.place == IN_SEGMENT && verdict_on(self, part.segment) < MISSING);
}

static uint64_t next_held(struct remote *remote, uint64_t offset)
{
    struct folder_input *self = (struct folder_input *)remote;
    while (offset < remote->size) {
        const struct part part = find_part(self->folder, offset, remote->size - offset);
        if (is_held(self, part))
            break;
        offset += part.size;
    }
    return offset;
}

static void close_input(struct remote *remote)
{
    struct folder_input *self = (struct folder_input *)remote;
    if (self->cache)
        self->cache->close(self->cache);
    for (size_t at = 0; at < HEALED_SEGMENTS; at++)
        buffer_free(&self->healed[at].bytes);
    table_free(&self->verdicts);
    pthread_mutex_destroy(&self->healing_lock);
    folder_free(self->folder);
    free(self);
}

bool folder_input_renew(struct input *input, struct job *job)
{
    struct folder_input *self = own(input);
    const struct folder_list *list = &self->folder->list;
    const size_t count = list_snapshot_count(list);
    uint64_t size = count > 0 ? list_snapshot(list, count - 1)->end : list->head.size;
    size = size > map_end(&list->map) ? size : map_end(&list->map);
    if (self->cache)
        self->cache->close(self->cache);
    self->cache = NULL;
    self->remote.expect = NULL;
    buffer_clear(&input->head);
    input->size = size;
    self->remote.size = size;
    self->uncached.remote.size = size;
    if (!self->folder->store->read_ahead)
        return true;
    self->cache = self->folder->store->read_ahead(job, &self->uncached.remote);
    if (self->cache)
        self->remote.expect = expect;
    return self->cache != NULL;
}

bool folder_input_open(struct input *input, struct job *job, struct folder *folder)
{
    struct folder_input *self = malloc(sizeof *self);
    *input = (struct input){0};
    if (!self) {
        folder_free(folder);
        return job_no_memory(job);
    }
    const char *name = folder->store->name;
    *self = (struct folder_input){.remote = {.name = name,
                                             .read_at = read_at,
                                             .limit_read_ahead = limit_read_ahead,
                                             .next_held = next_held,
                                             .close = close_input},
                                  .folder = folder,
                                  .uncached = {{.name = name, .read_at = read_uncached}, self},
                                  .healing_lock = PTHREAD_MUTEX_INITIALIZER};
    input_open_remote(input, &self->remote);
    input->folder = folder;
    return folder_input_renew(input, job);
}

bool folder_read_stored(const struct input *input, struct job *job, void *data, size_t size,
                        uint64_t offset)
{
    return read_stored(own(input), job, data, size, offset);
}

static bool holds(const struct input *input, struct stretch stretch)
{
    for (uint64_t done = 0; done < stretch.size;) {
        const struct part part =
            find_part(input->folder, stretch.start + done, stretch.size - done);
        if (!is_held(own(input), part))
            return false;
        done += part.size;
    }
    return true;
}

bool folder_holds_block(const struct input *input, const struct block *block)
{
    for (; block && input->folder; block = block->base.block)
        if (!holds(input, (struct stretch){block->offset, block_frame_size(block)}))
            return false;
    return true;
}

bool folder_holds_start(const struct input *input)
{
    pthread_mutex_lock(&input->folder->lock);
    const struct segment_run *run = map_run_from(&input->folder->list.map, 0);
    const struct segment_run first = run ? *run : (struct segment_run){0};
    pthread_mutex_unlock(&input->folder->lock);
    return run && verdict_on(own(input), first.segment) < MISSING;
}

/* The ids of the list's segments, which a refresh may change at any time. */
static bool copy_segments(struct folder *folder, struct job *job, struct segment_map *copy)
{
    pthread_mutex_lock(&folder->lock);
    const struct buffer *segments = &folder->list.map.segments;
    const bool is_copied = buffer_append(&copy->segments, segments->data, segments->size);
    pthread_mutex_unlock(&folder->lock);
    return is_copied || job_no_memory(job);
}

/* A listing may lag, so only a request for the segment itself counts. */
bool folder_find_missing(const struct input *input, struct job *job)
{
    struct object_store *store = input->folder->store;
    struct segment_map unseen = {0};
    struct buffer ids = {0};
    struct table seen = {0};
    if (copy_segments(input->folder, job, &unseen) && folder_list_stored(input->folder, job, &ids))
        for (size_t at = 0; at < BUFFER_COUNT(&ids, uint64_t); at++)
            if (!table_set(&seen, BUFFER_ITEMS(&ids, uint64_t) + at, sizeof(uint64_t), 1))
                job_no_memory(job);
    map_remove(&unseen, &seen);
    for (size_t at = 0; at < map_segment_count(&unseen) && job_poll(job); at++) {
        const uint64_t id = map_segment(&unseen, at)->id;
        if (store->read(store, job, segment_name(id).text, &(uint8_t){0}, 1, 0) == OBJECT_ABSENT)
            (void)explain_absence(own(input), job, id);
    }
    table_free(&seen);
    buffer_free(&ids);
    map_free(&unseen);
    return !job_failed(job);
}

bool folder_start_healing(const struct input *input, struct job *job)
{
    pthread_mutex_lock(&input->folder->lock);
    const bool was_pruned = input->folder->was_pruned;
    pthread_mutex_unlock(&input->folder->lock);
    own(input)->is_healing = true;
    return !was_pruned ||
           job_fail(job, HARC_CHANGED, input->name, "was pruned while it was read: start again");
}

bool folder_load_segment(const struct input *input, struct job *job, uint64_t id,
                         struct buffer *bytes, struct parcel *parcel)
{
    return load(own(input), job, id, bytes, parcel);
}

bool folder_check_segments(const struct input *input, struct job *job)
{
    struct folder_input *self = own(input);
    struct segment_map all = {0};
    struct buffer bytes = {0};
    enum verdict worst = SOUND;
    (void)copy_segments(self->folder, job, &all);
    for (size_t at = 0; at < map_segment_count(&all) && job_poll(job); at++) {
        const uint64_t id = map_segment(&all, at)->id;
        (void)load(self, job, id, &bytes, &(struct parcel){0});
        const enum verdict verdict = verdict_on(self, id);
        worst = verdict > worst ? verdict : worst;
    }
    buffer_free(&bytes);
    map_free(&all);
    if (worst == HEALABLE && !job_failed(job))
        job_problem(job, HARC_DAMAGED, input->name,
                    "all of the damage to its segments can be healed: repair writes a sound copy");
    return !job_failed(job);
}

bool folder_measure_parity(const struct input *input, struct job *job,
                           struct parity_summary *summary)
{
    struct segment_map all = {0};
    struct segment smallest = {.file_size = UINT32_MAX};
    *summary = (struct parity_summary){.percent = input->folder->list.parity_percent};
    if (summary->percent > 0 && copy_segments(input->folder, job, &all))
        for (size_t at = 0; at < map_segment_count(&all); at++) {
            const struct segment *segment = map_segment(&all, at);
            summary->bytes += segment->file_size - segment->content;
            smallest = segment->file_size < smallest.file_size ? *segment : smallest;
        }
    struct buffer bytes = {0};
    struct parcel parcel;
    if (smallest.content > 0 && load(own(input), job, smallest.id, &bytes, &parcel))
        summary->burst = parcel.parity.burst;
    buffer_free(&bytes);
    map_free(&all);
    return !job_failed(job);
}
