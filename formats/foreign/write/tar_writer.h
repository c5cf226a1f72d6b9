/* Writes a tar. libarchive's would cut times, ids and names short in GNU's format and in ustar. */
#ifndef FOREIGN_WRITE_TAR_WRITER_H
#define FOREIGN_WRITE_TAR_WRITER_H

#include "formats/foreign/write/compressor.h"
#include "formats/foreign/write/tar_records.h"

/* Zeroed, it may be freed. Its functions fail the job when they return false. */
struct tar_writer {
    struct compressor *compressor;
    enum tar_format format;
    uint64_t position;
    struct buffer records; /* Headers or padding, on their way to the compressor. */

    /* The current member. */
    struct buffer map; /* Its stretches, if it has holes. */
    size_t stretch;    /* The first that is not yet passed. */
    uint64_t offset;
};

/* Only pax takes holes. The content that follows includes their zeros. */
bool tar_writer_begin(struct tar_writer *tar, const harc_entry *entry, const struct hole *holes,
                      size_t hole_count);
bool tar_writer_data(struct tar_writer *tar, const uint8_t *data, size_t size);
bool tar_writer_end(struct tar_writer *tar);
bool tar_writer_finish(struct tar_writer *tar);
void tar_writer_free(struct tar_writer *tar);

#endif
