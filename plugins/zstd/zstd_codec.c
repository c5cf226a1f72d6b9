/* Zstandard: a block is exactly one zstd frame. */
#include "plugins/zstd/zstd_codec.h"

#include <stdio.h>
#include <stdlib.h>
#define ZSTD_STATIC_LINKING_ONLY /* For the name ZSTD_d_stableOutBuffer alone. */
#include <zstd.h>
#include <zstd_errors.h>

/* Most states only ever work in one direction, so each context is made at its first use. */
struct state {
    int level;
    ZSTD_CCtx *encoder;
    ZSTD_DCtx *decoder;
};

static harc_codec_status fail(harc_codec_error *error, harc_codec_status status, const char *text)
{
    snprintf(error->text, sizeof error->text, "%s", text);
    return status;
}

static harc_codec_status no_memory(harc_codec_error *error)
{
    return fail(error, HARC_CODEC_NO_MEMORY, "out of memory");
}

static harc_codec_status explain(harc_codec_error *error, size_t code, harc_codec_status status)
{
    if (ZSTD_getErrorCode(code) == ZSTD_error_memory_allocation)
        return no_memory(error);
    return fail(error, status, ZSTD_getErrorName(code));
}

static harc_codec_status create(const harc_codec_value *values, void **result,
                                harc_codec_error *error)
{
    struct state *state = calloc(1, sizeof *state);
    if (!state)
        return no_memory(error);
    state->level = (int)values[0].number;
    *result = state;
    return HARC_CODEC_OK;
}

static void destroy(void *opaque)
{
    struct state *state = opaque;
    ZSTD_freeCCtx(state->encoder);
    ZSTD_freeDCtx(state->decoder);
    free(state);
}

static size_t bound(void *opaque, size_t size)
{
    (void)opaque;
    return ZSTD_compressBound(size);
}

static harc_codec_status encode(void *opaque, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    struct state *state = opaque;
    if (!state->encoder && !(state->encoder = ZSTD_createCCtx()))
        return no_memory(error);
    *written = ZSTD_compressCCtx(state->encoder, dst, capacity, src, size, state->level);
    if (!ZSTD_isError(*written))
        return HARC_CODEC_OK;
    /* A context whose allocation failed is not safe to use again in every version. */
    ZSTD_freeCCtx(state->encoder);
    state->encoder = NULL;
    return explain(error, *written, HARC_CODEC_BAD_OPTION);
}

static harc_codec_status prepare_decoder(struct state *state, const void *src, size_t size,
                                         harc_codec_error *error)
{
    /* The first byte rules out the formats from before zstd 1.0, which libzstd may also read. */
    if (size == 0 || *(const uint8_t *)src != (ZSTD_MAGICNUMBER & 0xff) ||
        ZSTD_findFrameCompressedSize(src, size) != size)
        return fail(error, HARC_CODEC_DAMAGED, "the block is not one whole frame");
    if (!state->decoder && !(state->decoder = ZSTD_createDCtx()))
        return no_memory(error);
    return HARC_CODEC_OK;
}

static harc_codec_status decode(void *opaque, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    struct state *state = opaque;
    const harc_codec_status status = prepare_decoder(state, src, size, error);
    if (status != HARC_CODEC_OK)
        return status;
    const size_t got = ZSTD_decompressDCtx(state->decoder, dst, decoded_size, src, size);
    if (ZSTD_isError(got))
        return explain(error, got, HARC_CODEC_DAMAGED);
    return got == decoded_size ? HARC_CODEC_OK
                               : fail(error, HARC_CODEC_DAMAGED, "the block decodes short");
}

/* Gives libzstd only as much as it asks for, which is one of the frame's inner blocks at a time. */
static harc_codec_status decode_start(void *opaque, const void *src, size_t size, void *dst,
                                      size_t decoded_size, size_t wanted, harc_codec_error *error)
{
    struct state *state = opaque;
    const harc_codec_status status = prepare_decoder(state, src, size, error);
    if (status != HARC_CODEC_OK)
        return status;
    size_t asked = ZSTD_initDStream(state->decoder);
#ifdef ZSTD_d_stableOutBuffer
    /* This saves a copy. A libzstd that refuses it decodes the same bytes. */
    (void)ZSTD_DCtx_setParameter(state->decoder, ZSTD_d_stableOutBuffer, 1);
#endif
    ZSTD_inBuffer in = {src, 0, 0};
    ZSTD_outBuffer out = {dst, decoded_size, 0};
    while (!ZSTD_isError(asked) && out.pos < wanted) {
        if (asked == 0 || in.pos == size)
            return fail(error, HARC_CODEC_DAMAGED, "the block decodes short");
        in.size = asked < size - in.pos ? in.pos + asked : size;
        asked = ZSTD_decompressStream(state->decoder, &out, &in);
    }
    return ZSTD_isError(asked) ? explain(error, asked, HARC_CODEC_DAMAGED) : HARC_CODEC_OK;
}

static const harc_codec_option options[] = {{.name = "level",
                                             .help = "higher is smaller and slower",
                                             .type = HARC_CODEC_INTEGER,
                                             .min = -50,
                                             .max = 22,
                                             .default_value = 3}};

const harc_codec zstd_codec = {.abi = HARC_CODEC_ABI,
                               .size = sizeof(harc_codec),
                               .name = "zstd",
                               .summary = "Zstandard: small and fast on most data",
                               .options = options,
                               .option_count = sizeof options / sizeof *options,
                               .create = create,
                               .destroy = destroy,
                               .bound = bound,
                               .encode = encode,
                               .decode = decode,
                               .decode_start = decode_start};
