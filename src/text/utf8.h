/* Reading UTF-8. */
#ifndef TEXT_UTF8_H
#define TEXT_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The length of the character at `text`, or 0 if there is no valid one. */
size_t utf8_decode(const uint8_t *text, size_t size, uint32_t *code);

bool utf8_is_valid(const char *text, size_t size);
bool text_is_ascii(const char *text);

#endif
