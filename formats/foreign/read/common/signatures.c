/* How each compression that harc reads begins. gzip's header is in section 2.3 of RFC 1952. */
#include "formats/foreign/read/common/signatures.h"

#include <archive.h>
#include <libdeflate.h>
#include <string.h>

static bool has_bzip2_block_size(struct bytes head)
{
    return head.size > 3 && head.data[3] >= '1' && head.data[3] <= '9';
}

static bool has_lzip_version(struct bytes head)
{
    return head.size > 4 && head.data[4] <= 1;
}

/* lzma has no signature, so every field of its header must be one that an encoder would write: the
 * three small parameters, a dictionary of 2^n or 3 * 2^n bytes or whole MiB, and a likely size. The
 * range coder's first byte is always 0. */
static bool has_lzma_header(struct bytes head)
{
    if (head.size <= LZMA_HEADER || head.data[LZMA_HEADER] != 0)
        return false;
    const unsigned literal_bits = head.data[0] % 9U + head.data[0] / 9U % 5U;
    const uint64_t dictionary = load_le(head.data + 1, 4);
    const uint64_t size = load_le(head.data + 5, 8);
    if (head.data[0] >= 9 * 5 * 5 || literal_bits > 4 || dictionary < 4096)
        return false;
    const uint64_t odd_factor = dictionary / (dictionary & -dictionary);
    const bool has_usual_parameters = head.data[0] == 0x5D;
    if (odd_factor > 3 && !(has_usual_parameters && dictionary % (1 << 20) == 0))
        return false;
    return size == UINT64_MAX || (has_usual_parameters && size < (uint64_t)1 << 38);
}

#define FILTER(NAME, name) ARCHIVE_FILTER_##NAME, archive_read_support_filter_##name, #name

static const struct layer_kind kinds[] = {
    {true, ARCHIVE_FILTER_GZIP, NULL, "gzip", ".gz", ".gzip", "\x1F\x8B\x08", NULL},
    {true, ARCHIVE_FILTER_ZSTD, NULL, "zstd", ".zst", ".zstd", ZSTD_SIGNATURE, NULL},
    {true, FILTER(XZ, xz), ".xz", ".xz", "\xFD\x37zXZ", NULL},
    {true, FILTER(BZIP2, bzip2), ".bz2", ".bzip2", "BZh", has_bzip2_block_size},
    {true, FILTER(LZ4, lz4), ".lz4", ".lz4", "\x04\x22\x4D\x18", NULL},
    {false, FILTER(LZ4, lz4), ".lz4", ".lz4", "\x02\x21\x4C\x18", NULL}, /* Legacy. */
    {false, FILTER(COMPRESS, compress), ".Z", ".Z", "\x1F\x9D", NULL},
    {true, FILTER(LZIP, lzip), ".lz", ".lzip", "LZIP", has_lzip_version},
    {false, FILTER(RPM, rpm), ".rpm", ".rpm", "\xED\xAB\xEE\xDB", NULL},
    {true, FILTER(LZMA, lzma), ".lzma", ".lzma", "", has_lzma_header},
};

const struct layer_kind *layer_kind_of(struct bytes head)
{
    for (const struct layer_kind *kind = kinds; kind < kinds + sizeof kinds / sizeof *kinds;
         kind++) {
        const struct bytes signature = {(const uint8_t *)kind->signature, strlen(kind->signature)};
        if (bytes_begin(head, signature) && (!kind->confirms || kind->confirms(head)))
            return kind;
    }
    return NULL;
}

bool skippable_frame_begins(struct bytes head)
{
    return head.size >= 8 && (load_le(head.data, 4) & ~(uint64_t)0xF) == 0x184D2A50;
}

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
