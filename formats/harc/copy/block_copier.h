/* Copies the used bytes of blocks to a new archive, on the workers. A block that is used whole is
 * not coded again. */
#ifndef HARC_BLOCK_COPIER_H
#define HARC_BLOCK_COPIER_H

#include "formats/harc/copy/live_blocks.h"
#include "formats/harc/write/snapshot_writer.h"

struct block_copier {
    struct block_store *store;
    struct live_blocks *live;
    struct snapshot_writer *writer;
    const struct spec *spec;     /* If it is set, every block is coded again with it. */
    bool accepts_suspect_blocks; /* The used bytes of a block that is damaged elsewhere have been
                                    checked. */

    /* These start zeroed. */
    size_t copied; /* These three are places among the live blocks. */
    size_t planned;
    size_t end;
    uint64_t reported_position;
    struct copy_task *tasks;
    struct copy_worker *workers;
};

/* Copies the live blocks that come before the one at `end`. False if the job failed. */
bool copy_blocks_until(struct block_copier *copier, size_t end);

void block_copier_free(struct block_copier *copier);

#endif
