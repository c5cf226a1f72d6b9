/* Looks on disk for the paths that a snapshot carries over. */
#include "api/backup/gone_paths.h"

#include "disk/node.h"
#include "text/path.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

enum { MOST_NAMED = 10 };

static bool is_absent(struct gone_paths *paths, const char *folder, const char *path)
{
    struct arena arena = {0};
    const char *joined = path_join(&arena, folder, path);
    struct stat status;
    const bool absent =
        joined ? lstat(joined, &status) != 0 && means_absent(errno) : job_no_memory(paths->job);
    arena_free(&arena);
    return absent;
}

static bool lies_in(const char *path, const struct buffer *folder)
{
    return folder->size > 0 && path_is_beneath(path, buffer_text(folder));
}

static void remember(struct gone_paths *paths, struct buffer *folder, const char *path)
{
    if (!buffer_set_text(folder, path, strlen(path)))
        job_no_memory(paths->job);
}

/* An entry that does not tell where it came from may be elsewhere, and gets only a plain note. */
void gone_paths_check(void *gone_paths, const struct item *carried)
{
    struct gone_paths *paths = gone_paths;
    const char *path = carried->entry.path;
    const bool is_top = !lies_in(path, &paths->top);
    const bool is_stream = carried->mark.kind == MARK_MOUNTED && carried->entry.type == HARC_FILE;
    if (is_top)
        remember(paths, &paths->top, path);
    if (!(is_top || carried->origin) || is_stream || lies_in(path, &paths->gone))
        return;
    if (!is_absent(paths, carried->origin ? carried->origin : "/", path))
        return;
    const bool is_all_of_origin = strcmp(path, ".") == 0;
    if (!is_all_of_origin && !is_absent(paths, paths->directory ? paths->directory : ".", path))
        return;
    remember(paths, &paths->gone, path);
    paths->count++;
    if (paths->count <= MOST_NAMED)
        job_warn(paths->job, carried->origin ? HARC_NOT_FOUND : HARC_OK, path,
                 "is gone from disk, but stays in the snapshot, since it was not named");
}

void gone_paths_finish(const struct gone_paths *paths)
{
    if (paths->count > MOST_NAMED)
        job_note(paths->job, NULL, "so do %" PRIu64 " more paths that are gone",
                 paths->count - MOST_NAMED);
}

void gone_paths_free(struct gone_paths *paths)
{
    buffer_free(&paths->top);
    buffer_free(&paths->gone);
}
