/* Tells from samples what a stretch of a block holds, since each kind needs a search of its own. */
#ifndef LZHUFF_CONTENT_H
#define LZHUFF_CONTENT_H

#include "plugins/huffman/bits.h"

/* Binary data, and lists of numbers, repeat in shorter strings than text. DNA has so few letters
 * that short strings repeat by chance. */
enum lzhuff_content { LZHUFF_TEXT, LZHUFF_BINARY, LZHUFF_DNA };

/* A doubtful stretch is taken for what the one before it was. */
enum lzhuff_content lzhuff_classify(const uint8_t *bytes, size_t size, enum lzhuff_content before);

/* All ones for a base, and else 0. Compilers would branch on a truth value. */
HUFFMAN_INLINE uint8_t base_mask(uint8_t byte)
{
    const uint8_t small = byte | ('a' - 'A');
    return (uint8_t)(-(small == 'a') | -(small == 'c') | -(small == 'g') | -(small == 't') |
                     -(small == 'n'));
}

#endif
