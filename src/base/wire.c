/* Writes numbers and strings as bytes, and reads them back through a cursor. */
#include "base/wire.h"

#include <string.h>

enum { HASH_SIZE = 8, LONGEST_NUMBER = 10 };

static const char CUT_SHORT[] = "a field runs past the end";

void put_number(struct buffer *out, uint64_t value)
{
    if (!buffer_reserve(out, LONGEST_NUMBER))
        return;
    for (; value >= 0x80; value >>= 7)
        out->data[out->size++] = (uint8_t)(value | 0x80);
    out->data[out->size++] = (uint8_t)value;
}

void put_difference(struct buffer *out, uint64_t value, uint64_t base)
{
    const uint64_t difference = value - base;
    put_number(out, difference >> 63 ? ~(difference << 1) : difference << 1);
}

void put_le(struct buffer *out, uint64_t value, size_t size)
{
    uint8_t *room = buffer_extend(out, size);
    if (room)
        store_le(room, value, size);
}

void put_hash(struct buffer *out, uint64_t hash)
{
    put_le(out, hash, HASH_SIZE);
}

void put_bytes(struct buffer *out, const void *data, size_t size)
{
    put_number(out, size);
    buffer_append(out, data, size);
}

void put_text(struct buffer *out, const char *text)
{
    put_bytes(out, text, text ? strlen(text) : 0);
}

void cursor_reject(struct cursor *in, const char *flaw)
{
    if (!in->flaw)
        in->flaw = flaw;
    in->at = in->end;
}

void cursor_fail(struct cursor *in)
{
    cursor_reject(in, "a field is malformed");
}

void cursor_exceed(struct cursor *in, const char *flaw)
{
    if (!in->flaw)
        in->over_limit = true;
    cursor_reject(in, flaw);
}

uint64_t get_long_number(struct cursor *in)
{
    uint64_t value = 0;
    for (unsigned shift = 0; in->at < in->end; shift += 7) {
        const uint64_t byte = *in->at++;
        if ((shift == 63 && byte > 1) || (shift > 0 && byte == 0)) {
            cursor_reject(in, "a number is too large, or not in its shortest form");
            return 0;
        }
        value |= (byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    cursor_reject(in, CUT_SHORT);
    return 0;
}

uint64_t get_up_to(struct cursor *in, uint64_t most, const char *flaw)
{
    const uint64_t value = get_number(in);
    if (value <= most)
        return value;
    cursor_reject(in, flaw);
    return 0;
}

uint64_t get_limited(struct cursor *in, uint64_t limit, const char *flaw)
{
    const uint64_t value = get_number(in);
    if (value <= limit)
        return value;
    cursor_exceed(in, flaw);
    return 0;
}

struct bytes get_run(struct cursor *in, uint64_t size)
{
    if (size > cursor_left(in)) {
        cursor_reject(in, CUT_SHORT);
        return cursor_rest(in);
    }
    in->at += size;
    return (struct bytes){in->at - size, (size_t)size};
}

uint64_t get_le(struct cursor *in, size_t size)
{
    const struct bytes field = get_run(in, size);
    return load_le(field.data, field.size);
}

uint64_t get_hash(struct cursor *in)
{
    return get_le(in, HASH_SIZE);
}

struct cursor get_bytes(struct cursor *in, size_t limit, const char *flaw)
{
    return cursor_of(get_run(in, get_limited(in, limit, flaw)));
}
