/* LZMA2 through liblzma: a block is the id of a branch filter in one byte, then a raw LZMA2 stream
 * whose dictionary is the whole block. */
#include "plugins/xz/branches.h"

#include <harc/codec.h>
#include <lzma.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { HEADER_SIZE = 1, HUGE_PAGE = 2 << 20 };

enum { OPTION_LEVEL, OPTION_FILTER };
enum { CHOICE_AUTO = 0 };
static const char *const filter_names[] = {"auto",     "none",    "x86",   "arm64", "arm",
                                           "armthumb", "powerpc", "sparc", NULL};
static const enum branch_filter named_filters[] = {FILTER_NONE,    FILTER_NONE, FILTER_X86,
                                                   FILTER_ARM64,   FILTER_ARM,  FILTER_ARMTHUMB,
                                                   FILTER_POWERPC, FILTER_SPARC};

/* liblzma's own state takes eleven times the block's size, so none is kept between calls. */
struct state {
    uint32_t level;
    size_t filter_choice;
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

/* The search for matches jumps all over its tables, and small pages would slow it by a fifth. */
static void *allocate(void *unused, size_t count, size_t size)
{
    (void)unused;
    size *= count; /* liblzma always passes 1. */
    if (size < HUGE_PAGE)
        return malloc(size);
    size = (size + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
    void *memory = aligned_alloc(HUGE_PAGE, size);
#ifdef MADV_HUGEPAGE
    if (memory)
        (void)madvise(memory, size, MADV_HUGEPAGE);
#endif
    return memory;
}

static const lzma_allocator allocator = {.alloc = allocate};

/* The filter for ARM64 came with liblzma 5.4. */
static bool is_available(enum branch_filter filter)
{
    return filter == FILTER_NONE || lzma_filter_encoder_is_supported(filter);
}

static harc_codec_status create(const harc_codec_value *values, void **result,
                                harc_codec_error *error)
{
    const size_t choice = (size_t)values[OPTION_FILTER].number;
    if (!is_available(named_filters[choice]))
        return fail(error, HARC_CODEC_BAD_OPTION, "this system's liblzma lacks that filter");
    struct state *state = malloc(sizeof *state);
    if (!state)
        return no_memory(error);
    *state = (struct state){(uint32_t)values[OPTION_LEVEL].number, choice};
    *result = state;
    return HARC_CODEC_OK;
}

static size_t bound(void *opaque, size_t size)
{
    (void)opaque;
    /* LZMA2 adds a few bytes to each chunk that it stores, and such a chunk has about 60 KiB. */
    return HEADER_SIZE + size + size / 1024 + 64;
}

static uint32_t dictionary_size(size_t block_size)
{
    return block_size < LZMA_DICT_SIZE_MIN ? LZMA_DICT_SIZE_MIN : (uint32_t)block_size;
}

static void make_chain(lzma_filter chain[3], enum branch_filter filter, lzma_options_lzma *options)
{
    if (filter != FILTER_NONE)
        *chain++ = (lzma_filter){.id = filter};
    chain[0] = (lzma_filter){.id = LZMA_FILTER_LZMA2, .options = options};
    chain[1] = (lzma_filter){.id = LZMA_VLI_UNKNOWN};
}

/* Whether next to none of some thousand bytes from all over the block are NUL. */
static bool is_text(const uint8_t *data, size_t size)
{
    enum { SAMPLES = 4096, NUL_SHARE = 256 };
    const size_t step = size / SAMPLES | 1;
    size_t nuls = 0;
    for (size_t at = 0; at < size; at += step)
        nuls += data[at] == 0;
    return nuls <= size / step / NUL_SHARE / 2;
}

/* LZMA can tell apart the positions within a word. That helps with instructions of four bytes, and
 * only dilutes its statistics on text. */
static void fit_model(lzma_options_lzma *options, enum branch_filter filter, const uint8_t *data,
                      size_t size)
{
    if (filter == FILTER_NONE && is_text(data, size)) {
        options->pb = 0;
        options->lc = 4;
    } else if (filter != FILTER_NONE && filter != FILTER_X86 && filter != FILTER_ARMTHUMB) {
        options->lp = 2;
        options->lc = 2;
    }
}

static enum branch_filter choose_filter(const struct state *state, const uint8_t *data, size_t size)
{
    if (state->filter_choice != CHOICE_AUTO)
        return named_filters[state->filter_choice];
    const enum branch_filter filter = branch_filter_for(data, size);
    return is_available(filter) ? filter : FILTER_NONE;
}

static harc_codec_status encode(void *opaque, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    const struct state *state = opaque;
    lzma_options_lzma options;
    if (size > HARC_CODEC_MAX_BLOCK)
        return fail(error, HARC_CODEC_UNSUPPORTED, "the block is too large");
    if (lzma_lzma_preset(&options, state->level))
        return fail(error, HARC_CODEC_BAD_OPTION, "this system's liblzma lacks that level");
    const enum branch_filter filter = choose_filter(state, src, size);
    options.dict_size = dictionary_size(size);
    fit_model(&options, filter, src, size);
    lzma_filter chain[3];
    make_chain(chain, filter, &options);
    *(uint8_t *)dst = (uint8_t)filter;
    *written = HEADER_SIZE;
    const lzma_ret result =
        lzma_raw_buffer_encode(chain, &allocator, src, size, dst, written, capacity);
    if (result == LZMA_MEM_ERROR)
        return no_memory(error);
    return result == LZMA_OK
               ? HARC_CODEC_OK
               : fail(error, HARC_CODEC_UNSUPPORTED, "liblzma cannot encode the block");
}

static bool is_known(uint8_t id)
{
    for (size_t at = 0; at < sizeof named_filters / sizeof *named_filters; at++)
        if (id == named_filters[at])
            return true;
    return false;
}

static harc_codec_status decode_start(void *opaque, const void *src, size_t size, void *dst,
                                      size_t decoded_size, size_t wanted, harc_codec_error *error)
{
    (void)opaque;
    const uint8_t *block = src;
    if (size <= HEADER_SIZE || decoded_size > HARC_CODEC_MAX_BLOCK)
        return fail(error, HARC_CODEC_DAMAGED, "the block does not decode to its size");
    if (!is_known(block[0]))
        return fail(error, HARC_CODEC_UNSUPPORTED, "the block has an unknown branch filter");
    lzma_options_lzma options = {.dict_size = dictionary_size(decoded_size)};
    lzma_filter chain[3];
    make_chain(chain, block[0], &options);
    lzma_stream stream = LZMA_STREAM_INIT;
    stream.allocator = &allocator;
    lzma_ret result = lzma_raw_decoder(&stream, chain);
    stream.next_in = block + HEADER_SIZE;
    stream.avail_in = size - HEADER_SIZE;
    stream.next_out = dst;
    stream.avail_out = wanted;
    const bool is_whole = wanted == decoded_size;
    while (result == LZMA_OK && (is_whole || stream.avail_out > 0))
        result = lzma_code(&stream, LZMA_FINISH);
    const bool is_sound =
        stream.avail_out == 0 &&
        (is_whole ? result == LZMA_STREAM_END && stream.avail_in == 0 : result == LZMA_OK);
    lzma_end(&stream);
    if (result == LZMA_MEM_ERROR)
        return no_memory(error);
    if (result == LZMA_OPTIONS_ERROR)
        return fail(error, HARC_CODEC_UNSUPPORTED,
                    "this system's liblzma lacks the block's branch filter");
    return is_sound ? HARC_CODEC_OK
                    : fail(error, HARC_CODEC_DAMAGED, "the block does not decode to its size");
}

static harc_codec_status decode(void *opaque, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    return decode_start(opaque, src, size, dst, decoded_size, decoded_size, error);
}

const harc_codec *harc_codec_entry(void)
{
    static const harc_codec_option options[] = {
        [OPTION_LEVEL] = {.name = "level",
                          .help = "as in xz, but the dictionary is always the whole block",
                          .type = HARC_CODEC_INTEGER,
                          .min = 0,
                          .max = 9,
                          .default_value = 6},
        [OPTION_FILTER] = {
            .name = "filter",
            .help = "the CPU whose calls are made to look alike; auto looks at each block",
            .type = HARC_CODEC_CHOICE,
            .default_value = CHOICE_AUTO,
            .choices = filter_names}};
    static const harc_codec codec = {.abi = HARC_CODEC_ABI,
                                     .size = sizeof(harc_codec),
                                     .name = "xz",
                                     .summary =
                                         "LZMA2, as in xz and 7-Zip: small, and slow to encode",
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
