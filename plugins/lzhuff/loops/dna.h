/* Tells bases from the names and qualities between reads. Compilers make vector code of the inner
 * loops. */
#ifndef LZHUFF_LOOPS_DNA_H
#define LZHUFF_LOOPS_DNA_H

#include "plugins/lzhuff/content.h"
#include "plugins/lzhuff/kernels.h"

/* A base's key also depends on two later bases, so a string of keys stands for a longer one of DNA.
 * The names and qualities keep their short strings. */
TARGET static void make_dna_keys(uint8_t *restrict keys, const uint8_t *restrict bytes,
                                 size_t count)
{
    enum { LATER = 5, LAST = 10 };
    for (size_t first = 0; first < count; first += HUFFMAN_VECTOR) {
        const uint8_t *const at = bytes + first;
        for (size_t i = 0; i < HUFFMAN_VECTOR; i++) {
            const uint8_t within =
                base_mask(at[i]) & base_mask(at[i + LATER]) & base_mask(at[i + LAST]);
            /* Bits 1 and 2 tell the four bases apart. */
            const uint8_t later = (uint8_t)((at[i + LATER] & 6) << 2 | (at[i + LAST] & 6) << 4);
            keys[first + i] = at[i] ^ (later & within);
        }
    }
}

TARGET static size_t mark_bases(uint8_t *restrict marks, const uint8_t *restrict bytes,
                                size_t words)
{
    enum { GROUP_WORDS = HUFFMAN_VECTOR / LZHUFF_WORD };
    memset(marks, 0, words);
    size_t marked = 0;
    for (size_t first = 0; first + GROUP_WORDS <= words; first += GROUP_WORDS) {
        uint8_t bases[HUFFMAN_VECTOR];
        for (size_t i = 0; i < HUFFMAN_VECTOR; i++)
            bases[i] = base_mask(bytes[first * LZHUFF_WORD + i]);
        HUFFMAN_UNROLL
        for (size_t i = 0; i < GROUP_WORDS; i++) {
            marks[first + i] = load_le(bases + i * LZHUFF_WORD, LZHUFF_WORD) == UINT64_MAX;
            marked += marks[first + i];
        }
    }
    return marked;
}

#endif
