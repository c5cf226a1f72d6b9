/* A stretch of bytes that someone else owns. */
#ifndef BASE_BYTES_H
#define BASE_BYTES_H

#include "base/buffer.h"

struct bytes {
    const uint8_t *data;
    size_t size;
};

/* The bytes of a string literal, which may hold NULs. */
#define BYTES(literal) ((struct bytes){(const uint8_t *)(literal), sizeof(literal) - 1})

struct bytes bytes_of(const struct buffer *buffer);

/* What follows the first `count` bytes, or nothing if there are fewer. */
struct bytes bytes_after(struct bytes bytes, uint64_t count);

/* At most the first `count` bytes. */
struct bytes bytes_first(struct bytes bytes, uint64_t count);

bool bytes_begin(struct bytes bytes, struct bytes start);
bool bytes_equal(struct bytes a, struct bytes b);
size_t bytes_leading_zeros(struct bytes bytes);

#endif
