/* Names as tar spells them. */
#include "cli/tar/spelling.h"

#include "cli/output/line.h"

#include <string.h>
#include <wchar.h>
#include <wctype.h>

static const char escaped_bytes[] = "\\\a\b\f\n\r\t\v";
static const char escape_letters[] = "\\abfnrtv";

/* Of the character that `text` begins with, or 0 if it is not to be printed as it is. */
static size_t printable_length(const char *text, size_t size)
{
    if ((uint8_t)*text < 0x80)
        return *text >= ' ' && *text != '\\' && *text != 0x7F;
    wchar_t character;
    mbstate_t state = {0};
    const size_t length = mbrtowc(&character, text, size, &state);
    return length <= size && iswprint((wint_t)character) ? length : 0;
}

void tar_quote(struct buffer *line, const char *name)
{
    const char *end = name + strlen(name);
    while (name < end) {
        const size_t length = printable_length(name, (size_t)(end - name));
        const char *named = length ? NULL : strchr(escaped_bytes, *name);
        if (length)
            buffer_append_text(line, name, length);
        else if (named)
            line_add_format(line, "\\%c", escape_letters[named - escaped_bytes]);
        else
            line_add_format(line, "\\%03o", (uint8_t)*name);
        name += length ? length : 1;
    }
}

char tar_escaped_byte(char letter)
{
    const char *found = strchr(escape_letters, letter);
    return found ? escaped_bytes[found - escape_letters] : '\0';
}

static bool is_octal_digit(char c)
{
    return c >= '0' && c <= '7';
}

/* Moves past one byte's spelling. A backslash that begins no escape stands for itself. */
static char take_byte(const char **text)
{
    const char *start = (*text)++;
    if (*start != '\\')
        return *start;
    if (tar_escaped_byte(**text))
        return tar_escaped_byte(*(*text)++);
    if (!is_octal_digit(**text))
        return *start;
    unsigned value = 0;
    for (; *text - start <= 3 && is_octal_digit(**text); (*text)++)
        value = value * 8 + (unsigned)(**text - '0');
    return (char)value;
}

void tar_unquote(char *name)
{
    const char *from = name;
    while (*from)
        *name++ = take_byte(&from);
    *name = '\0';
}

size_t tar_length_without_slashes(const char *name)
{
    size_t length = strlen(name);
    while (length > 1 && name[length - 1] == '/')
        length--;
    return length;
}

size_t tar_unsafe_length(const char *name)
{
    size_t unsafe = strspn(name, "/");
    for (size_t at = unsafe; name[at];) {
        const size_t part = strcspn(name + at, "/");
        const bool goes_up = part == 2 && strncmp(name + at, "..", part) == 0;
        at += part + strspn(name + at + part, "/");
        if (goes_up)
            unsafe = at;
    }
    return unsafe;
}

bool tar_has_dot_dot(const char *name)
{
    return tar_unsafe_length(name) > strspn(name, "/");
}

const char *tar_strip(const char *name, size_t count)
{
    for (; count > 0; count--) {
        name = strchr(name + strspn(name, "/"), '/');
        if (!name)
            return NULL;
        name += strspn(name, "/");
        if (!*name)
            return NULL;
    }
    return name;
}
