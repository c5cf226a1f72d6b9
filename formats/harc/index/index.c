/* Searches the rows of a table, and caches the groups and pieces that they lead to. */
#include "formats/harc/index/index.h"

#include <stdlib.h>
#include <string.h>

enum { PIECE_CACHE = 16 << 20, FEWEST_PIECES = 4, MOST_LINK_STEPS = 64, FEW_RECORDS = 8 };

static void free_group(struct cache_entry *entry)
{
    struct indexed_group *group = (struct indexed_group *)entry;
    batch_free(&group->batch);
    table_free(&group->places);
}

static void free_piece(struct cache_entry *entry)
{
    buffer_free(&((struct indexed_piece *)entry)->bytes);
}

static const struct bounds *bounds_of(const struct index *index, size_t row)
{
    return &index->rows.each[row].bounds;
}

/* The order of a walk differs a little from byte order, and that of another source may differ in
 * any way. These two lists are in order all the same, and so can be searched. */
static bool order_bounds(struct index *index, struct job *job)
{
    const size_t count = index->rows.count;
    index->greatest_so_far = calloc(count + 1, sizeof(size_t));
    index->least_from_here = calloc(count + 1, sizeof(size_t));
    if (!index->greatest_so_far || !index->least_from_here)
        return job_no_memory(job);
    size_t greatest = 0;
    size_t least = count - 1;
    for (size_t at = 0; at < count && !index->rows.is_salvaged; at++) {
        const size_t back = count - 1 - at;
        if (bounds_compare(bounds_of(index, at), BOUND_GREATEST, bounds_of(index, greatest),
                           BOUND_GREATEST) > 0)
            greatest = at;
        if (bounds_compare(bounds_of(index, back), BOUND_LEAST, bounds_of(index, least),
                           BOUND_LEAST) < 0)
            least = back;
        index->greatest_so_far[at] = greatest;
        index->least_from_here[back] = least;
    }
    return true;
}

struct index *index_open(struct block_store *store, struct job *job,
                         const struct snapshot *snapshot, size_t header_memory)
{
    struct index *index = job_alloc(job, sizeof *index);
    if (!index)
        return NULL;
    *index = (struct index){.archive = store->archive, .store = store, .snapshot = *snapshot};
    cache_init(&index->groups, sizeof(struct indexed_group), free_group, header_memory, 2);
    cache_init(&index->pieces, sizeof(struct indexed_piece), free_piece, PIECE_CACHE,
               FEWEST_PIECES);
    struct frame_reader reader = {.archive = store->archive, .job = job};
    const bool loaded = rows_load(&index->rows, &reader, snapshot);
    frame_reader_free(&reader);
    index->has_lost_group = index->rows.is_salvaged;
    if (loaded && order_bounds(index, job))
        return index;
    index_free(index);
    return NULL;
}

void index_free(struct index *index)
{
    if (!index)
        return;
    cache_free(&index->groups);
    cache_free(&index->pieces);
    free(index->greatest_so_far);
    free(index->least_from_here);
    rows_free(&index->rows);
    free(index);
}

static void load_group(struct index *index, struct job *job, size_t row,
                       struct indexed_group *group)
{
    struct frame_reader *reader = store_lend_reader(index->store, job);
    if (!reader)
        return;
    if (!read_row_group(reader, NULL, &index->rows, row, &group->batch, &group->located)) {
        group->located.group = (struct group){0};
        index->has_lost_group = true;
    }
    store_return_reader(index->store, reader);
    const size_t count = group->batch.count;
    for (size_t at = 0; count > FEW_RECORDS && at < count; at++) {
        const char *path = group->batch.items[at].entry.path;
        if (!table_set(&group->places, path, strlen(path), at + 1))
            job_no_memory(job);
    }
}

struct indexed_group *index_get_group(struct index *index, struct job *job, size_t row)
{
    bool is_new;
    struct indexed_group *group =
        (struct indexed_group *)cache_hold(&index->groups, job, row, &is_new);
    if (is_new) {
        load_group(index, job, row, group);
        cache_keep(&index->groups, job, &group->entry,
                   group->batch.arena.total + group->batch.capacity * sizeof(struct item) +
                       group->places.capacity * 2 * sizeof(uint64_t),
                   group->batch.count > 0);
    }
    if (!job_failed(job))
        return group;
    index_release_group(index, group);
    return NULL;
}

void index_release_group(struct index *index, struct indexed_group *group)
{
    if (group)
        cache_release(&index->groups, &group->entry);
}

static const struct record *find_in_group(const struct indexed_group *group, const char *path)
{
    const struct record *records = group->located.group.records;
    const size_t count = group->batch.count;
    size_t end =
        count > FEW_RECORDS ? (size_t)table_get(&group->places, path, strlen(path)) : count;
    while (end-- > 0)
        if (strcmp(records[end].item->entry.path, path) == 0)
            return &records[end];
    return NULL;
}

/* How many rows come before those whose paths all lie after the one that is sought. */
static size_t count_rows_up_to(const struct index *index, const struct bounds *sought)
{
    size_t low = 0;
    size_t high = index->rows.count;
    while (low < high && !index->rows.is_salvaged) {
        const size_t middle = low + (high - low) / 2;
        const struct bounds *least = bounds_of(index, index->least_from_here[middle]);
        if (bounds_compare(least, BOUND_LEAST, sought, BOUND_LEAST) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return high;
}

/* Whether the paths of this row and of all earlier ones lie before the one that is sought. */
static bool all_lie_before(const struct index *index, size_t row, const struct bounds *sought)
{
    const struct bounds *greatest = bounds_of(index, index->greatest_so_far[row]);
    return !index->rows.is_salvaged &&
           bounds_compare(greatest, BOUND_GREATEST, sought, BOUND_GREATEST) < 0;
}

/* Records that follow the end of their file are ignored. One that shrank while it was read has
 * them.
 */
static struct held_record back_to_end_of_file(struct index *index, struct job *job,
                                              struct held_record held)
{
    while (held.group && !held.record->item->first && held.row > 0) {
        struct indexed_group *group = index_get_group(index, job, held.row - 1);
        const struct record *before = group && group->batch.count > 0
                                          ? &group->located.group.records[group->batch.count - 1]
                                          : NULL;
        if (!before || before->number != held.record->number || !before->item->last) {
            index_release_group(index, group);
            break;
        }
        index_release_group(index, held.group);
        held = (struct held_record){group, held.row - 1, before};
    }
    return held;
}

struct held_record index_find(struct index *index, struct job *job, const char *path)
{
    struct bounds sought = {0};
    bounds_add(&sought, path);
    size_t row = count_rows_up_to(index, &sought);
    while (row-- > 0 && !all_lie_before(index, row, &sought)) {
        if (!bounds_contain(bounds_of(index, row), path))
            continue;
        struct indexed_group *group = index_get_group(index, job, row);
        if (!group)
            break;
        const struct record *record = find_in_group(group, path);
        if (record)
            return back_to_end_of_file(index, job, (struct held_record){group, row, record});
        index_release_group(index, group);
    }
    return (struct held_record){0};
}

/* Holds the last group at or before `row`, down to `first`, that is not lost. */
static struct held_record hold_sound_group(struct index *index, struct job *job, size_t first,
                                           size_t row)
{
    for (size_t at = row + 1; at-- > first;) {
        struct indexed_group *group = index_get_group(index, job, at);
        if (!group)
            break;
        if (group->batch.count > 0)
            return (struct held_record){group, at, group->located.group.records};
        index_release_group(index, group);
    }
    return (struct held_record){0};
}

/* From the table alone, which in version 1 or after a salvage does not tell. It is 0 then. */
static size_t last_row_starting_before(const struct index *index, size_t end, uint64_t number)
{
    size_t low = 0;
    while (end - low > 1) {
        const size_t middle = low + (end - low) / 2;
        const uint64_t first = index->rows.each[middle].first_entry;
        if (first != 0 && first < number)
            low = middle;
        else
            end = middle;
    }
    return low;
}

/* The record of entry `number` in the last of the rows before `end` that starts at or before that
 * entry's byte `offset`. */
static struct held_record find_by_number(struct index *index, struct job *job, size_t end,
                                         uint64_t number, uint64_t offset)
{
    struct held_record best = {0};
    size_t low = last_row_starting_before(index, end, number);
    while (low < end) {
        const size_t middle = low + (end - low) / 2;
        if (index->rows.each[middle].first_entry > number) {
            end = middle;
            continue;
        }
        const struct held_record found = hold_sound_group(index, job, low, middle);
        const struct record *head = found.record;
        if (head &&
            (head->number > number || (head->number == number && head->item->offset > offset))) {
            end = found.row;
            index_release_group(index, found.group);
            continue;
        }
        low = middle + 1;
        if (head) {
            index_release_group(index, best.group);
            best = found;
        }
    }
    if (best.group && number - best.record->number < best.group->batch.count) {
        best.record += number - best.record->number;
        return best;
    }
    index_release_group(index, best.group);
    return (struct held_record){0};
}

struct held_record index_find_number(struct index *index, struct job *job, uint64_t number)
{
    return back_to_end_of_file(index, job,
                               find_by_number(index, job, index->rows.count, number, UINT64_MAX));
}

static bool covers(const struct record *record, uint64_t offset)
{
    const struct item *item = record->item;
    return item->state == ITEM_SOUND && offset >= item->offset &&
           offset - item->offset < item->span;
}

/* In each row but its last, a file has the last record. None if that is another entry's. */
static struct held_record hold_piece_in(struct index *index, struct job *job, size_t row,
                                        uint64_t number)
{
    struct indexed_group *group = index_get_group(index, job, row);
    const size_t count = group ? group->batch.count : 0;
    if (count > 0 && group->located.group.records[count - 1].number == number)
        return (struct held_record){group, row, &group->located.group.records[count - 1]};
    index_release_group(index, group);
    return (struct held_record){0};
}

/* Looks where the piece would be if all but the last were of one size, as most are. */
static struct held_record guess_piece(struct index *index, struct job *job,
                                      const struct held_record *last, uint64_t offset)
{
    const uint64_t number = last->record->number;
    const struct held_record before = hold_piece_in(index, job, last->row - 1, number);
    const uint64_t span = before.group ? before.record->item->span : 0;
    index_release_group(index, before.group);
    const uint64_t steps = span > 0 ? (last->record->item->offset - offset - 1) / span : last->row;
    return steps < last->row ? hold_piece_in(index, job, last->row - 1 - (size_t)steps, number)
                             : (struct held_record){0};
}

struct held_record index_find_piece(struct index *index, struct job *job,
                                    const struct held_record *last, uint64_t offset)
{
    if (covers(last->record, offset)) {
        cache_hold_again(&index->groups, &last->group->entry);
        return *last;
    }
    if (last->record->item->first || last->row == 0 || offset >= last->record->item->offset)
        return (struct held_record){0};
    struct held_record found = guess_piece(index, job, last, offset);
    if (!found.group || !covers(found.record, offset)) {
        index_release_group(index, found.group);
        found = find_by_number(index, job, last->row, last->record->number, offset);
    }
    if (found.group && covers(found.record, offset))
        return found;
    index_release_group(index, found.group);
    return (struct held_record){0};
}

bool index_visit_pieces(struct index *index, struct job *job, const struct held_record *last,
                        piece_visitor *visit, void *context)
{
    for (uint64_t offset = 0; offset < last->record->item->offset;) {
        const struct held_record piece = index_find_piece(index, job, last, offset);
        const bool goes_on =
            piece.group && piece.record->item->offset == offset && visit(context, &piece);
        if (goes_on)
            offset += piece.record->item->span;
        index_release_group(index, piece.group);
        if (!goes_on)
            return false;
    }
    return visit(context, last);
}

struct held_record index_follow_links(struct index *index, struct job *job,
                                      struct held_record record)
{
    for (int step = 0; record.group && record.record->item->entry.type == HARC_HARDLINK; step++) {
        const uint64_t target = record.record->link_number;
        index_release_group(index, record.group);
        record = step < MOST_LINK_STEPS ? index_find_number(index, job, target)
                                        : (struct held_record){0};
    }
    return record;
}
