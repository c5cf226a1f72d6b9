/* Turns libarchive's entries into harc's. */
#include "formats/foreign/read/common/import.h"

#include "base/entry.h"
#include "text/utf8.h"

#include <string.h>

enum { NOBODY = 65534 };

/* Cutting an id to 32 bits could make it root's. */
uint32_t import_id(int64_t id)
{
    return id >= 0 && id < UINT32_MAX ? (uint32_t)id : NOBODY;
}

static const char *copy_unless_empty(struct arena *arena, const char *text)
{
    return text && *text ? arena_string(arena, text) : NULL;
}

void import_entry(struct reader *reader, struct archive_entry *header, bool may_be_link)
{
    struct arena *arena = &reader->arena;
    harc_entry *entry = &reader->member.entry;
    const locale_t outer = uselocale(reader->locales.utf8);
    *entry = (harc_entry){.struct_size = sizeof *entry,
                          .path = copy_unless_empty(arena, archive_entry_pathname(header)),
                          .type = entry_type_of_mode(archive_entry_filetype(header)),
                          .mtime = archive_entry_mtime(header),
                          .mtime_nsec = (uint32_t)archive_entry_mtime_nsec(header),
                          .mode = archive_entry_perm(header) & MODE_BITS,
                          .uid = import_id(archive_entry_uid(header)),
                          .gid = import_id(archive_entry_gid(header)),
                          .user = copy_unless_empty(arena, archive_entry_uname(header)),
                          .group = copy_unless_empty(arena, archive_entry_gname(header))};
    if (may_be_link)
        entry->link = copy_unless_empty(arena, archive_entry_hardlink(header));
    if (entry->link) {
        entry->type = HARC_HARDLINK;
    } else if (entry->type == HARC_SYMLINK) {
        entry->link = copy_unless_empty(arena, archive_entry_symlink(header));
    } else if (entry->type == HARC_FILE) {
        entry->size = (uint64_t)archive_entry_size(header);
        reader->member.sparse = archive_entry_sparse_count(header) > 0;
    } else if (entry_is_device(entry)) {
        entry->device_major = (uint32_t)archive_entry_rdevmajor(header);
        entry->device_minor = (uint32_t)archive_entry_rdevminor(header);
    }
    reader->member.is_socket = archive_entry_filetype(header) == AE_IFSOCK;
    uselocale(outer);
}

void import_as_file(struct reader *reader, uint64_t size)
{
    harc_entry *entry = &reader->member.entry;
    const bool had_folder_mode = entry->type == HARC_DIRECTORY;
    entry->type = HARC_FILE;
    entry->size = size;
    entry->link = NULL;
    entry->device_major = 0;
    entry->device_minor = 0;
    reader->member.is_socket = false;
    if (had_folder_mode)
        entry->mode &= 0666;
}

static const char *convert_name(struct reader *reader, const char *name, bool stated_as_utf8)
{
    if (!name || (stated_as_utf8 && utf8_is_valid(name, strlen(name))))
        return name;
    const char *converted = charset_convert(&reader->charset, name);
    return converted == name ? name : arena_string(&reader->arena, converted);
}

void import_convert_names(struct reader *reader, bool stated_as_utf8)
{
    harc_entry *entry = &reader->member.entry;
    entry->path = convert_name(reader, entry->path, stated_as_utf8);
    entry->link = convert_name(reader, entry->link, stated_as_utf8);
}
