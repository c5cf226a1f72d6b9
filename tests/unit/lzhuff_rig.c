/* Writes lzhuff blocks the plain way, and compares the sets of kernels. */
#include "tests/unit/lzhuff_rig.h"

#include "plugins/lzhuff/decode.h"
#include "plugins/lzhuff/encode.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_SETS = 3 };

/* A set that this CPU lacks stands for the next best. */
static const struct lzhuff_kernels *kernels(size_t set)
{
#ifdef HUFFMAN_NEON
    static const char *const names[MOST_SETS] = {"portable", "neon", ""};
#else
    static const char *const names[MOST_SETS] = {"portable", "avx2", "avx512"};
#endif
    return lzhuff_choose_kernels(names[set]);
}

static bool is_new_set(size_t set)
{
    return set == 0 || kernels(set) != kernels(set - 1);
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

static void put_byte(struct bytes *field, size_t byte)
{
    field->at[field->size++] = (uint8_t)byte;
}

/* A word's side is the lowest bit of its first byte. */
static void append_split(struct bytes *block, const uint8_t *column, size_t size)
{
    struct bytes sides = {allocate(size), size / 8};
    struct bytes ones = {allocate(size), 0};
    struct bytes zeros = {allocate(size), 0};
    for (size_t i = 0; i < sides.size; i++)
        sides.at[i] = column[8 * i] % 2;
    for (size_t i = 0; i < size; i++)
        put_byte(i / 8 < sides.size && sides.at[i / 8] ? &ones : &zeros, column[i]);
    append_number(block, 1);
    append_plane(block, sides.at, sides.size);
    append_plane(block, ones.at, ones.size);
    append_plane(block, zeros.at, zeros.size);
    free(sides.at);
    free(zeros.at);
    free(ones.at);
}

/* Returns false if there are too many. */
static bool append_runs(struct bytes *block, const uint8_t *column, size_t size)
{
    struct bytes values = {allocate(size), 0};
    struct bytes repeats = {allocate(size), 0};
    for (size_t i = 0; i < size; i++) {
        if (i > 0 && column[i] == column[i - 1] && repeats.at[repeats.size - 1] < UINT8_MAX) {
            repeats.at[repeats.size - 1]++;
            continue;
        }
        put_byte(&values, column[i]);
        put_byte(&repeats, 0);
    }
    const bool fits = values.size <= LZHUFF_MAX_RUNS;
    if (fits) {
        append_number(block, 1 + values.size);
        append_plane(block, values.at, values.size);
        append_plane(block, repeats.at, repeats.size);
    }
    free(values.at);
    free(repeats.at);
    return fits;
}

static void append_column(struct model *model, const uint8_t *column, size_t size)
{
    if (size == 0 || (model->form == RUNS && append_runs(&model->block, column, size)))
        return;
    if (model->form == SPLIT) {
        append_split(&model->block, column, size);
        return;
    }
    if (model->version > 1)
        append_number(&model->block, 0);
    append_plane(&model->block, column, size);
}

/* A section's fields, in the order of the format. Each has room for the most that it can take. */
enum field { BITS, NUMBERS, TOKENS, LITERAL_LENGTHS, MATCH_LENGTHS, CODES, FIELDS };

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
        const size_t offset =
            sequences[i].offset > 0 ? sequences[i].offset : model->offsets[sequences[i].skipped];
        memmove(model->offsets + 1, model->offsets, sizeof model->offsets - sizeof offset);
        model->offsets[0] = offset;
        for (size_t left = sequences[i].match_length, piece = 0; left > 0; left -= piece) {
            piece = min_size(left, offset);
            memcpy(at, at - offset, piece);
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
        append_bytes(block, &model->version, 1);
        for (size_t i = 0; i < LZHUFF_MAX_RECALL; i++)
            model->offsets[i] = 1;
    }
    struct bytes fields[FIELDS];
    for (size_t i = 0; i < FIELDS; i++)
        fields[i] = (struct bytes){allocate(8 * count), 0};
    size_t bit = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t low = put_length(fields, LITERAL_LENGTHS, sequences[i].literal_length, 7);
        const size_t high = put_length(fields, MATCH_LENGTHS, sequences[i].match_length, 31);
        put_byte(&fields[TOKENS], low + 8 * high);
        if (sequences[i].offset == 0 && sequences[i].skipped > 0)
            put_byte(&fields[CODES], 99 + sequences[i].skipped);
        else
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
            append_column(model, fields[i].at, fields[i].size);
        free(fields[i].at);
    }
    append_column(model, literals, literal_count);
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
    static struct lzhuff_decoder *decoders[MOST_SETS];
    const char *causes[MOST_SETS] = {NULL};
    uint8_t *outputs[MOST_SETS] = {NULL};
    for (size_t set = 0; set < MOST_SETS && is_new_set(set); set++) {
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
    for (size_t set = 0; set < MOST_SETS; set++)
        free(outputs[set]);
    return causes[0];
}

struct bytes encode_everywhere(struct bytes input, unsigned level)
{
    static struct lzhuff_encoder *encoders[LZHUFF_LEVELS][MOST_SETS];
    struct bytes block = {0};
    for (size_t set = 0; set < MOST_SETS && is_new_set(set); set++) {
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
