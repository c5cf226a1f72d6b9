/* Operations on an entry as a whole. */
#include "base/entry.h"

#include <string.h>
#include <sys/stat.h>

enum { FIXED_FIELDS = 32, XATTR_OVERHEAD = 8 };

static size_t length_of(const char *text)
{
    return text ? strlen(text) : 0;
}

size_t entry_metadata_size(const harc_entry *entry)
{
    size_t size = FIXED_FIELDS + length_of(entry->path) + length_of(entry->link) +
                  length_of(entry->acl) + length_of(entry->default_acl);
    for (size_t at = 0; at < entry->xattr_count; at++)
        size += XATTR_OVERHEAD + length_of(entry->xattrs[at].name) + entry->xattrs[at].size;
    return size;
}

static bool xattrs_fit(const harc_entry *entry)
{
    if (entry->xattr_count > MAX_ENTRY_XATTRS || (entry->xattr_count && !entry->xattrs))
        return false;
    for (size_t at = 0; at < entry->xattr_count; at++) {
        const harc_xattr *xattr = &entry->xattrs[at];
        const size_t length = length_of(xattr->name);
        if (length == 0 || length > MAX_LABEL_LENGTH || xattr->size > MAX_ENTRY_METADATA ||
            (xattr->size && !xattr->value))
            return false;
    }
    return true;
}

const char *entry_flaw(const harc_entry *entry)
{
    const size_t path_length = length_of(entry->path);
    const bool is_link = entry->type == HARC_SYMLINK || entry->type == HARC_HARDLINK;
    if (path_length == 0)
        return "it has no path";
    if (path_length > MAX_PATH_LENGTH || length_of(entry->link) > MAX_PATH_LENGTH)
        return "its path or link is longer than 64 KiB";
    if (entry->type < HARC_FILE || entry->type > HARC_BLOCK_DEVICE)
        return "its type is unknown";
    if (is_link && !entry->link)
        return "it is a link without a target";
    if (entry->mode > MODE_BITS || entry->mtime_nsec >= NANOSECONDS || entry->size > MAX_FILE_SIZE)
        return "its mode, time or size is out of range";
    if (length_of(entry->user) > MAX_LABEL_LENGTH || length_of(entry->group) > MAX_LABEL_LENGTH ||
        length_of(entry->mime) > MAX_LABEL_LENGTH)
        return "its owner's name or its MIME type is longer than 255 bytes";
    if (!xattrs_fit(entry))
        return "its xattrs are too many or missing, or one has a name or size out of range";
    if (entry_metadata_size(entry) > MAX_ENTRY_METADATA)
        return "it has more than 16 MiB of metadata";
    return NULL;
}

bool entry_detach(harc_entry *entry, struct arena *arena)
{
    const char **const texts[] = {&entry->path, &entry->user,        &entry->group, &entry->link,
                                  &entry->acl,  &entry->default_acl, &entry->mime,  &entry->codec};
    for (size_t at = 0; at < sizeof texts / sizeof *texts; at++)
        *texts[at] = arena_string(arena, *texts[at]);
    if (entry->xattr_count == 0)
        return !arena->failed;
    harc_xattr *xattrs = arena_copy(arena, entry->xattrs, entry->xattr_count * sizeof *xattrs);
    for (size_t at = 0; xattrs && at < entry->xattr_count; at++) {
        xattrs[at].name = arena_string(arena, xattrs[at].name);
        xattrs[at].value = arena_copy(arena, xattrs[at].value, xattrs[at].size);
    }
    entry->xattrs = xattrs;
    return !arena->failed;
}

static const uint32_t type_bits[] = {
    [HARC_FILE] = S_IFREG,        [HARC_DIRECTORY] = S_IFDIR, [HARC_SYMLINK] = S_IFLNK,
    [HARC_HARDLINK] = S_IFREG,    [HARC_FIFO] = S_IFIFO,      [HARC_CHAR_DEVICE] = S_IFCHR,
    [HARC_BLOCK_DEVICE] = S_IFBLK};

harc_type entry_type_of_mode(uint32_t mode)
{
    for (harc_type type = HARC_FILE; type <= HARC_BLOCK_DEVICE; type++)
        if (type_bits[type] == (mode & S_IFMT))
            return type;
    return (harc_type)0;
}

uint32_t entry_type_bits(harc_type type)
{
    return type_bits[type];
}

bool entry_is_device(const harc_entry *entry)
{
    return entry->type == HARC_CHAR_DEVICE || entry->type == HARC_BLOCK_DEVICE;
}

const char *entry_type_name(harc_type type)
{
    static const char *const names[] = {
        "file of another kind", "file",        "folder", "symlink", "hard link", "FIFO",
        "character device",     "block device"};
    return names[type <= HARC_BLOCK_DEVICE ? type : 0];
}
