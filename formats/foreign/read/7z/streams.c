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

uint64_t sevenzip_parse_count(struct parser *parser, struct sevenzip_index *index, uint64_t earlier)
{
    const uint64_t count = sevenzip_parse_number(parser);
    if (count <= SEVENZIP_MAX_COUNT - earlier)
        return count;
    parser->failed = true;
    index->has_too_many = true;
    return 0;
}

static struct bytes parsed_since(struct bytes before, const struct parser *parser)
{
    return bytes_first(before, before.size - parser->left.size);
}

static struct sevenzip_crc parse_crc(struct parser *parser, struct bit_list defined, uint64_t index)
{
    if (!bit_is_set(defined, index))
        return (struct sevenzip_crc){0};
    return (struct sevenzip_crc){true, (uint32_t)parse_little_endian(parser, 4)};
}

/* Returns the sizes of the packed streams. */
static struct bytes parse_pack_info(struct parser *parser, uint64_t *position)
{
    *position = sevenzip_parse_number(parser);
    const uint64_t count = sevenzip_parse_number(parser);
    sevenzip_expect(parser, TAG_SIZE);
    const struct bytes start = parser->left;
    for (uint64_t at = 0; at < count && !parser->failed; at++)
        sevenzip_parse_number(parser);
    const struct bytes sizes = parsed_since(start, parser);
    if (sevenzip_accept(parser, TAG_CRC)) {
        const struct bit_list defined = sevenzip_parse_defined(parser, count);
        for (uint64_t at = 0; at < count && !parser->failed; at++)
            parse_crc(parser, defined, at);
    }
    sevenzip_expect(parser, TAG_END);
    return sizes;
}

/* Each coder has one output, and each output but the block's own is another coder's input. */
static void parse_coders(struct parser *parser, struct sevenzip_block *block)
{
    const struct bytes start = parser->left;
    const uint64_t count = sevenzip_parse_number(parser);
    if (count == 0 || count > SEVENZIP_MAX_CODERS) {
        parser->failed = true;
        return;
    }
    block->method_count = (size_t)count;
    uint64_t inputs = 0;
    for (size_t at = 0; at < count; at++) {
        const uint64_t flags = parse_little_endian(parser, 1);
        const struct bytes id = parse_bytes(parser, flags & CODER_ID_SIZE);
        for (size_t byte = 0; byte < id.size; byte++)
            block->methods[at] = block->methods[at] << 8 | id.data[byte];
        const uint64_t own_inputs = flags & CODER_IS_COMPLEX ? sevenzip_parse_number(parser) : 1;
        const uint64_t outputs = flags & CODER_IS_COMPLEX ? sevenzip_parse_number(parser) : 1;
        if (own_inputs == 0 || own_inputs > MAX_INPUTS || outputs != 1)
            parser->failed = true;
        inputs += own_inputs;
        if (flags & CODER_HAS_PROPERTIES)
            parse_bytes(parser, sevenzip_parse_number(parser));
    }
    bool feeds_another[SEVENZIP_MAX_CODERS] = {0};
    for (size_t at = 1; at < count; at++) {
        sevenzip_parse_number(parser);
        feeds_another[sevenzip_parse_number(parser) % count] = true;
    }
    while (feeds_another[block->last_coder])
        block->last_coder++;
    block->packed_count = inputs - (count - 1);
    for (uint64_t at = 0; block->packed_count > 1 && at < block->packed_count && !parser->failed;
         at++)
        sevenzip_parse_number(parser);
    block->coders = parsed_since(start, parser);
}

static void place_block(struct sevenzip_block *block, struct parser *sizes, uint64_t *position)
{
    const struct bytes start = sizes->left;
    block->packed_at = *position;
    for (uint64_t at = 0; at < block->packed_count && !sizes->failed; at++) {
        const uint64_t size = sevenzip_parse_number(sizes);
        if (*position > INT64_MAX || size > INT64_MAX - *position)
            sizes->failed = true;
        *position += size;
    }
    block->packed_size = *position - block->packed_at;
    block->packed_sizes = parsed_since(start, sizes);
}

static void parse_unpacked_sizes(struct parser *parser, struct sevenzip_block *block)
{
    const struct bytes start = parser->left;
    for (size_t at = 0; at < block->method_count; at++) {
        const uint64_t size = sevenzip_parse_number(parser);
        if (at == block->last_coder)
            block->size = size;
    }
    if (block->size > INT64_MAX)
        parser->failed = true;
    block->unpacked_sizes = parsed_since(start, parser);
}

static void parse_blocks(struct parser *parser, struct sevenzip_index *index,
                         struct bytes packed_sizes, uint64_t position)
{
    struct parser sizes = {.left = packed_sizes};
    sevenzip_expect(parser, TAG_FOLDER);
    const uint64_t count = sevenzip_parse_count(parser, index, 0);
    sevenzip_expect(parser, 0); /* They are not kept elsewhere. */
    for (uint64_t at = 0; at < count && !parser->failed; at++) {
        struct sevenzip_block block = {.file_count = 1};
        parse_coders(parser, &block);
        place_block(&block, &sizes, &position);
        if (sizes.failed || !buffer_append(&index->blocks, &block, sizeof block))
            parser->failed = true;
    }
    struct sevenzip_block *blocks = BUFFER_ITEMS(&index->blocks, struct sevenzip_block);
    sevenzip_expect(parser, TAG_UNPACK_SIZE);
    for (size_t at = 0; at < count && !parser->failed; at++)
        parse_unpacked_sizes(parser, &blocks[at]);
    if (sevenzip_accept(parser, TAG_CRC)) {
        const struct bit_list defined = sevenzip_parse_defined(parser, count);
        for (size_t at = 0; at < count && !parser->failed; at++)
            blocks[at].crc = parse_crc(parser, defined, at);
    }
    sevenzip_expect(parser, TAG_END);
}

static void parse_file_counts(struct parser *parser, struct sevenzip_index *index)
{
    struct sevenzip_block *blocks = BUFFER_ITEMS(&index->blocks, struct sevenzip_block);
    uint64_t total = 0;
    for (size_t at = 0; at < BUFFER_COUNT(&index->blocks, struct sevenzip_block); at++) {
        blocks[at].file_count = sevenzip_parse_count(parser, index, total);
        total += blocks[at].file_count;
    }
}

/* The last file of a block has what the others leave. */
static void divide_block(struct parser *parser, struct sevenzip_index *index, size_t number,
                         bool has_sizes)
{
    const struct sevenzip_block *block =
        BUFFER_ITEMS(&index->blocks, const struct sevenzip_block) + number;
    struct sevenzip_stream stream = {.block = number};
    if (block->file_count == 1)
        stream.crc = block->crc;
    else if (block->file_count > 1 && !has_sizes)
        parser->failed = true;
    for (uint64_t at = 0; at < block->file_count && !parser->failed; at++) {
        const uint64_t left = block->size - stream.offset;
        stream.size = at + 1 < block->file_count ? sevenzip_parse_number(parser) : left;
        if (stream.size > left || !buffer_append(&index->streams, &stream, sizeof stream))
            parser->failed = true;
        stream.offset += stream.size;
    }
}

/* Only the streams that have none from their block are in this list. */
static void parse_stream_crcs(struct parser *parser, struct sevenzip_index *index)
{
    struct sevenzip_stream *streams = BUFFER_ITEMS(&index->streams, struct sevenzip_stream);
    const size_t count = BUFFER_COUNT(&index->streams, struct sevenzip_stream);
    size_t listed = 0;
    for (size_t at = 0; at < count; at++)
        listed += !streams[at].crc.is_stated;
    const struct bit_list defined = sevenzip_parse_defined(parser, listed);
    for (size_t at = 0, next = 0; at < count; at++)
        if (!streams[at].crc.is_stated)
            streams[at].crc = parse_crc(parser, defined, next++);
}

void sevenzip_parse_streams(struct parser *parser, struct sevenzip_index *index)
{
    uint64_t position = 0;
    struct bytes packed_sizes = {0};
    if (sevenzip_accept(parser, TAG_PACK_INFO))
        packed_sizes = parse_pack_info(parser, &position);
    if (sevenzip_accept(parser, TAG_UNPACK_INFO))
        parse_blocks(parser, index, packed_sizes, position);
    const size_t count = BUFFER_COUNT(&index->blocks, struct sevenzip_block);
    const bool is_divided = sevenzip_accept(parser, TAG_SUBSTREAMS);
    if (sevenzip_accept(parser, TAG_STREAM_COUNT))
        parse_file_counts(parser, index);
    const bool has_sizes = sevenzip_accept(parser, TAG_SIZE);
    for (size_t at = 0; at < count; at++)
        divide_block(parser, index, at, has_sizes);
    if (sevenzip_accept(parser, TAG_CRC))
        parse_stream_crcs(parser, index);
    if (is_divided)
        sevenzip_expect(parser, TAG_END);
    sevenzip_expect(parser, TAG_END);
}
