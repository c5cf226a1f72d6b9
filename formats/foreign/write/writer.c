/* Drives a libarchive handle for writing, or the zip writer. */
#include "formats/foreign/write/writer.h"

#include "formats/foreign/tar_headers.h"
#include "formats/foreign/write/export.h"

#include <string.h>

enum { FLUSH_SIZE = 256 << 10, POLL_STEP = 1 << 20 };

static bool is_zip(const struct foreign_writer *writer)
{
    return writer->settings.container == CONTAINER_ZIP;
}

static bool flush(struct foreign_writer *writer)
{
    const bool written =
        compressor_write(&writer->compressor, writer->pending.data, writer->pending.size);
    buffer_clear(&writer->pending);
    return written;
}

static bool add_output(struct foreign_writer *writer, const void *data, size_t size)
{
    if (writer->pending.size + size >= FLUSH_SIZE && !writer->in_header)
        return flush(writer) && compressor_write(&writer->compressor, data, size);
    if (!buffer_append(&writer->pending, data, size))
        return job_no_memory(writer->output->job);
    return true;
}

static la_ssize_t on_write(struct archive *archive, void *context, const void *data, size_t size)
{
    (void)archive;
    struct foreign_writer *writer = context;
    const bool taken =
        !writer->closed && !job_failed(writer->output->job) && add_output(writer, data, size);
    return taken ? (la_ssize_t)size : -1;
}

static bool call_ok(const struct foreign_writer *writer, int64_t result)
{
    return archive_call_ok(writer->output, writer->archive, result);
}

static bool set_format(struct foreign_writer *writer)
{
    struct archive *archive = writer->archive;
    const struct settings *settings = &writer->settings;
    switch (settings->container) {
    case CONTAINER_TAR:
        /* GNU tar warns of libarchive's own form of xattrs. */
        return call_ok(writer, archive_write_set_format_pax(archive)) &&
               call_ok(writer,
                       archive_write_set_format_option(archive, NULL, "xattrheader", "SCHILY"));
    case CONTAINER_CPIO:
        return call_ok(writer, archive_write_set_format_cpio_newc(archive));
    default:
        if (!call_ok(writer, archive_write_set_format_7zip(archive)) ||
            !call_ok(writer, archive_write_set_format_option(archive, NULL, "compression",
                                                             settings->method->name)))
            return false;
    }
    return settings->method->greatest_level == 0 ||
           archive_set_level(writer->output, archive, settings->level);
}

bool writer_open(struct foreign_writer *writer, struct output *output, const char *format,
                 const harc_write_options *options)
{
    writer->output = output;
    writer->losses = (struct losses){.output = output, .settings = &writer->settings};
    if (!settings_init(&writer->settings, output->job, format, options))
        return false;
    if (is_zip(writer))
        return zip_writer_open(&writer->zip, output, writer->settings.level);
    if (!locales_init(&writer->locales, output->job))
        return false;
    if (!compressor_open(&writer->compressor, output, &writer->settings))
        return false;
    writer->archive = archive_write_new();
    writer->header = archive_entry_new();
    if (!writer->archive || !writer->header)
        return job_no_memory(output->job);
    if (!set_format(writer))
        return false;
    if (!call_ok(writer, archive_write_set_bytes_per_block(writer->archive, 0)))
        return false;
    return call_ok(writer, archive_write_open(writer->archive, writer, NULL, on_write, NULL));
}

void writer_free(struct foreign_writer *writer)
{
    /* To close a 7z, libarchive would first fill up and compress the member that it is in. */
    if (writer->archive && !writer->closed && writer->settings.container == CONTAINER_7Z)
        archive_write_fail(writer->archive);
    writer->closed = true;
    /* After a failure, freeing alone would leave some of libarchive's memory behind. */
    if (writer->archive)
        archive_write_close(writer->archive);
    archive_write_free(writer->archive);
    archive_entry_free(writer->header);
    zip_writer_free(&writer->zip);
    compressor_free(&writer->compressor);
    buffer_free(&writer->pending);
    locales_free(&writer->locales);
    losses_free(&writer->losses);
    settings_free(&writer->settings);
}

/* libarchive would write -1.25, which is -2 + 0.75, as "-2.75", and it cannot write "-0.25". */
static bool write_tar_header(struct foreign_writer *writer, const harc_entry *entry)
{
    const bool needs_fix = entry->mtime < 0 && entry->mtime_nsec > 0;
    if (needs_fix)
        archive_entry_set_mtime(writer->header, (time_t)(entry->mtime + (entry->mtime < -1)),
                                (long)(NANOSECONDS - entry->mtime_nsec));
    const size_t start = writer->pending.size;
    writer->in_header = needs_fix;
    const bool written = call_ok(writer, archive_write_header(writer->archive, writer->header));
    writer->in_header = false;
    if (written && needs_fix && entry->mtime == -1) {
        const struct bytes time =
            pax_find_value(bytes_after(bytes_of(&writer->pending), start), BYTES("mtime"));
        if (bytes_begin(time, BYTES("-1.")))
            writer->pending.data[time.data - writer->pending.data + 1] = '0';
    }
    return written;
}

static bool write_header(struct foreign_writer *writer, const struct output_member *member,
                         const harc_entry *entry)
{
    struct archive_entry *header = writer->header;
    const enum container container = writer->settings.container;
    export_entry(header, entry, writer->output->job);
    if (container == CONTAINER_TAR) {
        export_holes(header, member->holes, member->hole_count);
        return write_tar_header(writer, entry);
    }
    if (container == CONTAINER_CPIO) {
        if (!member->same_inode)
            writer->inodes++;
        archive_entry_set_ino64(header, (la_int64_t)writer->inodes);
        archive_entry_set_nlink(header, member->names ? (unsigned)member->names : 1);
        if (strcmp(entry->path, "TRAILER!!!") == 0) /* That name marks the end. */
            archive_entry_copy_pathname(header, "./TRAILER!!!");
    }
    return call_ok(writer, archive_write_header(writer->archive, header));
}

bool writer_begin(struct foreign_writer *writer, const struct output_member *member)
{
    const harc_entry entry = losses_reduce(&writer->losses, member->entry);
    if (is_zip(writer))
        return zip_writer_begin(&writer->zip, &entry, member->size_unknown,
                                settings_store(&writer->settings, entry.path));
    const locale_t outer = uselocale(writer->locales.utf8);
    const bool written = write_header(writer, member, &entry);
    uselocale(outer);
    return written;
}

static bool write_step(struct foreign_writer *writer, const uint8_t *data, size_t size)
{
    if (is_zip(writer))
        return zip_writer_data(&writer->zip, data, size);
    for (size_t done = 0; done < size;) {
        const la_ssize_t count = archive_write_data(writer->archive, data + done, size - done);
        if (!call_ok(writer, count > 0 ? count : ARCHIVE_FATAL))
            return false;
        done += (size_t)count;
    }
    return true;
}

bool writer_data(struct foreign_writer *writer, const uint8_t *data, size_t size)
{
    while (size > 0) {
        const size_t step = size < POLL_STEP ? size : POLL_STEP;
        if (!write_step(writer, data, step))
            return false;
        data += step;
        size -= step;
        /* One call of the sink may write a large file again, and slowly. */
        writer->unpolled += step;
        if (writer->unpolled >= POLL_STEP) {
            writer->unpolled = 0;
            if (!job_poll(writer->output->job))
                return false;
        }
    }
    return true;
}

bool writer_zeros(struct foreign_writer *writer, uint64_t size)
{
    static const uint8_t zeros[32 << 10];
    if (size > 0 && writer->settings.container != CONTAINER_TAR)
        losses_add(&writer->losses, LOSS_HOLES, NULL);
    for (size_t step; size > 0; size -= step) {
        step = size < sizeof zeros ? (size_t)size : sizeof zeros;
        if (!writer_data(writer, zeros, step))
            return false;
    }
    return true;
}

bool writer_end(struct foreign_writer *writer)
{
    return is_zip(writer) ? zip_writer_end(&writer->zip)
                          : call_ok(writer, archive_write_finish_entry(writer->archive));
}

static bool finish_libarchive(struct foreign_writer *writer)
{
    const bool closed = call_ok(writer, archive_write_close(writer->archive));
    writer->closed = true;
    if (!closed)
        return false;
    if (!flush(writer))
        return false;
    return compressor_finish(&writer->compressor);
}

bool writer_finish(struct foreign_writer *writer)
{
    const bool finished =
        is_zip(writer) ? zip_writer_finish(&writer->zip) : finish_libarchive(writer);
    if (finished)
        losses_report(&writer->losses);
    return finished;
}

void writer_work(struct foreign_writer *writer)
{
    struct deflate_queue *queue = is_zip(writer) ? writer->zip.queue : writer->compressor.gzip;
    if (queue)
        deflate_queue_work(queue);
}
