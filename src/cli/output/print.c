/* Writes lines to standard output, and reports at the end if any was lost. */
#include "cli/output/print.h"

#include "cli/output/message.h"
#include "cli/output/terminal.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

/* Why output was first lost, which stdio does not keep. */
static int first_error;

static bool is_terminal;

void print_start(void)
{
    static char room[64 << 10];
    is_terminal = isatty(STDOUT_FILENO);
    setvbuf(stdout, room, is_terminal ? _IOLBF : _IOFBF, sizeof room);
}

bool print_line(struct buffer *line)
{
    if (is_terminal)
        status_line_pause();
    if (!first_error) {
        if (!buffer_append(line, "\n", 1))
            first_error = ENOMEM;
        else if (fwrite(line->data, 1, line->size, stdout) != line->size)
            first_error = errno;
    }
    if (is_terminal)
        status_line_resume();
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
