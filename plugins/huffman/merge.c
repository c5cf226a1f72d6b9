/* The decoder's walk of a tree. No count is stored: each follows from the parent's digits, so a
 * child always yields exactly what its parent's merge takes. */
#include "plugins/huffman/merge.h"

#include "plugins/huffman/bits.h"
#include "plugins/huffman/shuffles.h"

/* The tail holds a whole node, which takes at most a byte for each symbol and one more field. */
enum { TAIL_SIZE = HUFFMAN_MAX_RUN + 3 * HUFFMAN_SLACK };

/* Takes bits that kernels may overrun. The last ones of a block are read from a copy. */
static inline bool take_node(struct huffman_merger *merger, size_t count, const uint8_t **bits)
{
    struct huffman_reader *const reader = &merger->reader;
    if (reader->left < divide_up(count, 8) + HUFFMAN_SLACK && !merger->reading_tail) {
        memcpy(merger->tail.bytes, reader->at, reader->left);
        memset(merger->tail.bytes + reader->left, 0, HUFFMAN_SLACK);
        reader->at = merger->tail.bytes;
        merger->reading_tail = true;
    }
    return take_bits(reader, count, bits);
}

/* Everything from `out` on, and from `spare` on, is free for use. The children go to `spare`, and
 * use `out` as their own spare, or `below` if `out` is the caller's buffer. */
static bool merge_binary(struct huffman_merger *merger, const struct huffman_node *node,
                         size_t count, uint8_t *out, uint8_t *spare, uint8_t *below)
{
    const struct huffman_kernels *const kernels = merger->kernels;
    const uint8_t *const symbols = merger->tree.symbols;
    const uint8_t *bits = NULL;
    if (count == 0)
        return true;
    if (node->children == 0) {
        if (!take_node(merger, count * node->width, &bits))
            return false;
        kernels->unpack(out, bits, count, node->width, symbols + node->first);
        return true;
    }

    if (!take_node(merger, count, &bits))
        return false;
    const size_t ones = kernels->count_ones(bits, divide_up(count, 8));
    const size_t zeros = count - ones;
    const struct huffman_node *const pair = &merger->tree.nodes[node->first];
    if (is_symbol(&pair[0]) || is_symbol(&pair[1])) {
        const bool leaf = is_symbol(&pair[1]);
        if (!merge_binary(merger, &pair[!leaf], leaf ? zeros : ones, spare, below, spare))
            return false;
        kernels->merge_leaf(out, bits, count, spare, symbols[pair[leaf].first], leaf);
        return true;
    }
    uint8_t *const right = spare + whole_vectors(zeros);
    if (!merge_binary(merger, &pair[0], zeros, spare, below, spare))
        return false;
    if (!merge_binary(merger, &pair[1], ones, right, below, right))
        return false;
    kernels->merge(out, bits, count, spare, right, merger->ahead);
    merger->ahead += count / 2;
    return true;
}

static bool read_digits(struct huffman_merger *merger, uint8_t *digits, size_t count)
{
    const struct huffman_fields *const layout = &merger->fields;
    const size_t fields = divide_up(count, layout->digits);
    const uint8_t *bits = NULL;
    if (!take_node(merger, fields * layout->width, &bits))
        return false;
    if (layout->digits == 1) {
        merger->kernels->unpack(digits, bits, count, layout->width, huffman_shuffles.identity);
        return true;
    }
    if (!merger->kernels->unpack_fields(digits, bits, fields, layout))
        return damaged(&merger->reader, "a field of digits has a value that no digits give");
    const size_t spare = fields * layout->digits - count;
    if ((load_le(digits + count, 8) & low_bits(8 * spare)) != 0)
        return damaged(&merger->reader, "a spare digit is not 0");
    return true;
}

/* Looks up every digit as if it led to a leaf, then writes each inner child over its places. */
static bool merge_wide(struct huffman_merger *merger, const struct huffman_node *node, size_t count,
                       uint8_t *out, uint8_t *stack)
{
    const struct huffman_kernels *const kernels = merger->kernels;
    uint8_t *const digits = stack;
    uint8_t *const child_out = digits + padded_size(count);
    if (!read_digits(merger, digits, count))
        return false;
    const unsigned digit_values =
        merger->fields.digits == 1 ? 1U << merger->fields.width : merger->tree.arity;
    if (node->children < digit_values &&
        kernels->count_range(digits, count, (uint8_t)node->children, UINT8_MAX) > 0)
        return damaged(&merger->reader, "a digit leads to no symbol");
    kernels->translate(out, digits, count, merger->tree.symbols + node->first, node->children);

    for (unsigned digit = 0; digit < node->children; digit++) {
        const struct huffman_node *const child = &merger->tree.nodes[node->first + digit];
        if (child->children == 0)
            continue;
        const size_t share = kernels->count_range(digits, count, (uint8_t)digit, (uint8_t)digit);
        if (share == 0)
            continue;
        if (!merge_wide(merger, child, share, child_out, child_out + padded_size(share)))
            return false;
        kernels->scatter(out, digits, count, (uint8_t)digit, child_out);
    }
    return true;
}

bool huffman_merge_run(struct huffman_merger *merger, uint8_t *out, size_t count)
{
    const struct huffman_tree *const tree = &merger->tree;
    if (!reserve(&merger->walk, walk_size(tree->arity, tree->height)) ||
        !reserve(&merger->tail, TAIL_SIZE))
        return fail(&merger->reader, HARC_CODEC_NO_MEMORY, "out of memory");
    uint8_t *const walk = merger->walk.bytes;
    merger->ahead = (uintptr_t)out;
    if (tree->arity == 2)
        return merge_binary(merger, tree->nodes, count, out, walk, walk + HUFFMAN_SIDE);
    if (merger->fields.arity != tree->arity)
        huffman_fields_init(&merger->fields, tree->arity);
    return merge_wide(merger, tree->nodes, count, out, walk);
}
