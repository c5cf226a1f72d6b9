/* Turns a text file, however it was saved, into UTF-8 with LF line ends. */
#ifndef TEXT_TEXT_H
#define TEXT_TEXT_H

#include "base/bytes.h"

#include <iconv.h>

enum { TEXT_WHY_SIZE = 256 };

/* Reads UTF-8, and UTF-16 or UTF-32 with a byte-order mark. Any other file is converted from
 * `charset`. If that is NULL its bytes pass through, since a file name may be any bytes. CRLF and a
 * lone CR become LF. A NUL character is an error.
 *
 * It fills the empty buffer `text`, which the caller frees in any case. On failure `why` has the
 * cause, beginning "line N: " if a line is at fault. */
bool text_decode(struct bytes bytes, const char *charset, struct buffer *text,
                 char why[TEXT_WHY_SIZE]);

/* "UTF-16" or "UTF-32" if a byte-order mark says so, else NULL. */
const char *text_marked_encoding(struct bytes bytes);

/* Appends what the converter makes of the bytes. On failure that is what came before the fault. */
bool text_convert(iconv_t converter, const void *bytes, size_t size, struct buffer *utf8);

#endif
