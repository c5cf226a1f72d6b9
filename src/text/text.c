/* Converts a text file by iconv, from the encoding that its byte-order mark or the user names. */
#include "text/text.h"

#include "text/utf8.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { SLACK = 64 };

/* iconv reads the mark, and leaves it out. UTF-32's little-endian one begins like UTF-16's. */
const char *text_marked_encoding(struct bytes bytes)
{
    if (bytes_begin(bytes, BYTES("\xff\xfe\0\0")) || bytes_begin(bytes, BYTES("\0\0\xfe\xff")))
        return "UTF-32";
    if (bytes_begin(bytes, BYTES("\xff\xfe")) || bytes_begin(bytes, BYTES("\xfe\xff")))
        return "UTF-16";
    return NULL;
}

bool text_convert(iconv_t converter, const void *bytes, size_t size, struct buffer *utf8)
{
    /* iconv() does not write to its input, though its prototype would let it. */
    char *in;
    memcpy(&in, &bytes, sizeof in);
    for (;;) {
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

/* Makes every line end an LF, up to the first NUL. Returns the line at which it stops, from 1. */
static size_t unify_line_ends(struct buffer *text)
{
    size_t line = 1;
    size_t length = 0;
    uint8_t previous = 0;
    for (size_t at = 0; at < text->size && text->data[at]; at++) {
        const uint8_t byte = text->data[at];
        const bool ends_line = byte == '\r' || (byte == '\n' && previous != '\r');
        line += ends_line;
        if (ends_line || byte != '\n')
            text->data[length++] = ends_line ? '\n' : byte;
        previous = byte;
    }
    memset(text->data + length, 0, text->size - length + 1);
    text->size = length;
    return line;
}

/* `converter` is from `encoding`, unless that is NULL. */
static bool decode(struct bytes bytes, const char *encoding, iconv_t converter, struct buffer *text,
                   char why[TEXT_WHY_SIZE])
{
    /* Unicode then never makes the buffer grow, which would leave copies of a secret behind. */
    buffer_reserve(text, bytes.size + (encoding ? bytes.size / 2 : 0) + 2 * SLACK);
    const bool is_whole = encoding ? text_convert(converter, bytes.data, bytes.size, text)
                                   : buffer_append(text, bytes.data, bytes.size);
    if (text->failed) {
        snprintf(why, TEXT_WHY_SIZE, "out of memory");
        return false;
    }
    const bool has_nul = memchr(text->data, 0, text->size);
    const size_t line = unify_line_ends(text);
    if (has_nul)
        snprintf(why, TEXT_WHY_SIZE,
                 "line %zu: has a NUL byte, so this is not a text file, or is UTF-16 without a "
                 "byte-order mark",
                 line);
    else if (!is_whole)
        snprintf(why, TEXT_WHY_SIZE, "line %zu: has bytes that are neither UTF-8 nor %s", line,
                 encoding);
    return is_whole && !has_nul;
}

bool text_decode(struct bytes bytes, const char *charset, struct buffer *text,
                 char why[TEXT_WHY_SIZE])
{
    const char *marked = text_marked_encoding(bytes);
    const char *encoding = marked ? marked : charset;
    iconv_t converter = encoding ? iconv_open("UTF-8", encoding) : NULL;
    if ((intptr_t)converter == -1) {
        snprintf(why, TEXT_WHY_SIZE, "cannot convert from '%s'; 'iconv -l' lists the encodings",
                 encoding);
        return false;
    }
    const struct bytes utf8_mark = BYTES("\xef\xbb\xbf");
    const char *start = (const char *)bytes.data;
    if (bytes_begin(bytes, utf8_mark)) {
        bytes = bytes_after(bytes, utf8_mark.size);
        encoding = NULL;
    } else if (encoding && utf8_is_valid(start, bytes.size) &&
               (bytes.size == 0 || !memchr(start, 0, bytes.size))) {
        encoding = NULL;
    }
    const bool decoded = decode(bytes, encoding, converter, text, why);
    if (converter)
        iconv_close(converter);
    return decoded;
}
