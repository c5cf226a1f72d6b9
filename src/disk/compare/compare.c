/* A sink that writes nothing, and reports how a tree on disk differs from the entries, or tells
 * that to a mirror. */
#include "disk/disk.h"

#include "disk/acl.h"
#include "disk/compare/difference.h"
#include "disk/compare/extras.h"
#include "disk/confine.h"
#include "disk/content_match.h"
#include "disk/mirror/mirror.h"
#include "disk/report.h"
#include "io/fdio.h"
#include "text/path.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

/* An item's sink_data. A worker fills it in, and the commit reports what holds for a whole file. */
struct finding {
    struct owner owner;
    bool differs;       /* The entry has been reported. */
    bool has_content;   /* A file was there to compare. */
    bool is_other_kind; /* In its type, or as a link. */
    bool is_found;
    struct stat status;
    int error;
    uint64_t size;
    uint64_t offset; /* Of the first byte that differs. */
};

struct compare {
    struct sink sink;
    struct job *job;
    struct mirror *mirror;   /* Or NULL. */
    struct job *differences; /* Where they are reported: `job` or, for a mirror, `unheard`. */
    struct job unheard;
    uint64_t flags;
    struct root root;
    struct dir_handles workers;
    struct identity archive;
    struct identity archive_folder;
    bool has_root; /* Only a mirror does without. */
    bool has_archive;
    atomic_bool noted_foreign_xattr;

    struct owners owners;
    struct extras extras;
    bool noted_slash;
    bool refusing; /* The pieces of the entry that is being admitted. */

    /* What the committed pieces of the present entry add up to. */
    struct finding file;
    bool is_withdrawn;
};

static bool admit_item(struct compare *compare, struct batch *batch, struct item *item)
{
    if (item->first)
        compare->refusing = !confine(compare->job, &item->entry, &compare->noted_slash);
    if (compare->refusing) {
        item->use = ITEM_SKIPPED;
        return true;
    }
    item->entry.path = path_inside(item->entry.path);
    struct finding *finding = arena_alloc(&batch->arena, sizeof *finding);
    if (!finding || !acl_take_from_xattrs(&item->entry, &batch->arena))
        return job_no_memory(compare->job);
    *finding = (struct finding){{item->entry.uid, item->entry.gid}, .offset = NO_DIFFERENCE};
    item->sink_data = finding;
    const bool uses_names =
        !(compare->flags & (HARC_EXTRACT_NO_OWNERS | HARC_EXTRACT_NUMERIC_OWNERS));
    if (uses_names && !owners_resolve(&compare->owners, &item->entry, &finding->owner))
        return job_no_memory(compare->job);
    return true;
}

void compare_preview(struct sink *sink, const struct batch *batch)
{
    struct compare *compare = (struct compare *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(compare->job); at++) {
        const struct item *item = &batch->items[at];
        if (compare->mirror)
            coverage_add(&compare->mirror->coverage, item);
        if (item->entry.type == HARC_DIRECTORY && item->use != ITEM_SKIPPED)
            extras_add_folder(&compare->extras, item->entry.path);
    }
}

static void compare_admit(struct sink *sink, struct batch *batch)
{
    for (size_t at = 0; at < batch->count; at++)
        if (batch->items[at].use != ITEM_SKIPPED &&
            !admit_item((struct compare *)sink, batch, &batch->items[at]))
            return;
}

static bool same_file(struct job *job, struct dir_handle *dir, const harc_entry *entry,
                      const struct stat *status)
{
    struct node node;
    struct stat target;
    const bool found = node_find(&node, dir, entry->link, &target);
    if (!found && !means_absent(errno))
        return report_read_error(job, errno, entry->link, "read");
    if (found && identity_equal(identity_of(status), identity_of(&target)))
        return true;
    job_problem(job, HARC_CHANGED, entry->path, "is not a hard link to %s on disk", entry->link);
    return false;
}

/* Putting the archive in a folder changed that folder's time. */
static bool holds_archive(const struct compare *compare, const struct stat *status)
{
    return compare->has_archive && identity_equal(compare->archive_folder, identity_of(status));
}

/* It opens the node. False, with errno set, if that cannot be read. */
static bool compare_content(struct node *node, const struct batch *batch, const struct item *item,
                            struct finding *finding)
{
    if (!node_open(node))
        return false;
    if (finding->size == 0 && file_has_content(node->fd)) {
        finding->offset = 0;
        return true;
    }
    return find_difference(node->fd, finding->size, batch, item, &finding->offset);
}

static void examine(struct compare *compare, struct dir_handle *dir, const struct batch *batch,
                    const struct item *item)
{
    struct finding *finding = item->sink_data;
    struct node node;
    struct stat status;
    if (!compare->has_root || !node_find(&node, dir, item->entry.path, &status)) {
        finding->error = compare->has_root ? errno : ENOENT;
        return;
    }
    finding->is_found = true;
    finding->status = status;
    if (item->entry.type == HARC_HARDLINK) {
        finding->differs = !same_file(compare->differences, dir, &item->entry, &status);
        finding->is_other_kind = finding->differs;
        return;
    }
    const struct comparison comparison = {.job = compare->differences,
                                          .flags = compare->flags,
                                          .entry = &item->entry,
                                          .owner = finding->owner,
                                          .skips_time = holds_archive(compare, &status),
                                          .noted_foreign_xattr = &compare->noted_foreign_xattr};
    if (item->first && !same_type(&comparison, &status)) {
        finding->differs = true;
        finding->is_other_kind = true;
        return;
    }
    finding->has_content = S_ISREG(status.st_mode);
    finding->size = (uint64_t)status.st_size;
    if (finding->has_content && !compare_content(&node, batch, item, finding))
        finding->error = errno;
    else if (item->first)
        finding->differs = !same_metadata(&comparison, &node, &status);
    fd_drop(node.fd);
}

static void compare_work(struct sink *sink, struct batch *batch, size_t worker)
{
    struct compare *compare = (struct compare *)sink;
    for (size_t at = 0; at < batch->count && !job_failed(compare->job); at++) {
        const struct item *item = &batch->items[at];
        if (item->sink_data && item->use != ITEM_SKIPPED && item->state == ITEM_SOUND)
            examine(compare, &compare->workers.each[worker], batch, item);
    }
}

/* Reports how a file's pieces together differ, and returns whether they do not. */
static bool report_file(struct job *job, const struct finding *file, const struct item *item)
{
    const char *path = item->entry.path;
    if (means_absent(file->error))
        job_problem(job, HARC_NOT_FOUND, path, "is missing on disk");
    else if (file->error)
        report_read_error(job, file->error, path, "read");
    else if (file->has_content && item->entry_state == ENTRY_INTACT &&
             file->size != item->entry.size)
        job_problem(job, HARC_CHANGED, path,
                    "size differs: %" PRIu64 " bytes on disk, %" PRIu64 " in the archive",
                    file->size, item->entry.size);
    else if (file->offset != NO_DIFFERENCE)
        job_problem(job, HARC_CHANGED, path, "content differs at offset %" PRIu64, file->offset);
    else
        return true;
    return false;
}

static void tell_mirror(struct compare *compare, struct item *item)
{
    const struct finding *file = &compare->file;
    harc_change change = 0;
    if (means_absent(file->error))
        change = HARC_CHANGE_ADDED;
    else if (!report_file(compare->differences, file, item) || file->is_other_kind)
        change = HARC_CHANGE_CONTENT;
    else if (file->differs)
        change = HARC_CHANGE_METADATA;
    if (item->entry_state == ENTRY_INTACT)
        mirror_add_entry(compare->mirror, &item->entry, file->is_found ? &file->status : NULL,
                         change);
    item->use = ITEM_SKIPPED;
}

/* For an entry's last item. A file may be withdrawn after some of its pieces were compared. */
static void conclude(struct compare *compare, struct item *item)
{
    if (compare->is_withdrawn) {
        extras_add_withdrawn(&compare->extras, item->entry.path);
        return;
    }
    extras_add_entry(&compare->extras, item->entry.path);
    if (compare->mirror) {
        tell_mirror(compare, item);
        return;
    }
    const bool is_unread = item->entry.flags & HARC_ENTRY_UNREAD;
    if (is_unread)
        job_problem(compare->job, HARC_CHANGED, item->entry.path,
                    "is not current in the archive: it could not be read when that was made");
    const bool same_content = report_file(compare->job, &compare->file, item);
    if ((!same_content || is_unread || compare->file.differs) && item->entry_state == ENTRY_INTACT)
        item->use = ITEM_SKIPPED;
}

static void compare_commit(struct sink *sink, struct batch *batch)
{
    struct compare *compare = (struct compare *)sink;
    struct finding *file = &compare->file;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        const struct finding *piece = item->sink_data;
        if (!piece)
            continue;
        if (item->first) {
            *file = *piece;
            compare->is_withdrawn = false;
        }
        if (item->state == ITEM_WITHDRAWN)
            compare->is_withdrawn = true;
        if (!file->error)
            file->error = piece->error;
        if (piece->offset < file->offset)
            file->offset = piece->offset;
        if (item->last)
            conclude(compare, item);
    }
}

static void compare_finish(struct sink *sink)
{
    struct compare *compare = (struct compare *)sink;
    struct job *job = compare->job;
    struct dir_handle *dir = compare->has_root ? &compare->workers.each[0] : NULL;
    /* What seems extra may be among what could not be read. */
    const bool is_uncertain = compare->mirror && job_status(job) != HARC_OK;
    if (job_failed(&compare->unheard))
        job_no_memory(job);
    else if (is_uncertain && job_status(job) > HARC_PARTIAL)
        return;
    else if (is_uncertain)
        job_warn(job, HARC_PARTIAL, NULL, "nothing is deleted, because of these problems");
    else if (dir)
        extras_report(&compare->extras, dir, compare->has_archive ? &compare->archive : NULL);
    if (compare->mirror)
        mirror_finish(compare->mirror, dir);
}

static void compare_destroy(struct sink *sink)
{
    struct compare *compare = (struct compare *)sink;
    dir_handles_free(&compare->workers);
    root_close(&compare->root);
    owners_free(&compare->owners);
    extras_free(&compare->extras);
    job_destroy(&compare->unheard);
    free(compare);
}

void compare_overlook(struct sink *sink, const char *archive)
{
    struct compare *compare = (struct compare *)sink;
    struct root here;
    struct dir_handle dir = {.root = &here};
    struct node node;
    struct stat status;
    compare->has_archive =
        root_open(&here, NULL, false) && node_find(&node, &dir, archive, &status);
    if (compare->has_archive) {
        compare->archive = identity_of(&status);
        compare->archive_folder = dir.folder.identity;
    }
    dir_close(&dir);
    root_close(&here);
}

struct sink *compare_open(struct job *job, const harc_extract_options *options,
                          const struct compare_scope *scope)
{
    struct compare *compare = job_alloc(job, sizeof *compare);
    if (!compare)
        return NULL;
    *compare = (struct compare){.sink = {.admit = compare_admit,
                                         .work = compare_work,
                                         .commit = compare_commit,
                                         .finish = compare_finish,
                                         .destroy = compare_destroy},
                                .job = job,
                                .mirror = scope->mirror,
                                .differences = scope->mirror ? &compare->unheard : job,
                                .flags = options->flags,
                                .extras = {.job = job, .scope = scope}};
    const char *directory = options->directory ? options->directory : ".";
    job_init(&compare->unheard, NULL, 1);
    compare->has_root = root_open(&compare->root, directory, true);
    if (!compare->has_root && !(compare->mirror && errno == ENOENT))
        job_report_errno(job, errno, directory, "open the folder");
    else if (dir_handles_init(&compare->workers, job, &compare->root))
        return &compare->sink;
    compare_destroy(&compare->sink);
    return NULL;
}
