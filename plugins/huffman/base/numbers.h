/* The planes of a section's numbers of one width, which the encoder and the decoder lay out alike.
 */
#ifndef HUFFMAN_BASE_NUMBERS_H
#define HUFFMAN_BASE_NUMBERS_H

#include "plugins/huffman/base/format.h"
#include "plugins/huffman/scratch.h"

/* Spans are converted in tiles of this many bytes, which stay in the first-level cache. */
enum { BASE_TILE = 4096 };

/* One halving of the classes. The left side's keys stay where they were. */
struct class_level {
    uint8_t *bits;
    uint8_t *right_keys;
    uint8_t *left_symbols;
    uint8_t *right_symbols;
};

struct base_numbers {
    const struct huffman_kernels *kernels;
    struct huffman_scratch scratch; /* The pointers below lead into it. The owner frees it. */
    struct base_model model;
    size_t count;
    size_t pitch;
    uint8_t *tile;
    uint8_t *planes; /* Of the words. The last has the symbols. */
    uint8_t *keys;
    uint32_t *escapes; /* Where in the block the numbers lie whose symbol is the escape. */
    size_t escape_count;
    uint8_t *escape_planes;
    struct class_level levels[BASE_CLASS_LEVELS];
};

/* Makes room for `count` numbers of the model's width. False if memory runs out. */
bool base_numbers_reserve(struct base_numbers *numbers, size_t count);

static inline uint8_t *symbols_of(const struct base_numbers *numbers)
{
    return numbers->planes + (numbers->model.width - 1) * numbers->pitch;
}

/* A walk through a section's numbers of one width. Zeroed, it stands before the first tile. */
struct base_tile {
    size_t span;
    size_t done;  /* Of that span's bytes, with this tile's. */
    size_t index; /* Of the tile's first number. */
    size_t at;
    size_t base_at;
    size_t size;
};

bool base_next_tile(struct base_tile *tile, const struct base_section *section, unsigned width);

/* Finds the escapes among the symbols. */
void base_list_escapes(struct base_numbers *numbers, const struct base_section *section);

/* The numbers of the classes from `first` up to `end`. */
struct class_range {
    unsigned first;
    unsigned end;
    uint8_t *keys;
    uint8_t *symbols;
    size_t count;
};

/* Shares out the keys of two classes or more, and sets the level's bits. */
void base_halve_classes(const struct base_numbers *numbers, const struct class_level *level,
                        const struct class_range *range, struct class_range halves[2]);

#endif
