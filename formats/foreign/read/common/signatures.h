/* The kinds of layer that harc reads, and how each begins. */
#ifndef FOREIGN_READ_SIGNATURES_H
#define FOREIGN_READ_SIGNATURES_H

#include "base/wire.h"

#define ZSTD_SIGNATURE "\x28\xB5\x2F\xFD"

enum {
    SIGNATURE_BYTES = 32, /* No test here looks further. */
    LZMA_HEADER = 13
};

struct archive;

struct layer_kind {
    bool shows_cut; /* Its format has an end, so that a cut cannot pass for one. */
    int filter;     /* libarchive's number for it. */
    int (*support)(struct archive *handle); /* NULL if harc decodes it. */
    const char *name;
    const char *ending;      /* ".gz" */
    const char *long_ending; /* ".gzip" */
    const char *signature;
    bool (*confirms)(struct bytes head); /* Or NULL, where the signature is enough. */
};

/* NULL if the bytes begin none. */
const struct layer_kind *layer_kind_of(struct bytes head);

/* Whether the whole header of one of zstd's and lz4's skippable frames is there. */
bool skippable_frame_begins(struct bytes head);

struct gzip_header {
    enum { GZIP_SOUND, GZIP_ABSENT, GZIP_INCOMPLETE, GZIP_DAMAGED } state;
    size_t size;
    uint32_t mtime;   /* 0 if it is not stated. */
    const char *name; /* In the bytes, or NULL. */
};

struct gzip_header gzip_parse_header(struct bytes bytes);

#endif
