/* Fills the tables of byte shuffles. */
#include "plugins/huffman/shuffles.h"

#include <string.h>

struct huffman_shuffles huffman_shuffles;

static void init_masks(struct huffman_shuffles *tables)
{
    for (unsigned mask = 0; mask < 256; mask++) {
        unsigned seen[2] = {0, 0};
        unsigned latest_clear = 255;
        for (unsigned place = 0; place < 8; place++) {
            const unsigned bit = mask >> place & 1;
            const unsigned index = seen[bit]++;
            tables->partition[mask][8 * bit + index] = (uint8_t)place;
            tables->sort_outer[mask][bit ? 15 - index : index] = (uint8_t)place;
            tables->sort_inner[16 * mask + (bit ? 15 - index : 8 + index)] = (uint8_t)(8 + place);
            latest_clear = bit ? latest_clear : place;
            tables->latest_clear[mask][place] = (uint8_t)latest_clear;
            tables->merge_low[mask][place] = (uint8_t)(bit ? index : ~index);
            /* After a first mask of n ones, a set bit wants index + n, and a clear one
             * ~(index + 8 - n), which is ~(index + 8) + n. So both just add n. */
            tables->merge_high[mask][8 + place] = (uint8_t)(bit ? index : ~(index + 8));
        }
        memset(tables->merge_low[mask] + 8, (int)seen[1], 8);
        tables->identity[mask] = (uint8_t)mask;
        tables->ones[mask] = (uint8_t)seen[1];
    }
}

/* Each round puts one more bit of each byte's place right. Two bytes never want the same place. */
static struct huffman_swaps find_swaps(unsigned mask)
{
    struct huffman_swaps swaps = {{0}, 0};
    unsigned seen[2] = {0, 0};
    for (unsigned start = 0; start < 8; start++) {
        const unsigned bit = mask >> start & 1;
        const unsigned goal = bit ? 7 - seen[1] : seen[0];
        seen[bit]++;
        unsigned place = start;
        for (unsigned round = 0; round < 3; round++) {
            const unsigned move = (place ^ goal) & 1U << round;
            if ((goal & move) != 0)
                swaps.rounds[round] |= UINT64_C(0xff) << 8 * place;
            place ^= move;
        }
        if (bit)
            swaps.top |= UINT64_C(0xff) << 8 * goal;
    }
    return swaps;
}

static void init_widths(struct huffman_shuffles *tables)
{
    for (size_t width = 1; width <= 8; width++) {
        for (size_t i = 0; i < 16; i++) {
            struct huffman_windows *const windows = &tables->windows[width][i % 2];
            const size_t start = i * width;
            windows->bytes[i / 2 * 2] = (uint8_t)(start / 8);
            windows->bytes[i / 2 * 2 + 1] = (uint8_t)(start / 8 + 1);
            windows->lift[i / 2] = (uint16_t)(256 >> start % 8);
            tables->gather[width][i] = (uint8_t)(i < width ? i : i + 8 - width);
        }
    }
}

void huffman_init_shuffles(void)
{
    init_masks(&huffman_shuffles);
    for (unsigned mask = 0; mask < 256; mask++)
        huffman_shuffles.swaps[mask] = find_swaps(mask);
    init_widths(&huffman_shuffles);
}
