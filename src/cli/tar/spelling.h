/* Names as tar spells them: its escapes, and the parts that it takes off. Unlike harc's paths they
 * may hold "./" and repeated slashes. */
#ifndef CLI_TAR_SPELLING_H
#define CLI_TAR_SPELLING_H

#include "base/buffer.h"

/* Appends `name` with C's escapes for all that the locale does not print. */
void tar_quote(struct buffer *line, const char *name);

/* Turns such escapes back into bytes. */
void tar_unquote(char *name);

/* The byte that a backslash and this letter stand for, or 0. */
char tar_escaped_byte(char letter);

/* Its length without the slashes at its end. "/" stays. */
size_t tar_length_without_slashes(const char *name);

bool tar_has_dot_dot(const char *name);

/* How many bytes at its start lead outside a folder: slashes, and all up to the last "..". */
size_t tar_unsafe_length(const char *name);

/* What follows the first `count` parts, of which "." is one, or NULL if there are no more. */
const char *tar_strip(const char *name, size_t count);

#endif
