/* Compares a piece of an entry, or a file, with a file on disk. */
#ifndef DISK_CONTENT_MATCH_H
#define DISK_CONTENT_MATCH_H

#include "base/batch.h"

#define NO_DIFFERENCE UINT64_MAX

/* Sets *offset to the first byte of the piece that differs in the file, or to NO_DIFFERENCE. What
 * lies past the file's end does not count. False, with errno set, if it cannot be read. */
bool find_difference(int fd, uint64_t size, const struct batch *batch, const struct item *item,
                     uint64_t *offset);

/* Whether the first `size` bytes of two files can be read, and are the same. */
bool files_match(int a, int b, uint64_t size);

#endif
