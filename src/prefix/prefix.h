/* Optimal k-ary prefix codes: trees, code lengths, length limits, canonical form and code tables.
 * Symbols are numbered from 0. Every symbol gets a code, even one of weight 0. */
#ifndef PREFIX_PREFIX_H
#define PREFIX_PREFIX_H

#include <stddef.h>
#include <stdint.h>

#include "prefix/heap.h"

#define PREFIX_MAX_SYMBOLS ((size_t)1 << 30)
#define PREFIX_MAX_ARITY 256U

/* No optimal tree is deeper: weights grow at least like Fibonacci numbers towards the root, which
 * allows 93 levels in 64 bits, and symbols of weight 0 add a balanced tree of at most 30. */
#define PREFIX_MAX_LENGTH 127U

/* A child that is no node: its digit is part of no code. */
#define PREFIX_PADDING UINT32_MAX

enum prefix_status {
    PREFIX_OK,
    PREFIX_INVALID,   /* No symbols, too many, or an arity or a length out of range. */
    PREFIX_OVERFLOW,  /* A total does not fit 64 bits. */
    PREFIX_TOO_SHORT, /* There are not enough codes of such lengths for all symbols. */
    PREFIX_NO_MEMORY
};

const char *prefix_status_text(enum prefix_status status);

/* Nodes below `symbols` are the leaves, and the rest inner nodes. A child's number is less than its
 * parent's, so the root is the last. It is an inner node even above a single symbol.
 *
 * One tree serves any number of builds, and no build allocates. After a build that failed, it may
 * only be built again or freed. */
struct prefix_tree {
    unsigned arity;
    uint32_t symbols;
    uint32_t nodes;
    uint64_t *weights;  /* By node. */
    uint8_t *depths;    /* By node, so the first `symbols` are the code lengths. */
    uint32_t *children; /* See prefix_children(). */

    /* Working memory. */
    size_t capacity;
    struct prefix_item *items;
    uint64_t *merge_space;
    size_t merge_words;
};

/* Makes room for up to `capacity` symbols at any arity. prefix_tree_free() is safe after a failure
 * and on a zeroed tree. */
enum prefix_status prefix_tree_init(struct prefix_tree *tree, size_t capacity);
void prefix_tree_free(struct prefix_tree *tree);

static inline uint32_t prefix_root(const struct prefix_tree *tree)
{
    return tree->nodes - 1;
}

/* The `arity` children of an inner node, by digit. Padding comes after the real ones. */
static inline const uint32_t *prefix_children(const struct prefix_tree *tree, uint32_t node)
{
    return tree->children + (size_t)(node - tree->symbols) * tree->arity;
}

/* How many leaves of weight 0 fill up a tree of `count` symbols. */
unsigned prefix_padding(size_t count, unsigned arity);

/* Both build the same optimal tree, one of least height. Children are ordered lighter first, then
 * lower first, then by symbol. Only the first inner node has padding. The queues are faster. */
enum prefix_status prefix_build_heap(struct prefix_tree *tree, const uint64_t *weights,
                                     size_t count, unsigned arity);
enum prefix_status prefix_build_queues(struct prefix_tree *tree, const uint64_t *weights,
                                       size_t count, unsigned arity);

/* Builds the tree of the canonical code: codes count upwards by length, and within a length by
 * symbol. The lengths may leave codes unused, and may not lie inside the tree. `weights` only label
 * the nodes, and may be NULL. */
enum prefix_status prefix_build_canonical(struct prefix_tree *tree, const uint64_t *weights,
                                          const uint8_t *lengths, size_t count, unsigned arity);

/* The least length that gives each of `count` symbols a code. */
unsigned prefix_least_limit(size_t count, unsigned arity);

/* Writes for each symbol the length that is optimal among codes of at most `limit` digits. The tree
 * comes from one of the two optimal builders, and stays as it is. If it is low enough, this is a
 * copy of its lengths. If not, package-merge runs, in memory that the tree keeps for next time. */
enum prefix_status prefix_limit_lengths(struct prefix_tree *tree, unsigned limit, uint8_t *lengths);

/* The longest code. */
unsigned prefix_height(const struct prefix_tree *tree);

/* The weighted path length: the sum of weight times length. */
enum prefix_status prefix_wpl(const uint64_t *weights, const uint8_t *lengths, size_t count,
                              uint64_t *wpl);

/* The code of symbol s is digits[starts[s]] up to digits[starts[s + 1]], first digit first. */
struct prefix_table {
    size_t *starts;
    uint8_t *digits;
};

/* prefix_table_free() is safe after a failure and on a zeroed table. */
enum prefix_status prefix_table_init(struct prefix_table *table, const struct prefix_tree *tree);
void prefix_table_free(struct prefix_table *table);

#endif
