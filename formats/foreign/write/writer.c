/* Drives the tar writer, the zip writer or a libarchive handle. */
#include "formats/foreign/write/writer.h"

#include "base/entry.h"

#include <archive_entry.h>
#include <string.h>

enum { POLL_STEP = 1 << 20 };

static bool is_zip(const struct foreign_writer *writer)
{
    return writer->settings.container == CONTAINER_ZIP;
}

static bool is_tar(const struct foreign_writer *writer)
{
    return writer->settings.container == CONTAINER_TAR;
}

static la_ssize_t on_write(struct archive *archive, void *context, const void *data, size_t size)
{
    (void)archive;
    struct foreign_writer *writer = context;
    const bool taken = !writer->closed && !job_failed(writer->output->job) &&
                       compressor_write(&writer->compressor, data, size);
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
    if (settings->container == CONTAINER_CPIO)
        return call_ok(writer, archive_write_set_format_cpio_newc(archive));
    if (!call_ok(writer, archive_write_set_format_7zip(archive)) ||
        !call_ok(writer, archive_write_set_format_option(archive, NULL, "compression",
                                                         settings->method->name)))
        return false;
    return settings->method->greatest_level == 0 ||
           archive_set_level(writer->output, archive, settings->level);
}

bool writer_open(struct foreign_writer *writer, struct output *output, const char *format,
                 const harc_write_options *options)
{
    writer->output = output;
    writer->losses = (struct losses){.output = output, .settings = &writer->settings};
    if (!settings_init(&writer->settings, output, format, options))
        return false;
    if (is_zip(writer))
        return zip_writer_open(&writer->zip, output, &writer->settings, options);
    if (!compressor_open(&writer->compressor, output, &writer->settings))
        return false;
    if (is_tar(writer)) {
        writer->tar = (struct tar_writer){.compressor = &writer->compressor,
                                          .format = writer->settings.tar_format};
        return true;
    }
    if (!locales_init(&writer->locales, output->job))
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
    tar_writer_free(&writer->tar);
    compressor_free(&writer->compressor);
    locales_free(&writer->locales);
    losses_free(&writer->losses);
    arena_free(&writer->settings.arena);
}

static void export_entry(struct archive_entry *header, const harc_entry *entry)
{
    archive_entry_clear(header);
    archive_entry_copy_pathname(header, entry->path);
    archive_entry_set_mode(header, entry_type_bits(entry->type) | entry->mode);
    archive_entry_set_size(header, (la_int64_t)entry->size);
    archive_entry_set_mtime(header, (time_t)entry->mtime, (long)entry->mtime_nsec);
    archive_entry_set_uid(header, entry->uid);
    archive_entry_set_gid(header, entry->gid);
    archive_entry_set_rdevmajor(header, entry->device_major);
    archive_entry_set_rdevminor(header, entry->device_minor);
    if (entry->type == HARC_SYMLINK)
        archive_entry_copy_symlink(header, entry->link);
}

static bool write_header(struct foreign_writer *writer, const struct output_member *member,
                         const harc_entry *entry)
{
    struct archive_entry *header = writer->header;
    export_entry(header, entry);
    if (writer->settings.container == CONTAINER_CPIO) {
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
        return zip_writer_begin(&writer->zip, &entry, member->size_unknown);
    if (is_tar(writer))
        return tar_writer_begin(&writer->tar, &entry, member->holes,
                                settings_is_pax(&writer->settings) ? member->hole_count : 0);
    const locale_t outer = uselocale(writer->locales.utf8);
    const bool written = write_header(writer, member, &entry);
    uselocale(outer);
    return written;
}

static bool write_step(struct foreign_writer *writer, const uint8_t *data, size_t size)
{
    if (is_zip(writer))
        return zip_writer_data(&writer->zip, data, size);
    if (is_tar(writer))
        return tar_writer_data(&writer->tar, data, size);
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
    if (size > 0 && !settings_is_pax(&writer->settings))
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
    if (is_tar(writer))
        return tar_writer_end(&writer->tar);
    return is_zip(writer) ? zip_writer_end(&writer->zip)
                          : call_ok(writer, archive_write_finish_entry(writer->archive));
}

static bool finish_stream(struct foreign_writer *writer)
{
    const bool closed = is_tar(writer) ? tar_writer_finish(&writer->tar)
                                       : call_ok(writer, archive_write_close(writer->archive));
    writer->closed = true;
    return closed && compressor_finish(&writer->compressor);
}

bool writer_finish(struct foreign_writer *writer)
{
    const bool finished = is_zip(writer) ? zip_writer_finish(&writer->zip) : finish_stream(writer);
    if (!finished)
        return false;
    losses_report(&writer->losses);
    const char *libraries = settings_libraries(&writer->settings);
    if (writer->settings.is_reproducible && libraries)
        job_note(writer->output->job, writer->output->name,
                 "the same bytes can be made again only with this version of %s", libraries);
    return true;
}

void writer_work(struct foreign_writer *writer)
{
    struct deflate_queue *queue = is_zip(writer) ? writer->zip.queue : writer->compressor.gzip;
    if (queue)
        deflate_queue_work(queue);
}
