/* The layout of fields of digits, and the portable kernels for them. */
#include "plugins/huffman/fields.h"

#include "plugins/huffman/bits.h"

#define INVALID_FIELD (UINT64_C(1) << 63)

/* Writes the digits of a field, and returns whether it is the least that has them. */
HUFFMAN_INLINE bool expand_field(uint8_t *digits, uint64_t field, unsigned count, uint64_t arity,
                                 unsigned width, uint64_t values)
{
    HUFFMAN_UNROLL
    for (unsigned i = 0; i < count; i++) {
        field *= arity;
        digits[i] = (uint8_t)(field >> width);
        field &= low_bits(width);
    }
    return field < values;
}

void huffman_fields_init(struct huffman_fields *layout, unsigned arity)
{
    layout->arity = arity;
    uint64_t values = arity;
    for (unsigned digits = 1; digits <= HUFFMAN_FIELD_DIGITS; digits++, values *= arity) {
        const unsigned width = floor_log2(values - 1) + 1;
        if (width > HUFFMAN_FIELD_WIDTH)
            break;
        if (digits == 1 || width * layout->digits < layout->width * digits) {
            layout->digits = digits;
            layout->width = width;
            layout->values = values;
        }
    }
    layout->scale = (double)(UINT64_C(1) << layout->width) / (double)layout->values;

    if (layout->width > HUFFMAN_NARROW_FIELD)
        return;
    for (uint64_t field = 0; field <= low_bits(layout->width); field++) {
        uint8_t digits[8] = {0};
        const bool valid =
            expand_field(digits, field, layout->digits, arity, layout->width, layout->values);
        layout->narrow[field] = load_le(digits, 8) | (valid ? 0 : INVALID_FIELD);
    }
}

HUFFMAN_INLINE void pack_by(uint8_t *bits, const uint8_t *digits, size_t fields,
                            const struct huffman_fields *layout, unsigned count)
{
    const unsigned width = layout->width;
    const uint64_t arity = layout->arity;
    const uint64_t values = layout->values;
    const double scale = layout->scale;
    struct bit_writer writer = start_bits(bits);
    for (; fields > 0; fields--) {
        uint64_t value = 0;
        HUFFMAN_UNROLL
        for (unsigned i = 0; i < count; i++)
            value = value * arity + *digits++;

        /* The estimate is up to 2 too low. Integers correct it, so rounding cannot show. */
        uint64_t field = (uint64_t)(int64_t)((double)(int64_t)value * scale);
        const int64_t late_failure = (int64_t)((value << width) - field * values);
        field += (uint64_t)(late_failure > 0) + (uint64_t)(late_failure > (int64_t)values);
        put_bits(&writer, field, width);
    }
}

void huffman_pack_fields(uint8_t *bits, const uint8_t *digits, size_t fields,
                         const struct huffman_fields *layout)
{
    HUFFMAN_BY_DIGITS(pack_by, bits, digits, fields, layout);
}

static inline uint64_t field_at(const uint8_t *bits, size_t index, unsigned width)
{
    const size_t bit = index * width;
    return load_le(bits + bit / 8, 8) >> bit % 8 & low_bits(width);
}

HUFFMAN_INLINE bool unpack_by(uint8_t *digits, const uint8_t *bits, size_t fields,
                              const struct huffman_fields *layout, unsigned count)
{
    const unsigned width = layout->width;
    const uint64_t arity = layout->arity;
    const uint64_t values = layout->values;
    bool valid = true;
    for (size_t i = 0; i < fields; i++, digits += count)
        valid &= expand_field(digits, field_at(bits, i, width), count, arity, width, values);
    return valid;
}

bool huffman_unpack_fields(uint8_t *digits, const uint8_t *bits, size_t fields,
                           const struct huffman_fields *layout)
{
    const unsigned count = layout->digits;
    const unsigned width = layout->width;
    if (width <= HUFFMAN_NARROW_FIELD) {
        uint64_t seen = 0;
        for (size_t i = 0; i < fields; i++, digits += count) {
            const uint64_t entry = layout->narrow[field_at(bits, i, width)];
            store_le(digits, entry, 8);
            seen |= entry;
        }
        return (seen & INVALID_FIELD) == 0;
    }
    return HUFFMAN_BY_DIGITS(unpack_by, digits, bits, fields, layout);
}
