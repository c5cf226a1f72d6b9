/* Turns what a zip says of a member into an entry. */
#include "formats/foreign/read/zip/entry.h"

#include "formats/foreign/read/common/import.h"
#include "text/utf8.h"

#include <libdeflate.h>
#include <string.h>
#include <time.h>

/* It holds only while the stored name is the one that it was made for. */
static struct bytes unicode_path(const struct zip_record *record)
{
    const struct bytes field = zip_find_field(record->fields, ZIP_FIELD_UNICODE_PATH);
    if (field.size <= 5 ||
        load_le(field.data + 1, 4) != libdeflate_crc32(0, record->name.data, record->name.size))
        return (struct bytes){0};
    return bytes_after(field, 5);
}

/* In Japanese names, a backslash may be the second byte of a character. */
static void replace_backslashes(char *name)
{
    const bool is_shift_jis = !utf8_is_valid(name, strlen(name)) && charset_fits(name, "CP932");
    for (char *at = name; *at; at++) {
        const uint8_t byte = (uint8_t)*at;
        if (is_shift_jis && at[1] && byte > 0x80 && (byte < 0xA0 || byte >= 0xE0))
            at++;
        else if (byte == '\\')
            *at = '/';
    }
}

const char *zip_name(struct reader *reader, const struct zip_record *record)
{
    const struct bytes unicode = unicode_path(record);
    const struct bytes stored = unicode.size ? unicode : record->name;
    if (stored.size == 0)
        return default_member_name(reader);
    char *name = arena_text(&reader->arena, (const char *)stored.data, stored.size);
    if (name && !unicode.size && !(record->flags & ZIP_UTF8)) {
        charset_advise(&reader->charset, name);
        name = arena_string(&reader->arena, charset_convert(&reader->charset, name));
    }
    /* Some Windows programs write backslashes. */
    if (name && record->host == ZIP_HOST_DOS && !strchr(name, '/') && strchr(name, '\\'))
        replace_backslashes(name);
    return name && *name ? name : NULL;
}

static struct bytes find_field(const struct zip_record *record, struct bytes own_fields,
                               uint16_t id)
{
    const struct bytes own = zip_find_field(own_fields, id);
    const struct bytes listed = zip_find_field(record->fields, id);
    return own.size > listed.size ? own : listed;
}

/* 0 if there is none. The field has four reserved bytes, and then fields of its own. */
static uint64_t ntfs_time(struct bytes field)
{
    const struct bytes times = zip_find_field(bytes_after(field, 4), 1);
    return times.size >= 8 ? load_le(times.data, 8) : 0;
}

static int dos_year(uint32_t dos_time)
{
    return 1980 + (int)(dos_time >> 25);
}

/* It is local time. A date of all zeros stands for the earliest. */
static int64_t from_dos_time(uint32_t dos_time)
{
    const int month = (int)(dos_time >> 21 & 15);
    const int day = (int)(dos_time >> 16 & 31);
    struct tm parts = {.tm_year = dos_year(dos_time) - 1900,
                       .tm_mon = month ? month - 1 : 0,
                       .tm_mday = day ? day : 1,
                       .tm_hour = (int)(dos_time >> 11 & 31),
                       .tm_min = (int)(dos_time >> 5 & 63),
                       .tm_sec = (int)(dos_time & 31) * 2,
                       .tm_isdst = -1};
    return mktime(&parts);
}

/* Some writers mean the 32 bits as signed and some do not. The DOS time tells which. */
static int64_t from_unix_time(const uint8_t *bytes, uint32_t dos_time)
{
    const int64_t seconds = (int64_t)load_le(bytes, 4);
    return seconds > INT32_MAX && dos_year(dos_time) < 2037 ? seconds - ((int64_t)1 << 32)
                                                            : seconds;
}

static void set_time(harc_entry *entry, const struct zip_record *record, struct bytes own_fields)
{
    const uint64_t ticks = ntfs_time(find_field(record, own_fields, ZIP_FIELD_NTFS));
    const struct bytes times = find_field(record, own_fields, ZIP_FIELD_TIMES);
    const struct bytes old = find_field(record, own_fields, ZIP_FIELD_OLD_UNIX);
    if (ticks)
        set_windows_time(entry, ticks);
    else if (times.size >= 5 && (times.data[0] & 1))
        entry->mtime = from_unix_time(times.data + 1, record->dos_time);
    else if (old.size >= 8)
        entry->mtime = from_unix_time(old.data + 4, record->dos_time);
    else
        entry->mtime = from_dos_time(record->dos_time);
}

static uint32_t parse_id(struct cursor *in)
{
    const struct bytes id = get_run(in, get_le(in, 1));
    return import_id(id.size <= 8 ? (int64_t)load_le(id.data, id.size) : -1);
}

static void set_owner(harc_entry *entry, const struct zip_record *record, struct bytes own_fields)
{
    const struct bytes owner = find_field(record, own_fields, ZIP_FIELD_OWNER);
    struct bytes ids = find_field(record, own_fields, ZIP_FIELD_SHORT_OWNER);
    if (ids.size < 4)
        ids = bytes_after(find_field(record, own_fields, ZIP_FIELD_OLD_UNIX), 8);
    if (owner.size > 1 && owner.data[0] == 1) {
        struct cursor in = cursor_of(bytes_after(owner, 1));
        entry->uid = parse_id(&in);
        entry->gid = parse_id(&in);
    } else if (ids.size >= 4) {
        entry->uid = (uint32_t)load_le(ids.data, 2);
        entry->gid = (uint32_t)load_le(ids.data + 2, 2);
    }
}

/* A size of 0 may be wrong, or have wrapped. An empty member's CRC is 0. A folder may state a size
 * and store nothing, or the two bytes to which DEFLATE codes nothing. */
static bool has_data(const struct zip_record *record, bool is_folder)
{
    const uint64_t coded_nothing = zip_method(record) == ZIP_DEFLATE ? 2 : 0;
    if (is_folder && record->stored_size <= coded_nothing)
        return false;
    return record->size > 0 ||
           (record->crc != 0 && record->stored_size > 0 && !(record->flags & ZIP_ENCRYPTED));
}

void zip_describe(struct reader *reader, const char *path, const struct zip_record *record,
                  struct bytes own_fields)
{
    harc_entry *entry = &reader->member.entry;
    entry->path = path;
    const bool ends_in_slash = entry->path && entry->path[strlen(entry->path) - 1] == '/';
    const bool is_folder = ends_in_slash || (record->attributes & WINDOWS_FOLDER);
    set_type_and_mode(reader,
                      (struct attributes){.unix_mode = zip_unix_mode(record),
                                          .read_only = record->attributes & WINDOWS_READ_ONLY,
                                          .is_folder = is_folder,
                                          .has_data = has_data(record, is_folder)});
    entry->size = entry->type == HARC_DIRECTORY ? 0 : record->size;
    set_time(entry, record, own_fields);
    set_owner(entry, record, own_fields);
}

bool zip_needs_own_fields(const struct zip_record *record)
{
    return record->host == ZIP_HOST_UNIX && record->fields.size > 0 &&
           zip_find_field(record->fields, ZIP_FIELD_OWNER).size == 0 && !zip_has_exact_time(record);
}

bool zip_has_exact_time(const struct zip_record *record)
{
    return ntfs_time(zip_find_field(record->fields, ZIP_FIELD_NTFS)) != 0;
}
