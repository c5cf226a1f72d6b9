/* Remembers what became of each entry that a hard link may name, so that no link costs a look-up in
 * the archive. */
#include "formats/harc/copy/carry.h"

#include "formats/harc/write/group_builder.h"
#include "text/path.h"

/* The targets are kept in the form that records have in a header frame. */

static bool pack(struct link_targets *targets, const struct record *record, struct buffer *payload)
{
    const uint64_t place = targets->packed.size + 1;
    if (record->item->first &&
        !table_set(&targets->places, &record->number, sizeof record->number, place))
        return false;
    struct group_builder builder = {.borrows_items = true};
    const bool is_added = builder_add(&builder, record, MAX_GROUP_DATA) == RECORD_ADDED;
    if (is_added) {
        const struct group group = builder_group(&builder);
        buffer_clear(payload);
        group_write(&group, payload);
        put_bytes(&targets->packed, payload->data, payload->size);
    }
    builder_free(&builder);
    return is_added && !payload->failed && !targets->packed.failed;
}

static void load(struct link_targets *targets, const struct entry_iterator *model)
{
    targets->job = model->frames.job;
    struct entry_iterator entries = {
        .frames = {.archive = model->frames.archive, .job = targets->job}, .rows = model->rows};
    struct buffer payload = {0};
    for (const struct record *record; (record = iterator_next(&entries));) {
        const struct item *item = record->item;
        if (item->linkable && item->entry.type != HARC_HARDLINK && !pack(targets, record, &payload))
            job_no_memory(targets->job);
    }
    buffer_free(&payload);
    iterator_free(&entries);
}

/* This and the next give a record that lasts until the next call, or NULL if the job failed. */
static const struct record *link_targets_next_piece(struct link_targets *targets)
{
    const struct frame frame = {.version = VERSION_SNAPSHOTS};
    struct cursor in = get_bytes(&targets->next, SIZE_MAX, "");
    struct group group;
    batch_clear(&targets->batch);
    const harc_status status = group_read(&group, &targets->batch, &in,
                                          &(struct group_context){&frame, .offset = INT64_MAX});
    if (status == HARC_OK)
        return group.records;
    job_report_failure(targets->job, status, NULL, "cannot give a hard link its file's content: %s",
                       harc_status_text(status));
    return NULL;
}

/* The first piece of a whole file of the snapshot that `entries` goes through. */
static const struct record *link_targets_find(struct link_targets *targets,
                                              const struct entry_iterator *entries, uint64_t number)
{
    if (!targets->job)
        load(targets, entries);
    const uint64_t place = table_get(&targets->places, &number, sizeof number);
    targets->next = cursor_over(&targets->packed);
    targets->next.at = place > 0 ? targets->next.at + place - 1 : targets->next.end;
    return link_targets_next_piece(targets);
}

static void link_targets_free(struct link_targets *targets)
{
    buffer_free(&targets->packed);
    table_free(&targets->places);
    batch_free(&targets->batch);
}

/* For a hard link, `file` is the entry that has the content. It is 0 if nothing is known. */
struct linkable {
    enum entry_fate fate;
    uint64_t file;
};

enum { FATE_COUNT = FATE_LOST + 1 };

static struct linkable find_linkable(const struct carry *carry, uint64_t number)
{
    const uint64_t value = table_get(&carry->linkables, &number, sizeof number);
    return (struct linkable){(enum entry_fate)(value % FATE_COUNT), value / FATE_COUNT};
}

static bool note_linkable(struct carry *carry, const struct record *record)
{
    const struct item *item = record->item;
    const uint64_t file = item->entry.type == HARC_HARDLINK
                              ? find_linkable(carry, record->link_number).file
                              : record->number;
    const enum entry_fate fate = item_is_stored(item) ? carry->fate : FATE_LOST;
    return table_set(&carry->linkables, &record->number, sizeof record->number,
                     file * FATE_COUNT + fate) ||
           job_no_memory(carry->entries.frames.job);
}

/* Makes `carry->record` a copy that may be changed. */
static struct item *copy_record(struct carry *carry, const struct record *record)
{
    carry->item = *record->item;
    carry->record = *record;
    carry->record.item = &carry->item;
    return &carry->item;
}

static const struct record *link_to(struct carry *carry, const struct record *link,
                                    const char *path)
{
    copy_record(carry, link)->entry.link = path;
    return &carry->record;
}

static const struct record *rename_piece(struct carry *carry, const struct record *piece)
{
    if (!piece)
        return NULL;
    struct item *item = copy_record(carry, piece);
    item->entry.path = carry->moving_to;
    item->linkable = true;
    if (item->last)
        carry->moving_to = NULL;
    return &carry->record;
}

/* The first link to a file that goes takes its content, and the others name that link. */
static const struct record *link_as_file(struct carry *carry, const struct record *link,
                                         uint64_t file)
{
    const char *name = (const char *)(uintptr_t)table_get(&carry->new_names, &file, sizeof file);
    if (name)
        return link_to(carry, link, name);
    name = arena_string(&carry->arena, link->item->entry.path);
    if (!name || !table_set(&carry->new_names, &file, sizeof file, (uintptr_t)name)) {
        job_no_memory(carry->entries.frames.job);
        return NULL;
    }
    carry->moving_to = name;
    return rename_piece(carry, link_targets_find(&carry->targets, &carry->entries, file));
}

static void report_lost_target(const struct carry *carry, const struct record *link)
{
    const struct entry_iterator *entries = &carry->entries;
    if (entries->refusal)
        job_report_failure(entries->frames.job, HARC_DAMAGED, entries->frames.archive->input->name,
                           "%s", entries->refusal);
    else
        job_problem(entries->frames.job, HARC_DAMAGED, link->item->entry.path,
                    "lost: it is a hard link to a file that is lost");
}

/* A link's target may be a link too. NULL if the link goes, or if the job failed. */
static const struct record *keep_link(struct carry *carry, const struct record *link)
{
    const struct linkable target = find_linkable(carry, link->link_number);
    if (target.file == 0) {
        report_lost_target(carry, link);
        return NULL;
    }
    const enum entry_fate fate_of_file = find_linkable(carry, target.file).fate;
    if (fate_of_file == FATE_LOST)
        return NULL;
    if (target.fate == FATE_STAYS)
        return link;
    if (fate_of_file == FATE_GOES)
        return link_as_file(carry, link, target.file);
    const struct record *file = link_targets_find(&carry->targets, &carry->entries, target.file);
    return file ? link_to(carry, link, file->item->entry.path) : NULL;
}

/* NULL if the record goes, or if the job failed. */
static const struct record *judge(struct carry *carry, const struct record *record)
{
    const struct item *item = record->item;
    if (item->first)
        carry->fate = carry->fate_of(carry->context, item);
    if (item->last && item->linkable && !note_linkable(carry, record))
        return NULL;
    if (carry->fate != FATE_STAYS)
        return NULL;
    return item->entry.type == HARC_HARDLINK ? keep_link(carry, record) : record;
}

const struct record *carry_next(struct carry *carry, const char *before)
{
    if (carry->moving_to)
        return rename_piece(carry, link_targets_next_piece(&carry->targets));
    const struct record *kept = NULL;
    while (!kept && !job_failed(carry->entries.frames.job)) {
        const struct record *record =
            carry->waiting ? carry->waiting : iterator_next(&carry->entries);
        carry->waiting = record;
        if (!record ||
            (before && record->item->first && path_compare(record->item->entry.path, before) >= 0))
            return NULL;
        carry->waiting = NULL;
        kept = judge(carry, record);
    }
    return kept;
}

void carry_free(struct carry *carry)
{
    iterator_free(&carry->entries);
    table_free(&carry->linkables);
    link_targets_free(&carry->targets);
    table_free(&carry->new_names);
    arena_free(&carry->arena);
}
