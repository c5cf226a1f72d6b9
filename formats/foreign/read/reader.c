/* Steps from header to header, and judges how the archive ends. */
#include "formats/foreign/read/reader.h"

#include "base/utf8.h"
#include "formats/foreign/pax.h"
#include "formats/foreign/read/tar/reader.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool open_format(struct reader *reader)
{
    struct handle *handle = &reader->handle;
    const enum family family = handle->detected.family;
    if (family == FAMILY_TAR || family == FAMILY_CPIO_OR_AR)
        return handle_open(handle, family == FAMILY_TAR ? READ_TAR : READ_UNIX);
    if (family == FAMILY_OTHER && handle_open(handle, READ_OTHER))
        return true;
    reader->by_directory = !job_failed(handle->job) && zip_open(&reader->zip, handle);
    return reader->by_directory || (family == FAMILY_ZIP && handle_open(handle, READ_ZIP_STREAM));
}

static void name_format(struct reader *reader, const char *format)
{
    const struct detected *detected = &reader->handle.detected;
    snprintf(reader->format, sizeof reader->format, "%s", format);
    for (size_t at = detected->layer_count; at-- > 0;) {
        const struct layer *layer = detected->layers[at];
        const bool is_rpm = strcmp(layer->name, "rpm") == 0;
        const size_t used = is_rpm ? 0 : strlen(reader->format);
        snprintf(reader->format + used, sizeof reader->format - used, "%s",
                 is_rpm ? layer->name : layer->ending);
    }
}

bool reader_open(struct reader *reader, struct input *input, const harc_read_options *options)
{
    struct handle *handle = &reader->handle;
    if (!handle_init(handle, input, options))
        return false;
    if (open_format(reader)) {
        name_format(reader, handle_format(handle));
        return true;
    }
    const char *damage = detected_damage(&handle->detected);
    return damage && job_fail(handle->job, HARC_DAMAGED, handle->name, "%s", damage);
}

void reader_free(struct reader *reader)
{
    zip_free(&reader->zip);
    handle_free(&reader->handle);
}

static bool is_format(const struct reader *reader, int format)
{
    return (archive_format(reader->handle.archive) & ARCHIVE_FORMAT_BASE_MASK) == format;
}

/* With no member read, nothing of the job was done. */
static void report(struct reader *reader, harc_status status, const char *text, const char *more)
{
    struct handle *handle = &reader->handle;
    if (reader->count == 0)
        job_report_failure(handle->job, status, handle->name, "%s", text);
    else if (!job_failed(handle->job))
        job_problem(handle->job, status, handle->name, "%s%s", text, more);
}

static void report_stop(struct reader *reader)
{
    report(reader, reader->handle.fault, reader->handle.cause, "; nothing more can be read");
}

/* A compressor's checksum comes after the archive's end, so the input is read to its own. */
static void check_layers(struct reader *reader)
{
    struct handle *handle = &reader->handle;
    if (!handle->detected.input->seekable && !feed_drain(&handle->feed))
        return;
    const char *damage = detected_damage(&handle->detected);
    if (damage)
        report(reader, HARC_DAMAGED, damage, "");
}

static void end_tar(struct reader *reader)
{
    struct handle *handle = &reader->handle;
    if (!feed_drain(&handle->feed))
        return;
    if (detected_damage(&handle->detected) || (!reader->skipped_damage && tar_ended_well(handle)))
        check_layers(reader);
    else if (tar_met_end_marker(handle))
        job_problem(
            handle->job, HARC_DAMAGED, handle->name,
            "other data follows the zeros at byte %ju that end the tar: members may be lost",
            (uintmax_t)handle->feed.watched_at);
    else if (reader->skipped_damage)
        report(reader, HARC_DAMAGED, "a header is damaged, and no member follows it", "");
    else if (handle->stopped)
        report_stop(reader);
    else
        report(reader, HARC_DAMAGED, "the tar lacks its end marker",
               ": it is cut short, and members may be missing");
}

/* An initrd, for one, is often several cpios. */
static void check_after_cpio(struct handle *handle)
{
    const uint64_t end = handle_position(handle);
    if (feed_drain(&handle->feed) && handle->feed.content_end > end)
        job_problem(handle->job, HARC_DAMAGED, handle->name,
                    "other data follows the end of the cpio at byte %ju, and is not read: it may "
                    "be another archive",
                    (uintmax_t)end);
}

static void end(struct reader *reader)
{
    struct handle *handle = &reader->handle;
    if (handle->reading == READ_TAR) {
        end_tar(reader);
    } else if (handle->stopped) {
        report_stop(reader);
    } else {
        if (handle->reading == READ_ZIP_STREAM)
            zip_check_streamed(&reader->zip, handle, reader->count);
        else if (is_format(reader, ARCHIVE_FORMAT_AR) && handle->feed.watched_size > 0)
            report(reader, HARC_DAMAGED, "the archive is cut short", "");
        else if (is_format(reader, ARCHIVE_FORMAT_CPIO))
            check_after_cpio(handle);
        check_layers(reader);
    }
}

static void convert_name(struct handle *handle, struct archive_entry *header, bool stated,
                         const char *(*get)(struct archive_entry *),
                         void (*set)(struct archive_entry *, const char *))
{
    const char *name = get(header);
    if (!name || (stated && utf8_is_valid(name, strlen(name))))
        return;
    const char *converted = charset_convert(&handle->charset, name);
    if (converted != name)
        set(header, converted);
}

static void convert_names(struct handle *handle, struct archive_entry *header)
{
    if (handle->reading != READ_TAR && handle->reading != READ_UNIX) {
        const char *path = archive_entry_pathname(header);
        charset_advise(&handle->charset, path ? path : "");
    } else if (handle->charset.name) {
        const bool stated = handle->reading == READ_TAR &&
                            pax_is_extended(handle->feed.watched, handle->feed.watched_size);
        convert_name(handle, header, stated, archive_entry_pathname, archive_entry_copy_pathname);
        convert_name(handle, header, stated, archive_entry_symlink, archive_entry_copy_symlink);
        convert_name(handle, header, stated, archive_entry_hardlink, archive_entry_copy_hardlink);
    }
}

static void expect_sum(struct reader *reader, struct archive_entry *header)
{
    enum { SUM_AT = 102, SUM_DIGITS = 8 };
    const struct feed *feed = &reader->handle.feed;
    reader->has_sum = reader->handle.reading == READ_UNIX && archive_entry_size(header) > 0 &&
                      feed->watched_size >= SUM_AT + SUM_DIGITS &&
                      memcmp(feed->watched, "070702", 6) == 0;
    if (!reader->has_sum)
        return;
    char digits[SUM_DIGITS + 1] = {0};
    memcpy(digits, feed->watched + SUM_AT, SUM_DIGITS);
    reader->sum_left = (uint32_t)strtoul(digits, NULL, 16);
}

/* After a tar header that is damaged, libarchive tries each later block in turn. */
static int next_header(struct reader *reader, struct archive_entry **header)
{
    struct handle *handle = &reader->handle;
    feed_watch(&handle->feed, handle_position(handle));
    reader->skipped_damage = false;
    int result;
    while ((result = handle_next(handle, header)) == ARCHIVE_RETRY && handle->reading == READ_TAR)
        reader->skipped_damage = true;
    if (reader->count == 0)
        name_format(reader, handle_format(handle));
    return result;
}

static struct archive_entry *next_in_stream(struct reader *reader)
{
    struct handle *handle = &reader->handle;
    struct archive_entry *header = NULL;
    reader_skip(reader);
    if (handle->stopped) {
        report_stop(reader);
        return NULL;
    }
    const int result = next_header(reader, &header);
    if (result != ARCHIVE_OK && result != ARCHIVE_WARN && result != ARCHIVE_FAILED) {
        handle->stopped = result != ARCHIVE_EOF;
        end(reader);
        return NULL;
    }
    if (reader->skipped_damage)
        job_problem(
            handle->job, HARC_DAMAGED, handle->name,
            "the header at byte %ju is damaged: what lies before the next sound one is lost",
            (uintmax_t)handle->feed.watched_at);
    if (handle->reading == READ_TAR)
        tar_check_header(handle, header, reader->skipped_damage);
    convert_names(handle, header);
    const char *path = archive_entry_pathname(header);
    if (result == ARCHIVE_WARN)
        job_problem(handle->job, HARC_DAMAGED, path ? path : handle->name,
                    "its header is damaged, or follows damage: %s", handle->cause);
    if (is_format(reader, ARCHIVE_FORMAT_AR)) {
        /* All its members are files, and GNU ar does not say so in their modes. */
        archive_entry_set_filetype(header, AE_IFREG);
        if (reader->count == 0 && path && strcmp(path, "debian-binary") == 0)
            name_format(reader, "deb");
    }
    expect_sum(reader, header);
    return header;
}

bool reader_next(struct reader *reader)
{
    struct handle *handle = &reader->handle;
    if (!reader->by_directory)
        reader->header = next_in_stream(reader);
    else if (!(reader->header = zip_next(&reader->zip, handle)))
        check_layers(reader);
    reader->unread = !reader->by_directory;
    reader->count += reader->header != NULL;
    return reader->header && !job_failed(handle->job);
}

bool reader_read(struct reader *reader, struct block *block)
{
    struct handle *handle = &reader->handle;
    const bool more = !reader->zip.is_empty && handle_read(handle, reader->header, block);
    for (size_t at = 0; more && reader->has_sum && at < block->size; at++)
        reader->sum_left -= block->data[at];
    if (!more && !handle->fault && reader->has_sum && reader->sum_left != 0)
        handle_lose(handle, HARC_DAMAGED, "it is damaged: it fails its checksum");
    return more;
}

void reader_skip(struct reader *reader)
{
    if (reader->unread && !reader->handle.stopped)
        handle_skip(&reader->handle);
    reader->unread = false;
}
