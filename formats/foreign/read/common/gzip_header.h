/* The header of a gzip member, as RFC 1952 lays it out in section 2.3. */
#ifndef FOREIGN_READ_GZIP_HEADER_H
#define FOREIGN_READ_GZIP_HEADER_H

#include "base/wire.h"

struct gzip_header {
    enum { GZIP_SOUND, GZIP_ABSENT, GZIP_INCOMPLETE, GZIP_DAMAGED } state;
    size_t size;
    uint32_t mtime;   /* 0 if it is not stated. */
    const char *name; /* In the bytes, or NULL. */
};

struct gzip_header gzip_parse_header(struct bytes bytes);

#endif
