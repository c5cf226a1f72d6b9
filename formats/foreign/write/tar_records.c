/* Lays out the headers of a tar's member. */
#include "formats/foreign/write/tar_records.h"

#include "base/entry.h"
#include "formats/foreign/common/tar_headers.h"
#include "text/path.h"
#include "text/utf8.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { NUMBER_TEXT = 32 };

/* A folder's name gets a slash. */
static size_t name_length(const harc_entry *entry)
{
    const size_t length = strlen(entry->path);
    return length + (entry->type == HARC_DIRECTORY && entry->path[length - 1] != '/');
}

/* Where in the path the name field starts: 0, or after the slash that ends the prefix field.
 * SIZE_MAX if the two fields cannot hold it. */
static size_t ustar_name_start(const harc_entry *entry)
{
    const size_t length = name_length(entry);
    if (length <= TAR_NAME_FIELD)
        return 0;
    const size_t reach = length - 1 < TAR_PREFIX_FIELD + 1 ? length - 1 : TAR_PREFIX_FIELD + 1;
    const char *slash = memrchr(entry->path, '/', reach);
    const size_t start = slash ? (size_t)(slash - entry->path) + 1 : 0;
    return start > 1 && length - start <= TAR_NAME_FIELD ? start : SIZE_MAX;
}

bool ustar_holds_path(const harc_entry *entry)
{
    return ustar_name_start(entry) != SIZE_MAX;
}

void tar_put_padding(struct buffer *out, uint64_t size, size_t unit)
{
    const size_t count = (unit - size % unit) % unit;
    uint8_t *zeros = buffer_extend(out, count);
    if (zeros)
        memset(zeros, 0, count);
}

/* ---- One block ---- */

/* Octal and a NUL or, for what does not fit, GNU's binary form, which has the first bit set. */
static void set_number(char *field, size_t width, int64_t value)
{
    const bool is_octal = value >= 0 && value >> 3 * (width - 1) == 0;
    for (size_t at = is_octal ? width - 1 : width; at > 0; at--) {
        field[at - 1] = (char)(is_octal ? '0' + (value & 7) : value & 0xff);
        value >>= is_octal ? 3 : 8;
    }
    if (!is_octal)
        field[0] |= (char)0x80;
}

static void set_text(char *field, size_t width, const char *text)
{
    if (text)
        memcpy(field, text, strnlen(text, width));
}

static void set_name(struct tar_block *block, enum tar_format format, const harc_entry *entry)
{
    size_t start = ustar_name_start(entry);
    if (format == TAR_FORMAT_GNU || start == SIZE_MAX)
        start = 0;
    if (start > 0)
        memcpy(block->prefix, entry->path, start - 1);
    set_text(block->name, sizeof block->name, entry->path + start);
    const size_t length = name_length(entry) - start;
    if (entry->type == HARC_DIRECTORY && length <= sizeof block->name)
        block->name[length - 1] = '/';
}

static void put_block(struct buffer *out, enum tar_format format, const harc_entry *entry,
                      char type)
{
    struct tar_block block = {.type = type};
    set_name(&block, format, entry);
    set_number(block.mode, sizeof block.mode, entry->mode);
    set_number(block.uid, sizeof block.uid, entry->uid);
    set_number(block.gid, sizeof block.gid, entry->gid);
    set_number(block.size, sizeof block.size, (int64_t)entry->size);
    set_number(block.mtime, sizeof block.mtime, entry->mtime);
    set_text(block.link, sizeof block.link, entry->link);
    memcpy(block.magic, format == TAR_FORMAT_GNU ? "ustar  " : "ustar\00000", sizeof block.magic);
    set_text(block.user, USTAR_LONGEST_OWNER, entry->user);
    set_text(block.group, USTAR_LONGEST_OWNER, entry->group);
    if (entry_is_device(entry)) {
        set_number(block.major, sizeof block.major, entry->device_major);
        set_number(block.minor, sizeof block.minor, entry->device_minor);
    }
    set_number(block.sum, sizeof block.sum - 1, tar_block_sum((const uint8_t *)&block));
    block.sum[sizeof block.sum - 1] = ' ';
    buffer_append(out, &block, sizeof block);
}

/* A header that says something about the member after it. */
static void put_extension(struct buffer *out, enum tar_format format, char type, struct bytes body)
{
    const bool is_gnu = format == TAR_FORMAT_GNU;
    const harc_entry entry = {.path = is_gnu ? "././@LongLink" : "././@PaxHeader",
                              .type = HARC_FILE,
                              .size = body.size,
                              .mode = 0644,
                              .user = "root",
                              .group = "root"};
    put_block(out, format, &entry, type);
    buffer_append(out, body.data, body.size);
    tar_put_padding(out, body.size, TAR_BLOCK);
}

/* ---- pax ---- */

struct records {
    struct buffer text;
    bool has_binary_name;
};

/* Each is "LENGTH KEY=VALUE\n", where LENGTH counts its own digits too. */
static void add_record(struct records *records, const char *key, const void *value, size_t size)
{
    const size_t rest = strlen(key) + size + strlen(" =\n");
    char length[NUMBER_TEXT];
    size_t digits = 1;
    while ((size_t)snprintf(length, sizeof length, "%zu ", rest + digits) > digits + 1)
        digits++;
    buffer_append(&records->text, length, digits + 1);
    buffer_append(&records->text, key, strlen(key));
    buffer_append(&records->text, "=", 1);
    buffer_append(&records->text, value, size);
    buffer_append(&records->text, "\n", 1);
}

static void add_text(struct records *records, const char *key, const char *text)
{
    if (text)
        add_record(records, key, text, strlen(text));
}

static void add_number(struct records *records, const char *key, uint64_t value)
{
    char text[NUMBER_TEXT];
    snprintf(text, sizeof text, "%" PRIu64, value);
    add_text(records, key, text);
}

/* Returns what is left for the block's field. */
static uint32_t add_id(struct records *records, const char *key, uint32_t id)
{
    if (id <= USTAR_LARGEST_ID)
        return id;
    add_number(records, key, id);
    return USTAR_LARGEST_ID;
}

/* A record states that a name is UTF-8, so one that is not stays in its field if it fits there. */
static void add_name(struct records *records, const char *key, const char *name, bool fits)
{
    const bool is_utf8 = utf8_is_valid(name, strlen(name));
    if (fits && (!is_utf8 || text_is_ascii(name)))
        return;
    records->has_binary_name |= !is_utf8;
    add_text(records, key, name);
}

/* The time is a decimal number, so -2 seconds and 0.75 is written as -1.25. */
static void add_time(struct records *records, const harc_entry *entry)
{
    const bool is_negative = entry->mtime < 0;
    const bool borrows = is_negative && entry->mtime_nsec > 0;
    const uint64_t seconds =
        is_negative ? 0 - (uint64_t)(entry->mtime + borrows) : (uint64_t)entry->mtime;
    char text[NUMBER_TEXT];
    size_t length =
        (size_t)snprintf(text, sizeof text, "%s%" PRIu64 ".%09" PRIu32, is_negative ? "-" : "",
                         seconds, borrows ? NANOSECONDS - entry->mtime_nsec : entry->mtime_nsec);
    while (text[length - 1] == '0')
        length--;
    add_record(records, "mtime", text, length - (text[length - 1] == '.'));
}

/* A key ends at '=', so that and '%' are written as GNU tar escapes them. */
static void add_xattr(struct records *records, const harc_xattr *xattr)
{
    char key[sizeof "SCHILY.xattr." + 3 * (size_t)MAX_LABEL_LENGTH] = "SCHILY.xattr.";
    char *end = key + strlen(key);
    for (size_t at = 0; at < MAX_LABEL_LENGTH && xattr->name[at]; at++) {
        const char letter = xattr->name[at];
        if (letter == '=' || letter == '%')
            end = stpcpy(end, letter == '=' ? "%3D" : "%25");
        else
            *end++ = letter;
    }
    add_record(records, key, xattr->value, xattr->size);
}

/* Adds the records for what a block cannot hold, and leaves in the entry what it can. */
static void add_entry(struct records *records, harc_entry *entry, const char *name)
{
    add_name(records, "path", name, ustar_holds_path(entry));
    if (entry->link)
        add_name(records, "linkpath", entry->link, strlen(entry->link) <= USTAR_LONGEST_LINK);
    if (entry->user)
        add_name(records, "uname", entry->user, strlen(entry->user) <= USTAR_LONGEST_OWNER);
    if (entry->group)
        add_name(records, "gname", entry->group, strlen(entry->group) <= USTAR_LONGEST_OWNER);
    if (entry->size > USTAR_LARGEST_SIZE)
        add_number(records, "size", entry->size);
    entry->uid = add_id(records, "uid", entry->uid);
    entry->gid = add_id(records, "gid", entry->gid);
    const bool time_fits = entry->mtime >= 0 && entry->mtime <= USTAR_LARGEST_SIZE;
    if (!time_fits || entry->mtime_nsec > 0)
        add_time(records, entry);
    if (!time_fits)
        entry->mtime = entry->mtime < 0 ? 0 : USTAR_LARGEST_SIZE;
    add_text(records, "SCHILY.acl.access", entry->acl);
    add_text(records, "SCHILY.acl.default", entry->default_acl);
    for (size_t at = 0; at < entry->xattr_count; at++)
        add_xattr(records, &entry->xattrs[at]);
}

static void put_line(struct buffer *out, uint64_t number)
{
    char text[NUMBER_TEXT];
    buffer_append(out, text, (size_t)snprintf(text, sizeof text, "%" PRIu64 "\n", number));
}

/* GNU's sparse format 1.0: the member's data starts with its map, as lines of text. A reader that
 * does not know the format gets that data under another name. */
static void add_map(struct records *records, struct buffer *lines, harc_entry *entry,
                    const struct buffer *map)
{
    add_text(records, "GNU.sparse.major", "1");
    add_text(records, "GNU.sparse.minor", "0");
    add_name(records, "GNU.sparse.name", entry->path, false);
    add_number(records, "GNU.sparse.realsize", entry->size);
    const struct stretch *stretches = BUFFER_ITEMS(map, const struct stretch);
    entry->size = 0;
    put_line(lines, BUFFER_COUNT(map, struct stretch));
    for (size_t at = 0; at < BUFFER_COUNT(map, struct stretch); at++) {
        put_line(lines, stretches[at].start);
        put_line(lines, stretches[at].size);
        entry->size += stretches[at].size;
    }
    tar_put_padding(lines, lines->size, TAR_BLOCK);
    entry->size += lines->size;
}

static void put_pax(struct buffer *out, harc_entry entry, const char *name, char type,
                    const struct buffer *map)
{
    struct records records = {0};
    struct buffer lines = {0};
    char stand_in[TAR_NAME_FIELD];
    if (map->size > 0) {
        add_map(&records, &lines, &entry, map);
        const char *base = path_base(entry.path);
        const bool is_plain = text_is_ascii(base);
        snprintf(stand_in, sizeof stand_in, "GNUSparseFile.0/%.80s", is_plain ? base : "file");
        entry.path = name = stand_in;
    }
    add_entry(&records, &entry, name);
    if (records.has_binary_name)
        add_text(&records, "hdrcharset", "BINARY");
    if (records.text.size > 0)
        put_extension(out, TAR_FORMAT_PAX, TAR_PAX, bytes_of(&records.text));
    put_block(out, TAR_FORMAT_PAX, &entry, type);
    buffer_append(out, lines.data, lines.size);
    out->failed |= records.text.failed || lines.failed;
    buffer_free(&records.text);
    buffer_free(&lines);
}

/* ---- GNU ---- */

static void put_long_name(struct buffer *out, char type, const char *name)
{
    if (name && strlen(name) > TAR_NAME_FIELD)
        put_extension(out, TAR_FORMAT_GNU, type,
                      (struct bytes){(const uint8_t *)name, strlen(name) + 1});
}

void tar_put_headers(struct buffer *out, enum tar_format format, const harc_entry *entry,
                     const struct buffer *map)
{
    static const char types[] = {
        [HARC_FILE] = '0',        [HARC_HARDLINK] = '1',     [HARC_SYMLINK] = '2',
        [HARC_CHAR_DEVICE] = '3', [HARC_BLOCK_DEVICE] = '4', [HARC_DIRECTORY] = '5',
        [HARC_FIFO] = '6'};
    struct buffer with_slash = {0};
    if (name_length(entry) > strlen(entry->path)) {
        buffer_set_text(&with_slash, entry->path, strlen(entry->path));
        out->failed |= !buffer_append_text(&with_slash, "/", 1);
    }
    const char *name = with_slash.size ? buffer_text(&with_slash) : entry->path;
    if (format == TAR_FORMAT_GNU) {
        put_long_name(out, TAR_LONG_LINK, entry->link);
        put_long_name(out, TAR_LONG_NAME, name);
    }
    if (format == TAR_FORMAT_PAX)
        put_pax(out, *entry, name, types[entry->type], map);
    else
        put_block(out, format, entry, types[entry->type]);
    buffer_free(&with_slash);
}
