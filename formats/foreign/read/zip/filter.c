/* Has libarchive decrypt a zip's member, or decode one of the rarer methods. */
#include "formats/foreign/read/zip/filter.h"

#include "formats/foreign/read/common/handle.h"

#include <errno.h>
#include <string.h>

/* libarchive asks when no earlier answer fits. */
static const char *ask(struct archive *archive, void *context)
{
    (void)archive;
    struct reader *reader = context;
    if (!passphrases_next(&reader->passphrases, reader->job))
        return NULL;
    return buffer_text(&reader->passphrases.current);
}

/* Gives libarchive the last answer, and the means to ask for another. False if memory runs out. */
static bool passphrase_offer(struct reader *reader, struct archive *archive)
{
    if (archive_read_set_passphrase_callback(archive, reader, ask) != ARCHIVE_OK)
        return false;
    return reader->passphrases.current.size == 0 ||
           archive_read_add_passphrase(archive, buffer_text(&reader->passphrases.current)) ==
               ARCHIVE_OK;
}

enum { AES_STRENGTH_AT = 4, ZIPCRYPTO_OVERHEAD = 12 };

void zip_lose_to_damage(struct reader *reader, bool is_encrypted, const char *detail)
{
    reader_lose(reader, HARC_DAMAGED, "it is damaged%s: %s",
                is_encrypted ? ", or the passphrase is wrong" : "", detail);
}

/* AES has a salt of half the key's size, 2 bytes to test the passphrase and 10 to test the data. */
uint64_t zip_encryption_overhead(const struct zip_record *record)
{
    const struct bytes aes = zip_aes_field(record);
    if (!(record->flags & ZIP_ENCRYPTED))
        return 0;
    return aes.size ? 4 + 4 * (uint64_t)aes.data[AES_STRENGTH_AT] + 2 + 10 : ZIPCRYPTO_OVERHEAD;
}

static void build_header(struct buffer *out, const struct zip_record *shown, struct bytes aes)
{
    buffer_clear(out);
    buffer_append(out, ZIP_MEMBER_SIGNATURE.data, ZIP_MEMBER_SIGNATURE.size);
    put_le(out, ZIP64_VERSION, 2);
    put_le(out, shown->flags, 2);
    put_le(out, shown->method, 2);
    put_le(out, shown->dos_time, 4);
    put_le(out, shown->crc, 4);
    put_le(out, UINT64_MAX, 8); /* Both sizes are in the zip64 field. */
    put_le(out, 1, 2);
    put_le(out, 4 + 16 + (aes.size ? 4 + ZIP_AES_FIELD_SIZE : 0), 2);
    put_le(out, 'x', 1);
    put_le(out, ZIP_FIELD_ZIP64, 2);
    put_le(out, 16, 2);
    put_le(out, shown->size, 8);
    put_le(out, shown->stored_size, 8);
    if (aes.size) {
        put_le(out, ZIP_FIELD_AES, 2);
        put_le(out, ZIP_AES_FIELD_SIZE, 2);
        buffer_append(out, aes.data, ZIP_AES_FIELD_SIZE - 2);
        put_le(out, ZIP_STORE, 2);
    }
}

static la_ssize_t on_read(struct archive *archive, void *context, const void **block)
{
    (void)archive;
    static const uint8_t end[64] = {'P', 'K', 5, 6}; /* libarchive looks a little past the data. */
    struct zip_filter *filter = context;
    struct bytes bytes = {0};
    if (filter->stage == SHOWING_HEADER) {
        bytes = bytes_of(&filter->header);
        filter->stage = SHOWING_DATA;
    } else if (filter->stage == SHOWING_DATA) {
        bytes = filter->source.take(filter->source.context);
        if (bytes.size == 0) {
            bytes = (struct bytes){end, sizeof end};
            filter->stage = SHOWN_ALL;
        }
    }
    *block = bytes.data;
    return (la_ssize_t)bytes.size;
}

static void explain(struct zip_filter *filter)
{
    struct reader *reader = filter->reader;
    const struct error_text error = libarchive_error(filter->archive);
    if (archive_errno(filter->archive) == ENOMEM)
        reader_lose(reader, HARC_OVER_LIMIT, "it is damaged or too large: %s", error.text);
    else if (strcasestr(error.text, "passphrase"))
        reader_lose(reader, HARC_ENCRYPTED, "it is encrypted, and %s",
                    reader->passphrases.current.size ? "the passphrase is wrong"
                                                     : "no passphrase was given");
    else if (strstr(error.text, "Unsupported ZIP compression") || strstr(error.text, "lack of"))
        reader_lose(reader, HARC_UNSUPPORTED, "libarchive cannot read it (%s): " USE_7ZIP,
                    error.text);
    else
        zip_lose_to_damage(reader, filter->is_encrypted, error.text);
}

static void start(struct zip_filter *filter, struct reader *reader, struct byte_source source)
{
    archive_read_free(filter->archive);
    struct archive *archive = archive_read_new();
    filter->archive = archive;
    filter->reader = reader;
    filter->source = source;
    filter->stage = SHOWING_HEADER;
    filter->ended = true;
    struct archive_entry *header;
    if (!archive || filter->header.failed ||
        archive_read_support_format_zip_streamable(archive) != ARCHIVE_OK ||
        archive_read_set_format_option(archive, "zip", "ignorecrc32", "1") != ARCHIVE_OK ||
        !passphrase_offer(reader, archive))
        job_no_memory(reader->job);
    else if (archive_read_open(archive, filter, NULL, on_read, NULL) != ARCHIVE_OK ||
             archive_read_next_header(archive, &header) != ARCHIVE_OK)
        explain(filter);
    else
        filter->ended = false;
}

/* ZipCrypto tests the passphrase against the highest byte of the CRC or, if that was not known in
 * time, of the time of day. */
void zip_filter_start_decrypting(struct zip_filter *filter, struct reader *reader,
                                 const struct zip_record *record, struct byte_source source)
{
    const struct bytes aes = zip_aes_field(record);
    const struct zip_record shown = {
        .flags = ZIP_ENCRYPTED,
        .method = aes.size ? ZIP_AES : ZIP_STORE,
        .crc = record->flags & ZIP_HAS_DESCRIPTOR ? record->dos_time << 16 : record->crc,
        .size = record->stored_size - zip_encryption_overhead(record),
        .stored_size = record->stored_size};
    build_header(&filter->header, &shown, aes);
    filter->is_encrypted = true;
    start(filter, reader, source);
}

void zip_filter_start_decoding(struct zip_filter *filter, struct reader *reader,
                               const struct zip_record *record, struct byte_source source)
{
    enum { METHOD_OPTIONS = 0x06 };
    const struct zip_record shown = {.flags = record->flags & METHOD_OPTIONS,
                                     .method = zip_method(record),
                                     .size = record->size,
                                     .stored_size =
                                         record->stored_size - zip_encryption_overhead(record)};
    build_header(&filter->header, &shown, (struct bytes){0});
    filter->is_encrypted = record->flags & ZIP_ENCRYPTED;
    start(filter, reader, source);
}

struct bytes zip_filter_take(struct zip_filter *filter)
{
    while (!filter->ended) {
        const void *data = NULL;
        size_t size = 0;
        la_int64_t offset;
        const int result = archive_read_data_block(filter->archive, &data, &size, &offset);
        filter->ended = result != ARCHIVE_OK;
        if (result != ARCHIVE_OK && result != ARCHIVE_EOF)
            explain(filter);
        else if (size > 0)
            return (struct bytes){data, size};
    }
    return (struct bytes){0};
}

void zip_filter_free(struct zip_filter *filter)
{
    archive_read_free(filter->archive);
    buffer_free(&filter->header);
}
