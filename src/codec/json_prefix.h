/* libmagic knows JSON only when it sees the end. This makes a whole text of a long one's start. */
#ifndef CODEC_JSON_PREFIX_H
#define CODEC_JSON_PREFIX_H

#include "base/buffer.h"

/* Replaces `closed` with the start of `data` and the brackets that would end it, which is valid
 * JSON if `data` begins some. False if it begins no array or object, or memory runs out. */
bool json_prefix_close(const uint8_t *data, size_t size, struct buffer *closed);

#endif
