/* Makes any bytes safe for a terminal, a shell or JSON, on one line. */
#ifndef CLI_OUTPUT_ESCAPE_H
#define CLI_OUTPUT_ESCAPE_H

#include "base/buffer.h"

/* Valid, printable UTF-8 passes. The rest becomes \\, \n, \t, \r or \xHH, which `printf %b`
 * reverses. `line` stays a text (see buffer_append_text). */
void escape_append(struct buffer *line, const char *text, size_t length);
void escape_add(struct buffer *line, const char *text);

/* Appends a word so that a shell reads it back as that one word. */
void quote_append(struct buffer *line, const char *word);

/* A JSON string, with its quotes. A byte that is not UTF-8 becomes U+FFFD, and the result is then
 * false. */
bool json_add_string(struct buffer *line, const char *text, size_t length);

/* `"KEY":"TEXT"`, followed by `,"KEY_base64":"..."` if the text is not UTF-8. */
void json_add_name(struct buffer *line, const char *key, const char *text);

#endif
