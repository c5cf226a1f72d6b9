/* Parses the header of a gzip member. */
#include "formats/foreign/read/common/gzip_header.h"

#include <libdeflate.h>
#include <string.h>

enum { DEFLATE = 8, HAS_CRC = 2, HAS_EXTRA = 4, HAS_NAME = 8, HAS_COMMENT = 16, RESERVED = 0xE0 };

static const char *parse_text(struct cursor *in)
{
    const size_t length = strnlen((const char *)in->at, cursor_left(in));
    return (const char *)get_run(in, length + 1).data;
}

struct gzip_header gzip_parse_header(struct bytes bytes)
{
    if (!bytes_begin(BYTES("\x1F\x8B"), bytes_first(bytes, 2)))
        return (struct gzip_header){.state = GZIP_ABSENT};
    struct cursor in = cursor_of(bytes);
    get_run(&in, 2);
    const uint64_t method = get_le(&in, 1);
    const uint64_t flags = get_le(&in, 1);
    if (!in.flaw && (method != DEFLATE || (flags & RESERVED)))
        return (struct gzip_header){.state = GZIP_DAMAGED};
    struct gzip_header header = {.mtime = (uint32_t)get_le(&in, 4)};
    get_run(&in, 2); /* A hint at the level, and the system. */
    if (flags & HAS_EXTRA)
        get_run(&in, get_le(&in, 2));
    if (flags & HAS_NAME)
        header.name = parse_text(&in);
    if (flags & HAS_COMMENT)
        parse_text(&in);
    const size_t summed = bytes.size - cursor_left(&in);
    const uint64_t crc = flags & HAS_CRC ? get_le(&in, 2) : 0;
    if (in.flaw)
        return (struct gzip_header){.state = GZIP_INCOMPLETE};
    if ((flags & HAS_CRC) && crc != (uint16_t)libdeflate_crc32(0, bytes.data, summed))
        return (struct gzip_header){.state = GZIP_DAMAGED};
    header.size = bytes.size - cursor_left(&in);
    return header;
}
