/* Carries the old entries that a walk passes by, and writes the records of the new ones. */
#include "formats/harc/sink/successor.h"

#include "text/path.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

/* The kernel stamps files from a clock that lags by a tick, and FAT keeps only even seconds. */
enum { FINE_MARGIN = NANOSECONDS / 10, COARSE_MARGIN = 2 * NANOSECONDS + FINE_MARGIN };

static bool ends_entry_named(const struct record *record, const char *path)
{
    return record->item->last && item_is_stored(record->item) &&
           strcmp(record->item->entry.path, path) == 0;
}

/* The last record of an entry that has the path, which stays held until the next call.
 * A walk mostly asks for the entries in the order that they have. */
static struct held_record previous_find(struct previous *previous, const char *path)
{
    struct held_record *last = &previous->last_found;
    if (last->group) {
        const struct group *group = &last->group->located.group;
        if (last->record + 1 < group->records + group->record_count &&
            ends_entry_named(last->record + 1, path))
            last->record++;
        if (ends_entry_named(last->record, path))
            return *last;
    }
    const struct held_record found = index_find(previous->index, previous->job, path);
    if (found.group) {
        index_release_group(previous->index, last->group);
        *last = found;
    }
    return found;
}

/* Whether any later change to the file would show in its ctime. One within the same tick of the
 * file system's clock would not, so the ctime must lie well before the snapshot's start. */
static bool previous_trusts(const struct previous *previous, const struct file_identity *identity)
{
    const struct snapshot *snapshot = &previous->index->snapshot;
    if (!previous->has_usable_time || identity->inode == 0 || identity->ctime > snapshot->time)
        return false;
    const uint64_t seconds = (uint64_t)snapshot->time - (uint64_t)identity->ctime;
    const int64_t age = (int64_t)(seconds < 4 ? seconds : 4) * NANOSECONDS + snapshot->time_nsec -
                        identity->ctime_nsec;
    return age > (identity->ctime_nsec == 0 ? COARSE_MARGIN : FINE_MARGIN);
}

/* The record that the snapshot has of a file on disk, if the file cannot have changed since. */
static const struct record *previous_find_unchanged(struct previous *previous,
                                                    const harc_entry *entry,
                                                    const struct file_identity *identity)
{
    const struct record *record = previous_find(previous, entry->path).record;
    if (!record || !item_is_stored(record->item) || !record->item->last)
        return NULL;
    const harc_entry *old = &record->item->entry;
    const struct file_identity *known = &record->item->identity;
    const bool is_same_file = known->inode == identity->inode && known->ctime == identity->ctime &&
                              known->ctime_nsec == identity->ctime_nsec &&
                              known->omits_xattrs == identity->omits_xattrs;
    const bool looks_the_same = old->type == HARC_FILE && old->size == entry->size &&
                                old->mtime == entry->mtime && old->mtime_nsec == entry->mtime_nsec;
    return is_same_file && looks_the_same && old->flags == 0 && previous_trusts(previous, known)
               ? record
               : NULL;
}

static void previous_free(struct previous *previous)
{
    if (previous->index)
        index_release_group(previous->index, previous->last_found.group);
}

static bool piece_is_sound(void *scrub, const struct held_record *piece)
{
    return !scrub_found_damage_in(scrub, piece->record);
}

/* For the file that was found last in the snapshot before. */
static bool stored_file_is_sound(struct successor *self)
{
    const struct held_record *file = &self->previous.last_found;
    if (self->has_lost_group && !file->record->item->first)
        return false;
    return self->scrub.damaged.count == 0 ||
           index_visit_pieces(self->previous.index, self->job, file, piece_is_sound, &self->scrub);
}

bool successor_has_unchanged(struct successor *self, const harc_entry *entry,
                             const struct file_identity *identity)
{
    if (!self->previous.index || (self->flags & (HARC_WRITE_REREAD | HARC_WRITE_REPRODUCIBLE)))
        return false;
    struct file_identity sought = *identity;
    sought.omits_xattrs = self->omits_xattrs;
    const struct record *old = previous_find_unchanged(&self->previous, entry, &sought);
    return old && (old->item->entry.mime || !(self->flags & HARC_WRITE_ALL_TYPES)) &&
           stored_file_is_sound(self);
}

void successor_find_old_record(struct successor *self, const struct item *item,
                               struct piece_plan *piece)
{
    if (!self->previous.index)
        return;
    const struct held_record old = previous_find(&self->previous, item->entry.path);
    if (old.group) {
        piece->old_row = old.row + 1;
        piece->old_record = (size_t)(old.record - old.group->located.group.records);
    }
}

/* A withdrawn record stands for a path that was not read, and this snapshot has its own. */
static enum entry_fate fate_of_old_entry(void *context, const struct item *item)
{
    const struct successor *self = context;
    const enum replacement verdict = replaced_paths_judge(&self->replaced, &item->entry);
    if (verdict == PATH_UNREAD && !item_is_stored(item))
        return FATE_GOES;
    return verdict == PATH_REPLACED ? FATE_GOES : FATE_STAYS;
}

static bool all_are_replaced(void *context, const struct bounds *bounds)
{
    const struct successor *self = context;
    return replaced_paths_cover(&self->replaced, bounds);
}

/* Drop an untrusted identity, or the next add would skip a changed file. */
static bool add_old(struct successor *self, const struct record *record)
{
    struct item item = *record->item;
    struct record kept = *record;
    kept.item = &item;
    if (!previous_trusts(&self->previous, &item.identity))
        item.identity = (struct file_identity){0};
    if (replaced_paths_judge(&self->replaced, &item.entry) == PATH_UNREAD)
        item.entry.flags |= HARC_ENTRY_UNREAD;
    else if (self->carried && item.first && item_is_stored(&item))
        self->carried(self->carried_context, &item);
    /* The walk may leave out one of its own paths, which this folder had. */
    if (item.omissions.rules && self->omissions &&
        replaced_paths_lie_in(&self->replaced, item.entry.path) &&
        !omissions_widen(&item.omissions, omissions_in(self->omissions), &self->wider_omissions))
        return job_no_memory(self->job);
    if (scrub_found_damage_in(&self->scrub, record))
        job_problem(self->job, HARC_DAMAGED, item.entry.path,
                    "is damaged in the archive, and was not read from disk this time");
    loss_guard_count_new(&self->guard, &item, true);
    return !self->writer || snapshot_add_record(self->writer, &kept, self->carry.entries.row);
}

/* Adds the old entries that stay and come before `path`, or with NULL, all that are left. */
static bool carry_until(struct successor *self, const char *path)
{
    for (const struct record *record; (record = carry_next(&self->carry, path));)
        add_old(self, record);
    return !job_failed(self->job);
}

struct unchanged_file {
    struct snapshot_writer *writer;
    const struct item *item;
};

/* The walk gives what it learns without opening the file, and the old record gives the rest. */
static bool take_unchanged_piece(void *context, const struct held_record *old)
{
    const struct unchanged_file *file = context;
    const harc_entry *now = &file->item->entry;
    struct item item = *old->record->item;
    struct record piece = *old->record;
    piece.item = &item;
    item.linkable = file->item->linkable;
    item.origin = item.first ? file->item->origin : NULL;
    item.entry.mode = now->mode;
    item.entry.uid = now->uid;
    item.entry.gid = now->gid;
    item.entry.user = now->user;
    item.entry.group = now->group;
    return snapshot_add_record(file->writer, &piece, old->row + 1);
}

static bool add_unchanged(struct successor *self, const struct item *item,
                          const struct piece_plan *piece)
{
    struct index *index = self->previous.index;
    const struct held_record old = hold_old_record(index, self->job, piece);
    const bool is_added =
        old.group && index_visit_pieces(index, self->job, &old, take_unchanged_piece,
                                        &(struct unchanged_file){self->writer, item});
    index_release_group(index, old.group);
    return is_added || job_fail(self->job, HARC_DAMAGED, item->entry.path,
                                "its record in the last snapshot can no longer be read");
}

static bool add_to_forecast(struct successor *self, const struct item *item,
                            const struct piece_plan *piece)
{
    const struct held_record old = hold_old_record(self->previous.index, self->job, piece);
    if (item_is_stored(item) && item->last)
        forecast_add(&self->forecast, item, old.group ? old.record->item : NULL);
    index_release_group(self->previous.index, old.group);
    return !job_failed(self->job);
}

static bool add_new(struct successor *self, const struct item *item, const struct piece_plan *piece)
{
    if (!self->writer)
        return add_to_forecast(self, item, piece);
    const struct record record = piece_record(piece, item);
    return snapshot_add_record(self->writer, &record, piece->old_row);
}

/* Writes the old entries that come before a new one, and notes what that replaces. A walk with
 * recursion has noted all its paths at its start. */
static bool carry_and_replace_for(struct successor *self, const harc_entry *entry)
{
    if (self->phase != SINGLE_ENTRIES && !carry_until(self, entry->path))
        return false;
    if (self->phase == WALK)
        return true;
    return replaced_paths_add(&self->replaced, entry->path,
                              entry->type == HARC_DIRECTORY ? REACH_ENTRY : REACH_TREE) ||
           job_no_memory(self->job);
}

/* Makes the snapshot before give its version of the path, which follows the withdrawn record. */
static bool keep_last_version(struct successor *self, const char *path)
{
    return replaced_paths_add(&self->replaced, path, REACH_UNREAD) || job_no_memory(self->job);
}

static bool withdraw_entry(struct successor *self, const struct item *item,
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

static bool add_unlisted_folder(struct successor *self, const struct item *item,
                                const struct piece_plan *piece)
{
    struct item withdrawn = *item;
    item_withdraw(&withdrawn);
    if (!add_new(self, &withdrawn, piece))
        return false;
    const struct held_record old = hold_old_record(self->previous.index, self->job, piece);
    const bool was_folder = old.group && old.record->item->entry.type == HARC_DIRECTORY;
    index_release_group(self->previous.index, old.group);
    return was_folder ? keep_last_version(self, item->entry.path) : add_new(self, item, piece);
}

bool successor_add(struct successor *self, const struct item *item, const struct piece_plan *piece)
{
    if (item->first && self->previous.index && !carry_and_replace_for(self, &item->entry))
        return false;
    if (!item_is_stored(item))
        return withdraw_entry(self, item, piece);
    if (self->phase != SINGLE_ENTRIES && (item->entry.flags & HARC_ENTRY_UNREAD))
        return add_unlisted_folder(self, item, piece);
    const bool is_stream = item->mark.kind == MARK_MOUNTED && item->entry.type == HARC_FILE;
    if (is_stream && !loss_guard_watch(&self->guard, item->entry.path))
        return false;
    loss_guard_count_new(&self->guard, item, piece->old_row != 0);
    if (item->content == CONTENT_UNCHANGED && self->writer)
        return add_unchanged(self, item, piece);
    return add_new(self, item, piece);
}

static struct entry_iterator iterate_previous(const struct successor *self)
{
    const struct index *index = self->previous.index;
    return (struct entry_iterator){.frames = {.archive = index->archive, .job = self->job},
                                   .rows = &index->rows};
}

/* Shows the snapshot before to the guard and to the scrub, once all the sources are known. */
static bool survey_previous(struct successor *self)
{
    struct entry_iterator entries = iterate_previous(self);
    for (const struct record *record; (record = iterator_next(&entries));) {
        scrub_list_blocks(&self->scrub, record);
        loss_guard_count_old(&self->guard, record->item);
    }
    self->has_lost_group = entries.has_lost_group;
    iterator_free(&entries);
    if (job_failed(self->job))
        return false;
    return !self->writer || scrub_run(&self->scrub, self->writer->summary.own.number);
}

bool successor_finish(struct successor *self)
{
    if (!self->previous.index)
        return true;
    if (self->phase == SINGLE_ENTRIES && !survey_previous(self))
        return false;
    if (!carry_until(self, NULL))
        return false;
    if (!self->writer)
        forecast_removals(&self->forecast, iterate_previous(self), &self->replaced);
    return (self->flags & HARC_WRITE_ACCEPT_LOSS) || loss_guard_check(&self->guard);
}

bool successor_begin_walk(struct successor *self, const char *const *paths, size_t count,
                          uint64_t walk_flags, const struct buffer *omissions)
{
    self->omissions = omissions;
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

/* For a snapshot without a time, that of its file is the best there is. */
static struct timespec time_of(const struct index *index)
{
    const struct snapshot *snapshot = &index->snapshot;
    struct stat status;
    if (!snapshot->has_time && fstat(index->archive->input->stream.fd, &status) == 0)
        return status.st_mtim;
    return (struct timespec){(time_t)snapshot->time, (long)snapshot->time_nsec};
}

static void compare_times(struct successor *self)
{
    const struct snapshot *last = &self->previous.index->snapshot;
    const struct snapshot *start = &self->writer->summary.own;
    if (!last->has_time || !start->has_time)
        return;
    self->previous.has_usable_time = last->time <= start->time;
    if (!self->previous.has_usable_time)
        job_warn(self->job, HARC_CHANGED, self->previous.index->archive->input->name,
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

void successor_init(struct successor *self, struct job *job, struct snapshot_writer *writer,
                    const harc_write_options *options, struct index *last)
{
    *self = (struct successor){
        .job = job,
        .writer = writer,
        .flags = options->flags,
        .previous = {.index = last, .job = job},
        .guard = {.job = job},
        .forecast = {.job = job, .visit = options->changed, .context = options->changed_context}};
    if (!last)
        return;
    if ((options->flags & HARC_WRITE_ONLY_ADDED) &&
        !replaced_paths_add(&self->replaced, ".", REACH_TREE))
        job_no_memory(job);
    self->guard.last_written = time_of(last);
    self->scrub.job = job;
    self->scrub.input = last->archive->input;
    if (writer) {
        compare_times(self);
        self->scrub.store = &writer->readback->store;
        self->scrub.percent = scrub_percent_for(options);
    }
    self->carry = (struct carry){
        .entries = iterate_previous(self), .fate_of = fate_of_old_entry, .context = self};
    self->carry.entries.refusal =
        "some headers of its last snapshot are lost: repair the archive first";
    self->carry.entries.can_do_without = all_are_replaced;
    self->carry.entries.context = self;
}

void successor_free(struct successor *self)
{
    carry_free(&self->carry);
    loss_guard_free(&self->guard);
    scrub_free(&self->scrub);
    table_free(&self->replaced.reaches);
    buffer_free(&self->wider_omissions);
    table_free(&self->forecast.paths);
    previous_free(&self->previous);
}
