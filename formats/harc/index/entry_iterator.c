/* Takes groups from a table or a pipe, and joins their entries and pieces. */
#include "formats/harc/index/entry_iterator.h"

#include "formats/harc/index/pipe_reader.h"

#include <inttypes.h>
#include <string.h>

static const char *name_of(const struct entry_iterator *iterator)
{
    return iterator->frames.archive->input->name;
}

/* `bounds` are those of a lost group, or NULL if it is not known what was lost. */
static void meet_loss(struct entry_iterator *iterator, const struct bounds *bounds)
{
    const bool is_harmless =
        bounds && iterator->can_do_without && iterator->can_do_without(iterator->context, bounds);
    if (iterator->refusal && !is_harmless)
        job_report_failure(iterator->frames.job, HARC_DAMAGED, name_of(iterator), "%s",
                           iterator->refusal);
}

/* How a group stands to the one that was read before it. */
enum succession { FOLLOWS_AT_ONCE, FOLLOWS_LOSS, FOLLOWS_SKIP };

static bool read_next_row(struct entry_iterator *iterator, struct batch *batch,
                          struct located *located, enum succession *succession)
{
    const struct rows *rows = iterator->rows;
    if (iterator->row == 0 && rows->is_salvaged)
        meet_loss(iterator, NULL);
    while (iterator->row < rows->count && job_poll(iterator->frames.job)) {
        const size_t number = iterator->row++;
        const struct row *row = &rows->each[number];
        if (!bounds_admit(&row->bounds, &iterator->prefixes)) {
            iterator->has_skipped_group = true;
            *succession = FOLLOWS_SKIP;
            continue;
        }
        if (read_row_group(&iterator->frames, &iterator->window, rows, number, batch, located))
            return true;
        iterator->has_lost_group = true;
        if (*succession == FOLLOWS_AT_ONCE)
            *succession = FOLLOWS_LOSS;
        meet_loss(iterator, &row->bounds);
    }
    return false;
}

static bool read_next_group(struct entry_iterator *iterator, struct batch *batch,
                            struct located *located, enum succession *succession)
{
    if (iterator->rows)
        return read_next_row(iterator, batch, located, succession);
    if (!iterator->pipe)
        iterator->pipe = pipe_reader_open(&iterator->frames);
    if (!iterator->pipe)
        return false;
    const enum pipe_outcome outcome = pipe_read_group(iterator->pipe, batch, located);
    if (outcome != PIPE_IS_DAMAGED)
        return outcome == PIPE_GAVE_GROUP;
    if (!pipe_load_rest(iterator->pipe, &iterator->rest_of_pipe, &iterator->row))
        return false;
    iterator->rows = &iterator->rest_of_pipe;
    return read_next_row(iterator, batch, located, succession);
}

static void report_lost(const struct entry_iterator *iterator, struct batch *batch, uint64_t last)
{
    batch->follows_loss = true;
    job_problem(iterator->frames.job, HARC_DAMAGED, name_of(iterator),
                "damaged: entries %" PRIu64 " to %" PRIu64 " are lost, and so are their names",
                iterator->number + 1, last);
}

/* Puts a lost last piece for the open file at the front of the batch. */
static bool close_open_file(struct entry_iterator *iterator, struct batch *batch)
{
    if (iterator->file != FILE_GOES_ON)
        return true;
    struct item end = {.entry = iterator->open_file.entry,
                       .number = iterator->number,
                       .linkable = iterator->open_file.linkable,
                       .offset = iterator->next_offset,
                       .last = true};
    item_lose(&end, HARC_DAMAGED, "lost: its end is missing from the archive");
    if (!entry_detach(&end.entry, &batch->arena) || !batch_add(batch, &end.entry))
        return job_no_memory(iterator->frames.job);
    memmove(batch->items + 1, batch->items, (batch->count - 1) * sizeof end);
    batch->items[0] = end;
    return true;
}

/* The other groups of such a file may be passed over. */
static bool is_unwanted(const struct entry_iterator *iterator, const struct item *item)
{
    struct bounds bounds = {0};
    bounds_add(&bounds, item->entry.path);
    return !bounds_admit(&bounds, &iterator->prefixes);
}

/* Takes note of a group's last item. */
static bool remember(struct entry_iterator *iterator, const struct item *item, bool is_new_entry)
{
    iterator->number = item->number;
    iterator->next_offset = item->offset + item->span;
    if (item->last)
        iterator->file = FILE_ENDED;
    else
        iterator->file = is_unwanted(iterator, item) ? FILE_GOES_ON_UNWANTED : FILE_GOES_ON;
    if (item->last || !is_new_entry)
        return true;
    arena_free(&iterator->open_file_strings);
    iterator->open_file = *item;
    return entry_detach(&iterator->open_file.entry, &iterator->open_file_strings) ||
           job_no_memory(iterator->frames.job);
}

static bool continues_last_entry(const struct entry_iterator *iterator, const struct item *item)
{
    return !item->first && item->number == iterator->number &&
           (iterator->file == FILE_ENDED ||
            strcmp(item->entry.path, iterator->open_file.entry.path) == 0);
}

/* Whether nothing is missing between the last group and the first item of this one. */
static bool fits(const struct entry_iterator *iterator, const struct item *head)
{
    if (!continues_last_entry(iterator, head))
        return head->first && head->number == iterator->number + 1 && iterator->file == FILE_ENDED;
    return iterator->file == FILE_ENDED || head->state != ITEM_SOUND ||
           head->offset == iterator->next_offset;
}

static bool join_group(struct entry_iterator *iterator, struct batch *batch,
                       enum succession succession)
{
    struct item *head = &batch->items[0];
    const struct item tail = batch->items[batch->count - 1];
    const bool continues = continues_last_entry(iterator, head);
    const bool is_fitting = fits(iterator, head);
    const bool ends_in_new_entry = !continues || batch->count > 1;
    if (!is_fitting && succession == FOLLOWS_AT_ONCE)
        meet_loss(iterator, NULL);
    if (!continues && head->number <= iterator->number) {
        job_problem(iterator->frames.job, HARC_DAMAGED, name_of(iterator),
                    "damaged: a group repeats entry %" PRIu64 ", and is left out", head->number);
        batch->count = 0;
        return true;
    }
    if (head->number > iterator->number + 1 && succession != FOLLOWS_SKIP)
        report_lost(iterator, batch, head->number - 1);
    /* A file that shrank while it was read ends before its last record. */
    const bool drops_head =
        continues ? iterator->file != FILE_GOES_ON : !head->first && is_unwanted(iterator, head);
    if (drops_head) {
        batch->count--;
        memmove(head, head + 1, batch->count * sizeof *head);
    } else if (!head->first && head->state == ITEM_SOUND && !is_fitting) {
        item_lose(head, HARC_DAMAGED, "lost: a piece of it is missing from the archive");
    }
    if (!continues && !drops_head)
        head->first = true;
    if (!continues && !close_open_file(iterator, batch))
        return false;
    if (!ends_in_new_entry && iterator->file == FILE_ENDED)
        return true;
    if (!remember(iterator, &tail, ends_in_new_entry))
        return false;
    if (iterator->file == FILE_GOES_ON_UNWANTED && batch->count > 0 &&
        batch->items[batch->count - 1].number == tail.number)
        batch->count--;
    return true;
}

static void end_snapshot(struct entry_iterator *iterator, struct batch *batch,
                         enum succession succession)
{
    uint64_t entries = iterator->rows ? iterator->rows->entries : pipe_entry_count(iterator->pipe);
    if (entries == 0 || iterator->has_skipped_group)
        entries = iterator->number;
    const bool is_fitting = entries == iterator->number && iterator->file == FILE_ENDED;
    if (!is_fitting && succession == FOLLOWS_AT_ONCE)
        meet_loss(iterator, NULL);
    close_open_file(iterator, batch);
    if (entries > iterator->number)
        report_lost(iterator, batch, entries);
    else if (entries < iterator->number)
        job_problem(iterator->frames.job, HARC_DAMAGED, name_of(iterator),
                    "damaged: it has more entries than its trailer counts");
}

/* A file that failed midway is withdrawn only at its end. Its earlier version may follow, so none
 * of its pieces must reach a sink that cannot take them back. */
static void end_if_withdrawn(const struct entry_iterator *iterator, struct item *item)
{
    struct index *index = iterator->withdrawals;
    if (!index || !item->first || item->last)
        return;
    const struct held_record end = index_find_number(index, iterator->frames.job, item->number);
    if (end.group && end.record->item->state == ITEM_WITHDRAWN) {
        item_cut(item, 0);
        item_withdraw(item);
    }
    index_release_group(index, end.group);
}

/* Then no empty batch need follow, and a job of one group starts no thread. */
static bool is_complete(const struct entry_iterator *iterator)
{
    const struct rows *rows = iterator->rows;
    return rows && iterator->row == rows->count && iterator->number == rows->entries &&
           iterator->file == FILE_ENDED;
}

bool iterator_next_group(struct entry_iterator *iterator, struct batch *batch,
                         struct located *located)
{
    struct job *job = iterator->frames.job;
    enum succession succession = FOLLOWS_AT_ONCE;
    if (read_next_group(iterator, batch, located, &succession)) {
        end_if_withdrawn(iterator, &batch->items[batch->count - 1]);
        if (!join_group(iterator, batch, succession) || job_failed(job))
            return false;
        iterator->has_ended = is_complete(iterator);
        return !iterator->has_ended;
    }
    *located = (struct located){0};
    iterator->has_ended = true;
    if (!job_failed(job))
        end_snapshot(iterator, batch, succession);
    return false;
}

static struct item *next_item(struct entry_iterator *iterator)
{
    while (iterator->next_item == iterator->batch.count) {
        if (iterator->has_ended)
            return NULL;
        struct located located;
        batch_clear(&iterator->batch);
        iterator->next_item = 0;
        iterator_next_group(iterator, &iterator->batch, &located);
        if (job_failed(iterator->frames.job))
            return NULL;
    }
    return &iterator->batch.items[iterator->next_item++];
}

const struct record *iterator_next(struct entry_iterator *iterator)
{
    struct item *item = next_item(iterator);
    while (item && !item->first && !iterator->awaits_piece)
        item = next_item(iterator);
    if (!item)
        return NULL;
    iterator->record = (struct record){.number = item->number};
    if (item_is_stored(item))
        iterator->record = *(const struct record *)item->source_data;
    else
        item->last = true;
    iterator->record.item = item;
    iterator->awaits_piece = !item->last;
    return &iterator->record;
}

const struct record *iterator_next_entry(struct entry_iterator *iterator)
{
    const struct record *record = iterator_next(iterator);
    while (record && !(record->item->last && item_is_stored(record->item)))
        record = iterator_next(iterator);
    return record;
}

void iterator_free(struct entry_iterator *iterator)
{
    pipe_reader_free(iterator->pipe);
    rows_free(&iterator->rest_of_pipe);
    frame_reader_free(&iterator->frames);
    buffer_free(&iterator->window.bytes);
    arena_free(&iterator->open_file_strings);
    batch_free(&iterator->batch);
}
