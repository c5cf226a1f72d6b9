/* Parses and writes the headers of RAR 4 and RAR 5. */
#include "formats/foreign/read/rar/header.h"

#include "formats/foreign/read/common/detect.h"

#include <libdeflate.h>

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
    return libdeflate_crc32(0, bytes.data, bytes.size);
}

static uint64_t parse_number(struct cursor *in)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        const uint64_t byte = get_le(in, 1);
        value |= (byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    cursor_fail(in);
    return 0;
}

static size_t header_size(struct bytes bytes, enum rar_version version)
{
    struct cursor in = cursor_of(bytes_after(bytes, version == RAR4 ? 5 : 4));
    if (version == RAR4)
        return (size_t)get_le(&in, 2);
    const uint64_t size = parse_number(&in);
    return size <= RAR5_MAX_SIZE ? bytes.size - cursor_left(&in) + (size_t)size : 0;
}

static void parse_rar4_file(struct cursor *in, uint64_t flags, struct rar_header *header)
{
    struct rar_traits *traits = &header->traits;
    header->continues_earlier = flags & RAR4_FILE_EARLIER;
    header->continues_later = flags & RAR4_FILE_LATER;
    traits->encrypted = flags & RAR4_FILE_ENCRYPTED;
    uint64_t size = get_le(in, 4);
    traits->from_windows = get_le(in, 1) < RAR4_HOST_UNIX;
    get_run(in, 9); /* The CRC, the time and the version. */
    const uint64_t method = get_le(in, 1);
    get_run(in, 2); /* The length of the name. */
    traits->read_only = get_le(in, 4) & 1;
    if (flags & RAR4_FILE_LARGE) {
        header->data_size |= get_le(in, 4) << 32;
        size |= get_le(in, 4) << 32;
    }
    const uint64_t dictionary = (uint64_t)RAR4_LEAST_DICTIONARY << (flags >> 5 & 7);
    traits->exceeds_dictionary = method != RAR4_STORED && size > dictionary;
}

static bool parse_rar4(struct rar_header *header)
{
    struct cursor in = cursor_of(header->bytes);
    const uint64_t crc = get_le(&in, 2);
    const uint64_t type = get_le(&in, 1);
    const uint64_t flags = get_le(&in, 2);
    get_run(&in, 2);
    if ((flags & RAR4_HAS_DATA) || type == RAR4_FILE)
        header->data_size = get_le(&in, 4);
    if (type == RAR4_MAIN) {
        header->kind = flags & RAR4_MAIN_ENCRYPTED ? RAR_ENCRYPTION : RAR_MAIN;
        header->is_volume = flags & RAR4_MAIN_VOLUME;
        header->is_solid = flags & RAR4_MAIN_SOLID;
        header->has_part_names = flags & RAR4_MAIN_PART_NAMES;
        /* The flag for the first volume came with those names. */
        header->is_later_volume = header->has_part_names && !(flags & RAR4_MAIN_FIRST);
    } else if (type == RAR4_FILE || type == RAR4_SERVICE) {
        header->kind = type == RAR4_FILE ? RAR_FILE : RAR_OTHER;
        parse_rar4_file(&in, flags, header);
    } else if (type == RAR4_END) {
        header->kind = RAR_END;
        header->continues_later = flags & 1;
    }
    /* Some of the old kinds have a CRC over only a part of them. */
    return !in.flaw &&
           (header->kind == RAR_OTHER || (checksum(bytes_after(header->bytes, 2)) & 0xFFFF) == crc);
}

/* The fields that every RAR 5 header has. */
struct rar5_start {
    uint64_t type;
    uint64_t flags;
    uint64_t extra_size;
    uint64_t data_size;
};

static struct rar5_start parse_rar5_start(struct cursor *in)
{
    struct rar5_start start = {0};
    get_run(in, 4);
    parse_number(in);
    start.type = parse_number(in);
    start.flags = parse_number(in);
    if (start.flags & RAR5_HAS_EXTRA)
        start.extra_size = parse_number(in);
    if (start.flags & RAR5_HAS_DATA)
        start.data_size = parse_number(in);
    return start;
}

static void parse_rar5_file(struct cursor *in, struct rar_traits *traits)
{
    const uint64_t flags = parse_number(in);
    parse_number(in); /* The size unpacked. */
    traits->read_only = parse_number(in) & 1;
    get_run(in, flags & RAR5_FILE_HAS_TIME ? 4 : 0);
    get_run(in, flags & RAR5_FILE_HAS_CRC ? 4 : 0);
    parse_number(in); /* The method. */
    traits->from_windows = parse_number(in) == 0;
    get_run(in, parse_number(in)); /* The name. */
    while (cursor_left(in) > 0) {
        struct cursor record = cursor_of(get_run(in, parse_number(in)));
        const uint64_t type = parse_number(&record);
        if (type == RAR5_EXTRA_ENCRYPTION)
            traits->encrypted = true;
        else if (type == RAR5_EXTRA_LINK)
            traits->is_copy = parse_number(&record) == RAR5_LINK_COPY;
    }
}

static bool parse_rar5(struct rar_header *header)
{
    struct cursor in = cursor_of(header->bytes);
    const struct rar5_start start = parse_rar5_start(&in);
    header->data_size = start.data_size;
    if (start.type == RAR5_MAIN) {
        const uint64_t flags = parse_number(&in);
        header->kind = RAR_MAIN;
        header->is_volume = flags & RAR5_MAIN_VOLUME;
        header->is_solid = flags & RAR5_MAIN_SOLID;
        header->has_part_names = true;
        header->volume_number = flags & RAR5_MAIN_NUMBERED ? parse_number(&in) : 0;
        header->is_later_volume = header->volume_number > 0;
    } else if (start.type == RAR5_FILE) {
        header->kind = RAR_FILE;
        header->continues_earlier = start.flags & RAR5_EARLIER;
        header->continues_later = start.flags & RAR5_LATER;
        parse_rar5_file(&in, &header->traits);
    } else if (start.type == RAR5_END) {
        header->kind = RAR_END;
        header->continues_later = parse_number(&in) & 1;
    } else if (start.type == RAR5_ENCRYPTION) {
        header->kind = RAR_ENCRYPTION;
    }
    return !in.flaw && checksum(bytes_after(header->bytes, 4)) == load_le(header->bytes.data, 4);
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

/* The size of the signature with which the bytes begin, or 0. */
static size_t parse_signature(struct bytes bytes, enum rar_version *version)
{
    *version = bytes_begin(bytes, RAR5_SIGNATURE) ? RAR5 : RAR4;
    return bytes_begin(bytes, signature_of(*version)) ? signature_of(*version).size : 0;
}

bool rar_begins(struct bytes bytes)
{
    enum rar_version version;
    struct rar_header header;
    const size_t size = parse_signature(bytes, &version);
    return size > 0 && parse(bytes_after(bytes, size), version, &header) &&
           (header.kind == RAR_MAIN || header.kind == RAR_ENCRYPTION);
}

bool rar_read_signature(struct feed *feed, enum rar_version *version)
{
    const size_t size = parse_signature(feed_peek(feed, RAR5_SIGNATURE.size), version);
    return size > 0 && feed_move(feed, feed->position + size);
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
    put_le(out, 0, crc_size);
    if (version == RAR5)
        put_number(out, body->size);
    buffer_append(out, body->data, body->size);
    out->failed |= body->failed;
    if (!out->failed)
        store_le(out->data + start, checksum(bytes_after(bytes_of(out), start + crc_size)),
                 crc_size);
    buffer_free(body);
}

/* A header of one field, which in RAR 4 is its flags, and then `padding` zeros. */
static void append_short_header(struct buffer *out, enum rar_version version, uint64_t type,
                                uint64_t flags, size_t padding)
{
    struct buffer body = {0};
    put_le(&body, type, 1);
    if (version == RAR4) {
        put_le(&body, flags, 2);
        put_le(&body, RAR4_BASE_SIZE + padding, 2);
        put_le(&body, 0, padding);
    } else {
        put_number(&body, 0);
        put_number(&body, flags);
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
    const uint64_t flags = load_le(last_part.data + FLAGS_AT, 2);
    if (!buffer_append(body, last_part.data + CRC_SIZE, last_part.size - CRC_SIZE))
        return;
    store_le(body->data + FLAGS_AT - CRC_SIZE,
             flags & ~(uint64_t)(RAR4_FILE_EARLIER | RAR4_FILE_LATER), 2);
    store_le(body->data + RAR4_BASE_SIZE - CRC_SIZE, data_size, 4);
    if (flags & RAR4_FILE_LARGE)
        store_le(body->data + RAR4_HIGH_SIZE_AT - CRC_SIZE, data_size >> 32, 4);
}

static void build_rar5_file(struct buffer *body, struct bytes last_part, uint64_t data_size)
{
    struct cursor in = cursor_of(last_part);
    const struct rar5_start start = parse_rar5_start(&in);
    put_number(body, start.type);
    put_number(body, (start.flags | RAR5_HAS_DATA) & ~(uint64_t)(RAR5_EARLIER | RAR5_LATER));
    if (start.flags & RAR5_HAS_EXTRA)
        put_number(body, start.extra_size);
    put_number(body, data_size);
    buffer_append(body, in.at, cursor_left(&in));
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
