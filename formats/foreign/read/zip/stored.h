/* The bytes that a zip stores for a member, before any decoding. Without the directory, their end
 * may have to be found by the data descriptor that follows them. */
#ifndef FOREIGN_READ_ZIP_STORED_H
#define FOREIGN_READ_ZIP_STORED_H

#include "formats/foreign/read/common/reader.h"
#include "formats/foreign/read/zip/record.h"

enum zip_extent {
    ZIP_SIZE_IS_STATED,
    ZIP_ENDS_AT_DESCRIPTOR,
    ZIP_SPOOLED, /* The feed has passed the descriptor, and the bytes come from the spool. */
    ZIP_PASSED,  /* The feed is at what follows the member. */
    ZIP_CUT      /* The input ended first, and the member has that fault. */
};

/* Zeroed, it may be started or freed. */
struct zip_stored {
    struct reader *reader;
    struct zip_record record; /* The descriptor's CRC and sizes are put here, once it is passed. */
    enum zip_extent extent;
    uint64_t count; /* Of the bytes given so far. */
    struct spool spool;
    struct buffer unspooled;
};

/* The reader's feed is at the member's data. `extent` is one of the first two. */
void zip_stored_start(struct zip_stored *stored, struct reader *reader,
                      const struct zip_record *record, enum zip_extent extent);
void zip_stored_free(struct zip_stored *stored);

/* The next bytes, which last until the next call. None at the end. */
struct bytes zip_stored_take(struct zip_stored *stored);

/* Takes back the last `count` of them, which a decoder that has ended did not use. */
void zip_stored_give_back(struct zip_stored *stored, size_t count);

/* For a decoder that must know the sizes first: copies the bytes aside up to the descriptor. */
void zip_stored_find_sizes(struct zip_stored *stored);

/* Moves the feed past the member and any descriptor. */
void zip_stored_pass(struct zip_stored *stored);

#endif
