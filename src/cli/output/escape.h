/* Makes any bytes safe to show on a terminal, on one line. */
#ifndef CLI_OUTPUT_ESCAPE_H
#define CLI_OUTPUT_ESCAPE_H

#include "base/buffer.h"

/* Valid, printable UTF-8 passes. The rest becomes \\, \n, \t, \r or \xHH, which `printf %b`
 * reverses. `line` stays a text (see buffer_append_text). */
void escape_append(struct buffer *line, const char *text, size_t length);
void escape_add(struct buffer *line, const char *text);

/* Appends a word so that a shell reads it back as that one word. */
void quote_append(struct buffer *line, const char *word);

#endif
