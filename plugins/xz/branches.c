/* Reads a block as the code of each CPU, and counts whether its calls repeat more often as absolute
 * addresses than as they are. A program's header would not do: a block may start in the middle of a
 * file or hold many, and in an object file that is not linked yet a filter does harm. */
#include "plugins/xz/branches.h"

#include <stdbool.h>

enum {
    LONGEST_CALL = 5,
    TABLE_BITS = 11,
    /* Of a large block only the first WINDOW bytes in each STRIDE are read. */
    WINDOW = 32 << 10,
    STRIDE = 128 << 10,
    /* A filter must make this many more calls repeat, and one more for every so many bytes. */
    LEAST_GAIN = 8,
    BYTES_FOR_A_GAIN = 8 << 10
};

/* False if no call starts at `code`. Else it gives the distance to the target, in bytes. */
typedef bool call_reader(const uint8_t *code, uint32_t *distance);

static uint32_t little_endian(const uint8_t *code)
{
    return code[0] | (uint32_t)code[1] << 8 | (uint32_t)code[2] << 16 | (uint32_t)code[3] << 24;
}

static uint32_t big_endian(const uint8_t *code)
{
    return code[3] | (uint32_t)code[2] << 8 | (uint32_t)code[1] << 16 | (uint32_t)code[0] << 24;
}

/* The low `bits` of the word, as a number with a sign. */
static uint32_t signed_field(uint32_t word, unsigned bits)
{
    const uint32_t sign = UINT32_C(1) << (bits - 1);
    return ((word & (2 * sign - 1)) ^ sign) - sign;
}

static bool read_x86(const uint8_t *code, uint32_t *distance)
{
    *distance = little_endian(code + 1);
    return code[0] == 0xe8 && (code[4] == 0x00 || code[4] == 0xff);
}

static bool read_arm64(const uint8_t *code, uint32_t *distance)
{
    *distance = 4 * signed_field(little_endian(code), 26);
    return code[3] >> 2 == 0x25;
}

static bool read_arm(const uint8_t *code, uint32_t *distance)
{
    *distance = 4 * signed_field(little_endian(code), 24);
    return code[3] == 0xeb;
}

static bool read_armthumb(const uint8_t *code, uint32_t *distance)
{
    const uint32_t halves = little_endian(code);
    *distance = 2 * signed_field((halves & 0x7ff) << 11 | (halves >> 16 & 0x7ff), 22);
    return (halves & 0xf800f800) == 0xf800f000;
}

static bool read_powerpc(const uint8_t *code, uint32_t *distance)
{
    *distance = signed_field(big_endian(code), 26);
    return (big_endian(code) & 0xfc000003) == 0x48000001;
}

static bool read_sparc(const uint8_t *code, uint32_t *distance)
{
    const uint32_t high_bits = big_endian(code) >> 22;
    *distance = 4 * big_endian(code);
    return high_bits == 0x100 || high_bits == 0x1ff;
}

static const struct cpu {
    enum branch_filter filter;
    size_t alignment;
    call_reader *read_call;
} cpus[] = {{FILTER_X86, 1, read_x86},         {FILTER_ARM64, 4, read_arm64},
            {FILTER_ARM, 4, read_arm},         {FILTER_ARMTHUMB, 2, read_armthumb},
            {FILTER_POWERPC, 4, read_powerpc}, {FILTER_SPARC, 4, read_sparc}};

struct recent_values {
    uint32_t slots[1 << TABLE_BITS];
    ptrdiff_t repeats;
};

static void count_value(struct recent_values *recent, uint32_t value)
{
    uint32_t *slot = &recent->slots[value * UINT32_C(0x9e3779b1) >> (32 - TABLE_BITS)];
    if (*slot == value)
        recent->repeats++;
    *slot = value;
}

static ptrdiff_t gain_of(const struct cpu *cpu, const uint8_t *data, size_t size)
{
    struct recent_values relative = {0};
    struct recent_values absolute = {0};
    for (size_t start = 0; start < size; start += STRIDE) {
        const size_t end = size - start < WINDOW ? size : start + WINDOW;
        for (size_t at = start; at + LONGEST_CALL <= end; at += cpu->alignment) {
            uint32_t distance;
            if (cpu->read_call(data + at, &distance)) {
                count_value(&relative, distance);
                count_value(&absolute, distance + (uint32_t)at);
            }
        }
    }
    return absolute.repeats - relative.repeats;
}

enum branch_filter branch_filter_for(const uint8_t *data, size_t size)
{
    enum branch_filter best = FILTER_NONE;
    ptrdiff_t best_gain = LEAST_GAIN + (ptrdiff_t)(size / BYTES_FOR_A_GAIN / (STRIDE / WINDOW));
    for (size_t at = 0; at < sizeof cpus / sizeof *cpus; at++) {
        const ptrdiff_t gain = gain_of(&cpus[at], data, size);
        if (gain > best_gain) {
            best = cpus[at].filter;
            best_gain = gain;
        }
    }
    return best;
}
