/* The compression around a tar, or none. */
#ifndef FOREIGN_WRITE_COMPRESSOR_H
#define FOREIGN_WRITE_COMPRESSOR_H

#include "base/buffer.h"
#include "formats/foreign/write/deflate_queue.h"
#include "formats/foreign/write/settings.h"
#include "io/output.h"

#include <archive.h>
#include <lzma.h>
#include <zstd.h>

/* Zeroed, it may be freed. Its functions fail the job when they return false. */
struct compressor {
    struct output *output;
    bool abandoned;
    struct buffer pending; /* Small writes, gathered. */
    struct archive *filter;
    struct deflate_queue *gzip;
    ZSTD_CCtx *zstd;
    bool is_xz;
    lzma_stream xz;
    uint8_t coded[132 << 10]; /* Room for a whole block of zstd. */
};

bool compressor_open(struct compressor *compressor, struct output *output,
                     const struct settings *settings);
bool compressor_write(struct compressor *compressor, const void *data, size_t size);
bool compressor_finish(struct compressor *compressor);

/* It writes nothing more, so that unfinished output does not look whole. */
void compressor_free(struct compressor *compressor);

/* Whether `result`, from a call on `archive`, is good. A warning is. */
bool archive_call_ok(const struct output *output, struct archive *archive, int64_t result);

bool archive_set_level(const struct output *output, struct archive *archive, int level);

#endif
