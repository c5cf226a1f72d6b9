/* Builds lines of text, and writes them to standard output. Commands may use printf() as well:
 * either way print_finish() turns a failed write into the exit status. */
#ifndef CLI_OUTPUT_PRINT_H
#define CLI_OUTPUT_PRINT_H

#include "base/buffer.h"
#include "base/job.h"

#include <stdarg.h>

/* These append, and leave any failure in `line->failed`. */
void line_add(struct buffer *line, const char *text);
void line_add_format(struct buffer *line, const char *format, ...) PRINTF_LIKE(2, 3);
void line_add_list(struct buffer *line, const char *format, va_list values) PRINTF_LIKE(2, 0);
void line_add_number(struct buffer *line, uint64_t number);

/* Writes the line and a newline, and empties it. False once any output has been lost. */
bool print_line(struct buffer *line);

/* Closes standard output. False, with a message unless the reader left, if any output was lost. */
bool print_finish(void);

#endif
