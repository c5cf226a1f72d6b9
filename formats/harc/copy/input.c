/* Reads the table, the label, the groups and the blocks of an archive that is merged. */
#include "formats/harc/copy/input.h"

#include "formats/harc/fields/shard_frame.h"
#include "formats/harc/index/healing.h"

static bool refuse_damaged(const struct merge_input *input)
{
    return job_fail(input->job, HARC_DAMAGED, merge_input_name(input),
                    "is damaged or unfinished, so nothing was merged: make it again, or save what "
                    "is whole with harc repair");
}

/* Parity may lie around the label, so other frames are passed over by their headers. */
static bool find_plain_label(struct merge_input *input, struct frame_reader *reader)
{
    const uint64_t end = input->container->shown.end - TRAILER_SIZE;
    struct frame frame;
    for (uint64_t offset = input->rows.table_end; offset < end; offset += frame_size(&frame)) {
        if (frame_peek(reader->archive, input->job, &frame, offset) && frame.type != FRAME_SHARD)
            continue;
        const uint8_t *payload = frame_fetch(reader, &frame, offset, end);
        if (!payload)
            return false;
        if (frame.type == FRAME_SHARD)
            return frame.stored == SHARD_LABEL_SIZE && shard_label_parse(&input->shard, payload);
    }
    return true;
}

static bool read_label(struct merge_input *input, struct frame_reader *reader)
{
    const struct snapshot *snapshot = &input->container->shown;
    if (snapshot->kind == SNAPSHOT_PLAIN)
        return find_plain_label(input, reader);
    struct summary summary;
    if (!summary_fetch_either(reader, snapshot, &summary))
        return false;
    input->shard = summary.shard;
    return true;
}

/* This keeps the sum of all inputs' entries from overflowing. */
static bool rows_fit_entries(const struct rows *rows)
{
    return rows->entries <= (uint64_t)rows->count * MAX_GROUP_RECORDS;
}

bool merge_input_open(struct merge_input *input)
{
    struct frame_reader reader = {.archive = &input->container->archive, .job = input->job};
    const bool is_whole = rows_load(&input->rows, &reader, &input->container->shown) &&
                          !input->rows.is_salvaged && rows_fit_entries(&input->rows) &&
                          read_label(input, &reader);
    frame_reader_free(&reader);
    if (!is_whole)
        return refuse_damaged(input);
    struct parity_summary parity = {0};
    if (!healing_measure_snapshot(&input->container->archive, input->job, &input->container->shown,
                                  &parity))
        return false;
    input->parity_percent = parity.percent;
    return true;
}

void merge_input_close(struct merge_input *input)
{
    rows_free(&input->rows);
    container_forget(input->container, input->job);
}

bool merge_input_read_group(const struct merge_input *input, struct frame_reader *reader,
                            size_t row, struct batch *batch, struct located *located)
{
    if (!read_row_group(reader, NULL, &input->rows, row, batch, located))
        return refuse_damaged(input);
    return batch->items[batch->count - 1].number <= input->rows.entries || refuse_damaged(input);
}

static bool follows(const struct item *head, const struct merge_place *place)
{
    if (head->first)
        return head->number == place->number + 1 && !place->is_in_file;
    return head->number == place->number &&
           (!place->is_in_file || head->state != ITEM_SOUND || head->offset == place->offset);
}

bool merge_input_check_order(const struct merge_input *input, size_t row, const struct batch *batch,
                             struct merge_place *place)
{
    const struct item *tail = &batch->items[batch->count - 1];
    if (!follows(&batch->items[0], place))
        return refuse_damaged(input);
    place->number = tail->number;
    place->is_in_file = !tail->last && (tail->first || place->is_in_file);
    place->offset = tail->offset + tail->span;
    if (row + 1 == input->rows.count && (place->is_in_file || tail->number != input->rows.entries))
        return refuse_damaged(input);
    return true;
}

bool merge_input_read_block(const struct merge_input *input, const struct block *block,
                            struct buffer *out)
{
    const struct block_result result =
        store_read_coded(&input->container->store, input->job, block, out);
    return result.state == BLOCK_WHOLE || refuse_damaged(input);
}
