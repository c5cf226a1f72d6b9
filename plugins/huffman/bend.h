/* Trades a little size for speed, by bending binary code lengths towards larger flat leaves. */
#ifndef HUFFMAN_BEND_H
#define HUFFMAN_BEND_H

#include <stdint.h>

#include "prefix/prefix.h"

/* `lengths` are those of a complete code within the length limit, and stay so. `tree` is the
 * optimal tree of the same weights, which add up to less than 2^19. */
void huffman_bend_lengths(uint8_t *lengths, const struct prefix_tree *tree);

#endif
