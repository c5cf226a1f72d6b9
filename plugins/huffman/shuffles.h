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

struct huffman_shuffles {
    /* By mask of eight bits: the places of the clear bits, then from byte 8 those of the set bits.
     */
    _Alignas(16) uint8_t partition[256][16];

    /* merge_low[first mask] + merge_high[second mask] controls a merge of 16 bytes. It holds i for
     * the i-th set bit and ~i for the i-th clear one. A shuffle gives 0 where the top bit is set,
     * so the sum expands the right side, and its complement the left. */
    _Alignas(16) uint8_t merge_low[256][16];
    _Alignas(16) uint8_t merge_high[256][16];

    /* i for the i-th clear bit, and 8 + i for the i-th set bit. */
    uint8_t pick[256][8];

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
