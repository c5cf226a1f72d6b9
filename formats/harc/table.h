/* The table of groups, which lets a reader pass over those that cannot hold a path. */
#ifndef HARC_TABLE_H
#define HARC_TABLE_H

#include "base/ends.h"
#include "formats/harc/wire.h"

enum { BOUND_LENGTH = 255 };

/* The least and the greatest path of a group in byte order, each cut to BOUND_LENGTH bytes. */
struct bounds {
    const char *paths[2];
    size_t lengths[2];
};

/* Start from zeroed bounds. They point into the paths. */
void bounds_add(struct bounds *bounds, const char *path);
uint64_t bounds_hash(const struct bounds *bounds);

/* Whether a path that the request wants could lie within the bounds. */
bool bounds_admit(const struct bounds *bounds, const struct request *request);

struct row {
    uint64_t offset; /* Of the header frame. */
    uint64_t copy;   /* Of its copy, counted from the start of the index. */
    struct bounds bounds;
};

void table_row_write(const struct row *row, struct buffer *out);

/* The bounds point into the cursor's bytes. */
struct row table_row_read(struct cursor *in);

#endif
