/* Encodes runs: writes the digits of each node, and shares out its symbols among its children. */
#ifndef HUFFMAN_PARTITION_H
#define HUFFMAN_PARTITION_H

#include "plugins/huffman/nodes.h"
#include "plugins/huffman/scratch.h"

/* Ranks number the symbols from left to right, so each node covers a range of them. */
struct huffman_partitioner {
    const struct huffman_kernels *kernels;
    uint8_t *at;    /* Where the next node goes. */
    uint8_t *limit; /* No node ends after this, but HUFFMAN_SLACK more bytes may be written. */
    struct huffman_tree tree;
    struct huffman_fields fields;
    struct huffman_scratch walk;
    struct huffman_scratch digits; /* Above arity 2: for each depth, the digit of each rank. */
    unsigned symbol_limit;         /* Above every symbol of the tree. */
    uint8_t ranks[HUFFMAN_SYMBOLS];
    uint8_t first_rank[HUFFMAN_NODES];
    uint8_t last_rank[HUFFMAN_NODES];
};

/* Must follow each change of the tree. Returns false if memory ran out. */
bool huffman_rank_tree(struct huffman_partitioner *partitioner);

/* Encodes 1 to HUFFMAN_MAX_RUN symbols of the tree. Returns false if they would pass the limit. */
bool huffman_partition_run(struct huffman_partitioner *partitioner, const uint8_t *in,
                           size_t count);

#endif
