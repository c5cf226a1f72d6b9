/* Takes a block's bytes in order, never past its end, and keeps the cause of a failure. */
#ifndef HUFFMAN_READER_H
#define HUFFMAN_READER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "harc/codec.h"

struct huffman_reader {
    const uint8_t *at;
    size_t left;
    harc_codec_status status;
    const char *cause;
};

/* Both return false. */
static inline bool fail(struct huffman_reader *reader, harc_codec_status status, const char *cause)
{
    reader->status = status;
    reader->cause = cause;
    return false;
}

static inline bool damaged(struct huffman_reader *reader, const char *cause)
{
    return fail(reader, HARC_CODEC_DAMAGED, cause);
}

static inline bool take(struct huffman_reader *reader, size_t size, const uint8_t **bytes)
{
    if (size > reader->left)
        return damaged(reader, "the block is cut short");
    *bytes = reader->at;
    reader->at += size;
    reader->left -= size;
    return true;
}

/* Takes the bytes that hold `count` bits. Their spare bits must be 0. */
static inline bool take_bits(struct huffman_reader *reader, size_t count, const uint8_t **bits)
{
    if (!take(reader, (count + 7) / 8, bits))
        return false;
    const unsigned spare = (unsigned)(-count % 8);
    if (count > 0 && reader->at[-1] >> (8 - spare) != 0)
        return damaged(reader, "a spare bit is set");
    return true;
}

#endif
