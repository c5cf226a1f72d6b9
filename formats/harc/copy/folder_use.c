/* Reads each group that a kept snapshot has once, and then the anchors of all others. */
#include "formats/harc/copy/folder_use.h"

#include "formats/harc/copy/copier.h"
#include "formats/harc/dedup/anchors.h"
#include "formats/harc/folder/mover.h"

#include <stdlib.h>

struct search {
    struct used_bytes *used;
    struct frame_reader frames;
    struct job *job;
    struct table seen; /* The offsets of the header frames and blocks that are noted. */
    struct live_blocks live;
    struct batch batch;

    /* Of the stretch of anchors that is being weighed. Each list counts as one more. */
    uint64_t anchors;
    uint64_t live_anchors;
};

static void note_stretch(struct search *search, uint64_t start, uint64_t size)
{
    if (!buffer_append(&search->used->stretches, &(struct stretch){start, size},
                       sizeof(struct stretch)))
        job_no_memory(search->job);
}

/* Whether it is new. */
static bool note_frame(struct search *search, uint64_t offset, uint64_t size)
{
    if (table_get(&search->seen, &offset, sizeof offset) >= size)
        return false;
    if (!table_set(&search->seen, &offset, sizeof offset, size))
        return job_no_memory(search->job);
    note_stretch(search, offset, size);
    return true;
}

static bool refuse_loss(const struct search *search)
{
    return job_fail(search->job, HARC_DAMAGED, search->frames.archive->input->name, "%s",
                    copy_refusal(COPY_TO_PRUNE));
}

static bool note_group(struct search *search, const struct rows *rows, size_t number)
{
    const struct row *row = &rows->each[number];
    const bool is_new = note_frame(search, row->offset, row->size);
    (void)note_frame(search, row->copy, row->size);
    if (!is_new)
        return !job_failed(search->job);
    struct located located;
    batch_clear(&search->batch);
    if (!read_row_group(&search->frames, NULL, rows, number, &search->batch, &located))
        return refuse_loss(search);
    const struct group *group = &located.group;
    for (const struct block *block = group->blocks; block < group->blocks + group->block_count;
         block++) {
        if (note_frame(search, block->offset, block_frame_size(block)) &&
            !folder_holds_block(search->frames.archive->input, block))
            return refuse_loss(search);
    }
    for (const struct record *record = group->records;
         record < group->records + group->record_count; record++)
        for (size_t at = 0; at < record->extent_count; at++)
            if (!live_blocks_mark(&search->live, &record->extents[at]))
                return job_no_memory(search->job);
    return job_poll(search->job);
}

static bool note_snapshot(struct search *search, const struct snapshot *snapshot)
{
    struct rows rows = {0};
    note_stretch(search, snapshot->start, snapshot->end - snapshot->start);
    if (!rows_load(&rows, &search->frames, snapshot) || rows.is_salvaged)
        refuse_loss(search);
    for (size_t at = 0; at < rows.count && !job_failed(search->job); at++)
        (void)note_group(search, &rows, at);
    rows_free(&rows);
    return !job_failed(search->job);
}

static bool count_anchors(void *context, const struct block *old, struct buffer *anchors)
{
    struct search *search = context;
    const struct live_block *block = live_blocks_find(&search->live, old);
    search->anchors += BUFFER_COUNT(anchors, struct anchor) + 1;
    search->live_anchors += block != NULL;
    for (size_t at = 0; block && at < BUFFER_COUNT(anchors, struct anchor); at++)
        search->live_anchors +=
            live_block_map(block, BUFFER_ITEMS(anchors, struct anchor)[at].offset, &(uint32_t){0});
    return true;
}

/* Keeps them if they lead to any block that is used. */
static void weigh_anchors(struct search *search, struct stretch stretch, uint64_t most_frames)
{
    search->anchors = 0;
    search->live_anchors = 0;
    stretch.size =
        anchors_read_stretch(&search->frames, stretch, most_frames, count_anchors, search);
    if (search->live_anchors == 0 || stretch.size == 0)
        return;
    const double dead_share = 1 - (double)search->live_anchors / (double)search->anchors;
    search->used->waste_within += (uint64_t)((double)stretch.size * dead_share);
    note_stretch(search, stretch.start, stretch.size);
    if (!buffer_append(&search->used->loose_anchors, &stretch, sizeof stretch))
        job_no_memory(search->job);
}

static void note_anchors(struct search *search, const struct history *history, const bool *kept)
{
    const struct buffer *listed = &search->frames.archive->input->folder->list.loose_anchors;
    for (size_t at = 0; at < BUFFER_COUNT(listed, struct stretch); at++)
        weigh_anchors(search, BUFFER_ITEMS(listed, struct stretch)[at], UINT64_MAX);
    for (size_t at = 0; kept && at < history->count; at++) {
        const struct snapshot *snapshot = history_in_order(history, at);
        if (!kept[at])
            weigh_anchors(search, anchors_stretch_of(snapshot), snapshot->anchor_frames);
    }
    struct buffer *loose = &search->used->loose_anchors;
    if (loose->size > 0)
        qsort(loose->data, BUFFER_COUNT(loose, struct stretch), sizeof(struct stretch),
              compare_first_members);
}

bool used_bytes_find(struct used_bytes *used, const struct history *history, struct job *job,
                     const bool *kept)
{
    struct search search = {
        .used = used, .frames = {.archive = history->archive, .job = job}, .job = job};
    used_bytes_free(used);
    if (folder_holds_start(history->archive->input))
        note_stretch(&search, 0, history->archive->input->folder->list.head.size);
    for (size_t at = 0; at < history->count && !job_failed(job); at++)
        if (!kept || kept[at])
            (void)note_snapshot(&search, history_in_order(history, at));
    if (!job_failed(job)) {
        live_blocks_join(&search.live);
        for (size_t at = 0; at < live_block_count(&search.live); at++)
            used->waste_within += live_block_waste(live_block_at(&search.live, at));
        note_anchors(&search, history, kept);
        stretches_join(&used->stretches);
    }
    batch_free(&search.batch);
    live_blocks_free(&search.live);
    table_free(&search.seen);
    frame_reader_free(&search.frames);
    return !job_failed(job);
}

void used_bytes_free(struct used_bytes *used)
{
    buffer_free(&used->stretches);
    buffer_free(&used->loose_anchors);
    used->waste_within = 0;
}
