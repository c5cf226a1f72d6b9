/* The kinds of field that all parts of a 7z's index are made of. */
#ifndef FOREIGN_READ_7Z_FIELDS_H
#define FOREIGN_READ_7Z_FIELDS_H

#include "base/wire.h"

uint64_t sevenzip_parse_number(struct cursor *in);
void sevenzip_append_number(struct buffer *out, uint64_t value);

/* Passes over the next byte if it is `tag`. */
bool sevenzip_accept(struct cursor *in, uint8_t tag);

/* Fails the parser if it is not. */
void sevenzip_expect(struct cursor *in, uint8_t tag);

/* One bit for each of a list's items, of which any beyond the bytes is clear. */
struct bit_list {
    bool all_set;
    struct bytes bytes;
};

bool bit_is_set(struct bit_list bits, uint64_t index);

/* Which of `count` items have a value in the list that follows. */
struct bit_list sevenzip_parse_defined(struct cursor *in, uint64_t count);

#endif
