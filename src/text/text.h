/* Turns a text file, however it was saved, into UTF-8 with LF line ends. */
#ifndef TEXT_TEXT_H
#define TEXT_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* Reads UTF-8, UTF-16 or UTF-32 with a byte-order mark, and UTF-16 without one where that is
 * evident. CRLF and a lone CR become LF. Other bytes of an unmarked file pass through, since a file
 * name may be any bytes. A NUL character is an error.
 *
 * The caller frees `*text`, which has a NUL after its `*length` bytes. On failure it is NULL, and
 * `why` has the cause, beginning "line N: " if a line is at fault. */
bool text_decode(const void *bytes, size_t size, char **text, size_t *length, char *why,
                 size_t why_size);

/* As text_decode(), but a file that is in none of those encodings is converted from `charset`, as
 * iconv names it. NULL converts nothing. */
bool text_decode_charset(const void *bytes, size_t size, const char *charset, char **text,
                         size_t *length, char *why, size_t why_size);

#endif
