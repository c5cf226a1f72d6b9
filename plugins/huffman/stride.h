/* Finds arrays of numbers from samples: where one ends, and the size of its numbers. */
#ifndef HUFFMAN_STRIDE_H
#define HUFFMAN_STRIDE_H

#include "plugins/huffman/kernels.h"

enum { HUFFMAN_LEAST_ARRAY = 8 << 10 };

/* How many of the bytes seem to be one array, or to be none: all, or HUFFMAN_LEAST_ARRAY at least.
 * A plane is a position modulo the stride, so where an array starts only renames its planes. But
 * two arrays that start differently would blur each other's planes in one section. */
size_t huffman_measure_array(const uint8_t *in, size_t size);

/* The stride, 1, 2, 4 or 8, whose planes should code a section smallest. */
unsigned huffman_choose_stride(const struct huffman_kernels *kernels, const uint8_t *in,
                               size_t size);

#endif
