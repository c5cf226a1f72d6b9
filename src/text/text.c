/* Detects a text file's encoding, and converts it. */
#include "text/text.h"

#include "base/buffer.h"
#include "text/utf8.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { HIGH_SURROGATE = 0xd800, LOW_SURROGATE = 0xdc00, SURROGATES = 0x400, LAST_CODE = 0x10ffff };

struct encoding {
    const char *name;
    const char *mark;
    size_t mark_size;
    size_t unit;
    bool big_endian;
};

/* UTF-32 comes first, because its little-endian mark begins like that of UTF-16. */
static const struct encoding marked[] = {
    {"UTF-32", "\xff\xfe\0\0", 4, 4, false}, {"UTF-32", "\0\0\xfe\xff", 4, 4, true},
    {"UTF-16", "\xff\xfe", 2, 2, false},     {"UTF-16", "\xfe\xff", 2, 2, true},
    {"UTF-8", "\xef\xbb\xbf", 3, 1, false},
};

static uint32_t read_unit(const uint8_t *bytes, const struct encoding *encoding)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding->unit; i++)
        unit = unit << 8 | bytes[encoding->big_endian ? i : encoding->unit - 1 - i];
    return unit;
}

/* Unmarked UTF-16 shows in its ASCII characters, whose zero bytes all lie on one side. Either they
 * are most of the text, or its line ends are among them. A list of NUL-terminated names is neither.
 */
static bool looks_like(const uint8_t *bytes, size_t size, const struct encoding *utf16)
{
    size_t ascii = 0;
    size_t swapped = 0;
    size_t line_ends = 0;
    for (size_t at = 0; at < size; at += 2) {
        const uint32_t unit = read_unit(bytes + at, utf16);
        ascii += unit < 0x80;
        swapped += (unit & 0x80ff) == 0;
        line_ends += unit == '\n' || unit == '\r';
    }
    return ascii > 2 * swapped && (line_ends > 0 || (ascii > 1 && 4 * ascii >= 3 * (size / 2)));
}

static struct encoding detect(const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < sizeof marked / sizeof *marked; i++)
        if (size >= marked[i].mark_size && memcmp(bytes, marked[i].mark, marked[i].mark_size) == 0)
            return marked[i];
    if (size > 0 && size % 2 == 0 && memchr(bytes, 0, size)) {
        for (int big_endian = 0; big_endian < 2; big_endian++) {
            const struct encoding utf16 = {"UTF-16", "", 0, 2, big_endian};
            if (looks_like(bytes, size, &utf16))
                return utf16;
        }
    }
    return (struct encoding){"UTF-8", "", 0, 1, false};
}

static bool is_surrogate(uint32_t unit, uint32_t first)
{
    return unit >= first && unit < first + SURROGATES;
}

/* Returns the bytes that the character takes, or 0 if it is cut short or is none. */
static size_t read_character(const uint8_t *bytes, size_t size, const struct encoding *encoding,
                             uint32_t *code)
{
    if (size < encoding->unit)
        return 0;
    *code = read_unit(bytes, encoding);
    if (encoding->unit == 2 && is_surrogate(*code, HIGH_SURROGATE) && size >= 4) {
        const uint32_t low = read_unit(bytes + 2, encoding);
        *code = 0x10000 + (*code - HIGH_SURROGATE) * SURROGATES + (low - LOW_SURROGATE);
        return is_surrogate(low, LOW_SURROGATE) ? 4 : 0;
    }
    const bool surrogate =
        is_surrogate(*code, HIGH_SURROGATE) || is_surrogate(*code, LOW_SURROGATE);
    return surrogate || *code > LAST_CODE ? 0 : encoding->unit;
}

static uint8_t *write_utf8(uint8_t *out, uint32_t code)
{
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    unsigned tail = (unsigned)((code >= 0x80) + (code >= 0x800) + (code >= 0x10000));
    *out++ = (uint8_t)(leads[tail] | code >> (6 * tail));
    while (tail-- > 0)
        *out++ = (uint8_t)(0x80 | ((code >> (6 * tail)) & 0x3f));
    return out;
}

/* Returns the end of the output, or NULL. */
static uint8_t *convert(const uint8_t *bytes, size_t size, const struct encoding *encoding,
                        uint8_t *out, char *why, size_t why_size)
{
    size_t line = 1;
    uint32_t previous = 0;
    for (size_t at = encoding->mark_size; at < size;) {
        uint32_t code = bytes[at];
        const size_t used =
            encoding->unit == 1 ? 1 : read_character(bytes + at, size - at, encoding, &code);
        if (used == 0) {
            snprintf(why, why_size, "line %zu: the %s text is damaged or cut short", line,
                     encoding->name);
            return NULL;
        }
        if (code == 0) {
            snprintf(why, why_size, "line %zu: has a NUL byte, so this is not a text file", line);
            return NULL;
        }
        if (code == '\r' || (code == '\n' && previous != '\r')) {
            *out++ = '\n';
            line++;
        } else if (code != '\n') {
            if (encoding->unit == 1)
                *out++ = (uint8_t)code;
            else
                out = write_utf8(out, code);
        }
        previous = code;
        at += used;
    }
    return out;
}

bool text_decode(const void *bytes, size_t size, char **text, size_t *length, char *why,
                 size_t why_size)
{
    *text = NULL;
    *length = 0;
    const struct encoding encoding = detect(bytes, size);
    /* Only UTF-16 grows: two of its bytes can take three. */
    const size_t growth = encoding.unit == 2 ? size / 2 : 0;
    uint8_t *out = size < SIZE_MAX - growth ? malloc(size + growth + 1) : NULL;
    if (!out) {
        snprintf(why, why_size, "out of memory");
        return false;
    }
    uint8_t *end = convert(bytes, size, &encoding, out, why, why_size);
    if (!end) {
        free(out);
        return false;
    }
    *end = '\0';
    *text = (char *)out;
    *length = (size_t)(end - out);
    return true;
}

/* The line in which a text ends, counted from 1. */
static size_t last_line(const struct buffer *text)
{
    size_t line = 1;
    for (size_t at = 0; at < text->size; at++) {
        const bool follows_return = at > 0 && text->data[at - 1] == '\r';
        line += text->data[at] == '\r' || (text->data[at] == '\n' && !follows_return);
    }
    return line;
}

/* Appends the bytes as UTF-8. On failure `utf8` has what came before the fault. */
static bool transcode(iconv_t converter, const void *bytes, size_t size, struct buffer *utf8)
{
    /* iconv() does not write to its input, though its prototype would let it. */
    char *in;
    memcpy(&in, &bytes, sizeof in);
    for (;;) {
        enum { SLACK = 64 };
        if (!buffer_reserve(utf8, size + SLACK))
            return false;
        char *out = (char *)utf8->data + utf8->size;
        size_t room = utf8->capacity - utf8->size;
        /* A call without input gives up a letter that was held back for a possible accent. */
        const bool is_last_call = size == 0;
        const size_t result = iconv(converter, is_last_call ? NULL : &in, &size, &out, &room);
        utf8->size = utf8->capacity - room;
        if (result == (size_t)-1 && errno != E2BIG)
            return false;
        if (is_last_call)
            return true;
    }
}

static bool decode_legacy(iconv_t converter, const char *charset, const void *bytes, size_t size,
                          char **text, size_t *length, char *why, size_t why_size)
{
    struct buffer utf8 = {0};
    bool decoded = transcode(converter, bytes, size, &utf8);
    if (decoded)
        decoded = text_decode(utf8.data, utf8.size, text, length, why, why_size);
    else if (utf8.failed)
        snprintf(why, why_size, "out of memory");
    else
        snprintf(why, why_size, "line %zu: has bytes that are neither UTF-8 nor %s",
                 last_line(&utf8), charset);
    buffer_free(&utf8);
    return decoded;
}

bool text_decode_charset(const void *bytes, size_t size, const char *charset, char **text,
                         size_t *length, char *why, size_t why_size)
{
    if (!charset)
        return text_decode(bytes, size, text, length, why, why_size);
    *text = NULL;
    *length = 0;
    iconv_t converter = iconv_open("UTF-8", charset);
    if ((intptr_t)converter == -1) {
        snprintf(why, why_size, "cannot convert from '%s'; 'iconv -l' lists the encodings",
                 charset);
        return false;
    }
    const struct encoding encoding = detect(bytes, size);
    const bool is_unicode = encoding.unit > 1 || encoding.mark_size > 0 ||
                            (utf8_is_valid(bytes, size) && !memchr(bytes, 0, size));
    const bool decoded =
        is_unicode ? text_decode(bytes, size, text, length, why, why_size)
                   : decode_legacy(converter, charset, bytes, size, text, length, why, why_size);
    iconv_close(converter);
    return decoded;
}
