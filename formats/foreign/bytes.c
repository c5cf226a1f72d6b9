/* A stretch of bytes that someone else owns, and the reading of numbers from it. */
#include "formats/foreign/bytes.h"

#include <string.h>

struct bytes bytes_of(const struct buffer *buffer)
{
    return (struct bytes){buffer->data, buffer->size};
}

struct bytes bytes_after(struct bytes bytes, uint64_t count)
{
    const size_t step = bytes_first(bytes, count).size;
    return step ? (struct bytes){bytes.data + step, bytes.size - step} : bytes;
}

struct bytes bytes_first(struct bytes bytes, uint64_t count)
{
    return (struct bytes){bytes.data, count < bytes.size ? (size_t)count : bytes.size};
}

bool bytes_begin(struct bytes bytes, struct bytes start)
{
    return bytes.size >= start.size &&
           (start.size == 0 || memcmp(bytes.data, start.data, start.size) == 0);
}

bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && bytes_begin(a, b);
}

size_t bytes_leading_zeros(struct bytes bytes)
{
    size_t count = 0;
    while (count < bytes.size && bytes.data[count] == 0)
        count++;
    return count;
}

bool text_is_ascii(const char *text)
{
    while (*text && (uint8_t)*text < 0x80)
        text++;
    return !*text;
}

uint64_t little_endian(const uint8_t *data, size_t size)
{
    uint64_t value = 0;
    while (size > 0)
        value = value << 8 | data[--size];
    return value;
}

void put_little_endian(uint8_t *data, uint64_t value, size_t size)
{
    for (size_t at = 0; at < size; at++)
        data[at] = (uint8_t)(value >> 8 * at);
}

void append_little_endian(struct buffer *buffer, uint64_t value, size_t size)
{
    uint8_t *room = buffer_extend(buffer, size);
    if (room)
        put_little_endian(room, value, size);
}

struct bytes parse_bytes(struct parser *parser, uint64_t count)
{
    if (count > parser->left.size)
        parser->failed = true;
    const struct bytes taken = bytes_first(parser->left, parser->failed ? 0 : count);
    parser->left = bytes_after(parser->left, parser->failed ? parser->left.size : count);
    return taken;
}

uint64_t parse_little_endian(struct parser *parser, size_t size)
{
    const struct bytes field = parse_bytes(parser, size);
    return little_endian(field.data, field.size);
}
