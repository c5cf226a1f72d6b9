/* Reading UTF-8. */
#include "text/utf8.h"

size_t utf8_decode(const uint8_t *text, size_t size, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    if (size == 0)
        return 0;
    if (text[0] < 0x80) {
        *code = text[0];
        return 1;
    }
    const size_t length = text[0] >= 0xF0 ? 4 : text[0] >= 0xE0 ? 3 : 2;
    if (text[0] < 0xC0 || text[0] > 0xF7 || length > size)
        return 0;
    uint32_t value = text[0] & (0x7FU >> length);
    for (size_t at = 1; at < length; at++) {
        if ((text[at] & 0xC0) != 0x80)
            return 0;
        value = value << 6 | (text[at] & 0x3FU);
    }
    if (value < least[length] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF))
        return 0;
    *code = value;
    return length;
}

bool utf8_is_valid(const char *text, size_t size)
{
    uint32_t code;
    for (size_t at = 0; at < size;) {
        const size_t length = utf8_decode((const uint8_t *)text + at, size - at, &code);
        if (length == 0)
            return false;
        at += length;
    }
    return true;
}

bool text_is_ascii(const char *text)
{
    while (*text && (uint8_t)*text < 0x80)
        text++;
    return !*text;
}
