/* Parses the start of a 7z and its index: where the blocks are, how they divide, and the files. */
#include "formats/foreign/read/7z/index.h"

#include "formats/foreign/read/common/detect.h"

#include <libdeflate.h>

/* One bit for each of a list's items, of which any beyond the bytes is clear. */
struct bit_list {
    bool all_set;
    struct bytes bytes;
};

/* The leading ones of the first byte count the bytes that follow. Its other bits are the highest.
 */
static uint64_t parse_number(struct cursor *in)
{
    const uint64_t first = get_le(in, 1);
    size_t more = 0;
    while (more < 8 && (first & 0x80U >> more))
        more++;
    const uint64_t low = get_le(in, more);
    return more < 8 ? (first & 0x7FU >> more) << 8 * more | low : low;
}

/* Passes over the next byte if it is `tag`. */
static bool accept_tag(struct cursor *in, uint8_t tag)
{
    if (cursor_left(in) == 0 || in->at[0] != tag)
        return false;
    get_run(in, 1);
    return true;
}

/* Fails the parser if it is not. */
static void expect_tag(struct cursor *in, uint8_t tag)
{
    if (!accept_tag(in, tag))
        cursor_fail(in);
}

static bool bit_is_set(struct bit_list bits, uint64_t index)
{
    return bits.all_set ||
           (index / 8 < bits.bytes.size && (bits.bytes.data[index / 8] & 0x80U >> index % 8));
}

/* Which of `count` items have a value in the list that follows. */
static struct bit_list parse_defined(struct cursor *in, uint64_t count)
{
    if (get_le(in, 1) != 0)
        return (struct bit_list){.all_set = true};
    return (struct bit_list){.bytes = get_run(in, count / 8 + (count % 8 != 0))};
}

enum {
    CODER_ID_SIZE = 0x0F,
    CODER_IS_COMPLEX = 0x10,
    CODER_HAS_PROPERTIES = 0x20,
    MAX_INPUTS = 64
};

/* Parses a number of files or blocks, of which `earlier` have been counted already. If there are
 * too many, it fails the parser, marks the index and returns 0. */
static uint64_t parse_count(struct cursor *in, struct sevenzip_index *index, uint64_t earlier)
{
    const uint64_t count = parse_number(in);
    if (count <= SEVENZIP_MAX_COUNT - earlier)
        return count;
    cursor_fail(in);
    index->has_too_many = true;
    return 0;
}

static struct bytes parsed_since(struct bytes before, const struct cursor *in)
{
    return bytes_first(before, before.size - cursor_left(in));
}

static struct sevenzip_crc parse_crc(struct cursor *in, struct bit_list defined, uint64_t index)
{
    if (!bit_is_set(defined, index))
        return (struct sevenzip_crc){0};
    return (struct sevenzip_crc){true, (uint32_t)get_le(in, 4)};
}

/* Returns the sizes of the packed streams. */
static struct bytes parse_pack_info(struct cursor *in, uint64_t *position)
{
    *position = parse_number(in);
    const uint64_t count = parse_number(in);
    expect_tag(in, TAG_SIZE);
    const struct bytes start = cursor_rest(in);
    for (uint64_t at = 0; at < count && !in->flaw; at++)
        parse_number(in);
    const struct bytes sizes = parsed_since(start, in);
    if (accept_tag(in, TAG_CRC)) {
        const struct bit_list defined = parse_defined(in, count);
        for (uint64_t at = 0; at < count && !in->flaw; at++)
            parse_crc(in, defined, at);
    }
    expect_tag(in, TAG_END);
    return sizes;
}

/* Each coder has one output, and each output but the block's own is another coder's input. */
static void parse_coders(struct cursor *in, struct sevenzip_block *block)
{
    const struct bytes start = cursor_rest(in);
    const uint64_t count = parse_number(in);
    if (count == 0 || count > SEVENZIP_MAX_CODERS) {
        cursor_fail(in);
        return;
    }
    block->method_count = (size_t)count;
    uint64_t inputs = 0;
    for (size_t at = 0; at < count; at++) {
        const uint64_t flags = get_le(in, 1);
        const struct bytes id = get_run(in, flags & CODER_ID_SIZE);
        for (size_t byte = 0; byte < id.size; byte++)
            block->methods[at] = block->methods[at] << 8 | id.data[byte];
        const uint64_t own_inputs = flags & CODER_IS_COMPLEX ? parse_number(in) : 1;
        const uint64_t outputs = flags & CODER_IS_COMPLEX ? parse_number(in) : 1;
        if (own_inputs == 0 || own_inputs > MAX_INPUTS || outputs != 1)
            cursor_fail(in);
        inputs += own_inputs;
        if (flags & CODER_HAS_PROPERTIES)
            get_run(in, parse_number(in));
    }
    bool feeds_another[SEVENZIP_MAX_CODERS] = {0};
    for (size_t at = 1; at < count; at++) {
        parse_number(in);
        feeds_another[parse_number(in) % count] = true;
    }
    while (feeds_another[block->last_coder])
        block->last_coder++;
    block->packed_count = inputs - (count - 1);
    for (uint64_t at = 0; block->packed_count > 1 && at < block->packed_count && !in->flaw; at++)
        parse_number(in);
    block->coders = parsed_since(start, in);
}

static void place_block(struct sevenzip_block *block, struct cursor *sizes, uint64_t *position)
{
    const struct bytes start = cursor_rest(sizes);
    block->packed_at = *position;
    for (uint64_t at = 0; at < block->packed_count && !sizes->flaw; at++) {
        const uint64_t size = parse_number(sizes);
        if (*position > INT64_MAX || size > INT64_MAX - *position)
            cursor_fail(sizes);
        *position += size;
    }
    block->packed_size = *position - block->packed_at;
    block->packed_sizes = parsed_since(start, sizes);
}

static void parse_unpacked_sizes(struct cursor *in, struct sevenzip_block *block)
{
    const struct bytes start = cursor_rest(in);
    for (size_t at = 0; at < block->method_count; at++) {
        const uint64_t size = parse_number(in);
        if (at == block->last_coder)
            block->size = size;
    }
    if (block->size > INT64_MAX)
        cursor_fail(in);
    block->unpacked_sizes = parsed_since(start, in);
}

static void parse_blocks(struct cursor *in, struct sevenzip_index *index, struct bytes packed_sizes,
                         uint64_t position)
{
    struct cursor sizes = cursor_of(packed_sizes);
    expect_tag(in, TAG_FOLDER);
    const uint64_t count = parse_count(in, index, 0);
    expect_tag(in, 0); /* They are not kept elsewhere. */
    for (uint64_t at = 0; at < count && !in->flaw; at++) {
        struct sevenzip_block block = {.file_count = 1};
        parse_coders(in, &block);
        place_block(&block, &sizes, &position);
        if (sizes.flaw || !buffer_append(&index->blocks, &block, sizeof block))
            cursor_fail(in);
    }
    struct sevenzip_block *blocks = BUFFER_ITEMS(&index->blocks, struct sevenzip_block);
    expect_tag(in, TAG_UNPACK_SIZE);
    for (size_t at = 0; at < count && !in->flaw; at++)
        parse_unpacked_sizes(in, &blocks[at]);
    if (accept_tag(in, TAG_CRC)) {
        const struct bit_list defined = parse_defined(in, count);
        for (size_t at = 0; at < count && !in->flaw; at++)
            blocks[at].crc = parse_crc(in, defined, at);
    }
    expect_tag(in, TAG_END);
}

static void parse_file_counts(struct cursor *in, struct sevenzip_index *index)
{
    struct sevenzip_block *blocks = BUFFER_ITEMS(&index->blocks, struct sevenzip_block);
    uint64_t total = 0;
    for (size_t at = 0; at < BUFFER_COUNT(&index->blocks, struct sevenzip_block); at++) {
        blocks[at].file_count = parse_count(in, index, total);
        total += blocks[at].file_count;
    }
}

/* The last file of a block has what the others leave. */
static void divide_block(struct cursor *in, struct sevenzip_index *index, size_t number,
                         bool has_sizes)
{
    const struct sevenzip_block *block =
        BUFFER_ITEMS(&index->blocks, const struct sevenzip_block) + number;
    struct sevenzip_stream stream = {.block = number};
    if (block->file_count == 1)
        stream.crc = block->crc;
    else if (block->file_count > 1 && !has_sizes)
        cursor_fail(in);
    for (uint64_t at = 0; at < block->file_count && !in->flaw; at++) {
        const uint64_t left = block->size - stream.offset;
        stream.size = at + 1 < block->file_count ? parse_number(in) : left;
        if (stream.size > left || !buffer_append(&index->streams, &stream, sizeof stream))
            cursor_fail(in);
        stream.offset += stream.size;
    }
}

/* Only the streams that have none from their block are in this list. */
static void parse_stream_crcs(struct cursor *in, struct sevenzip_index *index)
{
    struct sevenzip_stream *streams = BUFFER_ITEMS(&index->streams, struct sevenzip_stream);
    const size_t count = BUFFER_COUNT(&index->streams, struct sevenzip_stream);
    size_t listed = 0;
    for (size_t at = 0; at < count; at++)
        listed += !streams[at].crc.is_stated;
    const struct bit_list defined = parse_defined(in, listed);
    for (size_t at = 0, next = 0; at < count; at++)
        if (!streams[at].crc.is_stated)
            streams[at].crc = parse_crc(in, defined, next++);
}

/* Fills in the index's blocks and streams. Running out of memory fails the parser too. */
static void parse_streams(struct cursor *in, struct sevenzip_index *index)
{
    uint64_t position = 0;
    struct bytes packed_sizes = {0};
    if (accept_tag(in, TAG_PACK_INFO))
        packed_sizes = parse_pack_info(in, &position);
    if (accept_tag(in, TAG_UNPACK_INFO))
        parse_blocks(in, index, packed_sizes, position);
    const size_t count = BUFFER_COUNT(&index->blocks, struct sevenzip_block);
    const bool is_divided = accept_tag(in, TAG_SUBSTREAMS);
    if (accept_tag(in, TAG_STREAM_COUNT))
        parse_file_counts(in, index);
    const bool has_sizes = accept_tag(in, TAG_SIZE);
    for (size_t at = 0; at < count; at++)
        divide_block(in, index, at, has_sizes);
    if (accept_tag(in, TAG_CRC))
        parse_stream_crcs(in, index);
    if (is_divided)
        expect_tag(in, TAG_END);
    expect_tag(in, TAG_END);
}

bool sevenzip_parse_start(struct bytes bytes, struct sevenzip_start *start)
{
    if (bytes.size < SEVENZIP_START_SIZE || !bytes_begin(bytes, SEVENZIP_SIGNATURE))
        return false;
    *start = (struct sevenzip_start){load_le(bytes.data + 12, 8), load_le(bytes.data + 20, 8),
                                     (uint32_t)load_le(bytes.data + 28, 4)};
    return libdeflate_crc32(0, bytes.data + 12, 20) == load_le(bytes.data + 8, 4) &&
           start->index_at < INT64_MAX / 2 && start->index_size < INT64_MAX / 2;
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
        const uint64_t tag = parse_number(in);
        if (tag == TAG_END)
            return;
        struct cursor list = cursor_of(get_run(in, parse_number(in)));
        if (tag == TAG_EMPTY_STREAM) {
            properties->empty_stream.bytes = cursor_rest(&list);
        } else if (tag == TAG_EMPTY_FILE) {
            properties->empty_file.bytes = cursor_rest(&list);
        } else if (tag == TAG_ANTI) {
            properties->deletion.bytes = cursor_rest(&list);
        } else if (tag == TAG_NAME) {
            expect_tag(&list, 0); /* The values are not kept elsewhere. */
            properties->names = list;
        } else if (tag == TAG_MTIME) {
            properties->has_mtime = parse_defined(&list, count);
            expect_tag(&list, 0);
            properties->mtimes = list;
        } else if (tag == TAG_ATTRIBUTES) {
            properties->has_attributes = parse_defined(&list, count);
            expect_tag(&list, 0);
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
    const uint64_t count = parse_count(in, index, 0);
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
    expect_tag(in, TAG_HEADER);
    if (accept_tag(in, TAG_ARCHIVE_PROPERTIES))
        while (parse_number(in) != TAG_END)
            get_run(in, parse_number(in));
    if (accept_tag(in, TAG_MAIN_STREAMS))
        parse_streams(in, index);
    if (accept_tag(in, TAG_FILES))
        parse_files(in, index);
    else if (index->streams.size > 0)
        cursor_fail(in);
    expect_tag(in, TAG_END);
}

harc_status sevenzip_parse_index(struct sevenzip_index *index, struct bytes bytes)
{
    struct cursor in = cursor_of(bytes);
    sevenzip_index_free(index);
    index->is_encoded = accept_tag(&in, TAG_ENCODED_HEADER);
    if (index->is_encoded) {
        parse_streams(&in, index);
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
