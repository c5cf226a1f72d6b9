/* Finds and reports how one thing on disk differs from an entry. */
#include "disk/compare/difference.h"

#include "base/entry.h"
#include "disk/acl.h"
#include "disk/report.h"
#include "disk/xattrs.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

/* Reports a difference. As an expression it is false. */
#define differ(comparison, ...)                                                                    \
    job_false(                                                                                     \
        (job_problem((comparison)->job, HARC_CHANGED, (comparison)->entry->path, __VA_ARGS__), 0))

bool same_type(const struct comparison *comparison, const struct stat *status)
{
    const harc_type type = node_describe(status).type;
    return type == comparison->entry->type ||
           differ(comparison, "type differs: a %s on disk, a %s in the archive",
                  entry_type_name(type), entry_type_name(comparison->entry->type));
}

static bool same_owner(const struct comparison *comparison, const harc_entry *disk)
{
    const harc_entry *entry = comparison->entry;
    const struct owner owner = comparison->owner;
    const bool is_recorded = entry->uid || entry->gid || entry->user || entry->group;
    if (!is_recorded || (comparison->flags & HARC_EXTRACT_NO_OWNERS) ||
        (disk->uid == owner.uid && disk->gid == owner.gid))
        return true;
    return differ(comparison,
                  "owner differs: %" PRIu32 ":%" PRIu32 " on disk, %" PRIu32 ":%" PRIu32
                  " in the archive",
                  disk->uid, disk->gid, owner.uid, owner.gid);
}

static bool same_mode(const struct comparison *comparison, const harc_entry *disk)
{
    const uint32_t ignored = comparison->flags & HARC_EXTRACT_NO_OWNERS ? S_ISUID | S_ISGID : 0;
    if (disk->type == HARC_SYMLINK || (comparison->flags & HARC_EXTRACT_NO_PERMISSIONS) ||
        (disk->mode | ignored) == (comparison->entry->mode | ignored))
        return true;
    return differ(comparison, "mode differs: %04" PRIo32 " on disk, %04" PRIo32 " in the archive",
                  disk->mode, comparison->entry->mode);
}

struct time_text {
    char text[64];
};

static struct time_text time_text(const harc_entry *entry)
{
    struct time_text result;
    struct tm parts;
    const time_t seconds = (time_t)entry->mtime;
    size_t length = gmtime_r(&seconds, &parts)
                        ? strftime(result.text, sizeof result.text, "%Y-%m-%d %H:%M:%S", &parts)
                        : 0;
    if (length == 0)
        length = (size_t)snprintf(result.text, sizeof result.text, "%" PRId64, entry->mtime);
    snprintf(result.text + length, sizeof result.text - length, ".%09" PRIu32, entry->mtime_nsec);
    return result;
}

static bool same_time(const struct comparison *comparison, const harc_entry *disk)
{
    const harc_entry *entry = comparison->entry;
    /* Many formats keep whole seconds only, and those from Windows steps of 100 ns. */
    if (comparison->skips_time || (comparison->flags & HARC_EXTRACT_NO_TIMES) ||
        (disk->mtime == entry->mtime &&
         (entry->mtime_nsec == 0 || disk->mtime_nsec == entry->mtime_nsec ||
          disk->mtime_nsec / 100 * 100 == entry->mtime_nsec)))
        return true;
    return differ(comparison, "time differs: %s on disk, %s in the archive (UTC)",
                  time_text(disk).text, time_text(entry).text);
}

static bool same_target(const struct comparison *comparison, const struct node *node,
                        const harc_entry *disk, struct arena *arena)
{
    const harc_entry *entry = comparison->entry;
    if (entry_is_device(disk))
        return (disk->device_major == entry->device_major &&
                disk->device_minor == entry->device_minor) ||
               differ(comparison,
                      "device differs: %" PRIu32 ",%" PRIu32 " on disk, %" PRIu32 ",%" PRIu32
                      " in the archive",
                      disk->device_major, disk->device_minor, entry->device_major,
                      entry->device_minor);
    if (disk->type != HARC_SYMLINK)
        return true;
    const char *link = node_read_link(node, arena);
    if (!link)
        return report_read_error(comparison->job, errno, entry->path, "read the symlink");
    return strcmp(link, entry->link) == 0 ||
           differ(comparison, "symlink differs: to %s on disk, to %s in the archive", link,
                  entry->link);
}

/* No tree on this system could have such an xattr, so its absence is no difference. */
static void note_foreign_xattr(const struct comparison *comparison, const char *name)
{
    if (!atomic_exchange(comparison->noted_foreign_xattr, true))
        job_note(comparison->job, comparison->entry->path,
                 "its xattr %s is only in the archive, with any others like it: Linux has no place "
                 "for those of other systems",
                 name);
}

static bool same_xattrs(const struct comparison *comparison, const harc_entry *disk,
                        struct arena *arena)
{
    const harc_entry *entry = comparison->entry;
    bool *matched = arena_alloc(arena, disk->xattr_count * sizeof *matched);
    if (!matched)
        return job_no_memory(comparison->job);
    bool same = true;
    for (size_t at = 0; at < entry->xattr_count; at++) {
        const harc_xattr *wanted = &entry->xattrs[at];
        if (xattr_is_declined(wanted->name, comparison->flags))
            continue;
        const harc_xattr *found = xattrs_find(disk, wanted->name);
        if (!found) {
            if (xattr_is_from_another_system(wanted->name))
                note_foreign_xattr(comparison, wanted->name);
            else
                same = differ(comparison, "xattr %s is missing on disk", wanted->name);
            continue;
        }
        matched[found - disk->xattrs] = true;
        if (found->size != wanted->size ||
            (found->size > 0 && memcmp(found->value, wanted->value, found->size) != 0))
            same = differ(comparison, "xattr %s differs", wanted->name);
    }
    for (size_t at = 0; at < disk->xattr_count; at++)
        if (!matched[at] && !xattr_is_declined(disk->xattrs[at].name, comparison->flags))
            same = differ(comparison, "xattr %s is not in the archive", disk->xattrs[at].name);
    return same;
}

static bool same_acl(const struct comparison *comparison, enum acl_kind kind, const char *on_disk,
                     const char *archived)
{
    bool agree;
    if (!acl_texts_agree(kind, on_disk, archived, &agree))
        return report_read_error(comparison->job, errno, comparison->entry->path,
                                 "compare its ACL");
    return agree || differ(comparison, "%sACL differs: %s on disk, %s in the archive",
                           kind == DEFAULT_ACL ? "default " : "", on_disk ? on_disk : "none",
                           archived ? archived : "none");
}

static bool same_xattrs_and_acls(const struct comparison *comparison, const struct node *node,
                                 harc_entry *disk, struct arena *arena)
{
    const harc_entry *entry = comparison->entry;
    const bool xattrs = !(comparison->flags & HARC_EXTRACT_NO_XATTRS);
    const bool acls = !(comparison->flags & HARC_EXTRACT_NO_PERMISSIONS);
    if ((xattrs || acls) && !xattrs_read(node, arena, disk))
        return report_read_error(comparison->job, errno, entry->path,
                                 "read all its xattrs and ACLs");
    bool same = true;
    if (xattrs && entry->xattr_count + disk->xattr_count > 0)
        same = same_xattrs(comparison, disk, arena);
    if (acls) {
        same &= same_acl(comparison, ACCESS_ACL, disk->acl, entry->acl);
        same &= same_acl(comparison, DEFAULT_ACL, disk->default_acl, entry->default_acl);
    }
    return same;
}

bool same_metadata(const struct comparison *comparison, const struct node *node,
                   const struct stat *status)
{
    harc_entry disk = node_describe(status);
    struct arena arena = {0};
    bool same = same_target(comparison, node, &disk, &arena);
    same &= same_owner(comparison, &disk);
    same &= same_mode(comparison, &disk);
    same &= same_time(comparison, &disk);
    same &= same_xattrs_and_acls(comparison, node, &disk, &arena);
    arena_free(&arena);
    return same;
}
