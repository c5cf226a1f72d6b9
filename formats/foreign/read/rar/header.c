/* Parses and writes the headers of RAR 4 and RAR 5. */
#include "formats/foreign/read/rar/header.h"

#include "formats/foreign/read/detect.h"

#include <zlib.h>

/* A RAR 4 header: CRC (2 bytes), type (1), flags (2), size (2), and the fields of its type. */
enum {
    RAR4_MAIN = 0x73,
    RAR4_FILE = 0x74,
    RAR4_SERVICE = 0x7A,
    RAR4_END = 0x7B,
    RAR4_BASE_SIZE = 7,
    RAR4_HIGH_SIZE_AT = 32,
    RAR4_HAS_DATA = 0x8000,
    RAR4_MAIN_VOLUME = 0x01,
    RAR4_MAIN_SOLID = 0x08,
    RAR4_MAIN_PART_NAMES = 0x10,
    RAR4_MAIN_ENCRYPTED = 0x80,
    RAR4_MAIN_FIRST = 0x100,
    RAR4_FILE_EARLIER = 0x01,
    RAR4_FILE_LATER = 0x02,
    RAR4_FILE_ENCRYPTED = 0x04,
    RAR4_FILE_LARGE = 0x100,
    RAR4_STORED = 0x30,
    RAR4_LEAST_DICTIONARY = 64 << 10,
    RAR4_HOST_UNIX = 3 /* The systems of Microsoft and IBM are below it. */
};

/* A RAR 5 header: CRC (4 bytes), then numbers of 7 bits a byte: size, type, flags, the sizes of the
 * extra area and of the data if the flags say so, and the fields of its type. */
enum {
    RAR5_MAIN = 1,
    RAR5_FILE = 2,
    RAR5_ENCRYPTION = 4,
    RAR5_END = 5,
    RAR5_MAX_SIZE = 2 << 20,
    RAR5_HAS_EXTRA = 0x01,
    RAR5_HAS_DATA = 0x02,
    RAR5_EARLIER = 0x08,
    RAR5_LATER = 0x10,
    RAR5_MAIN_VOLUME = 0x01,
    RAR5_MAIN_NUMBERED = 0x02,
    RAR5_MAIN_SOLID = 0x04,
    RAR5_FILE_HAS_TIME = 0x02,
    RAR5_FILE_HAS_CRC = 0x04,
    RAR5_EXTRA_ENCRYPTION = 1,
    RAR5_EXTRA_LINK = 5,
    RAR5_LINK_COPY = 5
};

static uint32_t checksum(struct bytes bytes)
{
    return (uint32_t)crc32(0, bytes.data, (uInt)bytes.size);
}

static uint64_t parse_number(struct parser *parser)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        const uint64_t byte = parse_little_endian(parser, 1);
        value |= (byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    parser->failed = true;
    return 0;
}

static void append_number(struct buffer *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        append_little_endian(out, value | 0x80, 1);
    append_little_endian(out, value, 1);
}

static size_t header_size(struct bytes bytes, enum rar_version version)
{
    struct parser parser = {.left = bytes_after(bytes, version == RAR4 ? 5 : 4)};
    if (version == RAR4)
        return (size_t)parse_little_endian(&parser, 2);
    const uint64_t size = parse_number(&parser);
    return size <= RAR5_MAX_SIZE ? bytes.size - parser.left.size + (size_t)size : 0;
}

static void parse_rar4_file(struct parser *parser, uint64_t flags, struct rar_header *header)
{
    struct rar_traits *traits = &header->traits;
    header->continues_earlier = flags & RAR4_FILE_EARLIER;
    header->continues_later = flags & RAR4_FILE_LATER;
    traits->encrypted = flags & RAR4_FILE_ENCRYPTED;
    uint64_t size = parse_little_endian(parser, 4);
    traits->from_windows = parse_little_endian(parser, 1) < RAR4_HOST_UNIX;
    parse_bytes(parser, 9); /* The CRC, the time and the version. */
    const uint64_t method = parse_little_endian(parser, 1);
    parse_bytes(parser, 2); /* The length of the name. */
    traits->read_only = parse_little_endian(parser, 4) & 1;
    if (flags & RAR4_FILE_LARGE) {
        header->data_size |= parse_little_endian(parser, 4) << 32;
        size |= parse_little_endian(parser, 4) << 32;
    }
    const uint64_t dictionary = (uint64_t)RAR4_LEAST_DICTIONARY << (flags >> 5 & 7);
    traits->exceeds_dictionary = method != RAR4_STORED && size > dictionary;
}

static bool parse_rar4(struct rar_header *header)
{
    struct parser parser = {.left = header->bytes};
    const uint64_t crc = parse_little_endian(&parser, 2);
    const uint64_t type = parse_little_endian(&parser, 1);
    const uint64_t flags = parse_little_endian(&parser, 2);
    parse_bytes(&parser, 2);
    if ((flags & RAR4_HAS_DATA) || type == RAR4_FILE)
        header->data_size = parse_little_endian(&parser, 4);
    if (type == RAR4_MAIN) {
        header->kind = flags & RAR4_MAIN_ENCRYPTED ? RAR_ENCRYPTION : RAR_MAIN;
        header->is_volume = flags & RAR4_MAIN_VOLUME;
        header->is_solid = flags & RAR4_MAIN_SOLID;
        header->has_part_names = flags & RAR4_MAIN_PART_NAMES;
        /* The flag for the first volume came with those names. */
        header->is_later_volume = header->has_part_names && !(flags & RAR4_MAIN_FIRST);
    } else if (type == RAR4_FILE || type == RAR4_SERVICE) {
        header->kind = type == RAR4_FILE ? RAR_FILE : RAR_OTHER;
        parse_rar4_file(&parser, flags, header);
    } else if (type == RAR4_END) {
        header->kind = RAR_END;
        header->continues_later = flags & 1;
    }
    /* Some of the old kinds have a CRC over only a part of them. */
    return !parser.failed &&
           (header->kind == RAR_OTHER || (checksum(bytes_after(header->bytes, 2)) & 0xFFFF) == crc);
}

/* The fields that every RAR 5 header has. */
struct rar5_start {
    uint64_t type;
    uint64_t flags;
    uint64_t extra_size;
    uint64_t data_size;
};

static struct rar5_start parse_rar5_start(struct parser *parser)
{
    struct rar5_start start = {0};
    parse_bytes(parser, 4);
    parse_number(parser);
    start.type = parse_number(parser);
    start.flags = parse_number(parser);
    if (start.flags & RAR5_HAS_EXTRA)
        start.extra_size = parse_number(parser);
    if (start.flags & RAR5_HAS_DATA)
        start.data_size = parse_number(parser);
    return start;
}

static void parse_rar5_file(struct parser *parser, struct rar_traits *traits)
{
    const uint64_t flags = parse_number(parser);
    parse_number(parser); /* The size unpacked. */
    traits->read_only = parse_number(parser) & 1;
    parse_bytes(parser, flags & RAR5_FILE_HAS_TIME ? 4 : 0);
    parse_bytes(parser, flags & RAR5_FILE_HAS_CRC ? 4 : 0);
    parse_number(parser); /* The method. */
    traits->from_windows = parse_number(parser) == 0;
    parse_bytes(parser, parse_number(parser)); /* The name. */
    while (parser->left.size > 0) {
        struct parser record = {.left = parse_bytes(parser, parse_number(parser))};
        const uint64_t type = parse_number(&record);
        if (type == RAR5_EXTRA_ENCRYPTION)
            traits->encrypted = true;
        else if (type == RAR5_EXTRA_LINK)
            traits->is_copy = parse_number(&record) == RAR5_LINK_COPY;
    }
}

static bool parse_rar5(struct rar_header *header)
{
    struct parser parser = {.left = header->bytes};
    const struct rar5_start start = parse_rar5_start(&parser);
    header->data_size = start.data_size;
    if (start.type == RAR5_MAIN) {
        const uint64_t flags = parse_number(&parser);
        header->kind = RAR_MAIN;
        header->is_volume = flags & RAR5_MAIN_VOLUME;
        header->is_solid = flags & RAR5_MAIN_SOLID;
        header->has_part_names = true;
        header->volume_number = flags & RAR5_MAIN_NUMBERED ? parse_number(&parser) : 0;
        header->is_later_volume = header->volume_number > 0;
    } else if (start.type == RAR5_FILE) {
        header->kind = RAR_FILE;
        header->continues_earlier = start.flags & RAR5_EARLIER;
        header->continues_later = start.flags & RAR5_LATER;
        parse_rar5_file(&parser, &header->traits);
    } else if (start.type == RAR5_END) {
        header->kind = RAR_END;
        header->continues_later = parse_number(&parser) & 1;
    } else if (start.type == RAR5_ENCRYPTION) {
        header->kind = RAR_ENCRYPTION;
    }
    return !parser.failed &&
           checksum(bytes_after(header->bytes, 4)) == little_endian(header->bytes.data, 4);
}

static bool parse(struct bytes bytes, enum rar_version version, struct rar_header *header)
{
    const size_t size = header_size(bytes, version);
    *header = (struct rar_header){.kind = RAR_OTHER, .bytes = bytes_first(bytes, size)};
    if (size < RAR4_BASE_SIZE || size > bytes.size)
        return false;
    const bool parsed = version == RAR4 ? parse_rar4(header) : parse_rar5(header);
    return parsed && header->data_size <= INT64_MAX;
}

static struct bytes signature_of(enum rar_version version)
{
    return version == RAR4 ? RAR4_SIGNATURE : RAR5_SIGNATURE;
}

bool rar_begins(struct bytes bytes)
{
    const enum rar_version version = bytes_begin(bytes, RAR5_SIGNATURE) ? RAR5 : RAR4;
    const struct bytes signature = signature_of(version);
    struct rar_header header;
    if (!bytes_begin(bytes, signature))
        return false;
    return parse(bytes_after(bytes, signature.size), version, &header) &&
           (header.kind == RAR_MAIN || header.kind == RAR_ENCRYPTION);
}

bool rar_read_signature(struct feed *feed, enum rar_version *version)
{
    const struct bytes bytes = feed_peek(feed, RAR5_SIGNATURE.size);
    *version = bytes_begin(bytes, RAR5_SIGNATURE) ? RAR5 : RAR4;
    const struct bytes signature = signature_of(*version);
    if (!bytes_begin(bytes, signature))
        return false;
    return feed_move(feed, feed->position + signature.size);
}

bool rar_peek_header(struct feed *feed, enum rar_version version, struct rar_header *header)
{
    const size_t size = header_size(feed_peek(feed, 16), version);
    return parse(feed_peek(feed, size), version, header);
}

/* `body` is all that follows the CRC or, in RAR 5, the size. It is freed. */
static void append_header(struct buffer *out, enum rar_version version, struct buffer *body)
{
    const size_t crc_size = version == RAR4 ? 2 : 4;
    const size_t start = out->size;
    append_little_endian(out, 0, crc_size);
    if (version == RAR5)
        append_number(out, body->size);
    buffer_append(out, body->data, body->size);
    out->failed |= body->failed;
    if (!out->failed)
        put_little_endian(out->data + start, checksum(bytes_after(bytes_of(out), start + crc_size)),
                          crc_size);
    buffer_free(body);
}

/* A header of one field, which in RAR 4 is its flags, and then `padding` zeros. */
static void append_short_header(struct buffer *out, enum rar_version version, uint64_t type,
                                uint64_t flags, size_t padding)
{
    struct buffer body = {0};
    append_little_endian(&body, type, 1);
    if (version == RAR4) {
        append_little_endian(&body, flags, 2);
        append_little_endian(&body, RAR4_BASE_SIZE + padding, 2);
        append_little_endian(&body, 0, padding);
    } else {
        append_number(&body, 0);
        append_number(&body, flags);
    }
    append_header(out, version, &body);
}

void rar_append_start(struct buffer *out, enum rar_version version, bool is_solid)
{
    buffer_append(out, signature_of(version).data, signature_of(version).size);
    if (version == RAR4)
        append_short_header(out, version, RAR4_MAIN, is_solid ? RAR4_MAIN_SOLID : 0, 6);
    else
        append_short_header(out, version, RAR5_MAIN, is_solid ? RAR5_MAIN_SOLID : 0, 0);
}

void rar_append_end(struct buffer *out, enum rar_version version)
{
    append_short_header(out, version, version == RAR4 ? RAR4_END : RAR5_END, 0, 0);
}

static void build_rar4_file(struct buffer *body, struct bytes last_part, uint64_t data_size)
{
    enum { CRC_SIZE = 2, FLAGS_AT = 3 };
    const uint64_t flags = little_endian(last_part.data + FLAGS_AT, 2);
    if (!buffer_append(body, last_part.data + CRC_SIZE, last_part.size - CRC_SIZE))
        return;
    put_little_endian(body->data + FLAGS_AT - CRC_SIZE,
                      flags & ~(uint64_t)(RAR4_FILE_EARLIER | RAR4_FILE_LATER), 2);
    put_little_endian(body->data + RAR4_BASE_SIZE - CRC_SIZE, data_size, 4);
    if (flags & RAR4_FILE_LARGE)
        put_little_endian(body->data + RAR4_HIGH_SIZE_AT - CRC_SIZE, data_size >> 32, 4);
}

static void build_rar5_file(struct buffer *body, struct bytes last_part, uint64_t data_size)
{
    struct parser parser = {.left = last_part};
    const struct rar5_start start = parse_rar5_start(&parser);
    append_number(body, start.type);
    append_number(body, (start.flags | RAR5_HAS_DATA) & ~(uint64_t)(RAR5_EARLIER | RAR5_LATER));
    if (start.flags & RAR5_HAS_EXTRA)
        append_number(body, start.extra_size);
    append_number(body, data_size);
    buffer_append(body, parser.left.data, parser.left.size);
}

void rar_append_file(struct buffer *out, enum rar_version version, struct bytes last_part,
                     uint64_t data_size)
{
    struct buffer body = {0};
    if (version == RAR4)
        build_rar4_file(&body, last_part, data_size);
    else
        build_rar5_file(&body, last_part, data_size);
    append_header(out, version, &body);
}
