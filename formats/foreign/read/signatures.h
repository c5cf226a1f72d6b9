/* How each compression that harc reads begins. */
#ifndef FOREIGN_READ_SIGNATURES_H
#define FOREIGN_READ_SIGNATURES_H

#include "base/wire.h"

#define ZSTD_SIGNATURE BYTES("\x28\xB5\x2F\xFD")

enum {
    SIGNATURE_BYTES = 32, /* No test here looks further. */
    LZMA_HEADER = 13
};

bool gzip_begins(struct bytes head);
bool zstd_begins(struct bytes head);
bool xz_begins(struct bytes head);
bool bzip2_begins(struct bytes head);
bool lz4_begins(struct bytes head); /* Either of its two formats. */
bool legacy_lz4_begins(struct bytes head);
bool compress_begins(struct bytes head);
bool lzip_begins(struct bytes head);
bool lzma_begins(struct bytes head);
bool rpm_begins(struct bytes head);

/* Whether the whole header of one of zstd's and lz4's skippable frames is there. */
bool skippable_frame_begins(struct bytes head);

#endif
