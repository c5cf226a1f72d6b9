/* Moves the sign of each float behind its exponent, and back, with vectors of any size. */
#ifndef HUFFMAN_SIGNS_H
#define HUFFMAN_SIGNS_H

#include <stdbool.h>

#include "plugins/huffman/bits.h"

/* The compiler uses whatever vectors the caller's target has. */
typedef uint64_t sign_words __attribute__((vector_size(32)));

HUFFMAN_INLINE void move_signs_by(uint8_t *high, uint8_t *low, size_t count, bool back)
{
    const uint64_t tops = 0x80 * HUFFMAN_EVERY_BYTE;
    for (size_t at = 0; at < count; at += sizeof(sign_words)) {
        sign_words upper;
        sign_words lower;
        memcpy(&upper, high + at, sizeof upper);
        memcpy(&lower, low + at, sizeof lower);
        const sign_words new_upper = back ? (lower & tops) | (upper >> 1 & ~tops)
                                          : (upper & ~tops) << 1 | (lower & tops) >> 7;
        const sign_words new_lower = ((back ? upper << 7 : upper) & tops) | (lower & ~tops);
        memcpy(high + at, &new_upper, sizeof upper);
        memcpy(low + at, &new_lower, sizeof lower);
    }
}

HUFFMAN_INLINE void move_signs(uint8_t *high, uint8_t *low, size_t count, bool back)
{
    if (back)
        move_signs_by(high, low, count, true);
    else
        move_signs_by(high, low, count, false);
}

#endif
