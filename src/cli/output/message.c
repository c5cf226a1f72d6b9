/* Messages on standard error, each in one write, so that those of two programs do not mix. */
#include "cli/output/message.h"

#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/terminal.h"

#include <stdio.h>
#include <string.h>

static void say_line(const char *lead, const char *path, const char *format, va_list values)
    PRINTF_LIKE(3, 0);

static void say_line(const char *lead, const char *path, const char *format, va_list values)
{
    struct buffer text = {0};
    line_add_list(&text, format, values);

    struct buffer line = {0};
    line_add(&line, lead);
    if (path) {
        escape_add(&line, path);
        /* "report.pdf is a PDF document" reads as one sentence. */
        line_add(&line, strncmp(buffer_text(&text), "is ", 3) == 0 ? " " : ": ");
    }
    escape_append(&line, buffer_text(&text), text.size);
    line_add(&line, "\n");

    status_line_clear();
    fputs(text.failed || line.failed ? "harc: out of memory\n" : buffer_text(&line), stderr);
    buffer_free(&text);
    buffer_free(&line);
}

void say(const char *path, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    say_line("harc: ", path, format, values);
    va_end(values);
}

void say_more(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    say_line("", NULL, format, values);
    va_end(values);
}
