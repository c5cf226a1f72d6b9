/* Fills a catalog with the anchors of earlier snapshots. Those that `create` wrote have none, so
 * their blocks are read once to find them. */
#include "formats/harc/dedup/catalog.h"

#include "base/pool.h"
#include "formats/harc/index/entry_iterator.h"

#include <stdlib.h>

struct catalog_loader {
    struct catalog *catalog;
    struct known_block *before; /* The block that was given its anchors last. */
    uint64_t next_place;        /* In the index of old anchors. */
    struct buffer unanchored;   /* Pointers to the blocks that must be read. */
    size_t planned;
    size_t *tasks;           /* For each slot of the pool, a place in that list. */
    struct buffer *contents; /* For each worker. */
};

static bool add_anchors(struct catalog_loader *loader, struct known_block *known,
                        const struct buffer *anchors)
{
    known->is_anchored = true;
    if (loader->before)
        loader->before->successor = known;
    loader->before = known;
    struct catalog *catalog = loader->catalog;
    const struct placed_block placed = {{loader->next_place, known->block.decoded}, known};
    loader->next_place += placed.places.size;
    if (!buffer_append(&catalog->old_places, &placed, sizeof placed))
        return job_no_memory(catalog->job);
    for (size_t at = 0; at < BUFFER_COUNT(anchors, struct anchor); at++) {
        const struct anchor anchor = BUFFER_ITEMS(anchors, struct anchor)[at];
        const bool is_indexed = anchor.offset < placed.places.size &&
                                anchor_index_add(&catalog->old_anchors, anchor.hash,
                                                 placed.places.start + anchor.offset);
        if (!is_indexed && !catalog_add_anchor(catalog, known, anchor))
            return false;
    }
    return true;
}

static bool count_list(void *context, const struct block *block, struct buffer *anchors)
{
    (void)block;
    struct catalog *catalog = context;
    for (size_t at = 0; at < BUFFER_COUNT(anchors, struct anchor); at++)
        if (!anchor_index_count(&catalog->old_anchors,
                                BUFFER_ITEMS(anchors, struct anchor)[at].hash))
            return job_no_memory(catalog->job);
    return true;
}

static bool take_list(void *context, const struct block *block, struct buffer *anchors)
{
    struct catalog_loader *loader = context;
    struct known_block *known = catalog_old_block(loader->catalog, block);
    return known && add_anchors(loader, known, anchors);
}

/* The headers have the hashes of whole pieces already. A block whose `anchors` are allocated is in
 * the list of those to read. */
static bool note_record(struct catalog_loader *loader, const struct record *record)
{
    for (size_t at = 0; at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        struct known_block *known = catalog_old_block(loader->catalog, extent->block);
        if (!known)
            return false;
        if (known->is_anchored)
            continue;
        if (!known->anchors.data) {
            buffer_append(&loader->unanchored, &known, sizeof(struct known_block *));
            buffer_reserve(&known->anchors, sizeof(struct anchor));
        }
        if (record->extent_count == 1 && extent->length >= LEAST_ANCHORED_PIECE)
            buffer_append(&known->anchors, &(struct anchor){record->hash, extent->offset},
                          sizeof(struct anchor));
        if (loader->unanchored.failed || known->anchors.failed)
            return job_no_memory(loader->catalog->job);
    }
    return true;
}

static bool list_unanchored(struct catalog_loader *loader)
{
    const struct index *index = loader->catalog->last;
    struct job *job = loader->catalog->job;
    struct entry_iterator entries = {.frames = {.archive = index->archive, .job = job},
                                     .rows = &index->rows};
    for (const struct record *record; (record = iterator_next(&entries));)
        note_record(loader, record);
    iterator_free(&entries);
    return !job_failed(job);
}

static bool plan_block(void *context, size_t slot)
{
    struct catalog_loader *loader = context;
    loader->tasks[slot] = loader->planned;
    loader->planned++;
    return loader->planned < BUFFER_COUNT(&loader->unanchored, struct known_block *) &&
           job_poll(loader->catalog->job);
}

static struct known_block *block_in(const struct catalog_loader *loader, size_t slot)
{
    return BUFFER_ITEMS(&loader->unanchored, struct known_block *)[loader->tasks[slot]];
}

static void scan_block(void *context, size_t slot, size_t worker)
{
    const struct catalog_loader *loader = context;
    struct known_block *known = block_in(loader, slot);
    const size_t size = known->block.decoded;
    buffer_clear(&loader->contents[worker]);
    uint8_t *content = buffer_extend(&loader->contents[worker], size);
    if (!content)
        job_no_memory(loader->catalog->job);
    else if (store_read(loader->catalog->store, loader->catalog->job, &known->block, NULL, content,
                        size)
                 .state == BLOCK_WHOLE)
        anchors_find(content, 0, size, &known->anchors);
}

static void keep_anchors(void *context, size_t slot, size_t worker)
{
    (void)worker;
    struct catalog_loader *loader = context;
    struct known_block *known = block_in(loader, slot);
    if (add_anchors(loader, known, &known->anchors))
        anchors_write(&known->block, &known->anchors, &loader->catalog->new_lists);
    buffer_free(&known->anchors);
}

static void scan_unanchored(struct catalog_loader *loader)
{
    static const struct pool_step steps[] = {{STEP_PARALLEL, scan_block},
                                             {STEP_ORDERED, keep_anchors}};
    struct job *job = loader->catalog->job;
    loader->tasks = calloc(pool_slot_count(job->threads), sizeof *loader->tasks);
    loader->contents = calloc(job->threads, sizeof *loader->contents);
    if (loader->tasks && loader->contents)
        pool_run(job, &(struct pool_work){plan_block, steps, sizeof steps / sizeof *steps, loader});
    else
        job_no_memory(job);
    for (size_t at = 0; loader->contents && at < job->threads; at++)
        buffer_free(&loader->contents[at]);
    free(loader->contents);
    free(loader->tasks);
}

static bool index_anchors(struct catalog_loader *loader)
{
    struct catalog *catalog = loader->catalog;
    struct frame_reader frames = {.archive = catalog->history->archive, .job = catalog->job};
    const bool is_counted = anchors_read_all(catalog->history, &frames, count_list, catalog);
    if (is_counted && anchor_index_make_room(&catalog->old_anchors))
        anchors_read_all(catalog->history, &frames, take_list, loader);
    else if (is_counted)
        job_no_memory(catalog->job);
    frame_reader_free(&frames);
    return !job_failed(catalog->job);
}

bool catalog_load(struct catalog *catalog)
{
    struct catalog_loader loader = {.catalog = catalog};
    catalog->has_old_anchors = true;
    if (!index_anchors(&loader))
        return false;
    if (catalog->last && !catalog->last->snapshot.is_anchored && list_unanchored(&loader) &&
        loader.unanchored.size > 0)
        scan_unanchored(&loader);
    anchor_index_sort(&catalog->old_anchors);
    buffer_free(&loader.unanchored);
    return !job_failed(catalog->job);
}
