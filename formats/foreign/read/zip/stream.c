/* Reads a zip from header to header, and then checks what its directory would have said. */
#include "formats/foreign/read/zip/reader.h"

#include "formats/foreign/read/zip/data.h"
#include "formats/foreign/read/zip/directory.h"
#include "formats/foreign/read/zip/entry.h"

#include <string.h>
#include <sys/stat.h>

struct zip_stream {
    struct reader *reader;
    struct buffer header_bytes;
    struct zip_data data;
    struct data_run first_block; /* Read ahead, and not yet given. */
    size_t exact_times;          /* How many members' own headers had one. */
};

static bool read_block(struct reader *reader, struct data_run *block)
{
    struct zip_stream *zip = reader->state;
    if (zip->first_block.size == 0)
        return zip_data_read(&zip->data, block);
    *block = zip->first_block;
    zip->first_block.size = 0;
    return true;
}

/* Deflate is decoded even so, since only that finds a descriptor without a signature, and the true
 * size of a member of over 4 GiB. */
static void skip(struct reader *reader)
{
    struct zip_stream *zip = reader->state;
    struct zip_stored *stored = &zip->data.stored;
    struct member *member = &reader->member;
    const bool decodes = stored->extent == ZIP_ENDS_AT_DESCRIPTOR &&
                         zip->data.method == ZIP_DEFLATE && !(stored->record.flags & ZIP_ENCRYPTED);
    for (struct data_run block; decodes && reader_read(reader, &block);)
        continue;
    zip->first_block.size = 0;
    zip_stored_pass(stored);
    if (member->size_unknown)
        member->entry.size = decodes ? zip->data.size : stored->record.size;
}

/* What the members lost by coming before the directory. */
static void report_losses(struct zip_stream *zip, const struct zip_directory *directory)
{
    static const char reason[] = "a zip states them at its end, too late for a pipe; read it from "
                                 "a file to keep them";
    struct reader *reader = zip->reader;
    size_t symlinks = 0;
    size_t modes = 0;
    size_t exact_times = 0;
    for (size_t at = 0; at < BUFFER_COUNT(&directory->records, struct zip_record); at++) {
        const struct zip_record *record =
            BUFFER_ITEMS(&directory->records, const struct zip_record) + at;
        const uint32_t mode = zip_unix_mode(record);
        symlinks += S_ISLNK(mode);
        modes +=
            mode != 0 && (mode & MODE_BITS) != ((S_ISDIR(mode) ? 0777 : 0666) & ~reader->umask);
        exact_times += zip_has_exact_time(record);
    }
    const bool loses_times = exact_times > zip->exact_times;
    if (symlinks > 0)
        job_problem(reader->job, HARC_UNSUPPORTED, reader->name,
                    "symlinks (%zu) were read as files, and modes are lost: %s", symlinks, reason);
    else if (modes > 0 || loses_times)
        job_note(reader->job, reader->name, "%s%s%s are lost: %s", loses_times ? "exact times" : "",
                 loses_times && modes ? " and " : "", modes ? "modes" : "", reason);
}

static void check_directory(struct zip_stream *zip)
{
    struct reader *reader = zip->reader;
    struct input *input = reader->feed.input;
    struct zip_directory directory = {0};
    /* A file is read in this way only because its directory was of no use. */
    const bool is_pipe = !input->seekable;
    if (!input_spool(input, reader->job, reader->feed.window.data, reader->feed.window.size))
        return;
    const bool has_directory =
        is_pipe && zip_directory_read(&directory, input, reader->job, &reader->volumes);
    if (has_directory && BUFFER_COUNT(&directory.records, struct zip_record) == reader->count)
        report_losses(zip, &directory);
    else if (!reader_report_missing_volume(reader))
        reader_report(reader, HARC_DAMAGED,
                      "the zip's directory is damaged, cut short or lists other members: modes "
                      "and symlinks are lost, and members may be missing");
    zip_directory_free(&directory);
    reader_check_layers(reader);
}

/* Moves to the next header. False if the directory, or the input's end, comes first. Whatever is
 * passed over on the way shows in the end, as members that only the directory has. */
static bool find_header(struct feed *feed)
{
    for (;;) {
        const struct bytes bytes = feed_peek(feed, 4);
        if (bytes_begin(bytes, ZIP_MEMBER_SIGNATURE))
            return true;
        if (bytes.size < 4 || bytes_begin(bytes, ZIP_RECORD_SIGNATURE))
            return false;
        if (bytes_begin(bytes, BYTES("PK\5\6")))
            return false;
        if (bytes_begin(bytes, BYTES("PK\6\6")))
            return false;
        const uint8_t *next = memchr(bytes.data + 1, 'P', bytes.size - 1);
        feed_take(feed, next ? (size_t)(next - bytes.data) : bytes.size);
    }
}

/* Whether a member that is named like a folder is one shows only in its data. */
static void check_folder(struct zip_stream *zip)
{
    struct member *member = &zip->reader->member;
    member->size_unknown = true;
    if (zip_data_read(&zip->data, &zip->first_block)) {
        member->entry.type = HARC_FILE;
        member->entry.mode &= 0666;
    } else {
        member->size_unknown = false;
    }
}

static void open_member(struct zip_stream *zip, struct zip_record *header)
{
    struct member *member = &zip->reader->member;
    const bool has_descriptor = header->flags & ZIP_HAS_DESCRIPTOR;
    if (has_descriptor && header->size == UINT32_MAX)
        header->size = 0;
    zip_describe(zip->reader, zip_name(zip->reader, header), header, (struct bytes){0});
    zip->exact_times += zip_has_exact_time(header);
    zip_data_start(&zip->data, zip->reader, header,
                   has_descriptor ? ZIP_ENDS_AT_DESCRIPTOR : ZIP_SIZE_IS_STATED);
    if (member->entry.type == HARC_FILE)
        member->size_unknown = has_descriptor && header->size == 0;
    else if (has_descriptor)
        check_folder(zip);
}

static bool next(struct reader *reader)
{
    struct zip_stream *zip = reader->state;
    if (reader->count > 0)
        skip(reader);
    if (zip->data.stored.extent == ZIP_CUT) {
        reader_start_member(reader);
        reader_lose_to_cut(reader);
        reader_report_stop(reader);
        return false;
    }
    reader_start_member(reader);
    struct zip_record header;
    if (!find_header(&reader->feed) ||
        !zip_read_header(&reader->feed, &zip->header_bytes, &header)) {
        if (reader_refuse_plain(reader))
            check_directory(zip);
        return false;
    }
    if ((header.flags & ZIP_DIRECTORY_IS_ENCRYPTED) && (header.flags & ZIP_STRONGLY_ENCRYPTED))
        return job_fail(reader->job, HARC_ENCRYPTED, reader->name,
                        "it is encrypted, names and all, and PKWARE's strong encryption cannot be "
                        "read: unpack it with PKZIP");
    if (header.flags & ZIP_ENCRYPTED)
        reader->must_prove_encrypted = false;
    open_member(zip, &header);
    /* Folders and empty files are plain in any zip. */
    const struct member *member = &reader->member;
    const bool is_empty =
        member->entry.type == HARC_FILE && member->entry.size == 0 && !member->size_unknown;
    return member->entry.type == HARC_DIRECTORY || is_empty || reader_refuse_plain(reader);
}

static void clear(void *state)
{
    struct zip_stream *zip = state;
    buffer_free(&zip->header_bytes);
    zip_data_free(&zip->data);
}

bool zip_stream_open(struct reader *reader)
{
    static const struct format_reader functions = {next, read_block, skip, clear,
                                                   sizeof(struct zip_stream)};
    if (!reader_set_format(reader, &functions, "zip"))
        return false;
    struct zip_stream *zip = reader->state;
    zip->reader = reader;
    return true;
}

bool zip_is_stream(const struct reader *reader)
{
    return reader->format_reader->next == next;
}
