/* The table of groups, which lets a reader pass over those that cannot hold a path. */
#ifndef HARC_TABLE_H
#define HARC_TABLE_H

#include "base/source_sink.h"
#include "formats/harc/fields/frame.h"
#include "formats/harc/fields/wire.h"

enum { BOUND_LENGTH = 255 };
enum bound_side { BOUND_LEAST, BOUND_GREATEST };

/* The least and the greatest path of a group in byte order, each cut to BOUND_LENGTH bytes. */
struct bounds {
    const char *paths[2];
    size_t lengths[2];
};

/* Start from zeroed bounds. They point into the paths. */
void bounds_add(struct bounds *bounds, const char *path);
uint64_t bounds_hash(const struct bounds *bounds);

/* Orders one side of `a` against one side of `b`. */
int bounds_compare(const struct bounds *a, enum bound_side a_side, const struct bounds *b,
                   enum bound_side b_side);

/* Whether the path could lie within the bounds. */
bool bounds_contain(const struct bounds *bounds, const char *path);

/* A request's prefixes, cut as bounds are, sorted, and without any that begins with another. */
struct prefixes {
    struct prefix *each;
    size_t count; /* With none, every path is wanted. */
};

/* False if memory runs out. */
bool prefixes_init(struct prefixes *prefixes, struct arena *arena, const struct request *request);

/* Whether a path that begins with one of the prefixes could lie within the bounds. */
bool bounds_admit(const struct bounds *bounds, const struct prefixes *prefixes);

struct row {
    uint64_t offset; /* Of the header frame. */
    uint64_t copy;   /* Of its copy, or of the header frame again if there is none. The table of
                        version 1 counts it from the first copy. */
    uint64_t size;   /* Of each of those frames. */
    uint64_t end;    /* In version 1, where the next group starts. */
    uint64_t first_entry; /* In version 2, the number of the first record's entry, */
    uint64_t hash;        /* and the hash of group_without_number(). */
    struct bounds bounds; /* Empty if the row was salvaged without a table. */
};

/* Version 2 codes a row against the one before it, which for the first is zeroed. Version 1 does
 * not look at `before`. */
void table_row_write(const struct row *row, const struct row *before, uint8_t version,
                     struct buffer *out);

/* The bounds point into the cursor's bytes. */
struct row table_row_read(struct cursor *in, const struct row *before, uint8_t version);

#endif
