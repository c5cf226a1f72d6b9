/* The members of a 7z: their metadata from its index, and their content from libarchive. */
#include "formats/foreign/read/7z/reader.h"

#include "formats/foreign/read/7z/decoder.h"
#include "formats/foreign/read/common/import.h"

#include <libdeflate.h>
#include <sys/stat.h>

enum {
    MAX_INDEX = 1 << 30,
    HAS_UNIX_MODE = 0x8000, /* Among the attributes, whose upper half is then the mode. */
    /* 7-Zip on Unix stores a byte that is not UTF-8 as this character plus the byte. */
    ESCAPED_BYTES = 0xEF00
};

struct sevenzip_reader {
    struct reader *reader;
    struct buffer index_bytes;
    struct sevenzip_index index;
    struct sevenzip_decoder decoder;
    size_t next_file;
    size_t next_stream;
    const struct sevenzip_stream *stream; /* The current member's, or NULL. */
};

static bool read_block(struct reader *reader, struct data_run *block)
{
    struct sevenzip_reader *sevenzip = reader->state;
    return sevenzip->stream &&
           sevenzip_decode(&sevenzip->decoder, &sevenzip->index, sevenzip->stream, block);
}

static char *append_utf8(char *out, uint32_t code)
{
    static const uint8_t first_bits[] = {0, 0xC0, 0xE0, 0xF0};
    const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    *out++ = (char)(first_bits[more] | code >> 6 * more);
    for (unsigned left = more; left-- > 0;)
        *out++ = (char)(0x80 | (code >> 6 * left & 0x3F));
    return out;
}

/* Half a surrogate pair, which Windows allows in a name, is coded as if it were a character. */
static const char *convert_name(struct arena *arena, struct bytes utf16, bool from_unix)
{
    char *name = arena_alloc(arena, utf16.size / 2 * 3 + 1);
    char *out = name;
    for (size_t at = 0; name && at + 2 <= utf16.size; at += 2) {
        uint32_t code = (uint32_t)load_le(utf16.data + at, 2);
        const uint32_t after = at + 4 <= utf16.size ? (uint32_t)load_le(utf16.data + at + 2, 2) : 0;
        if ((code & 0xFC00) == 0xD800 && (after & 0xFC00) == 0xDC00) {
            code = 0x10000 + ((code & 0x3FF) << 10 | (after & 0x3FF));
            at += 2;
        }
        if (from_unix && (code & ~0x7FU) == ESCAPED_BYTES + 0x80)
            *out++ = (char)(code - ESCAPED_BYTES);
        else if (!from_unix && code == '\\')
            *out++ = '/';
        else
            out = append_utf8(out, code);
    }
    return name;
}

static void describe(struct sevenzip_reader *sevenzip, const struct sevenzip_file *file)
{
    struct reader *reader = sevenzip->reader;
    harc_entry *entry = &reader->member.entry;
    /* Windows has attributes in the upper half too, but none that look like a type. */
    const uint32_t upper = file->attributes >> 16;
    const bool from_unix = (file->attributes & HAS_UNIX_MODE) || (upper & S_IFMT);
    entry->path = file->name.size ? convert_name(&reader->arena, file->name, from_unix)
                                  : default_member_name(reader);
    entry->size = sevenzip->stream ? sevenzip->stream->size : 0;
    if (file->has_mtime)
        set_windows_time(entry, file->mtime);
    else
        take_archive_time(reader, entry);
    set_type_and_mode(reader, (struct attributes){.unix_mode = from_unix ? upper : 0,
                                                  .read_only = file->attributes & WINDOWS_READ_ONLY,
                                                  .is_folder = file->is_folder,
                                                  .has_data = entry->size > 0});
    if (entry->size == 0)
        sevenzip->stream = NULL;
    /* A symlink's target costs the decoding of its block up to there. */
    if (entry->type == HARC_SYMLINK && reader_wants(reader, entry->path))
        read_link_target(reader);
}

static bool next(struct reader *reader)
{
    struct sevenzip_reader *sevenzip = reader->state;
    const struct sevenzip_index *index = &sevenzip->index;
    while (sevenzip->next_file < BUFFER_COUNT(&index->files, struct sevenzip_file)) {
        const struct sevenzip_file *file =
            BUFFER_ITEMS(&index->files, const struct sevenzip_file) + sevenzip->next_file++;
        sevenzip->stream = NULL;
        if (file->has_stream)
            sevenzip->stream = BUFFER_ITEMS(&index->streams, const struct sevenzip_stream) +
                               sevenzip->next_stream++;
        reader_start_member(reader);
        describe(sevenzip, file);
        if (!file->is_deletion)
            return true;
        job_note(reader->job, reader->member.entry.path,
                 "left out: it only marks a file as deleted, and harc deletes nothing");
    }
    reader_check_layers(reader);
    return false;
}

static void clear(void *state)
{
    struct sevenzip_reader *sevenzip = state;
    splice_free(&sevenzip->decoder.shown);
    sevenzip_index_free(&sevenzip->index);
    buffer_free(&sevenzip->index_bytes);
}

/* These three leave what is wrong with the index as the fault of the reader's member. */

static void parse_index(struct sevenzip_reader *sevenzip)
{
    const harc_status status =
        sevenzip_parse_index(&sevenzip->index, bytes_of(&sevenzip->index_bytes));
    if (status == HARC_NO_MEMORY)
        job_no_memory(sevenzip->reader->job);
    if (status == HARC_OVER_LIMIT)
        reader_lose(sevenzip->reader, status, "the 7z's index lists more than %d files: " USE_7ZIP,
                    SEVENZIP_MAX_COUNT);
    else if (status != HARC_OK)
        reader_lose(sevenzip->reader, status, "the 7z's index is damaged");
}

static void read_index(struct sevenzip_reader *sevenzip, uint64_t origin)
{
    struct reader *reader = sevenzip->reader;
    const struct input *input = reader->detected.input;
    struct buffer *bytes = &sevenzip->index_bytes;
    struct sevenzip_start start = {0};
    const bool has_start = read_range(input, reader->job, bytes, origin, SEVENZIP_START_SIZE);
    if (has_start && !sevenzip_parse_start(bytes_of(bytes), &start))
        reader_lose(reader, HARC_DAMAGED,
                    "the 7z's first header is damaged, or was never finished");
    else if (!read_range(input, reader->job, bytes, origin + SEVENZIP_START_SIZE + start.index_at,
                         start.index_size))
        reader_lose_to_cut(reader);
    else if (libdeflate_crc32(0, bytes->data, bytes->size) != start.index_crc)
        reader_lose(reader, HARC_DAMAGED, "the 7z's index is damaged");
    else
        parse_index(sevenzip);
}

static void decode_index(struct sevenzip_reader *sevenzip)
{
    struct reader *reader = sevenzip->reader;
    struct buffer decoded = {0};
    sevenzip->stream = BUFFER_ITEMS(&sevenzip->index.streams, const struct sevenzip_stream);
    if (sevenzip->stream->size > MAX_INDEX)
        reader_lose(reader, HARC_OVER_LIMIT, "the 7z's index is larger than 1 GiB");
    for (struct data_run block; reader_read(reader, &block);)
        if (!buffer_append(&decoded, block.data, block.size))
            job_no_memory(reader->job);
    sevenzip_decoder_reset(&sevenzip->decoder);
    buffer_free(&sevenzip->index_bytes);
    sevenzip->index_bytes = decoded;
    if (!reader->member.fault)
        parse_index(sevenzip);
    if (sevenzip->index.is_encoded)
        reader_lose(reader, HARC_DAMAGED, "the 7z's index is damaged");
}

bool sevenzip_reader_open(struct reader *reader, uint64_t start)
{
    static const struct format_reader functions = {next, read_block, reader_measure, clear,
                                                   sizeof(struct sevenzip_reader)};
    if (!reader_set_format(reader, &functions, "7z"))
        return false;
    struct sevenzip_reader *sevenzip = reader->state;
    sevenzip->reader = reader;
    sevenzip->decoder.reader = reader;
    sevenzip->decoder.origin = start;
    read_index(sevenzip, start);
    if (!reader->member.fault && sevenzip->index.is_encoded)
        decode_index(sevenzip);
    if (reader->member.fault)
        reader_report_stop(reader);
    return !job_failed(reader->job);
}
