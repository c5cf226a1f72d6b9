/* Parses what a zip says of a member. */
#include "formats/foreign/read/zip/record.h"

#include "formats/foreign/read/defaults.h"

struct bytes zip_find_field(struct bytes fields, uint16_t id)
{
    for (struct parser parser = {.left = fields}; parser.left.size > 0;) {
        const uint64_t found = parse_little_endian(&parser, 2);
        const struct bytes content = parse_bytes(&parser, parse_little_endian(&parser, 2));
        if (found == id)
            return content;
    }
    return (struct bytes){0};
}

uint16_t zip_method(const struct zip_record *record)
{
    const struct bytes aes = zip_find_field(record->fields, ZIP_FIELD_AES);
    if (record->method == ZIP_AES && aes.size >= 7)
        return (uint16_t)little_endian(aes.data + 5, 2);
    return record->method;
}

uint32_t zip_unix_mode(const struct zip_record *record)
{
    return record->host == ZIP_HOST_UNIX ? mode_if_known(record->attributes >> 16) : 0;
}

/* The field holds those of the numbers that did not fit in their places. */
static void take_zip64(struct zip_record *record)
{
    struct parser field = {.left = zip_find_field(record->fields, ZIP_FIELD_ZIP64)};
    record->is_zip64 = field.left.size > 0;
    uint64_t *const values[] = {&record->size, &record->stored_size, &record->offset};
    for (size_t at = 0; at < sizeof values / sizeof *values; at++)
        if (*values[at] == UINT32_MAX && field.left.size >= 8)
            *values[at] = parse_little_endian(&field, 8) & INT64_MAX;
    if (record->volume == UINT16_MAX && field.left.size >= 4)
        record->volume = (uint32_t)parse_little_endian(&field, 4);
}

/* The run of fields that both places have, up to the lengths. */
static void parse_shared_fields(struct parser *parser, struct zip_record *record)
{
    parse_bytes(parser, 2); /* The version that it needs. */
    record->flags = (uint16_t)parse_little_endian(parser, 2);
    record->method = (uint16_t)parse_little_endian(parser, 2);
    record->dos_time = (uint32_t)parse_little_endian(parser, 4);
    record->crc = (uint32_t)parse_little_endian(parser, 4);
    record->stored_size = parse_little_endian(parser, 4);
    record->size = parse_little_endian(parser, 4);
}

bool zip_parse_record(struct parser *parser, struct zip_record *record)
{
    *record = (struct zip_record){0};
    if (!bytes_equal(parse_bytes(parser, 4), ZIP_RECORD_SIGNATURE))
        return false;
    record->writer_version = (uint8_t)parse_little_endian(parser, 1);
    record->host = (uint8_t)parse_little_endian(parser, 1);
    parse_shared_fields(parser, record);
    const uint64_t name_size = parse_little_endian(parser, 2);
    const uint64_t fields_size = parse_little_endian(parser, 2);
    const uint64_t comment_size = parse_little_endian(parser, 2);
    record->volume = (uint32_t)parse_little_endian(parser, 2);
    parse_bytes(parser, 2); /* Whether it is text. */
    record->attributes = (uint32_t)parse_little_endian(parser, 4);
    record->offset = parse_little_endian(parser, 4);
    record->name = parse_bytes(parser, name_size);
    record->fields = parse_bytes(parser, fields_size);
    parse_bytes(parser, comment_size);
    take_zip64(record);
    return !parser->failed;
}

bool zip_read_header(struct feed *feed, struct buffer *copy, struct zip_record *record)
{
    *record = (struct zip_record){0};
    struct bytes bytes = feed_peek(feed, ZIP_HEADER_SIZE);
    if (bytes.size < ZIP_HEADER_SIZE || !bytes_begin(bytes, ZIP_MEMBER_SIGNATURE))
        return false;
    const size_t name_size = (size_t)little_endian(bytes.data + 26, 2);
    const size_t size = ZIP_HEADER_SIZE + name_size + (size_t)little_endian(bytes.data + 28, 2);
    bytes = feed_peek(feed, size);
    buffer_clear(copy);
    if (bytes.size < size)
        return false;
    if (!buffer_append(copy, bytes.data, size))
        return job_no_memory(feed->job);
    parse_shared_fields(&(struct parser){.left = bytes_after(bytes, 4)}, record);
    record->name = bytes_first(bytes_after(bytes_of(copy), ZIP_HEADER_SIZE), name_size);
    record->fields = bytes_after(bytes_of(copy), ZIP_HEADER_SIZE + name_size);
    take_zip64(record);
    return feed_move(feed, feed->position + size);
}
