/* The constants of a block that is coded against a base, which doc/bases.md specifies. */
#ifndef HUFFMAN_BASE_FORMAT_H
#define HUFFMAN_BASE_FORMAT_H

#include <stddef.h>
#include <stdint.h>

enum {
    BASE_VERSION = 128, /* Blocks without a base count from 1, so neither passes for the other. */

    BASE_SECTION = 512 << 10,
    BASE_MAX_SPANS = 4096,
    BASE_MAX_CLASSES = 8,
    BASE_CLASS_LEVELS = 3, /* Halving the classes this often leaves one. */
    BASE_ESCAPE = 0,       /* The symbol of a number that is too far from its counterpart. */

    /* A span's header holds its size less one, its kind, and two flags. */
    BASE_SPAN_HEADER = 3,
    BASE_SIZE_BITS = 19,
    BASE_KIND_BITS = 2,
    BASE_SPAN_MOVES = 1 << 21,
    BASE_SPAN_IS_LAST = 1 << 22,
    BASE_POSITION_SIZE = 4,
    BASE_LENGTH_SIZE = 3
};

/* The two kinds of numbers have their width in bytes for a value. */
enum span_kind { SPAN_ALONE = 0, SPAN_SAME = 1, SPAN_NARROW = 2, SPAN_WIDE = 4 };

/* A stretch of a block, and unless it stands alone, where its counterpart lies in the base. */
struct base_span {
    enum span_kind kind;
    uint32_t at;
    uint32_t size;
    uint32_t base_at;
};

struct base_section {
    const struct base_span *spans;
    size_t span_count;
};

/* How a section codes its numbers of one width. */
struct base_model {
    unsigned width;
    unsigned low_bits; /* Of a difference. They have planes of their own, below its symbol. */
    unsigned class_count;
    uint8_t least_keys[BASE_MAX_CLASSES]; /* Of each class. They rise from 0. */
};

static inline size_t section_bytes(const struct base_section *section, enum span_kind kind)
{
    size_t size = 0;
    for (size_t i = 0; i < section->span_count; i++)
        size += section->spans[i].kind == kind ? section->spans[i].size : 0;
    return size;
}

/* For bfloat16 and float32 it is the exponent. */
static inline uint8_t key_of(uint32_t number, unsigned width)
{
    return (uint8_t)(number >> (8 * width - 9));
}

static inline unsigned most_low_bits(unsigned width)
{
    return 8 * width - 8;
}

#endif
