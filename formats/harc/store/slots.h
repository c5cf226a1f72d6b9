/* Room for many small blocks, in huge pages. From malloc(), the page faults would cost about as
 * much as decoding the blocks. */
#ifndef HARC_STORE_SLOTS_H
#define HARC_STORE_SLOTS_H

#include "base/buffer.h"

/* With random access, files share a block up to this size. A smaller one is quicker to decode, but
 * gains less on a zip. */
enum { SMALL_BLOCK = 48 << 10, SLOT_STEP = 2 << 10 };

/* Zeroed, it gives none. One thread at a time may use it. */
struct slots {
    size_t most_bytes;
    struct buffer slabs; /* Of struct buffer. Only the last has room. */
    /* For each size. A free slot begins with the address of the next. */
    uint8_t *first_free[SMALL_BLOCK / SLOT_STEP + 1];
};

/* An empty buffer that must not grow past `size`, which is from 1 to SMALL_BLOCK. It has no data if
 * there is no room. */
struct buffer slots_take(struct slots *slots, size_t size);
void slots_give_back(struct slots *slots, struct buffer slot);
void slots_free(struct slots *slots);

#endif
