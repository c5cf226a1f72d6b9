/* Compresses a tar. libarchive does it, except for zstd, which it would write without a checksum,
 * gzip, which it would write on one thread, and xz, whose bytes would depend on the threads. */
#include "formats/foreign/write/compressor.h"

#include <archive_entry.h>
#include <endian.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

/* Threads cost memory: at its usual level, each of xz's takes about 150 MiB. */
enum {
    MOST_THREADS = 8,
    /* What a worker of zstd and one of the job's own need together, below a level and from it on.
     */
    ZSTD_DEEP_LEVEL = 10,
    ZSTD_USUAL_MEMORY = 128 << 20,
    ZSTD_DEEP_MEMORY = 320 << 20
};

enum { FLUSH_SIZE = 256 << 10 };

bool archive_call_ok(const struct output *output, struct archive *archive, int64_t result)
{
    if (result >= ARCHIVE_OK || result == ARCHIVE_WARN)
        return !job_failed(output->job);
    const int error = archive_errno(archive);
    if (error == ENOMEM)
        return job_no_memory(output->job);
    const char *text = archive_error_string(archive);
    return job_fail(output->job, HARC_IO_ERROR, output->name, "cannot write: %s%s%s",
                    text ? text : "libarchive failed", error > 0 ? ": " : "",
                    error > 0 ? errno_text(error).text : "");
}

bool archive_set_level(const struct output *output, struct archive *archive, int level)
{
    char text[16];
    snprintf(text, sizeof text, "%d", level);
    return archive_call_ok(output, archive,
                           archive_write_set_option(archive, NULL, "compression-level", text));
}

enum { POLL_MILLISECONDS = 100 };

/* liblzma's encoder for threads serves even for one, as its blocks make the bytes the same. It uses
 * fewer threads where memory is short. */
static bool open_xz(struct compressor *compressor, int level)
{
    struct job *job = compressor->output->job;
    lzma_mt settings = {.threads = 1,
                        .timeout = POLL_MILLISECONDS,
                        .preset = (uint32_t)level,
                        .check = LZMA_CHECK_CRC64};
    const size_t fitting = job_fit_threads(job, lzma_stream_encoder_mt_memusage(&settings));
    settings.threads = (uint32_t)MIN(fitting, MOST_THREADS);
    compressor->is_xz = true;
    return lzma_stream_encoder_mt(&compressor->xz, &settings) == LZMA_OK || job_no_memory(job);
}

/* With sound settings, liblzma fails only for want of memory or threads. */
static bool write_xz(struct compressor *compressor, const void *data, size_t size,
                     lzma_action action)
{
    lzma_stream *stream = &compressor->xz;
    struct output *output = compressor->output;
    stream->next_in = data;
    stream->avail_in = size;
    lzma_ret result = LZMA_OK;
    while (action == LZMA_FINISH ? result != LZMA_STREAM_END : stream->avail_in > 0) {
        stream->next_out = compressor->coded;
        stream->avail_out = sizeof compressor->coded;
        result = lzma_code(stream, action);
        if (result != LZMA_OK && result != LZMA_STREAM_END)
            return job_no_memory(output->job);
        if (!output_write(output, compressor->coded, sizeof compressor->coded - stream->avail_out))
            return false;
        if (!job_poll(output->job))
            return false;
    }
    return true;
}

static bool open_zstd(struct compressor *compressor, int level)
{
    struct job *job = compressor->output->job;
    compressor->zstd = ZSTD_createCCtx();
    if (!compressor->zstd)
        return job_no_memory(job);
    ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_compressionLevel, level);
    ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_checksumFlag, 1);
    const size_t fitting =
        job_fit_threads(job, level < ZSTD_DEEP_LEVEL ? ZSTD_USUAL_MEMORY : ZSTD_DEEP_MEMORY);
    /* The bytes are the same for any number of workers. A libzstd without threads ignores this. */
    ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_nbWorkers, (int)MIN(fitting, MOST_THREADS));
    return true;
}

static bool write_zstd(struct compressor *compressor, const void *data, size_t size,
                       ZSTD_EndDirective mode)
{
    ZSTD_inBuffer in = {data, size, 0};
    size_t unflushed;
    do {
        ZSTD_outBuffer out = {compressor->coded, sizeof compressor->coded, 0};
        unflushed = ZSTD_compressStream2(compressor->zstd, &out, &in, mode);
        if (ZSTD_isError(unflushed))
            return job_fail(compressor->output->job, HARC_NO_MEMORY, compressor->output->name,
                            "cannot compress: %s", ZSTD_getErrorName(unflushed));
        if (!output_write(compressor->output, out.dst, out.pos))
            return false;
    } while (mode == ZSTD_e_end ? unflushed > 0 : in.pos < size);
    return true;
}

/* All segments form one gzip member, since some readers stop after the first. See RFC 1952. */
static bool write_gzip_segment(void *context, const struct segment *segment)
{
    /* The magic, DEFLATE, no flags, no time, no hint at the level, and Unix. */
    static const uint8_t header[] = {0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3};
    struct output *output = context;
    if (segment->is_first && !output_write(output, header, sizeof header))
        return false;
    if (!output_write(output, segment->data, segment->size))
        return false;
    const uint32_t trailer[] = {htole32(segment->content_crc),
                                htole32((uint32_t)segment->content_size)};
    return !segment->is_last || output_write(output, trailer, sizeof trailer);
}

static bool open_gzip(struct compressor *compressor, int level)
{
    compressor->gzip =
        deflate_queue_new(compressor->output->job, level, write_gzip_segment, compressor->output);
    return compressor->gzip && deflate_queue_begin(compressor->gzip, STREAM_DEFLATED, NULL);
}

static la_ssize_t on_write(struct archive *archive, void *context, const void *data, size_t size)
{
    (void)archive;
    const struct compressor *compressor = context;
    return !compressor->abandoned && output_write(compressor->output, data, size) ? (la_ssize_t)size
                                                                                  : -1;
}

static bool open_filter(struct compressor *compressor, const char *name, int level)
{
    const struct output *output = compressor->output;
    struct archive *filter = archive_write_new();
    compressor->filter = filter;
    if (!filter)
        return job_no_memory(output->job);
    /* A warning means that it would start another program. */
    if (archive_write_add_filter_by_name(filter, name) != ARCHIVE_OK)
        return job_fail(output->job, HARC_UNSUPPORTED, output->name,
                        "this system's libarchive cannot write %s data", name);
    struct archive_entry *header = archive_entry_new();
    if (!header)
        return job_no_memory(output->job);
    archive_entry_set_filetype(header, AE_IFREG);
    /* Without blocks there is no padding, which a decompressor would take for trailing garbage. */
    const bool opened =
        archive_call_ok(output, filter, archive_write_set_format_raw(filter)) &&
        archive_call_ok(output, filter, archive_write_set_bytes_per_block(filter, 0)) &&
        archive_set_level(output, filter, level) &&
        archive_call_ok(output, filter,
                        archive_write_open(filter, compressor, NULL, on_write, NULL)) &&
        archive_call_ok(output, filter, archive_write_header(filter, header));
    archive_entry_free(header);
    return opened;
}

bool compressor_open(struct compressor *compressor, struct output *output,
                     const struct settings *settings)
{
    const char *name = settings->method->name;
    compressor->output = output;
    if (settings->container != CONTAINER_TAR || strcmp(name, "store") == 0)
        return true;
    if (strcmp(name, "gzip") == 0)
        return open_gzip(compressor, settings->level);
    if (strcmp(name, "xz") == 0)
        return open_xz(compressor, settings->level);
    return strcmp(name, "zstd") == 0 ? open_zstd(compressor, settings->level)
                                     : open_filter(compressor, name, settings->level);
}

static bool pass_on(struct compressor *compressor, const void *data, size_t size)
{
    if (size == 0)
        return true;
    if (compressor->zstd)
        return write_zstd(compressor, data, size, ZSTD_e_continue);
    if (compressor->is_xz)
        return write_xz(compressor, data, size, LZMA_RUN);
    if (compressor->filter)
        return archive_call_ok(compressor->output, compressor->filter,
                               archive_write_data(compressor->filter, data, size));
    return output_write(compressor->output, data, size);
}

static bool flush(struct compressor *compressor)
{
    const bool written = pass_on(compressor, compressor->pending.data, compressor->pending.size);
    buffer_clear(&compressor->pending);
    return written;
}

bool compressor_write(struct compressor *compressor, const void *data, size_t size)
{
    if (compressor->gzip)
        return deflate_queue_add(compressor->gzip, data, size);
    if (compressor->pending.size + size >= FLUSH_SIZE)
        return flush(compressor) && pass_on(compressor, data, size);
    return buffer_append(&compressor->pending, data, size) ||
           job_no_memory(compressor->output->job);
}

bool compressor_finish(struct compressor *compressor)
{
    if (!flush(compressor))
        return false;
    if (compressor->gzip)
        return deflate_queue_end(compressor->gzip) && deflate_queue_flush(compressor->gzip);
    if (compressor->zstd)
        return write_zstd(compressor, NULL, 0, ZSTD_e_end);
    if (compressor->is_xz)
        return write_xz(compressor, NULL, 0, LZMA_FINISH);
    return !compressor->filter || archive_call_ok(compressor->output, compressor->filter,
                                                  archive_write_close(compressor->filter));
}

void compressor_free(struct compressor *compressor)
{
    compressor->abandoned = true;
    archive_write_free(compressor->filter);
    deflate_queue_free(compressor->gzip);
    lzma_end(&compressor->xz);
    ZSTD_freeCCtx(compressor->zstd);
    buffer_free(&compressor->pending);
}
