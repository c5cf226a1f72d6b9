/* Writes the two kinds of table from the trees that src/prefix builds. */
#include "plugins/huffman/design.h"

#include "plugins/huffman/bits.h"
#include "plugins/huffman/flatten_lengths.h"

static void write_canonical(struct huffman_table *table, const struct huffman_alphabet *alphabet,
                            const uint8_t *lengths)
{
    uint8_t *at = table->bytes + 3;
    uint32_t rows = 0;
    unsigned row = 0;
    unsigned members = 0;
    for (size_t i = 0; i < alphabet->count; i++) {
        const unsigned symbol = alphabet->symbols[i];
        const unsigned same = i > 0 && symbol / 8 == row;
        row = symbol / 8;
        rows |= UINT32_C(1) << row;
        members = (members & -same) | 1U << symbol % 8;
        at += 1 - same;
        *at = (uint8_t)members;
    }
    store_le(table->bytes, rows, 4);
    for (size_t i = 0; i < alphabet->count; i += 2)
        at[1 + i / 2] = (uint8_t)(lengths[i] | (i + 1 < alphabet->count ? lengths[i + 1] << 4 : 0));
    table->size = (size_t)(at + 1 - table->bytes) + divide_up(alphabet->count, 2);
}

static void write_static(struct huffman_table *table, const struct huffman_alphabet *alphabet)
{
    const struct prefix_tree *const tree = &table->builder;
    const size_t shape_size = divide_up(tree->nodes, 8);
    uint8_t *const shape = table->bytes + 2;
    uint8_t *symbols = shape + shape_size;
    memset(table->bytes, 0, 2 + shape_size);
    table->bytes[0] = (uint8_t)(alphabet->count - 1);
    table->size = 2 + shape_size + alphabet->count;

    uint32_t queue[2 * HUFFMAN_SYMBOLS];
    queue[0] = prefix_root(tree);
    unsigned inner = 0;
    for (size_t place = 0, end = 1; place < end; place++) {
        const uint32_t node = queue[place];
        if (node < tree->symbols) {
            *symbols++ = alphabet->symbols[node];
            continue;
        }
        shape[place / 8] |= (uint8_t)(1U << place % 8);
        const uint32_t *const children = prefix_children(tree, node);
        for (unsigned digit = 0; digit < tree->arity; digit++) {
            if (children[digit] == PREFIX_PADDING)
                table->bytes[1] = (uint8_t)inner;
            else
                queue[end++] = children[digit];
        }
        inner++;
    }
}

bool huffman_design_table(struct huffman_table *table, const struct huffman_alphabet *alphabet)
{
    struct prefix_tree *const tree = &table->builder;
    if (tree->capacity == 0 && prefix_tree_init(tree, HUFFMAN_SYMBOLS) != PREFIX_OK)
        return false;
    if (prefix_build_queues(tree, alphabet->weights, alphabet->count, table->arity) != PREFIX_OK)
        return false;
    if (table->kind == HUFFMAN_STATIC) {
        write_static(table, alphabet);
        return true;
    }
    uint8_t lengths[HUFFMAN_SYMBOLS];
    if (prefix_limit_lengths(tree, HUFFMAN_MAX_LENGTH, lengths) != PREFIX_OK)
        return false;
    if (alphabet->passes_a_bit > 0)
        huffman_flatten_lengths(lengths, tree, alphabet->passes_a_bit);
    write_canonical(table, alphabet, lengths);
    return true;
}
