/* Weighs the strides window by window. A plane is a position modulo the stride, so where an array
 * starts only renames its planes. But two arrays that start differently would blur each other if
 * they were counted together. */
#include "plugins/huffman/stride.h"

enum {
    STRIDES = 4,
    WINDOW = 64 << 10,
    PIECE = 256,       /* Neighbouring bytes in a sample. */
    SAMPLE = 16 << 10, /* The bytes sampled in a section. */
    MARGIN = 256       /* A greater stride has to save one part in this many. */
};

/* Counts up to `pieces` pieces, evenly spread, by their positions modulo 8. */
static void sample(uint32_t counts[][HUFFMAN_SYMBOLS], uint32_t *totals, const uint8_t *in,
                   size_t size, size_t pieces)
{
    const size_t spread = size / pieces / HUFFMAN_MAX_STRIDE * HUFFMAN_MAX_STRIDE;
    const size_t step = spread > PIECE ? spread : PIECE;
    uint32_t words = 0;
    for (size_t start = 0; start < size; start += step) {
        const size_t end = min_size(start + PIECE, size);
        for (size_t at = start; at + HUFFMAN_MAX_STRIDE <= end; at += HUFFMAN_MAX_STRIDE, words++) {
            HUFFMAN_UNROLL
            for (size_t plane = 0; plane < HUFFMAN_MAX_STRIDE; plane++)
                counts[plane][in[at + plane]]++;
        }
    }
    *totals = words;
}

/* Adds the bits that the window should take under each stride. */
static void weigh_window(uint64_t bits[STRIDES], const struct huffman_kernels *kernels,
                         const uint8_t *in, size_t size, size_t pieces, size_t windows)
{
    uint32_t counts[HUFFMAN_MAX_STRIDE][HUFFMAN_SYMBOLS] = {{0}};
    uint32_t total = 0;
    sample(counts, &total, in, size, pieces);
    if (total == 0)
        return;
    for (unsigned scale = STRIDES; scale-- > 0; total *= 2) {
        const unsigned stride = 1U << scale;
        const uint64_t plane_size = size / stride;
        for (unsigned plane = 0; plane < stride; plane++) {
            /* A sample understates the entropy by about a bit for each symbol that it holds. */
            const struct huffman_cost cost = kernels->estimate(counts[plane], total);
            const uint64_t coded =
                (cost.bits + cost.symbols - 1) * plane_size / total + overhead_bits(cost) / windows;
            bits[scale] += coded < 8 * plane_size ? coded : 8 * plane_size;
        }
        for (unsigned plane = 0; plane < stride / 2; plane++) {
            uint32_t *restrict const sums = counts[plane];
            const uint32_t *restrict const twin = counts[plane + stride / 2];
            for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
                sums[symbol] += twin[symbol];
        }
    }
}

unsigned huffman_choose_stride(const struct huffman_kernels *kernels, const uint8_t *in,
                               size_t size)
{
    const size_t windows = divide_up(size, WINDOW);
    const size_t window = divide_up(size, windows);
    uint64_t bits[STRIDES] = {0};
    for (size_t at = 0; at < size; at += window)
        weigh_window(bits, kernels, in + at, min_size(window, size - at), SAMPLE / PIECE / windows,
                     windows);
    unsigned best = 0;
    for (unsigned scale = 1; scale < STRIDES; scale++) {
        if (bits[scale] + bits[scale] / MARGIN + 8 * HUFFMAN_MAX_STRIDE < bits[best])
            best = scale;
    }
    return 1U << best;
}
