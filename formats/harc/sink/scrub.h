/* Checks a share of the blocks that the last snapshot uses, another share for each new snapshot.
 * Its functions return false if the job failed. */
#ifndef HARC_SCRUB_H
#define HARC_SCRUB_H

#include "formats/harc/store/block_store.h"

enum { DEFAULT_SCRUB_PERCENT = 3 };

/* Start with the first four fields. At 0 percent it does nothing. */
struct scrub {
    struct job *job;
    struct block_store *store; /* It must not heal. */
    const struct input *input; /* What its folder lacks is damaged at any percentage. */
    uint64_t percent;
    struct buffer blocks;
    struct table listed; /* These two are by offset. */
    struct table damaged;
    uint64_t stored_bytes;
};

bool scrub_list_blocks(struct scrub *scrub, const struct record *record);

/* Checks the share whose turn it is at this snapshot, and reports damage. */
bool scrub_run(struct scrub *scrub, uint64_t snapshot);

bool scrub_found_damage_in(const struct scrub *scrub, const struct record *record);
void scrub_free(struct scrub *scrub);

#endif
