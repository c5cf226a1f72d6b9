/* Decompression. libarchive does it, but for two formats: it never checks gzip's CRC, and it
 * refuses zstd data that has a long window or is padded with zeros, as its own piped output is. */
#include "formats/foreign/read/layer.h"

#include "formats/foreign/read/feed.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>
#include <zstd_errors.h>

#define ZLIB_CONST
#include <zlib.h>

enum { GZIP_WINDOW = MAX_WBITS + 16 };

struct decoder {
    struct layer layer;
    const struct layer_kind *kind;
    struct input *outside;
    bool done;

    /* Bytes on their way: coded ones for zlib and zstd, decoded ones from libarchive. */
    const uint8_t *next;
    size_t left;

    uint8_t coded[FEED_BLOCK];
    bool in_frame;
    bool had_frame;
    z_stream gzip;
    ZSTD_DCtx *zstd;

    struct archive *handle;
    struct feed feed;
};

struct layer_kind {
    const char *name;
    const char *ending;
    const char *magic;
    size_t magic_size;
    bool (*start)(struct decoder *decoder);
    /* Returns how many bytes it decoded, perhaps none. */
    size_t (*step)(struct decoder *decoder, uint8_t *data, size_t size);
    int (*support)(struct archive *handle);
};

static void stop(struct decoder *decoder, const char *fault, const char *detail)
{
    decoder->done = true;
    snprintf(decoder->layer.damage, sizeof decoder->layer.damage, "the %s data %s%s%s",
             decoder->layer.name, fault, detail ? ": " : "", detail ? detail : "");
}

static void stop_at_checksum(struct decoder *decoder, const char *fault)
{
    decoder->layer.fails_checksum = true;
    stop(decoder, fault, NULL);
}

static void stop_at_error(struct decoder *decoder, bool at_magic, const char *detail)
{
    if (at_magic && decoder->had_frame)
        stop(decoder, "is followed by other data, which was not read", NULL);
    else
        stop(decoder, "is damaged", detail);
}

static void advance(struct decoder *decoder, size_t used, bool frame_ended)
{
    decoder->next += used;
    decoder->left -= used;
    decoder->in_frame = !frame_ended;
    decoder->had_frame |= frame_ended;
}

/* False if the decoder has nothing to work on yet. Within a frame it may have output to flush. */
static bool refill(struct decoder *decoder)
{
    if (decoder->left == 0) {
        decoder->next = decoder->coded;
        if (!input_read(decoder->outside, decoder->coded, sizeof decoder->coded, &decoder->left) ||
            (decoder->left == 0 && !decoder->in_frame))
            decoder->done = true;
    }
    while (!decoder->in_frame && decoder->left > 0 && *decoder->next == 0) {
        decoder->next++;
        decoder->left--;
    }
    return !decoder->done && (decoder->left > 0 || decoder->in_frame);
}

static bool start_gzip(struct decoder *decoder)
{
    return inflateInit2(&decoder->gzip, GZIP_WINDOW) == Z_OK ||
           job_no_memory(decoder->outside->job);
}

static size_t step_gzip(struct decoder *decoder, uint8_t *data, size_t size)
{
    z_stream *stream = &decoder->gzip;
    if (!refill(decoder))
        return 0;
    if (!decoder->in_frame)
        inflateReset(stream);
    stream->next_in = decoder->next;
    stream->avail_in = (uInt)decoder->left;
    stream->next_out = data;
    stream->avail_out = size < UINT_MAX ? (uInt)size : UINT_MAX;
    const int result = inflate(stream, Z_NO_FLUSH);
    const char *error = stream->msg ? stream->msg : "";
    if (result == Z_MEM_ERROR)
        job_no_memory(decoder->outside->job);
    else if (result == Z_BUF_ERROR)
        stop(decoder, "is cut short", NULL);
    else if (strcmp(error, "incorrect data check") == 0)
        stop_at_checksum(decoder, "fails its CRC checksum, so any file in it may be damaged");
    else if (result != Z_OK && result != Z_STREAM_END)
        stop_at_error(decoder, stream->total_in <= 2, error);
    advance(decoder, decoder->left - stream->avail_in, result == Z_STREAM_END);
    return (size_t)(stream->next_out - data);
}

static bool start_zstd(struct decoder *decoder)
{
    if (!(decoder->zstd = ZSTD_createDCtx()))
        return job_no_memory(decoder->outside->job);
    ZSTD_DCtx_setParameter(decoder->zstd, ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    return true;
}

// NOLINTNEXTLINE(readability-non-const-parameter): zstd writes through `out`.
static size_t step_zstd(struct decoder *decoder, uint8_t *data, size_t size)
{
    if (!refill(decoder))
        return 0;
    ZSTD_inBuffer in = {decoder->next, decoder->left, 0};
    ZSTD_outBuffer out = {data, size, 0};
    const size_t result = ZSTD_decompressStream(decoder->zstd, &out, &in);
    const ZSTD_ErrorCode error = ZSTD_getErrorCode(result);
    if (error == ZSTD_error_memory_allocation)
        job_no_memory(decoder->outside->job);
    else if (error == ZSTD_error_checksum_wrong)
        stop_at_checksum(decoder, "fails its checksum, so any file in it may be damaged");
    else if (error != ZSTD_error_no_error)
        stop_at_error(decoder, error == ZSTD_error_prefix_unknown, ZSTD_getErrorName(result));
    else if (result != 0 && in.size == 0 && out.pos == 0)
        stop(decoder, "is cut short", NULL);
    advance(decoder, in.pos, result == 0);
    return out.pos;
}

static void stop_filter(struct decoder *decoder, int result)
{
    if (result == ARCHIVE_EOF)
        decoder->done = true;
    else if (decoder->feed.ended)
        stop(decoder, "is cut short", NULL);
    else
        stop(decoder, "is damaged", archive_error_string(decoder->handle));
}

static bool start_filter(struct decoder *decoder)
{
    struct input *outside = decoder->outside;
    struct archive *handle = decoder->handle = archive_read_new();
    if (!handle || archive_read_support_format_raw(handle) != ARCHIVE_OK ||
        archive_read_support_format_empty(handle) != ARCHIVE_OK)
        return job_no_memory(outside->job);
    /* A warning means that it would start another program. */
    if (decoder->kind->support(handle) != ARCHIVE_OK)
        return job_fail(outside->job, HARC_UNSUPPORTED, outside->name,
                        "this system's libarchive cannot read %s data", decoder->layer.name);
    struct archive_entry *header;
    int result = feed_open(&decoder->feed, handle, outside, false);
    if (result == ARCHIVE_OK)
        result = archive_filter_count(handle) > 1 ? archive_read_next_header(handle, &header)
                                                  : ARCHIVE_EOF;
    if (result != ARCHIVE_OK)
        stop_filter(decoder, result);
    return !job_failed(outside->job);
}

static size_t step_filter(struct decoder *decoder, uint8_t *data, size_t size)
{
    if (decoder->left == 0) {
        const void *block = NULL;
        la_int64_t offset;
        const int result =
            archive_read_data_block(decoder->handle, &block, &decoder->left, &offset);
        decoder->next = block;
        if (result != ARCHIVE_OK) {
            stop_filter(decoder, result);
            return 0;
        }
    }
    const size_t count = size < decoder->left ? size : decoder->left;
    memcpy(data, decoder->next, count);
    advance(decoder, count, false);
    return count;
}

#define MAGIC(text) text, sizeof(text) - 1
#define FILTER(name) start_filter, step_filter, archive_read_support_filter_##name

static const struct layer_kind layer_kinds[] = {
    {"gzip", ".gz", MAGIC("\x1F\x8B\x08"), start_gzip, step_gzip, NULL},
    {"zstd", ".zst", MAGIC("\x28\xB5\x2F\xFD"), start_zstd, step_zstd, NULL},
    {"zstd", ".zst", MAGIC("\x50\x2A\x4D\x18"), start_zstd, step_zstd, NULL}, /* From pzstd. */
    {"xz", ".xz", MAGIC("\xFD\x37zXZ\0"), FILTER(xz)},
    {"bzip2", ".bz2", MAGIC("BZh"), FILTER(bzip2)},
    {"lz4", ".lz4", MAGIC("\x04\x22\x4D\x18"), FILTER(lz4)},
    {"lz4", ".lz4", MAGIC("\x02\x21\x4C\x18"), FILTER(lz4)}, /* The legacy frame. */
    {"compress", ".Z", MAGIC("\x1F\x9D"), FILTER(compress)},
    {"lzip", ".lz", MAGIC("LZIP"), FILTER(lzip)},
    {"lzma", ".lzma", MAGIC("\x5D\0\0"), FILTER(lzma)},
    {"rpm", ".rpm", MAGIC("\xED\xAB\xEE\xDB"), FILTER(rpm)},
};

const struct layer_kind *layer_kind_of(const struct buffer *head)
{
    for (size_t at = 0; at < sizeof layer_kinds / sizeof *layer_kinds; at++)
        if (head->size >= layer_kinds[at].magic_size &&
            memcmp(head->data, layer_kinds[at].magic, layer_kinds[at].magic_size) == 0)
            return &layer_kinds[at];
    return NULL;
}

static int64_t read_inside(void *context, void *data, size_t size)
{
    struct decoder *decoder = context;
    size_t got = 0;
    while (got == 0 && !decoder->done && !job_failed(decoder->outside->job))
        got = decoder->kind->step(decoder, data, size);
    return job_failed(decoder->outside->job) ? -1 : (int64_t)got;
}

struct layer *layer_open(const struct layer_kind *kind, struct input *outside)
{
    struct decoder *decoder = calloc(1, sizeof *decoder);
    if (!decoder) {
        job_no_memory(outside->job);
        return NULL;
    }
    decoder->layer.name = kind->name;
    decoder->layer.ending = kind->ending;
    decoder->kind = kind;
    decoder->outside = outside;
    const harc_stream stream = {.struct_size = sizeof stream,
                                .kind = HARC_STREAM_CALLBACKS,
                                .name = outside->name,
                                .context = decoder,
                                .read = read_inside};
    if (input_open(&decoder->layer.inside, outside->job, &stream) && kind->start(decoder))
        return &decoder->layer;
    layer_free(&decoder->layer);
    return NULL;
}

void layer_free(struct layer *layer)
{
    struct decoder *decoder = (struct decoder *)layer;
    input_close(&layer->inside);
    inflateEnd(&decoder->gzip);
    ZSTD_freeDCtx(decoder->zstd);
    archive_read_free(decoder->handle);
    free(decoder);
}
