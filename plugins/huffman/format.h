/* The constants of the block format, which doc/huffman.md specifies. */
#ifndef HUFFMAN_FORMAT_H
#define HUFFMAN_FORMAT_H

enum {
    HUFFMAN_VERSION = 2,
    HUFFMAN_SYMBOLS = 256,
    HUFFMAN_MAX_STRIDE = 8,
    HUFFMAN_MAX_LENGTH = 15, /* Of a canonical code, whose lengths are stored in four bits. */

    /* Decoded sizes. */
    HUFFMAN_SECTION = 256 << 10,
    HUFFMAN_MIN_RUN = 8 << 10,
    HUFFMAN_MAX_RUN = 64 << 10,

    /* Stored sizes. */
    HUFFMAN_BLOCK_HEADER = 2,
    HUFFMAN_PART_HEADER = 3,                      /* Of a section or a segment. */
    HUFFMAN_MAX_TABLE = 2 + 64 + HUFFMAN_SYMBOLS, /* A binary static tree of every byte. */

    /* A part's header holds its size less one, then the logarithm of a section's stride or of a
     * segment's run, then its kind. */
    HUFFMAN_SIZE_BITS = 18,
    HUFFMAN_SCALE_BITS = 2
};

/* The bits of a section's kind, from version 2 on. */
enum { HUFFMAN_MOVED_SIGNS = 1, HUFFMAN_REPEATS = 2 };

/* The kinds of segment. */
enum huffman_kind {
    HUFFMAN_STORED = 1,
    HUFFMAN_CONSTANT = 2,
    HUFFMAN_CANONICAL = 3,
    HUFFMAN_STATIC = 4,
    HUFFMAN_SAME_CODE = 5
};

#endif
