/* Opens libarchive handles, and explains what goes wrong in them. */
#include "formats/foreign/read/handle.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool handle_init(struct handle *handle, struct input *input, const harc_read_options *options)
{
    handle->job = input->job;
    handle->name = input->name;
    if (options)
        handle->options = *options;
    return locales_init(&handle->locales, handle->job) &&
           charset_init(&handle->charset, input, handle->options.charset) &&
           detect(&handle->detected, input);
}

static void forget_passphrase(struct handle *handle)
{
    if (handle->passphrase.data)
        explicit_bzero(handle->passphrase.data, handle->passphrase.capacity);
    buffer_free(&handle->passphrase);
}

void handle_free(struct handle *handle)
{
    archive_read_free(handle->archive);
    forget_passphrase(handle);
    detected_free(&handle->detected);
    charset_free(&handle->charset);
    locales_free(&handle->locales);
}

/* libarchive asks when no earlier answer fits. Whoever has given up once is not asked again. */
static const char *ask_passphrase(struct archive *archive, void *context)
{
    (void)archive;
    struct handle *handle = context;
    const harc_read_options *options = &handle->options;
    const char *answer = options->passphrase && !handle->passphrase_refused
                             ? options->passphrase(options->passphrase_context)
                             : NULL;
    if (!answer || !*answer ||
        (handle->passphrase_given && strcmp(answer, buffer_text(&handle->passphrase)) == 0)) {
        handle->passphrase_refused = true;
        return NULL;
    }
    handle->passphrase_given = true;
    forget_passphrase(handle);
    if (!buffer_set_text(&handle->passphrase, answer, strlen(answer)))
        job_no_memory(handle->job);
    return answer;
}

/* One by one: given all, libarchive would take plain text for mtree and start other programs. */
static bool enable_formats(struct archive *archive, enum reading reading)
{
    switch (reading) {
    case READ_TAR:
        /* Zeros do not stop it: see tar/reader.h. Forcing the format, in case the first header is
         * damaged, must come last, because setting an option undoes it. */
        return archive_read_support_format_tar(archive) == ARCHIVE_OK &&
               archive_read_set_format_option(archive, "tar", "read_concatenated_archives", "1") ==
                   ARCHIVE_OK &&
               archive_read_set_format(archive, ARCHIVE_FORMAT_TAR) >= ARCHIVE_WARN;
    case READ_UNIX:
        return archive_read_support_format_cpio(archive) == ARCHIVE_OK &&
               archive_read_support_format_ar(archive) == ARCHIVE_OK;
    case READ_ZIP_DIRECTORY:
        return archive_read_support_format_zip_seekable(archive) == ARCHIVE_OK;
    case READ_ZIP_MEMBER:
    case READ_ZIP_STREAM:
        return archive_read_support_format_zip_streamable(archive) == ARCHIVE_OK;
    default:
        return archive_read_support_format_7zip(archive) == ARCHIVE_OK &&
               archive_read_support_format_rar(archive) == ARCHIVE_OK &&
               archive_read_support_format_rar5(archive) == ARCHIVE_OK &&
               archive_read_support_format_cab(archive) == ARCHIVE_OK &&
               archive_read_support_format_lha(archive) == ARCHIVE_OK &&
               archive_read_support_format_iso9660(archive) == ARCHIVE_OK;
    }
}

static void set_charset(struct archive *archive, const char *charset)
{
    static const char *const formats[] = {"zip", "rar", "cab", "lha"};
    /* It fails for those that are not enabled. */
    for (size_t at = 0; charset && at < sizeof formats / sizeof *formats; at++)
        archive_read_set_format_option(archive, formats[at], "hdrcharset", charset);
    archive_clear_error(archive);
}

bool handle_converts_names(const struct handle *handle)
{
    return handle->reading == READ_ZIP_STREAM || handle->reading == READ_OTHER;
}

bool handle_open(struct handle *handle, enum reading reading)
{
    /* Under a UTF-8 locale libarchive composes the accents in names. Under "C" it fails to convert
     * them, and then gives a tar's names and a zip's link targets exactly as they are stored. */
    handle->reading = reading;
    const bool converts = handle_converts_names(handle);
    handle->locale = converts ? handle->locales.utf8 : handle->locales.bytes;
    handle->stopped = false;
    archive_read_free(handle->archive);
    struct archive *archive = handle->archive = archive_read_new();
    if (!archive || !enable_formats(archive, reading) ||
        archive_read_set_passphrase_callback(archive, handle, ask_passphrase) != ARCHIVE_OK ||
        (handle->passphrase.size > 0 &&
         archive_read_add_passphrase(archive, buffer_text(&handle->passphrase)) != ARCHIVE_OK))
        return job_no_memory(handle->job);
    const locale_t outer = uselocale(handle->locale);
    if (converts)
        set_charset(archive, handle->charset.name);
    const int result = feed_open(&handle->feed, archive, handle->detected.input,
                                 reading == READ_ZIP_DIRECTORY || reading == READ_OTHER);
    uselocale(outer);
    return result == ARCHIVE_OK;
}

const char *handle_format(const struct handle *handle)
{
    if (handle->reading == READ_TAR)
        return "tar";
    if (handle->reading != READ_UNIX && handle->reading != READ_OTHER)
        return "zip";
    switch (archive_format(handle->archive) & ARCHIVE_FORMAT_BASE_MASK) {
    case ARCHIVE_FORMAT_CPIO:
        return "cpio";
    case ARCHIVE_FORMAT_AR:
        return "ar";
    case ARCHIVE_FORMAT_7ZIP:
        return "7z";
    case ARCHIVE_FORMAT_RAR:
    case ARCHIVE_FORMAT_RAR_V5:
        return "rar";
    case ARCHIVE_FORMAT_CAB:
        return "cab";
    case ARCHIVE_FORMAT_LHA:
        return "lha";
    case ARCHIVE_FORMAT_ISO9660:
        return "iso";
    default:
        return "archive";
    }
}

uint64_t handle_position(const struct handle *handle)
{
    return (uint64_t)archive_filter_bytes(handle->archive, 0);
}

void handle_lose(struct handle *handle, harc_status fault, const char *format, ...)
{
    handle->fault = fault;
    va_list values;
    va_start(values, format);
    vsnprintf(handle->cause, sizeof handle->cause, format, values);
    va_end(values);
}

static bool is_zip(const struct handle *handle)
{
    return strcmp(handle_format(handle), "zip") == 0;
}

static void lose_to_encryption(struct handle *handle)
{
    handle_lose(handle, HARC_ENCRYPTED, "it is encrypted, and encrypted %s cannot be read",
                is_zip(handle) ? "zip of PKWARE's strong kind" : handle_format(handle));
}

/* libarchive's texts are all that tells these cases apart. */
static const char *missing_method(const char *text)
{
    static const char *const methods[][2] = {{"(9: ", "Deflate64"},    {"ID: 40109", "Deflate64"},
                                             {"ID: 4f71101", "zstd"},  {"ID: 4f71102", "Brotli"},
                                             {"ID: 4f71104", "LZ4"},   {"ID: 4f71105", "LZ5"},
                                             {"ID: 4f71106", "Lizard"}};
    for (size_t at = 0; at < sizeof methods / sizeof *methods; at++)
        if (strcasestr(text, methods[at][0]))
            return methods[at][1];
    return NULL;
}

/* Looking ahead, libarchive may meet the end of a small archive that is whole. */
static bool is_cut_short(const struct handle *handle, const char *text)
{
    return handle->stopped && handle->feed.ended && handle->reading != READ_ZIP_DIRECTORY &&
           (!*text || strcasestr(text, "truncated") || detected_damage(&handle->detected));
}

static void explain(struct handle *handle, int result, bool encrypted)
{
    const char *given = archive_error_string(handle->archive);
    const char *text = given && *given ? given : "it cannot be decoded";
    const int length = (int)strcspn(text, "\n");
    const char *damage = detected_damage(&handle->detected);
    const char *method = missing_method(text);
    const char *volumes =
        strcmp(handle_format(handle), "rar") == 0 ? " (or is one of several volumes)" : "";
    handle->stopped = result == ARCHIVE_FATAL;
    if (archive_errno(handle->archive) == ENOMEM)
        handle_lose(handle, HARC_OVER_LIMIT, "it is damaged or too large: %.*s", length, text);
    else if (strcasestr(text, "passphrase"))
        handle_lose(handle, HARC_ENCRYPTED, "it is encrypted, and %s",
                    handle->passphrase_given ? "the passphrase is wrong"
                                             : "no passphrase was given");
    else if (strcasestr(text, "encrypt"))
        lose_to_encryption(handle);
    else if (method)
        handle_lose(handle, HARC_UNSUPPORTED,
                    "it is compressed with %s, which cannot be read in %s", method,
                    handle_format(handle));
    else if (is_cut_short(handle, given ? given : ""))
        handle_lose(handle, HARC_DAMAGED, "%s%s", damage ? damage : "the archive is cut short",
                    volumes);
    else if (strcasestr(text, "supported") || strstr(text, "Unknown codec"))
        handle_lose(handle, HARC_UNSUPPORTED, "it cannot be read: %.*s", length, text);
    else
        handle_lose(handle, HARC_DAMAGED, "it is damaged%s: %.*s",
                    encrypted ? ", or the passphrase is wrong" : volumes, length, text);
}

int handle_next(struct handle *handle, struct archive_entry **header)
{
    handle->fault = HARC_OK;
    const locale_t outer = uselocale(handle->locale);
    errno = 0; /* libarchive takes a stale ENOMEM for the reason why a name did not convert. */
    const int result = archive_read_next_header(handle->archive, header);
    uselocale(outer);
    if (result == ARCHIVE_WARN) {
        const char *text = archive_error_string(handle->archive);
        if (text && strstr(text, "converted"))
            return ARCHIVE_OK;
        handle_lose(handle, HARC_OK, "%s", text ? text : "it cannot be decoded");
    } else if (result != ARCHIVE_OK && result != ARCHIVE_EOF) {
        explain(handle, result, false);
    }
    return result;
}

bool handle_read(struct handle *handle, struct archive_entry *header, struct block *block)
{
    if (handle->fault)
        return false;
    const bool encrypted = archive_entry_is_data_encrypted(header);
    if (encrypted && !is_zip(handle)) {
        lose_to_encryption(handle);
        return false;
    }
    const void *data = NULL;
    la_int64_t offset = 0;
    const int result = archive_read_data_block(handle->archive, &data, &block->size, &offset);
    block->data = data;
    block->offset = (uint64_t)offset;
    if (result == ARCHIVE_OK)
        return true;
    block->size = 0;
    /* A wrong CRC is only a warning to libarchive. */
    if (result != ARCHIVE_EOF)
        explain(handle, result, encrypted);
    return false;
}

void handle_skip(struct handle *handle)
{
    const int result = archive_read_data_skip(handle->archive);
    if (result == ARCHIVE_FATAL || (result < ARCHIVE_OK && !handle->fault))
        explain(handle, result, false);
}
