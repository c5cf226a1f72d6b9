/* Finds, from the bytes alone, which stretches of a block have a counterpart in its base, where
 * that lies, and how wide their numbers are. */
#ifndef HUFFMAN_BASE_ALIGN_H
#define HUFFMAN_BASE_ALIGN_H

#include "plugins/huffman/base/format.h"
#include "plugins/huffman/base/kernels.h"

struct base_pair {
    const uint8_t *in;
    size_t size;
    const uint8_t *base;
    size_t base_size;
};

enum { BASE_CELL = 2048 };

/* How one cell of the block fits the base. */
struct base_fit {
    int32_t shift; /* From a byte to its counterpart. */
    uint8_t kind;  /* An enum span_kind, but not SPAN_SAME. */
    uint8_t phase; /* Where its numbers start, modulo their width. */
};

/* Sets the fit of each cell, and returns whether enough have a counterpart. */
bool base_fit_cells(const struct base_kernels *kernels, const struct base_pair *pair,
                    struct base_fit *fits);

/* The span that starts at `at`, below the block's size. It has at most BASE_SECTION / 2 bytes. */
struct base_span base_span_at(const struct base_pair *pair, const struct base_fit *fits, size_t at);

#endif
