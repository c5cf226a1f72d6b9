/* Makes any bytes safe for a terminal, a shell or JSON, on one line. */
#include "cli/output/escape.h"

#include "base/base64.h"
#include "cli/output/line.h"
#include "text/utf8.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

enum { BLOCK = 16 };

/* C1 controls, line separators, and the marks that reorder the text around them. */
static bool is_unsafe_to_show(uint32_t code)
{
    return code < 0xA0 || code == 0x061C || code == 0x200E || code == 0x200F ||
           (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
}

static bool is_plain_ascii(uint8_t byte)
{
    return byte >= ' ' && byte < 0x7F && byte != '\\';
}

/* A fixed count and no early exit let the compiler use vectors. */
static bool is_plain_block(const uint8_t *text)
{
    uint8_t others = 0;
    for (size_t at = 0; at < BLOCK; at++)
        others |= !is_plain_ascii(text[at]);
    return !others;
}

static size_t plain_length(const uint8_t *text, size_t size)
{
    size_t at = 0;
    while (at < size && size >= BLOCK && is_plain_block(text + MIN(at, size - BLOCK)))
        at = MIN(at + BLOCK, size);
    while (at < size) {
        if (is_plain_ascii(text[at])) {
            at++;
            continue;
        }
        uint32_t code;
        const size_t length = utf8_decode(text + at, size - at, &code);
        if (length == 0 || is_unsafe_to_show(code))
            break;
        at += length;
    }
    return at;
}

void escape_append(struct buffer *line, const char *text, size_t length)
{
    static const char named[] = "\\\n\t\r";
    static const char letters[] = "\\ntr";
    for (;;) {
        const size_t plain = plain_length((const uint8_t *)text, length);
        buffer_append_text(line, text, plain);
        if (plain == length)
            return;
        const char *name = memchr(named, text[plain], sizeof named - 1);
        if (name)
            line_add_format(line, "\\%c", letters[name - named]);
        else
            line_add_format(line, "\\x%02x", (uint8_t)text[plain]);
        text += plain + 1;
        length -= plain + 1;
    }
}

void escape_add(struct buffer *line, const char *text)
{
    escape_append(line, text, strlen(text));
}

void quote_append(struct buffer *line, const char *word)
{
    bool bare = *word != '\0';
    for (const char *at = word; *at; at++)
        bare = bare && (isalnum((uint8_t)*at) || (uint8_t)*at >= 0x80 || strchr("%+,-./:=@_", *at));
    if (bare) {
        buffer_append_text(line, word, strlen(word));
        return;
    }
    buffer_append_text(line, "'", 1);
    for (const char *at = word; *at; at++) {
        if (*at == '\'')
            buffer_append_text(line, "'\"'\"'", 5);
        else
            buffer_append_text(line, at, 1);
    }
    buffer_append_text(line, "'", 1);
}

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

void json_add_name(struct buffer *line, const char *key, const char *text)
{
    const size_t length = strlen(text);
    line_add(line, "\"");
    line_add(line, key);
    line_add(line, "\":");
    if (json_add_string(line, text, length))
        return;
    line_add_format(line, ",\"%s_base64\":\"", key);
    base64_encode(line, (const uint8_t *)text, length);
    line_add_format(line, "%.*s\"", (int)(2 * length % 3), "==");
}
