/* The encoder's choices for a block: what each segment holds, and a tree for each kind. */
#include "plugins/mix/survey.h"

#include <stdlib.h>

enum {
    LEAST_SURVEYED = 1024, /* A shorter segment is text or records. */
    SAMPLING_STEP = 29     /* A prime, so that it meets each column of a record. */
};

struct census {
    uint32_t by_phase[4][256];
    uint32_t bytes[256];
    uint32_t steps[256]; /* Differences between neighbours. */
};

static void take_census(struct census *census, const uint8_t *data, size_t size)
{
    *census = (struct census){0};
    uint8_t previous = 0;
    for (size_t at = 0; at < size; at++) {
        census->by_phase[at % 4][data[at]]++;
        census->steps[(uint8_t)(data[at] - previous)]++;
        previous = data[at];
    }
    for (size_t phase = 0; phase < 4; phase++)
        for (size_t byte = 0; byte < 256; byte++)
            census->bytes[byte] += census->by_phase[phase][byte];
}

/* Whether two values are equal at most an eighth more often than by chance. Coding such values
 * would save about 1%. */
static bool is_flat(const uint32_t counts[256], uint64_t total)
{
    uint64_t pairs = 0;
    for (size_t value = 0; value < 256; value++)
        pairs += (uint64_t)counts[value] * counts[value];
    return (pairs - total) * 256 * 8 < total * total * 9;
}

static bool is_text(const struct census *census, size_t size)
{
    size_t controls = 0;
    for (size_t byte = 0; byte < '\t'; byte++)
        controls += census->bytes[byte];
    return controls <= size / 48;
}

/* Counts near calls, and moves of 64 bits. */
static bool is_x86(const uint8_t *data, size_t size)
{
    size_t signs = 0;
    for (size_t at = 0; at + 4 < size; at++) {
        signs += (data[at] == 0xe8) & ((uint8_t)(data[at + 4] + 1) < 2);
        signs += ((data[at] & 0xfa) == 0x48) & ((data[at + 1] & 0xfd) == 0x89);
    }
    return signs > size / 256;
}

/* Counts the top bytes of the commonest instructions: BL, ADD, MOV, LDR and STR, LDP and STP. */
static bool find_arm64(const struct census *census, size_t size, uint8_t *phase)
{
    for (*phase = 0; *phase < 4; ++*phase) {
        const uint32_t *tops = census->by_phase[(*phase + 3) % 4];
        const size_t calls = tops[0x94] + tops[0x97];
        if (calls + tops[0x91] + tops[0xaa] + tops[0xf9] + tops[0xa9] > size / 4 / 5)
            return true;
    }
    return false;
}

/* Whether a word of 16 bits is much nearer to the one before than to a distant one. */
static bool is_smooth(const uint8_t *data, size_t size, size_t stride)
{
    enum { DISTANT = 508 };
    size_t near_change = 0;
    size_t far_change = 0;
    for (size_t at = DISTANT; at + 2 <= size; at += 2 * SAMPLING_STEP) {
        const uint64_t word = mix_load(data + at, 2);
        near_change += (size_t)abs((int16_t)(word - mix_load(data + at - stride, 2)));
        far_change += (size_t)abs((int16_t)(word - mix_load(data + at - DISTANT, 2)));
    }
    return 2 * near_change < far_change;
}

/* Samples of 16 bits, in one channel or two, have high bytes that change slowly and low bytes that
 * are close to noise. */
static bool find_samples(const uint8_t *data, size_t size, struct mix_segment *segment)
{
    size_t least = SIZE_MAX;
    for (uint8_t stride = 2; stride <= 4; stride += 2) {
        size_t change[2] = {0};
        size_t repeats[2] = {0};
        for (size_t at = stride; at < size; at += SAMPLING_STEP) {
            change[at % 2] += (size_t)abs((int8_t)(data[at] - data[at - stride]));
            repeats[at % 2] += data[at] == data[at - stride];
        }
        for (uint8_t low = 0; low < 2; low++) {
            const bool fits = change[!low] * 8 < change[low] && change[!low] < least &&
                              repeats[low] < size / SAMPLING_STEP / 2 / 3 &&
                              is_smooth(data + low, size - low, stride);
            if (fits) {
                least = change[!low];
                *segment = (struct mix_segment){MIX_SAMPLES, stride, low};
            }
        }
    }
    return least != SIZE_MAX;
}

/* The distance at which bytes repeat most, runs aside. A longer one must be clearly better, or the
 * multiples of the right one would often win. */
static uint8_t find_stride(const uint8_t *data, size_t size)
{
    uint16_t repeats[MIX_LONGEST_STRIDE] = {0}; /* The longest stride first. */
    for (size_t at = MIX_LONGEST_STRIDE; at < size; at += SAMPLING_STEP)
        if (data[at] != data[at - 1])
            for (size_t i = 0; i < MIX_LONGEST_STRIDE; i++)
                repeats[i] =
                    (uint16_t)(repeats[i] + (data[at - MIX_LONGEST_STRIDE + i] == data[at]));
    uint8_t best = 4;
    unsigned to_beat = 0;
    for (size_t stride = 2; stride <= MIX_LONGEST_STRIDE; stride++) {
        const unsigned count = repeats[MIX_LONGEST_STRIDE - stride];
        if (count > to_beat) {
            best = (uint8_t)stride;
            to_beat = count + count / 8;
        }
    }
    return best;
}

static struct mix_segment choose_segment(const uint8_t *data, size_t size)
{
    struct census census;
    take_census(&census, data, size);
    if (is_text(&census, size))
        return (struct mix_segment){MIX_TEXT, 1, 0};
    if (size >= LEAST_SURVEYED) {
        struct mix_segment segment = {MIX_ARM64, 1, 0};
        if (is_x86(data, size))
            return (struct mix_segment){MIX_X86, 1, 0};
        if (find_arm64(&census, size, &segment.phase) || find_samples(data, size, &segment))
            return segment;
        if (is_flat(census.bytes, size) && is_flat(census.steps, size))
            return (struct mix_segment){MIX_NOISE, 1, 0};
    }
    return (struct mix_segment){MIX_RECORDS, find_stride(data, size), 0};
}

void mix_choose_segments(struct mix_layout *layout, const uint8_t *block)
{
    for (size_t start = 0; start < layout->size; start += MIX_SEGMENT)
        layout->segments[start / MIX_SEGMENT] =
            choose_segment(block + start, mix_min(MIX_SEGMENT, layout->size - start));
}

/* Halves the weight of the bytes from `first` to `last`. A split at a round number may be less
 * even, since bytes with the same high bits tend to behave alike. */
static uint16_t build_subtree(struct mix_tree *tree, const uint32_t counts[256], unsigned first,
                              unsigned last)
{
    if (first == last)
        return (uint16_t)(MIX_LEAF + first);
    int64_t total = 0;
    for (unsigned byte = first; byte <= last; byte++)
        total += counts[byte] + 1;
    unsigned best = last;
    int64_t least = INT64_MAX;
    int64_t below = 0;
    for (unsigned split = first + 1; split <= last; split++) {
        below += counts[split - 1] + 1;
        const int64_t cost = 20 * llabs(2 * below - total) - total * __builtin_ctz(split);
        if (cost < least) {
            least = cost;
            best = split;
        }
    }
    tree->children[best][0] = build_subtree(tree, counts, first, best - 1);
    tree->children[best][1] = build_subtree(tree, counts, best, last);
    return (uint16_t)best;
}

/* Only a byte that the model guesses wrongly goes down a tree, so a byte counts only if it differs
 * from what last followed the four before it. */
void mix_choose_trees(struct mix_layout *layout, const uint8_t *block, struct mix_survey *survey)
{
    memset(survey, 0, sizeof *survey);
    bool has_kind[MIX_KINDS] = {false};
    uint32_t recent = 0;
    for (size_t start = 0; start < layout->size; start += MIX_SEGMENT) {
        const uint8_t kind = layout->segments[start / MIX_SEGMENT].kind;
        const size_t end = mix_min(start + MIX_SEGMENT, layout->size);
        has_kind[kind] = true;
        for (size_t at = start; at < end && kind != MIX_NOISE; at++) {
            uint8_t *successor = &survey->successors[recent * UINT32_C(0x9e3779b1) >> 14];
            survey->counts[kind][block[at]] += *successor != block[at];
            *successor = block[at];
            recent = recent << 8 | block[at];
        }
    }
    for (size_t kind = 0; kind < MIX_NOISE; kind++)
        if (has_kind[kind])
            layout->trees[kind].root =
                build_subtree(&layout->trees[kind], survey->counts[kind], 0, UINT8_MAX);
}
