/* Writes lzhuff blocks the plain way, and compares the sets of kernels. */
#include "tests/unit/lzhuff_rig.h"

#include "plugins/lzhuff/decode.h"
#include "plugins/lzhuff/encode.h"
#include "tests/fuzz/fuzz.h"

enum { SETS = 3 };

/* A set that this CPU lacks stands for the next best. */
static const struct lzhuff_kernels *kernels(size_t set)
{
#ifdef HUFFMAN_NEON
    static const char *const names[SETS] = {"portable", "neon", ""};
#else
    static const char *const names[SETS] = {"portable", "avx2", "avx512"};
#endif
    return lzhuff_choose_kernels(names[set]);
}

static uint8_t *allocate(size_t size)
{
    uint8_t *const bytes = malloc(size > 0 ? size : 1);
    REQUIRE(bytes);
    return bytes;
}

/* Returns the place of the new bytes. */
static uint8_t *grow(struct bytes *bytes, size_t size)
{
    bytes->size += size;
    bytes->at = realloc(bytes->at, bytes->size > 0 ? bytes->size : 1);
    REQUIRE(bytes->at);
    return bytes->at + bytes->size - size;
}

void append_bytes(struct bytes *bytes, const void *more, size_t size)
{
    memcpy(grow(bytes, size), more, size);
}

static void append_number(struct bytes *bytes, size_t number)
{
    uint8_t digits[LZHUFF_MAX_NUMBER_SIZE];
    append_bytes(bytes, digits, (size_t)(put_number(digits, number) - digits));
}

static void append_plane(struct bytes *block, const uint8_t *plane, size_t size)
{
    if (size == 0)
        return;
    store_le(grow(block, HUFFMAN_PART_HEADER), (size_t)HUFFMAN_STORED << 20 | (size - 1),
             HUFFMAN_PART_HEADER);
    append_bytes(block, plane, size);
}

/* A section's fields, in the order of the format. Each has room for the most that it can take. */
enum field { BITS, NUMBERS, TOKENS, LITERAL_LENGTHS, MATCH_LENGTHS, CODES, FIELDS };

static void put_byte(struct bytes *field, size_t byte)
{
    field->at[field->size++] = (uint8_t)byte;
}

/* Returns the token's share of the length. */
static size_t put_length(struct bytes *fields, enum field plane, size_t length, size_t escape)
{
    struct bytes *const numbers = &fields[NUMBERS];
    if (length >= escape)
        put_byte(&fields[plane], min_size(length, 255));
    if (length >= 255)
        numbers->size =
            (size_t)(put_number(numbers->at + numbers->size, length - 255) - numbers->at);
    return min_size(length, escape);
}

static void put_offset(struct bytes *fields, size_t *bit, size_t offset)
{
    const size_t upper = offset / 4 + 1;
    const unsigned width = floor_log2(upper);
    put_byte(&fields[CODES], 4 * width + offset % 4);
    for (unsigned i = 0; i < width; i++, ++*bit) {
        if (*bit % 8 == 0)
            put_byte(&fields[BITS], 0);
        fields[BITS].at[*bit / 8] |= (uint8_t)((upper >> i & 1) << *bit % 8);
    }
}

static void add_output(struct model *model, const struct sequence *sequences, size_t count,
                       const uint8_t *literals, size_t literal_count)
{
    size_t size = literal_count;
    for (size_t i = 0; i < count; i++)
        size += sequences[i].match_length;
    uint8_t *at = grow(&model->output, size);
    size_t used = 0;
    for (size_t i = 0; i < count; i++) {
        memcpy(at, literals + used, sequences[i].literal_length);
        at += sequences[i].literal_length;
        used += sequences[i].literal_length;
        if (sequences[i].offset > 0)
            model->last_offset = sequences[i].offset;
        for (size_t left = sequences[i].match_length, piece = 0; left > 0; left -= piece) {
            piece = min_size(left, model->last_offset);
            memcpy(at, at - model->last_offset, piece);
            at += piece;
        }
    }
    memcpy(at, literals + used, literal_count - used);
}

void add_section(struct model *model, const struct sequence *sequences, size_t count,
                 const uint8_t *literals, size_t literal_count)
{
    struct bytes *const block = &model->block;
    if (block->size == 0) {
        append_bytes(block, "\x01", 1);
        model->last_offset = 1;
    }
    struct bytes fields[FIELDS];
    for (size_t i = 0; i < FIELDS; i++)
        fields[i] = (struct bytes){allocate(8 * count), 0};
    size_t bit = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t low = put_length(fields, LITERAL_LENGTHS, sequences[i].literal_length, 7);
        const size_t high = put_length(fields, MATCH_LENGTHS, sequences[i].match_length, 31);
        put_byte(&fields[TOKENS], low + 8 * high);
        put_offset(fields, &bit, sequences[i].offset);
    }
    append_number(block, count);
    append_number(block, literal_count);
    if (count > 0) {
        append_number(block, fields[BITS].size);
        append_number(block, fields[NUMBERS].size);
    }
    for (size_t i = 0; i < FIELDS; i++) {
        if (i < TOKENS)
            append_bytes(block, fields[i].at, fields[i].size);
        else
            append_plane(block, fields[i].at, fields[i].size);
        free(fields[i].at);
    }
    append_plane(block, literals, literal_count);
    add_output(model, sequences, count, literals, literal_count);
}

void free_model(struct model *model)
{
    free(model->block.at);
    free(model->output.at);
}

const char *decode_everywhere(struct bytes block, size_t size, size_t wanted,
                              const uint8_t *expected)
{
    static struct lzhuff_decoder *decoders[SETS];
    const char *causes[SETS] = {NULL};
    uint8_t *outputs[SETS];
    for (size_t set = 0; set < SETS; set++) {
        if (!decoders[set])
            decoders[set] = lzhuff_decoder_new(kernels(set));
        REQUIRE(decoders[set]);
        outputs[set] = memset(allocate(size), (int)set, size);
        const harc_codec_status status = lzhuff_decode(decoders[set], block.at, block.size,
                                                       outputs[set], size, wanted, &causes[set]);
        REQUIRE((status == HARC_CODEC_OK) == (causes[0] == NULL));
        if (status == HARC_CODEC_OK)
            REQUIRE(memcmp(outputs[set], expected ? expected : outputs[0], wanted) == 0);
        else
            REQUIRE(strcmp(causes[set], causes[0]) == 0);
    }
    for (size_t set = 0; set < SETS; set++)
        free(outputs[set]);
    return causes[0];
}

struct bytes encode_everywhere(struct bytes input, unsigned level)
{
    static struct lzhuff_encoder *encoders[LZHUFF_LEVELS][SETS];
    struct bytes block = {0};
    for (size_t set = 0; set < SETS; set++) {
        struct lzhuff_encoder **const encoder = &encoders[level - 1][set];
        if (!*encoder)
            *encoder = lzhuff_encoder_new(kernels(set), &lzhuff_levels[level - 1]);
        REQUIRE(*encoder);
        uint8_t *const out = allocate(lzhuff_bound(input.size));
        size_t written = 0;
        REQUIRE(lzhuff_encode(*encoder, input.at, input.size, out, &written));
        if (set == 0)
            append_bytes(&block, out, written);
        REQUIRE(written == block.size && memcmp(out, block.at, written) == 0);
        free(out);
    }
    REQUIRE(decode_everywhere(block, input.size, input.size, input.at) == NULL);
    return block;
}

uint64_t next_random(uint64_t *state)
{
    *state += UINT64_C(0x9e3779b97f4a7c15);
    uint64_t mixed = (*state ^ *state >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
    return mixed ^ mixed >> 31;
}
