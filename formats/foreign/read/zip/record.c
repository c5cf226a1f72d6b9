/* Parses what a zip says of a member. */
#include "formats/foreign/read/zip/record.h"

#include "formats/foreign/read/common/import.h"

struct bytes zip_find_field(struct bytes fields, uint16_t id)
{
    for (struct cursor in = cursor_of(fields); cursor_left(&in) > 0;) {
        const uint64_t found = get_le(&in, 2);
        const struct bytes content = get_run(&in, get_le(&in, 2));
        if (found == id)
            return content;
    }
    return (struct bytes){0};
}

struct bytes zip_aes_field(const struct zip_record *record)
{
    const struct bytes field = zip_find_field(record->fields, ZIP_FIELD_AES);
    return record->method == ZIP_AES && field.size >= ZIP_AES_FIELD_SIZE ? field
                                                                         : (struct bytes){0};
}

uint16_t zip_method(const struct zip_record *record)
{
    const struct bytes aes = zip_aes_field(record);
    return aes.size ? (uint16_t)load_le(aes.data + 5, 2) : record->method;
}

uint32_t zip_unix_mode(const struct zip_record *record)
{
    return record->host == ZIP_HOST_UNIX ? mode_if_known(record->attributes >> 16) : 0;
}

/* The field holds those of the numbers that did not fit in their places. */
static void take_zip64(struct zip_record *record)
{
    struct cursor field = cursor_of(zip_find_field(record->fields, ZIP_FIELD_ZIP64));
    record->is_zip64 = cursor_left(&field) > 0;
    uint64_t *const values[] = {&record->size, &record->stored_size, &record->offset};
    for (size_t at = 0; at < sizeof values / sizeof *values; at++)
        if (*values[at] == UINT32_MAX && cursor_left(&field) >= 8)
            *values[at] = get_le(&field, 8) & INT64_MAX;
    if (record->volume == UINT16_MAX && cursor_left(&field) >= 4)
        record->volume = (uint32_t)get_le(&field, 4);
}

/* The run of fields that both places have, up to the lengths. */
static void parse_shared_fields(struct cursor *in, struct zip_record *record)
{
    get_run(in, 2); /* The version that it needs. */
    record->flags = (uint16_t)get_le(in, 2);
    record->method = (uint16_t)get_le(in, 2);
    record->dos_time = (uint32_t)get_le(in, 4);
    record->crc = (uint32_t)get_le(in, 4);
    record->stored_size = get_le(in, 4);
    record->size = get_le(in, 4);
}

bool zip_parse_record(struct cursor *in, struct zip_record *record)
{
    *record = (struct zip_record){0};
    if (!bytes_equal(get_run(in, 4), ZIP_RECORD_SIGNATURE))
        return false;
    record->writer_version = (uint8_t)get_le(in, 1);
    record->host = (uint8_t)get_le(in, 1);
    parse_shared_fields(in, record);
    const uint64_t name_size = get_le(in, 2);
    const uint64_t fields_size = get_le(in, 2);
    const uint64_t comment_size = get_le(in, 2);
    record->volume = (uint32_t)get_le(in, 2);
    get_run(in, 2); /* Whether it is text. */
    record->attributes = (uint32_t)get_le(in, 4);
    record->offset = get_le(in, 4);
    record->name = get_run(in, name_size);
    record->fields = get_run(in, fields_size);
    get_run(in, comment_size);
    take_zip64(record);
    return !in->flaw;
}

bool zip_read_header(struct feed *feed, struct buffer *copy, struct zip_record *record)
{
    *record = (struct zip_record){0};
    struct bytes bytes = feed_peek(feed, ZIP_HEADER_SIZE);
    if (bytes.size < ZIP_HEADER_SIZE || !bytes_begin(bytes, ZIP_MEMBER_SIGNATURE))
        return false;
    const size_t name_size = (size_t)load_le(bytes.data + 26, 2);
    const size_t size = ZIP_HEADER_SIZE + name_size + (size_t)load_le(bytes.data + 28, 2);
    bytes = feed_peek(feed, size);
    buffer_clear(copy);
    if (bytes.size < size)
        return false;
    if (!buffer_append(copy, bytes.data, size))
        return job_no_memory(feed->job);
    struct cursor fields = cursor_of(bytes_after(bytes, 4));
    parse_shared_fields(&fields, record);
    record->name = bytes_first(bytes_after(bytes_of(copy), ZIP_HEADER_SIZE), name_size);
    record->fields = bytes_after(bytes_of(copy), ZIP_HEADER_SIZE + name_size);
    take_zip64(record);
    return feed_move(feed, feed->position + size);
}
