/* Reads a member's data back from the zip that is being written. */
#include "formats/foreign/write/readback.h"

#include "base/fdio.h"

#include <errno.h>
#include <zlib.h>

enum { CHUNK = 16 << 10 };

bool readback_is_possible(const struct foreign_writer *writer)
{
    return writer->zip.access == ZIP_REWRITABLE_AND_READABLE;
}

static bool fail(const struct foreign_writer *writer, int error)
{
    return job_fail_errno(writer->output->job, error, writer->output->name, "read back");
}

static bool read_chunk(const struct foreign_writer *writer, uint8_t *chunk, uint64_t *at,
                       size_t *got)
{
    if (!fd_read_at(writer->output->fd, chunk, CHUNK, *at, got))
        return fail(writer, errno);
    *at += *got;
    return *got > 0 || fail(writer, EIO);
}

static bool copy_stored(struct foreign_writer *writer, uint64_t at, uint64_t size)
{
    uint8_t chunk[CHUNK];
    for (size_t got = 0; size > 0; size -= got) {
        if (!read_chunk(writer, chunk, &at, &got))
            return false;
        got = got < size ? got : (size_t)size;
        if (!writer_data(writer, chunk, got))
            return false;
    }
    return true;
}

static bool copy_deflated(struct foreign_writer *writer, z_stream *stream, uint64_t at,
                          uint64_t size)
{
    uint8_t coded[CHUNK];
    uint8_t chunk[CHUNK];
    while (size > 0) {
        stream->next_out = chunk;
        stream->avail_out = size < CHUNK ? (uInt)size : CHUNK;
        const int result = inflate(stream, Z_NO_FLUSH);
        size_t got = 0;
        /* Only this means that it needs more: it may have taken the file's last byte, and still
         * have content to give. */
        if (result == Z_BUF_ERROR) {
            if (!read_chunk(writer, coded, &at, &got))
                return false;
            stream->next_in = coded;
            stream->avail_in = (uInt)got;
            continue;
        }
        got = (size_t)(stream->next_out - chunk);
        if (result != Z_OK && (result != Z_STREAM_END || got != size))
            return fail(writer, result == Z_MEM_ERROR ? ENOMEM : EIO);
        if (!writer_data(writer, chunk, got))
            return false;
        size -= got;
    }
    return true;
}

bool readback_write(struct foreign_writer *writer, size_t number, const harc_entry *entry)
{
    struct zip_member original;
    if (!zip_writer_flush_member(&writer->zip, number, &original))
        return false;
    if (!writer_begin(writer, &(struct output_member){.entry = entry}))
        return false;
    const uint64_t at = writer->zip.origin + original.data_at;
    if (!original.is_deflated)
        return copy_stored(writer, at, entry->size) && writer_end(writer);
    z_stream stream = {0};
    if (inflateInit2(&stream, -MAX_WBITS) != Z_OK)
        return job_no_memory(writer->output->job);
    const bool copied = copy_deflated(writer, &stream, at, entry->size);
    inflateEnd(&stream);
    return copied && writer_end(writer);
}
