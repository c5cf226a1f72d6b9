/* Packs digits of any base tightly, several to a field of bits.
 *
 * A field is the least binary fraction whose expansion in that base begins with its digits. So
 * unpacking takes one multiplication a digit and no division, which suits vector units. */
#ifndef HUFFMAN_FIELDS_H
#define HUFFMAN_FIELDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    HUFFMAN_FIELD_DIGITS = 8, /* Unpacked, a field fills at most one word. */
    HUFFMAN_FIELD_WIDTH = 50, /* Up to here, a double places a field within a quarter. */
    HUFFMAN_NARROW_FIELD = 9  /* Up to here, a table unpacks a field. */
};

struct huffman_fields {
    unsigned arity;
    unsigned digits; /* In each field: if only 1, a field is just that digit. */
    unsigned width;  /* In bits. */
    uint64_t values; /* arity to the power of digits. */
    double scale;    /* 2 to the power of width, over values. */

    /* By narrow field: its digits, first in the lowest byte; the top bit marks an invalid field. */
    uint64_t narrow[1 << HUFFMAN_NARROW_FIELD];
};

/* Finds the tightest layout for an arity from 2 to 256. */
void huffman_fields_init(struct huffman_fields *layout, unsigned arity);

/* For fields of several digits. Both may overrun either array by HUFFMAN_SLACK. Packing clears the
 * rest of its last byte. Unpacking returns false if a field is not the least for its digits. */
void huffman_pack_fields(uint8_t *bits, const uint8_t *digits, size_t fields,
                         const struct huffman_fields *layout);
bool huffman_unpack_fields(uint8_t *digits, const uint8_t *bits, size_t fields,
                           const struct huffman_fields *layout);

/* Calls an inline function with the layout's number of digits as a last, constant argument. */
#define HUFFMAN_BY_DIGITS(loop, out, in, fields, layout)                                           \
    ((layout)->digits == 2   ? loop(out, in, fields, layout, 2)                                    \
     : (layout)->digits == 3 ? loop(out, in, fields, layout, 3)                                    \
     : (layout)->digits == 4 ? loop(out, in, fields, layout, 4)                                    \
     : (layout)->digits == 5 ? loop(out, in, fields, layout, 5)                                    \
     : (layout)->digits == 6 ? loop(out, in, fields, layout, 6)                                    \
     : (layout)->digits == 7 ? loop(out, in, fields, layout, 7)                                    \
                             : loop(out, in, fields, layout, 8))

#endif
