/* Tables of byte shuffles, for CPUs that cannot compress and expand bytes. */
#ifndef HUFFMAN_SHUFFLES_H
#define HUFFMAN_SHUFFLES_H

#include <stdint.h>

/* For eight packed numbers: the two bytes in which each lies, and the factor that lifts it to the
 * upper of them. */
struct huffman_windows {
    uint8_t bytes[16];
    uint16_t lift[8];
};

/* Three rounds of swaps sort the bytes of a word by a mask: those of the clear bits to the bottom
 * in order, and the others to the top in reverse order. The rounds swap bytes 1, 2 and 4 places
 * apart, and in the opposite order they merge. */
struct huffman_swaps {
    uint64_t rounds[3]; /* The bytes that move up. */
    uint64_t top;       /* The bytes that the set bits have once they are sorted. */
};

struct huffman_shuffles {
    /* By mask of eight bits: the places of the clear bits, then from byte 8 those of the set bits.
     */
    _Alignas(16) uint8_t partition[256][16];

    /* These sort 16 bytes by two masks: those of the clear bits to the bottom in order, and the
     * others to the top in reverse order. The first mask's row of sort_outer has both ends. The
     * second's row of sort_inner has the eight bytes between them, after eight zeros, and is read
     * from as many bytes in as the first mask has set bits. */
    _Alignas(64) uint8_t sort_outer[256][16];
    uint8_t sort_inner[256 * 16 + 16];

    /* merge_low[first mask] + merge_high[second mask] controls a merge of 16 bytes. It holds i for
     * the i-th set bit and ~i for the i-th clear one. A shuffle gives 0 where the top bit is set,
     * so the sum expands the right side, and its complement the left. */
    _Alignas(16) uint8_t merge_low[256][16];
    _Alignas(16) uint8_t merge_high[256][16];

    struct huffman_swaps swaps[256];

    /* For each bit, the place of the latest clear bit up to it, or 255 if there is none. */
    uint8_t latest_clear[256][8];

    uint8_t ones[256];
    uint8_t identity[256];

    /* By width, for 16 packed numbers: the windows of the even ones and of the odd ones, and the
     * shuffle that puts together the first `width` bytes of two words. */
    struct huffman_windows windows[9][2];
    uint8_t gather[9][16];
};

/* Constant after huffman_init_shuffles(), which must run once. */
extern struct huffman_shuffles huffman_shuffles;
void huffman_init_shuffles(void);

#endif
