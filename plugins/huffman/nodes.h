/* The code tree that both directions walk, and how a block's table describes it. */
#ifndef HUFFMAN_NODES_H
#define HUFFMAN_NODES_H

#include <stdint.h>

#include "plugins/huffman/format.h"
#include "plugins/huffman/reader.h"

enum { HUFFMAN_NODES = 2 * HUFFMAN_SYMBOLS };

/* A leaf of some width stands for a full binary subtree that deep. Only arity 2 has such leaves. */
struct huffman_node {
    uint16_t children; /* 0 for a leaf, and less than the arity where there is padding. */
    uint16_t first;    /* The first child's number, or where a leaf's symbols begin. */
    uint16_t width;
};

/* Node 0 is the root. A node's children are neighbours, and come after it. */
struct huffman_tree {
    unsigned arity;
    unsigned height; /* No leaf is deeper. */
    struct huffman_node nodes[HUFFMAN_NODES];

    /* Above arity 2, symbols[n] is that of leaf n. Kernels load a whole table from any place. */
    uint8_t symbols[HUFFMAN_NODES + HUFFMAN_SYMBOLS];
};

/* Each reads a table of its kind for tree->arity, or records the damage in the reader. */
bool huffman_read_canonical(struct huffman_tree *tree, struct huffman_reader *reader);
bool huffman_read_static(struct huffman_tree *tree, struct huffman_reader *reader);

static inline bool is_symbol(const struct huffman_node *node)
{
    return node->children == 0 && node->width == 0;
}

#endif
