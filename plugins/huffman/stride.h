/* Finds the size of the numbers in an array, from a sample of its bytes. */
#ifndef HUFFMAN_STRIDE_H
#define HUFFMAN_STRIDE_H

#include "plugins/huffman/kernels.h"

/* The stride, 1, 2, 4 or 8, whose planes should code a section smallest. */
unsigned huffman_choose_stride(const struct huffman_kernels *kernels, const uint8_t *in,
                               size_t size);

#endif
