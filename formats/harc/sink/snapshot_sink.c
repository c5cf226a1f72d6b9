/* Takes batches through matching and coding, and joins their entries with those that stay of the
 * snapshot before. */
#include "formats/harc/sink/snapshot_sink.h"

#include "base/hash.h"
#include "codec/choose.h"
#include "formats/harc/dedup/archive_matcher.h"
#include "formats/harc/dedup/version_matcher.h"
#include "formats/harc/index/carry.h"
#include "formats/harc/sink/admission.h"
#include "formats/harc/sink/loss_guard.h"
#include "formats/harc/sink/previous.h"
#include "formats/harc/sink/replaced_paths.h"
#include "formats/harc/sink/scrub.h"
#include "formats/harc/write/snapshot_writer.h"
#include "text/path.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

enum input_phase {
    SINGLE_ENTRIES, /* Any path may yet be replaced, so no old entry is carried over. */
    WALK,
    WALK_WITHOUT_RECURSION
};

struct snapshot_sink {
    struct sink sink;
    struct job *job;
    uint64_t flags;
    struct chooser *chooser;
    enum input_phase phase;
    bool omits_xattrs;

    /* For admit. Its index is NULL for a new archive. */
    struct previous previous;
    struct scrub scrub;
    struct admission admission;

    /* For arrange. It is NULL unless content is stored once. */
    struct catalog *catalog;
    struct archive_matcher archive_matcher;

    /* For commit. */
    struct snapshot_writer writer;
    struct replaced_paths replaced;
    struct carry carry;
    struct loss_guard guard;
    bool awaits_piece; /* The last record said that its file goes on. */

    size_t worker_count;
    struct version_matcher version_matchers[];
};

static struct snapshot_sink *own(struct sink *sink)
{
    return (struct snapshot_sink *)sink;
}

static bool piece_is_sound(void *scrub, const struct record *record, size_t row)
{
    (void)row;
    return !scrub_found_damage_in(scrub, record);
}

/* For the file that was found last in the snapshot before. */
static bool stored_file_is_sound(struct snapshot_sink *self)
{
    struct index *index = self->previous.index;
    const struct held_record *file = &self->previous.last_found;
    if (index->has_lost_group && !file->record->item->first)
        return false;
    return self->scrub.damaged.count == 0 ||
           carry_pieces(index, self->job, file, piece_is_sound, &self->scrub);
}

bool snapshot_sink_is_unchanged(void *sink, const harc_entry *entry,
                                const struct file_identity *identity)
{
    struct snapshot_sink *self = sink;
    if (!self->previous.index || (self->flags & (HARC_WRITE_REREAD | HARC_WRITE_REPRODUCIBLE)))
        return false;
    struct file_identity sought = *identity;
    sought.omits_xattrs = self->omits_xattrs;
    const struct record *old = previous_find_unchanged(&self->previous, entry, &sought);
    return old && (old->item->entry.mime || !(self->flags & HARC_WRITE_ALL_TYPES)) &&
           stored_file_is_sound(self);
}

static void find_old_record(struct snapshot_sink *self, const struct item *item,
                            struct piece_plan *piece)
{
    const struct held_record old = previous_find(&self->previous, item->entry.path);
    if (old.group) {
        piece->old_row = old.row + 1;
        piece->old_record = (size_t)(old.record - old.group->located.group.records);
    }
}

static void admit(struct sink *sink, struct batch *batch)
{
    struct snapshot_sink *self = own(sink);
    struct batch_plan *plan = arena_alloc(&batch->arena, sizeof *plan);
    struct piece_plan *pieces = arena_alloc(&batch->arena, batch->count * sizeof *pieces);
    const struct spec **specs =
        arena_alloc(&batch->arena, batch->count * sizeof(const struct spec *));
    if (batch->arena.failed) {
        job_no_memory(self->job);
        return;
    }
    *plan = (struct batch_plan){.pieces = pieces, .specs = specs};
    batch->sink_data = plan;
    for (size_t at = 0; at < batch->count; at++) {
        pieces[at].is_taken =
            admit_item(&self->admission, self->job, &batch->items[at], &(struct record){0});
        if (pieces[at].is_taken && self->previous.index)
            find_old_record(self, &batch->items[at], &pieces[at]);
    }
}

static void order(struct sink *sink, struct batch *batch, size_t worker)
{
    chooser_order(own(sink)->chooser, batch, worker);
}

static void work(struct sink *sink, struct batch *batch, size_t worker)
{
    struct snapshot_sink *self = own(sink);
    struct batch_plan *plan = batch->sink_data;
    if (!chooser_choose(self->chooser, batch, worker, plan->specs))
        return;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        lose_if_unfit(item);
        if (has_new_content(item, &plan->pieces[at]))
            plan->pieces[at].hash = hash_bytes(batch->data.data + item->data_at, item->length);
    }
    if (self->catalog)
        match_last_versions(&self->version_matchers[worker], batch, plan,
                            !self->archive_matcher.expects_duplicates);
}

static struct block_filler filler_of(const struct snapshot_sink *self, struct batch *batch)
{
    return (struct block_filler){self->job, batch, batch->sink_data, self->catalog};
}

static void arrange(struct sink *sink, struct batch *batch, size_t worker)
{
    (void)worker;
    const struct block_filler filler = filler_of(own(sink), batch);
    match_in_archive(&own(sink)->archive_matcher, &filler);
}

static void encode(struct sink *sink, struct batch *batch, size_t worker)
{
    const struct snapshot_sink *self = own(sink);
    const struct block_filler filler = filler_of(self, batch);
    if (self->catalog || store_whole_pieces(&filler))
        encode_new_blocks(&filler, chooser_coders(self->chooser, worker),
                          !self->writer.frames.seal);
}

static bool write_block(struct snapshot_sink *self, const struct batch *batch,
                        const struct new_block *block)
{
    struct known_block *known = block->known;
    if (!snapshot_put_block(&self->writer, &known->block, new_block_payload(block, batch),
                            block->stored, block->hash))
        return false;
    if (self->flags & HARC_WRITE_APPEND)
        anchors_write(&known->block, &known->anchors, &self->writer.anchors);
    buffer_free(&known->anchors);
    if (self->catalog)
        catalog_block_written(self->catalog, known);
    return true;
}

/* A withdrawn record stands for a path that was not read, and this snapshot has its own. */
static enum entry_fate fate_of_old_entry(void *context, const struct record *record)
{
    const struct snapshot_sink *self = context;
    const enum replacement verdict = replaced_paths_judge(&self->replaced, &record->item->entry);
    if (verdict == PATH_UNREAD && !item_is_stored(record->item))
        return FATE_GOES;
    return verdict == PATH_REPLACED ? FATE_GOES : FATE_STAYS;
}

static bool all_are_replaced(void *context, const struct bounds *bounds)
{
    const struct snapshot_sink *self = context;
    return replaced_paths_cover(&self->replaced, bounds);
}

/* It drops an identity that is not trusted, or the next snapshot would skip a changed file. */
static bool take_old_record(void *context, const struct record *record, size_t row)
{
    struct snapshot_sink *self = context;
    struct item item = *record->item;
    struct record kept = *record;
    kept.item = &item;
    if (!previous_trusts(&self->previous, &item.identity))
        item.identity = (struct file_identity){0};
    if (replaced_paths_judge(&self->replaced, &item.entry) == PATH_UNREAD)
        item.entry.flags |= HARC_ENTRY_UNREAD;
    if (scrub_found_damage_in(&self->scrub, record))
        job_problem(self->job, HARC_DAMAGED, item.entry.path,
                    "is damaged in the archive, and was not read from disk this time");
    loss_guard_count_new(&self->guard, &item, true);
    return snapshot_add_record(&self->writer, &kept, row);
}

struct unchanged_file {
    struct snapshot_writer *writer;
    const struct item *item;
};

/* The walk gives what it learns without opening the file, and the old record gives the rest. */
static bool take_unchanged_piece(void *context, const struct record *record, size_t row)
{
    const struct unchanged_file *file = context;
    const harc_entry *now = &file->item->entry;
    struct item item = *record->item;
    struct record piece = *record;
    piece.item = &item;
    item.linkable = file->item->linkable;
    item.entry.mode = now->mode;
    item.entry.uid = now->uid;
    item.entry.gid = now->gid;
    item.entry.user = now->user;
    item.entry.group = now->group;
    return snapshot_add_record(file->writer, &piece, row);
}

static bool add_unchanged(struct snapshot_sink *self, const struct item *item,
                          const struct piece_plan *piece)
{
    struct index *index = self->previous.index;
    const struct held_record old = hold_old_record(index, self->job, piece);
    const bool is_added = old.group && carry_pieces(index, self->job, &old, take_unchanged_piece,
                                                    &(struct unchanged_file){&self->writer, item});
    index_release_group(index, old.group);
    return is_added || job_fail(self->job, HARC_DAMAGED, item->entry.path,
                                "its record in the last snapshot can no longer be read");
}

/* An identity is of use only beside the time at which the snapshot began to look at the disk. */
static bool add_new(struct snapshot_sink *self, const struct item *given,
                    const struct piece_plan *piece)
{
    struct item item = *given;
    item.identity.omits_xattrs = self->omits_xattrs;
    if (!self->writer.summary.own.has_time)
        item.identity = (struct file_identity){0};
    const struct record record = {.hash = piece->hash,
                                  .extents = piece->extents,
                                  .extent_count = piece->extent_count,
                                  .item = &item};
    return snapshot_add_record(&self->writer, &record, piece->old_row);
}

/* Writes the old entries that come before a new one, and notes what that replaces. A walk with
 * recursion has noted all its paths at its start. */
static bool carry_and_replace_for(struct snapshot_sink *self, const harc_entry *entry)
{
    if (self->phase != SINGLE_ENTRIES && !carry_until(&self->carry, entry->path))
        return false;
    if (self->phase == WALK)
        return true;
    return replaced_paths_add(&self->replaced, entry->path,
                              entry->type == HARC_DIRECTORY ? REACH_ENTRY : REACH_TREE) ||
           job_no_memory(self->job);
}

/* Makes the snapshot before give its version of the path, which follows the withdrawn record. */
static bool keep_last_version(struct snapshot_sink *self, const char *path)
{
    return replaced_paths_add(&self->replaced, path, REACH_UNREAD) || job_no_memory(self->job);
}

static bool withdraw_entry(struct snapshot_sink *self, const struct item *item,
                           const struct piece_plan *piece)
{
    /* A further name of a file is tried again at the end of the walk, and has its record by then.
     */
    const bool is_second_try = item->first && self->phase != SINGLE_ENTRIES &&
                               replaced_paths_is_unread(&self->replaced, item->entry.path);
    if (is_second_try)
        return true;
    return add_new(self, item, piece) && keep_last_version(self, item->entry.path);
}

static bool add_unlisted_folder(struct snapshot_sink *self, const struct item *item,
                                const struct piece_plan *piece)
{
    struct item withdrawn = *item;
    item_withdraw(&withdrawn);
    if (!add_new(self, &withdrawn, piece))
        return false;
    const struct held_record old = hold_old_record(self->previous.index, self->job, piece);
    const bool was_folder = old.group && old.record->item->entry.type == HARC_DIRECTORY;
    if (old.group)
        index_release_group(self->previous.index, old.group);
    return was_folder ? keep_last_version(self, item->entry.path) : add_new(self, item, piece);
}

static bool commit_item(struct snapshot_sink *self, const struct item *item,
                        const struct piece_plan *piece)
{
    if (item->first ? !piece->is_taken : !self->awaits_piece)
        return true;
    if (item->first && self->previous.index && !carry_and_replace_for(self, &item->entry))
        return false;
    self->awaits_piece = item_is_stored(item) && !item->last;
    if (!item_is_stored(item))
        return withdraw_entry(self, item, piece);
    if (self->phase != SINGLE_ENTRIES && (item->entry.flags & HARC_ENTRY_UNREAD))
        return add_unlisted_folder(self, item, piece);
    const bool is_stream = item->mark.kind == MARK_MOUNTED && item->entry.type == HARC_FILE;
    if (is_stream && !loss_guard_watch(&self->guard, item->entry.path))
        return false;
    loss_guard_count_new(&self->guard, item, piece->old_row != 0);
    if (item->content == CONTENT_UNCHANGED)
        return add_unchanged(self, item, piece);
    return add_new(self, item, piece);
}

static void commit(struct sink *sink, struct batch *batch)
{
    struct snapshot_sink *self = own(sink);
    const struct batch_plan *plan = batch->sink_data;
    for (const struct new_block *block = plan->blocks; block; block = block->next)
        if (!write_block(self, batch, block))
            return;
    for (size_t at = 0; at < batch->count; at++)
        if (!commit_item(self, &batch->items[at], &plan->pieces[at]))
            return;
    snapshot_suggest_cut(&self->writer);
}

/* Shows the snapshot before to the guard and to the scrub, once all the sources are known. */
static bool survey_previous(struct snapshot_sink *self)
{
    struct index *index = self->previous.index;
    for (size_t row = 0; row < index->rows.count && job_poll(self->job); row++) {
        struct indexed_group *group = index_get_group(index, self->job, row);
        if (!group)
            return false;
        scrub_list_blocks(&self->scrub, &group->located.group);
        for (size_t at = 0; at < group->batch.count; at++)
            loss_guard_count_old(&self->guard, &group->batch.items[at]);
        index_pass_group(index, group);
    }
    return !job_failed(self->job) && scrub_run(&self->scrub, self->writer.summary.own.number);
}

static void finish(struct sink *sink)
{
    struct snapshot_sink *self = own(sink);
    if (self->previous.index) {
        if (self->phase == SINGLE_ENTRIES && !survey_previous(self))
            return;
        if (!carry_until(&self->carry, NULL))
            return;
        if (!(self->flags & HARC_WRITE_ACCEPT_LOSS) && !loss_guard_check(&self->guard))
            return;
        const struct buffer *lists = &self->catalog->new_lists;
        if (lists->failed || !buffer_append(&self->writer.anchors, lists->data, lists->size)) {
            job_no_memory(self->job);
            return;
        }
        self->writer.summary.own.is_anchored =
            self->previous.index->snapshot.is_anchored || self->catalog->has_old_anchors;
    }
    if (sink->shard)
        self->writer.summary.shard = *sink->shard;
    snapshot_finish(&self->writer);
}

static void destroy(struct sink *sink)
{
    struct snapshot_sink *self = own(sink);
    for (size_t at = 0; at < self->worker_count; at++)
        version_matcher_free(&self->version_matchers[at]);
    carry_free(&self->carry);
    loss_guard_free(&self->guard);
    scrub_free(&self->scrub);
    table_free(&self->replaced.reaches);
    archive_matcher_free(&self->archive_matcher);
    if (self->catalog)
        catalog_free(self->catalog);
    free(self->catalog);
    snapshot_writer_free(&self->writer);
    admission_free(&self->admission);
    previous_free(&self->previous);
    chooser_free(self->chooser);
    free(self);
}

bool snapshot_sink_begin_walk(struct sink *sink, const char *const *paths, size_t count,
                              uint64_t walk_flags)
{
    struct snapshot_sink *self = own(sink);
    self->phase = walk_flags & HARC_WALK_NO_RECURSION ? WALK_WITHOUT_RECURSION : WALK;
    self->omits_xattrs = walk_flags & HARC_WALK_NO_XATTRS;
    if (!self->previous.index)
        return true;
    const enum reach reach = self->phase == WALK ? REACH_TREE : REACH_ENTRY;
    struct arena arena = {0};
    for (size_t at = 0; at < count && !job_failed(self->job); at++) {
        const char *path = path_clean(&arena, paths[at]);
        if (path && replaced_paths_add(&self->replaced, path_inside(path), reach))
            loss_guard_watch(&self->guard, path_inside(path));
        else
            job_no_memory(self->job);
    }
    arena_free(&arena);
    return !job_failed(self->job) && survey_previous(self);
}

const struct seal *snapshot_sink_seal(const struct sink *sink)
{
    return ((const struct snapshot_sink *)sink)->writer.frames.seal;
}

const struct snapshot *snapshot_sink_result(const struct sink *sink)
{
    return &((const struct snapshot_sink *)sink)->writer.summary.own;
}

static bool prepare_matching(struct snapshot_sink *self, struct container *base)
{
    self->writer.readback = readback_open(&self->writer.frames);
    if (!self->writer.readback)
        return false;
    struct block_store *store = &self->writer.readback->store;
    self->catalog = malloc(sizeof *self->catalog);
    if (!self->catalog)
        return job_no_memory(self->job);
    catalog_init(self->catalog, store, self->job, base ? &base->history : NULL,
                 self->previous.index);
    for (size_t at = 0; at < self->worker_count; at++)
        self->version_matchers[at] = (struct version_matcher){
            .job = self->job, .last = self->previous.index, .store = store};
    self->sink.arrange = arrange;
    return true;
}

/* A plain `create` gives the same bytes for the same tree, so it records no time. */
static struct snapshot describe_start(const struct snapshot_sink *self)
{
    const bool appends = self->flags & HARC_WRITE_APPEND;
    struct snapshot start = {.number = self->writer.summary.own.number + 1, .is_anchored = appends};
    struct timespec now;
    if ((appends || self->writer.frames.seal) && !(self->flags & HARC_WRITE_REPRODUCIBLE) &&
        clock_gettime(CLOCK_REALTIME, &now) == 0) {
        start.has_time = true;
        start.time = now.tv_sec;
        start.time_nsec = (uint32_t)now.tv_nsec;
    }
    return start;
}

/* For a snapshot without a time, that of its file is the best there is. */
static struct timespec time_of_last(const struct container *base)
{
    const struct snapshot *last = &base->shown;
    struct stat status;
    if (!last->has_time && fstat(base->archive.input->stream.fd, &status) == 0)
        return status.st_mtim;
    return (struct timespec){(time_t)last->time, (long)last->time_nsec};
}

static void compare_times(struct snapshot_sink *self, const struct container *base,
                          const struct snapshot *start)
{
    const struct snapshot *last = &base->shown;
    if (!last->has_time || !start->has_time)
        return;
    self->previous.has_usable_time = last->time <= start->time;
    if (!self->previous.has_usable_time)
        job_warn(self->job, HARC_CHANGED, base->archive.input->name,
                 "the clock is wrong, or was: the time now lies %" PRIu64
                 " seconds before that of snapshot %" PRIu64,
                 (uint64_t)last->time - (uint64_t)start->time, last->number);
}

static uint64_t scrub_percent_for(const harc_write_options *options)
{
    if (options->flags & HARC_WRITE_NO_SCRUB)
        return 0;
    return options->scrub_percent > 0 ? options->scrub_percent : DEFAULT_SCRUB_PERCENT;
}

static bool prepare(struct snapshot_sink *self, const harc_write_options *options,
                    struct container *base)
{
    self->chooser = chooser_open(self->job, options);
    if (!self->chooser)
        return false;
    const uint64_t block_size = options->block_size ? options->block_size : USUAL_BLOCK;
    if (2 * block_size < self->writer.content_limit)
        self->writer.content_limit = 2 * block_size;
    if (base) {
        self->previous.index = base->index;
        self->previous.job = self->job;
        self->carry = (struct carry){.job = self->job,
                                     .index = base->index,
                                     .fate_of = fate_of_old_entry,
                                     .all_go = all_are_replaced,
                                     .take = take_old_record,
                                     .context = self};
        if (!snapshot_writer_follow(&self->writer, &base->history, base->index))
            return false;
    }
    if ((self->flags & (HARC_WRITE_APPEND | HARC_WRITE_DEDUP)) && !prepare_matching(self, base))
        return false;
    const struct snapshot start = describe_start(self);
    if (base) {
        compare_times(self, base, &start);
        self->guard.last_written = time_of_last(base);
        self->scrub = (struct scrub){.job = self->job,
                                     .store = &self->writer.readback->store,
                                     .percent = scrub_percent_for(options)};
    }
    self->writer.frames.ends_with_sector = self->flags & HARC_WRITE_APPEND;
    snapshot_begin(&self->writer, &start);
    return true;
}

struct sink *snapshot_sink_open(const struct frame_writer *frames,
                                const harc_write_options *options, struct container *base)
{
    struct job *job = frames->output->job;
    struct snapshot_sink *self =
        calloc(1, sizeof *self + job->threads * sizeof(struct version_matcher));
    if (!self) {
        seal_free(frames->seal);
        job_no_memory(job);
        return NULL;
    }
    self->sink = (struct sink){.admit = admit,
                               .order = order,
                               .work = work,
                               .encode = encode,
                               .commit = commit,
                               .finish = finish,
                               .destroy = destroy};
    self->job = job;
    self->guard.job = job;
    self->flags = options->flags;
    self->worker_count = job->threads;
    if (snapshot_writer_init(&self->writer, frames))
        prepare(self, options, base);
    if (!job_failed(job))
        return &self->sink;
    destroy(&self->sink);
    return NULL;
}
