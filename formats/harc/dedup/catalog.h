/* The blocks that new content may refer to, written or not yet, and the anchors that lead to them.
 * It belongs to the ordered step that matches content, but for catalog_block_written(). Its
 * functions return false or NULL if the job failed. */
#ifndef HARC_CATALOG_H
#define HARC_CATALOG_H

#include "formats/harc/dedup/anchor_index.h"
#include "formats/harc/dedup/anchors.h"
#include "formats/harc/index/index.h"
#include "formats/harc/store/spill.h"

enum block_stage { BLOCK_PENDING, BLOCK_WRITTEN };

struct known_block {
    struct block block;
    uint32_t number;
    struct known_block *successor; /* The block that was stored next, if that is known. */
    bool is_anchored;
    struct buffer anchors; /* Those that the archive does not have yet. */

    /* A new block gets a base in `block` only when it is coded, and may then do without. These say
     * what it needs at most: as block_depth(), as block_work() of its base, and the sum of
     * block_work() over its bases. */
    struct extent planned_base;
    unsigned depth;
    uint64_t work_of_base;
    uint64_t work_of_chain;

    /* For weighing a match. */
    uint64_t used_by_batch;     /* The last batch that stored it, or tried it as a base. */
    uint64_t needed_by_batch;   /* The last batch whose restoring decodes it anyway, from 1. */
    uint64_t offered_to_batch;  /* The last batch that has candidates in it, */
    uint64_t offered_bytes;     /* and how long they are together. */
    uint64_t counted_for_piece; /* The last piece whose limits count its decoded size. */

    /* The catalog's lock guards these. A new block keeps its content until it is written, and no
     * longer being read. */
    enum block_stage stage;
    unsigned readers;
    struct buffer content;
};

struct placed_block {
    struct stretch places;
    struct known_block *known;
};

/* For a block of the catalog. */
static inline struct known_block *known_of(const struct block *block)
{
    return (struct known_block *)(uintptr_t)block;
}

/* What listing the block in a group adds to that group's work, at most. */
static inline uint64_t known_work(const struct known_block *known)
{
    return known->block.decoded + known->work_of_base + known->work_of_chain;
}

/* Small tables grow one at a time, which keeps the peak of memory low. */
enum { ANCHOR_TABLES = 16 };

struct catalog {
    struct job *job;
    struct block_store *store; /* Of the archive that is being written. */
    struct history *history;   /* These two are NULL for a new archive. */
    struct index *last;
    bool has_old_anchors;
    struct buffer new_lists; /* From anchors_write(), for the old blocks that had no anchors. */

    pthread_mutex_t lock;
    struct arena arena;
    struct buffer blocks; /* Pointers, by number. */
    struct table by_offset;
    struct table anchors[ANCHOR_TABLES];
    struct anchor_index old_anchors;
    struct buffer old_places; /* For each block of that index, a struct placed_block. */
    struct known_block *newest;
    struct spill spill;
};

void catalog_init(struct catalog *catalog, struct block_store *store, struct job *job,
                  struct history *history, struct index *last);
void catalog_free(struct catalog *catalog);

/* The entry of a block that an earlier snapshot wrote. */
struct known_block *catalog_old_block(struct catalog *catalog, const struct block *block);

/* An empty block for the caller to fill. */
struct known_block *catalog_new_block(struct catalog *catalog, const char *codec);

/* The base lies in a block of the catalog. */
void catalog_plan_base(struct known_block *known, const struct extent *base);

/* To be called, from any thread, once a new block has its place in the archive. */
void catalog_block_written(struct catalog *catalog, struct known_block *known);

/* Makes catalog_find() give this place for the anchor's hash. */
bool catalog_add_anchor(struct catalog *catalog, const struct known_block *known,
                        struct anchor anchor);

/* Reads the anchors of the archive's earlier snapshots, and finds those that they lack. */
bool catalog_load(struct catalog *catalog);

struct block_position {
    struct known_block *known; /* NULL for none. */
    size_t offset;
};

/* Where bytes with this hash may start. The first call loads the earlier snapshots' anchors. */
struct block_position catalog_find(struct catalog *catalog, uint64_t hash);

struct block_view {
    const uint8_t *data; /* NULL if the block is damaged, or the job failed. */
    struct known_block *known;
    struct cached_block *cached;
    uint8_t *excerpt; /* A copy of a small part of a block that the cache lacks. */
};

/* Of `length` bytes from `start` on. Any thread may call these, for a block that is filled no
 * further. */
struct block_view catalog_open_view(struct catalog *catalog, struct known_block *known,
                                    size_t start, size_t length);
void catalog_close_view(struct catalog *catalog, const struct block_view *view);

#endif
