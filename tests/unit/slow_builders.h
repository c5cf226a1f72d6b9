/* Huffman's algorithm over three slower queues. They share no code with src/prefix. */
#ifndef TESTS_SLOW_BUILDERS_H
#define TESTS_SLOW_BUILDERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum slow_queue { SLOW_LIST_SCAN, SLOW_SORTED_LIST, SLOW_FIBONACCI_HEAP, SLOW_QUEUES };

/* Writes the code lengths of the optimal tree of least height. False if memory runs out. */
bool slow_build(enum slow_queue queue, const uint64_t *weights, size_t count, unsigned arity,
                uint8_t *lengths);

#endif
