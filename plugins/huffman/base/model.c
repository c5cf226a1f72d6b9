/* Counts the sizes of differences and the keys in a sample, and cuts both at fixed shares. */
#include "plugins/huffman/base/model.h"

#include "plugins/huffman/base/numbers.h"

enum {
    RUNS = 64,
    RUN = 16, /* A sample takes neighbours, since each place costs a miss of the cache. */
    /* Half of the differences that are not 0 should have this many bits above their low bits. More
     * would make many escapes, and fewer would leave the classes nothing to tell apart. */
    SYMBOL_BITS = 3,
    LEAST_CLASS = 1500 /* Fewer numbers do not pay for a table. */
};

struct census {
    size_t count;
    uint32_t lengths[33]; /* By the number of bits of the difference. */
    uint32_t keys[HUFFMAN_SYMBOLS];
};

static void count_number(struct census *census, const uint8_t *number, const uint8_t *base,
                         unsigned width)
{
    const uint32_t now = (uint32_t)(width == 2 ? load_le(number, 2) : load_le(number, 4));
    const uint32_t before = (uint32_t)(width == 2 ? load_le(base, 2) : load_le(base, 4));
    const uint64_t distance = now > before ? now - before : before - now;
    census->count++;
    census->lengths[floor_log2(2 * distance + 1)]++;
    census->keys[key_of(before, width)]++;
}

static unsigned choose_low_bits(const struct census *census, unsigned width)
{
    const size_t changed = census->count - census->lengths[0];
    unsigned length = 0;
    for (size_t passed = 0; 2 * passed < changed;) {
        length++;
        passed += census->lengths[length];
    }
    if (length <= SYMBOL_BITS || changed < census->count / 2)
        return 0;
    return (unsigned)min_size(length - SYMBOL_BITS, most_low_bits(width));
}

/* A difference doubles, in the number's own last places, with each step down of its exponent. So
 * the classes are narrow where the exponents are rare. */
static void choose_classes(struct base_model *model, const struct census *census, size_t count)
{
    static const uint8_t percents[] = {10, 28, 62};
    const size_t least = divide_up(LEAST_CLASS * census->count, count);
    size_t below = 0;
    size_t in_earlier_classes = 0;
    size_t cuts_passed = 0;
    model->class_count = 1;
    for (unsigned key = 1; key < HUFFMAN_SYMBOLS; key++) {
        below += census->keys[key - 1];
        const size_t cuts_before = cuts_passed;
        while (cuts_passed < sizeof percents &&
               100 * (below + census->keys[key] / 2) >= percents[cuts_passed] * census->count)
            cuts_passed++;
        if (cuts_passed > cuts_before && below - in_earlier_classes >= least &&
            census->count - below >= least) {
            model->least_keys[model->class_count++] = (uint8_t)key;
            in_earlier_classes = below;
        }
    }
}

struct base_model base_choose_model(const struct base_pair *pair,
                                    const struct base_section *section, unsigned width,
                                    size_t count)
{
    struct census census = {0};
    const size_t step =
        (count / RUNS + RUN) | 1; /* Odd, or it would meet few columns of a matrix. */
    size_t next = 0;
    for (struct base_tile tile = {0}; base_next_tile(&tile, section, width);) {
        for (; next < tile.index + tile.size / width; next += step) {
            const size_t start = (next - tile.index) * width;
            const size_t end = min_size(tile.size, start + (size_t)RUN * width);
            prefetch((uintptr_t)pair->in + tile.at + start + 2 * step * width);
            prefetch((uintptr_t)pair->base + tile.base_at + start + 2 * step * width);
            for (size_t at = start; at < end; at += width)
                count_number(&census, pair->in + tile.at + at, pair->base + tile.base_at + at,
                             width);
        }
    }
    struct base_model model = {.width = width, .low_bits = choose_low_bits(&census, width)};
    choose_classes(&model, &census, count);
    return model;
}
