/* Cuts and compares stretches of bytes. */
#include "base/bytes.h"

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
