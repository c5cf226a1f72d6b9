/* Samples bytes by their phase, which is their position modulo the greatest stride. */
#include "plugins/huffman/stride.h"

#include "plugins/huffman/repeats.h"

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
    MARGIN = 64,      /* A greater stride has to save one part in this many. */

    /* To look at whole numbers pays from this many bytes. Moved signs must save more than the
     * sections that hold the bytes before the first whole number and after the last. */
    LEAST_NUMBERS = 1 << 10,
    ALIGNING_BITS = 256,

    /* A search for repeats needs numbers that cost more than a distance does, and of which one in
     * so many repeats even within the sample. */
    LEAST_REPEATED_BITS = 12,
    REPEATED_SHARE = 64,
    SAMPLE_SEEN_BITS = 12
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

struct sample {
    size_t size; /* A multiple of PHASES. */
    _Alignas(HUFFMAN_VECTOR) uint8_t bytes[SAMPLE];
};

/* Takes evenly spread pieces, in which each byte keeps its phase. */
static void take_sample(struct sample *sample, const uint8_t *in, size_t size)
{
    if (size <= SAMPLE) {
        sample->size = size / PHASES * PHASES;
        memcpy(sample->bytes, in, sample->size);
        return;
    }
    const size_t step = size / (SAMPLE / PIECE) / PHASES * PHASES;
    for (size_t piece = 0; piece < SAMPLE / PIECE; piece++)
        memcpy(sample->bytes + piece * PIECE, in + piece * step, PIECE);
    sample->size = SAMPLE;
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

/* Sets bits[scale][plane] for each stride 2^scale. */
static void estimate_planes(uint64_t bits[STRIDES][PHASES], const struct huffman_kernels *kernels,
                            const struct sample *sample, size_t size)
{
    uint32_t counts[PHASES][HUFFMAN_SYMBOLS] = {{0}};
    for (size_t at = 0; at < sample->size; at += PHASES) {
        HUFFMAN_UNROLL
        for (size_t phase = 0; phase < PHASES; phase++)
            counts[phase][sample->bytes[at + phase]]++;
    }
    for (unsigned scale = STRIDES; scale-- > 0;) {
        const unsigned stride = 1U << scale;
        for (unsigned plane = 0; plane < stride; plane++)
            bits[scale][plane] =
                estimate_plane(kernels, counts[plane], (uint32_t)(sample->size / stride),
                               size / PHASES * PHASES / stride);
        for (unsigned plane = 0; plane < stride / 2; plane++)
            add_counts(counts[plane], counts[plane + stride / 2]);
    }
}

static uint64_t sum_planes(const uint64_t bits[PHASES], unsigned stride)
{
    uint64_t sum = 0;
    for (unsigned plane = 0; plane < stride; plane++)
        sum += bits[plane];
    return sum;
}

static unsigned choose_stride(uint64_t bits[STRIDES][PHASES])
{
    unsigned best = 0;
    for (unsigned scale = 1; scale < STRIDES; scale++) {
        const uint64_t sum = sum_planes(bits[scale], 1U << scale);
        if (sum + sum / MARGIN < sum_planes(bits[best], 1U << best))
            best = scale;
    }
    return 1U << best;
}

/* A number's highest byte is the one that costs least beside the byte before it. */
static unsigned find_highest_plane(const uint64_t bits[PHASES], unsigned stride)
{
    unsigned highest = stride - 1;
    for (unsigned plane = 0; plane + 1 < stride; plane++) {
        if (bits[(plane + stride - 1) % stride] + bits[highest] >
            bits[(highest + stride - 1) % stride] + bits[plane])
            highest = plane;
    }
    return highest;
}

/* What the two highest planes of `count` numbers should take once their signs are moved. */
static uint64_t estimate_moved_signs(const struct huffman_kernels *kernels,
                                     const struct sample *sample, unsigned stride, size_t count)
{
    const size_t taken = sample->size / stride;
    const size_t pitch = whole_vectors(taken);
    uint8_t planes[SAMPLE];
    memset(planes, 0, pitch * stride);
    kernels->split_planes(planes, pitch, sample->bytes, sample->size, stride);
    kernels->move_signs(planes + (stride - 1) * pitch, planes + (stride - 2) * pitch, taken, false);
    uint64_t bits = 0;
    for (size_t plane = stride - 2; plane < stride; plane++) {
        uint32_t counts[HUFFMAN_SYMBOLS];
        kernels->histogram(counts, planes + plane * pitch, taken);
        bits += estimate_plane(kernels, counts, (uint32_t)taken, count);
    }
    return bits;
}

static bool has_repeats(const struct sample *sample, unsigned stride)
{
    uint8_t distances[SAMPLE / HUFFMAN_LEAST_REPEATED_STRIDE * HUFFMAN_DISTANCE_SIZE];
    uint8_t fresh[SAMPLE];
    uint16_t seen[1 << SAMPLE_SEEN_BITS];
    const size_t count = sample->size / stride;
    return huffman_find_repeats(distances, fresh, sample->bytes, count, stride, seen,
                                SAMPLE_SEEN_BITS) < count - count / REPEATED_SHARE;
}

struct huffman_array huffman_study_array(const struct huffman_kernels *kernels, const uint8_t *in,
                                         size_t size, unsigned stride)
{
    if (stride == 1 || size < (stride ? LEAST_NUMBERS : PHASES))
        return (struct huffman_array){.stride = stride ? stride : 1};
    struct sample sample;
    take_sample(&sample, in, size);
    uint64_t bits[STRIDES][PHASES];
    estimate_planes(bits, kernels, &sample, size);
    struct huffman_array array = {.stride = stride ? stride : choose_stride(bits)};
    stride = array.stride;
    if (stride == 1 || size < LEAST_NUMBERS)
        return array;

    const uint64_t *const planes = bits[floor_log2(stride)];
    const unsigned highest = find_highest_plane(planes, stride);
    const uint64_t unmoved = planes[highest] + planes[(highest + stride - 1) % stride];
    const size_t count = size / PHASES * PHASES / stride;
    array.start = (highest + 1) % stride;
    array.bits = sum_planes(planes, stride);
    if (array.start > 0)
        take_sample(&sample, in + array.start, size - array.start);
    array.moves_signs =
        estimate_moved_signs(kernels, &sample, stride, count) + ALIGNING_BITS < unmoved;
    array.may_repeat = stride >= HUFFMAN_LEAST_REPEATED_STRIDE &&
                       array.bits > LEAST_REPEATED_BITS * count && has_repeats(&sample, stride);
    return array;
}
