/* Keeps records in the form that they have in a header frame. */
#include "formats/harc/copy/link_targets.h"

#include "formats/harc/write/group_builder.h"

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

const struct record *link_targets_find(struct link_targets *targets,
                                       const struct entry_iterator *entries, uint64_t number)
{
    if (!targets->job)
        load(targets, entries);
    const uint64_t place = table_get(&targets->places, &number, sizeof number);
    targets->next = cursor_over(&targets->packed);
    targets->next.at = place > 0 ? targets->next.at + place - 1 : targets->next.end;
    return link_targets_next_piece(targets);
}

const struct record *link_targets_next_piece(struct link_targets *targets)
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

void link_targets_free(struct link_targets *targets)
{
    buffer_free(&targets->packed);
    table_free(&targets->places);
    batch_free(&targets->batch);
}
