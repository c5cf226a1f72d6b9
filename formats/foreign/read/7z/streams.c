/* Parses the part of a 7z's index that says where the blocks are, and how they divide into files.
 */
#include "formats/foreign/read/7z/streams.h"

#include "formats/foreign/read/7z/fields.h"

enum {
    CODER_ID_SIZE = 0x0F,
    CODER_IS_COMPLEX = 0x10,
    CODER_HAS_PROPERTIES = 0x20,
    MAX_INPUTS = 64
};

uint64_t sevenzip_parse_count(struct cursor *in, struct sevenzip_index *index, uint64_t earlier)
{
    const uint64_t count = sevenzip_parse_number(in);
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
    *position = sevenzip_parse_number(in);
    const uint64_t count = sevenzip_parse_number(in);
    sevenzip_expect(in, TAG_SIZE);
    const struct bytes start = cursor_rest(in);
    for (uint64_t at = 0; at < count && !in->flaw; at++)
        sevenzip_parse_number(in);
    const struct bytes sizes = parsed_since(start, in);
    if (sevenzip_accept(in, TAG_CRC)) {
        const struct bit_list defined = sevenzip_parse_defined(in, count);
        for (uint64_t at = 0; at < count && !in->flaw; at++)
            parse_crc(in, defined, at);
    }
    sevenzip_expect(in, TAG_END);
    return sizes;
}

/* Each coder has one output, and each output but the block's own is another coder's input. */
static void parse_coders(struct cursor *in, struct sevenzip_block *block)
{
    const struct bytes start = cursor_rest(in);
    const uint64_t count = sevenzip_parse_number(in);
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
        const uint64_t own_inputs = flags & CODER_IS_COMPLEX ? sevenzip_parse_number(in) : 1;
        const uint64_t outputs = flags & CODER_IS_COMPLEX ? sevenzip_parse_number(in) : 1;
        if (own_inputs == 0 || own_inputs > MAX_INPUTS || outputs != 1)
            cursor_fail(in);
        inputs += own_inputs;
        if (flags & CODER_HAS_PROPERTIES)
            get_run(in, sevenzip_parse_number(in));
    }
    bool feeds_another[SEVENZIP_MAX_CODERS] = {0};
    for (size_t at = 1; at < count; at++) {
        sevenzip_parse_number(in);
        feeds_another[sevenzip_parse_number(in) % count] = true;
    }
    while (feeds_another[block->last_coder])
        block->last_coder++;
    block->packed_count = inputs - (count - 1);
    for (uint64_t at = 0; block->packed_count > 1 && at < block->packed_count && !in->flaw; at++)
        sevenzip_parse_number(in);
    block->coders = parsed_since(start, in);
}

static void place_block(struct sevenzip_block *block, struct cursor *sizes, uint64_t *position)
{
    const struct bytes start = cursor_rest(sizes);
    block->packed_at = *position;
    for (uint64_t at = 0; at < block->packed_count && !sizes->flaw; at++) {
        const uint64_t size = sevenzip_parse_number(sizes);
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
        const uint64_t size = sevenzip_parse_number(in);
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
    sevenzip_expect(in, TAG_FOLDER);
    const uint64_t count = sevenzip_parse_count(in, index, 0);
    sevenzip_expect(in, 0); /* They are not kept elsewhere. */
    for (uint64_t at = 0; at < count && !in->flaw; at++) {
        struct sevenzip_block block = {.file_count = 1};
        parse_coders(in, &block);
        place_block(&block, &sizes, &position);
        if (sizes.flaw || !buffer_append(&index->blocks, &block, sizeof block))
            cursor_fail(in);
    }
    struct sevenzip_block *blocks = BUFFER_ITEMS(&index->blocks, struct sevenzip_block);
    sevenzip_expect(in, TAG_UNPACK_SIZE);
    for (size_t at = 0; at < count && !in->flaw; at++)
        parse_unpacked_sizes(in, &blocks[at]);
    if (sevenzip_accept(in, TAG_CRC)) {
        const struct bit_list defined = sevenzip_parse_defined(in, count);
        for (size_t at = 0; at < count && !in->flaw; at++)
            blocks[at].crc = parse_crc(in, defined, at);
    }
    sevenzip_expect(in, TAG_END);
}

static void parse_file_counts(struct cursor *in, struct sevenzip_index *index)
{
    struct sevenzip_block *blocks = BUFFER_ITEMS(&index->blocks, struct sevenzip_block);
    uint64_t total = 0;
    for (size_t at = 0; at < BUFFER_COUNT(&index->blocks, struct sevenzip_block); at++) {
        blocks[at].file_count = sevenzip_parse_count(in, index, total);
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
        stream.size = at + 1 < block->file_count ? sevenzip_parse_number(in) : left;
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
    const struct bit_list defined = sevenzip_parse_defined(in, listed);
    for (size_t at = 0, next = 0; at < count; at++)
        if (!streams[at].crc.is_stated)
            streams[at].crc = parse_crc(in, defined, next++);
}

void sevenzip_parse_streams(struct cursor *in, struct sevenzip_index *index)
{
    uint64_t position = 0;
    struct bytes packed_sizes = {0};
    if (sevenzip_accept(in, TAG_PACK_INFO))
        packed_sizes = parse_pack_info(in, &position);
    if (sevenzip_accept(in, TAG_UNPACK_INFO))
        parse_blocks(in, index, packed_sizes, position);
    const size_t count = BUFFER_COUNT(&index->blocks, struct sevenzip_block);
    const bool is_divided = sevenzip_accept(in, TAG_SUBSTREAMS);
    if (sevenzip_accept(in, TAG_STREAM_COUNT))
        parse_file_counts(in, index);
    const bool has_sizes = sevenzip_accept(in, TAG_SIZE);
    for (size_t at = 0; at < count; at++)
        divide_block(in, index, at, has_sizes);
    if (sevenzip_accept(in, TAG_CRC))
        parse_stream_crcs(in, index);
    if (is_divided)
        sevenzip_expect(in, TAG_END);
    sevenzip_expect(in, TAG_END);
}
