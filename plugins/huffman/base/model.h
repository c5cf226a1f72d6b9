/* Chooses from a sample how a section codes its numbers of one width. */
#ifndef HUFFMAN_BASE_MODEL_H
#define HUFFMAN_BASE_MODEL_H

#include "plugins/huffman/base/align.h"

/* The section has `count` such numbers, and at least one. */
struct base_model base_choose_model(const struct base_pair *pair,
                                    const struct base_section *section, unsigned width,
                                    size_t count);

#endif
