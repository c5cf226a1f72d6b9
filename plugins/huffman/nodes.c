/* Reads and checks the two kinds of table, and makes their trees. */
#include "plugins/huffman/nodes.h"

#include "plugins/huffman/bits.h"
#include "plugins/huffman/shuffles.h"

/* The symbols of length n are sorted[starts[n]] up to sorted[starts[n + 1]]. */
struct by_length {
    unsigned longest;
    unsigned starts[HUFFMAN_MAX_LENGTH + 2];
    uint8_t sorted[HUFFMAN_SYMBOLS];
};

static unsigned count_of(const struct by_length *code, unsigned length)
{
    return code->starts[length + 1] - code->starts[length];
}

static struct huffman_node make_node(unsigned children, unsigned first, unsigned width)
{
    return (struct huffman_node){(uint16_t)children, (uint16_t)first, (uint16_t)width};
}

/* `symbols` has room for eight more than all. */
static bool read_alphabet(uint8_t *symbols, unsigned *count, struct huffman_reader *reader)
{
    const uint8_t *bytes = NULL;
    if (!take(reader, 4, &bytes))
        return false;
    *count = 0;
    for (uint64_t rows = load_le(bytes, 4); rows != 0; rows &= rows - 1) {
        if (!take(reader, 1, &bytes))
            return false;
        if (*bytes == 0)
            return damaged(reader, "a row of the alphabet is empty");
        const uint64_t places = load_le(huffman_shuffles.partition[*bytes] + 8, 8);
        const uint64_t row = (uint64_t)__builtin_ctzll(rows);
        store_le(symbols + *count, places + 8 * row * HUFFMAN_EVERY_BYTE, 8);
        *count += huffman_shuffles.ones[*bytes];
    }
    if (*count < 2)
        return damaged(reader, "the code has fewer than two symbols");
    return true;
}

static bool read_lengths(struct by_length *code, struct huffman_reader *reader)
{
    uint8_t symbols[HUFFMAN_SYMBOLS + 8];
    unsigned count = 0;
    const uint8_t *nibbles = NULL;
    if (!read_alphabet(symbols, &count, reader))
        return false;
    if (!take_bits(reader, 4 * count, &nibbles))
        return false;

    uint8_t rows[HUFFMAN_MAX_LENGTH + 1][HUFFMAN_SYMBOLS];
    unsigned sizes[HUFFMAN_MAX_LENGTH + 1] = {0};
    for (unsigned i = 0; i < count; i++) {
        const unsigned length = nibbles[i / 2] >> i % 2 * 4 & 15;
        rows[length][sizes[length]++] = symbols[i];
    }
    if (sizes[0] != 0)
        return damaged(reader, "a code has length 0");
    for (unsigned length = 1; length <= HUFFMAN_MAX_LENGTH; length++) {
        code->starts[length + 1] = code->starts[length] + sizes[length];
        if (sizes[length] > 0) {
            memcpy(code->sorted + code->starts[length], rows[length], sizes[length]);
            code->longest = length;
        }
    }
    return true;
}

/* Whether the lengths fill a tree, but for padding that leaves its last node two children. Such a
 * tree has fewer inner nodes than symbols. */
static bool is_complete(const struct by_length *code, unsigned arity)
{
    unsigned inner = 1;
    for (unsigned length = 1; length <= code->longest; length++) {
        if (inner > HUFFMAN_SYMBOLS || inner * arity < count_of(code, length))
            return false;
        inner = inner * arity - count_of(code, length);
    }
    return inner <= arity - 2;
}

/* Each power of two in the count of a length is one leaf, the greater powers first. */
static void build_binary(struct huffman_tree *tree, const struct by_length *code)
{
    memcpy(tree->symbols, code->sorted, HUFFMAN_SYMBOLS);
    unsigned node = 0;
    unsigned end = 1;
    for (unsigned depth = 0; node < end; depth++) {
        for (unsigned length = depth > 0 ? depth : 1; length <= code->longest; length++) {
            const unsigned width = length - depth;
            const unsigned above = count_of(code, length) >> width;
            tree->nodes[node] =
                make_node(0, code->starts[length] + ((above & ~1U) << width), width);
            node += above & 1;
        }
        for (const unsigned level_end = end; node < level_end; node++, end += 2)
            tree->nodes[node] = make_node(2, end, 0);
    }
}

static void build_wide(struct huffman_tree *tree, const struct by_length *code)
{
    unsigned node = 0;
    unsigned end = 1;
    for (unsigned length = 1; length <= code->longest; length++) {
        const unsigned level = end;
        for (; node < level; node++, end += tree->arity)
            tree->nodes[node] = make_node(tree->arity, end, 0);
        const unsigned count = count_of(code, length);
        memcpy(tree->symbols + level, code->sorted + code->starts[length], count);
        for (; node < level + count; node++)
            tree->nodes[node] = make_node(0, node, 0);
        if (length == code->longest)
            tree->nodes[level - 1].children = (uint16_t)(tree->arity - (end - node));
    }
}

bool huffman_read_canonical(struct huffman_tree *tree, struct huffman_reader *reader)
{
    struct by_length code = {0};
    if (!read_lengths(&code, reader))
        return false;
    if (!is_complete(&code, tree->arity))
        return damaged(reader, "the code lengths do not make a complete code");
    tree->height = code.longest;
    if (tree->arity == 2)
        build_binary(tree, &code);
    else
        build_wide(tree, &code);
    return true;
}

/* In level order the leaves of a full subtree are neighbours, and so are their symbols. */
static void join_full_subtrees(struct huffman_tree *tree, unsigned nodes)
{
    while (nodes-- > 0) {
        struct huffman_node *const node = &tree->nodes[nodes];
        if (node->children == 0)
            continue;
        const struct huffman_node *const pair = &tree->nodes[node->first];
        if (pair[0].children == 0 && pair[1].children == 0 && pair[0].width == pair[1].width)
            *node = make_node(0, pair[0].first, pair[0].width + 1U);
    }
}

bool huffman_read_static(struct huffman_tree *tree, struct huffman_reader *reader)
{
    const uint8_t *head = NULL;
    if (!take(reader, 2, &head))
        return false;
    const unsigned count = head[0] + 1U;
    const unsigned padded = head[1];
    const unsigned inner_nodes = (unsigned)divide_up(count - 1, tree->arity - 1);
    const unsigned padding = inner_nodes * (tree->arity - 1) - (count - 1);
    if (count < 2)
        return damaged(reader, "the code has fewer than two symbols");
    if (padded >= (padding > 0 ? inner_nodes : 1))
        return damaged(reader, "the tree's padding is misplaced");

    const unsigned nodes = count + inner_nodes;
    const uint8_t *shape = NULL;
    const uint8_t *symbols = NULL;
    if (!take_bits(reader, nodes, &shape))
        return false;
    if (!take(reader, count, &symbols))
        return false;

    bool seen[HUFFMAN_SYMBOLS] = {false};
    unsigned inner = 0;
    unsigned end = 1;
    unsigned level_end = 1;
    tree->height = 0;
    for (unsigned node = 0; node < nodes; node++) {
        const bool is_inner = shape[node / 8] >> node % 8 & 1;
        if (node >= end || (is_inner ? inner == inner_nodes : node - inner == count))
            return damaged(reader, "the stored shape is not a tree");
        if (node == level_end) {
            tree->height++;
            level_end = end;
        }
        if (is_inner) {
            const unsigned children = tree->arity - (inner == padded ? padding : 0);
            inner++;
            tree->nodes[node] = make_node(children, end, 0);
            end += children;
            continue;
        }
        const uint8_t symbol = symbols[node - inner];
        if (seen[symbol])
            return damaged(reader, "the tree holds a symbol twice");
        seen[symbol] = true;
        tree->symbols[node] = symbol;
        tree->nodes[node] = make_node(0, node, 0);
    }
    if (tree->arity == 2)
        join_full_subtrees(tree, nodes);
    return true;
}
