/* Finds what is in an archived folder on disk, but not in the archive. */
#include "disk/compare/extras.h"

#include "disk/listing.h"
#include "disk/report.h"

#include <errno.h>
#include <string.h>

enum { EXPECTED = 1, TO_BE_LISTED = 2 };

bool extras_expect(struct extras *extras, struct job *job, const char *path, bool is_folder)
{
    size_t length = strlen(path);
    if (is_folder && table_get(&extras->names, path, length) != TO_BE_LISTED) {
        if (!spool_append(&extras->folders, job, &length, sizeof length) ||
            !spool_append(&extras->folders, job, path, length))
            return false;
        if (!table_set(&extras->names, path, length, TO_BE_LISTED))
            return job_no_memory(job);
    }
    for (bool is_own = true; length > 0; is_own = false) {
        if (table_get(&extras->names, path, length)) {
            if (!is_own)
                break;
        } else if (!table_set(&extras->names, path, length, EXPECTED)) {
            return job_no_memory(job);
        }
        while (--length > 0 && path[length] != '/')
            continue;
    }
    return true;
}

static bool is_archive(struct dir_handle *dir, const char *path, const struct identity *archive)
{
    struct stat status;
    const struct node node = {dir, dir_enter_parent(dir, path), -1, false};
    return archive && node.name && node_status(&node, &status) &&
           identity_equal(identity_of(&status), *archive);
}

static void search(const struct extras *extras, struct job *job, struct dir_handle *dir,
                   struct buffer *path, const struct identity *archive)
{
    const struct node node = {dir, dir_enter_parent(dir, buffer_text(path)), -1, false};
    struct listing listing = {0};
    /* A folder that is missing, or is none, has been reported as that. */
    if ((!node.name || !listing_read(&listing, &node)) && errno != ENOENT && errno != ENOTDIR &&
        errno != ELOOP)
        report_read_error(job, errno, buffer_text(path), "list its contents");
    const size_t length = strcmp(buffer_text(path), ".") == 0 ? 0 : path->size;
    for (size_t at = 0; at < listing.count && !job_failed(job); at++) {
        path->size = length;
        if ((length > 0 && !buffer_append_text(path, "/", 1)) ||
            !buffer_append_text(path, listing.names[at], strlen(listing.names[at])))
            job_no_memory(job);
        else if (!table_get(&extras->names, path->data, path->size) &&
                 !is_archive(dir, buffer_text(path), archive))
            job_problem(job, HARC_CHANGED, buffer_text(path), "is on disk, but not in the archive");
    }
    listing_free(&listing);
}

void extras_report(struct extras *extras, struct job *job, struct dir_handle *dir,
                   const struct identity *archive)
{
    struct buffer path = {0};
    size_t length = 0;
    for (uint64_t at = 0; at < extras->folders.size && job_poll(job);
         at += sizeof length + length) {
        buffer_clear(&path);
        if (!spool_read(&extras->folders, job, &length, sizeof length, at) ||
            !(buffer_reserve(&path, length + 1) || job_no_memory(job)) ||
            !spool_read(&extras->folders, job, path.data, length, at + sizeof length))
            break;
        path.size = length;
        path.data[length] = '\0';
        search(extras, job, dir, &path, archive);
    }
    buffer_free(&path);
}

void extras_free(struct extras *extras)
{
    table_free(&extras->names);
    spool_free(&extras->folders);
}
