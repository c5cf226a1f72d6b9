/* Makes the conformance suite's inputs. */
#include "codec/conformance_samples.h"

#include <string.h>

/* Steele, Lea and Flood's SplitMix64, which accepts any seed. */
uint64_t sample_random(uint64_t *seed)
{
    *seed += UINT64_C(0x9e3779b97f4a7c15);
    uint64_t bits = *seed;
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

size_t sample_below(uint64_t *seed, size_t limit)
{
    return (size_t)((sample_random(seed) >> 32) * limit >> 32);
}

static void shuffle(uint8_t *data, size_t size, uint64_t *seed)
{
    for (; size > 1; size--) {
        const size_t other = sample_below(seed, size);
        const uint8_t last = data[size - 1];
        data[size - 1] = data[other];
        data[other] = last;
    }
}

/* Each group of `spread` symbols is half as likely as the one before. */
static uint8_t skewed_byte(uint64_t bits, unsigned spread)
{
    const unsigned group = (unsigned)__builtin_ctzll(bits | UINT64_C(1) << 24);
    return (uint8_t)(group * spread + (unsigned)((bits >> 32) * spread >> 32));
}

static void fill_skewed(uint8_t *data, size_t size, unsigned spread, uint64_t *seed)
{
    const uint8_t first = (uint8_t)sample_random(seed);
    /* An odd factor scatters the symbols and keeps them distinct. */
    for (size_t i = 0; i < size; i++)
        data[i] = (uint8_t)(first + 37 * skewed_byte(sample_random(seed), spread));
}

static void fill_random(uint8_t *data, size_t size, uint8_t mask, uint64_t *seed)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++) {
        bits = i % 8 == 0 ? sample_random(seed) : bits >> 8;
        data[i] = (uint8_t)(bits & mask);
    }
}

static void fill_all_symbols(uint8_t *data, size_t size, uint64_t *seed)
{
    fill_skewed(data, size, 5, seed);
    const size_t step = size < 256 ? 1 : size / 256;
    for (size_t symbol = 0; symbol < 256 && symbol < size; symbol++)
        data[symbol * step] = (uint8_t)symbol;
}

/* The counts 1, 1, 1, 3, 4, 7, ... follow Fibonacci's rule without the ties that would let a
 * builder choose a lower tree. The last symbol takes what remains. */
static void fill_fibonacci(uint8_t *data, size_t size, uint64_t *seed)
{
    uint8_t symbol = (uint8_t)sample_random(seed);
    size_t count = 1;
    size_t next = 3;
    size_t done = 0;
    for (; done < 2 && done < size; done++)
        data[done] = symbol++;
    while (done < size) {
        const size_t run = count + next <= size - done ? count : size - done;
        memset(data + done, symbol++, run);
        done += run;
        next += count;
        count = next - count;
    }
    shuffle(data, size, seed);
}

static void fill_repeats(uint8_t *data, size_t size, uint64_t *seed)
{
    for (size_t done = 0; done < size;) {
        const size_t wanted = 1 + sample_below(seed, 40);
        const size_t run = wanted < size - done ? wanted : size - done;
        if (done == 0 || sample_below(seed, 3) == 0) {
            fill_random(data + done, run, 0x3f, seed);
        } else {
            const size_t from = sample_below(seed, done);
            for (size_t i = 0; i < run; i++)
                data[done + i] = data[from + i];
        }
        done += run;
    }
}

/* Like floating-point numbers, from any offset: noise in the low bytes, a lopsided exponent, and in
 * the widest a byte that never changes. */
static void fill_numbers(uint8_t *data, size_t size, size_t width, uint64_t *seed)
{
    fill_random(data, size, 0xff, seed);
    const size_t exponent = sample_below(seed, width);
    for (size_t i = exponent; i < size; i += width)
        data[i] = (uint8_t)(0x40 - skewed_byte(sample_random(seed), 1));
    if (width == 8)
        for (size_t i = (exponent + 1) % width; i < size; i += width)
            data[i] = 0;
}

static void fill_changing(uint8_t *data, size_t size, uint64_t *seed)
{
    for (size_t done = 0; done < size;) {
        const size_t wanted = 1 + sample_below(seed, size / 3 + 1);
        const size_t run = wanted < size - done ? wanted : size - done;
        sample_fill(data + done, run, (enum sample_kind)sample_below(seed, SAMPLE_CHANGING), seed);
        done += run;
    }
}

void sample_fill(uint8_t *data, size_t size, enum sample_kind kind, uint64_t *seed)
{
    switch (kind) {
    case SAMPLE_ONE_SYMBOL:
        memset(data, (uint8_t)sample_random(seed), size);
        break;
    case SAMPLE_TWO_SYMBOLS:
        fill_random(data, size, 0x80, seed);
        break;
    case SAMPLE_ALL_SYMBOLS:
        fill_all_symbols(data, size, seed);
        break;
    case SAMPLE_FIBONACCI:
        fill_fibonacci(data, size, seed);
        break;
    case SAMPLE_RANDOM:
        fill_random(data, size, 0xff, seed);
        break;
    case SAMPLE_SKEWED:
        fill_skewed(data, size, 1 + (unsigned)sample_below(seed, 12), seed);
        break;
    case SAMPLE_REPEATS:
        fill_repeats(data, size, seed);
        break;
    case SAMPLE_NUMBERS_2:
    case SAMPLE_NUMBERS_4:
    case SAMPLE_NUMBERS_8:
        fill_numbers(data, size, (size_t)2 << (kind - SAMPLE_NUMBERS_2), seed);
        break;
    default:
        fill_changing(data, size, seed);
    }
}

const char *sample_name(enum sample_kind kind)
{
    static const char *const names[SAMPLE_KINDS] = {
        [SAMPLE_ONE_SYMBOL] = "one symbol",    [SAMPLE_TWO_SYMBOLS] = "two symbols",
        [SAMPLE_ALL_SYMBOLS] = "all symbols",  [SAMPLE_FIBONACCI] = "Fibonacci counts",
        [SAMPLE_RANDOM] = "random data",       [SAMPLE_SKEWED] = "skewed data",
        [SAMPLE_REPEATS] = "repeats",          [SAMPLE_NUMBERS_2] = "16-bit numbers",
        [SAMPLE_NUMBERS_4] = "32-bit numbers", [SAMPLE_NUMBERS_8] = "64-bit numbers",
        [SAMPLE_CHANGING] = "changing data"};
    return names[kind];
}

/* They are like floats: of either sign, with few exponents, and change more the smaller they are.
 */
static void fill_drifting(uint8_t *data, uint8_t *base, size_t size, uint64_t *seed)
{
    const size_t width = 2 + 2 * sample_below(seed, 2);
    const size_t calm = 8 + sample_below(seed, width == 2 ? 8 : 20);
    for (size_t at = 0; at + width <= size; at += width) {
        const uint64_t bits = sample_random(seed);
        const unsigned smallness = (unsigned)__builtin_ctzll(bits | 0x100);
        const uint32_t before = ((uint32_t)(bits >> 32) & 0x807fffff) | (120 - smallness) << 23;
        const uint32_t step = (uint32_t)sample_random(seed) >> (calm + 2 - smallness);
        const uint32_t now = bits & 0x200 ? before + step : before - step;
        for (size_t byte = 0; byte < width; byte++) {
            base[at + byte] = (uint8_t)(before >> 8 * (4 - width + byte));
            data[at + byte] = (uint8_t)(now >> 8 * (4 - width + byte));
        }
    }
}

void sample_fill_versions(uint8_t *data, uint8_t *base, size_t size, uint64_t *seed)
{
    enum { LONGEST_HEADER = 90 };
    fill_random(data, size, 0xff, seed);
    fill_random(base, size, 0xff, seed);
    size_t at = sample_below(seed, LONGEST_HEADER);
    size_t base_at = sample_below(seed, LONGEST_HEADER);
    for (size_t array = 0; at < size && base_at < size; array++) {
        const size_t room = size - (at > base_at ? at : base_at);
        const size_t most = size / 8 + sample_below(seed, size / 4 + 1);
        const size_t length = most < room ? most : room;
        fill_drifting(data + at, base + base_at, length, seed);
        if (array % 3 == 1)
            memcpy(data + at + length / 2, base + base_at + length / 2, length / 4);
        if (array % 3 == 2)
            fill_skewed(data + at, length / 2, 5, seed);
        at += length + 1 + sample_below(seed, LONGEST_HEADER);
        base_at += length + 1 + sample_below(seed, LONGEST_HEADER);
    }
}
