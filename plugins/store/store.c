/* The codec that changes nothing. */
#include "plugins/store/store.h"

#include <stdio.h>
#include <string.h>

static harc_codec_status create(const harc_codec_value *values, void **state,
                                harc_codec_error *error)
{
    (void)values;
    (void)error;
    *state = NULL;
    return HARC_CODEC_OK;
}

static void destroy(void *state)
{
    (void)state;
}

static size_t bound(void *state, size_t size)
{
    (void)state;
    return size;
}

static harc_codec_status encode(void *state, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    (void)state;
    (void)capacity;
    (void)error;
    memcpy(dst, src, size);
    *written = size;
    return HARC_CODEC_OK;
}

static harc_codec_status decode(void *state, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    (void)state;
    if (size != decoded_size) {
        snprintf(error->text, sizeof error->text, "the block has %zu bytes, not %zu", size,
                 decoded_size);
        return HARC_CODEC_DAMAGED;
    }
    memcpy(dst, src, size);
    return HARC_CODEC_OK;
}

const harc_codec store_codec = {.abi = HARC_CODEC_ABI,
                                .size = sizeof(harc_codec),
                                .name = "store",
                                .summary = "No compression",
                                .create = create,
                                .destroy = destroy,
                                .bound = bound,
                                .encode = encode,
                                .decode = decode};
