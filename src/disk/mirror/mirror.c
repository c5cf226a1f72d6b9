/* Decides what a mirror replaces, what it deletes, and what it spares. */
#include "disk/mirror/mirror.h"

#include "base/hash.h"
#include "disk/report.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* What `identities` holds. */
enum { IS_ENTRY = 1, IS_ARCHIVE = 2 };

static const char TOP[] = ".";
static const struct operand DESTINATION = {.typed = TOP, .path = TOP, .name = TOP};

void mirror_init(struct mirror *mirror, struct job *job, const harc_extract_options *options,
                 const harc_selection *selection)
{
    *mirror = (struct mirror){.job = job,
                              .options = options,
                              .strip_components = selection->strip_components,
                              .walk = {.directory = options->directory,
                                       .excludes = selection->excludes,
                                       .exclude_count = selection->exclude_count},
                              .places = {.job = job, .options = &mirror->walk},
                              .changes = {.job = job},
                              .coverage = {.job = job}};
}

void mirror_free(struct mirror *mirror)
{
    disk_excludes_free(&mirror->places);
    changes_free(&mirror->changes);
    coverage_free(&mirror->coverage);
    table_free(&mirror->identities);
    table_free(&mirror->displaced);
    table_free(&mirror->folder_owners);
    buffer_free(&mirror->archive_path);
    buffer_free(&mirror->volume_stem);
}

static uint64_t role_of(const struct mirror *mirror, const struct stat *status)
{
    const struct identity identity = identity_of(status);
    return table_get(&mirror->identities, &identity, sizeof identity);
}

static void set_role(struct mirror *mirror, const struct stat *status, uint64_t role)
{
    const struct identity identity = identity_of(status);
    if (!table_set(&mirror->identities, &identity, sizeof identity, role))
        job_no_memory(mirror->job);
}

/* The parts of a split archive are NAME.001, NAME.002 and so on. */
static void spare_volumes(struct mirror *mirror, const char *path)
{
    const char *name = path_base(path);
    const char *dot = strrchr(name, '.');
    if (!dot || !dot[1] || dot[1 + strspn(dot + 1, "0123456789")] != '\0')
        return;
    struct arena arena = {0};
    const char *folder = find_real_path(&arena, NULL, path, (size_t)(name - path));
    struct stat status;
    if (folder && stat(folder, &status) == 0) {
        mirror->volume_folder = identity_of(&status);
        buffer_set_text(&mirror->volume_stem, name, (size_t)(dot + 1 - name));
    }
    if (arena.failed || mirror->volume_stem.failed)
        job_no_memory(mirror->job);
    arena_free(&arena);
}

void mirror_spare_archive(struct mirror *mirror, const char *path, int fd)
{
    struct stat status;
    if (fd >= 0 && fstat(fd, &status) == 0)
        set_role(mirror, &status, IS_ARCHIVE);
    if (!path)
        return;
    if (stat(path, &status) == 0)
        set_role(mirror, &status, IS_ARCHIVE);
    if (lstat(path, &status) == 0)
        set_role(mirror, &status, IS_ARCHIVE);
    spare_volumes(mirror, path);
}

static uint64_t owners_of(const struct mirror *mirror, const char *on_disk)
{
    return table_get(&mirror->folder_owners, on_disk, strlen(on_disk));
}

void mirror_add_folder(struct mirror *mirror, const char *on_disk)
{
    if (mirror->strip_components > 0 && !table_set(&mirror->folder_owners, on_disk, strlen(on_disk),
                                                   owners_of(mirror, on_disk) + 1))
        job_no_memory(mirror->job);
}

/* An archive that is a folder has entries beneath it. */
static bool is_in_archive(struct mirror *mirror, const char *path, uint64_t role)
{
    struct buffer *archive = &mirror->archive_path;
    if (role == IS_ARCHIVE && !buffer_set_text(archive, path, strlen(path)))
        job_no_memory(mirror->job);
    return role == IS_ARCHIVE || (archive->size > 0 && path_is_beneath(path, buffer_text(archive)));
}

void mirror_add_entry(struct mirror *mirror, const harc_entry *entry, const struct stat *found,
                      harc_change change)
{
    const char *path = entry->path;
    const uint64_t role = found ? role_of(mirror, found) : 0;
    if (is_in_archive(mirror, path, role)) {
        changes_forbid(&mirror->changes, path);
        if (change)
            job_problem(mirror->job, HARC_UNSAFE, path,
                        "is left as it is, since it belongs to the archive that is being read");
        return;
    }
    const bool is_folder = found && S_ISDIR(found->st_mode);
    /* Two files of the archive are one on disk. */
    if (!change && role == IS_ENTRY && !is_folder && entry->type != HARC_HARDLINK)
        change = HARC_CHANGE_METADATA;
    if (entry->type == HARC_HARDLINK)
        changes_add_link(&mirror->changes, path, entry->link);
    if (found)
        set_role(mirror, found, IS_ENTRY);
    if (change)
        changes_add(&mirror->changes, path, change);
    if (!is_folder || (entry->type == HARC_DIRECTORY && !mirror_displaces(mirror, path)))
        return;
    if (!table_set(&mirror->displaced, path, strlen(path), entry->type != HARC_DIRECTORY))
        job_no_memory(mirror->job);
}

bool mirror_displaces(const struct mirror *mirror, const char *on_disk)
{
    return table_get(&mirror->displaced, on_disk, strlen(on_disk)) != 0;
}

/* A number for the file system of a folder, which differs for a bind mount too. */
static bool find_file_system(struct dir_handle *dir, const char *on_disk, uint64_t *number)
{
    struct statx status;
    if (!dir_enter(dir, on_disk, strcmp(on_disk, ".") == 0 ? 0 : strlen(on_disk)) ||
        statx(dir->fd, "", AT_EMPTY_PATH, STATX_MNT_ID, &status) != 0)
        return false;
    const uint64_t parts[] = {status.stx_dev_major, status.stx_dev_minor,
                              status.stx_mask & STATX_MNT_ID ? status.stx_mnt_id : 0};
    *number = hash_bytes(parts, sizeof parts);
    return true;
}

/* That of the folder at which the archive's walk began, or of the destination if that has been
 * stripped. */
static bool find_top_file_system(struct mirror *mirror, struct dir_handle *dir, const char *path)
{
    struct buffer top = {0};
    if (!buffer_set_text(&top, path, mirror->cover.top_length))
        return job_no_memory(mirror->job);
    const char *on_disk = top.size ? path_strip(buffer_text(&top), mirror->strip_components) : NULL;
    const bool is_found = find_file_system(dir, on_disk ? on_disk : ".", &mirror->file_system);
    buffer_free(&top);
    return is_found;
}

static enum doubt doubt_for(const struct mirror *mirror, const char *on_disk, uint64_t file_system)
{
    if (file_system != mirror->file_system)
        return DOUBT_FILE_SYSTEM;
    if (mirror->cover.extent == COVER_UNREAD)
        return DOUBT_UNREAD;
    if (owners_of(mirror, on_disk) > 1)
        return DOUBT_MIXED;
    const bool accepts_loss = mirror->options->flags & HARC_EXTRACT_ACCEPT_LOSS;
    return mirror->cover.extent == COVER_WHOLE || accepts_loss ? DOUBTS : DOUBT_UNRECORDED;
}

/* As an expression it is false. */
static bool spare(struct mirror *mirror, const char *on_disk)
{
    changes_spare(&mirror->changes, on_disk);
    return false;
}

static bool spare_in_doubt(struct mirror *mirror, const char *on_disk, enum doubt doubt)
{
    struct doubted *doubted = &mirror->doubted[doubt];
    if (doubted->count == 0)
        doubted->first = arena_string(&mirror->changes.arena, on_disk);
    if (!doubted->first)
        return job_no_memory(mirror->job);
    doubted->count++;
    return spare(mirror, on_disk);
}

bool mirror_enter(struct mirror *mirror, struct dir_handle *dir, const char *path,
                  const char *on_disk, struct listing *listing)
{
    uint64_t file_system = 0;
    struct stat status;
    mirror->cover = coverage_find(&mirror->coverage, path);
    const char *archive = buffer_text(&mirror->archive_path);
    if (mirror->cover.extent == COVER_NONE || (*archive && path_matches(archive, on_disk)))
        return spare(mirror, on_disk);
    if (!find_top_file_system(mirror, dir, path) || !find_file_system(dir, on_disk, &file_system) ||
        fstat(dir->fd, &status) != 0) {
        report_read_error(mirror->job, errno, on_disk, "tell its file system");
        return spare(mirror, on_disk);
    }
    if (role_of(mirror, &status) == IS_ARCHIVE ||
        markers_thin_listing(&mirror->cover.markers, dir, listing))
        return spare(mirror, on_disk);
    mirror->doubt = doubt_for(mirror, on_disk, file_system);
    mirror->holds_volumes =
        mirror->volume_stem.size > 0 && identity_equal(identity_of(&status), mirror->volume_folder);
    if (mirror->doubt == DOUBT_FILE_SYSTEM)
        spare(mirror, on_disk);
    return true;
}

/* A file system that ignores case lists an entry under another name than the archive's. */
static bool is_never_deleted(const struct mirror *mirror, const char *on_disk,
                             const struct stat *status)
{
    const struct buffer *stem = &mirror->volume_stem;
    const uint64_t role = role_of(mirror, status);
    const bool is_entry = role == IS_ENTRY && (S_ISDIR(status->st_mode) || status->st_nlink == 1);
    return role == IS_ARCHIVE || S_ISSOCK(status->st_mode) ||
           (is_entry && !mirror_displaces(mirror, on_disk)) ||
           (mirror->holds_volumes &&
            strncmp(path_base(on_disk), buffer_text(stem), stem->size) == 0);
}

bool mirror_take_extra(struct mirror *mirror, struct dir_handle *dir, const char *path,
                       const char *on_disk, bool is_selected)
{
    struct node node;
    struct stat status;
    if (strlen(path) > MAX_PATH_LENGTH || globs_match(&mirror->cover.excludes, path) ||
        disk_excludes_match(&mirror->places, &DESTINATION, on_disk))
        return spare(mirror, on_disk);
    if (!node_find(&node, dir, on_disk, &status)) {
        if (errno == ENOENT)
            return false;
        report_read_error(mirror->job, errno, on_disk, "read");
        return spare(mirror, on_disk);
    }
    if (is_never_deleted(mirror, on_disk, &status))
        return spare(mirror, on_disk);
    if (!is_selected) {
        spare(mirror, on_disk);
        return S_ISDIR(status.st_mode);
    }
    if (mirror->doubt != DOUBTS)
        return spare_in_doubt(mirror, on_disk, mirror->doubt);
    if (!mirror->options->directory && path_parent_length(on_disk) == 0)
        return job_fail(mirror->job, HARC_WOULD_LOSE, on_disk,
                        "would be deleted from the current folder, which a mirror takes for the "
                        "archive's top only if it is named");
    if (!mirror_displaces(mirror, on_disk))
        changes_add(&mirror->changes, on_disk, HARC_CHANGE_REMOVED);
    return S_ISDIR(status.st_mode);
}

static void report_doubts(const struct mirror *mirror)
{
    static const struct {
        harc_status status;
        const char *cause;
    } reports[DOUBTS] = {
        [DOUBT_UNRECORDED] = {HARC_WOULD_LOSE,
                              "the archive does not record what it left out there"},
        [DOUBT_UNREAD] = {HARC_CHANGED, "its folder could not be read when it was archived"},
        [DOUBT_MIXED] = {HARC_UNSUPPORTED, "several of the archive's folders go into its folder"},
        [DOUBT_FILE_SYSTEM] = {HARC_OK, "it is on another file system"}};
    for (size_t at = 0; at < DOUBTS; at++) {
        const struct doubted *doubted = &mirror->doubted[at];
        char others[48] = "";
        if (doubted->count > 1)
            snprintf(others, sizeof others, ", nor %" PRIu64 " more like it", doubted->count - 1);
        if (doubted->count > 0 && reports[at].status == HARC_OK)
            job_note(mirror->job, doubted->first, "is not deleted%s: %s", others,
                     reports[at].cause);
        else if (doubted->count > 0)
            job_problem(mirror->job, reports[at].status, doubted->first, "is not deleted%s: %s",
                        others, reports[at].cause);
    }
}

void mirror_finish(struct mirror *mirror, struct dir_handle *dir)
{
    const harc_extract_options *options = mirror->options;
    changes_settle(&mirror->changes);
    if (job_failed(mirror->job))
        return;
    report_doubts(mirror);
    changes_tell(&mirror->changes, options->changed, options->changed_context);
    if (dir && !(options->flags & HARC_EXTRACT_DRY_RUN))
        changes_delete(&mirror->changes, dir);
}
