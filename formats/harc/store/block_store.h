/* The block store: gives the bytes of blocks, coded or decoded, behind a cache that threads share.
 * Any thread may call these. Damage to a block is reported here, and what it costs by the caller.
 */
#ifndef HARC_BLOCK_STORE_H
#define HARC_BLOCK_STORE_H

#include "base/cache.h"
#include "base/table.h"
#include "formats/harc/fields/group.h"
#include "formats/harc/frame/archive.h"
#include "formats/harc/store/slots.h"

enum block_state {
    BLOCK_WHOLE,
    BLOCK_SUSPECT, /* It has bytes, and only the pieces' hashes can tell which are right. */
    BLOCK_LOST
};

/* How the reading of a block went. */
struct block_result {
    enum block_state state;
    harc_status fault;
    const char *cause; /* For item_lose(). */
};

enum { SPARE_BUFFERS = 4 };

struct block_store {
    struct archive *archive;
    struct cache cache;
    size_t usual_budget; /* Of the cache, before any store_serve_any_order(). */
    pthread_mutex_t lock;
    struct buffer idle_readers;
    struct buffer spares[SPARE_BUFFERS]; /* Of blocks that have left the cache. */
    size_t spare_count;
    struct slots slots;
    struct table *whole_frames; /* If set, it gains the offset of each frame that proves whole. */
};

/* Its cache grows with the threads that will use it. */
void store_init(struct block_store *store, size_t threads, struct archive *archive);

/* Before its first use: lets the cache grow to `budget` with blocks that are yet to give some of
 * their bytes. So reading in any order decodes each once, and reading in order takes no more room.
 */
void store_serve_any_order(struct block_store *store, size_t budget);

void store_free(struct block_store *store);

/* Lends what one thread needs to read frames. NULL if the job failed. */
struct frame_reader *store_lend_reader(struct block_store *store, struct job *job);
void store_return_reader(struct block_store *store, struct frame_reader *reader);

/* Appends the block as its codec wrote it, if it is whole. `hash`, unless NULL, gets its hash. */
struct block_result store_read_coded(struct block_store *store, struct job *job,
                                     const struct block *block, struct buffer *out, uint64_t *hash);

/* Checks the block, and decodes at least its first `wanted` bytes into `content`, which has room
 * for all. It passes the cache by. `held` is its frame if that is in memory, or else NULL. */
struct block_result store_read(struct block_store *store, struct job *job,
                               const struct block *block, uint8_t *held, uint8_t *content,
                               size_t wanted);

struct cached_block {
    struct cache_entry entry;
    struct block_store *store;
    struct block_result result;
    struct buffer content;
    bool is_in_slot;      /* The content's memory belongs to the store's slots. */
    size_t decoded;       /* Only so many of its bytes are sure to be right. */
    atomic_size_t served; /* As store_note_served() has summed it. */
};

uint64_t store_key(const struct block *block);

/* Holds a block, of which at least the first `wanted` bytes are decoded. NULL if the job failed. */
struct cached_block *store_get(struct block_store *store, struct job *job,
                               const struct block *block, size_t wanted);

/* Says that so many bytes of a held block have been copied out. */
void store_note_served(struct block_store *store, struct cached_block *cached, size_t size);

void store_release(struct block_store *store, struct cached_block *cached);

/* An empty buffer for a block of about `size` bytes. It may have room already. */
struct buffer store_take_buffer(struct block_store *store, size_t size);

/* Gives the cache a block that was just written. It takes `content` over. */
void store_put(struct block_store *store, struct job *job, const struct block *block,
               struct buffer *content);

/* A piece whose bytes are wanted at `to`. */
struct piece_request {
    const struct record *record;
    uint8_t *to;
    struct block_result result; /* BLOCK_WHOLE or BLOCK_LOST. */
};

struct spill;

enum decoding { DECODE_AS_NEEDED, DECODE_WHOLE_BLOCKS /* The rest of each will be wanted too. */ };

/* Puts pieces together from their extents, reading each block once, and checks their hashes.
 * `spill` may be NULL. */
void store_read_pieces(struct block_store *store, struct job *job, struct piece_request *requests,
                       size_t count, enum decoding decoding, struct spill *spill);

/* For a part of a block that the cache lacks. False unless the block is whole. */
bool store_read_absent(struct block_store *store, struct job *job, const struct extent *extent,
                       uint8_t *to, struct spill *spill);

/* Holds a piece's bytes against its hash. `blocks` is the worst result of its blocks. */
struct block_result piece_check(const struct record *record, const uint8_t *bytes,
                                struct block_result blocks);

#endif
