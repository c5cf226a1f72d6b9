/* Writes or reads the head of a modelled block: its segments and its trees. */
#include "plugins/mix/layout.h"

enum { KIND_BITS = 3, STRIDE_BITS = 6, PHASE_BITS = 2 };

static void code_segment(struct mix_coder *coder, struct mix_segment *segment,
                         const struct mix_segment *previous)
{
    if (mix_code_number(coder, 1, memcmp(segment, previous, sizeof *segment) == 0)) {
        *segment = *previous;
        return;
    }
    segment->kind = (uint8_t)mix_code_number(coder, KIND_BITS, segment->kind);
    segment->stride = (uint8_t)(1 + mix_code_number(coder, STRIDE_BITS, segment->stride - 1U));
    segment->phase = (uint8_t)mix_code_number(coder, PHASE_BITS, segment->phase);
}

/* Codes the part of a tree that holds the bytes from `first` to `last`. */
static bool code_subtree(struct mix_coder *coder, struct mix_tree *tree, uint16_t *node,
                         unsigned first, unsigned last)
{
    if (first == last) {
        *node = (uint16_t)(MIX_LEAF + first);
        return true;
    }
    const unsigned bits = last - first > 1 ? mix_bit_length(last - first - 1) : 0;
    const unsigned split = first + 1 + mix_code_number(coder, bits, *node - first - 1);
    if (split > last)
        return false;
    *node = (uint16_t)split;
    return code_subtree(coder, tree, &tree->children[split][0], first, split - 1) &&
           code_subtree(coder, tree, &tree->children[split][1], split, last);
}

const char *mix_code_layout(struct mix_coder *coder, struct mix_layout *layout)
{
    struct mix_segment previous = {.kind = MIX_TEXT, .stride = 1};
    for (size_t at = 0; at * MIX_SEGMENT < layout->size; at++) {
        code_segment(coder, &layout->segments[at], &previous);
        previous = layout->segments[at];
        if (previous.kind >= MIX_KINDS)
            return "a segment is of an unknown kind";
        layout->has_kind[previous.kind] = true;
    }
    for (size_t kind = 0; kind < MIX_NOISE; kind++) {
        struct mix_tree *tree = &layout->trees[kind];
        if (layout->has_kind[kind] && !code_subtree(coder, tree, &tree->root, 0, UINT8_MAX))
            return "a tree's node lies outside its range";
    }
    return NULL;
}
