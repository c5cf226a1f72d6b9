/* Trades a little size for speed, by changing binary code lengths to make larger flat leaves. */
#ifndef HUFFMAN_FLATTEN_LENGTHS_H
#define HUFFMAN_FLATTEN_LENGTHS_H

#include <stdint.h>

#include "prefix/prefix.h"

/* `lengths` are those of a complete code within the length limit, and stay so. `tree` is the
 * optimal tree of the same weights, which add up to less than 2^19. `passes_a_bit`, at most 24,
 * is how many passes of a symbol through a merge are worth a bit of size. */
void huffman_flatten_lengths(uint8_t *lengths, const struct prefix_tree *tree,
                             unsigned passes_a_bit);

#endif
