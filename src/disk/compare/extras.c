/* Finds what is on disk but not in the archive. */
#include "disk/compare/extras.h"

#include "disk/listing.h"
#include "disk/mirror/mirror.h"
#include "disk/report.h"
#include "text/path.h"

#include <errno.h>
#include <string.h>

/* What `names` holds. */
enum { ABOVE_AN_ENTRY = 1, ACCOUNTED_FOR = 2 };

static bool push_path(struct spool *paths, struct job *job, const char *path)
{
    const size_t length = strlen(path);
    if (!spool_append_private(paths, job, &length, sizeof length))
        return false;
    return spool_append_private(paths, job, path, length);
}

/* Reads the path at *offset, and moves past it. False at the end too. */
static bool next_path(const struct spool *paths, struct job *job, uint64_t *offset,
                      struct buffer *path)
{
    size_t length = 0;
    if (*offset == paths->size || !job_poll(job))
        return false;
    if (!spool_read(paths, job, &length, sizeof length, *offset))
        return false;
    buffer_clear(path);
    if (!buffer_reserve(path, length + 1))
        return job_no_memory(job);
    if (!spool_read(paths, job, path->data, length, *offset + sizeof length))
        return false;
    path->size = length;
    path->data[length] = '\0';
    *offset += sizeof length + length;
    return true;
}

/* Where a folder of the archive is on disk, or NULL if stripping spreads its contents out. */
static const char *folder_on_disk(const struct extras *extras, const char *path)
{
    const size_t strip = extras->scope->strip_components;
    const char *stripped = path_strip(path, strip);
    if (stripped)
        return stripped;
    return strcmp(path, ".") != 0 && path_strip(path, strip - 1) ? "." : NULL;
}

bool extras_add_folder(struct extras *extras, const char *archive_path)
{
    const char *path = path_inside(archive_path);
    if (path_has_dot_dot(archive_path) || table_get(&extras->folder_set, path, strlen(path)) ||
        extras->scope->judge(extras->scope->context, path) == PATH_OUTSIDE)
        return true;
    if (!table_set(&extras->folder_set, path, strlen(path), 1))
        return job_no_memory(extras->job);
    if (extras->scope->mirror && folder_on_disk(extras, path))
        mirror_add_folder(extras->scope->mirror, folder_on_disk(extras, path));
    return push_path(&extras->folders, extras->job, path);
}

static bool account_for(struct extras *extras, const char *path)
{
    if (!table_set(&extras->names, path, strlen(path), ACCOUNTED_FOR))
        return job_no_memory(extras->job);
    return true;
}

bool extras_add_entry(struct extras *extras, const char *path)
{
    for (size_t length = path_parent_length(path);
         length > 0 && !table_get(&extras->names, path, length);
         length = parent_length_within(path, length))
        if (!table_set(&extras->names, path, length, ABOVE_AN_ENTRY))
            return job_no_memory(extras->job);
    return account_for(extras, path);
}

bool extras_add_withdrawn(struct extras *extras, const char *path)
{
    return push_path(&extras->withdrawn, extras->job, path);
}

static uint64_t state_of(const struct extras *extras, const char *path)
{
    return table_get(&extras->names, path, strlen(path));
}

static void check_withdrawn(struct extras *extras, struct dir_handle *dir, const char *path)
{
    struct node node;
    struct stat status;
    if (state_of(extras, path) == ACCOUNTED_FOR)
        return;
    if (extras->scope->mirror)
        changes_spare(&extras->scope->mirror->changes, path);
    else if (node_find(&node, dir, path, &status) || !means_absent(errno))
        job_problem(extras->job, HARC_CHANGED, path,
                    "is not in the archive: it was left out when that was made");
    else
        job_note(extras->job, path, "was left out when the archive was made, and is gone");
    account_for(extras, path);
}

/* `path` is the name that the archive would have for something on disk. */
static void check_name(struct extras *extras, struct dir_handle *dir, const char *path,
                       const struct identity *archive)
{
    const char *on_disk = path_strip(path, extras->scope->strip_components);
    const uint64_t state = state_of(extras, on_disk);
    if (state == ACCOUNTED_FOR)
        return;
    const enum path_relevance relevance = extras->scope->judge(extras->scope->context, path);
    if (relevance == PATH_OUTSIDE)
        return;
    if (relevance == PATH_ABOVE_SELECTED || state == ABOVE_AN_ENTRY) {
        /* It needs no entry of its own, but what is in it may. */
        extras_add_folder(extras, path);
        return;
    }
    struct node node;
    struct stat status;
    if (node_find(&node, dir, on_disk, &status) &&
        (S_ISSOCK(status.st_mode) || (archive && identity_equal(identity_of(&status), *archive))))
        return;
    job_problem(extras->job, HARC_CHANGED, on_disk, "is on disk, but not in the archive");
    account_for(extras, on_disk);
}

/* The same for a mirror, which searches the folders that are extra too. */
static void offer_name(struct extras *extras, struct dir_handle *dir, const char *path)
{
    struct mirror *mirror = extras->scope->mirror;
    const char *on_disk = path_strip(path, extras->scope->strip_components);
    const enum path_relevance relevance = extras->scope->judge(extras->scope->context, path);
    if (state_of(extras, on_disk) && !mirror_displaces(mirror, on_disk))
        return;
    if (relevance == PATH_OUTSIDE)
        changes_spare(&mirror->changes, on_disk);
    else if (mirror_take_extra(mirror, dir, path, on_disk, relevance == PATH_SELECTED))
        extras_add_folder(extras, path);
}

/* It changes `path`, which names the folder as the archive does. */
static void check_folder(struct extras *extras, struct dir_handle *dir, struct buffer *path,
                         const struct identity *archive)
{
    const char *on_disk = folder_on_disk(extras, buffer_text(path));
    if (!on_disk)
        return;
    struct node node;
    struct listing listing = {0};
    const bool listed = node_locate(&node, dir, on_disk) && listing_read(&listing, &node);
    /* If an entry says that there is a folder and there is none, that has been reported. */
    if (!listed && !means_absent(errno))
        report_read_error(extras->job, errno, on_disk, "list its contents");
    struct mirror *mirror = extras->scope->mirror;
    if (mirror && !listed)
        changes_spare(&mirror->changes, on_disk);
    if (mirror && !(listed && mirror_enter(mirror, dir, buffer_text(path), on_disk, &listing)))
        listing_free(&listing);
    const size_t length = strcmp(buffer_text(path), ".") == 0 ? 0 : path->size;
    for (size_t at = 0; at < listing.count && !job_failed(extras->job); at++) {
        if (!path_set_child(path, length, listing.names[at]))
            job_no_memory(extras->job);
        else if (mirror)
            offer_name(extras, dir, buffer_text(path));
        else
            check_name(extras, dir, buffer_text(path), archive);
    }
    listing_free(&listing);
}

void extras_report(struct extras *extras, struct dir_handle *dir, const struct identity *archive)
{
    struct buffer path = {0};
    for (uint64_t at = 0; next_path(&extras->withdrawn, extras->job, &at, &path);)
        check_withdrawn(extras, dir, buffer_text(&path));
    for (uint64_t at = 0; next_path(&extras->folders, extras->job, &at, &path);)
        check_folder(extras, dir, &path, archive);
    buffer_free(&path);
}

void extras_free(struct extras *extras)
{
    table_free(&extras->folder_set);
    spool_free(&extras->folders);
    table_free(&extras->names);
    spool_free(&extras->withdrawn);
}
