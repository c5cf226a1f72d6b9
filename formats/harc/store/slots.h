/* Room for many small blocks, in huge pages. From malloc(), the page faults would cost about as
 * much as decoding the blocks. */
#ifndef HARC_STORE_SLOTS_H
#define HARC_STORE_SLOTS_H

#include "base/buffer.h"

/* With random access, files share a block up to this size. A smaller one is quicker to decode, but
 * gains less on a zip. */
enum { SMALL_BLOCK = 48 << 10 };

/* Zeroed, it is empty. One thread at a time may use it. */
struct slots {
    struct buffer slabs; /* Of struct buffer. Only the last has room. */
    uint8_t *first_free; /* Each free slot begins with the address of the next. */
};

/* SMALL_BLOCK bytes, or NULL if memory runs out. */
uint8_t *slots_take(struct slots *slots);
void slots_give_back(struct slots *slots, uint8_t *slot);
void slots_free(struct slots *slots);

#endif
