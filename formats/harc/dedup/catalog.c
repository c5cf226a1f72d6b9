/* Keeps the known blocks and their anchors, and gives their content. */
#include "formats/harc/dedup/catalog.h"

#include <stdlib.h>

enum { MOST_EXCERPT = 256 << 10 };

void catalog_init(struct catalog *catalog, struct block_store *store, struct job *job,
                  struct history *history, struct index *last)
{
    *catalog = (struct catalog){.job = job,
                                .store = store,
                                .history = history,
                                .last = last,
                                .has_old_anchors = !history,
                                .spill = spill_of(store->archive),
                                .lock = PTHREAD_MUTEX_INITIALIZER};
}

static size_t block_count(const struct catalog *catalog)
{
    return BUFFER_COUNT(&catalog->blocks, struct known_block *);
}

static struct known_block *block_at(const struct catalog *catalog, size_t number)
{
    return BUFFER_ITEMS(&catalog->blocks, struct known_block *)[number];
}

void catalog_free(struct catalog *catalog)
{
    for (size_t at = 0; at < block_count(catalog); at++) {
        buffer_free(&block_at(catalog, at)->anchors);
        buffer_free(&block_at(catalog, at)->content);
    }
    for (size_t at = 0; at < ANCHOR_TABLES; at++)
        table_free(&catalog->anchors[at]);
    anchor_index_free(&catalog->old_anchors);
    buffer_free(&catalog->old_places);
    table_free(&catalog->by_offset);
    spill_free(&catalog->spill);
    buffer_free(&catalog->blocks);
    buffer_free(&catalog->new_lists);
    arena_free(&catalog->arena);
    pthread_mutex_destroy(&catalog->lock);
}

static struct known_block *add_block(struct catalog *catalog, const struct block *block,
                                     enum block_stage stage)
{
    struct known_block *known = arena_alloc(&catalog->arena, sizeof *known);
    const char *codec = arena_string(&catalog->arena, block->codec);
    const size_t number = block_count(catalog);
    if (!known || !codec ||
        !buffer_append(&catalog->blocks, &known, sizeof(struct known_block *))) {
        job_no_memory(catalog->job);
        return NULL;
    }
    *known = (struct known_block){.block = *block, .number = (uint32_t)number, .stage = stage};
    known->block.codec = codec;
    return known;
}

void catalog_plan_base(struct known_block *known, const struct extent *base)
{
    const struct known_block *below = known_of(base->block);
    known->planned_base = *base;
    known->depth = below->depth + 1;
    known->work_of_base = below->block.decoded + below->work_of_base;
    known->work_of_chain = known_work(below);
}

struct known_block *catalog_old_block(struct catalog *catalog, const struct block *block)
{
    const uint64_t key = store_key(block);
    const uint64_t place = table_get(&catalog->by_offset, &key, sizeof key);
    if (place != 0)
        return block_at(catalog, (size_t)place - 1);
    const struct known_block *base =
        block->base.block ? catalog_old_block(catalog, block->base.block) : NULL;
    if (block->base.block && !base)
        return NULL;
    struct known_block *known = add_block(catalog, block, BLOCK_WRITTEN);
    if (known && base) {
        known->block.base.block = &base->block;
        catalog_plan_base(known, &known->block.base);
    }
    if (!known || table_set(&catalog->by_offset, &key, sizeof key, block_count(catalog)))
        return known;
    job_no_memory(catalog->job);
    return NULL;
}

struct known_block *catalog_new_block(struct catalog *catalog, const char *codec)
{
    struct known_block *known = add_block(catalog, &(struct block){.codec = codec}, BLOCK_PENDING);
    if (catalog->newest)
        catalog->newest->successor = known;
    catalog->newest = known;
    return known;
}

/* The cache counts a buffer's whole capacity, so a mostly empty one is traded for a small one. */
static void give_to_store(const struct catalog *catalog, const struct known_block *known,
                          struct buffer *content)
{
    struct buffer fitting = {0};
    if (content->size < content->capacity / 4 &&
        buffer_append(&fitting, content->data, content->size)) {
        buffer_free(content);
        *content = fitting;
    }
    store_put(catalog->store, catalog->job, &known->block, content);
}

/* The lock must be held. */
static void release_if_idle(const struct catalog *catalog, struct known_block *known)
{
    if (known->stage == BLOCK_WRITTEN && known->readers == 0 && known->content.data)
        give_to_store(catalog, known, &known->content);
}

void catalog_block_written(struct catalog *catalog, struct known_block *known)
{
    pthread_mutex_lock(&catalog->lock);
    known->stage = BLOCK_WRITTEN;
    release_if_idle(catalog, known);
    pthread_mutex_unlock(&catalog->lock);
}

bool catalog_add_anchor(struct catalog *catalog, const struct known_block *known,
                        struct anchor anchor)
{
    const uint64_t place = ((uint64_t)known->number + 1) << 32 | anchor.offset;
    if (!table_set(&catalog->anchors[anchor.hash % ANCHOR_TABLES], &anchor.hash, sizeof anchor.hash,
                   place))
        return job_no_memory(catalog->job);
    return true;
}

static struct block_position find_old(const struct catalog *catalog, uint64_t hash)
{
    uint64_t place;
    if (!anchor_index_find(&catalog->old_anchors, hash, &place))
        return (struct block_position){0};
    const struct placed_block *block = stretch_find(&catalog->old_places, sizeof *block, place);
    return (struct block_position){block->known, (size_t)(place - block->places.start)};
}

struct block_position catalog_find(struct catalog *catalog, uint64_t hash)
{
    if (!catalog->has_old_anchors && !catalog_load(catalog))
        return (struct block_position){0};
    const uint64_t place = table_get(&catalog->anchors[hash % ANCHOR_TABLES], &hash, sizeof hash);
    if (place == 0)
        return find_old(catalog, hash);
    return (struct block_position){block_at(catalog, (size_t)(place >> 32) - 1), (uint32_t)place};
}

struct block_view catalog_open_view(struct catalog *catalog, struct known_block *known,
                                    size_t start, size_t length)
{
    struct block_view view = {.known = known};
    pthread_mutex_lock(&catalog->lock);
    known->readers++;
    view.data = known->content.data ? known->content.data + start : NULL;
    const bool is_in_archive = known->stage == BLOCK_WRITTEN && !view.data;
    pthread_mutex_unlock(&catalog->lock);
    const bool is_small_part = length <= MOST_EXCERPT && length < known->block.decoded / 2;
    if (is_in_archive && is_small_part &&
        cache_peek(&catalog->store->cache, store_key(&known->block)) == CACHE_ABSENT) {
        const struct extent extent = {&known->block, (uint32_t)start, (uint32_t)length};
        view.excerpt = job_alloc(catalog->job, length + 1);
        if (view.excerpt &&
            store_read_absent(catalog->store, catalog->job, &extent, view.excerpt, &catalog->spill))
            view.data = view.excerpt;
    } else if (is_in_archive) {
        view.cached = store_get(catalog->store, catalog->job, &known->block, known->block.decoded);
        if (view.cached && view.cached->result.state == BLOCK_WHOLE)
            view.data = view.cached->content.data + start;
    }
    return view;
}

void catalog_close_view(struct catalog *catalog, const struct block_view *view)
{
    free(view->excerpt);
    store_release(catalog->store, view->cached);
    pthread_mutex_lock(&catalog->lock);
    view->known->readers--;
    release_if_idle(catalog, view->known);
    pthread_mutex_unlock(&catalog->lock);
}
