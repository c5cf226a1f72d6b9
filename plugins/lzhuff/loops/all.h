/* Makes a set of kernels. The file that includes this one first defines TARGET, copy_wide(),
 * measure(), look_up_by(), list_candidates() and unpack_offsets(). */
#ifndef LZHUFF_LOOPS_ALL_H
#define LZHUFF_LOOPS_ALL_H

#include "plugins/lzhuff/loops/choose.h"
#include "plugins/lzhuff/loops/copy.h"
#include "plugins/lzhuff/loops/look_up.h"
#include "plugins/lzhuff/loops/sequences.h"

#define LZHUFF_KERNELS(huffman_kernels)                                                            \
    {                                                                                              \
        .huffman = &(huffman_kernels), .look_up = look_up, .list_candidates = list_candidates,     \
        .merge_hints = merge_hints, .measure = measure, .choose_greedily = choose_greedily,        \
        .choose_by_price = choose_by_price, .add_sequences = add_sequences,                        \
        .join_tokens = join_tokens, .split_tokens = split_tokens,                                  \
        .unpack_offsets = unpack_offsets, .copy_sequences = copy_sequences,                        \
    }

#endif
