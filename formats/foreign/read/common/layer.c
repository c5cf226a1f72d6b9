/* Decompression. libarchive does it, but for two formats: it never checks gzip's CRC, and it
 * refuses zstd data that has a long window or is padded with zeros, as its own piped output is. */
#include "formats/foreign/read/common/layer.h"

#include "formats/foreign/common/inflater.h"
#include "formats/foreign/read/common/feed.h"
#include "formats/foreign/read/common/signatures.h"

#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>
#include <zstd_errors.h>

enum {
    LONGEST_GZIP_HEADER = 1 << 20,
    GZIP_TRAILER = 8,
    SKIPPABLE_HEADER = 8,
    LZIP_TRAILER = 20,
    /* libarchive recognises an lzma file only if its dictionary is a power of two between these. */
    LEAST_LZMA_DICTIONARY = 4 << 10,
    MOST_LZMA_DICTIONARY = 128 << 20
};

struct decoder {
    struct layer layer;
    struct job *job;
    struct feed feed;
    bool done;
    /* Returns how many bytes it decoded, perhaps none. */
    size_t (*step)(struct decoder *decoder, uint8_t *data, size_t size);

    bool in_frame;
    bool had_frame;
    struct inflater *inflater;
    uint32_t gzip_crc;
    uint32_t gzip_size; /* It wraps, as the stated one does. */
    ZSTD_DCtx *zstd;

    struct archive *handle;
    struct bytes decoded; /* By libarchive, and not yet passed on. */
};

static void stop(struct decoder *decoder, enum layer_state state, const char *fault,
                 const char *detail)
{
    decoder->done = true;
    decoder->layer.state = state;
    snprintf(decoder->layer.damage, sizeof decoder->layer.damage, "the %s data %s%s%s",
             decoder->layer.kind->name, fault, detail ? ": " : "", detail ? detail : "");
}

static void stop_at_cut(struct decoder *decoder)
{
    stop(decoder, LAYER_CUT, "is cut short", NULL);
}

static void stop_at_damage(struct decoder *decoder, const char *detail)
{
    stop(decoder, LAYER_DAMAGED, "is damaged, so any file in it may be too", detail);
}

static void stop_at_other_data(struct decoder *decoder)
{
    stop(decoder, LAYER_HAS_TRAILING_DATA, "is followed by other data, which was not read", NULL);
}

static void stop_at_error(struct decoder *decoder, bool at_magic, const char *detail)
{
    if (at_magic && decoder->had_frame)
        stop_at_other_data(decoder);
    else
        stop_at_damage(decoder, detail);
}

static void advance(struct decoder *decoder, size_t used, bool frame_ended)
{
    feed_move(&decoder->feed, decoder->feed.position + used);
    decoder->in_frame = !frame_ended;
    decoder->had_frame |= frame_ended;
}

/* Zeros may pad a frame. False if the input ends after a whole one. */
static bool find_coded_bytes(struct decoder *decoder, struct bytes *coded)
{
    if (!decoder->in_frame && !feed_pass_zeros(&decoder->feed))
        decoder->done = true;
    *coded = feed_peek(&decoder->feed, 1);
    return !decoder->done;
}

static bool start_gzip(struct decoder *decoder)
{
    decoder->inflater = inflater_new();
    return decoder->inflater || job_no_memory(decoder->job);
}

static void begin_gzip_member(struct decoder *decoder)
{
    struct gzip_header header = {.state = GZIP_INCOMPLETE};
    for (size_t seen = 0; header.state == GZIP_INCOMPLETE && seen < LONGEST_GZIP_HEADER;) {
        const struct bytes bytes = feed_peek(&decoder->feed, seen + 1);
        if (bytes.size <= seen) {
            stop_at_cut(decoder);
            return;
        }
        seen = bytes.size;
        header = gzip_parse_header(bytes);
    }
    if (header.state != GZIP_SOUND) {
        stop_at_error(decoder, header.state == GZIP_ABSENT, "invalid header");
        return;
    }
    inflater_restart(decoder->inflater);
    decoder->gzip_crc = 0;
    decoder->gzip_size = 0;
    advance(decoder, header.size, false);
}

static void end_gzip_member(struct decoder *decoder)
{
    const struct bytes trailer = feed_peek(&decoder->feed, GZIP_TRAILER);
    if (trailer.size < GZIP_TRAILER)
        stop_at_cut(decoder);
    else if (load_le(trailer.data, 4) != decoder->gzip_crc)
        stop(decoder, LAYER_DAMAGED, "fails its CRC checksum, so any file in it may be damaged",
             NULL);
    else if (load_le(trailer.data + 4, 4) != decoder->gzip_size)
        stop_at_damage(decoder, "it does not have the length that it states");
    else
        advance(decoder, GZIP_TRAILER, true);
}

static size_t step_gzip(struct decoder *decoder, uint8_t *data, size_t size)
{
    struct bytes coded;
    if (!find_coded_bytes(decoder, &coded))
        return 0;
    if (!decoder->in_frame) {
        begin_gzip_member(decoder);
        return 0;
    }
    const uint64_t end = decoder->feed.position + coded.size;
    const struct inflated inflated = inflater_step(decoder->inflater, &coded, data, size);
    feed_move(&decoder->feed, end - coded.size - inflated.overread);
    decoder->gzip_crc = libdeflate_crc32(decoder->gzip_crc, data, inflated.size);
    decoder->gzip_size += (uint32_t)inflated.size;
    if (inflated.outcome == INFLATE_ENDED)
        end_gzip_member(decoder);
    else if (inflated.outcome == INFLATE_STARVED)
        stop_at_cut(decoder);
    else if (inflated.outcome == INFLATE_DAMAGED)
        stop_at_damage(decoder, inflated.damage);
    return inflated.size;
}

static bool start_zstd(struct decoder *decoder)
{
    decoder->zstd = ZSTD_createDCtx();
    if (!decoder->zstd)
        return job_no_memory(decoder->job);
    ZSTD_DCtx_setParameter(decoder->zstd, ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    return true;
}

// NOLINTNEXTLINE(readability-non-const-parameter): zstd writes through `out`.
static size_t step_zstd(struct decoder *decoder, uint8_t *data, size_t size)
{
    struct bytes coded;
    if (!find_coded_bytes(decoder, &coded))
        return 0;
    ZSTD_inBuffer in = {coded.data, coded.size, 0};
    ZSTD_outBuffer out = {data, size, 0};
    const size_t result = ZSTD_decompressStream(decoder->zstd, &out, &in);
    const ZSTD_ErrorCode error = ZSTD_getErrorCode(result);
    if (error == ZSTD_error_memory_allocation)
        job_no_memory(decoder->job);
    else if (error == ZSTD_error_checksum_wrong)
        stop(decoder, LAYER_DAMAGED, "fails its checksum, so any file in it may be damaged", NULL);
    else if (error != ZSTD_error_no_error)
        stop_at_error(decoder, error == ZSTD_error_prefix_unknown, ZSTD_getErrorName(result));
    else if (result != 0 && in.size == 0 && out.pos == 0)
        stop_at_cut(decoder);
    advance(decoder, in.pos, result == 0);
    return out.pos;
}

/* libarchive ends in silence at anything that is not the start of another stream, which may be one
 * whose signature is damaged. */
static void check_filter_end(struct decoder *decoder)
{
    struct feed *feed = &decoder->feed;
    decoder->done = true;
    if (!feed_has_data_from(feed, feed_used(feed, decoder->handle)))
        return;
    /* libarchive leaves lzip's trailer unread if its last step gave no bytes, as for an empty file.
     */
    const bool is_lzip = decoder->layer.kind->filter == ARCHIVE_FILTER_LZIP;
    if (!is_lzip || feed_peek(feed, LZIP_TRAILER + 1).size > LZIP_TRAILER)
        stop_at_other_data(decoder);
}

static void stop_filter(struct decoder *decoder, int result)
{
    if (result == ARCHIVE_EOF)
        check_filter_end(decoder);
    else if (decoder->feed.ended)
        stop_at_cut(decoder);
    else
        stop_at_damage(decoder, archive_error_string(decoder->handle));
}

static bool start_filter(struct decoder *decoder)
{
    struct archive *handle = archive_read_new();
    decoder->handle = handle;
    if (!handle || archive_read_support_format_raw(handle) != ARCHIVE_OK)
        return job_no_memory(decoder->job);
    if (archive_read_support_format_empty(handle) != ARCHIVE_OK)
        return job_no_memory(decoder->job);
    /* A warning means that it would start another program. */
    if (decoder->layer.kind->support(handle) != ARCHIVE_OK)
        return job_fail(decoder->job, HARC_UNSUPPORTED, decoder->feed.input->name,
                        "this system's libarchive cannot read %s data", decoder->layer.kind->name);
    struct archive_entry *header;
    int result = feed_open(&decoder->feed, handle, false);
    if (result == ARCHIVE_OK && archive_filter_count(handle) == 1) {
        stop(decoder, LAYER_DAMAGED, "is damaged or cut short in its header", NULL);
        return true;
    }
    if (result == ARCHIVE_OK)
        result = archive_read_next_header(handle, &header);
    if (result != ARCHIVE_OK)
        stop_filter(decoder, result);
    return !job_failed(decoder->job);
}

/* A larger dictionary decodes the same, so libarchive is shown the next size that it knows. */
static bool start_lzma(struct decoder *decoder)
{
    const struct bytes header = feed_peek(&decoder->feed, LZMA_HEADER);
    if (header.size < LZMA_HEADER)
        return false;
    const uint64_t stated = load_le(header.data + 1, 4);
    if (stated > MOST_LZMA_DICTIONARY)
        return job_fail(decoder->job, HARC_UNSUPPORTED, decoder->feed.input->name,
                        "libarchive cannot read lzma data with a dictionary of over 128 MiB: pipe "
                        "it through `xz -dc`");
    uint64_t shown = LEAST_LZMA_DICTIONARY;
    while (shown < stated)
        shown *= 2;
    store_le(decoder->feed.window.data + 1, shown, 4);
    return start_filter(decoder);
}

static size_t step_filter(struct decoder *decoder, uint8_t *data, size_t size)
{
    if (decoder->decoded.size == 0) {
        const void *block = NULL;
        la_int64_t offset;
        const int result =
            archive_read_data_block(decoder->handle, &block, &decoder->decoded.size, &offset);
        decoder->decoded.data = block;
        if (result != ARCHIVE_OK) {
            stop_filter(decoder, result);
            return 0;
        }
    }
    const size_t count = bytes_first(decoder->decoded, size).size;
    if (count > 0)
        memcpy(data, decoder->decoded.data, count);
    decoder->decoded = bytes_after(decoder->decoded, count);
    return count;
}

bool layer_begins(struct bytes head)
{
    return skippable_frame_begins(head) || layer_kind_of(head);
}

/* zstd and lz4 share their skippable frames, so only what follows those tells which it is. */
static bool start(struct decoder *decoder)
{
    struct feed *feed = &decoder->feed;
    struct bytes head = feed_peek(feed, SIGNATURE_BYTES);
    bool whole = true;
    while (whole && skippable_frame_begins(head)) {
        const uint64_t size = load_le(head.data + 4, 4);
        whole = feed_move(feed, feed->position + SKIPPABLE_HEADER + size);
        head = feed_peek(feed, SIGNATURE_BYTES);
    }
    const struct layer_kind *kind = layer_kind_of(head);
    if (!kind || (feed->position > 0 && kind->filter != ARCHIVE_FILTER_LZ4))
        kind = layer_kind_of(BYTES(ZSTD_SIGNATURE));
    decoder->layer.kind = kind;
    if (!whole)
        stop_at_cut(decoder);
    if (kind->support) {
        decoder->step = step_filter;
        return kind->filter == ARCHIVE_FILTER_LZMA ? start_lzma(decoder) : start_filter(decoder);
    }
    decoder->step = kind->filter == ARCHIVE_FILTER_GZIP ? step_gzip : step_zstd;
    return kind->filter == ARCHIVE_FILTER_GZIP ? start_gzip(decoder) : start_zstd(decoder);
}

static int64_t read_inside(void *context, void *data, size_t size)
{
    struct decoder *decoder = context;
    size_t got = 0;
    while (got == 0 && !decoder->done && !job_failed(decoder->job))
        got = decoder->step(decoder, data, size);
    return job_failed(decoder->job) ? -1 : (int64_t)got;
}

struct layer *layer_open(struct input *outside, struct job *job)
{
    struct decoder *decoder = job_alloc(job, sizeof *decoder);
    if (!decoder)
        return NULL;
    decoder->job = job;
    feed_start(&decoder->feed, outside, job);
    const harc_stream stream = {.struct_size = sizeof stream,
                                .kind = HARC_STREAM_CALLBACKS,
                                .name = outside->name,
                                .context = decoder,
                                .read = read_inside};
    if (input_open(&decoder->layer.inside, job, &stream) && start(decoder))
        return &decoder->layer;
    layer_free(&decoder->layer);
    return NULL;
}

void layer_free(struct layer *layer)
{
    struct decoder *decoder = (struct decoder *)layer;
    input_close(&layer->inside);
    free(decoder->inflater);
    ZSTD_freeDCtx(decoder->zstd);
    archive_read_free(decoder->handle);
    feed_free(&decoder->feed);
    free(decoder);
}
