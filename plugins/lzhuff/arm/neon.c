/* The kernels for NEON on AArch64. */
#include "plugins/huffman/shuffles.h"
#include "plugins/lzhuff/kernels.h"

#ifdef HUFFMAN_NEON
#include <arm_neon.h>

#define TARGET /* NEON is part of the base architecture. */

HUFFMAN_INLINE void copy_wide(uint8_t *to, const uint8_t *from, size_t size)
{
    HUFFMAN_UNROLL
    for (size_t at = 0; at < size; at += 16)
        vst1q_u8(to + at, vld1q_u8(from + at));
}

/* Each unequal byte stands for its place, and each equal one for 255, so the least is the first. */
HUFFMAN_INLINE uint32_t equal_ahead(const uint8_t *a, const uint8_t *b)
{
    uint8x16_t least = vdupq_n_u8(LZHUFF_AHEAD);
    HUFFMAN_UNROLL
    for (size_t at = 0; at < LZHUFF_AHEAD; at += 16) {
        const uint8x16_t equal = vceqq_u8(vld1q_u8(a + at), vld1q_u8(b + at));
        least = vminq_u8(least, vorrq_u8(equal, vld1q_u8(huffman_shuffles.identity + at)));
    }
    return vminvq_u8(least);
}

/* Each equal byte stands for its bit, and sums of pairs gather eight of those in a byte. */
HUFFMAN_INLINE uint32_t equal_bits(const uint8_t *a, const uint8_t *b)
{
    const uint8x16_t bits = vreinterpretq_u8_u64(vdupq_n_u64(UINT64_C(0x8040201008040201)));
    const uint8x16_t low = vandq_u8(vceqq_u8(vld1q_u8(a), vld1q_u8(b)), bits);
    const uint8x16_t high = vandq_u8(vceqq_u8(vld1q_u8(a + 16), vld1q_u8(b + 16)), bits);
    const uint8x16_t pairs = vpaddq_u8(low, high);
    const uint8x16_t fours = vpaddq_u8(pairs, pairs);
    return vgetq_lane_u32(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)), 0);
}

/* A bit for each of eight lanes that are all ones or all zeros. */
HUFFMAN_INLINE unsigned lane_bits(uint8x8_t lanes)
{
    return vaddv_u8(vand_u8(lanes, vcreate_u8(UINT64_C(0x8040201008040201))));
}

static void list_candidates(struct lzhuff_candidates *candidates, const uint32_t *hints,
                            const struct lzhuff_window *window)
{
    static const uint32_t lane_numbers[4] = {0, 1, 2, 3};
    static const uint32_t lane_values[4] = {1, 2, 4, 8};
    const uint32_t end = window->end;
    const uint32_t step = window->step;
    size_t count = 0;
    for (uint32_t at = window->start; at < end; at += 4 * step, hints += 4) {
        const uint32x4_t positions = vmlaq_n_u32(vdupq_n_u32(at), vld1q_u32(lane_numbers), step);
        const uint32x4_t own = vld1q_u32(hints);
        const uint32x4_t offsets = vshrq_n_u32(own, LZHUFF_TAG_BITS);
        const uint32x4_t usable = vceqq_u32(vshlq_n_u32(offsets, LZHUFF_TAG_BITS), own);
        const uint32x4_t in_block =
            vandq_u32(vtstq_u32(offsets, offsets),
                      vcleq_u32(vaddq_u32(offsets, vdupq_n_u32(LZHUFF_BEHIND)), positions));
        const uint32x4_t seen =
            vorrq_u32(vceqq_u32(own, vld1q_u32(hints - 1)), vceqq_u32(own, vld1q_u32(hints - 2)));
        const unsigned listed = vaddvq_u32(
            vandq_u32(vbicq_u32(vandq_u32(usable, in_block), seen), vld1q_u32(lane_values)));
        const uint32x4_t lanes =
            vmovl_u16(vget_low_u16(vmovl_u8(vld1_u8(huffman_shuffles.partition[listed] + 8))));
        const uint8x16_t places =
            vreinterpretq_u8_u32(vmlaq_n_u32(vdupq_n_u32(0x03020100), lanes, 0x04040404));
        vst1q_u32(candidates->positions + count, vmlaq_n_u32(vdupq_n_u32(at), lanes, step));
        vst1q_u32(candidates->offsets + count,
                  vreinterpretq_u32_u8(vqtbl1q_u8(vreinterpretq_u8_u32(offsets), places)));
        count += huffman_shuffles.ones[listed];
    }
    candidates->count = count;
}

/* Four offsets, of which a repeat is 0. */
HUFFMAN_INLINE uint32x4_t unpack_four(uint8x16x2_t bytes, uint16x4_t codes, uint16x4_t first_bits)
{
    const uint32x4_t code = vmovl_u16(codes);
    const uint32x4_t first_bit = vmovl_u16(first_bits);
    const uint32x4_t places =
        vmlaq_n_u32(vdupq_n_u32(0x03020100), vshrq_n_u32(first_bit, 3), 0x01010101);
    const uint32x4_t words = vreinterpretq_u32_u8(vqtbl2q_u8(bytes, vreinterpretq_u8_u32(places)));
    const uint32x4_t raw =
        vshlq_u32(words, vnegq_s32(vreinterpretq_s32_u32(vandq_u32(first_bit, vdupq_n_u32(7)))));
    const uint32x4_t mask =
        vmvnq_u32(vshlq_u32(vdupq_n_u32(UINT32_MAX), vreinterpretq_s32_u32(vshrq_n_u32(code, 2))));
    return vsliq_n_u32(code, vaddq_u32(vandq_u32(raw, mask), mask), 2);
}

/* Each lane takes the one of eight values that its source names, or `last` for a source of 255. */
HUFFMAN_INLINE uint32x4_t fill_repeats(uint8x16x2_t values, uint16x4_t sources, uint32x4_t last)
{
    const uint32x4_t lanes = vmovl_u16(vmin_u16(sources, vdup_n_u16(8)));
    const uint32x4_t places = vmlaq_n_u32(vdupq_n_u32(0x03020100), lanes, 0x04040404);
    return vreinterpretq_u32_u8(
        vqtbx2q_u8(vreinterpretq_u8_u32(last), values, vreinterpretq_u8_u32(places)));
}

static void unpack_offsets(uint32_t *offsets, const uint8_t *codes, size_t count,
                           struct lzhuff_offset_reader *reader)
{
    size_t bit = reader->bit;
    uint32x4_t last = vdupq_n_u32(reader->last_offset);
    for (size_t i = 0; i < count; i += 8) {
        /* Byte j of `sums` is the sum of the widths up to j, which is at most 192. */
        const uint64_t sums =
            (load_le(codes + i, 8) >> 2 & 0x3f * HUFFMAN_EVERY_BYTE) * HUFFMAN_EVERY_BYTE;
        const uint16x8_t first_bits =
            vmovl_u8(vcreate_u8((sums << 8) + bit % 8 * HUFFMAN_EVERY_BYTE));
        const uint8x16x2_t bytes = vld1q_u8_x2(reader->bytes + bit / 8);
        const uint8x8_t narrow = vld1_u8(codes + i);
        const uint16x8_t code = vmovl_u8(narrow);
        const uint8x16x2_t values = {
            {vreinterpretq_u8_u32(unpack_four(bytes, vget_low_u16(code), vget_low_u16(first_bits))),
             vreinterpretq_u8_u32(
                 unpack_four(bytes, vget_high_u16(code), vget_high_u16(first_bits)))}};

        const uint16x8_t sources =
            vmovl_u8(vld1_u8(huffman_shuffles.latest_clear[lane_bits(vceqz_u8(narrow))]));
        const uint32x4_t high = fill_repeats(values, vget_high_u16(sources), last);
        vst1q_u32(offsets + i, fill_repeats(values, vget_low_u16(sources), last));
        vst1q_u32(offsets + i + 4, high);
        last = vdupq_laneq_u32(high, 3);
        bit += sums >> 56;
    }
    reader->bit = bit;
    reader->last_offset = vgetq_lane_u32(last, 0);
}

#include "plugins/lzhuff/loops/plain_hash.h"
#include "plugins/lzhuff/loops/plain_measure.h"
/* This comes last, since it uses all of the above. */
#include "plugins/lzhuff/loops/all.h"

const struct lzhuff_kernels lzhuff_neon = LZHUFF_KERNELS(huffman_neon);

#endif
