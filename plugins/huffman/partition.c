/* The encoder's walk of a tree. */
#include "plugins/huffman/partition.h"

#include "plugins/huffman/bits.h"

/* Returns the rank after the node's last. */
static unsigned rank_node(struct huffman_partitioner *partitioner, unsigned number, unsigned depth,
                          unsigned rank)
{
    const struct huffman_tree *const tree = &partitioner->tree;
    const struct huffman_node node = tree->nodes[number];
    partitioner->first_rank[number] = (uint8_t)rank;
    if (node.children == 0) {
        unsigned limit = partitioner->symbol_limit;
        for (unsigned i = 0; i < 1U << node.width; i++) {
            const unsigned symbol = tree->symbols[node.first + i];
            partitioner->ranks[symbol] = (uint8_t)rank++;
            limit = symbol < limit ? limit : symbol + 1;
        }
        partitioner->symbol_limit = limit;
    }
    for (unsigned digit = 0; digit < node.children; digit++) {
        const unsigned start = rank;
        rank = rank_node(partitioner, node.first + digit, depth + 1, start);
        if (tree->arity > 2)
            memset(partitioner->digits.bytes + depth * HUFFMAN_SYMBOLS + start, (int)digit,
                   rank - start);
    }
    partitioner->last_rank[number] = (uint8_t)(rank - 1);
    return rank;
}

bool huffman_rank_tree(struct huffman_partitioner *partitioner)
{
    const struct huffman_tree *const tree = &partitioner->tree;
    if (!reserve(&partitioner->walk, walk_size(tree->arity, tree->height)))
        return false;
    if (tree->arity > 2) {
        if (!reserve(&partitioner->digits, tree->height * HUFFMAN_SYMBOLS))
            return false;
        memset(partitioner->digits.bytes, 0, tree->height * HUFFMAN_SYMBOLS);
        if (partitioner->fields.arity != tree->arity)
            huffman_fields_init(&partitioner->fields, tree->arity);
    }
    partitioner->symbol_limit = 0;
    rank_node(partitioner, 0, 0, 0);
    return true;
}

/* Returns the place for `count` bits, or NULL if they would pass the limit. */
static inline uint8_t *reserve_bits(struct huffman_partitioner *partitioner, size_t count)
{
    uint8_t *const bits = partitioner->at;
    if (divide_up(count, 8) > (size_t)(partitioner->limit - bits))
        return NULL;
    partitioner->at += divide_up(count, 8);
    return bits;
}

/* Everything after the ranks, and from `spare` on, is free for use. The left child's ranks stay in
 * place, and the right child's go to `spare`. */
static bool partition_binary(struct huffman_partitioner *partitioner, unsigned number,
                             uint8_t *ranks, size_t count, uint8_t *spare)
{
    const struct huffman_node *const node = &partitioner->tree.nodes[number];
    if (count == 0 || is_symbol(node))
        return true;
    uint8_t *const bits = reserve_bits(partitioner, node->children ? count : count * node->width);
    if (!bits)
        return false;
    const uint8_t first = partitioner->first_rank[number];
    memset(ranks + count, first, HUFFMAN_VECTOR);
    if (node->children == 0) {
        partitioner->kernels->pack(bits, ranks, count, node->width, first);
        return true;
    }
    const struct huffman_node *const pair = &partitioner->tree.nodes[node->first];
    const size_t ones = partitioner->kernels->partition(
        bits, is_symbol(&pair[0]) ? NULL : ranks, is_symbol(&pair[1]) ? NULL : spare, ranks, count,
        partitioner->first_rank[node->first + 1]);
    if (!partition_binary(partitioner, node->first, ranks, count - ones, spare + padded_size(ones)))
        return false;
    return partition_binary(partitioner, node->first + 1U, spare, ones, ranks);
}

static bool write_digits(struct huffman_partitioner *partitioner, uint8_t *digits, size_t count)
{
    const struct huffman_fields *const layout = &partitioner->fields;
    const size_t fields = divide_up(count, layout->digits);
    uint8_t *const bits = reserve_bits(partitioner, fields * layout->width);
    if (!bits)
        return false;
    memset(digits + count, 0, HUFFMAN_VECTOR);
    if (layout->digits == 1)
        partitioner->kernels->pack(bits, digits, count, layout->width, 0);
    else
        partitioner->kernels->pack_fields(bits, digits, fields, layout);
    return true;
}

/* Everything after the ranks is free for use. */
static bool partition_wide(struct huffman_partitioner *partitioner, unsigned number, unsigned depth,
                           uint8_t *ranks, size_t count)
{
    const struct huffman_kernels *const kernels = partitioner->kernels;
    const struct huffman_node *const node = &partitioner->tree.nodes[number];
    uint8_t *const spare = ranks + padded_size(count);
    kernels->translate(spare, ranks, count, partitioner->digits.bytes + depth * HUFFMAN_SYMBOLS,
                       partitioner->last_rank[number] + 1U);
    if (!write_digits(partitioner, spare, count))
        return false;
    for (unsigned child = node->first; child < node->first + node->children; child++) {
        if (partitioner->tree.nodes[child].children == 0)
            continue;
        const uint8_t first = partitioner->first_rank[child];
        const uint8_t last = partitioner->last_rank[child];
        const size_t share = kernels->count_range(ranks, count, first, last);
        if (share == 0)
            continue;
        kernels->copy_range(spare, ranks, count, first, last);
        if (!partition_wide(partitioner, child, depth + 1, spare, share))
            return false;
    }
    return true;
}

bool huffman_partition_run(struct huffman_partitioner *partitioner, const uint8_t *in, size_t count)
{
    const struct huffman_kernels *const kernels = partitioner->kernels;
    uint8_t *const ranks = partitioner->walk.bytes;
    const size_t whole = count - count % HUFFMAN_VECTOR;
    kernels->translate(ranks, in, whole, partitioner->ranks, partitioner->symbol_limit);
    for (size_t i = whole; i < count; i++)
        ranks[i] = partitioner->ranks[in[i]];
    if (partitioner->tree.arity == 2)
        return partition_binary(partitioner, 0, ranks, count, ranks + HUFFMAN_SIDE);
    return partition_wide(partitioner, 0, 0, ranks, count);
}
