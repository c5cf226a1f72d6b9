/* Appends JSON strings to a line. */
#ifndef CLI_OUTPUT_JSON_H
#define CLI_OUTPUT_JSON_H

#include "base/buffer.h"

/* With its quotes. A byte that is not UTF-8 becomes U+FFFD, and the result is then false. */
bool json_add_string(struct buffer *line, const char *text, size_t length);

/* `"KEY":"TEXT"`, followed by `,"KEY_base64":"..."` if the text is not UTF-8. */
void json_add_name(struct buffer *line, const char *key, const char *text);

#endif
