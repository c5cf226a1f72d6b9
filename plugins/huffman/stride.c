/* Samples bytes by their phase, which is their position modulo the greatest stride. */
#include "plugins/huffman/stride.h"

enum {
    PHASES = HUFFMAN_MAX_STRIDE,

    /* One probe in each HUFFMAN_LEAST_ARRAY bytes counts how often a byte repeats in its phase. Of
     * 255 random bytes, one does. */
    PROBE = 2 << 10,
    FEW_REPEATS = 4,
    MANY_REPEATS = 20,

    STRIDES = 4,
    SAMPLE = 8 << 10, /* The most that is counted to choose a stride. */
    PIECE = 256,      /* Neighbouring bytes in that sample. */
    MARGIN = 64       /* A greater stride has to save one part in this many. */
};

/* Masks of the phases that are clearly skewed, and of those that are clearly not. */
struct pattern {
    unsigned skewed;
    unsigned even;
};

static void count_repeats(uint32_t repeats[PHASES], const uint8_t *probe)
{
    enum { LANES = 2 * PHASES };
    uint8_t lanes[LANES] = {0};
    for (size_t at = PHASES; at + LANES <= PROBE; at += LANES) {
        for (size_t lane = 0; lane < LANES; lane++)
            lanes[lane] = (uint8_t)(lanes[lane] + (probe[at + lane] == probe[at + lane - PHASES]));
    }
    for (size_t phase = 0; phase < PHASES; phase++)
        repeats[phase] = (uint32_t)lanes[phase] + lanes[PHASES + phase];
}

static struct pattern find_pattern(const uint32_t repeats[PHASES], uint32_t probes)
{
    uint32_t most = 0;
    for (size_t phase = 0; phase < PHASES; phase++)
        most = repeats[phase] > most ? repeats[phase] : most;
    struct pattern pattern = {0, 0};
    for (size_t phase = 0; phase < PHASES; phase++) {
        const uint32_t count = repeats[phase];
        pattern.skewed |= (unsigned)(2 * count >= most && count >= MANY_REPEATS * probes) << phase;
        pattern.even |= (unsigned)(16 * count <= most || count <= FEW_REPEATS * probes) << phase;
    }
    return pattern;
}

static bool breaks_pattern(struct pattern pattern, uint32_t repeats[PHASES], const uint8_t *probe)
{
    count_repeats(repeats, probe);
    const struct pattern found = find_pattern(repeats, 1);
    return ((found.skewed & pattern.even) | (found.even & pattern.skewed)) != 0;
}

size_t huffman_measure_array(const uint8_t *in, size_t size)
{
    uint32_t sums[PHASES] = {0};
    struct pattern pattern = {0, 0};
    for (uint32_t probes = 1; (size_t)probes * HUFFMAN_LEAST_ARRAY <= size; probes++) {
        const size_t end = (size_t)probes * HUFFMAN_LEAST_ARRAY;
        uint32_t repeats[PHASES];
        if (breaks_pattern(pattern, repeats, in + end - PROBE)) {
            size_t at = end - HUFFMAN_LEAST_ARRAY;
            while (!breaks_pattern(pattern, repeats, in + at))
                at += PROBE;
            return at;
        }
        for (size_t phase = 0; phase < PHASES; phase++)
            sums[phase] += repeats[phase];
        pattern = find_pattern(sums, probes);
    }
    return size;
}

/* Counts evenly spread pieces, and returns how many bytes of each phase they hold. */
static uint32_t sample(uint32_t counts[PHASES][HUFFMAN_SYMBOLS], const uint8_t *in, size_t size)
{
    const size_t spread = size / (SAMPLE / PIECE) / PHASES * PHASES;
    const size_t step = spread > PIECE ? spread : PIECE;
    uint32_t total = 0;
    for (size_t start = 0; start < size; start += step) {
        const size_t end = min_size(start + PIECE, size);
        for (size_t at = start; at + PHASES <= end; at += PHASES, total++) {
            HUFFMAN_UNROLL
            for (size_t phase = 0; phase < PHASES; phase++)
                counts[phase][in[at + phase]]++;
        }
    }
    return total;
}

/* The bits that a plane should take, from the counts of `total` of its bytes. */
static uint64_t estimate_plane(const struct huffman_kernels *kernels,
                               const uint32_t counts[HUFFMAN_SYMBOLS], uint32_t total,
                               uint64_t size)
{
    const struct huffman_cost cost = kernels->estimate(counts, total);
    const uint64_t coded = sampled_bits(cost) * size / total + overhead_bits(cost);
    const uint64_t stored = 8 * (size + HUFFMAN_PART_HEADER);
    return coded < stored ? coded : stored;
}

static void add_counts(uint32_t *restrict sums, const uint32_t *restrict counts)
{
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
        sums[symbol] += counts[symbol];
}

unsigned huffman_choose_stride(const struct huffman_kernels *kernels, const uint8_t *in,
                               size_t size)
{
    if (size < PHASES)
        return 1;
    uint32_t counts[PHASES][HUFFMAN_SYMBOLS] = {{0}};
    uint32_t total = sample(counts, in, size);
    uint64_t bits[STRIDES] = {0};
    for (unsigned scale = STRIDES; scale-- > 0; total *= 2) {
        const unsigned stride = 1U << scale;
        for (unsigned plane = 0; plane < stride; plane++)
            bits[scale] +=
                estimate_plane(kernels, counts[plane], total, size / PHASES * PHASES / stride);
        for (unsigned plane = 0; plane < stride / 2; plane++)
            add_counts(counts[plane], counts[plane + stride / 2]);
    }
    unsigned best = 0;
    for (unsigned scale = 1; scale < STRIDES; scale++) {
        if (bits[scale] + bits[scale] / MARGIN < bits[best])
            best = scale;
    }
    return 1U << best;
}
