/* Goes through the snapshots that stay twice: to mark the bytes that they use, and to copy them. */
#include "formats/harc/copy.h"

#include "formats/harc/copy/copier.h"
#include "formats/harc/copy/purge.h"
#include "formats/harc/dedup/anchors.h"
#include "formats/harc/index/container.h"
#include "formats/harc/index/healing.h"
#include "formats/harc/parity/verdict.h"

#include <inttypes.h>
#include <stdlib.h>

struct kept_snapshot {
    struct snapshot old;
    size_t blocks_used; /* By it and the earlier ones. */
    uint64_t entries_written;
    bool loses_entries;
};

struct rewrite {
    struct container *from;
    struct copier copier;
    struct purge purge;
    entry_is_lost *is_lost;
    void *context;
    const char *codec;

    struct buffer omissions; /* Of the entry that was edited last. */
    size_t place;            /* Of the snapshot whose entries are being judged. */
    uint64_t header_bytes;   /* Of the header frames that stay, and their copies. */
    uint32_t parity_percent;
    bool stays_streamed;
    bool may_purge;
    size_t count;
    struct kept_snapshot snapshots[];
};

bool container_has_more_than_entries(const struct container *container)
{
    const struct snapshot *last = history_at(&container->history, 0);
    const bool is_streamed =
        last->kind == SNAPSHOT_PLAIN || signature_is_streamed(&container->archive.signature);
    return !is_streamed || last->has_time || last->number > 1 ||
           container->history.unfinished.number != 0;
}

bool container_copy_healed(struct input *input, struct job *job, struct output *copy)
{
    return parity_judge(input, job, copy) == VERDICT_WHOLE;
}

bool container_check_pruning(const struct container *container, struct job *job)
{
    if (container->history.may_lack_snapshots || container->history.unfinished.number != 0)
        return job_fail(job, HARC_DAMAGED, container->archive.input->name,
                        "may hold a snapshot that cannot be read, which pruning would destroy: "
                        "repair the archive first");
    return true;
}

/* A snapshot that was never finished leaves bytes between the others, or after them. The rest of a
 * sector counts to the snapshot that follows it. */
bool container_has_waste(const struct container *container, const bool *kept)
{
    uint64_t end = 0;
    for (size_t place = 0; place < container->history.count; place++) {
        const struct snapshot *snapshot = history_in_order(&container->history, place);
        if (!kept[place] || (place > 0 && snapshot->start > next_sector(end)))
            return true;
        end = snapshot->end;
    }
    return end < container->archive.input->size;
}

/* A withdrawn record stays, to tell of a path that could not be read. */
static enum entry_fate fate_of(void *context, const struct item *item)
{
    const struct rewrite *rewrite = context;
    if (!rewrite->is_lost)
        return purge_matches(&rewrite->purge, item->entry.path) ? FATE_GOES : FATE_STAYS;
    const bool is_lost = item->state != ITEM_WITHDRAWN &&
                         rewrite->is_lost(rewrite->context, rewrite->place, item->number);
    return is_lost ? FATE_LOST : FATE_STAYS;
}

/* Else a mirror would take what is purged or lost for an extra, and delete it. The excludes of a
 * purge are not recorded, since they may be as secret as what they match. */
static void admit_omissions(void *context, struct item *item)
{
    struct rewrite *rewrite = context;
    if (item->omissions.rules && rewrite->snapshots[rewrite->place].loses_entries &&
        !omissions_widen(&item->omissions, UNKNOWN_OMITTED, &rewrite->omissions))
        job_no_memory(rewrite->copier.job);
}

static bool turn_to(struct rewrite *rewrite, size_t place, struct rows *rows)
{
    struct frame_reader reader = {.archive = &rewrite->from->archive, .job = rewrite->copier.job};
    rewrite->place = place;
    const bool is_loaded = rows_load(rows, &reader, &rewrite->snapshots[place].old);
    frame_reader_free(&reader);
    return is_loaded;
}

/* The groups that lie before the end of the snapshot before are shared with it. */
static void count_headers(struct rewrite *rewrite, const struct rows *rows)
{
    const uint64_t counted =
        rewrite->place > 0 ? rewrite->snapshots[rewrite->place - 1].old.end : 0;
    for (size_t at = 0; at < rows->count; at++)
        if (rows->each[at].offset >= counted)
            rewrite->header_bytes += 2 * rows->each[at].size;
}

/* Frees the rewrite if the job has failed. */
static struct rewrite *survey(struct rewrite *rewrite)
{
    struct copier *copier = &rewrite->copier;
    struct rows rows = {0};
    for (size_t place = 0; place < rewrite->count && !job_failed(copier->job); place++) {
        if (turn_to(rewrite, place, &rows))
            copier_survey(copier, &rewrite->from->archive, &rows);
        count_headers(rewrite, &rows);
        rewrite->snapshots[place].loses_entries =
            rows.is_salvaged || copier->entries_surveyed != rewrite->snapshots[place].old.entries;
        rewrite->snapshots[place].blocks_used = live_block_count(&copier->live);
    }
    rewrite->stays_streamed = rewrite->count == 1 && rows.is_streamed && !copier->moves_files;
    rewrite->parity_percent = history_parity_percent(&rewrite->from->history, copier->job);
    rows_free(&rows);
    live_blocks_join(&copier->live);
    if (!job_failed(copier->job))
        return rewrite;
    rewrite_free(rewrite);
    return NULL;
}

/* `kept` may be NULL, for all. */
static struct rewrite *allocate(struct container *from, struct job *job, const bool *kept)
{
    const size_t count = from->history.count;
    struct rewrite *rewrite = job_alloc(job, sizeof *rewrite + count * sizeof *rewrite->snapshots);
    if (!rewrite)
        return NULL;
    rewrite->from = from;
    rewrite->copier = (struct copier){
        .job = job, .fate_of = fate_of, .edit = admit_omissions, .context = rewrite};
    for (size_t at = 0; at < count; at++)
        if (!kept || kept[at])
            rewrite->snapshots[rewrite->count++].old = *history_in_order(&from->history, at);
    return rewrite;
}

struct rewrite *rewrite_for_prune(struct container *from, struct job *job, const bool *kept,
                                  const harc_prune_options *options)
{
    struct rewrite *rewrite = allocate(from, job, kept);
    if (!rewrite)
        return NULL;
    rewrite->copier.purpose = COPY_TO_PRUNE;
    purge_init(&rewrite->purge, job, options);
    rewrite = survey(rewrite);
    if (rewrite && options->exclude_count > 0)
        purge_report(&rewrite->purge, &from->history, kept);
    if (rewrite)
        rewrite->may_purge = rewrite_purges(rewrite) || rewrite->purge.contents.count > 0;
    return rewrite;
}

struct rewrite *rewrite_for_copy(struct container *from, struct job *job, const char *codec)
{
    static const harc_prune_options nothing;
    if (!history_complete(&from->history, job))
        return NULL;
    struct rewrite *rewrite = rewrite_for_prune(from, job, NULL, &nothing);
    if (rewrite)
        rewrite->codec = codec;
    return rewrite;
}

struct rewrite *rewrite_for_repair(struct container *from, struct job *job, entry_is_lost *is_lost,
                                   void *context, const char *codec)
{
    struct rewrite *rewrite = allocate(from, job, NULL);
    if (!rewrite)
        return NULL;
    rewrite->copier.purpose = COPY_TO_REPAIR;
    rewrite->is_lost = is_lost;
    rewrite->context = context;
    rewrite->codec = codec;
    return survey(rewrite);
}

bool rewrite_purges(const struct rewrite *rewrite)
{
    return rewrite->purge.has_purged;
}

static uint64_t fresh_stored_size(const struct live_block *block)
{
    /* One that loses its base will shrink about as the start of its chain did. */
    const struct block *like = &block->old;
    while (!block->base && like->base.block)
        like = like->base.block;
    return (uint64_t)like->stored * block->fresh_size / like->decoded;
}

uint64_t rewrite_size(const struct rewrite *rewrite)
{
    const struct live_blocks *live = &rewrite->copier.live;
    uint64_t size = rewrite->header_bytes;
    for (size_t at = 0; at < live_block_count(live); at++) {
        const struct live_block *block = live_block_at(live, at);
        size += block->stays_in_place ? 0 : fresh_stored_size(block);
    }
    return size / 100 * (100 + rewrite->parity_percent);
}

/* The most wasteful comes first. */
static int compare_waste(const void *first, const void *second)
{
    const struct live_block *a = *(struct live_block *const *)first;
    const struct live_block *b = *(struct live_block *const *)second;
    const uint64_t left = (uint64_t)live_block_waste(a) * b->old.stored;
    const uint64_t right = (uint64_t)live_block_waste(b) * a->old.stored;
    return (left < right) - (left > right);
}

/* If it stayed, it would keep the old form of that base in use. */
static bool has_moving_base(const struct live_blocks *live, const struct live_block *block)
{
    for (const struct block *base = block->old.base.block; base; base = base->base.block) {
        const struct live_block *holder = live_blocks_find(live, base);
        if (holder && !holder->stays_in_place)
            return true;
    }
    return false;
}

bool rewrite_leave_in_place(struct rewrite *rewrite, uint64_t most_waste, uint64_t most_size)
{
    const struct live_blocks *live = &rewrite->copier.live;
    struct buffer sorted = {0};
    if (live_block_count(live) == 0)
        return true;
    if (!buffer_append(&sorted, live->blocks.data, live->blocks.size))
        return job_no_memory(rewrite->copier.job);
    qsort(sorted.data, live_block_count(live), sizeof(struct live_block *), compare_waste);
    uint64_t waste = 0;
    for (size_t at = 0; at < live_block_count(live); at++)
        waste += live_block_waste(live_block_at(live, at));
    uint64_t size = rewrite->header_bytes;
    for (size_t at = 0; at < live_block_count(live); at++) {
        struct live_block *block = BUFFER_ITEMS(&sorted, struct live_block *)[at];
        size += fresh_stored_size(block);
        if (waste > most_waste && size / 100 * (100 + rewrite->parity_percent) <= most_size)
            waste -= live_block_waste(block);
        else
            block->stays_in_place = true;
    }
    for (size_t at = 0; at < live_block_count(live); at++) {
        struct live_block *block = live_block_at(live, at);
        if (has_moving_base(live, block))
            block->stays_in_place = false;
        else if (block->stays_in_place)
            live_block_leave_in_place(block);
    }
    buffer_free(&sorted);
    return true;
}

/* An anchor that starts in bytes that stay may hash some that go, and so lets a guess at those be
 * tested. After a purge a block that shrinks therefore keeps none: the next `add` finds them anew.
 */
static bool keep_live_anchors(void *context, const struct block *old, struct buffer *anchors)
{
    const struct rewrite *rewrite = context;
    struct live_block *block = live_blocks_find(&rewrite->copier.live, old);
    if (!block || (rewrite->may_purge && block->fresh_size < block->old.decoded))
        return true;
    for (size_t at = 0; at < BUFFER_COUNT(anchors, struct anchor); at++) {
        struct anchor anchor = BUFFER_ITEMS(anchors, struct anchor)[at];
        if (live_block_map(block, anchor.offset, &anchor.offset) &&
            !buffer_append(&block->anchors, &anchor, sizeof anchor))
            return job_no_memory(rewrite->copier.job);
    }
    block->is_anchored = true;
    return true;
}

static bool prepare(struct rewrite *rewrite, struct snapshot_writer *writer)
{
    struct copier *copier = &rewrite->copier;
    rewrite->stays_streamed &= !writer->frames.output->folder;
    copier->reported_position = writer->frames.output->position;
    const bool keeps_parity = copier->purpose == COPY_TO_PRUNE || !rewrite->stays_streamed;
    if (keeps_parity && !writer->has_chosen_parity)
        writer->frames.parity_percent = rewrite->parity_percent;
    if (rewrite->count > 1)
        writer->readback = readback_open(&writer->frames);
    if (rewrite->codec)
        copier->spec =
            spec_parse(&writer->registry, copier->job, &copier->live.arena, rewrite->codec);
    struct frame_reader frames = {.archive = &rewrite->from->archive, .job = copier->job};
    if (!rewrite->stays_streamed && !job_failed(copier->job))
        anchors_read_all(&rewrite->from->history, &frames, keep_live_anchors, rewrite);
    frame_reader_free(&frames);
    return !job_failed(copier->job);
}

/* How many of the live blocks, from the first on, have their anchors. */
static size_t count_anchored(const struct live_blocks *live)
{
    size_t count = 0;
    while (count < live_block_count(live) && live_block_at(live, count)->is_anchored)
        count++;
    return count;
}

static bool write_snapshot(struct rewrite *rewrite, struct snapshot_writer *writer, size_t place,
                           size_t anchored_blocks)
{
    struct kept_snapshot *kept = &rewrite->snapshots[place];
    struct snapshot start = kept->old;
    start.is_anchored = !rewrite->stays_streamed && kept->blocks_used <= anchored_blocks;
    writer->frames.ends_with_sector = !rewrite->stays_streamed && place + 1 == rewrite->count;
    snapshot_begin(writer, &start, rewrite->stays_streamed ? LAYOUT_STREAMED : LAYOUT_REFERENCES);
    struct rows rows = {0};
    if (turn_to(rewrite, place, &rows))
        copier_copy(&rewrite->copier, writer, &rewrite->from->archive, &rows);
    rows_free(&rows);
    kept->entries_written = writer->summary.own.entries;
    return !job_failed(writer->job) && snapshot_finish(writer);
}

bool rewrite_run(struct rewrite *rewrite, struct snapshot_writer *writer)
{
    if (!prepare(rewrite, writer))
        return false;
    const size_t anchored_blocks = count_anchored(&rewrite->copier.live);
    for (size_t place = 0; place < rewrite->count; place++)
        if (!write_snapshot(rewrite, writer, place, anchored_blocks))
            return false;
    return copier_report_end(&rewrite->copier, writer);
}

/* The new archive is sound, so nothing in it shows which snapshots have lost entries. */
void rewrite_report_kept(const struct rewrite *rewrite, const char *name)
{
    struct job *job = rewrite->copier.job;
    size_t whole_count = 0;
    for (size_t at = 0; at < rewrite->count; at++) {
        const struct snapshot *old = &rewrite->snapshots[at].old;
        const uint64_t kept = rewrite->snapshots[at].entries_written;
        if (old->kind != SNAPSHOT_INDEXED && old->entries == 0)
            job_note(job, name,
                     "snapshot %" PRIu64 " keeps %" PRIu64 " of an unknown number of entries",
                     old->number, kept);
        else if (kept < old->entries)
            job_note(job, name, "snapshot %" PRIu64 " keeps %" PRIu64 " of its %" PRIu64 " entries",
                     old->number, kept, old->entries);
        else
            whole_count++;
    }
    job_note(job, name, "snapshots kept whole: %zu, incomplete: %zu; the last is number %" PRIu64,
             whole_count, rewrite->count - whole_count,
             rewrite->snapshots[rewrite->count - 1].old.number);
}

void rewrite_free(struct rewrite *rewrite)
{
    if (!rewrite)
        return;
    live_blocks_free(&rewrite->copier.live);
    purge_free(&rewrite->purge);
    buffer_free(&rewrite->omissions);
    free(rewrite);
}
