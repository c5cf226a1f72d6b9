/* Finds arrays of numbers from samples: where one ends, and what its numbers are like. */
#ifndef HUFFMAN_STRIDE_H
#define HUFFMAN_STRIDE_H

#include "plugins/huffman/kernels.h"

enum { HUFFMAN_LEAST_ARRAY = 8 << 10 };

/* How many of the bytes seem to be one array, or to be none: all, or HUFFMAN_LEAST_ARRAY at least.
 * A plane is a position modulo the stride, so where an array starts only renames its planes. But
 * two arrays that start differently would blur each other's planes in one section. */
size_t huffman_measure_array(const uint8_t *in, size_t size);

/* What a sample shows of a section. */
struct huffman_array {
    unsigned stride;
    size_t start;     /* Where the first whole number seems to begin. */
    bool moves_signs; /* That would make it smaller. */
    bool may_repeat;  /* Its numbers repeat often enough for a search. */
    uint64_t bits;    /* What its planes should take. 0 if it was too short for a sample. */
};

/* A `stride` of 0 asks for the one, 1, 2, 4 or 8, whose planes should code the bytes smallest. */
struct huffman_array huffman_study_array(const struct huffman_kernels *kernels, const uint8_t *in,
                                         size_t size, unsigned stride);

#endif
