/* The lzhuff codec's option and entry points. */
#include <stdio.h>

#include "harc/codec.h"
#include "plugins/lzhuff/decode.h"
#include "plugins/lzhuff/encode.h"

/* Most states only ever work in one direction, so each half is made at its first use. */
struct state {
    const struct lzhuff_kernels *kernels;
    const struct lzhuff_level *level;
    struct lzhuff_encoder *encoder;
    struct lzhuff_decoder *decoder;
};

static harc_codec_status report(harc_codec_error *error, harc_codec_status status, const char *text)
{
    (void)snprintf(error->text, sizeof error->text, "%s", text);
    return status;
}

static harc_codec_status no_memory(harc_codec_error *error)
{
    return report(error, HARC_CODEC_NO_MEMORY, "out of memory");
}

static harc_codec_status create(const harc_codec_value *values, void **opaque,
                                harc_codec_error *error)
{
    const char *const cap = getenv("HARC_CPU");
    const struct lzhuff_kernels *const kernels = lzhuff_choose_kernels(cap);
    if (!kernels) {
        (void)snprintf(error->text, sizeof error->text, HUFFMAN_BAD_CAP, cap);
        return HARC_CODEC_BAD_OPTION;
    }
    struct state *const state = calloc(1, sizeof *state);
    if (!state)
        return no_memory(error);
    state->kernels = kernels;
    state->level = &lzhuff_levels[values[0].number - 1];
    *opaque = state;
    return HARC_CODEC_OK;
}

static void destroy(void *opaque)
{
    struct state *const state = opaque;
    lzhuff_encoder_free(state->encoder);
    lzhuff_decoder_free(state->decoder);
    free(state);
}

static size_t bound(void *opaque, size_t size)
{
    (void)opaque;
    return lzhuff_bound(size);
}

static harc_codec_status encode(void *opaque, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    struct state *const state = opaque;
    if (size > HARC_CODEC_MAX_BLOCK)
        return report(error, HARC_CODEC_UNSUPPORTED, "the block is too large");
    if (capacity < lzhuff_bound(size))
        return report(error, HARC_CODEC_NO_MEMORY, "the output buffer is smaller than the bound");
    if (!state->encoder)
        state->encoder = lzhuff_encoder_new(state->kernels, state->level);
    if (!state->encoder)
        return no_memory(error);
    return lzhuff_encode(state->encoder, src, size, dst, written) ? HARC_CODEC_OK
                                                                  : no_memory(error);
}

static harc_codec_status decode_start(void *opaque, const void *src, size_t size, void *dst,
                                      size_t decoded_size, size_t wanted, harc_codec_error *error)
{
    struct state *const state = opaque;
    if (!state->decoder)
        state->decoder = lzhuff_decoder_new(state->kernels);
    if (!state->decoder)
        return no_memory(error);
    const char *cause = NULL;
    const harc_codec_status status =
        lzhuff_decode(state->decoder, src, size, dst, decoded_size, wanted, &cause);
    return status == HARC_CODEC_OK ? status : report(error, status, cause);
}

static harc_codec_status decode(void *opaque, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    return decode_start(opaque, src, size, dst, decoded_size, decoded_size, error);
}

const harc_codec *harc_codec_entry(void)
{
    static const harc_codec_option options[] = {{.name = "level",
                                                 .help = "higher is smaller, and slower to encode",
                                                 .type = HARC_CODEC_INTEGER,
                                                 .min = 1,
                                                 .max = LZHUFF_LEVELS,
                                                 .default_value = LZHUFF_DEFAULT_LEVEL}};
    static const harc_codec codec = {
        .abi = HARC_CODEC_ABI,
        .size = sizeof codec,
        .name = "lzhuff",
        .summary = "Repeats, then Huffman: as small as zstd, and nearly as fast to decode as LZ4",
        .options = options,
        .option_count = sizeof options / sizeof *options,
        .create = create,
        .destroy = destroy,
        .bound = bound,
        .encode = encode,
        .decode = decode,
        .decode_start = decode_start,
    };
    return &codec;
}
