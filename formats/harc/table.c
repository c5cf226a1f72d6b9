/* The rows of the table of groups. */
#include "formats/harc/table.h"

#include "base/hash.h"

#include <string.h>

enum { LEAST, GREATEST };

static int compare(const char *a, size_t a_length, const char *b, size_t b_length)
{
    const int order = memcmp(a, b, a_length < b_length ? a_length : b_length);
    return order ? order : (a_length > b_length) - (a_length < b_length);
}

void bounds_add(struct bounds *bounds, const char *path)
{
    const size_t length = strnlen(path, BOUND_LENGTH);
    for (int side = LEAST; side <= GREATEST; side++) {
        const char *bound = bounds->paths[side];
        const int order = bound ? compare(path, length, bound, bounds->lengths[side]) : 0;
        if (!bound || (side == LEAST ? order < 0 : order > 0)) {
            bounds->paths[side] = path;
            bounds->lengths[side] = length;
        }
    }
}

uint64_t bounds_hash(const struct bounds *bounds)
{
    return hash_seeded(bounds->paths[GREATEST], bounds->lengths[GREATEST],
                       hash_bytes(bounds->paths[LEAST], bounds->lengths[LEAST]));
}

/* Compares a bound, cut to the prefix's length, with the prefix. */
static int compare_start(const struct bounds *bounds, int side, const char *prefix, size_t length)
{
    const size_t own = bounds->lengths[side];
    return compare(bounds->paths[side], own < length ? own : length, prefix, length);
}

bool bounds_admit(const struct bounds *bounds, const struct request *request)
{
    for (size_t at = 0; at < request->prefix_count; at++) {
        const char *prefix = request->prefixes[at];
        const size_t length = strnlen(prefix, BOUND_LENGTH);
        if (compare_start(bounds, LEAST, prefix, length) <= 0 &&
            compare_start(bounds, GREATEST, prefix, length) >= 0)
            return true;
    }
    return request->prefix_count == 0;
}

void table_row_write(const struct row *row, struct buffer *out)
{
    put_number(out, row->offset);
    put_number(out, row->copy);
    for (int side = LEAST; side <= GREATEST; side++)
        put_bytes(out, row->bounds.paths[side], row->bounds.lengths[side]);
}

struct row table_row_read(struct cursor *in)
{
    struct row row = {.offset = get_up_to(in, INT64_MAX, "an offset is too large")};
    row.copy = get_up_to(in, INT64_MAX, "an offset is too large");
    for (int side = LEAST; side <= GREATEST; side++) {
        const struct cursor bound = get_bytes(in, BOUND_LENGTH, "a bound is too long");
        row.bounds.paths[side] = (const char *)bound.at;
        row.bounds.lengths[side] = cursor_left(&bound);
    }
    return row;
}
