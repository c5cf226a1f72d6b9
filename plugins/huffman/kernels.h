/* The inner loops of the codec, as one table for each instruction set. All give the same results.
 *
 * Kernels work in whole vectors. An array of `count` symbols, ranks or digits may be read or
 * written up to the next multiple of HUFFMAN_VECTOR. An array whose length depends on the data
 * (packed bits, or the share of one child) may be overrun by HUFFMAN_SLACK. Those marked "exact"
 * overrun nothing.
 *
 * Most passes touch only scratch memory, and would leave the memory bus idle. So those that take
 * `ahead` also fetch count / 2 bytes from that address into the cache. It need not be valid. */
#ifndef HUFFMAN_KERNELS_H
#define HUFFMAN_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "plugins/huffman/cost.h"
#include "plugins/huffman/fields.h"
#include "plugins/huffman/format.h"

enum { HUFFMAN_VECTOR = 64, HUFFMAN_SLACK = 2 * HUFFMAN_VECTOR };

struct huffman_kernels {
    const char *name;

    /* Sets counts[b] to the number of bytes b. Exact. */
    void (*histogram)(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count);

    /* Sets counts[b] to 1 wherever it is 0 and there is a byte b. Exact. */
    void (*add_missing)(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count);

    /* As estimate_cost(). */
    struct huffman_cost (*estimate)(const uint32_t counts[HUFFMAN_SYMBOLS], uint32_t total);

    /* out[i] = table[in[i]], or anything if in[i] is not below `limit`. `out` may be `in`. */
    void (*translate)(uint8_t *out, const uint8_t *in, size_t count,
                      const uint8_t table[HUFFMAN_SYMBOLS], unsigned limit);

    /* planes[i % stride * pitch + i / stride] = bytes[i], and back, for strides 2, 4, 8. Exact. */
    void (*split_planes)(uint8_t *planes, size_t pitch, const uint8_t *bytes, size_t count,
                         unsigned stride);
    void (*join_planes)(uint8_t *bytes, const uint8_t *planes, size_t pitch, size_t count,
                        unsigned stride);

    /* Moves each float's sign behind its exponent, or back, in the planes of its top two bytes. */
    void (*move_signs)(uint8_t *high, uint8_t *low, size_t count, bool back);

    /* Sends ranks from `threshold` up to the right and the rest to the left, with a bit for each,
     * and returns how many went right. Either side may be NULL if it is not wanted, and `left` may
     * be `ranks`. The last vector must be filled up with ranks below the threshold. */
    size_t (*partition)(uint8_t *bits, uint8_t *left, uint8_t *right, const uint8_t *ranks,
                        size_t count, uint8_t threshold);

    /* out[i] = bit i ? *right++ : *left++. */
    void (*merge)(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *left,
                  const uint8_t *right, uintptr_t ahead);

    /* out[i] = bit i == leaf_bit ? symbol : *child++. */
    void (*merge_leaf)(uint8_t *out, const uint8_t *bits, size_t count, const uint8_t *child,
                       uint8_t symbol, bool leaf_bit);

    /* The number of set bits in `size` bytes. */
    size_t (*count_ones)(const uint8_t *bits, size_t size);

    /* Stores each in[i] - first in `width` bits, 1 to 8. The last vector must be filled up with
     * `first`. */
    void (*pack)(uint8_t *bits, const uint8_t *in, size_t count, unsigned width, uint8_t first);

    /* out[i] = table[the i-th number of `width` bits]. */
    void (*unpack)(uint8_t *out, const uint8_t *bits, size_t count, unsigned width,
                   const uint8_t table[HUFFMAN_SYMBOLS]);

    /* The rest serve arities above 2, and lzhuff. These two count and copy the bytes from `first`
     * to `last`. */
    size_t (*count_range)(const uint8_t *in, size_t count, uint8_t first, uint8_t last);
    void (*copy_range)(uint8_t *child, const uint8_t *in, size_t count, uint8_t first,
                       uint8_t last);

    /* out[i] = digits[i] == digit ? *child++ : out[i]. `out` may be `digits`. */
    void (*scatter)(uint8_t *out, const uint8_t *digits, size_t count, uint8_t digit,
                    const uint8_t *child);

    /* As huffman_pack_fields() and huffman_unpack_fields(). */
    void (*pack_fields)(uint8_t *bits, const uint8_t *digits, size_t fields,
                        const struct huffman_fields *layout);
    bool (*unpack_fields)(uint8_t *digits, const uint8_t *bits, size_t fields,
                          const struct huffman_fields *layout);
};

/* The best kernels that this CPU runs, up to the set named `cap`. NULL or "" sets no cap. Returns
 * NULL if `cap` names no set. */
const struct huffman_kernels *huffman_choose_kernels(const char *cap);
#define HUFFMAN_BAD_CAP "HARC_CPU is '%.40s', but must be portable, avx2, avx512 or neon"

/* Use these only as huffman_choose_kernels() returns them: it prepares their tables. */
extern const struct huffman_kernels huffman_portable;
extern const struct huffman_kernels huffman_avx2;
extern const struct huffman_kernels huffman_avx512;
extern const struct huffman_kernels huffman_neon;

#if defined(__x86_64__)
#define HUFFMAN_X86 1
#elif defined(__aarch64__) && defined(__ARM_NEON) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define HUFFMAN_NEON 1
#endif

/* Portable kernels that vector sets share, or use for what is left after the last whole vector. */
void huffman_histogram(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count);
void huffman_add_missing(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count);
void huffman_move_signs(uint8_t *high, uint8_t *low, size_t count, bool back);
void huffman_split_planes(uint8_t *planes, size_t pitch, const uint8_t *bytes, size_t count,
                          unsigned stride);
void huffman_join_planes(uint8_t *bytes, const uint8_t *planes, size_t pitch, size_t count,
                         unsigned stride);
size_t huffman_count_range(const uint8_t *in, size_t count, uint8_t first, uint8_t last);

/* AVX2 kernels that the AVX-512 set shares. */
void huffman_avx2_add_missing(uint32_t counts[HUFFMAN_SYMBOLS], const uint8_t *in, size_t count);
void huffman_avx2_move_signs(uint8_t *high, uint8_t *low, size_t count, bool back);

/* Calls an inline partition so that its loop knows which sides are wanted. */
#define HUFFMAN_BY_SIDES(loop, bits, left, right, ...)                                             \
    (!(left)                                                                                       \
         ? ((right) ? loop(bits, NULL, right, __VA_ARGS__) : loop(bits, NULL, NULL, __VA_ARGS__))  \
     : !(right) ? loop(bits, left, NULL, __VA_ARGS__)                                              \
                : loop(bits, left, right, __VA_ARGS__))

static inline void prefetch(uintptr_t address)
{
    __builtin_prefetch((const void *)address);
}

/* Fetches the coded bytes that will be read about a run from now. */
static inline void prefetch_input(const uint8_t *bits)
{
    prefetch((uintptr_t)bits + (12 << 10));
}

static inline size_t whole_vectors(size_t count)
{
    return (count + HUFFMAN_VECTOR - 1) & ~(size_t)(HUFFMAN_VECTOR - 1);
}

#endif
