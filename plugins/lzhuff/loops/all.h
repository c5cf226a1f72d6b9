/* Makes a set of kernels. The file that includes this one first defines TARGET, copy_wide(),
 * equal_bits(), measure(), look_up_by(), list_candidates() and unpack_offsets(). */
#ifndef LZHUFF_LOOPS_ALL_H
#define LZHUFF_LOOPS_ALL_H

#include "plugins/lzhuff/loops/choose.h"
#include "plugins/lzhuff/loops/copy.h"
#include "plugins/lzhuff/loops/dna.h"
#include "plugins/lzhuff/loops/look_up.h"
#include "plugins/lzhuff/loops/probe.h"
#include "plugins/lzhuff/loops/reuse.h"
#include "plugins/lzhuff/loops/sequences.h"

#define LZHUFF_KERNELS(huffman_kernels)                                                            \
    {                                                                                              \
        .huffman = &(huffman_kernels), .make_dna_keys = make_dna_keys, .mark_bases = mark_bases,   \
        .look_up = look_up, .list_candidates = list_candidates, .merge_hints = merge_hints,        \
        .measure = measure, .choose_greedily = choose_greedily, .drop_poor = drop_poor,            \
        .choose_by_price = choose_by_price, .reuse_offsets = reuse_offsets,                        \
        .follow_match = follow_match, .probe_offsets = probe_offsets,                              \
        .count_changes = count_changes, .split_codes = split_codes,                                \
        .add_sequences = add_sequences, .join_tokens = join_tokens, .split_tokens = split_tokens,  \
        .unpack_offsets = unpack_offsets, .copy_sequences = copy_sequences,                        \
    }

#endif
