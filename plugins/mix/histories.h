/* A history holds what followed one context. These functions read and update two at a time, in
 * vectors that the compiler maps to any CPU.
 *
 * Bits 0 to 47 are six bytes, the newest lowest. A byte that repeats the newest is not added, but
 * counted in bits 48 to 50, the run. Bits 51 to 63 are a check from the context's hash. */
#ifndef MIX_HISTORIES_H
#define MIX_HISTORIES_H

#include "plugins/mix/format.h"

#if defined(__SSE2__)
#include <emmintrin.h>
#define MIX_KERNELS "sse2"
#elif defined(__ARM_NEON)
#include <arm_neon.h>
#define MIX_KERNELS "neon"
#else
#define MIX_KERNELS "portable"
#endif

/* No vector is passed in a real call, so an i386 without SSE has no cause to warn. */
#if defined(__i386__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wpsabi"
#endif

/* Only shifts and constants of mix_pair tell its bytes apart, so their order in memory is free. */
typedef uint64_t mix_pair __attribute__((vector_size(16)));
typedef uint8_t mix_bytes __attribute__((vector_size(16)));

enum {
    MIX_RUN_SHIFT = 48,
    MIX_RUNS = 8,
    MIX_CHECK_SHIFT = 51,
    /* Each of the six bytes votes for 0, for 1 or not at all: a digit in base 3. */
    MIX_PATTERNS = 729
};
#define MIX_SIX_BYTES UINT64_C(0xffffffffffff)
#define MIX_POWERS_OF_3 UINT64_C(0xf3511b090301)

struct mix_histories {
    mix_pair values;
    mix_pair empty;  /* All ones for a context that is new. */
    mix_pair voters; /* In place of each byte, its power of 3, or 0 if it is ruled out. */
};

MIX_INLINE mix_pair mix_sum_bytes(mix_pair pair)
{
#if defined(__SSE2__)
    return (mix_pair)_mm_sad_epu8((__m128i)pair, _mm_setzero_si128());
#elif defined(__ARM_NEON)
    return (mix_pair)vpaddlq_u32(vpaddlq_u16(vpaddlq_u8((uint8x16_t)pair)));
#else
    const uint64_t even = UINT64_C(0x00ff00ff00ff00ff);
    pair = (pair & even) + (pair >> 8 & even);
    pair += pair >> 32;
    return (pair + (pair >> 16)) & 0xffff;
#endif
}

MIX_INLINE mix_pair mix_spread(unsigned byte)
{
    return (mix_pair)((mix_bytes){0} + (uint8_t)byte);
}

MIX_INLINE mix_pair mix_equal_bytes(mix_pair a, mix_pair b)
{
    return (mix_pair)((mix_bytes)a == (mix_bytes)b);
}

/* A new history is filled with its first byte, so a byte that equals its neighbour has no vote. */
MIX_INLINE struct mix_histories mix_open_histories(mix_pair stored, mix_pair hashes)
{
    const mix_pair checks = (hashes >> 24 | 1) << MIX_CHECK_SHIFT;
    const mix_pair empty = ((((stored ^ checks) >> MIX_CHECK_SHIFT) - 1) >> 63) - 1;
    const mix_pair values = (stored & ~empty) | checks;
    const mix_pair distinct = ~mix_equal_bytes(values, values << 8) | 0xff;
    return (struct mix_histories){values, empty, distinct & ~empty & MIX_POWERS_OF_3};
}

MIX_INLINE mix_pair mix_runs(const struct mix_histories *histories)
{
    return histories->values >> MIX_RUN_SHIFT & (MIX_RUNS - 1);
}

MIX_INLINE mix_pair mix_voters_for(const struct mix_histories *histories, unsigned byte)
{
    return mix_equal_bytes(histories->values, mix_spread(byte)) & histories->voters;
}

MIX_INLINE mix_pair mix_voters_from(const struct mix_histories *histories, unsigned least)
{
    return (mix_pair)((mix_bytes)histories->values >= (mix_bytes)mix_spread(least)) &
           histories->voters;
}

/* The number below MIX_PATTERNS that tells how each byte votes. */
MIX_INLINE mix_pair mix_patterns(const struct mix_histories *histories, mix_pair voters_for_1)
{
    return mix_sum_bytes(histories->voters) + mix_sum_bytes(voters_for_1);
}

MIX_INLINE mix_pair mix_histories_after(const struct mix_histories *histories, unsigned byte)
{
    const mix_pair spread = mix_spread(byte);
    const mix_pair bytes = histories->values | (spread & histories->empty);
    const mix_pair repeats = 0 - (mix_equal_bytes(bytes, spread) & 1);
    const mix_pair pushed = (bytes & repeats) | ((bytes << 8 | (spread & 0xff)) & ~repeats);
    const mix_pair runs = (mix_runs(histories) & repeats) + 1;
    return histories->values >> MIX_CHECK_SHIFT << MIX_CHECK_SHIFT |
           (runs - runs / MIX_RUNS) << MIX_RUN_SHIFT | (pushed & MIX_SIX_BYTES);
}

#endif
