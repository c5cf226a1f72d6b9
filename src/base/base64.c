/* Turns bytes into digits of six bits, and back. */
#include "base/base64.h"

#include <string.h>

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void base64_encode(struct buffer *out, const uint8_t *data, size_t size)
{
    for (size_t bit = 0; bit < 8 * size; bit += 6) {
        const size_t at = bit / 8;
        const unsigned pair = (unsigned)data[at] << 8 | (at + 1 < size ? data[at + 1] : 0U);
        buffer_append(out, &digits[pair >> (10 - bit % 8) & 63], 1);
    }
}

size_t base64_decode(uint8_t *data, struct bytes text)
{
    size_t size = 0;
    uint32_t bits = 0;
    for (size_t at = 0, bit_count = 0; at < text.size; at++) {
        const char *digit = memchr(digits, text.data[at], sizeof digits - 1);
        if (!digit)
            continue;
        bits = bits << 6 | (uint32_t)(digit - digits);
        bit_count += 6;
        if (bit_count / 8 > size)
            data[size++] = (uint8_t)(bits >> bit_count % 8);
    }
    return size;
}
