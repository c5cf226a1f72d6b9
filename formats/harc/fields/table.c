/* The rows of the table of groups. */
#include "formats/harc/fields/table.h"

#include "base/hash.h"

#include <stdlib.h>
#include <string.h>

struct prefix {
    const char *text;
    size_t length;
    bool is_exact; /* It stands for one path, and not for all that begin with it. */
};

static int compare(const char *a, size_t a_length, const char *b, size_t b_length)
{
    const int order = memcmp(a, b, a_length < b_length ? a_length : b_length);
    return order ? order : (a_length > b_length) - (a_length < b_length);
}

void bounds_add(struct bounds *bounds, const char *path)
{
    const size_t length = strnlen(path, BOUND_LENGTH);
    for (int side = BOUND_LEAST; side <= BOUND_GREATEST; side++) {
        const char *bound = bounds->paths[side];
        const int order = bound ? compare(path, length, bound, bounds->lengths[side]) : 0;
        if (!bound || (side == BOUND_LEAST ? order < 0 : order > 0)) {
            bounds->paths[side] = path;
            bounds->lengths[side] = length;
        }
    }
}

struct bounds group_bounds(const struct group *group)
{
    struct bounds bounds = {0};
    for (size_t at = 0; at < group->record_count; at++)
        bounds_add(&bounds, group->records[at].item->entry.path);
    return bounds;
}

uint64_t bounds_hash(const struct bounds *bounds)
{
    return hash_seeded(bounds->paths[BOUND_GREATEST], bounds->lengths[BOUND_GREATEST],
                       hash_bytes(bounds->paths[BOUND_LEAST], bounds->lengths[BOUND_LEAST]));
}

int bounds_compare(const struct bounds *a, enum bound_side a_side, const struct bounds *b,
                   enum bound_side b_side)
{
    return compare(a->paths[a_side], a->lengths[a_side], b->paths[b_side], b->lengths[b_side]);
}

bool bounds_contain(const struct bounds *bounds, const char *path)
{
    const size_t length = strnlen(path, BOUND_LENGTH);
    return !bounds->paths[BOUND_LEAST] ||
           (compare(bounds->paths[BOUND_LEAST], bounds->lengths[BOUND_LEAST], path, length) <= 0 &&
            compare(bounds->paths[BOUND_GREATEST], bounds->lengths[BOUND_GREATEST], path, length) >=
                0);
}

static int compare_prefixes(const void *first, const void *second)
{
    const struct prefix *a = first;
    const struct prefix *b = second;
    const int order = compare(a->text, a->length, b->text, b->length);
    return order ? order : a->is_exact - b->is_exact;
}

/* Whether a text lies before the paths that the prefix stands for, among them, or after them. */
static int compare_start(const char *text, size_t length, const struct prefix *prefix)
{
    const bool is_cut = length > prefix->length && !prefix->is_exact;
    return compare(text, is_cut ? prefix->length : length, prefix->text, prefix->length);
}

static struct prefixes sort_and_thin(struct prefix *each, size_t count)
{
    qsort(each, count, sizeof *each, compare_prefixes);
    size_t kept = 0;
    for (size_t at = 0; at < count; at++)
        if (kept == 0 || compare_start(each[at].text, each[at].length, &each[kept - 1]) != 0)
            each[kept++] = each[at];
    return (struct prefixes){each, kept};
}

/* Leaves out the folders that are above `before` too. */
static void add_folders_above(struct buffer *list, const struct prefix *prefix,
                              const struct prefix *before)
{
    size_t at = 0;
    while (at < prefix->length && at < before->length && prefix->text[at] == before->text[at])
        at++;
    for (; at < prefix->length; at++) {
        const struct prefix folder = {prefix->text, at > 0 ? at : 1, true};
        if (prefix->text[at] == '/')
            buffer_append(list, &folder, sizeof folder);
    }
}

static bool widen_to_folders_above(struct prefixes *prefixes, struct arena *arena)
{
    const struct prefix top = {".", 1, true};
    const struct prefix none = {0};
    struct buffer list = {0};
    buffer_append(&list, &top, sizeof top);
    buffer_append(&list, prefixes->each, prefixes->count * sizeof top);
    for (size_t at = 0; at < prefixes->count; at++)
        add_folders_above(&list, &prefixes->each[at], at > 0 ? &prefixes->each[at - 1] : &none);
    struct prefix *each = list.failed ? NULL : arena_copy(arena, list.data, list.size);
    if (each)
        *prefixes = sort_and_thin(each, BUFFER_COUNT(&list, struct prefix));
    buffer_free(&list);
    return each != NULL;
}

bool prefixes_init(struct prefixes *prefixes, struct arena *arena, const struct request *request)
{
    struct prefix *each = arena_alloc(arena, request->prefix_count * sizeof *each);
    if (!each)
        return false;
    for (size_t at = 0; at < request->prefix_count; at++)
        each[at] = (struct prefix){.text = request->prefixes[at],
                                   .length = strnlen(request->prefixes[at], BOUND_LENGTH)};
    *prefixes = sort_and_thin(each, request->prefix_count);
    if (prefixes->count == 0 || !request->wants_folder)
        return true;
    return widen_to_folders_above(prefixes, arena);
}

/* The prefixes cover ranges of paths that are apart and in order. So only the first range that does
 * not end before the least path can decide. */
bool bounds_admit(const struct bounds *bounds, const struct prefixes *prefixes)
{
    if (prefixes->count == 0 || !bounds->paths[BOUND_LEAST])
        return true;
    size_t low = 0;
    size_t high = prefixes->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (compare_start(bounds->paths[BOUND_LEAST], bounds->lengths[BOUND_LEAST],
                          &prefixes->each[middle]) > 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low < prefixes->count &&
           compare_start(bounds->paths[BOUND_GREATEST], bounds->lengths[BOUND_GREATEST],
                         &prefixes->each[low]) >= 0;
}

void table_row_write(const struct row *row, const struct row *before, struct buffer *out)
{
    put_difference(out, row->offset, before->offset);
    put_difference(out, row->copy, before->copy + before->size);
    put_number(out, row->size - FRAME_HEADER_SIZE);
    put_number(out, row->first_entry - before->first_entry);
    put_hash(out, row->hash);
    for (int side = BOUND_LEAST; side <= BOUND_GREATEST; side++)
        put_bytes(out, row->bounds.paths[side], row->bounds.lengths[side]);
}

struct bounds bounds_read(struct cursor *in)
{
    struct bounds bounds;
    for (int side = BOUND_LEAST; side <= BOUND_GREATEST; side++) {
        const struct cursor bound = get_bytes(in, BOUND_LENGTH, "a bound is too long");
        bounds.paths[side] = (const char *)bound.at;
        bounds.lengths[side] = cursor_left(&bound);
    }
    return bounds;
}

struct row table_row_read(struct cursor *in, const struct row *before)
{
    struct row row = {.offset = get_difference(in, before->offset)};
    row.copy = get_difference(in, before->copy + before->size);
    row.size = FRAME_HEADER_SIZE + get_up_to(in, MAX_FRAME, "a header frame is too large");
    row.first_entry = before->first_entry + get_up_to(in, MAX_GROUP_RECORDS, "entries are missing");
    row.hash = get_hash(in);
    if (row.first_entry == 0)
        cursor_reject(in, "entries are numbered from 0");
    if (row.offset > INT64_MAX || row.copy > INT64_MAX)
        cursor_reject(in, "an offset is too large");
    row.bounds = bounds_read(in);
    return row;
}

bool rows_add(struct rows *rows, struct row row)
{
    row.group = rows->count;
    if (!buffer_append(&rows->array, &row, sizeof row))
        return false;
    rows->each = BUFFER_ITEMS(&rows->array, struct row);
    rows->count++;
    return true;
}

void rows_free(struct rows *rows)
{
    buffer_free(&rows->bytes);
    buffer_free(&rows->array);
    *rows = (struct rows){0};
}
