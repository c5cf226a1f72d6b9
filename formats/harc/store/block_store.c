/* Fetches, checks and decodes single blocks, and caches them. */
#include "formats/harc/store/block_store.h"

#include "base/hash.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Neighbouring groups share blocks, so each thread needs a few to stay. */
enum { CACHE_BASE = 32 << 20, CACHE_FOR_THREAD = 8 << 20, LEAST_SPARE = 1 << 20 };

static const char DAMAGED[] = "lost: the block that holds it is damaged";
static const char CUT_SHORT[] = "lost: the block that holds it is missing or cut short";
static const char BASE_DAMAGED[] = "lost: a block that it is coded against is damaged";
static const struct block_result WHOLE = {BLOCK_WHOLE, HARC_OK, NULL};
static const struct block_result JOB_FAILED = {BLOCK_LOST, HARC_IO_ERROR, NULL};

/* A fresh buffer of a block's size costs about as much in page faults as decoding the block. */
static void free_content(struct cache_entry *entry)
{
    struct cached_block *cached = (struct cached_block *)entry;
    struct block_store *store = cached->store;
    if (cached->is_in_slot) {
        pthread_mutex_lock(&store->lock);
        slots_give_back(&store->slots, cached->content);
        pthread_mutex_unlock(&store->lock);
        return;
    }
    if (store && cached->content.capacity >= LEAST_SPARE) {
        pthread_mutex_lock(&store->lock);
        if (store->spare_count < SPARE_BUFFERS) {
            store->spares[store->spare_count++] = cached->content;
            cached->content = (struct buffer){0};
        }
        pthread_mutex_unlock(&store->lock);
    }
    buffer_free(&cached->content);
}

struct buffer store_take_buffer(struct block_store *store, size_t size)
{
    /* Left to grow, a small one might get a huge page, and take that much of the cache. */
    if (size < LEAST_SPARE) {
        uint8_t *data = malloc(size + 1);
        return (struct buffer){.data = data, .capacity = data ? size + 1 : 0};
    }
    struct buffer spare = {0};
    pthread_mutex_lock(&store->lock);
    if (store->spare_count > 0)
        spare = store->spares[--store->spare_count];
    pthread_mutex_unlock(&store->lock);
    if (spare.capacity / 8 > size)
        buffer_free(&spare);
    buffer_clear(&spare);
    return spare;
}

void store_init(struct block_store *store, size_t threads, struct archive *archive)
{
    *store = (struct block_store){.archive = archive, .lock = PTHREAD_MUTEX_INITIALIZER};
    store->usual_budget = CACHE_BASE + threads * CACHE_FOR_THREAD;
    cache_init(&store->cache, sizeof(struct cached_block), free_content, store->usual_budget,
               threads + 1);
}

void store_serve_any_order(struct block_store *store, size_t budget)
{
    store->cache.budget = MAX(budget, store->usual_budget);
    store->slots.most_bytes = budget;
}

static void free_reader(struct frame_reader *reader)
{
    frame_reader_free(reader);
    free(reader);
}

void store_free(struct block_store *store)
{
    for (size_t at = 0; at < BUFFER_COUNT(&store->idle_readers, struct frame_reader *); at++)
        free_reader(BUFFER_ITEMS(&store->idle_readers, struct frame_reader *)[at]);
    buffer_free(&store->idle_readers);
    cache_free(&store->cache);
    slots_free(&store->slots);
    for (size_t at = 0; at < store->spare_count; at++)
        buffer_free(&store->spares[at]);
    pthread_mutex_destroy(&store->lock);
}

struct frame_reader *store_lend_reader(struct block_store *store, struct job *job)
{
    struct frame_reader *reader = NULL;
    pthread_mutex_lock(&store->lock);
    const size_t count = BUFFER_COUNT(&store->idle_readers, struct frame_reader *);
    if (count > 0) {
        reader = BUFFER_ITEMS(&store->idle_readers, struct frame_reader *)[count - 1];
        store->idle_readers.size -= sizeof reader;
    }
    pthread_mutex_unlock(&store->lock);
    if (!reader)
        reader = job_alloc(job, sizeof *reader);
    if (!reader)
        return NULL;
    reader->archive = store->archive;
    reader->job = job;
    return reader;
}

void store_return_reader(struct block_store *store, struct frame_reader *reader)
{
    pthread_mutex_lock(&store->lock);
    const bool kept = buffer_append(&store->idle_readers, &reader, sizeof reader);
    pthread_mutex_unlock(&store->lock);
    if (!kept)
        free_reader(reader);
}

enum header_state { HEADER_RIGHT, HEADER_DAMAGED, HEADER_OF_ANOTHER };
enum payload_state { PAYLOAD_WHOLE, PAYLOAD_UNCHECKED, PAYLOAD_DAMAGED, PAYLOAD_CUT };

struct fetched {
    uint64_t hash; /* That its frame must have. */
    enum header_state header;
    enum payload_state state;
    uint8_t *payload; /* Without its seal, if it is whole. */
    size_t size;
};

/* The header that the block's frame should have. What a reference omits is taken from `seen`. */
static struct frame due_header(const struct archive *archive, const struct block *block,
                               const struct frame *seen)
{
    struct frame due = {.version = VERSION_PLAIN,
                        .type = FRAME_DATA,
                        .block = block->number,
                        .id = archive->id,
                        .offset = block->offset,
                        .stored = block->stored,
                        .decoded = block->decoded,
                        .hash = block->hash,
                        .group = block->group};
    if (block->is_fully_known)
        return due;
    due.hash = seen->hash;
    if (seen->version == VERSION_PLAIN && block->snapshot == 1 && !archive->seal) {
        due.block = seen->block;
        due.group = seen->group;
    } else {
        due.version = VERSION_SNAPSHOTS;
        due.flags = archive->seal ? FRAME_SEALED : 0;
        due.group = snapshot_group(block->snapshot, 0);
    }
    return due;
}

/* Takes the seal off a payload that is whole. */
static enum payload_state check_payload(const struct archive *archive, struct job *job,
                                        const struct frame *due, bool has_hash,
                                        struct fetched *fetched)
{
    if (fetched->size < due->stored)
        return PAYLOAD_CUT;
    if (has_hash && !payload_hash_matches(due, fetched->payload))
        return PAYLOAD_DAMAGED;
    if (!archive->seal)
        return has_hash ? PAYLOAD_WHOLE : PAYLOAD_UNCHECKED;
    if (due->stored < SEAL_OVERHEAD || !seal_open(archive->seal, job, due, fetched->payload))
        return PAYLOAD_DAMAGED;
    fetched->payload += SEAL_SALT_SIZE;
    fetched->size -= SEAL_OVERHEAD;
    return PAYLOAD_WHOLE;
}

static void check_fetched(const struct archive *archive, struct job *job, const struct block *block,
                          const uint8_t *header, struct fetched *fetched)
{
    struct frame seen = {0};
    const bool is_intact = header && frame_expect(archive, job, &seen, header, block->offset);
    const struct frame due = due_header(archive, block, &seen);
    uint8_t due_bytes[FRAME_HEADER_SIZE];
    frame_pack(&due, due_bytes);
    if (!is_intact)
        fetched->header = HEADER_DAMAGED;
    else if (memcmp(header, due_bytes, sizeof due_bytes) != 0)
        fetched->header = HEADER_OF_ANOTHER;
    const bool has_hash = fetched->header == HEADER_RIGHT || block->is_fully_known;
    fetched->hash = due.hash;
    fetched->state = check_payload(archive, job, &due, has_hash, fetched);
}

/* How many bytes of the block's frame, from `skip` on, could be put in `to`. */
static size_t read_frame_part(const struct frame_reader *reader, const struct block *block,
                              size_t skip, uint8_t *to, size_t size)
{
    size_t got;
    return input_read_at(reader->archive->input, reader->job, to, size, block->offset + skip, &got,
                         true)
               ? got
               : 0;
}

/* The payload goes to `direct` if that is not NULL. False if the job failed. */
static bool fetch_once(struct frame_reader *reader, const struct block *block, uint8_t *held,
                       uint8_t *direct, struct fetched *fetched)
{
    const struct archive *archive = reader->archive;
    size_t got = FRAME_HEADER_SIZE + (size_t)block->stored;
    uint8_t *frame = held;
    if (!frame) {
        const size_t size = direct ? FRAME_HEADER_SIZE : got;
        buffer_clear(&reader->bytes);
        frame = buffer_extend(&reader->bytes, size);
        if (!frame)
            return job_no_memory(reader->job);
        got = read_frame_part(reader, block, 0, frame, size);
    }
    const bool has_header = got >= FRAME_HEADER_SIZE;
    *fetched = (struct fetched){.payload = frame + FRAME_HEADER_SIZE,
                                .size = has_header ? got - FRAME_HEADER_SIZE : 0};
    if (direct && !held) {
        fetched->payload = direct;
        fetched->size = read_frame_part(reader, block, FRAME_HEADER_SIZE, direct, block->stored);
    }
    check_fetched(archive, reader->job, block, has_header ? frame : NULL, fetched);
    return !job_failed(reader->job);
}

static void report_fetched(const struct archive *archive, struct job *job, uint64_t offset,
                           const struct fetched *fetched)
{
    if (fetched->header != HEADER_RIGHT)
        report_damage(archive, job, offset,
                      fetched->header == HEADER_OF_ANOTHER
                          ? "a block is not the one that its group lists"
                          : "a block's header fails its check");
    if (fetched->state == PAYLOAD_DAMAGED || fetched->state == PAYLOAD_CUT)
        report_damage(archive, job, offset, "a block fails its check");
}

static bool note_whole(struct block_store *store, struct job *job, const struct block *block)
{
    pthread_mutex_lock(&store->lock);
    const bool noted = table_set(store->whole_frames, &block->offset, sizeof block->offset, 1);
    pthread_mutex_unlock(&store->lock);
    return noted || job_no_memory(job);
}

/* False if the job failed. */
static bool fetch(struct block_store *store, struct frame_reader *reader, const struct block *block,
                  uint8_t *held, uint8_t *direct, struct fetched *fetched)
{
    if (!fetch_once(reader, block, held, direct, fetched))
        return false;
    const bool is_whole = fetched->header == HEADER_RIGHT && fetched->state == PAYLOAD_WHOLE;
    if (is_whole)
        return !store->whole_frames || note_whole(store, reader->job, block);
    if (!held && archive_heal(store->archive, reader->job) &&
        !fetch_once(reader, block, held, direct, fetched))
        return false;
    /* A folder has named the segment that it lacks. */
    if (input_next_held(store->archive->input, block->offset) > block->offset)
        fetched->state = PAYLOAD_CUT;
    else
        report_fetched(store->archive, reader->job, block->offset, fetched);
    return true;
}

static struct block_result result_of(const struct fetched *fetched, enum block_state unless_whole)
{
    if (fetched->state == PAYLOAD_WHOLE)
        return WHOLE;
    return (struct block_result){unless_whole, HARC_DAMAGED,
                                 fetched->state == PAYLOAD_CUT ? CUT_SHORT : DAMAGED};
}

struct block_result store_read_coded(struct block_store *store, struct job *job,
                                     const struct block *block, struct buffer *out, uint64_t *hash)
{
    struct frame_reader *reader = store_lend_reader(store, job);
    if (!reader)
        return JOB_FAILED;
    const size_t start = out->size;
    uint8_t *room = buffer_extend(out, block->stored);
    struct fetched fetched = {0};
    struct block_result result = JOB_FAILED;
    if (!room)
        job_no_memory(job);
    else if (fetch(store, reader, block, NULL, room, &fetched))
        result = result_of(&fetched, BLOCK_LOST);
    if (room && result.state == BLOCK_WHOLE && fetched.payload != room)
        memmove(room, fetched.payload, fetched.size);
    out->size = start + (result.state == BLOCK_WHOLE ? fetched.size : 0);
    if (hash && result.state == BLOCK_WHOLE)
        *hash = store->archive->seal ? hash_bytes(room, fetched.size) : fetched.hash;
    store_return_reader(store, reader);
    return result;
}

static struct block_result report_no_codec(struct block_store *store, struct job *job,
                                           const char *why)
{
    job_problem_once(job, HARC_UNSUPPORTED, store->archive->input->name,
                     "%s. The files that need it are left out", why);
    job_fail_at_end(job, HARC_UNSUPPORTED);
    return (struct block_result){BLOCK_LOST, HARC_UNSUPPORTED, NULL};
}

static struct block_result decode(struct block_store *store, struct frame_reader *reader,
                                  const struct block *block, const struct fetched *fetched,
                                  const struct base *base, uint8_t *content, size_t *wanted)
{
    struct job *job = reader->job;
    char why[WHY_SIZE];
    const struct spec *spec = registry_find(&store->archive->registry, job, block->codec, why);
    if (!spec)
        return report_no_codec(store, job, why);
    harc_codec_error error = {"the block is longer than its content"};
    harc_status status = HARC_DAMAGED;
    if (!HARC_CODEC_HAS(spec->codec, decode_start))
        *wanted = block->decoded;
    if (fetched->size < block->decoded)
        status = coders_decode_start(&reader->coders, job, spec, base, fetched->payload,
                                     fetched->size, content, block->decoded, *wanted, &error);
    if (status == HARC_OK)
        return result_of(fetched, BLOCK_SUSPECT);
    if (job_failed(job))
        return JOB_FAILED;
    if (fetched->state == PAYLOAD_UNCHECKED)
        return result_of(fetched, BLOCK_LOST);
    job_problem_once(job, status, store->archive->input->name,
                     "%s at offset %" PRIu64 ": codec %s: %s",
                     status == HARC_DAMAGED ? "damaged" : "cannot decode the block", block->offset,
                     block->codec, error.text);
    if (status == HARC_DAMAGED)
        return (struct block_result){BLOCK_LOST, status, DAMAGED};
    job_fail_at_end(job, status);
    return (struct block_result){BLOCK_LOST, status, "left out: its codec cannot decode it"};
}

/* A base lies before its block, so no two threads can wait for each other's. */
static struct block_result decode_with_any_base(struct block_store *store,
                                                struct frame_reader *reader,
                                                const struct block *block, struct fetched *fetched,
                                                uint8_t *content, size_t *wanted)
{
    const struct extent *base = &block->base;
    if (!base->block)
        return decode(store, reader, block, fetched, NULL, content, wanted);
    struct cached_block *cached =
        store_get(store, reader->job, base->block, (size_t)base->offset + base->length);
    if (!cached)
        return JOB_FAILED;
    struct block_result result = cached->result;
    if (result.state == BLOCK_SUSPECT)
        fetched->state = PAYLOAD_UNCHECKED;
    if (result.state != BLOCK_LOST)
        result = decode(store, reader, block, fetched,
                        &(struct base){cached->content.data + base->offset, base->length}, content,
                        wanted);
    if (result.fault == HARC_DAMAGED && cached->result.state != BLOCK_WHOLE)
        result.cause = BASE_DAMAGED;
    store_release(store, cached);
    return result;
}

/* Raises *wanted to the bytes that it gives. */
static struct block_result read_with(struct block_store *store, struct frame_reader *reader,
                                     const struct block *block, uint8_t *held, uint8_t *content,
                                     size_t *wanted)
{
    const bool is_bare = !store->archive->seal && block->stored == block->decoded;
    struct fetched fetched;
    if (!fetch(store, reader, block, held, is_bare ? content : NULL, &fetched))
        return JOB_FAILED;
    if (!is_bare && fetched.state != PAYLOAD_WHOLE && fetched.state != PAYLOAD_UNCHECKED)
        return result_of(&fetched, BLOCK_LOST);
    if (!is_bare && fetched.size != block->decoded)
        return *wanted ? decode_with_any_base(store, reader, block, &fetched, content, wanted)
                       : result_of(&fetched, BLOCK_SUSPECT);
    *wanted = block->decoded;
    if (fetched.payload != content)
        memcpy(content, fetched.payload, fetched.size);
    memset(content + fetched.size, 0, block->decoded - fetched.size);
    return result_of(&fetched, BLOCK_SUSPECT);
}

struct block_result store_read(struct block_store *store, struct job *job,
                               const struct block *block, uint8_t *held, uint8_t *content,
                               size_t wanted)
{
    struct frame_reader *reader = store_lend_reader(store, job);
    if (!reader)
        return JOB_FAILED;
    const struct block_result result = read_with(store, reader, block, held, content, &wanted);
    store_return_reader(store, reader);
    return result;
}

/* Two references may give one offset different sizes or bases, and must not share an entry then. */
uint64_t store_key(const struct block *block)
{
    const uint64_t fields[] = {block->offset, block->stored, block->decoded, block->base.offset,
                               block->base.length};
    return hash_seeded(fields, sizeof fields, block->base.block ? store_key(block->base.block) : 0);
}

static bool serves_any_order(const struct block_store *store)
{
    return store->cache.budget > store->usual_budget;
}

static void find_room(struct block_store *store, size_t size, struct cached_block *cached)
{
    struct buffer slot = {0};
    if (serves_any_order(store) && size > 0 && size <= SMALL_BLOCK) {
        pthread_mutex_lock(&store->lock);
        slot = slots_take(&store->slots, size);
        pthread_mutex_unlock(&store->lock);
    }
    cached->is_in_slot = slot.data != NULL;
    cached->content = slot.data ? slot : store_take_buffer(store, size);
}

static void load_cached(struct block_store *store, struct job *job, const struct block *block,
                        size_t wanted, struct cached_block *cached)
{
    cached->store = store;
    find_room(store, block->decoded, cached);
    cached->result = JOB_FAILED;
    /* Stopping early saves little in a small block, and is a loss if the block stays for more. */
    const bool is_worth_finishing =
        block->decoded <= SMALL_BLOCK &&
        cache_cost(&store->cache) < store->cache.budget - store->cache.budget / 8;
    cached->decoded = is_worth_finishing ? block->decoded : wanted;
    struct frame_reader *reader = store_lend_reader(store, job);
    if (!buffer_extend(&cached->content, block->decoded))
        job_no_memory(job);
    else if (reader)
        cached->result =
            read_with(store, reader, block, NULL, cached->content.data, &cached->decoded);
    if (reader)
        store_return_reader(store, reader);
    cache_keep(&store->cache, job, &cached->entry, cached->content.capacity,
               cached->result.state == BLOCK_WHOLE);
}

/* A codec cannot go on where it stopped, so a block of which more is wanted is then decoded whole.
 */
struct cached_block *store_get(struct block_store *store, struct job *job,
                               const struct block *block, size_t wanted)
{
    for (size_t served = 0;; wanted = block->decoded) {
        bool is_new;
        struct cached_block *cached =
            (struct cached_block *)cache_hold(&store->cache, job, store_key(block), &is_new);
        if (!cached)
            return NULL;
        if (is_new) {
            cached->served = served;
            load_cached(store, job, block, wanted, cached);
        }
        if (!job_failed(job) && cached->content.size != block->decoded)
            job_report_failure(job, HARC_DAMAGED, store->archive->input->name,
                               "has references that contradict each other");
        if (!job_failed(job) && cached->decoded >= wanted)
            return cached;
        served = cached->served;
        if (!job_failed(job))
            cache_discard(&store->cache, &cached->entry);
        store_release(store, cached);
        if (job_failed(job))
            return NULL;
    }
}

void store_note_served(struct block_store *store, struct cached_block *cached, size_t size)
{
    cached->served += size;
    if (serves_any_order(store) && cached->served >= cached->content.size &&
        cache_cost(&store->cache) > store->usual_budget)
        cache_discard(&store->cache, &cached->entry);
}

void store_release(struct block_store *store, struct cached_block *cached)
{
    cache_release(&store->cache, (struct cache_entry *)cached);
}

void store_put(struct block_store *store, struct job *job, const struct block *block,
               struct buffer *content)
{
    bool is_new;
    struct cached_block *cached =
        (struct cached_block *)cache_hold(&store->cache, job, store_key(block), &is_new);
    if (is_new) {
        cached->store = store;
        cached->result = WHOLE;
        cached->content = *content;
        cached->decoded = content->size;
        *content = (struct buffer){0};
        cache_keep(&store->cache, job, &cached->entry, cached->content.capacity, true);
    }
    store_release(store, cached);
    buffer_free(content);
}
