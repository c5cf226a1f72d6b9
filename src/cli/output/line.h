/* Builds a line of text in a buffer. Each function appends, and leaves any failure in
 * `line->failed`. */
#ifndef CLI_OUTPUT_LINE_H
#define CLI_OUTPUT_LINE_H

#include "base/buffer.h"
#include "base/job.h"

#include <stdarg.h>

void line_add(struct buffer *line, const char *text);
void line_add_format(struct buffer *line, const char *format, ...) PRINTF_LIKE(2, 3);
void line_add_list(struct buffer *line, const char *format, va_list values) PRINTF_LIKE(2, 0);
void line_add_number(struct buffer *line, uint64_t number);

#endif
