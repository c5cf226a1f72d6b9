/* Decodes a DEFLATE stream piece by piece, with ISA-L. */
#ifndef FOREIGN_INFLATER_H
#define FOREIGN_INFLATER_H

#include "base/bytes.h"

#include <stdbool.h>

enum inflate_outcome {
    INFLATE_GOES_ON,
    INFLATE_STARVED, /* It had no coded bytes, and has given all that the earlier ones held. */
    INFLATE_ENDED,
    INFLATE_DAMAGED
};

struct inflated {
    enum inflate_outcome outcome;
    size_t size;
    size_t overread;    /* At the end: up to 8 of the bytes that it took follow the stream. */
    const char *damage; /* What is wrong. */
};

/* NULL if memory runs out. free() frees it. */
struct inflater *inflater_new(void);

/* Begins another stream. */
void inflater_restart(struct inflater *inflater);

/* Takes bytes off `coded`, and puts up to `room` bytes, which is not 0, in `out`. */
struct inflated inflater_step(struct inflater *inflater, struct bytes *coded, uint8_t *out,
                              size_t room);

/* Finds where the block that starts at bit `start` of a sound stream ends, in bits, and decodes it
 * into `scratch` for that, again and again. 0 if it cannot. */
size_t inflater_find_block_end(struct inflater *inflater, struct bytes stream, size_t start,
                               uint8_t *scratch, size_t room);

#endif
