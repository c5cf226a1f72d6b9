/* LZ4: a block is one raw LZ4 block. */
#include <harc/codec.h>

#include <limits.h>
#include <lz4.h>
#include <lz4hc.h>
#include <stdio.h>
#include <stdlib.h>

enum { FIRST_HC_LEVEL = 3 }; /* As in the lz4 program. */

struct state {
    int level;
    max_align_t tables[];
};

static harc_codec_status fail(harc_codec_error *error, harc_codec_status status, const char *text)
{
    snprintf(error->text, sizeof error->text, "%s", text);
    return status;
}

static harc_codec_status create(const harc_codec_value *values, void **result,
                                harc_codec_error *error)
{
    const int level = (int)values[0].number;
    const int tables = level < FIRST_HC_LEVEL ? LZ4_sizeofState() : LZ4_sizeofStateHC();
    struct state *state = malloc(sizeof *state + (size_t)tables);
    if (!state)
        return fail(error, HARC_CODEC_NO_MEMORY, "out of memory");
    state->level = level;
    *result = state;
    return HARC_CODEC_OK;
}

static size_t bound(void *opaque, size_t size)
{
    (void)opaque;
    return size > HARC_CODEC_MAX_BLOCK ? 0 : (size_t)LZ4_compressBound((int)size);
}

static harc_codec_status encode(void *opaque, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    struct state *state = opaque;
    if (size > HARC_CODEC_MAX_BLOCK)
        return fail(error, HARC_CODEC_UNSUPPORTED, "the block is too large");
    const int room = capacity < INT_MAX ? (int)capacity : INT_MAX;
    const int count =
        state->level < FIRST_HC_LEVEL
            ? LZ4_compress_fast_extState(state->tables, src, dst, (int)size, room, 1)
            : LZ4_compress_HC_extStateHC(state->tables, src, dst, (int)size, room, state->level);
    if (count <= 0)
        return fail(error, HARC_CODEC_UNSUPPORTED, "the block does not fit its buffer");
    *written = (size_t)count;
    return HARC_CODEC_OK;
}

static harc_codec_status decode(void *opaque, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    (void)opaque;
    if (size > INT_MAX || decoded_size > HARC_CODEC_MAX_BLOCK ||
        LZ4_decompress_safe(src, dst, (int)size, (int)decoded_size) != (int)decoded_size)
        return fail(error, HARC_CODEC_DAMAGED, "the block does not decode to its size");
    return HARC_CODEC_OK;
}

static harc_codec_status decode_start(void *opaque, const void *src, size_t size, void *dst,
                                      size_t decoded_size, size_t wanted, harc_codec_error *error)
{
    (void)opaque;
    if (size > INT_MAX || decoded_size > HARC_CODEC_MAX_BLOCK ||
        LZ4_decompress_safe_partial(src, dst, (int)size, (int)wanted, (int)decoded_size) <
            (int)wanted)
        return fail(error, HARC_CODEC_DAMAGED, "the block does not decode to its size");
    return HARC_CODEC_OK;
}

const harc_codec *harc_codec_entry(void)
{
    static const harc_codec_option options[] = {
        {.name = "level",
         .help = "1 and 2 are the fast coder; from 3 up, LZ4 HC",
         .type = HARC_CODEC_INTEGER,
         .min = 1,
         .max = LZ4HC_CLEVEL_MAX,
         .default_value = 1}};
    static const harc_codec codec = {.abi = HARC_CODEC_ABI,
                                     .size = sizeof(harc_codec),
                                     .name = "lz4",
                                     .summary = "LZ4: larger than zstd, and faster",
                                     .options = options,
                                     .option_count = sizeof options / sizeof *options,
                                     .create = create,
                                     .destroy = free,
                                     .bound = bound,
                                     .encode = encode,
                                     .decode = decode,
                                     .decode_start = decode_start};
    return &codec;
}
