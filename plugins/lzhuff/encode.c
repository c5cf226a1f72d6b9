/* Gathers the search's matches in sections, and writes those. */
#include "plugins/lzhuff/encode.h"

#include "plugins/lzhuff/column_writer.h"

enum {
    /* A section ends with the window that brings it to either number. Shorter ones would spend more
     * on tables, and longer ones would crowd the matches out of the decoder's cache. */
    ENOUGH_SEQUENCES = 24 << 10,
    ENOUGH_LITERALS = 96 << 10,

    LEARNING_STEP = 2 << 10, /* The prices of literals are renewed after this many. */

    /* If the optimal parse shrinks a block to one part in so many, this level is tried too. */
    REGULAR_RATIO = 4,
    RIVAL_LEVEL = 9,

    MAX_HEADER = 4 * LZHUFF_MAX_NUMBER_SIZE
};

struct lzhuff_encoder {
    struct lzhuff_search search;
    struct lzhuff_column_writer writer;
    struct lzhuff_section section;
    uint8_t column[LZHUFF_MAX_SEQUENCES + HUFFMAN_SLACK];
    uint8_t offset_bits[LZHUFF_MAX_SEQUENCES * LZHUFF_MAX_OFFSET_BITS / 8 + 8];
    uint8_t numbers[LZHUFF_MAX_SEQUENCES * 2 * LZHUFF_MAX_NUMBER_SIZE];
};

struct lzhuff_encoder *lzhuff_encoder_new(const struct lzhuff_kernels *kernels,
                                          const struct lzhuff_level *level)
{
    struct lzhuff_encoder *const encoder =
        aligned_alloc(_Alignof(struct lzhuff_encoder), sizeof *encoder);
    if (!encoder)
        return NULL;
    encoder->search.kernels = kernels;
    encoder->search.level = level;
    encoder->search.entries = (struct huffman_scratch){0};
    encoder->writer.kernels = kernels;
    encoder->writer.divides_planes = level->choice >= LZHUFF_OPTIMAL;
    encoder->writer.huffman =
        (struct huffman_encoder){.stride = 1,
                                 .table = {.kind = HUFFMAN_CANONICAL, .arity = 2},
                                 .partitioner.kernels = kernels->huffman};
    return encoder;
}

void lzhuff_encoder_free(struct lzhuff_encoder *encoder)
{
    if (!encoder)
        return;
    huffman_encoder_free(&encoder->writer.huffman);
    free(encoder->search.entries.bytes);
    free(encoder);
}

/* A block of literals alone always fits. The room beyond that lets a section be written even if it
 * is smaller than its input only once its planes are coded. */
size_t lzhuff_bound(size_t size)
{
    const size_t sections = divide_up(size, ENOUGH_LITERALS);
    return 1 + sections * (MAX_HEADER + 1 + HUFFMAN_PART_HEADER) + huffman_plane_bound(size) +
           min_size(size, LZHUFF_MAX_LITERALS) + HUFFMAN_SLACK;
}

static void start_section(struct lzhuff_encoder *encoder)
{
    struct lzhuff_section *const section = &encoder->section;
    section->sequences = 0;
    section->literals_end = section->literals;
    section->numbers_end = encoder->numbers;
    section->offset_bits = start_bits(encoder->offset_bits);
}

/* Writes the column of those lengths that do not fit their tokens. */
static enum lzhuff_outcome put_escaped(struct lzhuff_encoder *encoder, const uint8_t *lengths,
                                       uint8_t escape)
{
    const struct huffman_kernels *const kernels = encoder->search.kernels->huffman;
    const size_t count = encoder->section.sequences;
    kernels->copy_range(encoder->column, lengths, count, escape, UINT8_MAX);
    return lzhuff_put_column(&encoder->writer, encoder->column,
                             kernels->count_range(lengths, count, escape, UINT8_MAX));
}

static enum lzhuff_outcome put_section(struct lzhuff_encoder *encoder, const uint8_t *literals,
                                       size_t literal_count, enum lzhuff_content content)
{
    const struct lzhuff_section *const section = &encoder->section;
    const size_t count = section->sequences;
    const size_t bits_size =
        (size_t)(section->offset_bits.at - encoder->offset_bits) + (section->offset_bits.held > 0);
    const size_t numbers_size = (size_t)(section->numbers_end - encoder->numbers);
    if (MAX_HEADER + bits_size + numbers_size > (size_t)(encoder->writer.end - encoder->writer.at))
        return LZHUFF_NO_ROOM;
    uint8_t *at = put_number(encoder->writer.at, count);
    at = put_number(at, literal_count);
    if (count > 0) {
        at = put_number(at, bits_size);
        at = put_number(at, numbers_size);
    }
    memcpy(at, encoder->offset_bits, bits_size);
    memcpy(at + bits_size, encoder->numbers, numbers_size);
    encoder->writer.at = at + bits_size + numbers_size;

    encoder->search.kernels->join_tokens(encoder->column, section->literal_lengths,
                                         section->match_lengths, count);
    enum lzhuff_outcome outcome = lzhuff_put_column(&encoder->writer, encoder->column, count);
    if (outcome == LZHUFF_WRITTEN)
        outcome = put_escaped(encoder, section->literal_lengths, LZHUFF_LITERAL_ESCAPE);
    if (outcome == LZHUFF_WRITTEN)
        outcome = put_escaped(encoder, section->match_lengths, LZHUFF_MATCH_ESCAPE);
    if (outcome == LZHUFF_WRITTEN)
        outcome = lzhuff_put_column(&encoder->writer, section->offset_codes, count);
    if (outcome != LZHUFF_WRITTEN)
        return outcome;
    return content == LZHUFF_DNA ? lzhuff_put_reads(&encoder->writer, literals, literal_count)
                                 : lzhuff_put_column(&encoder->writer, literals, literal_count);
}

/* Writes the section, with all bytes up to `end` that it lacks as its last literals. */
static enum lzhuff_outcome end_section(struct lzhuff_encoder *encoder, const uint8_t *in,
                                       size_t end)
{
    struct lzhuff_section *const section = &encoder->section;
    const uint8_t *const rest = in + section->position;
    const size_t rest_size = end - section->position;
    section->position = end;
    if (section->sequences == 0)
        return put_section(encoder, rest, rest_size, encoder->search.content);
    memcpy(section->literals_end, rest, rest_size);
    return put_section(encoder, section->literals,
                       (size_t)(section->literals_end - section->literals) + rest_size,
                       encoder->search.content);
}

/* Searches until the section is full, or the block at its end. */
static void fill_section(struct lzhuff_encoder *encoder, const uint8_t *in, size_t size)
{
    struct lzhuff_search *const search = &encoder->search;
    struct lzhuff_section *const section = &encoder->section;
    const uint8_t *unlearned = section->literals;
    size_t literals = 0;
    while (search->position < size && section->sequences < ENOUGH_SEQUENCES &&
           literals < ENOUGH_LITERALS) {
        struct lzhuff_matches *const matches = lzhuff_search_window(search, section->position);
        search->kernels->add_sequences(section, in, matches);
        if (section->literals_end - unlearned >= LEARNING_STEP) {
            lzhuff_learn_literals(search, unlearned, (size_t)(section->literals_end - unlearned));
            unlearned = section->literals_end;
        }
        literals = (size_t)(section->literals_end - section->literals) + search->position -
                   section->position;
    }
}

static enum lzhuff_outcome put_searched(struct lzhuff_encoder *encoder, const uint8_t *in,
                                        size_t size)
{
    if (!lzhuff_start_search(&encoder->search, in, size))
        return LZHUFF_NO_MEMORY;
    encoder->section.position = 0;
    for (size_t i = 0; i < LZHUFF_RECALLED; i++)
        encoder->section.last_offsets[i] = LZHUFF_FIRST_OFFSET;
    enum lzhuff_outcome outcome = LZHUFF_WRITTEN;
    while (outcome == LZHUFF_WRITTEN && encoder->section.position < size) {
        start_section(encoder);
        fill_section(encoder, in, size);
        outcome = end_section(encoder, in, encoder->search.position);
    }
    return outcome;
}

static enum lzhuff_outcome put_unsearched(struct lzhuff_encoder *encoder, const uint8_t *in,
                                          size_t size)
{
    start_section(encoder);
    enum lzhuff_outcome outcome = LZHUFF_WRITTEN;
    for (size_t at = 0; outcome == LZHUFF_WRITTEN && at < size; at += ENOUGH_LITERALS)
        outcome =
            put_section(encoder, in + at, min_size(ENOUGH_LITERALS, size - at), LZHUFF_BINARY);
    return outcome;
}

/* The optimal parse cannot price a column of runs, which a plainer parse of a regular table often
 * makes. So that is written after the `sections`, and replaces them if it is smaller. */
static enum lzhuff_outcome try_rival_level(struct lzhuff_encoder *encoder, const uint8_t *in,
                                           size_t size, uint8_t *sections)
{
    const struct lzhuff_level *const level = encoder->search.level;
    uint8_t *const rival = encoder->writer.at;
    encoder->search.level = &lzhuff_levels[RIVAL_LEVEL - 1];
    const enum lzhuff_outcome outcome = put_searched(encoder, in, size);
    encoder->search.level = level;
    const size_t rival_size = (size_t)(encoder->writer.at - rival);
    encoder->writer.at = rival;
    if (outcome == LZHUFF_WRITTEN && rival_size < (size_t)(rival - sections)) {
        memcpy(sections, rival, rival_size);
        encoder->writer.at = sections + rival_size;
    }
    return outcome == LZHUFF_NO_MEMORY ? outcome : LZHUFF_WRITTEN;
}

bool lzhuff_encode(struct lzhuff_encoder *encoder, const uint8_t *in, size_t size, uint8_t *out,
                   size_t *written)
{
    out[0] = LZHUFF_VERSION;
    encoder->writer.at = out + 1;
    encoder->writer.end = out + lzhuff_bound(size) - HUFFMAN_SLACK;
    enum lzhuff_outcome outcome = put_searched(encoder, in, size);
    if (outcome == LZHUFF_NO_ROOM) {
        encoder->writer.at = out + 1;
        outcome = put_unsearched(encoder, in, size);
    }
    if (outcome == LZHUFF_WRITTEN && encoder->search.level->choice >= LZHUFF_OPTIMAL &&
        (size_t)(encoder->writer.at - out) < size / REGULAR_RATIO)
        outcome = try_rival_level(encoder, in, size, out + 1);
    *written = (size_t)(encoder->writer.at - out);
    return outcome == LZHUFF_WRITTEN;
}
