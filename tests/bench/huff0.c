/* zstd's Huff0 coder as a plugin, so that `harc bench` times it by the same code as the others.
 * A block is a row of chunks, each after its coded size in three bytes. It is for measuring only.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

#include "harc/codec.h"

/* libzstd.a holds these, but no header declares them, and before 1.5.4 they took other arguments.
 */
#if ZSTD_VERSION_NUMBER < 10504
#error "the Huff0 plugin needs zstd 1.5.4 or later"
#endif
size_t HUF_compress4X_repeat(void *dst, size_t capacity, const void *src, size_t size,
                             unsigned max_symbol, unsigned table_log, void *work, size_t work_size,
                             size_t *table, int *repeat, int flags);
size_t HUF_decompress4X_hufOnly_wksp(uint32_t *table, void *dst, size_t size, const void *src,
                                     size_t coded_size, void *work, size_t work_size, int flags);

enum { CHUNK = 128 << 10, HEADER = 3, SLACK = 1024, TABLE_LOG = 11, MAX_TABLE_LOG = 12 };

struct state {
    int flags;
    uint64_t work[2048];
    size_t encode_table[258];
    uint32_t decode_table[1 + (1 << MAX_TABLE_LOG)];
};

static harc_codec_status report(harc_codec_error *error, harc_codec_status status, const char *text)
{
    (void)snprintf(error->text, sizeof error->text, "%s", text);
    return status;
}

static harc_codec_status create(const harc_codec_value *values, void **opaque,
                                harc_codec_error *error)
{
    (void)values;
    struct state *const state = calloc(1, sizeof *state);
    if (!state)
        return report(error, HARC_CODEC_NO_MEMORY, "out of memory");
#ifdef __x86_64__
    /* Without this flag, Huff0 takes its slow path. */
    state->flags = __builtin_cpu_supports("bmi2") != 0;
#endif
    *opaque = state;
    return HARC_CODEC_OK;
}

static size_t bound(void *opaque, size_t size)
{
    (void)opaque;
    return size + (size / CHUNK + 1) * HEADER + size / 128 + SLACK;
}

static harc_codec_status encode(void *opaque, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    struct state *const state = opaque;
    size_t used = 0;
    for (size_t at = 0; at < size; at += CHUNK) {
        const uint8_t *const in = (const uint8_t *)src + at;
        uint8_t *const out = (uint8_t *)dst + used;
        const size_t count = size - at < CHUNK ? size - at : CHUNK;
        int repeat = 0;
        size_t coded = HUF_compress4X_repeat(out + HEADER, capacity - used - HEADER, in, count, 255,
                                             TABLE_LOG, state->work, sizeof state->work,
                                             state->encode_table, &repeat, state->flags);
        if (ZSTD_isError(coded))
            return report(error, HARC_CODEC_UNSUPPORTED, ZSTD_getErrorName(coded));
        if (coded == 0 || coded >= count) {
            memcpy(out + HEADER, in, count);
            coded = count;
        }
        for (size_t i = 0; i < HEADER; i++)
            out[i] = (uint8_t)(coded >> 8 * i);
        used += HEADER + coded;
    }
    *written = used;
    return HARC_CODEC_OK;
}

static harc_codec_status decode(void *opaque, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    struct state *const state = opaque;
    size_t used = 0;
    for (size_t at = 0; at < decoded_size; at += CHUNK) {
        if (size - used < HEADER)
            return report(error, HARC_CODEC_DAMAGED, "the block is cut short");
        const uint8_t *const header = (const uint8_t *)src + used;
        const uint8_t *const in = header + HEADER;
        uint8_t *const out = (uint8_t *)dst + at;
        const size_t count = decoded_size - at < CHUNK ? decoded_size - at : CHUNK;
        const size_t coded = header[0] | (size_t)header[1] << 8 | (size_t)header[2] << 16;
        if (coded > size - used - HEADER)
            return report(error, HARC_CODEC_DAMAGED, "the block is cut short");
        used += HEADER + coded;

        state->decode_table[0] = MAX_TABLE_LOG * 0x01000001U; /* The table's capacity. */
        if (coded == count)
            memcpy(out, in, count);
        else if (coded == 1)
            memset(out, *in, count);
        else if (HUF_decompress4X_hufOnly_wksp(state->decode_table, out, count, in, coded,
                                               state->work, sizeof state->work,
                                               state->flags) != count)
            return report(error, HARC_CODEC_DAMAGED, "a chunk does not decode");
    }
    return used == size ? HARC_CODEC_OK
                        : report(error, HARC_CODEC_DAMAGED, "bytes follow the end of the block");
}

const harc_codec *harc_codec_entry(void)
{
    static const harc_codec codec = {
        .abi = HARC_CODEC_ABI,
        .size = sizeof codec,
        .name = "huff0",
        .summary = "zstd's Huffman coder in chunks of 128 KiB, for comparison",
        .create = create,
        .destroy = free,
        .bound = bound,
        .encode = encode,
        .decode = decode,
    };
    return &codec;
}
