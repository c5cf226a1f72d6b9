/* Opens a folder, and commits its changes. */
#include "formats/harc/folder/folder.h"

#include "base/hash.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Commits add at most one part in this many to what a long job writes. */
enum { BYTES_PER_LIST_BYTE = 100 };

/* A list as it is stored. */
struct fetched_list {
    enum { FETCHED_NOTHING, FETCHED_OTHER_FILE, FETCHED_DAMAGE, FETCHED_LIST } outcome;
    struct buffer bytes;
    struct parcel parcel;
    struct object_tag tag;
    struct folder_list list;
};

static void fetched_free(struct fetched_list *fetched)
{
    buffer_free(&fetched->bytes);
    folder_list_free(&fetched->list);
}

static bool parse_list(struct fetched_list *fetched, struct job *job)
{
    const struct parcel *parcel = &fetched->parcel;
    if (parcel->frame.type != FRAME_LIST) {
        fetched->outcome = FETCHED_OTHER_FILE;
        return true;
    }
    fetched->outcome = FETCHED_DAMAGE;
    if (parcel->state == PARCEL_DAMAGED || parcel->payload.size < SEAL_MAC_SIZE)
        return true;
    struct cursor in = {.at = parcel->payload.data + SEAL_MAC_SIZE,
                        .end = parcel->payload.data + parcel->payload.size};
    if (!folder_list_read(&fetched->list, &in))
        return job_no_memory(job);
    if (!in.flaw && cursor_left(&in) == 0)
        fetched->outcome = FETCHED_LIST;
    return true;
}

static bool fetch_list(struct object_store *store, struct job *job, struct fetched_list *fetched)
{
    const enum object_result result =
        store->get(store, job, LIST_NAME, LARGEST_PARCEL, &fetched->bytes, &fetched->tag);
    if (result != OBJECT_DONE)
        return result == OBJECT_ABSENT;
    return parcel_open(&fetched->parcel, job, store->name, &fetched->bytes, NULL) &&
           parse_list(fetched, job);
}

struct first_look {
    bool has_segment;
    char stranger[64];
};

static bool look_at_name(void *context, const char *name)
{
    struct first_look *look = context;
    look->has_segment = segment_id_of(name, &(uint64_t){0});
    if (!look->has_segment && strcmp(name, LIST_NAME) != 0)
        snprintf(look->stranger, sizeof look->stranger, "%s", name);
    return !look->has_segment;
}

static bool judge_without_list(struct folder *folder, struct job *job,
                               const struct fetched_list *fetched)
{
    struct first_look look = {.stranger = ""};
    if (!folder->store->list(folder->store, job, look_at_name, &look))
        return false;
    if (look.has_segment || fetched->outcome == FETCHED_DAMAGE) {
        folder->state = LIST_LOST;
        return true;
    }
    folder->state = LIST_NONE;
    if (*look.stranger || fetched->outcome == FETCHED_OTHER_FILE)
        return job_fail(job, HARC_NOT_ARCHIVE, folder->store->name,
                        "is a folder, not an archive: it holds other files, such as '%s'",
                        *look.stranger ? look.stranger : LIST_NAME);
    return true;
}

static bool take_list(struct folder *folder, struct job *job, struct fetched_list *fetched)
{
    folder->state = LIST_READ;
    folder->list_needs_repair = fetched->parcel.state != PARCEL_WHOLE;
    folder->list_size = fetched->bytes.size;
    folder->list = fetched->list;
    fetched->list = (struct folder_list){0};
    const struct bytes payload = fetched->parcel.payload;
    return buffer_append(&folder->stored_list, payload.data, payload.size) || job_no_memory(job);
}

static bool read_state(struct folder *folder, struct job *job)
{
    struct fetched_list fetched = {0};
    folder_list_free(&folder->list);
    buffer_clear(&folder->stored_list);
    if (fetch_list(folder->store, job, &fetched) && fetched.outcome == FETCHED_LIST)
        take_list(folder, job, &fetched);
    else if (!job_failed(job))
        judge_without_list(folder, job, &fetched);
    folder->tag = fetched.tag;
    fetched_free(&fetched);
    return !job_failed(job);
}

/* The first look keeps the lock out of a folder that holds something else. */
static bool lock_and_read(struct folder *folder, struct job *job)
{
    if (!folder->store->lock(folder->store, job))
        return false;
    folder->is_locked = true;
    return read_state(folder, job);
}

struct folder *folder_open(struct job *job, struct object_store *store, enum folder_access access)
{
    struct folder *folder = malloc(sizeof *folder);
    if (!folder) {
        store->close(store);
        job_no_memory(job);
        return NULL;
    }
    *folder = (struct folder){.store = store, .lock = PTHREAD_MUTEX_INITIALIZER};
    bool is_open = read_state(folder, job);
    if (is_open && access == FOLDER_TO_CHANGE)
        is_open = lock_and_read(folder, job);
    else if (is_open && folder->state == LIST_LOST)
        is_open = read_state(folder, job); /* A first writer may have come in between. */
    if (is_open)
        return folder;
    folder_free(folder);
    return NULL;
}

void folder_free(struct folder *folder)
{
    if (!folder)
        return;
    folder->store->close(folder->store);
    folder_list_free(&folder->list);
    buffer_free(&folder->stored_list);
    seal_free(folder->seal);
    pthread_mutex_destroy(&folder->lock);
    free(folder);
}

bool folder_need_snapshot(const struct folder *folder, struct job *job)
{
    const char *name = folder->store->name;
    if (folder->state == LIST_NONE)
        return job_fail(job, HARC_NOT_ARCHIVE, name, "is an empty folder, not an archive");
    if (folder->state == LIST_LOST)
        return job_fail(job, HARC_DAMAGED, name,
                        "its list is missing or damaged: a repair finds the snapshots from the "
                        "segments");
    return list_snapshot_count(&folder->list) > 0 ||
           job_fail(job, HARC_DAMAGED, name,
                    "has no snapshot: its first is being written, or was cut short");
}

/* The payload starts with room for its MAC, which stays zeros without a seal. */
static bool compute_mac(const struct seal *seal, struct job *job, struct bytes payload,
                        uint8_t mac[SEAL_MAC_SIZE])
{
    const struct bytes fields = {payload.data + SEAL_MAC_SIZE, payload.size - SEAL_MAC_SIZE};
    memset(mac, 0, SEAL_MAC_SIZE);
    return !seal || seal_sign_list(seal, job, fields, mac);
}

static bool check_mac(const struct folder *folder, struct job *job, const struct seal *seal)
{
    const struct buffer *stored = &folder->stored_list;
    uint8_t mac[SEAL_MAC_SIZE];
    if (!compute_mac(seal, job, bytes_of(stored), mac))
        return false;
    return (seal ? seal_macs_equal(mac, stored->data)
                 : memcmp(mac, stored->data, sizeof mac) == 0) ||
           job_fail(job, HARC_DAMAGED, folder->store->name,
                    "its list was not written with its key: remove it, and a repair finds the "
                    "snapshots from the segments");
}

bool folder_authenticate(struct folder *folder, struct job *job, const struct seal *seal)
{
    if (folder->stored_list.size > 0 && !check_mac(folder, job, seal))
        return false;
    buffer_free(&folder->stored_list);
    if (seal && !folder->seal)
        folder->seal = seal_copy(seal, job);
    if (folder->list_needs_repair)
        job_problem_once(
            job, HARC_DAMAGED, folder->store->name,
            "its list is damaged, and its parity heals that. The next change writes it anew");
    return !job_failed(job);
}

/* A snapshot that was rewritten has other offsets. */
static bool has_all_snapshots(const struct folder_list *now, const struct folder_list *then)
{
    const size_t size = then->snapshots.size;
    return size <= now->snapshots.size &&
           (size == 0 || memcmp(now->snapshots.data, then->snapshots.data, size) == 0);
}

/* The new list need not be authenticated, since it only says where to look for frames that are. */
bool folder_refresh(struct folder *folder, struct job *job)
{
    struct fetched_list fetched = {0};
    if (fetch_list(folder->store, job, &fetched) && fetched.outcome == FETCHED_LIST &&
        strcmp(fetched.tag.text, folder->tag.text) != 0) {
        if (folder->is_locked || fetched.list.archive_id != folder->list.archive_id) {
            job_report_failure(job, HARC_CHANGED, folder->store->name,
                               "another writer has changed it while it was read");
        } else {
            pthread_mutex_lock(&folder->lock);
            const struct segment_map old = folder->list.map;
            folder->list.map = fetched.list.map;
            fetched.list.map = old;
            folder->was_pruned |= !has_all_snapshots(&fetched.list, &folder->list);
            pthread_mutex_unlock(&folder->lock);
        }
    }
    fetched_free(&fetched);
    return !job_failed(job);
}

static bool pack_list(const struct folder *folder, struct job *job, struct buffer *bytes)
{
    parcel_begin(bytes);
    (void)buffer_extend(bytes, SEAL_MAC_SIZE);
    folder_list_write(&folder->list, bytes);
    if (bytes->failed)
        return job_no_memory(job);
    uint8_t *payload = bytes->data + PARCEL_PAYLOAD_AT;
    const size_t size = bytes->size - PARCEL_PAYLOAD_AT;
    if (size > MAX_FRAME)
        return job_fail(job, HARC_OVER_LIMIT, folder->store->name,
                        "has as many segments as its list can hold");
    if (!compute_mac(folder->seal, job, (struct bytes){payload, size}, payload))
        return false;
    /* With a random id no two lists are alike, so neither are their tags. */
    return parcel_finish(bytes, FRAME_LIST, random_seed(),
                         (struct parcel_parity){.percent = folder->list.parity_percent}) ||
           job_no_memory(job);
}

bool folder_commit(struct folder *folder, struct job *job)
{
    struct object_store *store = folder->store;
    struct buffer bytes = {0};
    struct object_tag tag = folder->tag;
    folder->list.generation++;
    if (job_poll(job) && pack_list(folder, job, &bytes) &&
        store->replace(store, job, LIST_NAME, bytes_of(&bytes), &tag) == OBJECT_CHANGED)
        job_report_failure(job, HARC_CHANGED, store->name,
                           "another writer, whom the lock did not stop, has changed it meanwhile");
    folder->tag = tag;
    folder->list_needs_repair = false;
    folder->list_size = bytes.size;
    buffer_free(&bytes);
    return !job_failed(job);
}

bool folder_commit_is_due(const struct folder *folder, uint64_t bytes)
{
    return bytes / BYTES_PER_LIST_BYTE >= folder->list_size;
}

static bool note_segment(void *ids, const char *name)
{
    uint64_t id;
    return !segment_id_of(name, &id) || buffer_append(ids, &id, sizeof id);
}

bool folder_list_stored(const struct folder *folder, struct job *job, struct buffer *ids)
{
    return folder->store->list(folder->store, job, note_segment, ids) &&
           (!ids->failed || job_no_memory(job));
}

static bool find_unlisted(const struct folder *folder, struct job *job, struct buffer *ids)
{
    const struct segment_map *map = &folder->list.map;
    struct table listed = {0};
    for (size_t at = 0; at < map_segment_count(map); at++)
        if (!table_set(&listed, &map_segment(map, at)->id, sizeof(uint64_t), 1))
            job_no_memory(job);
    size_t kept = 0;
    if (!job_failed(job) && folder_list_stored(folder, job, ids)) {
        uint64_t *each = BUFFER_ITEMS(ids, uint64_t);
        for (size_t at = 0; at < BUFFER_COUNT(ids, uint64_t); at++)
            if (!table_get(&listed, &each[at], sizeof *each))
                each[kept++] = each[at];
    }
    ids->size = kept * sizeof(uint64_t);
    table_free(&listed);
    return !job_failed(job);
}

/* The order matters. Whoever stored a segment that is seen before the commit has read an earlier
 * list, and so can no longer commit it. */
bool folder_commit_and_sweep(struct folder *folder, struct job *job, bool has_changed)
{
    struct buffer ids = {0};
    if (find_unlisted(folder, job, &ids) &&
        (has_changed || ids.size > 0 || folder->list_needs_repair) && folder_commit(folder, job))
        (void)folder_remove_segments(folder, job, &ids);
    buffer_free(&ids);
    return !job_failed(job);
}

bool folder_remove_segments(const struct folder *folder, struct job *job, const struct buffer *ids)
{
    for (size_t at = 0; at < BUFFER_COUNT(ids, uint64_t) && job_poll(job); at++)
        (void)folder->store->remove(folder->store, job,
                                    segment_name(BUFFER_ITEMS(ids, uint64_t)[at]).text);
    return !job_failed(job);
}

void folder_forget_archive(struct folder *folder)
{
    const uint64_t generation = folder->list.generation;
    pthread_mutex_lock(&folder->lock);
    folder_list_free(&folder->list);
    pthread_mutex_unlock(&folder->lock);
    folder->list.generation = generation;
    seal_free(folder->seal);
    folder->seal = NULL;
}

bool folder_empty(struct folder *folder, struct job *job)
{
    folder_forget_archive(folder);
    return folder_commit_and_sweep(folder, job, true);
}
