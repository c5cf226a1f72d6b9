/* Turns harc's entries into libarchive's. */
#include "formats/foreign/write/export.h"

#include "formats/foreign/tar_headers.h"

#include <archive.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* Adds one "tag:id:rwx". libarchive would turn an id above INT_MAX into INT_MAX, so such an id goes
 * in as a name, which is written the same. It may change `text`. */
static int export_acl_entry(struct archive_entry *header, char *text, int type)
{
    char *id = strchr(text, ':');
    char *id_end = NULL;
    if (!id || strtoull(id + 1, &id_end, 10) <= INT_MAX || *id_end != ':')
        return archive_entry_acl_from_text(header, text, type);
    const int tag = *text == 'g' ? ARCHIVE_ENTRY_ACL_GROUP : ARCHIVE_ENTRY_ACL_USER;
    const int rights = (strchr(id_end, 'r') ? ARCHIVE_ENTRY_ACL_READ : 0) |
                       (strchr(id_end, 'w') ? ARCHIVE_ENTRY_ACL_WRITE : 0) |
                       (strchr(id_end, 'x') ? ARCHIVE_ENTRY_ACL_EXECUTE : 0);
    *id_end = '\0';
    return archive_entry_acl_add_entry(header, type, rights, tag, -1, id + 1);
}

static void export_acl(struct archive_entry *header, const char *text, int type,
                       const harc_entry *entry, struct job *job)
{
    if (!text)
        return;
    char *copy = strdup(text);
    if (!copy) {
        job_no_memory(job);
        return;
    }
    bool is_whole = true;
    for (char *rest = copy; rest;)
        if (export_acl_entry(header, strsep(&rest, ","), type) != ARCHIVE_OK)
            is_whole = false;
    free(copy);
    if (!is_whole)
        job_problem(job, HARC_INVALID, entry->path, "its ACL is malformed, and partly left out");
}

void export_entry(struct archive_entry *header, const harc_entry *entry, struct job *job)
{
    static const unsigned types[] = {
        [HARC_FILE] = AE_IFREG,        [HARC_DIRECTORY] = AE_IFDIR, [HARC_SYMLINK] = AE_IFLNK,
        [HARC_HARDLINK] = AE_IFREG,    [HARC_FIFO] = AE_IFIFO,      [HARC_CHAR_DEVICE] = AE_IFCHR,
        [HARC_BLOCK_DEVICE] = AE_IFBLK};
    archive_entry_clear(header);
    archive_entry_copy_pathname(header, entry->path);
    archive_entry_set_mode(header, types[entry->type] | entry->mode);
    archive_entry_set_size(header, (la_int64_t)entry->size);
    archive_entry_set_mtime(header, (time_t)entry->mtime, (long)entry->mtime_nsec);
    archive_entry_set_uid(header, entry->uid);
    archive_entry_set_gid(header, entry->gid);
    archive_entry_copy_uname(header, entry->user);
    archive_entry_copy_gname(header, entry->group);
    archive_entry_set_rdevmajor(header, entry->device_major);
    archive_entry_set_rdevminor(header, entry->device_minor);
    if (entry->type == HARC_SYMLINK)
        archive_entry_copy_symlink(header, entry->link);
    if (entry->type == HARC_HARDLINK)
        archive_entry_copy_hardlink(header, entry->link);
    for (size_t at = 0; at < entry->xattr_count; at++) {
        const harc_xattr *xattr = &entry->xattrs[at];
        archive_entry_xattr_add_entry(header, xattr->name, xattr->size ? xattr->value : "",
                                      xattr->size);
    }
    export_acl(header, entry->acl, ARCHIVE_ENTRY_ACL_TYPE_ACCESS, entry, job);
    export_acl(header, entry->default_acl, ARCHIVE_ENTRY_ACL_TYPE_DEFAULT, entry, job);
}

void export_holes(struct archive_entry *header, const struct hole *holes, size_t count)
{
    const uint64_t size = (uint64_t)archive_entry_size(header);
    uint64_t data_at = 0;
    for (size_t at = 0; at < count; at++) {
        /* GNU tar reads each stretch of data as whole blocks, so holes shrink to fit. */
        const uint64_t start = (holes[at].offset + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK;
        uint64_t end = holes[at].offset + holes[at].length;
        end -= end < size ? end % TAR_BLOCK : 0;
        if (start >= end)
            continue;
        if (start > data_at)
            archive_entry_sparse_add_entry(header, (la_int64_t)data_at,
                                           (la_int64_t)(start - data_at));
        data_at = end;
    }
    if (data_at > 0)
        archive_entry_sparse_add_entry(header, (la_int64_t)data_at, (la_int64_t)(size - data_at));
}
