/* Decodes Deflate64, which neither zlib nor libarchive does. It is DEFLATE (RFC 1951) with a window
 * of 64 KiB, two more distance codes, and a last length code that takes 16 extra bits. */
#ifndef FOREIGN_READ_ZIP_DEFLATE64_H
#define FOREIGN_READ_ZIP_DEFLATE64_H

#include "base/wire.h"

/* Gives the next bytes of some data, which last until the next call. None at its end. */
struct byte_source {
    struct bytes (*take)(void *context);
    void *context;
};

enum deflate64_result { DEFLATE64_MORE, DEFLATE64_ENDED, DEFLATE64_DAMAGED };

/* NULL if memory runs out. free() ends it. */
struct deflate64 *deflate64_new(void);

void deflate64_start(struct deflate64 *decoder, struct byte_source source);

/* Gives some bytes unless the data is damaged. They last until the next call. */
enum deflate64_result deflate64_decode(struct deflate64 *decoder, struct bytes *decoded);

#endif
