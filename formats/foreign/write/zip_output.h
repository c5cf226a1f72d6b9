/* Where the bytes of a zip go, some of which are later changed, read back or moved. */
#ifndef FOREIGN_WRITE_ZIP_OUTPUT_H
#define FOREIGN_WRITE_ZIP_OUTPUT_H

#include "io/input.h"
#include "io/output.h"

enum zip_access {
    ZIP_APPEND_ONLY,
    ZIP_SPOOLED, /* The bytes wait until zip_output_reorder(), and can only be appended to. */
    ZIP_REWRITABLE,
    ZIP_REWRITABLE_AND_READABLE
};

/* Zeroed, it may be freed. Its functions fail the job when they return false. Offsets count from
 * the zip's start. */
struct zip_output {
    struct output *output;
    enum zip_access access;
    uint64_t origin;       /* Where in its file the zip starts, if it is rewritable. */
    struct buffer pending; /* Records may be appended here. */
    struct spool spool;
};

/* Nothing must have been written to the output yet. */
void zip_output_start(struct zip_output *out, struct output *output, bool will_reorder);
void zip_output_free(struct zip_output *out);

uint64_t zip_output_position(const struct zip_output *out);
bool zip_output_write(struct zip_output *out, const uint8_t *data, size_t size);
bool zip_output_write_spool(struct zip_output *out, const struct spool *spool, uint64_t offset,
                            uint64_t size);
bool zip_output_flush(struct zip_output *out);
bool zip_output_flush_if_due(struct zip_output *out);

bool zip_output_can_rewrite(const struct zip_output *out);

/* These two take a range that has been flushed. */
bool zip_output_rewrite(const struct zip_output *out, const void *data, size_t size,
                        uint64_t offset);
bool zip_output_read(const struct zip_output *out, void *data, size_t size, uint64_t offset);

/* Puts all that was written in the order of `ranges`, which cover it. Those after the first
 * `leading` rise. */
bool zip_output_reorder(struct zip_output *out, const struct stretch *ranges, size_t count,
                        size_t leading);

#endif
