/* The constants and small fields of the block format, which doc/lzhuff.md specifies. */
#ifndef LZHUFF_FORMAT_H
#define LZHUFF_FORMAT_H

#include "plugins/huffman/bits.h"

enum {
    LZHUFF_VERSION = 2,

    /* The most that a section holds. */
    LZHUFF_MAX_SEQUENCES = 64 << 10,
    LZHUFF_MAX_LITERALS = 256 << 10,

    /* The forms of a column, from version 2 on. A greater number is LZHUFF_SPLIT plus its runs. */
    LZHUFF_PLAIN = 0,
    LZHUFF_SPLIT = 1,
    LZHUFF_MAX_RUNS = 64 << 10,
    LZHUFF_WORD = 8, /* A split column gives a side to each word of this size. */

    /* A token holds a literal length in its low bits, and a match length above them. The greatest
     * value of either field says that the length is in a plane of its own. */
    LZHUFF_LITERAL_BITS = 3,
    LZHUFF_LITERAL_ESCAPE = 7,
    LZHUFF_MATCH_ESCAPE = 31,

    /* In such a plane, this says that a number is to be added. */
    LZHUFF_LONG_LENGTH = 255,
    LZHUFF_MAX_NUMBER_SIZE = 4,

    /* An offset's code holds its two lowest bits, and above them how many raw bits it has. */
    LZHUFF_MAX_OFFSET_BITS = 24,
    LZHUFF_MAX_OFFSET_CODE = 4 * LZHUFF_MAX_OFFSET_BITS + 3,
    LZHUFF_OFFSET_BIAS = 4,

    /* Code 0 repeats the offset of the sequence before. From version 2 on, each code above the
     * greatest repeats that of the sequence (code - LZHUFF_RECALL_BIAS) back. */
    LZHUFF_RECALL_BIAS = LZHUFF_MAX_OFFSET_CODE - 1,
    LZHUFF_MAX_RECALL = UINT8_MAX - LZHUFF_RECALL_BIAS,
    LZHUFF_FIRST_OFFSET = 1 /* What stands for the offsets before a block's first sequence. */
};

/* Writes a number below 2^28, seven bits to a byte, and returns the place after it. */
static inline uint8_t *put_number(uint8_t *at, size_t number)
{
    for (; number >= 0x80; number >>= 7)
        *at++ = (uint8_t)(number | 0x80);
    *at = (uint8_t)number;
    return at + 1;
}

#endif
