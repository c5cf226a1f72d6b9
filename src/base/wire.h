/* Writes numbers and strings as bytes, and reads them back through a cursor. */
#ifndef BASE_WIRE_H
#define BASE_WIRE_H

#include "base/bytes.h"

static inline void store_le(uint8_t *to, uint64_t value, size_t size)
{
    for (size_t at = 0; at < size; at++)
        to[at] = (uint8_t)(value >> 8 * at);
}

static inline uint64_t load_le(const uint8_t *from, size_t size)
{
    uint64_t value = 0;
    for (size_t at = 0; at < size; at++)
        value |= (uint64_t)from[at] << 8 * at;
    return value;
}

/* A failure shows in the buffer. A number is little-endian in `size` bytes, at most 8, or else
 * takes 7 bits a byte. */
void put_le(struct buffer *out, uint64_t value, size_t size);
void put_number(struct buffer *out, uint64_t value);

/* Writes `value` - `base`, wrapping at 64 bits, as a signed number. */
void put_difference(struct buffer *out, uint64_t value, uint64_t base);

void put_hash(struct buffer *out, uint64_t hash);
void put_bytes(struct buffer *out, const void *data, size_t size);

/* NULL is written as the empty string. */
void put_text(struct buffer *out, const char *text);

/* After its first flaw a cursor is empty and gives zeros, so a run of reads needs one check. */
struct cursor {
    const uint8_t *at;
    const uint8_t *end;
    const char *flaw;
    bool over_limit; /* The flaw is a claim past one of the format's limits. */
};

void cursor_reject(struct cursor *in, const char *flaw);
void cursor_exceed(struct cursor *in, const char *flaw);
/* For a flaw that needs no words of its own. */
void cursor_fail(struct cursor *in);

uint64_t get_long_number(struct cursor *in);

static inline uint64_t get_number(struct cursor *in)
{
    return in->at < in->end && *in->at < 0x80 ? *in->at++ : get_long_number(in);
}

/* A larger value is malformed or, in the second, over a limit. */
uint64_t get_up_to(struct cursor *in, uint64_t most, const char *flaw);
uint64_t get_limited(struct cursor *in, uint64_t limit, const char *flaw);

static inline uint64_t get_difference(struct cursor *in, uint64_t base)
{
    const uint64_t folded = get_number(in);
    return base + (folded & 1 ? ~(folded >> 1) : folded >> 1);
}

struct bytes get_run(struct cursor *in, uint64_t size);
uint64_t get_le(struct cursor *in, size_t size);
uint64_t get_hash(struct cursor *in);

/* A string of at most `limit` bytes, as a cursor of its own. */
struct cursor get_bytes(struct cursor *in, size_t limit, const char *flaw);

static inline struct cursor cursor_of(struct bytes bytes)
{
    const uint8_t *start = bytes.size ? bytes.data : (const uint8_t *)"";
    return (struct cursor){.at = start, .end = start + bytes.size};
}

static inline struct cursor cursor_over(const struct buffer *bytes)
{
    return cursor_of(bytes_of(bytes));
}

static inline size_t cursor_left(const struct cursor *in)
{
    return (size_t)(in->end - in->at);
}

static inline struct bytes cursor_rest(const struct cursor *in)
{
    return (struct bytes){in->at, cursor_left(in)};
}

#endif
