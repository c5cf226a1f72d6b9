/* Appends JSON strings to a line. */
#include "cli/output/json.h"

#include "cli/output/line.h"
#include "text/utf8.h"

#include <string.h>

bool json_add_string(struct buffer *line, const char *text, size_t length)
{
    const uint8_t *bytes = (const uint8_t *)text;
    bool exact = true;
    size_t copied = 0;
    line_add(line, "\"");
    for (size_t at = 0; at < length;) {
        uint32_t code = bytes[at];
        const size_t size = code < 0x80 ? 1 : utf8_decode(bytes + at, length - at, &code);
        const bool control = code < ' ' || (code >= 0x7F && code < 0xA0);
        if (size && !control && code != '"' && code != '\\') {
            at += size;
            continue;
        }
        buffer_append_text(line, text + copied, at - copied);
        if (size == 0)
            line_add(line, "\\ufffd");
        else if (control)
            line_add_format(line, "\\u%04x", (unsigned)code);
        else
            line_add_format(line, "\\%c", (char)code);
        exact = exact && size;
        at += size ? size : 1;
        copied = at;
    }
    buffer_append_text(line, text + copied, length - copied);
    line_add(line, "\"");
    return exact;
}

static void add_base64(struct buffer *line, const uint8_t *bytes, size_t size)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < size; at += 3) {
        const size_t count = size - at < 3 ? size - at : 3;
        uint32_t bits = 0;
        for (size_t i = 0; i < count; i++)
            bits |= (uint32_t)bytes[at + i] << (16 - 8 * i);
        char quad[] = "====";
        for (size_t i = 0; i <= count; i++)
            quad[i] = digits[bits >> (18 - 6 * i) & 63];
        line_add(line, quad);
    }
}

void json_add_name(struct buffer *line, const char *key, const char *text)
{
    const size_t length = strlen(text);
    line_add(line, "\"");
    line_add(line, key);
    line_add(line, "\":");
    if (json_add_string(line, text, length))
        return;
    line_add_format(line, ",\"%s_base64\":\"", key);
    add_base64(line, (const uint8_t *)text, length);
    line_add(line, "\"");
}
