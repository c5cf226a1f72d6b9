/* Parses a zip's central directory, as PKWARE's APPNOTE.TXT lays it out in section 4.3. */
#include "formats/foreign/read/zip/directory.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum {
    HEADER_SIZE = 30,
    RECORD_SIZE = 46,
    END_SIZE = 22,
    LOCATOR_SIZE = 20,
    END64_SIZE = 56,
    MAX_COMMENT = 0xFFFF,
    FLAG_ENCRYPTED = 1,
    FLAG_UTF8 = 0x800,
    FIELD_ZIP64 = 1,
    FIELD_UNICODE_PATH = 0x7075,
    FIELD_AES = 0x9901,
    SYSTEM_DOS = 0,
    SYSTEM_UNIX = 3
};

struct location {
    uint64_t end; /* Where the directory's records end in the input. */
    uint64_t size;
    uint64_t stated_offset;
    uint64_t count;
    uint64_t volume; /* This one's number, from 0. */
};

static uint64_t number(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    while (size > 0)
        value = value << 8 | bytes[--size];
    return value;
}

static bool read_exactly(const struct input *input, struct buffer *buffer, uint64_t size,
                         uint64_t offset)
{
    buffer_clear(buffer);
    if (offset > input->size || size > input->size - offset || size > SIZE_MAX)
        return false;
    if (!buffer_reserve(buffer, (size_t)size))
        return job_no_memory(input->job);
    return input_read_at(input, buffer->data, (size_t)size, offset, &buffer->size, false) &&
           buffer->size == size;
}

static bool starts_with(const struct input *input, const char *text)
{
    return input->head.size >= strlen(text) && memcmp(input->head.data, text, strlen(text)) == 0;
}

static bool locate(const struct input *input, struct buffer *tail, struct location *location)
{
    const uint64_t most = END64_SIZE + LOCATOR_SIZE + END_SIZE + MAX_COMMENT;
    const uint64_t there = input->size - input->spool_start;
    const uint64_t size = there < most ? there : most;
    if (size < END_SIZE || !read_exactly(input, tail, size, input->size - size))
        return false;
    size_t at = tail->size - END_SIZE;
    while (memcmp(tail->data + at, "PK\5\6", 4) != 0 ||
           at + END_SIZE + number(tail->data + at + 20, 2) > size)
        if (at-- == 0)
            return false;
    const uint8_t *end = tail->data + at;
    /* Any file may have a zip somewhere in it. A self-extracting one may have a signature last. */
    if (at + END_SIZE + number(end + 20, 2) != size && !starts_with(input, "PK") &&
        !starts_with(input, "MZ"))
        return false;
    *location = (struct location){input->size - size + at, number(end + 12, 4), number(end + 16, 4),
                                  number(end + 10, 2), number(end + 4, 2)};
    if (at >= END64_SIZE + LOCATOR_SIZE && memcmp(end - LOCATOR_SIZE, "PK\6\7", 4) == 0) {
        end -= LOCATOR_SIZE + END64_SIZE;
        *location =
            (struct location){location->end - LOCATOR_SIZE - END64_SIZE, number(end + 40, 8),
                              number(end + 48, 8), number(end + 32, 8), number(end + 16, 4)};
        return memcmp(end, "PK\6\6", 4) == 0;
    }
    return true;
}

/* The field holds those of the three numbers that did not fit in the record. */
static void take_zip64(struct zip_record *record, uint64_t stored_size, const uint8_t *field,
                       size_t size)
{
    uint64_t *const values[] = {&record->size, &stored_size, &record->offset};
    for (size_t at = 0, used = 0; at < 3 && used + 8 <= size; at++) {
        if (*values[at] == UINT32_MAX) {
            *values[at] = number(field + used, 8);
            used += 8;
        }
    }
}

static struct zip_record parse_record(const uint8_t *bytes)
{
    struct zip_record record = {.offset = number(bytes + 42, 4),
                                .size = number(bytes + 24, 4),
                                .crc = (uint32_t)number(bytes + 16, 4),
                                .mode =
                                    bytes[5] == SYSTEM_UNIX ? (uint32_t)number(bytes + 40, 2) : 0,
                                .method = (uint16_t)number(bytes + 10, 2),
                                .encrypted = bytes[8] & FLAG_ENCRYPTED,
                                .from_dos = bytes[5] == SYSTEM_DOS,
                                .stored_name = bytes + RECORD_SIZE,
                                .stored_name_size = (size_t)number(bytes + 28, 2)};
    if (number(bytes + 8, 2) & FLAG_UTF8) {
        record.utf8_name = record.stored_name;
        record.utf8_name_size = record.stored_name_size;
    }
    const uint8_t *fields = record.stored_name + record.stored_name_size;
    const size_t fields_size = (size_t)number(bytes + 30, 2);
    for (size_t at = 0; at + 4 <= fields_size;) {
        const uint64_t kind = number(fields + at, 2);
        const size_t size = (size_t)number(fields + at + 2, 2);
        const uint8_t *field = fields + at + 4;
        if ((at += 4 + size) > fields_size)
            break;
        if (kind == FIELD_ZIP64)
            take_zip64(&record, number(bytes + 20, 4), field, size);
        if (kind == FIELD_AES && size >= 7)
            record.method = (uint16_t)number(field + 5, 2);
        /* It holds only while the stored name is the one that it was made for. */
        if (kind == FIELD_UNICODE_PATH && size > 5 &&
            number(field + 1, 4) == crc32(0, record.stored_name, (uInt)record.stored_name_size)) {
            record.utf8_name = field + 5;
            record.utf8_name_size = size - 5;
        }
    }
    return record;
}

static int by_offset(const void *left, const void *right)
{
    const struct zip_record *a = left;
    const struct zip_record *b = right;
    if (a->offset != b->offset)
        return a->offset < b->offset ? -1 : 1;
    return (a->stored_name > b->stored_name) - (a->stored_name < b->stored_name);
}

bool zip_directory_read(struct zip_directory *directory, const struct input *input)
{
    struct buffer *bytes = &directory->bytes;
    struct location location;
    if (!locate(input, bytes, &location) || location.size > location.end ||
        location.stated_offset > location.end - location.size)
        return false;
    /* Bytes before a zip shift it. If those are a zip too, it is cut, and this one is its member.
     */
    const uint64_t shift = location.end - location.size - location.stated_offset;
    if ((shift > 0 && starts_with(input, "PK\3\4")) ||
        !read_exactly(input, bytes, location.size, location.end - location.size))
        return false;
    for (size_t at = 0; at < bytes->size;) {
        const uint8_t *next = bytes->data + at;
        if (bytes->size - at < RECORD_SIZE || memcmp(next, "PK\1\2", 4) != 0)
            return false;
        at += RECORD_SIZE +
              (size_t)(number(next + 28, 2) + number(next + 30, 2) + number(next + 32, 2));
        if (at > bytes->size)
            return false;
        if (number(next + 34, 2) < location.volume)
            return job_fail(input->job, HARC_UNSUPPORTED, input->name,
                            "is the last volume of a split zip, which cannot be read: join the "
                            "volumes with `zip -s 0 NAME.zip --out WHOLE.zip`");
        struct zip_record record = parse_record(next);
        record.offset += shift;
        if (!buffer_append(&directory->records, &record, sizeof record))
            return job_no_memory(input->job);
    }
    const size_t count = BUFFER_COUNT(&directory->records, struct zip_record);
    if (count > 1)
        qsort(directory->records.data, count, sizeof(struct zip_record), by_offset);
    /* Writers without zip64 let the count wrap, or stop it at its greatest value. */
    return (uint16_t)count == (uint16_t)location.count || location.count == UINT16_MAX;
}

void zip_directory_free(struct zip_directory *directory)
{
    buffer_free(&directory->bytes);
    buffer_free(&directory->records);
}

enum zip_header zip_check_header(const struct zip_record *record, const struct input *input,
                                 struct buffer *scratch, uint64_t *data_at)
{
    if (!read_exactly(input, scratch, HEADER_SIZE + record->stored_name_size, record->offset) ||
        memcmp(scratch->data, "PK\3\4", 4) != 0)
        return ZIP_HEADER_MISSING;
    const uint64_t name_size = number(scratch->data + 26, 2);
    *data_at = record->offset + HEADER_SIZE + name_size + number(scratch->data + 28, 2);
    const bool same = name_size == record->stored_name_size &&
                      memcmp(scratch->data + HEADER_SIZE, record->stored_name, name_size) == 0;
    return same ? ZIP_HEADER_SOUND : ZIP_HEADER_OTHER_NAME;
}
