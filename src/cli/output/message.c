/* Messages on standard error, each in one write, so that those of two programs do not mix. */
#include "cli/output/message.h"

#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/terminal.h"
#include "text/url.h"

#include <stdio.h>
#include <string.h>
#include <syslog.h>

static atomic_bool uses_system_log;

/* A message may quote an operand, and that may be a URL with a password or a signature. */
static void hide_url_secrets(struct buffer *text)
{
    if (!strstr(buffer_text(text), "://"))
        return;
    struct buffer shown = {0};
    struct buffer word = {0};
    for (const char *at = buffer_text(text); *at;) {
        size_t length = strcspn(at, " ");
        length -= length > 0 && at[length - 1] == '\'';
        buffer_set_text(&word, at, length);
        url_append_public(&shown, buffer_text(&word));
        at += length;
        length = strspn(at, "' ");
        buffer_append_text(&shown, at, length);
        at += length;
    }
    shown.failed |= word.failed;
    buffer_free(&word);
    buffer_free(text);
    *text = shown;
}

void say_to_system_log(void)
{
    uses_system_log = true;
}

static void write_line(const char *line)
{
    if (uses_system_log) {
        syslog(LOG_USER | LOG_WARNING, "%s", line);
        return;
    }
    status_line_pause();
    fputs(line, stderr);
    status_line_resume();
}

PRINTF_LIKE(3, 0)
static void say_line(const char *lead, const char *path, const char *format, va_list values)
{
    struct buffer text = {0};
    line_add_list(&text, format, values);
    hide_url_secrets(&text);

    struct buffer line = {0};
    line_add(&line, lead);
    if (path) {
        struct buffer name = {0};
        line.failed |= !url_append_public(&name, path);
        escape_add(&line, buffer_text(&name));
        buffer_free(&name);
        /* "report.pdf is a PDF document" reads as one sentence. */
        line_add(&line, strncmp(buffer_text(&text), "is ", 3) == 0 ? " " : ": ");
    }
    escape_append(&line, buffer_text(&text), text.size);
    line_add(&line, "\n");

    write_line(text.failed || line.failed ? "harc: out of memory\n" : buffer_text(&line));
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
