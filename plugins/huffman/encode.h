/* Encodes a block. */
#ifndef HUFFMAN_ENCODE_H
#define HUFFMAN_ENCODE_H

#include "plugins/huffman/design.h"
#include "plugins/huffman/partition.h"

/* Starts zeroed, but for the stride, the partitioner's kernels and the table's kind and arity. */
struct huffman_encoder {
    unsigned stride; /* 0 to choose one for each section. */
    bool fixed;      /* The table is made in advance. */
    bool has_code;   /* The block holds the fixed table already. */
    size_t block_size;
    const struct huffman_pace *pace;
    struct huffman_table table;
    struct huffman_partitioner partitioner;
    struct huffman_scratch planes;
    struct huffman_scratch repeats;
};

/* Fixes the code of all blocks. The sum of the weights fits 64 bits. Like huffman_encode(), it
 * fails only if memory runs out. */
bool huffman_fix_code(struct huffman_encoder *encoder, const uint64_t weights[HUFFMAN_SYMBOLS]);

size_t huffman_bound(size_t size);

/* `out` has room for huffman_bound(size) bytes. */
bool huffman_encode(struct huffman_encoder *encoder, const uint8_t *in, size_t size, uint8_t *out,
                    size_t *written);

/* Writes one plane alone at `*out`, and moves that past it. For a format that holds planes among
 * fields of its own. `size` is at most HUFFMAN_SECTION. The plane takes at most
 * huffman_plane_bound(size) bytes, and HUFFMAN_SLACK more may be written. */
bool huffman_encode_plane(struct huffman_encoder *encoder, const uint8_t *in, size_t size,
                          uint8_t **out);
size_t huffman_plane_bound(size_t size);

/* The same in less time, for a plane that is much alike throughout: one code, from a sample. */
bool huffman_encode_steady_plane(struct huffman_encoder *encoder, const uint8_t *in, size_t size,
                                 uint8_t **out);

void huffman_encoder_free(struct huffman_encoder *encoder);

#endif
