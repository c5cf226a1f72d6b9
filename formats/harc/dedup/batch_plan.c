/* What several steps of a snapshot's sink do with the plan of a piece. */
#include "formats/harc/dedup/batch_plan.h"

struct held_record hold_old_record(struct index *index, struct job *job,
                                   const struct piece_plan *piece)
{
    if (!piece->old_row)
        return (struct held_record){0};
    struct indexed_group *group = index_get_group(index, job, piece->old_row - 1);
    if (group && piece->old_record < group->batch.count)
        return (struct held_record){group, piece->old_row - 1,
                                    &group->located.group.records[piece->old_record]};
    index_release_group(index, group);
    return (struct held_record){0};
}

bool plan_anchors(struct piece_plan *piece, struct batch *batch, const struct item *item,
                  struct buffer *list)
{
    const uint8_t *data = batch->data.data + item->data_at;
    buffer_clear(list);
    size_t done = 0;
    for (size_t at = 0; at < piece->match_count; at++) {
        anchors_find(data, done, piece->matches[at].at, list);
        done = piece->matches[at].at + piece->matches[at].extent.length;
    }
    anchors_find(data, done, item->length, list);
    piece->has_anchors = true;
    piece->anchors = arena_copy(&batch->arena, list->data, list->size);
    piece->anchor_count = piece->anchors ? BUFFER_COUNT(list, struct anchor) : 0;
    return piece->anchors && !list->failed;
}
