/* Opens libarchive handles, and explains what goes wrong in them. */
#include "formats/foreign/read/common/handle.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static void set_charset(struct archive *archive, const char *charset)
{
    static const char *const formats[] = {"rar", "cab", "lha"};
    /* It fails for those that are not enabled. */
    for (size_t at = 0; charset && at < sizeof formats / sizeof *formats; at++)
        archive_read_set_format_option(archive, formats[at], "hdrcharset", charset);
    archive_clear_error(archive);
}

/* Under a UTF-8 locale libarchive composes the accents in names. Under "C" it fails to convert
 * them, and then gives a tar's and a cpio's names exactly as they are stored. */
static locale_t locale_of(const struct reader *reader)
{
    return reader->handle.converts_names ? reader->locales.utf8 : reader->locales.bytes;
}

bool handle_open(struct reader *reader, enum family family)
{
    archive_read_free(reader->handle.archive);
    struct archive *archive = archive_read_new();
    reader->handle =
        (struct handle){.archive = archive,
                        .way_out = family == FAMILY_RAR ? USE_UNRAR : USE_7ZIP,
                        .converts_names = family == FAMILY_RAR || family == FAMILY_CAB_LHA_OR_ISO};
    if (!archive)
        return job_no_memory(reader->job);
    /* A tar's format is forced, in case the first header is damaged. */
    if (family == FAMILY_TAR ? archive_read_set_format(archive, ARCHIVE_FORMAT_TAR) < ARCHIVE_WARN
                             : !family_enable(archive, family))
        return job_no_memory(reader->job);
    const locale_t outer = uselocale(locale_of(reader));
    if (reader->handle.converts_names)
        set_charset(archive, reader->charset.name);
    const int result =
        feed_open(&reader->feed, archive, family != FAMILY_TAR && family != FAMILY_CPIO_OR_AR);
    uselocale(outer);
    return result == ARCHIVE_OK;
}

struct error_text libarchive_error(struct archive *archive)
{
    const char *given = archive_error_string(archive);
    const char *text = given && *given ? given : NO_ERROR_TEXT;
    struct error_text error;
    snprintf(error.text, sizeof error.text, "%.*s", (int)strcspn(text, "\n"), text);
    return error;
}

/* Looking ahead, libarchive may meet the end of a small archive that is whole. */
static bool is_cut_short(const struct reader *reader)
{
    const char *text = archive_error_string(reader->handle.archive);
    return reader->handle.stopped && reader->feed.ended &&
           (!text || !*text || strcasestr(text, "truncated") || detected_damage(&reader->detected));
}

/* libarchive's texts are all that tells these cases apart. */
void handle_explain(struct reader *reader, int result)
{
    const struct error_text error = libarchive_error(reader->handle.archive);
    const char *text = error.text;
    reader->handle.stopped = result == ARCHIVE_FATAL;
    if (archive_errno(reader->handle.archive) == ENOMEM)
        reader_lose(reader, HARC_OVER_LIMIT, "it is damaged or too large: %s", text);
    else if (strcasestr(text, "encrypt"))
        reader_lose(reader, HARC_ENCRYPTED, "it is encrypted, and encrypted %s cannot be read: %s",
                    reader->format, reader->handle.way_out);
    else if (strstr(text, "cannot be converted"))
        reader_lose(reader, HARC_UNSUPPORTED,
                    "libarchive cannot read a name in it (%s): name its charset, or %s", text,
                    reader->handle.way_out);
    else if (is_cut_short(reader))
        reader_lose_to_cut(reader);
    else if (strcasestr(text, "support") || strcasestr(text, "codec") ||
             strstr(text, "Special header too large"))
        reader_lose(reader, HARC_UNSUPPORTED, "libarchive cannot read it (%s): %s", text,
                    reader->handle.way_out);
    else
        reader_lose(reader, HARC_DAMAGED, "it is damaged: %s", text);
}

int handle_next(struct reader *reader, struct archive_entry **header)
{
    const locale_t outer = uselocale(locale_of(reader));
    errno = 0; /* libarchive takes a stale ENOMEM for the reason why a name did not convert. */
    const int result = archive_read_next_header(reader->handle.archive, header);
    uselocale(outer);
    if (result == ARCHIVE_WARN &&
        strstr(libarchive_error(reader->handle.archive).text, "converted"))
        return ARCHIVE_OK;
    return result;
}

bool handle_read(struct reader *reader, struct data_run *block)
{
    const void *data = NULL;
    la_int64_t offset = 0;
    const int result =
        archive_read_data_block(reader->handle.archive, &data, &block->size, &offset);
    block->data = data;
    block->offset = (uint64_t)offset;
    if (result == ARCHIVE_OK)
        return true;
    block->size = 0;
    /* A wrong CRC is only a warning to libarchive. */
    if (result != ARCHIVE_EOF)
        handle_explain(reader, result);
    return false;
}

void handle_skip(struct reader *reader)
{
    const int result = archive_read_data_skip(reader->handle.archive);
    if (result < ARCHIVE_OK)
        handle_explain(reader, result);
}
