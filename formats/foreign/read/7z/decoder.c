/* Has libarchive decode a 7z, one block at a time, checks each file's CRC, and tells a method that
 * libarchive cannot be trusted with from damage. */
#include "formats/foreign/read/7z/decoder.h"

#include <libdeflate.h>
#include <stdio.h>
#include <string.h>

enum {
    COPY = 0x00,
    LZMA = 0x030101,
    LZMA2 = 0x21,
    PPMD = 0x030401,
    DEFLATE = 0x040108,
    BZIP2 = 0x040202,
    ZSTD = 0x04F71101,
    AES = 0x06F10701,
    DELTA = 0x03,
    BCJ = 0x03030103,
    BCJ2 = 0x0303011B,
    PPC = 0x03030205,
    IA64 = 0x03030401,
    ARM = 0x03030501,
    ARMT = 0x03030701,
    SPARC = 0x03030805,
    ARM64 = 0x0A
};

static const struct {
    uint64_t id;
    const char *name;
} names[] = {{COPY, "Copy"},      {LZMA, "LZMA"},       {LZMA2, "LZMA2"},
             {PPMD, "PPMd"},      {DEFLATE, "Deflate"}, {0x040109, "Deflate64"},
             {BZIP2, "BZip2"},    {ZSTD, "zstd"},       {0x04F71102, "Brotli"},
             {0x04F71104, "LZ4"}, {0x04F71105, "LZ5"},  {0x04F71106, "Lizard"},
             {DELTA, "Delta"},    {BCJ, "BCJ"},         {BCJ2, "BCJ2"},
             {PPC, "PPC"},        {IA64, "IA64"},       {ARM, "ARM"},
             {ARMT, "ARMT"},      {SPARC, "SPARC"},     {ARM64, "ARM64"},
             {0x0B, "RISCV"},     {0x020302, "Swap2"},  {0x020304, "Swap4"}};

struct methods_text {
    char text[SEVENZIP_MAX_CODERS * 32];
};

/* In the order in which they were applied, each once: "BCJ2 + LZMA2 + LZMA". */
static struct methods_text name_methods(const struct sevenzip_block *block)
{
    struct methods_text result = {""};
    for (size_t at = block->method_count; at-- > 0;) {
        const uint64_t id = block->methods[at];
        if (at > 0 && block->methods[at - 1] == id)
            continue;
        char name[28];
        snprintf(name, sizeof name, "the method %jX", (uintmax_t)id);
        for (size_t known = 0; known < sizeof names / sizeof *names; known++)
            if (names[known].id == id)
                snprintf(name, sizeof name, "%s", names[known].name);
        const size_t used = strlen(result.text);
        snprintf(result.text + used, sizeof result.text - used, "%s%s", used ? " + " : "", name);
    }
    return result;
}

static bool uses(const struct sevenzip_block *block, uint64_t id)
{
    for (size_t at = 0; at < block->method_count; at++)
        if (block->methods[at] == id)
            return true;
    return false;
}

/* libarchive accepts other chains too, but gives wrong bytes for some sound data in them. */
static bool is_decoded_reliably(const struct sevenzip_block *block)
{
    const uint64_t coder = block->methods[0];
    const uint64_t filter = block->methods[block->method_count - 1];
    if (block->method_count == 1)
        return true;
    if (block->method_count == 2)
        return (coder == LZMA2 && filter != BCJ2) ||
               (coder == LZMA && (filter == BCJ || filter == DELTA));
    for (size_t at = 0; at + 1 < block->method_count; at++)
        if (block->methods[at] != LZMA && block->methods[at] != LZMA2)
            return false;
    return filter == BCJ2;
}

/* The reader's member, which is in that block, has a fault. Where the block's methods are or may be
 * the reason, this says so in its place. */
static void explain_fault(struct reader *reader, const struct sevenzip_block *block)
{
    struct member *member = &reader->member;
    const harc_status fault = member->fault;
    const bool is_refused = fault == HARC_UNSUPPORTED;
    if (!uses(block, AES) && !is_refused && (fault != HARC_DAMAGED || is_decoded_reliably(block)))
        return;
    member->fault = HARC_OK;
    if (uses(block, AES))
        reader_lose(reader, HARC_ENCRYPTED,
                    "it is encrypted, and encrypted 7z cannot be read: " USE_7ZIP);
    else
        reader_lose(reader, HARC_UNSUPPORTED,
                    "it is compressed with %s, which %s in 7z by %s: " USE_7ZIP,
                    name_methods(block).text,
                    is_refused ? "cannot be read" : "is not always decoded rightly",
                    archive_version_string());
}

static void append(struct buffer *out, struct bytes bytes)
{
    buffer_append(out, bytes.data, bytes.size);
}

static void append_number(struct buffer *out, uint64_t value)
{
    if (value >= 0x80)
        put_le(out, 0xFF, 1);
    put_le(out, value, value >= 0x80 ? 8 : 1);
}

static void build_index(struct buffer *out, const struct sevenzip_block *block)
{
    static const uint8_t start[] = {TAG_HEADER, TAG_MAIN_STREAMS, TAG_PACK_INFO, 0};
    static const uint8_t one_block[] = {TAG_END, TAG_UNPACK_INFO, TAG_FOLDER, 1, 0};
    static const uint8_t undivided[] = {TAG_END, TAG_SUBSTREAMS, TAG_END, TAG_END};
    static const uint8_t one_file[] = {TAG_FILES, 1, TAG_NAME, 5,       0,      'x',
                                       0,         0, 0,        TAG_END, TAG_END};
    buffer_append(out, start, sizeof start);
    append_number(out, block->packed_count);
    put_le(out, TAG_SIZE, 1);
    append(out, block->packed_sizes);
    buffer_append(out, one_block, sizeof one_block);
    append(out, block->coders);
    put_le(out, TAG_UNPACK_SIZE, 1);
    append(out, block->unpacked_sizes);
    buffer_append(out, undivided, sizeof undivided);
    buffer_append(out, one_file, sizeof one_file);
}

static void build_start(struct buffer *out, uint64_t packed_size, const struct buffer *index)
{
    enum { CRC_AT = 8, CHECKED_AT = 12 };
    append(out, SEVENZIP_SIGNATURE);
    append(out, BYTES("\0\4")); /* The format's version. */
    put_le(out, 0, 4);
    put_le(out, packed_size, 8);
    put_le(out, index->size, 8);
    put_le(out, libdeflate_crc32(0, index->data, index->size), 4);
    if (!out->failed)
        store_le(out->data + CRC_AT,
                 libdeflate_crc32(0, out->data + CHECKED_AT, out->size - CHECKED_AT), 4);
}

static void open_block(struct sevenzip_decoder *decoder, const struct sevenzip_block *block)
{
    struct reader *reader = decoder->reader;
    struct input *input = reader->detected.input;
    sevenzip_decoder_reset(decoder);
    decoder->block = block;
    const uint64_t room = input->size - decoder->origin - SEVENZIP_START_SIZE;
    if (block->packed_at + block->packed_size > room) {
        reader_lose(reader, HARC_DAMAGED, "it is damaged: its data lies past the archive's end");
        return;
    }
    struct buffer start = {0};
    struct buffer index = {0};
    build_index(&index, block);
    build_start(&start, block->packed_size, &index);
    splice_start(&decoder->shown, input, reader->job);
    splice_add_bytes(&decoder->shown, &start);
    splice_add_range(&decoder->shown, decoder->origin + SEVENZIP_START_SIZE + block->packed_at,
                     block->packed_size);
    splice_add_bytes(&decoder->shown, &index);
    feed_start(&reader->feed, &decoder->shown.input, reader->job);
    struct archive_entry *header;
    if (!handle_open(reader, FAMILY_7Z) || handle_next(reader, &header) != ARCHIVE_OK)
        reader_lose(reader, HARC_DAMAGED, "it is damaged: its methods are not stated rightly");
}

static void decode_more(struct sevenzip_decoder *decoder)
{
    struct data_run block;
    if (handle_read(decoder->reader, &block))
        decoder->decoded = (struct bytes){block.data, block.size};
    else
        reader_lose(decoder->reader, HARC_DAMAGED, "it is damaged: its data ends early");
}

/* At most `most` bytes, and none only with a fault. */
static struct bytes take(struct sevenzip_decoder *decoder, uint64_t most)
{
    while (decoder->decoded.size == 0 && !decoder->reader->member.fault)
        decode_more(decoder);
    const struct bytes taken = bytes_first(decoder->decoded, most);
    decoder->decoded = bytes_after(decoder->decoded, taken.size);
    decoder->position += taken.size;
    return taken;
}

bool sevenzip_decode(struct sevenzip_decoder *decoder, const struct sevenzip_index *index,
                     const struct sevenzip_stream *stream, struct data_run *block)
{
    struct reader *reader = decoder->reader;
    struct member *member = &reader->member;
    const struct sevenzip_block *wanted =
        BUFFER_ITEMS(&index->blocks, const struct sevenzip_block) + stream->block;
    if (decoder->block != wanted)
        open_block(decoder, wanted);
    if (decoder->fault) {
        reader_lose(reader, decoder->fault, "%s", decoder->cause);
        return false;
    }
    if (decoder->stream != stream)
        decoder->crc = 0;
    decoder->stream = stream;
    while (decoder->position < stream->offset && !member->fault && job_poll(reader->job))
        take(decoder, stream->offset - decoder->position);
    const uint64_t left = stream->offset + stream->size - decoder->position;
    const struct bytes bytes = left > 0 ? take(decoder, left) : (struct bytes){0};
    if (member->fault) {
        explain_fault(reader, wanted);
        decoder->fault = member->fault;
        memcpy(decoder->cause, member->cause, sizeof decoder->cause);
        return false;
    }
    if (left == 0 && stream->crc.is_stated && decoder->crc != stream->crc.value) {
        reader_lose(reader, HARC_DAMAGED, "it is damaged: bad CRC");
        explain_fault(reader, wanted);
    }
    if (left == 0)
        return false;
    decoder->crc = libdeflate_crc32(decoder->crc, bytes.data, bytes.size);
    *block = (struct data_run){bytes.data, bytes.size, 0};
    return true;
}

void sevenzip_decoder_reset(struct sevenzip_decoder *decoder)
{
    decoder->block = NULL;
    decoder->stream = NULL;
    decoder->position = 0;
    decoder->decoded.size = 0;
    decoder->fault = HARC_OK;
}
