/* Has each snapshot checked, in an order that decodes each block about once. */
#include "base/arena.h"
#include "base/buffer.h"
#include "base/job.h"
#include "formats/harc/folder/folder_input.h"
#include "formats/harc/index/container.h"
#include "formats/harc/read/unpack.h"

#include "base/pool.h"
#include "formats/harc/store/spill.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* For the progress: what these cost, in bytes of the archive that are decoded. */
enum { BYTES_LIKE_AN_ENTRY = 64, HASHED_BYTES_LIKE_ONE = 16 };

/* A group with pieces that were put together from old blocks and changes. Each version of a piece
 * has a hash of its own, so all its bytes are needed. Snapshot by snapshot, a large file would be
 * decoded once for each. So these are checked first, with those that share a block together. */
struct patched_group {
    struct row row;
    uint64_t snapshot_start;
    uint64_t main_block; /* The offset of the one that has the longest extent. */
};

struct patch_check {
    struct block_store store;
    struct spill spill;
    struct unpacker unpacker;
    struct buffer groups;
    uint64_t bytes;
    size_t planned;
    struct frame_reader reader;
    struct batch *batches; /* For each slot. */
};

/* The longest extent in an earlier snapshot's block, if the piece has several extents. Else NULL.
 */
static const struct extent *base_of(const struct record *record, uint64_t snapshot_start)
{
    const struct extent *base = NULL;
    for (size_t at = 0; record->extent_count > 1 && at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        if (extent->block->offset < snapshot_start && (!base || extent->length > base->length))
            base = extent;
    }
    return base;
}

static void note_if_patched(struct patch_check *patches, struct patched_group patched,
                            const struct group *group)
{
    uint32_t longest = 0;
    for (size_t at = 0; at < group->record_count; at++) {
        const struct extent *base = base_of(&group->records[at], patched.snapshot_start);
        patches->bytes += base ? group->records[at].item->length : 0;
        if (base && base->length > longest) {
            longest = base->length;
            patched.main_block = base->block->offset;
        }
    }
    patched.row.bounds = (struct bounds){0};
    if (longest > 0 && !buffer_append(&patches->groups, &patched, sizeof patched))
        job_no_memory(patches->unpacker.job);
}

/* What cannot be read here is left to its snapshot's source. */
static void find_patched(struct patch_check *patches, const struct history *history)
{
    struct frame_reader *reader = &patches->reader;
    struct rows rows = {0};
    struct batch batch = {0};
    for (size_t place = 1; place < history->count && job_poll(reader->job); place++) {
        const struct snapshot *snapshot = history_in_order(history, place);
        if (snapshot->kind != SNAPSHOT_INDEXED || !rows_load_copy(&rows, reader, snapshot, 1))
            continue;
        for (size_t at = 0; at < rows.count; at++) {
            const struct patched_group patched = {rows.each[at], snapshot->start, 0};
            struct located located;
            batch_clear(&batch);
            if (patched.row.offset >= snapshot->start &&
                peek_row_group(reader, &patched.row, &batch, &located))
                note_if_patched(patches, patched, &located.group);
        }
    }
    batch_free(&batch);
    rows_free(&rows);
}

static int compare_patched(const void *first, const void *second)
{
    const struct patched_group *a = first;
    const struct patched_group *b = second;
    if (a->main_block != b->main_block)
        return a->main_block < b->main_block ? -1 : 1;
    return (a->row.offset > b->row.offset) - (a->row.offset < b->row.offset);
}

static bool plan_patched(void *context, size_t slot)
{
    struct patch_check *patches = context;
    const size_t count = BUFFER_COUNT(&patches->groups, struct patched_group);
    const struct patched_group *patched =
        BUFFER_ITEMS(&patches->groups, struct patched_group) + patches->planned++;
    struct batch *batch = &patches->batches[slot];
    struct located located;
    batch_clear(batch);
    if (peek_row_group(&patches->reader, &patched->row, batch, &located))
        batch->source_data = arena_copy(&batch->arena, &located.group, sizeof located.group);
    for (size_t at = 0; batch->source_data && at < batch->count; at++)
        if (!base_of(&located.group.records[at], patched->snapshot_start))
            batch->items[at].use = ITEM_SKIPPED;
    const harc_progress step = {.fraction = (double)patches->planned / (double)count};
    return job_advance(patches->reader.job, &step) && patches->planned < count;
}

/* A piece that is lost is not noted as checked, so its source meets it again, and names its file.
 */
static void check_patched_group(void *context, size_t slot, size_t worker)
{
    (void)worker;
    const struct patch_check *patches = context;
    struct batch *batch = &patches->batches[slot];
    if (batch->source_data)
        check_references(&patches->unpacker, batch, batch->source_data);
}

static void check_patched(struct patch_check *patches)
{
    static const struct pool_step step = {STEP_PARALLEL, check_patched_group};
    struct job *job = patches->unpacker.job;
    qsort(patches->groups.data, BUFFER_COUNT(&patches->groups, struct patched_group),
          sizeof(struct patched_group), compare_patched);
    const size_t slots = pool_slot_count(job->threads);
    patches->batches = job_alloc(job, slots * sizeof *patches->batches);
    if (!patches->batches)
        return;
    pool_run(job, &(struct pool_work){plan_patched, &step, 1, patches});
    for (size_t at = 0; at < slots; at++)
        batch_free(&patches->batches[at]);
    free(patches->batches);
}

/* Gives the effort that it took. `other_effort` is that of the rest of the job's stage. */
static double check_patched_pieces(struct container *container, struct job *job,
                                   struct container_check *check, double other_effort)
{
    struct patch_check patches = {.reader = {.archive = &container->archive, .job = job},
                                  .spill = spill_of(&container->archive),
                                  .unpacker = {.job = job,
                                               .store = &patches.store,
                                               .spill = &patches.spill,
                                               .checks_all = true,
                                               .checked = &check->pieces}};
    store_init(&patches.store, job->threads, &container->archive);
    patches.store.whole_frames = &check->whole_frames;
    find_patched(&patches, &container->history);
    const double effort = (double)patches.bytes / HASHED_BYTES_LIKE_ONE;
    job->stage = stage_part(job->stage, 0, effort / (effort + other_effort));
    if (patches.groups.size > 0 && !job_failed(job))
        check_patched(&patches);
    buffer_free(&patches.groups);
    frame_reader_free(&patches.reader);
    spill_free(&patches.spill);
    store_free(&patches.store);
    return effort;
}

/* A check of many snapshots reports a line for each file, with its snapshots as ranges, and each
 * damage to the archive once. */

struct loss_report {
    struct problem_gatherer gatherer;
    struct job *job;
    const char *archive_name;
    uint64_t snapshot;
    uint64_t snapshot_before;
    struct table places; /* In `losses`, from 1, by path and text. */
    struct buffer losses;
    struct buffer key;
    struct arena arena;
};

/* Past this many bytes of ranges the rest become one, so that the cause still fits the message. */
enum { LONGEST_LIST = 400 };

struct loss {
    harc_status status;
    const char *path; /* NULL if it is about the archive, and has been passed on. */
    const char *text;
    const char *earlier_ranges; /* Each ends in ", ". */
    uint64_t first;             /* These two make the last range. */
    uint64_t last;
};

struct ranges_text {
    char text[LONGEST_LIST + 96];
};

static struct ranges_text list_ranges(const struct loss *loss, const char *end)
{
    struct ranges_text list;
    if (loss->first == loss->last)
        snprintf(list.text, sizeof list.text, "%s%" PRIu64 "%s", loss->earlier_ranges, loss->first,
                 end);
    else
        snprintf(list.text, sizeof list.text, "%s%" PRIu64 "-%" PRIu64 "%s", loss->earlier_ranges,
                 loss->first, loss->last, end);
    return list;
}

static void add_snapshot(struct loss_report *report, struct loss *loss)
{
    const bool starts_range =
        loss->last < report->snapshot_before && strlen(loss->earlier_ranges) < LONGEST_LIST;
    const char *ranges =
        starts_range ? arena_string(&report->arena, list_ranges(loss, ", ").text) : NULL;
    if (ranges) {
        loss->earlier_ranges = ranges;
        loss->first = report->snapshot;
    }
    loss->last = report->snapshot;
}

/* Whether the message is kept for the end. */
static bool add_loss(struct loss_report *report, const harc_message *message)
{
    struct loss loss = {message->status, NULL, NULL, "", report->snapshot, report->snapshot};
    if (message->path != report->archive_name) {
        loss.path = arena_string(&report->arena, message->path);
        loss.text = arena_string(&report->arena, message->text);
    }
    if (report->arena.failed || !buffer_append(&report->losses, &loss, sizeof loss))
        return false;
    (void)table_set(&report->places, report->key.data, report->key.size,
                    BUFFER_COUNT(&report->losses, struct loss));
    return loss.path != NULL;
}

/* Without memory a message is only passed on as it is. */
static bool take(struct problem_gatherer *gatherer, const harc_message *message)
{
    struct loss_report *report = (struct loss_report *)gatherer;
    struct buffer *key = &report->key;
    if (!message->path)
        return false;
    buffer_clear(key);
    buffer_append(key, message->path, strlen(message->path) + 1);
    if (!buffer_append(key, message->text, strlen(message->text)))
        return false;
    const uint64_t place = table_get(&report->places, key->data, key->size);
    if (place == 0)
        return add_loss(report, message);
    add_snapshot(report, &BUFFER_ITEMS(&report->losses, struct loss)[place - 1]);
    return true;
}

/* With more than one snapshot, it takes the problems of the job from now on. */
static void loss_report_begin(struct loss_report *report, struct job *job, const char *archive_name,
                              size_t snapshots)
{
    *report = (struct loss_report){.gatherer = {take}, .job = job, .archive_name = archive_name};
    if (snapshots > 1)
        report->job->gatherer = &report->gatherer;
}

/* The snapshots come oldest first. */
static void loss_report_turn_to(struct loss_report *report, uint64_t snapshot)
{
    report->snapshot_before = report->snapshot;
    report->snapshot = snapshot;
}

static void loss_report_end(struct loss_report *report)
{
    report->job->gatherer = NULL;
    for (size_t at = 0; at < BUFFER_COUNT(&report->losses, struct loss); at++) {
        const struct loss *loss = &BUFFER_ITEMS(&report->losses, struct loss)[at];
        const bool is_in_several = *loss->earlier_ranges || loss->first != loss->last;
        if (loss->path)
            job_problem(report->job, loss->status, loss->path, "in snapshot%s %s: %s",
                        is_in_several ? "s" : "", list_ranges(loss, "").text, loss->text);
    }
    table_free(&report->places);
    buffer_free(&report->losses);
    buffer_free(&report->key);
    arena_free(&report->arena);
}

static double effort_for(const struct snapshot *snapshot)
{
    const uint64_t added = snapshot->end > snapshot->start ? snapshot->end - snapshot->start : 1;
    return (double)added + BYTES_LIKE_AN_ENTRY * (double)snapshot->entries;
}

/* The oldest comes first, so that each block is met in the snapshot that stored it. */
static void check_each(struct container *container, struct job *job, struct container_check *check,
                       snapshot_checker *checker, void *context)
{
    const struct history *history = &container->history;
    const struct stage whole = job->stage;
    double whole_effort = 0;
    for (size_t place = 0; place < history->count; place++)
        whole_effort += effort_for(history_in_order(history, place));
    double effort = check_patched_pieces(container, job, check, whole_effort);
    whole_effort += effort;
    struct loss_report losses;
    loss_report_begin(&losses, job, container->archive.input->name, history->count);
    for (size_t place = 0; place < history->count && !job_failed(job); place++) {
        const struct snapshot *snapshot = history_in_order(history, place);
        const double start = effort / whole_effort;
        effort += effort_for(snapshot);
        job->stage = stage_part(whole, start, effort / whole_effort);
        loss_report_turn_to(&losses, snapshot->number);
        checker(context, (int64_t)snapshot->number, check);
    }
    loss_report_end(&losses);
    job->stage = whole;
}

void container_check(struct container *container, struct job *job, int64_t snapshot,
                     enum check_scope scope, snapshot_checker *checker, void *context)
{
    struct container_check check = {.scope = scope, .pieces = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    const struct input *input = container->archive.input;
    if (input->folder && snapshot == 0 && scope == CHECK_EVERY_FRAME)
        (void)folder_check_segments(input, job);
    if (snapshot != 0)
        checker(context, snapshot, &check);
    else if (history_complete(&container->history, job))
        check_each(container, job, &check, checker, context);
    table_free(&check.pieces.keys);
    table_free(&check.whole_frames);
    pthread_mutex_destroy(&check.pieces.lock);
}
