/* Replaces the numbers of an array that repeat by distances, and back. */
#ifndef HUFFMAN_REPEATS_H
#define HUFFMAN_REPEATS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A distance counts numbers back to an equal one, and 0 stands for a new number. */
enum { HUFFMAN_DISTANCE_SIZE = 2, HUFFMAN_LEAST_REPEATED_STRIDE = 4, HUFFMAN_SEEN_BITS = 16 };

/* Gives each of at most 2^16 numbers its distance, copies the new ones to `fresh`, and returns how
 * many those are. `seen` is scratch of 2^seen_bits entries. */
size_t huffman_find_repeats(uint8_t *distances, uint8_t *fresh, const uint8_t *numbers,
                            size_t count, unsigned stride, uint16_t *seen, unsigned seen_bits);

size_t huffman_count_fresh(const uint8_t *distances, size_t count);

/* `numbers` ends in its `fresh_count` new ones, and is filled from them in place. False if a
 * distance leads out of the array. */
bool huffman_expand_repeats(uint8_t *numbers, size_t count, size_t fresh_count, unsigned stride,
                            const uint8_t *distances);

#endif
