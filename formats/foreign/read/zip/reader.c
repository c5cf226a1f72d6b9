/* Reads a zip by its directory, so that damage to one member costs no other. */
#include "formats/foreign/read/zip/reader.h"

#include "base/entry.h"
#include "base/utf8.h"

#include <string.h>
#include <zlib.h>

/* What libarchive gives a member whose mode it does not know. */
enum { DEFAULT_FILE_MODE = AE_IFREG | 0664, DEFAULT_FOLDER_MODE = AE_IFDIR | 0775 };

enum { METHOD_STORE = 0, METHOD_DEFLATE = 8, METHOD_LZMA = 14 };

bool zip_open(struct zip_reader *zip, struct handle *handle)
{
    struct input *input = handle->detected.input;
    if (!input->seekable || !zip_directory_read(&zip->directory, input))
        return false;
    if (!(zip->placeholder = archive_entry_new()))
        return job_no_memory(handle->job);
    input->position = 0;
    zip->one_by_one = !handle_open(handle, READ_ZIP_DIRECTORY);
    return !job_failed(handle->job);
}

void zip_free(struct zip_reader *zip)
{
    zip_directory_free(&zip->directory);
    archive_entry_free(zip->placeholder);
    buffer_free(&zip->scratch);
}

static bool is_symlink(const struct zip_record *record)
{
    return (record->mode & AE_IFMT) == AE_IFLNK;
}

/* NULL if libarchive's next member is not the one that the record describes. */
static struct archive_entry *next_of_all(struct handle *handle, const struct zip_record *record,
                                         uint64_t data_at, int *result)
{
    struct archive_entry *header;
    *result = handle_next(handle, &header);
    if (*result != ARCHIVE_OK && *result != ARCHIVE_WARN)
        return NULL;
    if (archive_entry_filetype(header) != AE_IFLNK)
        return handle_position(handle) == data_at ? header : NULL;
    /* It has read the target along with the header, but neither decrypted nor checked it. */
    const char *target = archive_entry_symlink(header);
    return target && crc32(0, (const Bytef *)target, (uInt)strlen(target)) == record->crc ? header
                                                                                          : NULL;
}

static void read_target(struct zip_reader *zip, struct handle *handle, struct archive_entry *header)
{
    buffer_clear(&zip->scratch);
    for (struct block block;
         zip->scratch.size <= MAX_PATH_LENGTH && handle_read(handle, header, &block);)
        if (!buffer_append_text(&zip->scratch, (const char *)block.data, block.size))
            job_no_memory(handle->job);
    archive_entry_copy_symlink(header, buffer_text(&zip->scratch));
}

static struct archive_entry *next_alone(struct zip_reader *zip, struct handle *handle,
                                        const struct zip_record *record, int *result)
{
    struct archive_entry *header;
    handle->detected.input->position = record->offset;
    if (!handle_open(handle, READ_ZIP_MEMBER))
        return NULL;
    *result = handle_next(handle, &header);
    if (*result != ARCHIVE_OK && *result != ARCHIVE_WARN)
        return NULL;
    if (is_symlink(record) && archive_entry_filetype(header) == AE_IFREG)
        read_target(zip, handle, header);
    if (record->mode & MODE_BITS)
        archive_entry_set_perm(header, record->mode & MODE_BITS);
    if (is_symlink(record))
        archive_entry_set_filetype(header, AE_IFLNK);
    archive_entry_set_size(header, (la_int64_t)(record->size & MAX_FILE_SIZE));
    return header;
}

static void take_name(struct zip_reader *zip, struct handle *handle,
                      const struct zip_record *record, struct archive_entry *header)
{
    struct buffer *name = &zip->scratch;
    if (record->utf8_name) {
        buffer_set_text(name, (const char *)record->utf8_name, record->utf8_name_size);
    } else {
        buffer_set_text(name, (const char *)record->stored_name, record->stored_name_size);
        charset_advise(&handle->charset, buffer_text(name));
        const char *converted = charset_convert(&handle->charset, buffer_text(name));
        if (converted != buffer_text(name))
            buffer_set_text(name, converted, strlen(converted));
        const char *target = archive_entry_symlink(header);
        if (target && (converted = charset_convert(&handle->charset, target)) != target)
            archive_entry_copy_symlink(header, converted);
    }
    if (name->failed) {
        job_no_memory(handle->job);
        return;
    }
    /* Some Windows programs write backslashes. In a legacy name one may be half a character. */
    char *text = (char *)name->data;
    if (record->from_dos && !strchr(text, '/') && utf8_is_valid(text, name->size))
        for (char *at = text; (at = strchr(at, '\\'));)
            *at = '/';
    archive_entry_copy_pathname(header, text);
    if (name->size > 0 && text[name->size - 1] == '/' && archive_entry_filetype(header) != AE_IFDIR)
        archive_entry_set_mode(header, AE_IFDIR | archive_entry_perm(header) | 0111);
}

struct archive_entry *zip_next(struct zip_reader *zip, struct handle *handle)
{
    if (zip->next == BUFFER_COUNT(&zip->directory.records, struct zip_record))
        return NULL;
    const struct zip_record *record =
        BUFFER_ITEMS(&zip->directory.records, const struct zip_record) + zip->next++;
    const bool repeats = zip->next > 1 && record[-1].offset == record->offset;
    uint64_t data_at = 0;
    const enum zip_header state =
        zip_check_header(record, handle->detected.input, &zip->scratch, &data_at);
    struct archive_entry *header = NULL;
    int result = ARCHIVE_OK;
    handle->fault = HARC_OK;
    if (state == ZIP_HEADER_MISSING) {
        zip->one_by_one = true;
    } else if (!repeats) {
        if (!zip->one_by_one)
            zip->one_by_one = !(header = next_of_all(handle, record, data_at, &result));
        if (zip->one_by_one)
            header = next_alone(zip, handle, record, &result);
    }
    if (!header) {
        header = archive_entry_clear(zip->placeholder);
        archive_entry_set_mode(header, DEFAULT_FILE_MODE);
        if (!handle->fault)
            handle_lose(handle, HARC_DAMAGED, "it is damaged: %s",
                        repeats ? "it overlaps another member" : "its header is missing");
    }
    take_name(zip, handle, record, header);
    /* libarchive takes an empty LZMA member for damage, and decrypts only two methods. */
    zip->is_empty = record->method == METHOD_LZMA && record->size == 0 && record->crc == 0;
    if (!handle->fault && !zip->is_empty && record->encrypted && record->method != METHOD_STORE &&
        record->method != METHOD_DEFLATE)
        handle_lose(handle, HARC_UNSUPPORTED,
                    "it cannot be read: an encrypted member must be stored or use Deflate");
    if (!handle->fault && (result == ARCHIVE_WARN || state == ZIP_HEADER_OTHER_NAME))
        job_problem(handle->job, HARC_DAMAGED, archive_entry_pathname(header),
                    "its header is damaged: %s",
                    result == ARCHIVE_WARN ? handle->cause
                                           : "it gives another name than the zip's directory");
    return header;
}

void zip_check_streamed(struct zip_reader *zip, struct handle *handle, uint64_t count)
{
    struct input *input = handle->detected.input;
    const bool piped = !input->seekable;
    if (!input_spool(input, handle->feed.window, handle->feed.window_size))
        return;
    if (!piped || !zip_directory_read(&zip->directory, input) ||
        BUFFER_COUNT(&zip->directory.records, struct zip_record) != count) {
        if (!job_failed(handle->job))
            job_problem(handle->job, HARC_DAMAGED, handle->name,
                        "the zip's directory is damaged, cut short or lists other members: modes "
                        "and symlinks are lost, and members may be missing");
        return;
    }
    size_t symlinks = 0;
    size_t modes = 0;
    for (size_t at = 0; at < count; at++) {
        const struct zip_record *record =
            BUFFER_ITEMS(&zip->directory.records, const struct zip_record) + at;
        symlinks += is_symlink(record);
        modes += record->mode != 0 && record->mode != DEFAULT_FILE_MODE &&
                 record->mode != DEFAULT_FOLDER_MODE;
    }
    static const char reason[] = "a zip states them at its end, too late for a pipe; read it from "
                                 "a file to keep them";
    if (symlinks > 0)
        job_problem(handle->job, HARC_UNSUPPORTED, handle->name,
                    "symlinks (%zu) were read as files, and modes are lost: %s", symlinks, reason);
    else if (modes > 0)
        job_note(handle->job, handle->name, "modes are lost: %s", reason);
}
