/* What the AVX2 kernels share. kernels.c checks every feature that TARGET names. */
#ifndef HUFFMAN_AVX2_H
#define HUFFMAN_AVX2_H

#include "plugins/huffman/bits.h"
#include "plugins/huffman/kernels.h"

#ifdef HUFFMAN_X86
#include <immintrin.h>

#define TARGET __attribute__((target("popcnt,bmi,bmi2,avx2")))

typedef __m256i vector;

void huffman_avx2_pack_fields(uint8_t *bits, const uint8_t *digits, size_t fields,
                              const struct huffman_fields *layout);
bool huffman_avx2_unpack_fields(uint8_t *digits, const uint8_t *bits, size_t fields,
                                const struct huffman_fields *layout);

#endif
#endif
