/* The comparisons of the optimal parse. */
#ifndef LZHUFF_LOOPS_PROBE_H
#define LZHUFF_LOOPS_PROBE_H

#include "plugins/lzhuff/kernels.h"

TARGET static uint32_t follow_match(const struct lzhuff_window *window, uint32_t position,
                                    uint32_t offset)
{
    return find_end(window, position, offset);
}

TARGET static uint32_t probe_offsets(uint32_t *equal, const uint8_t *at, const uint32_t *offsets)
{
    uint32_t found = 0;
    HUFFMAN_UNROLL
    for (size_t i = 0; i < LZHUFF_RECALLED; i++) {
        equal[i] = equal_bits(at, at - offsets[i]);
        found |= (uint32_t)((equal[i] & equal[i] >> 1) != 0) << i;
    }
    return found;
}

#endif
