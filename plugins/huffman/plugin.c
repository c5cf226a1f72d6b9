/* The Huffman codec's options and entry points. */
#include <stdio.h>

#include "harc/codec.h"
#include "plugins/huffman/base/decode.h"
#include "plugins/huffman/base/encode.h"
#include "weights/weights.h"

enum { MODE, ARITY, STRIDE, WEIGHTS, OPTIONS };

static const char *const modes[] = {"canonical", "static", NULL};
static const enum huffman_kind mode_kinds[] = {HUFFMAN_CANONICAL, HUFFMAN_STATIC};
static const char *const strides[] = {"1", "2", "4", "8", "auto", NULL};
static const unsigned stride_sizes[] = {1, 2, 4, 8, 0};

static const harc_codec_option options[OPTIONS] = {
    [MODE] = {.name = "mode",
              .help = "store the code's lengths (faster), or the optimal tree itself",
              .type = HARC_CODEC_CHOICE,
              .choices = modes},
    [ARITY] = {.name = "arity",
               .help = "how many values a digit of the code has",
               .type = HARC_CODEC_INTEGER,
               .min = 2,
               .max = PREFIX_MAX_ARITY,
               .default_value = 2},
    [STRIDE] = {.name = "stride",
                .help = "bytes in each number of an array; each byte plane gets its own code",
                .type = HARC_CODEC_CHOICE,
                .choices = strides},
    [WEIGHTS] = {.name = "weights",
                 .help = "fix the code in advance from this file of byte weights",
                 .type = HARC_CODEC_TEXT_FILE},
};

struct state {
    struct huffman_encoder encoder;
    struct huffman_decoder decoder;
    struct base_encoder base_encoder;
    struct base_decoder base_decoder;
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

static harc_codec_status load_weights(struct huffman_encoder *encoder, const harc_codec_value *file,
                                      harc_codec_error *error)
{
    uint64_t weights[HUFFMAN_SYMBOLS];
    char why[150];
    if (!prefix_weights_parse_bytes(weights, file->data ? file->data : "", file->size, why,
                                    sizeof why)) {
        (void)snprintf(error->text, sizeof error->text, "%.100s: %s", file->text, why);
        return HARC_CODEC_BAD_OPTION;
    }
    return huffman_fix_code(encoder, weights) ? HARC_CODEC_OK : no_memory(error);
}

static void destroy(void *opaque)
{
    struct state *const state = opaque;
    if (!state)
        return;
    huffman_encoder_free(&state->encoder);
    huffman_decoder_free(&state->decoder);
    base_encoder_free(&state->base_encoder);
    base_decoder_free(&state->base_decoder);
    free(state);
}

static harc_codec_status create(const harc_codec_value *values, void **opaque,
                                harc_codec_error *error)
{
    const char *const cap = getenv("HARC_CPU");
    const struct huffman_kernels *const kernels = huffman_choose_kernels(cap);
    if (!kernels) {
        (void)snprintf(error->text, sizeof error->text, HUFFMAN_BAD_CAP, cap);
        return HARC_CODEC_BAD_OPTION;
    }
    struct state *const state = calloc(1, sizeof *state);
    if (!state)
        return no_memory(error);
    state->decoder.merger.kernels = kernels;
    state->encoder.partitioner.kernels = kernels;
    state->encoder.table.kind = mode_kinds[values[MODE].number];
    state->encoder.table.arity = (unsigned)values[ARITY].number;
    state->encoder.stride = stride_sizes[values[STRIDE].number];
    base_encoder_init(&state->base_encoder, kernels);
    base_decoder_init(&state->base_decoder, kernels);
    const harc_codec_status status = values[WEIGHTS].text
                                         ? load_weights(&state->encoder, &values[WEIGHTS], error)
                                         : HARC_CODEC_OK;
    if (status == HARC_CODEC_OK)
        *opaque = state;
    else
        destroy(state);
    return status;
}

static size_t bound(void *opaque, size_t size)
{
    (void)opaque;
    return huffman_bound(size);
}

static harc_codec_status encode(void *opaque, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    struct state *const state = opaque;
    if (capacity < huffman_bound(size))
        return report(error, HARC_CODEC_NO_MEMORY, "the output buffer is smaller than the bound");
    return huffman_encode(&state->encoder, src, size, dst, written) ? HARC_CODEC_OK
                                                                    : no_memory(error);
}

static harc_codec_status decode_start(void *opaque, const void *src, size_t size, void *dst,
                                      size_t decoded_size, size_t wanted, harc_codec_error *error)
{
    struct huffman_decoder *const decoder = &((struct state *)opaque)->decoder;
    if (huffman_decode(decoder, src, size, dst, decoded_size, wanted))
        return HARC_CODEC_OK;
    return report(error, decoder->merger.reader.status, decoder->merger.reader.cause);
}

static harc_codec_status decode(void *opaque, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    return decode_start(opaque, src, size, dst, decoded_size, decoded_size, error);
}

static harc_codec_status encode_with_base(void *opaque, const void *base, size_t base_size,
                                          const void *src, size_t size, void *dst, size_t capacity,
                                          size_t *written, harc_codec_error *error)
{
    struct state *const state = opaque;
    if (size > HARC_CODEC_MAX_BLOCK || base_size > HARC_CODEC_MAX_BLOCK)
        return report(error, HARC_CODEC_UNSUPPORTED, "the block or its base is too large");
    if (capacity < huffman_bound(size))
        return report(error, HARC_CODEC_NO_MEMORY, "the output buffer is smaller than the bound");
    const struct base_pair pair = {src, size, base, base_size};
    return base_encode(&state->base_encoder, &pair, dst, written) ? HARC_CODEC_OK
                                                                  : no_memory(error);
}

static harc_codec_status decode_with_base(void *opaque, const void *base, size_t base_size,
                                          const void *src, size_t size, void *dst,
                                          size_t decoded_size, size_t wanted,
                                          harc_codec_error *error)
{
    struct base_decoder *const decoder = &((struct state *)opaque)->base_decoder;
    const struct base_target target = {dst, decoded_size, wanted, base, base_size};
    if (base_decode(decoder, src, size, &target))
        return HARC_CODEC_OK;
    const struct huffman_reader *const reader = &decoder->planes.merger.reader;
    return report(error, reader->status, reader->cause);
}

const harc_codec *harc_codec_entry(void)
{
    static const harc_codec codec = {
        .abi = HARC_CODEC_ABI,
        .size = sizeof codec,
        .name = "huffman",
        .summary = "Huffman coding: the fastest, and by byte planes the best for arrays of numbers",
        .options = options,
        .option_count = OPTIONS,
        .create = create,
        .destroy = destroy,
        .bound = bound,
        .encode = encode,
        .decode = decode,
        .decode_start = decode_start,
        .encode_with_base = encode_with_base,
        .decode_with_base = decode_with_base,
    };
    return &codec;
}
