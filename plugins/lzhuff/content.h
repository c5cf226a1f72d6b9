/* Tells from samples what a stretch of a block holds, since each kind needs a search of its own. */
#ifndef LZHUFF_CONTENT_H
#define LZHUFF_CONTENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Binary data, and lists of numbers, repeat in shorter strings than text. DNA has so few letters
 * that short strings repeat by chance. */
enum lzhuff_content { LZHUFF_TEXT, LZHUFF_BINARY, LZHUFF_DNA };

/* A doubtful stretch is taken for what the one before it was. */
enum lzhuff_content lzhuff_classify(const uint8_t *bytes, size_t size, enum lzhuff_content before);

static inline bool is_base(uint8_t byte)
{
    const uint8_t small = byte | ('a' - 'A');
    return (small == 'a') | (small == 'c') | (small == 'g') | (small == 't') | (small == 'n');
}

#endif
