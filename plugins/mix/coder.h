/* A binary arithmetic coder. One function codes in both directions, so that the encoder and the
 * decoder run the same model. */
#ifndef MIX_CODER_H
#define MIX_CODER_H

#include "plugins/mix/format.h"

enum { MIX_CERTAIN = 1 << 16, MIX_CODER_BYTES = 4 };

struct mix_coder {
    const uint8_t *input; /* NULL in an encoder. */
    uint8_t *output;
    size_t size;
    size_t used; /* Counts on past `size`, though no byte there is touched. */
    uint32_t low;
    uint32_t high;
    uint32_t value;
};

MIX_INLINE bool mix_is_decoding(const struct mix_coder *coder)
{
    return coder->input != NULL;
}

MIX_INLINE bool mix_has_overrun(const struct mix_coder *coder)
{
    return coder->used > coder->size;
}

MIX_INLINE void mix_shift_byte(struct mix_coder *coder)
{
    coder->value <<= 8;
    if (coder->used < coder->size) {
        if (mix_is_decoding(coder))
            coder->value |= coder->input[coder->used];
        else
            coder->output[coder->used] = (uint8_t)(coder->low >> 24);
    }
    coder->used++;
    coder->low <<= 8;
    coder->high = coder->high << 8 | 0xff;
}

/* A decoder starts with this, and an encoder ends with it. */
static inline void mix_shift_all(struct mix_coder *coder)
{
    for (int i = 0; i < MIX_CODER_BYTES; i++)
        mix_shift_byte(coder);
}

/* Returns the bit: an encoder's own, or the one that a decoder reads. `chance` is that of a 1,
 * above 0 and below MIX_CERTAIN. */
MIX_INLINE bool mix_code_bit(struct mix_coder *coder, uint32_t chance, bool bit)
{
    const uint32_t middle =
        coder->low + (uint32_t)((uint64_t)(coder->high - coder->low) * chance >> 16);
    if (mix_is_decoding(coder))
        bit = coder->value <= middle;
    /* With a mask, since a branch on the bit would often be mispredicted. */
    const uint32_t if_one = 0 - (uint32_t)bit;
    coder->high ^= (coder->high ^ middle) & if_one;
    coder->low ^= (coder->low ^ (middle + 1)) & ~if_one;
    while ((coder->low ^ coder->high) >> 24 == 0)
        mix_shift_byte(coder);
    return bit;
}

/* Codes `bits` bits of a number at even chances, the highest first. */
MIX_INLINE unsigned mix_code_number(struct mix_coder *coder, unsigned bits, unsigned number)
{
    unsigned coded = 0;
    while (bits-- > 0)
        coded = coded << 1 | mix_code_bit(coder, MIX_CERTAIN / 2, number >> bits & 1);
    return coded;
}

#endif
