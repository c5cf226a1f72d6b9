/* Cuts and compares stretches of bytes, and reads numbers from them. */
#ifndef FOREIGN_BYTES_H
#define FOREIGN_BYTES_H

#include "base/buffer.h"
#include "base/bytes.h"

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
bool text_is_ascii(const char *text);

/* `size` is at most 8 in these three. */
uint64_t little_endian(const uint8_t *data, size_t size);
void put_little_endian(uint8_t *data, uint64_t value, size_t size);
void append_little_endian(struct buffer *buffer, uint64_t value, size_t size);

/* Takes fields off the front of some bytes. Asking for more than is left sets `failed` and gives
 * nothing or 0, so a run of calls needs one check. */
struct parser {
    struct bytes left;
    bool failed;
};

struct bytes parse_bytes(struct parser *parser, uint64_t count);
uint64_t parse_little_endian(struct parser *parser, size_t size);

#endif
