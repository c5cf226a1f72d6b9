/* Designs a code for given weights, and writes the table that describes it. */
#ifndef HUFFMAN_DESIGN_H
#define HUFFMAN_DESIGN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "plugins/huffman/format.h"
#include "prefix/prefix.h"

/* Two symbols or more, in rising order. The sum of the weights fits 64 bits, or 60 for a canonical
 * code. */
struct huffman_alphabet {
    size_t count;
    unsigned passes_a_bit; /* For huffman_flatten_lengths(), or 0 to keep the lengths optimal. */
    uint8_t symbols[HUFFMAN_SYMBOLS];
    uint64_t weights[HUFFMAN_SYMBOLS];
};

struct huffman_table {
    enum huffman_kind kind; /* Canonical or static. */
    unsigned arity;
    size_t size;
    uint8_t bytes[HUFFMAN_MAX_TABLE];
    struct prefix_tree builder;
};

/* Fills in the size and the bytes for the table's kind and arity. Returns false if memory ran out.
 * A table starts zeroed, and its builder is freed with prefix_tree_free(). */
bool huffman_design_table(struct huffman_table *table, const struct huffman_alphabet *alphabet);

#endif
