/* Parses the header of a gzip member. */
#include "formats/foreign/read/gzip_header.h"

#include <libdeflate.h>
#include <string.h>

enum { DEFLATE = 8, HAS_CRC = 2, HAS_EXTRA = 4, HAS_NAME = 8, HAS_COMMENT = 16, RESERVED = 0xE0 };

static const char *parse_text(struct parser *parser)
{
    const size_t length =
        parser->left.size ? strnlen((const char *)parser->left.data, parser->left.size) : 0;
    return (const char *)parse_bytes(parser, length + 1).data;
}

struct gzip_header gzip_parse_header(struct bytes bytes)
{
    if (!bytes_begin(BYTES("\x1F\x8B"), bytes_first(bytes, 2)))
        return (struct gzip_header){.state = GZIP_ABSENT};
    struct parser parser = {.left = bytes};
    parse_bytes(&parser, 2);
    const uint64_t method = parse_little_endian(&parser, 1);
    const uint64_t flags = parse_little_endian(&parser, 1);
    if (!parser.failed && (method != DEFLATE || (flags & RESERVED)))
        return (struct gzip_header){.state = GZIP_DAMAGED};
    struct gzip_header header = {.mtime = (uint32_t)parse_little_endian(&parser, 4)};
    parse_bytes(&parser, 2); /* A hint at the level, and the system. */
    if (flags & HAS_EXTRA)
        parse_bytes(&parser, parse_little_endian(&parser, 2));
    if (flags & HAS_NAME)
        header.name = parse_text(&parser);
    if (flags & HAS_COMMENT)
        parse_text(&parser);
    const size_t summed = bytes.size - parser.left.size;
    const uint64_t crc = flags & HAS_CRC ? parse_little_endian(&parser, 2) : 0;
    if (parser.failed)
        return (struct gzip_header){.state = GZIP_INCOMPLETE};
    if ((flags & HAS_CRC) && crc != (uint16_t)libdeflate_crc32(0, bytes.data, summed))
        return (struct gzip_header){.state = GZIP_DAMAGED};
    header.size = bytes.size - parser.left.size;
    return header;
}
