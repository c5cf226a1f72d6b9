/* Finds and reads a zip's central directory. */
#include "formats/foreign/read/zip/directory.h"

#include "formats/foreign/read/zip/wrapped.h"

#include <stdlib.h>
#include <string.h>

enum { RECORD_SIZE = 46, END_SIZE = 22, LOCATOR_SIZE = 20, END64_SIZE = 56, MAX_COMMENT = 0xFFFF };

#define SIGNATURE_RECORD BYTES("PK\5\5") /* It ends a directory that is signed. */

struct location {
    uint64_t end; /* Where the directory's records end in the input. */
    uint64_t size;
    uint64_t stated_offset; /* In its first volume. */
    uint64_t count;
    uint64_t first_volume;
    uint64_t last_volume; /* From 0. */
};

static bool parse_end(const struct input *input, struct bytes tail, struct location *location)
{
    size_t at = tail.size - END_SIZE;
    while (memcmp(tail.data + at, "PK\5\6", 4) != 0 ||
           at + END_SIZE + load_le(tail.data + at + 20, 2) > tail.size) {
        if (at == 0)
            return false;
        at--;
    }
    const uint8_t *end = tail.data + at;
    /* Bytes may follow a zip, such as a signature. But an empty one's record is too little to go
     * by, and a zip among a container's frames is one of its files. */
    const bool is_followed = at + END_SIZE + load_le(end + 20, 2) != tail.size;
    if (is_followed && !input_begins(input, BYTES("PK")) &&
        (input->holds_container || load_le(end + 12, 4) == 0))
        return false;
    *location = (struct location){.end = input->size - tail.size + at,
                                  .size = load_le(end + 12, 4),
                                  .stated_offset = load_le(end + 16, 4),
                                  .count = load_le(end + 10, 2),
                                  .first_volume = load_le(end + 6, 2),
                                  .last_volume = load_le(end + 4, 2)};
    if (at < END64_SIZE + LOCATOR_SIZE || memcmp(end - LOCATOR_SIZE, "PK\6\7", 4) != 0)
        return true;
    end -= LOCATOR_SIZE + END64_SIZE;
    *location = (struct location){.end = location->end - LOCATOR_SIZE - END64_SIZE,
                                  .size = load_le(end + 40, 8),
                                  .stated_offset = load_le(end + 48, 8),
                                  .count = load_le(end + 32, 8),
                                  .first_volume = load_le(end + 20, 4),
                                  .last_volume = load_le(end + 16, 4)};
    return memcmp(end, "PK\6\6", 4) == 0;
}

static bool locate(const struct input *input, struct job *job, struct location *location)
{
    const uint64_t most = END64_SIZE + LOCATOR_SIZE + END_SIZE + MAX_COMMENT;
    const uint64_t there = input->size - input->spool_start;
    const uint64_t size = there < most ? there : most;
    struct buffer tail = {0};
    const bool found = size >= END_SIZE &&
                       read_range(input, job, &tail, input->size - size, size) &&
                       parse_end(input, bytes_of(&tail), location);
    buffer_free(&tail);
    return found;
}

static bool is_where_stated(const struct location *location)
{
    return location->size <= location->end &&
           location->stated_offset == location->end - location->size;
}

/* Some writers number their only volume 1, and damage can give it any number. */
static bool is_split(const struct input *input, struct job *job, const struct location *location)
{
    enum { VOLUME_AT = 34 };
    if (location->last_volume == 0 || location->first_volume > location->last_volume)
        return false;
    if (!is_where_stated(location))
        return true;
    uint8_t first[RECORD_SIZE] = {0};
    size_t got = 0;
    input_read_at(input, job, first, sizeof first, location->stated_offset, &got, false);
    return location->first_volume == location->last_volume &&
           load_le(first + VOLUME_AT, 2) < location->last_volume;
}

uint64_t zip_count_earlier_volumes(const struct input *input, struct job *job)
{
    struct location location;
    return locate(input, job, &location) && is_split(input, job, &location) ? location.last_volume
                                                                            : 0;
}

bool zip_is_whole(const struct input *input, struct job *job)
{
    struct location location;
    if (!input_begins(input, BYTES("PK")))
        return false;
    return locate(input, job, &location) && is_where_stated(&location) &&
           !is_split(input, job, &location);
}

static int by_offset(const void *left, const void *right)
{
    const struct zip_record *a = left;
    const struct zip_record *b = right;
    if (a->offset != b->offset)
        return a->offset < b->offset ? -1 : 1;
    return (a->name.data > b->name.data) - (a->name.data < b->name.data);
}

/* `volumes` is NULL unless each offset counts from the start of its own volume. */
static bool parse_records(struct zip_directory *directory, struct job *job,
                          const struct volumes *volumes, uint64_t shift)
{
    for (struct cursor in = cursor_of(bytes_of(&directory->bytes)); cursor_left(&in) > 0;) {
        if (bytes_begin(cursor_rest(&in), SIGNATURE_RECORD))
            break;
        struct zip_record record;
        if (!zip_parse_record(&in, &record) || (volumes && record.volume >= volumes_count(volumes)))
            return false;
        record.offset += volumes ? volumes_at(volumes, record.volume)->stretch.start : shift;
        if (!buffer_append(&directory->records, &record, sizeof record))
            return job_no_memory(job);
    }
    return true;
}

/* Some writers give a folder the size that it has on disk, for which there is no room. */
static void empty_folders(struct zip_record *records, size_t count, uint64_t directory_start)
{
    for (size_t at = 0; at < count; at++) {
        struct zip_record *record = &records[at];
        const uint64_t end = at + 1 < count ? record[1].offset : directory_start;
        const uint64_t data_at = record->offset + ZIP_HEADER_SIZE + record->name.size;
        const bool is_folder =
            record->name.size > 0 && record->name.data[record->name.size - 1] == '/';
        if (is_folder && record->crc == 0 && data_at <= end && record->stored_size > end - data_at)
            record->stored_size = 0;
    }
}

bool zip_directory_read(struct zip_directory *directory, struct input *input, struct job *job,
                        const struct volumes *volumes)
{
    struct location location;
    if (!locate(input, job, &location))
        return false;
    const bool split = is_split(input, job, &location);
    if (split && volumes_count(volumes) != location.last_volume + 1)
        return job_fail(job, HARC_NOT_FOUND, input->name,
                        "is the last volume of a split zip: give it by its path as NAME.zip, with "
                        "NAME.z01 and the others beside it");
    if (location.size > location.end || location.stated_offset > location.end - location.size)
        return false;
    directory->start = location.end - location.size;
    /* Bytes before a zip shift it. If those are a zip too, then either the offsets have wrapped, or
     * that zip is cut and this one is its member. */
    const uint64_t shift = split ? 0 : directory->start - location.stated_offset;
    const bool wrapped = shift > 0 && input_begins(input, ZIP_MEMBER_SIGNATURE);
    if (wrapped && (uint32_t)shift != 0)
        return false;
    if (!read_range(input, job, &directory->bytes, directory->start, location.size))
        return false;
    if (!parse_records(directory, job, split ? volumes : NULL, wrapped ? 0 : shift))
        return false;
    struct zip_record *records = BUFFER_ITEMS(&directory->records, struct zip_record);
    const size_t count = BUFFER_COUNT(&directory->records, struct zip_record);
    if (wrapped && !zip_unwrap_offsets(records, count, input, job, directory->start))
        return false;
    if (count > 1)
        qsort(records, count, sizeof *records, by_offset);
    empty_folders(records, count, directory->start);
    /* Writers without zip64 let the count wrap, or stop it at its greatest value. */
    return (uint16_t)count == (uint16_t)location.count || location.count == UINT16_MAX;
}

void zip_directory_free(struct zip_directory *directory)
{
    buffer_free(&directory->bytes);
    buffer_free(&directory->records);
}
