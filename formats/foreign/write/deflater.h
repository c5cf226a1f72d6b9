/* Compresses segments of a DEFLATE stream apart from each other, so that they can be joined. */
#ifndef FOREIGN_WRITE_DEFLATER_H
#define FOREIGN_WRITE_DEFLATER_H

#include "base/buffer.h"

enum { GREATEST_DEFLATE_LEVEL = 12 };

/* One thread at a time may use a deflater. NULL if memory runs out. */
struct deflater *deflater_new(int level);
void deflater_free(struct deflater *deflater);

/* Appends the compressed segment to `out`. Unless it is the stream's last, it has no final block
 * and ends at a byte's boundary. `size` is below 4 GiB. False if memory runs out. */
bool deflater_append(struct deflater *deflater, const uint8_t *data, size_t size, bool is_last,
                     struct buffer *out);

#endif
