/* Writes a section's columns, each in the form that suits it. */
#ifndef LZHUFF_COLUMN_WRITER_H
#define LZHUFF_COLUMN_WRITER_H

#include "plugins/huffman/encode.h"
#include "plugins/lzhuff/kernels.h"
#include "plugins/lzhuff/plane_parts.h"

struct lzhuff_column_writer {
    const struct lzhuff_kernels *kernels;
    bool divides_planes; /* It seeks the best places for new tables, which takes time. */
    struct huffman_encoder huffman;
    struct lzhuff_plane_parts parts;
    uint8_t *at;                       /* Where the next byte goes. */
    uint8_t *end;                      /* Of the room, before the slack. */
    uint8_t controls[LZHUFF_MAX_RUNS]; /* The runs' repeats, or the words' sides. */
    uint8_t bytes[LZHUFF_MAX_LITERALS + HUFFMAN_SLACK];
};

enum lzhuff_outcome { LZHUFF_WRITTEN, LZHUFF_NO_ROOM, LZHUFF_NO_MEMORY };

/* It needs room for 1 + huffman_plane_bound(size) bytes, and for a header for each further part of
 * a divided plane. `size` is below 3 * LZHUFF_MAX_RUNS. */
enum lzhuff_outcome lzhuff_put_column(struct lzhuff_column_writer *writer, const uint8_t *bytes,
                                      size_t size);

/* The same, but bases get a code apart from the names and qualities between them. That may take an
 * eighth more room. */
enum lzhuff_outcome lzhuff_put_reads(struct lzhuff_column_writer *writer, const uint8_t *bytes,
                                     size_t size);

#endif
