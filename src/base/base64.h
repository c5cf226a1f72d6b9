/* Base64 of RFC 4648, without padding. */
#ifndef BASE_BASE64_H
#define BASE_BASE64_H

#include "base/bytes.h"

void base64_encode(struct buffer *out, const uint8_t *data, size_t size);

/* Gives the number of bytes, which is at most 3/4 of the text's. It skips all that is no digit. */
size_t base64_decode(uint8_t *data, struct bytes text);

#endif
