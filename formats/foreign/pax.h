/* The little of tar's layout that harc must know, to mend what libarchive gets wrong. */
#ifndef FOREIGN_PAX_H
#define FOREIGN_PAX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TAR_BLOCK = 512, TAR_END_MARKER = 2 * TAR_BLOCK };

/* Whether these first bytes of a member are a pax extended header. */
bool pax_is_extended(const uint8_t *header, size_t size);

/* Where in such a header the value of the mtime record starts, if it starts with `text`. Else 0. */
size_t pax_find_mtime(const uint8_t *header, size_t size, const char *text);

#endif
