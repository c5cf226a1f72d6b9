/* Lays out the records of a zip file. */
#include "formats/foreign/write/zip_records.h"

#include "base/wire.h"
#include "formats/foreign/common/zip_numbers.h"
#include "text/utf8.h"

#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <time.h>

enum {
    HEADER_SIGNATURE = 0x04034b50,
    DESCRIPTOR_SIGNATURE = 0x08074b50,
    DIRECTORY_SIGNATURE = 0x02014b50,
    END_SIGNATURE = 0x06054b50,
    END64_SIGNATURE = 0x06064b50,
    LOCATOR64_SIGNATURE = 0x07064b50,
    END64_BODY_SIZE = 44,

    VERSION_PLAIN = 20,
    MADE_ON_UNIX = ZIP_HOST_UNIX << 8,
    DOS_FOLDER = 0x10,
    DOS_FIRST_YEAR = 80, /* As struct tm counts. */

    FIELD_HEAD_SIZE = 4,
    TIME_BODY_SIZE = 5,
    TIME_HAS_MTIME = 1,
    OWNER_BODY_SIZE = 11,
    OWNER_VERSION = 1,
    AES_WITHOUT_CRC = 2, /* AE-2. A CRC would give away the content of a short file. */
    AES_256 = 3
};

/* The extra fields of a record. */
struct fields {
    uint64_t wide[3]; /* The values of the zip64 field, in their order. */
    size_t wide_count;
    bool has_time_and_owner;
};

uint32_t zip_dos_time(uint32_t mtime, bool in_utc)
{
    const time_t seconds = (time_t)mtime;
    struct tm local;
    if (!(in_utc ? gmtime_r : localtime_r)(&seconds, &local) || local.tm_year < DOS_FIRST_YEAR)
        local = (struct tm){.tm_year = DOS_FIRST_YEAR, .tm_mday = 1};
    return (uint32_t)(local.tm_year - DOS_FIRST_YEAR) << 25 | (uint32_t)(local.tm_mon + 1) << 21 |
           (uint32_t)local.tm_mday << 16 | (uint32_t)local.tm_hour << 11 |
           (uint32_t)local.tm_min << 5 | (uint32_t)local.tm_sec / 2;
}

static bool needs_utf8_flag(const char *name)
{
    return !text_is_ascii(name) && utf8_is_valid(name, strlen(name));
}

static uint16_t version_needed(const struct zip_member *member)
{
    if (member->is_encrypted)
        return ZIP_AES_VERSION;
    return member->has_wide_sizes || member->header_at >= ZIP64_MARK ? ZIP64_VERSION
                                                                     : VERSION_PLAIN;
}

static size_t size_of_fields(const struct zip_member *member, const struct fields *fields)
{
    size_t size = fields->wide_count ? FIELD_HEAD_SIZE + 8 * fields->wide_count : 0;
    if (fields->has_time_and_owner)
        size += FIELD_HEAD_SIZE + TIME_BODY_SIZE + FIELD_HEAD_SIZE + OWNER_BODY_SIZE;
    return member->is_encrypted ? size + FIELD_HEAD_SIZE + ZIP_AES_FIELD_SIZE : size;
}

static uint16_t compression(const struct zip_member *member)
{
    return member->is_deflated ? ZIP_DEFLATE : ZIP_STORE;
}

/* The part that a header and a directory entry have in common. Sizes that are marked as being in
 * the zip64 field come first there. */
static void put_shared(struct buffer *out, const struct zip_member *member,
                       const struct fields *fields)
{
    const bool sizes_are_wide = fields->wide_count >= 2;
    put_le(out, version_needed(member), 2);
    put_le(out,
           (member->is_encrypted ? ZIP_ENCRYPTED : 0U) |
               (member->has_descriptor ? ZIP_HAS_DESCRIPTOR : 0U) |
               (needs_utf8_flag(member->name) ? ZIP_UTF8 : 0U),
           2);
    put_le(out, member->is_encrypted ? ZIP_AES : compression(member), 2);
    put_le(out, member->dos_time, 4);
    put_le(out, member->crc, 4);
    put_le(out, sizes_are_wide ? ZIP64_MARK : member->stored_size, 4);
    put_le(out, sizes_are_wide ? ZIP64_MARK : member->size, 4);
    put_le(out, strlen(member->name), 2);
    put_le(out, size_of_fields(member, fields), 2);
}

static void put_time_and_owner(struct buffer *out, const struct zip_member *member)
{
    put_le(out, ZIP_FIELD_TIMES, 2);
    put_le(out, TIME_BODY_SIZE, 2);
    put_le(out, TIME_HAS_MTIME, 1);
    put_le(out, member->mtime, 4);

    put_le(out, ZIP_FIELD_OWNER, 2);
    put_le(out, OWNER_BODY_SIZE, 2);
    put_le(out, OWNER_VERSION, 1);
    put_le(out, sizeof member->uid, 1);
    put_le(out, member->uid, sizeof member->uid);
    put_le(out, sizeof member->gid, 1);
    put_le(out, member->gid, sizeof member->gid);
}

static void put_name_and_fields(struct buffer *out, const struct zip_member *member,
                                const struct fields *fields)
{
    buffer_append(out, member->name, strlen(member->name));
    if (fields->wide_count > 0) {
        put_le(out, ZIP_FIELD_ZIP64, 2);
        put_le(out, 8 * fields->wide_count, 2);
        for (size_t at = 0; at < fields->wide_count; at++)
            put_le(out, fields->wide[at], 8);
    }
    if (fields->has_time_and_owner)
        put_time_and_owner(out, member);
    if (member->is_encrypted) {
        put_le(out, ZIP_FIELD_AES, 2);
        put_le(out, ZIP_AES_FIELD_SIZE, 2);
        put_le(out, AES_WITHOUT_CRC, 2);
        buffer_append(out, "AE", 2);
        put_le(out, AES_256, 1);
        put_le(out, compression(member), 2);
    }
}

void zip_put_header(struct buffer *out, const struct zip_member *member)
{
    struct zip_member stated = *member;
    if (member->has_descriptor) {
        stated.crc = 0;
        stated.size = 0;
        stated.stored_size = 0;
    }
    const struct fields fields = {.wide = {stated.size, stated.stored_size},
                                  .wide_count = member->has_wide_sizes ? 2 : 0,
                                  .has_time_and_owner = !member->has_bare_header};
    put_le(out, HEADER_SIGNATURE, 4);
    put_shared(out, &stated, &fields);
    put_name_and_fields(out, &stated, &fields);
}

void zip_put_descriptor(struct buffer *out, const struct zip_member *member)
{
    const size_t width = member->has_wide_sizes ? 8 : 4;
    put_le(out, DESCRIPTOR_SIGNATURE, 4);
    put_le(out, member->crc, 4);
    put_le(out, member->stored_size, width);
    put_le(out, member->size, width);
}

void zip_put_directory_entry(struct buffer *out, const struct zip_member *member)
{
    struct fields fields = {.wide = {member->size, member->stored_size, member->header_at},
                            .has_time_and_owner = true};
    if (member->header_at >= ZIP64_MARK)
        fields.wide_count = 3;
    else if (member->size >= ZIP64_MARK || member->stored_size >= ZIP64_MARK)
        fields.wide_count = 2;
    put_le(out, DIRECTORY_SIGNATURE, 4);
    put_le(out, MADE_ON_UNIX | version_needed(member), 2);
    put_shared(out, member, &fields);
    put_le(out, 0, 2); /* The comment's length. */
    put_le(out, 0, 2); /* The disk. */
    put_le(out, 0, 2); /* Whether it is text. */
    put_le(out, member->mode << 16 | (S_ISDIR(member->mode) ? DOS_FOLDER : 0U), 4);
    put_le(out, MIN(member->header_at, ZIP64_MARK), 4);
    put_name_and_fields(out, member, &fields);
}

static void put_end64(struct buffer *out, uint64_t members, uint64_t directory_at,
                      uint64_t directory_size)
{
    put_le(out, END64_SIGNATURE, 4);
    put_le(out, END64_BODY_SIZE, 8);
    put_le(out, MADE_ON_UNIX | ZIP64_VERSION, 2);
    put_le(out, ZIP64_VERSION, 2);
    put_le(out, 0, 4);       /* This disk. */
    put_le(out, 0, 4);       /* The directory's disk. */
    put_le(out, members, 8); /* On this disk. */
    put_le(out, members, 8);
    put_le(out, directory_size, 8);
    put_le(out, directory_at, 8);

    put_le(out, LOCATOR64_SIGNATURE, 4);
    put_le(out, 0, 4); /* The disk of the record above. */
    put_le(out, directory_at + directory_size, 8);
    put_le(out, 1, 4); /* The number of disks. */
}

void zip_put_end(struct buffer *out, uint64_t members, uint64_t directory_at,
                 uint64_t directory_size)
{
    if (members >= UINT16_MAX || directory_at >= ZIP64_MARK || directory_size >= ZIP64_MARK)
        put_end64(out, members, directory_at, directory_size);
    put_le(out, END_SIGNATURE, 4);
    put_le(out, 0, 2);                        /* This disk. */
    put_le(out, 0, 2);                        /* The directory's disk. */
    put_le(out, MIN(members, UINT16_MAX), 2); /* On this disk. */
    put_le(out, MIN(members, UINT16_MAX), 2);
    put_le(out, MIN(directory_size, ZIP64_MARK), 4);
    put_le(out, MIN(directory_at, ZIP64_MARK), 4);
    put_le(out, 0, 2); /* The comment's length. */
}
