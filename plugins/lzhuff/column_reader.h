/* Reads a section's numbers and columns. */
#ifndef LZHUFF_COLUMN_READER_H
#define LZHUFF_COLUMN_READER_H

#include "plugins/huffman/decode.h"
#include "plugins/lzhuff/format.h"

/* It takes its bytes from the Huffman decoder's reader, which also keeps the cause of a failure. */
struct lzhuff_column_reader {
    struct huffman_decoder huffman;
    unsigned version;                  /* Of the block. */
    uint8_t controls[LZHUFF_MAX_RUNS]; /* The runs' repeats, or the words' sides. */
    uint8_t bytes[LZHUFF_MAX_LITERALS];
};

bool lzhuff_take_number(struct huffman_reader *reader, size_t *number);

/* `size` is at most LZHUFF_MAX_LITERALS, and `room` bytes at `out` may be written. */
bool lzhuff_read_column(struct lzhuff_column_reader *columns, uint8_t *out, size_t size,
                        size_t room);

#endif
