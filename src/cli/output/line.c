/* Builds a line of text in a buffer. */
#include "cli/output/line.h"

#include <stdio.h>
#include <string.h>

void line_add(struct buffer *line, const char *text)
{
    buffer_append_text(line, text, strlen(text));
}

void line_add_list(struct buffer *line, const char *format, va_list values)
{
    va_list again;
    va_copy(again, values);
    const int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    if (length < 0 || !buffer_reserve(line, (size_t)length + 1)) {
        line->failed = true;
        return;
    }
    vsnprintf((char *)line->data + line->size, (size_t)length + 1, format, values);
    line->size += (size_t)length;
}

void line_add_format(struct buffer *line, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    line_add_list(line, format, values);
    va_end(values);
}

void line_add_number(struct buffer *line, uint64_t number)
{
    char digits[20];
    size_t at = sizeof digits;
    do {
        digits[--at] = (char)('0' + number % 10);
        number /= 10;
    } while (number);
    buffer_append_text(line, digits + at, sizeof digits - at);
}
