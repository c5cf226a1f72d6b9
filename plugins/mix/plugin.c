/* The mix codec as a plugin: a block's method, and a worker's memory. */
#include "plugins/mix/filters.h"
#include "plugins/mix/layout.h"
#include "plugins/mix/model.h"
#include "plugins/mix/survey.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { HEADER_SIZE = 1, HUGE_PAGE = 2 << 20 };

/* Memory that is kept for the next block. */
struct area {
    void *bytes;
    size_t size;
};

struct state {
    struct mix_layout layout;
    struct mix_survey survey;
    struct area filtered;
    struct area model;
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

/* The model jumps all over its tables, so they go on huge pages. The content is not kept. */
static bool reserve(struct area *area, size_t size)
{
    if (size <= area->size)
        return true;
    size = (size + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
    free(area->bytes);
    area->bytes = aligned_alloc(HUGE_PAGE, size);
    area->size = area->bytes ? size : 0;
#ifdef MADV_HUGEPAGE
    if (area->bytes)
        (void)madvise(area->bytes, size, MADV_HUGEPAGE);
#endif
    return area->bytes != NULL;
}

static harc_codec_status create(const harc_codec_value *values, void **state,
                                harc_codec_error *error)
{
    (void)values;
    *state = calloc(1, sizeof(struct state));
    return *state ? HARC_CODEC_OK : no_memory(error);
}

static void destroy(void *opaque)
{
    struct state *state = opaque;
    free(state->filtered.bytes);
    free(state->model.bytes);
    free(state);
}

static size_t bound(void *opaque, size_t size)
{
    (void)opaque;
    return HEADER_SIZE + size;
}

/* False if memory runs out. */
static bool code_bytes(struct state *state, struct mix_coder *coder, uint8_t *block)
{
    const size_t memory = mix_model_memory(&state->layout);
    if (!reserve(&state->model, memory))
        return false;
    memset(state->model.bytes, 0, memory);
    mix_code_bytes(coder, &state->layout, block, state->model.bytes);
    return true;
}

/* False if memory runs out. */
static bool encode_modelled(struct state *state, struct mix_coder *coder, const void *src,
                            size_t size)
{
    if (!reserve(&state->filtered, size))
        return false;
    uint8_t *block = memcpy(state->filtered.bytes, src, size);
    state->layout = (struct mix_layout){.size = size};
    mix_choose_segments(&state->layout, block);
    mix_filter(&state->layout, block, MIX_APPLY);
    mix_choose_trees(&state->layout, block, &state->survey);
    (void)mix_code_layout(coder, &state->layout);
    if (!mix_has_overrun(coder) && !code_bytes(state, coder, block))
        return false;
    mix_shift_all(coder);
    return true;
}

static harc_codec_status encode(void *opaque, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    (void)capacity;
    uint8_t *block = dst;
    if (size > HARC_CODEC_MAX_BLOCK)
        return fail(error, HARC_CODEC_UNSUPPORTED, "the block is too large");
    struct mix_coder coder = {.output = block + HEADER_SIZE, .size = size, .high = UINT32_MAX};
    if (size > 0 && !encode_modelled(opaque, &coder, src, size))
        return no_memory(error);
    block[0] = coder.used < size ? MIX_MODELLED : MIX_STORED;
    if (block[0] == MIX_STORED)
        memcpy(block + HEADER_SIZE, src, size);
    *written = HEADER_SIZE + mix_min(coder.used, size);
    return HARC_CODEC_OK;
}

static harc_codec_status wrong_size(harc_codec_error *error)
{
    return fail(error, HARC_CODEC_DAMAGED, "the block does not decode to its size");
}

static harc_codec_status decode_modelled(struct state *state, const uint8_t *stream, size_t size,
                                         uint8_t *dst, size_t decoded_size, harc_codec_error *error)
{
    struct mix_coder coder = {.input = stream, .size = size, .high = UINT32_MAX};
    mix_shift_all(&coder);
    state->layout = (struct mix_layout){.size = decoded_size};
    const char *fault = mix_code_layout(&coder, &state->layout);
    if (mix_has_overrun(&coder))
        return wrong_size(error);
    if (fault)
        return fail(error, HARC_CODEC_DAMAGED, fault);
    if (!code_bytes(state, &coder, dst))
        return no_memory(error);
    if (coder.used != size || coder.value != coder.low)
        return wrong_size(error);
    mix_filter(&state->layout, dst, MIX_UNDO);
    return HARC_CODEC_OK;
}

static harc_codec_status decode(void *opaque, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    const uint8_t *block = src;
    if (size < HEADER_SIZE || decoded_size > HARC_CODEC_MAX_BLOCK)
        return wrong_size(error);
    if (block[0] == MIX_MODELLED)
        return decode_modelled(opaque, block + HEADER_SIZE, size - HEADER_SIZE, dst, decoded_size,
                               error);
    if (block[0] != MIX_STORED)
        return fail(error, HARC_CODEC_UNSUPPORTED, "the block has an unknown method");
    if (size - HEADER_SIZE != decoded_size)
        return wrong_size(error);
    memcpy(dst, block + HEADER_SIZE, decoded_size);
    return HARC_CODEC_OK;
}

const harc_codec *harc_codec_entry(void)
{
    static const harc_codec codec = {
        .abi = HARC_CODEC_ABI,
        .size = sizeof(harc_codec),
        .name = "mix",
        .summary = "Context mixing: the smallest, and as slow to decode as to encode",
        .create = create,
        .destroy = destroy,
        .bound = bound,
        .encode = encode,
        .decode = decode};
    return &codec;
}
