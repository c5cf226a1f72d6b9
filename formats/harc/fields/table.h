/* The table of groups, which lets a reader pass over those that cannot hold a path. */
#ifndef HARC_TABLE_H
#define HARC_TABLE_H

#include "base/source_sink.h"
#include "formats/harc/fields/group.h"

enum { BOUND_LENGTH = 255 };
enum bound_side { BOUND_LEAST, BOUND_GREATEST };

/* The least and the greatest path of a group in byte order, each cut to BOUND_LENGTH bytes. */
struct bounds {
    const char *paths[2];
    size_t lengths[2];
};

/* Start from zeroed bounds. They point into the paths. */
void bounds_add(struct bounds *bounds, const char *path);
struct bounds group_bounds(const struct group *group);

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
    uint64_t group;       /* Its place in the table. */
    uint64_t offset;      /* Of the header frame. */
    uint64_t copy;        /* Of its copy, or of the header frame again if there is none. */
    uint64_t size;        /* Of each of those frames. */
    struct bounds bounds; /* Empty if the row was salvaged without a table. */
    /* These are 0 in such a row too, and in version 1. */
    uint64_t first_entry; /* The number of the first record's entry. */
    uint64_t hash;        /* Of group_without_number(). */
};

/* A row is coded against the one before it, which for the first is zeroed. */
void table_row_write(const struct row *row, const struct row *before, struct buffer *out);

/* In these two, the bounds point into the cursor's bytes. */
struct row table_row_read(struct cursor *in, const struct row *before);
struct bounds bounds_read(struct cursor *in);

/* The table of one snapshot. Zeroed, it is empty. */
struct rows {
    struct row *each;
    size_t count;
    uint64_t entries; /* With the withdrawn ones. 0 if that is unknown. */
    uint8_t version;  /* Of the groups' frames. */
    bool is_streamed;
    bool is_salvaged;
    struct buffer bytes; /* The table, which the bounds point into. */
    struct buffer array;
};

/* Numbers the row by its place. False if memory runs out. */
bool rows_add(struct rows *rows, struct row row);

/* Leaves it empty. */
void rows_free(struct rows *rows);

#endif
