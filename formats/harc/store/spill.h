/* Keeps blocks that a reader comes back to for small parts, as after files were renamed, decoded in
 * a temporary file. Those of an encrypted archive are sealed there, under a key that is never
 * stored. Where there is no room, reading is only slower. Any thread may call these. */
#ifndef HARC_SPILL_H
#define HARC_SPILL_H

#include "formats/harc/seal/crypto.h"
#include "formats/harc/store/block_store.h"

struct spill {
    const struct archive *archive;
    pthread_mutex_t lock;
    struct table places; /* By store_key(). */
    enum { SPILL_UNOPENED, SPILL_OPEN, SPILL_UNAVAILABLE } state;
    int fd;
    uint64_t size;
    uint64_t limit;
    uint8_t key[KEY_SIZE];
};

struct spill spill_of(const struct archive *archive);
void spill_free(struct spill *spill);

/* Due when a block is about to be decoded for a small part. True if it should then be kept. */
bool spill_wants(struct spill *spill, const struct block *block);

/* For a block that has proved whole. */
void spill_keep(struct spill *spill, struct job *job, const struct block *block,
                const uint8_t *content);

bool spill_has(struct spill *spill, const struct block *block);

/* False if it cannot give the extent. */
bool spill_read(struct spill *spill, struct job *job, const struct extent *extent, uint8_t *to);

#endif
