/* Decodes runs: reads the digits of each node, and merges its children by them. */
#ifndef HUFFMAN_MERGE_H
#define HUFFMAN_MERGE_H

#include "plugins/huffman/nodes.h"
#include "plugins/huffman/scratch.h"

struct huffman_merger {
    const struct huffman_kernels *kernels;
    struct huffman_reader reader;
    bool reading_tail; /* The reader has moved to `tail`. False at the start of a block. */
    uintptr_t ahead;   /* The output to fetch into the cache next. */
    struct huffman_tree tree;
    struct huffman_fields fields;
    struct huffman_scratch walk;
    struct huffman_scratch tail; /* The end of the block, with slack after it. */
};

/* Decodes 1 to HUFFMAN_MAX_RUN symbols. `out` is written up to the next whole vector. */
bool huffman_merge_run(struct huffman_merger *merger, uint8_t *out, size_t count);

#endif
