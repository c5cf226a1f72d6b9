/* Makes any bytes safe to show on a terminal, on one line. */
#include "cli/output/escape.h"

#include "text/utf8.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* C1 controls, line separators, and the marks that reorder the text around them. */
static bool is_unsafe_to_show(uint32_t code)
{
    return code < 0xA0 || code == 0x061C || code == 0x200E || code == 0x200F ||
           (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
}

static size_t plain_length(const uint8_t *text, size_t size)
{
    size_t at = 0;
    while (at < size) {
        if (text[at] >= ' ' && text[at] < 0x7F && text[at] != '\\') {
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
        char escape[8];
        if (name)
            snprintf(escape, sizeof escape, "\\%c", letters[name - named]);
        else
            snprintf(escape, sizeof escape, "\\x%02x", (uint8_t)text[plain]);
        buffer_append_text(line, escape, strlen(escape));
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
