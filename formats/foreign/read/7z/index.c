/* Parses the start of a 7z, and the list of files in its index. */
#include "formats/foreign/read/7z/index.h"

#include "formats/foreign/read/7z/fields.h"
#include "formats/foreign/read/7z/streams.h"
#include "formats/foreign/read/detect.h"

#include <libdeflate.h>

bool sevenzip_parse_start(struct bytes bytes, struct sevenzip_start *start)
{
    if (bytes.size < SEVENZIP_START_SIZE || !bytes_begin(bytes, SEVENZIP_SIGNATURE))
        return false;
    *start = (struct sevenzip_start){load_le(bytes.data + 12, 8), load_le(bytes.data + 20, 8),
                                     (uint32_t)load_le(bytes.data + 28, 4)};
    return libdeflate_crc32(0, bytes.data + 12, 20) == load_le(bytes.data + 8, 4) &&
           start->index_at < INT64_MAX / 2 && start->index_size < INT64_MAX / 2;
}

bool sevenzip_begins(struct bytes bytes)
{
    struct sevenzip_start start;
    return sevenzip_parse_start(bytes, &start);
}

bool sevenzip_ends_input(const struct input *input, struct job *job, uint64_t offset)
{
    uint8_t bytes[SEVENZIP_START_SIZE];
    size_t got = 0;
    struct sevenzip_start start;
    return input_read_at(input, job, bytes, sizeof bytes, offset, &got, false) &&
           sevenzip_parse_start((struct bytes){bytes, got}, &start) &&
           offset + sizeof bytes + start.index_at + start.index_size == input->size;
}

/* Each property is a list with a value for each file, or for each file without a stream. */
struct properties {
    struct bit_list empty_stream;
    struct bit_list empty_file;
    struct bit_list deletion;
    struct cursor names;
    struct bit_list has_mtime;
    struct cursor mtimes;
    struct bit_list has_attributes;
    struct cursor attributes;
};

static void parse_properties(struct cursor *in, uint64_t count, struct properties *properties)
{
    for (;;) {
        const uint64_t tag = sevenzip_parse_number(in);
        if (tag == TAG_END)
            return;
        struct cursor list = cursor_of(get_run(in, sevenzip_parse_number(in)));
        if (tag == TAG_EMPTY_STREAM) {
            properties->empty_stream.bytes = cursor_rest(&list);
        } else if (tag == TAG_EMPTY_FILE) {
            properties->empty_file.bytes = cursor_rest(&list);
        } else if (tag == TAG_ANTI) {
            properties->deletion.bytes = cursor_rest(&list);
        } else if (tag == TAG_NAME) {
            sevenzip_expect(&list, 0); /* The values are not kept elsewhere. */
            properties->names = list;
        } else if (tag == TAG_MTIME) {
            properties->has_mtime = sevenzip_parse_defined(&list, count);
            sevenzip_expect(&list, 0);
            properties->mtimes = list;
        } else if (tag == TAG_ATTRIBUTES) {
            properties->has_attributes = sevenzip_parse_defined(&list, count);
            sevenzip_expect(&list, 0);
            properties->attributes = list;
        }
    }
}

static struct bytes parse_name(struct cursor *names)
{
    const struct bytes left = cursor_rest(names);
    size_t size = 0;
    while (size + 2 <= left.size && (left.data[size] || left.data[size + 1]))
        size += 2;
    if (left.size > 0)
        get_run(names, size + 2);
    return bytes_first(left, size);
}

static void parse_files(struct cursor *in, struct sevenzip_index *index)
{
    const uint64_t count = sevenzip_parse_count(in, index, 0);
    const size_t stream_count = BUFFER_COUNT(&index->streams, struct sevenzip_stream);
    const struct cursor none = cursor_of(BYTES(""));
    struct properties properties = {.names = none, .mtimes = none, .attributes = none};
    parse_properties(in, count, &properties);
    uint64_t with_stream = 0;
    for (uint64_t at = 0; at < count && !in->flaw; at++) {
        struct sevenzip_file file = {.name = parse_name(&properties.names),
                                     .has_mtime = bit_is_set(properties.has_mtime, at),
                                     .has_stream = !bit_is_set(properties.empty_stream, at)};
        if (file.has_mtime)
            file.mtime = get_le(&properties.mtimes, 8);
        if (bit_is_set(properties.has_attributes, at))
            file.attributes = (uint32_t)get_le(&properties.attributes, 4);
        if (file.has_stream) {
            with_stream++;
        } else {
            file.is_folder = !bit_is_set(properties.empty_file, at - with_stream);
            file.is_deletion = bit_is_set(properties.deletion, at - with_stream);
        }
        if (with_stream > stream_count || !buffer_append(&index->files, &file, sizeof file))
            cursor_fail(in);
    }
    if (with_stream != stream_count || properties.names.flaw || properties.mtimes.flaw ||
        properties.attributes.flaw)
        cursor_fail(in);
}

static void parse_header(struct cursor *in, struct sevenzip_index *index)
{
    sevenzip_expect(in, TAG_HEADER);
    if (sevenzip_accept(in, TAG_ARCHIVE_PROPERTIES))
        while (sevenzip_parse_number(in) != TAG_END)
            get_run(in, sevenzip_parse_number(in));
    if (sevenzip_accept(in, TAG_MAIN_STREAMS))
        sevenzip_parse_streams(in, index);
    if (sevenzip_accept(in, TAG_FILES))
        parse_files(in, index);
    else if (index->streams.size > 0)
        cursor_fail(in);
    sevenzip_expect(in, TAG_END);
}

harc_status sevenzip_parse_index(struct sevenzip_index *index, struct bytes bytes)
{
    struct cursor in = cursor_of(bytes);
    sevenzip_index_free(index);
    index->is_encoded = sevenzip_accept(&in, TAG_ENCODED_HEADER);
    if (index->is_encoded) {
        sevenzip_parse_streams(&in, index);
        if (BUFFER_COUNT(&index->streams, struct sevenzip_stream) != 1)
            cursor_fail(&in);
    } else if (bytes.size > 0) {
        parse_header(&in, index);
    }
    if (index->blocks.failed || index->streams.failed || index->files.failed)
        return HARC_NO_MEMORY;
    if (index->has_too_many)
        return HARC_OVER_LIMIT;
    return in.flaw ? HARC_DAMAGED : HARC_OK;
}

void sevenzip_index_free(struct sevenzip_index *index)
{
    buffer_free(&index->blocks);
    buffer_free(&index->streams);
    buffer_free(&index->files);
    *index = (struct sevenzip_index){0};
}
