/* Builds lines of text, and writes them to standard output. */
#include "cli/output/print.h"

#include "cli/output/message.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

/* Why output was first lost, which stdio does not keep. */
static int first_error;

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

bool print_line(struct buffer *line)
{
    if (!first_error) {
        if (!buffer_append(line, "\n", 1))
            first_error = ENOMEM;
        else if (fwrite(line->data, 1, line->size, stdout) != line->size)
            first_error = errno;
    }
    buffer_clear(line);
    return !first_error;
}

bool print_finish(void)
{
    const bool lost = ferror(stdout) != 0;
    if (fclose(stdout) != 0 && !first_error)
        first_error = errno;
    if (lost && !first_error)
        first_error = errno ? errno : EIO;
    if (first_error && first_error != EPIPE)
        say_errno(first_error, "standard output", "write");
    return !first_error;
}
