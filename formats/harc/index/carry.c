/* Goes through the entries of a snapshot, and hands on the records of those that stay. */
#include "formats/harc/index/carry.h"

#include "text/path.h"

#include <inttypes.h>

static bool refuse_loss(const struct index *index, struct job *job)
{
    return job_fail(job, HARC_DAMAGED, index->archive->input->name,
                    "some headers of snapshot %" PRIu64 " are lost: repair the archive first",
                    index->snapshot.number);
}

/* Holds the record that follows a piece, which is the first of the next group. */
static struct held_record hold_next_piece(struct index *index, struct job *job,
                                          const struct held_record *piece)
{
    const size_t row = piece->row + 1;
    struct indexed_group *group = row < index->rows.count ? index_get_group(index, job, row) : NULL;
    const struct record *next =
        group && group->batch.count > 0 ? group->located.group.records : NULL;
    const struct item *item = piece->record->item;
    if (next && !next->item->first && next->number == piece->record->number &&
        (next->item->state != ITEM_SOUND || next->item->offset == item->offset + item->span))
        return (struct held_record){group, row, next};
    index_release_group(index, group);
    return (struct held_record){0};
}

bool carry_pieces(struct index *index, struct job *job, const struct held_record *held,
                  record_taker *take, void *context)
{
    const struct item *item = held->record->item;
    if (item->first && item->last)
        return take(context, held->record, held->row + 1);
    struct held_record piece = *held;
    if (item->first)
        piece.group = index_get_group(index, job, held->row);
    else
        piece = index_find_piece(index, job, held, 0);
    while (piece.group) {
        const bool is_taken = take(context, piece.record, piece.row + 1);
        const bool is_last = piece.record->item->last;
        const struct held_record next =
            is_taken && !is_last ? hold_next_piece(index, job, &piece) : (struct held_record){0};
        index_pass_group(index, piece.group);
        if (!is_taken || is_last)
            return is_taken;
        piece = next;
    }
    return refuse_loss(index, job);
}

struct renaming {
    const struct carry *carry;
    const char *path;
};

static bool take_renamed(void *context, const struct record *record, size_t row)
{
    (void)row;
    const struct renaming *renaming = context;
    const struct carry *carry = renaming->carry;
    struct item item = *record->item;
    struct record renamed = *record;
    item.entry.path = renaming->path;
    item.linkable = true;
    renamed.item = &item;
    return carry->take(carry->context, &renamed, carry->row + 1);
}

static bool take_link_to(const struct carry *carry, const struct record *link, const char *path)
{
    struct item item = *link->item;
    struct record redirected = *link;
    item.entry.link = path;
    redirected.item = &item;
    return carry->take(carry->context, &redirected, carry->row + 1);
}

/* The first link to a file that goes takes its content, and the others name that link. */
static bool take_link_as_file(struct carry *carry, const struct record *link,
                              const struct held_record *file)
{
    const uint64_t number = file->record->number;
    const uint64_t place = table_get(&carry->new_names, &number, sizeof number);
    if (place != 0)
        return take_link_to(carry, link, BUFFER_ITEMS(&carry->name_list, const char *)[place - 1]);
    const char *path = arena_string(&carry->arena, link->item->entry.path);
    if (!path || !buffer_append(&carry->name_list, &path, sizeof path) ||
        !table_set(&carry->new_names, &number, sizeof number,
                   BUFFER_COUNT(&carry->name_list, const char *)))
        return job_no_memory(carry->job);
    return carry_pieces(carry->index, carry->job, file, take_renamed,
                        &(struct renaming){carry, path});
}

/* A link's target may be a link too: `target` is the entry that it names, and `file` the one that
 * has the content. */
static bool take_link(struct carry *carry, const struct record *link)
{
    struct index *index = carry->index;
    struct job *job = carry->job;
    const struct held_record target = index_find_number(index, job, link->link_number);
    const bool target_stays =
        target.group && carry->fate_of(carry->context, target.record) == FATE_STAYS;
    const struct held_record file = index_follow_links(index, job, target);
    const enum entry_fate fate = file.group && item_is_stored(file.record->item)
                                     ? carry->fate_of(carry->context, file.record)
                                     : FATE_LOST;
    if (!file.group && !carry->skips_lost_groups)
        refuse_loss(index, job);
    else if (!file.group && !job_failed(job))
        job_problem(job, HARC_DAMAGED, link->item->entry.path,
                    "lost: it is a hard link to a file that is lost");
    else if (fate != FATE_LOST && target_stays)
        carry->take(carry->context, link, carry->row + 1);
    else if (fate == FATE_STAYS)
        take_link_to(carry, link, file.record->item->entry.path);
    else if (fate == FATE_GOES)
        take_link_as_file(carry, link, &file);
    index_release_group(index, file.group);
    return !job_failed(job);
}

static bool take_entry(struct carry *carry, const struct record *record)
{
    if (record->item->entry.type == HARC_HARDLINK)
        return take_link(carry, record);
    return carry_pieces(carry->index, carry->job,
                        &(struct held_record){carry->group, carry->row, record}, carry->take,
                        carry->context);
}

static bool can_do_without_group(const struct carry *carry)
{
    const struct bounds *bounds = &carry->index->rows.each[carry->row].bounds;
    return carry->skips_lost_groups || (carry->all_go && carry->all_go(carry->context, bounds));
}

/* The next record, or NULL at the end or if the job failed. */
static const struct record *peek(struct carry *carry)
{
    struct index *index = carry->index;
    for (; carry->row < index->rows.count; carry->row++) {
        if (!carry->group && job_poll(carry->job))
            carry->group = index_get_group(index, carry->job, carry->row);
        if (!carry->group)
            return NULL;
        if (carry->group->batch.count == 0 && !can_do_without_group(carry)) {
            refuse_loss(index, carry->job);
            return NULL;
        }
        if (carry->next < carry->group->batch.count)
            return &carry->group->located.group.records[carry->next];
        index_pass_group(index, carry->group);
        carry->group = NULL;
        carry->next = 0;
    }
    return NULL;
}

bool carry_until(struct carry *carry, const char *path)
{
    for (const struct record *record; (record = peek(carry)); carry->next++) {
        if (!record->item->first || record->number <= carry->number)
            continue;
        if (path && path_compare(record->item->entry.path, path) >= 0)
            break;
        carry->number = record->number;
        const bool stays = carry->fate_of(carry->context, record) == FATE_STAYS;
        if (stays && !take_entry(carry, record))
            return false;
    }
    return !job_failed(carry->job);
}

void carry_free(struct carry *carry)
{
    if (carry->index)
        index_release_group(carry->index, carry->group);
    table_free(&carry->new_names);
    buffer_free(&carry->name_list);
    arena_free(&carry->arena);
}
