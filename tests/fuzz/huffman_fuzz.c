/* Fuzzes the Huffman codec in every mode and with every set of kernels that this CPU runs.
 *
 * An input that begins with a version of the format is a block to decode. Any other gives options,
 * some damage and a text to encode; its block is decoded sound, and then damaged. */
#include <stdbool.h>
#include <string.h>

#include "harc/codec.h"
#include "plugins/huffman/bits.h"
#include "plugins/huffman/format.h"
#include "tests/fuzz/fuzz.h"

enum { FLAGS, ARITY, REPEATS, INJURIES, INJURY = 3, TEXT = INJURIES + 2 * INJURY };
enum { STATIC = 2, FIXED = 4, LONG = 8, STRIDE_SHIFT = 4, STRIDES = 5 };
enum { KERNELS = 3, LONGEST = HUFFMAN_SECTION + 5000 };

#ifdef __aarch64__
static const char *const kernels[KERNELS] = {"portable", "neon", ""};
#else
static const char *const kernels[KERNELS] = {"portable", "avx2", "avx512"};
#endif

static const harc_codec_value defaults[] = {{.number = 0}, {.number = 2}, {.number = 0}, {0}};

/* Of the exact size, so that the sanitizer sees a step too far. */
static uint8_t *allocate(size_t size)
{
    uint8_t *const bytes = malloc(size > 0 ? size : 1);
    REQUIRE(bytes);
    return bytes;
}

static void *make_state(const harc_codec_value *values, size_t kernel)
{
    void *state = NULL;
    harc_codec_error error;
    REQUIRE(setenv("HARC_CPU", kernels[kernel], 1) == 0);
    REQUIRE(harc_codec_entry()->create(values, &state, &error) == HARC_CODEC_OK);
    return state;
}

/* All kernels must give the same bytes, or the same refusal. `expected` may be NULL. */
static void decode(const uint8_t *block, size_t size, size_t decoded_size, const uint8_t *expected)
{
    static void *decoders[KERNELS];
    uint8_t *out[KERNELS];
    harc_codec_status status[KERNELS];
    harc_codec_error error[KERNELS];
    for (size_t i = 0; i < KERNELS; i++) {
        if (!decoders[i])
            decoders[i] = make_state(defaults, i);
        out[i] = memset(allocate(decoded_size), (int)i, decoded_size);
        status[i] =
            harc_codec_entry()->decode(decoders[i], block, size, out[i], decoded_size, &error[i]);
        REQUIRE(status[i] == status[0]);
        if (status[i] == HARC_CODEC_OK)
            REQUIRE(memcmp(out[i], expected ? expected : out[0], decoded_size) == 0);
        else
            REQUIRE(!expected && strcmp(error[i].text, error[0].text) == 0);
    }
    for (size_t i = 0; i < KERNELS; i++)
        free(out[i]);
}

/* Powers of two, so that trees of any depth come easily. */
static size_t write_weights(char *file, size_t room, const uint8_t *text, size_t size)
{
    size_t used = (size_t)snprintf(file, room, "1 1");
    for (size_t i = 0; i < min_size(size, HUFFMAN_SYMBOLS - 2); i++)
        used += (size_t)snprintf(file + used, room - used, " %llu", 1ULL << text[i] % 57 >> 1);
    return used;
}

/* All kernels must write the same block. */
static uint8_t *encode(const harc_codec_value *values, const uint8_t *in, size_t size,
                       size_t *block_size)
{
    const harc_codec *const codec = harc_codec_entry();
    uint8_t *block = NULL;
    for (size_t i = 0; i < KERNELS; i++) {
        void *const state = make_state(values, i);
        const size_t capacity = codec->bound(state, size);
        uint8_t *const out = allocate(capacity);
        size_t written = 0;
        harc_codec_error error;
        REQUIRE(codec->encode(state, in, size, out, capacity, &written, &error) == HARC_CODEC_OK);
        if (!block) {
            block = memcpy(allocate(written), out, written);
            *block_size = written;
        }
        REQUIRE(written == *block_size && memcmp(out, block, written) == 0);
        free(out);
        codec->destroy(state);
    }
    return block;
}

static void round_trip(const uint8_t *data, size_t data_size)
{
    const uint8_t *const text = data + TEXT;
    const size_t text_size = data_size - TEXT;
    const unsigned flags = data[FLAGS];
    char weights[HUFFMAN_SYMBOLS * 24];
    harc_codec_value values[] = {
        {.number = (flags & STATIC) != 0},
        {.number = data[ARITY] > 2 ? data[ARITY] + 1 : 2 + data[ARITY] / 2},
        {.number = (flags >> STRIDE_SHIFT) % STRIDES},
        {0}};
    if (flags & FIXED)
        values[3] = (harc_codec_value){0, "weights", weights,
                                       write_weights(weights, sizeof weights, text, text_size)};

    /* A long input is made of ever shorter starts of the text, so that its statistics drift. */
    const size_t size =
        flags & LONG ? min_size(text_size * (1U + data[REPEATS]), LONGEST) : text_size;
    uint8_t *const in = allocate(size);
    for (size_t at = 0, piece = 0; at < size; at += piece) {
        piece = min_size(text_size - at * text_size / size, size - at);
        memcpy(in + at, text, piece);
    }
    size_t block_size = 0;
    uint8_t *const block = encode(values, in, size, &block_size);
    decode(block, block_size, size, in);
    for (size_t at = INJURIES; at < TEXT; at += INJURY)
        block[load_le(data + at, 2) % block_size] ^= data[at + 2];
    decode(block, block_size, size, NULL);
    free(block);
    free(in);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < TEXT)
        return 0;
    if (data[0] == 0 || data[0] > HUFFMAN_VERSION) {
        round_trip(data, size);
        return 0;
    }
    /* As many bytes as the first section claims. */
    const uint64_t header = load_le(data + HUFFMAN_BLOCK_HEADER, HUFFMAN_PART_HEADER);
    decode(data, size, (size_t)(header & low_bits(HUFFMAN_SIZE_BITS)) + 1, NULL);
    return 0;
}
