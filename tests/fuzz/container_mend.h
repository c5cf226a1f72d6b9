/* Mends the lengths and offsets that a mutation upsets in a container, so that its reader gets past
 * them. */
#ifndef HARC_FUZZ_CONTAINER_MEND_H
#define HARC_FUZZ_CONTAINER_MEND_H

#include "base/buffer.h"

enum {
    MEND_FRAMES = 1, /* Each frame's offset and length become the true ones. */
    /* Then version 1's index is made anew, from the header frames and the old table. In version 2,
     * whatever names a frame by its stated offset follows it to its true one. */
    MEND_INDEX = 2
};

struct buffer container_mend(const uint8_t *data, size_t size, unsigned options);

#endif
