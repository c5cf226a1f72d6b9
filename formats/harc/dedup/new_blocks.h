/* Gathers the bytes that a batch has to store into blocks for each codec, and codes those. Its
 * functions return false or NULL if the job failed. */
#ifndef HARC_NEW_BLOCKS_H
#define HARC_NEW_BLOCKS_H

#include "formats/harc/dedup/batch_plan.h"

struct block_filler {
    struct job *job;
    struct batch *batch;
    struct batch_plan *plan;
    struct catalog *catalog; /* If it is NULL, no later batch will look at the blocks. */
    struct coders *coders;   /* Of the calling thread. */
    size_t shared_limit;     /* Bytes that would take a block past this start another. */
};

/* Stores `length` bytes of the batch's data with a codec, and tells where they will lie. */
struct known_block *store_bytes(const struct block_filler *filler, const struct spec *spec,
                                const uint8_t *bytes, size_t length, struct extent *extent);

/* The same in a block of their own, which is to be coded against `base`, in a block of the catalog.
 */
struct known_block *store_against(const struct block_filler *filler, const struct spec *spec,
                                  const struct extent *base, size_t likely_alone,
                                  const uint8_t *bytes, size_t length, struct extent *extent);

/* Stores every piece as one extent. */
bool store_whole_pieces(const struct block_filler *filler);

bool encode_new_blocks(const struct block_filler *filler, const struct frame_coder *coder);

#endif
