/* Reads a block's sections and carries out their sequences, and trusts none of it. */
#include "plugins/lzhuff/decode.h"

#include "plugins/lzhuff/column_reader.h"

enum {
    COLUMN_ROOM = LZHUFF_MAX_SEQUENCES + HUFFMAN_SLACK,

    HISTORY = LZHUFF_MAX_RECALL + 3, /* Whole vectors. */

    /* A mispredicted branch costs about as much as this many needlessly wide copies. */
    WIDE_SHARE = 24
};

struct lzhuff_decoder {
    const struct lzhuff_kernels *kernels;
    struct lzhuff_column_reader columns;
    struct huffman_reader *reader; /* That of the columns. */
    struct lzhuff_output output;
    size_t stop; /* Decoding may stop at this position. */

    /* The rest describes the current section. */
    size_t sequences;
    bool has_recalls; /* Some offset is that of a sequence more than one back. */
    const uint8_t *literals_end;
    struct huffman_reader numbers;
    struct lzhuff_offset_reader offset_reader;
    size_t offset_bytes; /* How many the offset reader has. */

    /* The batch's offsets, after those of the HISTORY sequences before it. */
    _Alignas(HUFFMAN_VECTOR) uint32_t offsets[HISTORY + LZHUFF_BATCH];
    uint8_t distances[COLUMN_ROOM]; /* As split_codes() sets them, if the section has recalls. */
    uint8_t last_offset_bits[2 * LZHUFF_BATCH_BITS_SIZE];
    uint8_t literal_lengths[COLUMN_ROOM];
    uint8_t match_lengths[COLUMN_ROOM];
    uint8_t
        column[COLUMN_ROOM]; /* Each column but the literals in turn, and last the offset codes. */
    uint8_t literals[LZHUFF_MAX_LITERALS + LZHUFF_BATCH_LITERALS];
};

struct lzhuff_decoder *lzhuff_decoder_new(const struct lzhuff_kernels *kernels)
{
    struct lzhuff_decoder *const decoder =
        aligned_alloc(_Alignof(struct lzhuff_decoder), sizeof *decoder);
    if (!decoder)
        return NULL;
    decoder->kernels = kernels;
    decoder->columns.huffman = (struct huffman_decoder){.merger.kernels = kernels->huffman};
    decoder->reader = &decoder->columns.huffman.merger.reader;
    return decoder;
}

void lzhuff_decoder_free(struct lzhuff_decoder *decoder)
{
    if (!decoder)
        return;
    huffman_decoder_free(&decoder->columns.huffman);
    free(decoder);
}

/* Reads the parts of a section that are not Huffman-coded. */
static bool read_raw_parts(struct lzhuff_decoder *decoder)
{
    struct huffman_reader *const reader = decoder->reader;
    if (!lzhuff_take_number(reader, &decoder->offset_bytes))
        return false;
    if (!lzhuff_take_number(reader, &decoder->numbers.left))
        return false;
    decoder->offset_reader.bit = 0;
    if (!take(reader, decoder->offset_bytes, &decoder->offset_reader.bytes))
        return false;
    return take(reader, decoder->numbers.left, &decoder->numbers.at);
}

/* Replaces each escape among the lengths with the next byte of a column. */
static bool read_escaped(struct lzhuff_decoder *decoder, uint8_t *lengths, uint8_t escape)
{
    const struct huffman_kernels *const kernels = decoder->kernels->huffman;
    const size_t count = kernels->count_range(lengths, decoder->sequences, escape, escape);
    if (!lzhuff_read_column(&decoder->columns, decoder->column, count, COLUMN_ROOM))
        return false;
    kernels->scatter(lengths, lengths, decoder->sequences, escape, decoder->column);
    return true;
}

static bool read_sequences(struct lzhuff_decoder *decoder)
{
    const size_t count = decoder->sequences;
    if (!lzhuff_read_column(&decoder->columns, decoder->column, count, COLUMN_ROOM))
        return false;
    decoder->kernels->split_tokens(decoder->literal_lengths, decoder->match_lengths,
                                   decoder->column, count);
    if (!read_escaped(decoder, decoder->literal_lengths, LZHUFF_LITERAL_ESCAPE))
        return false;
    const size_t long_matches = decoder->kernels->huffman->count_range(
        decoder->match_lengths, count, LZHUFF_MATCH_ESCAPE, LZHUFF_MATCH_ESCAPE);
    decoder->output.wide_matches = long_matches > count / WIDE_SHARE;
    if (!read_escaped(decoder, decoder->match_lengths, LZHUFF_MATCH_ESCAPE))
        return false;
    if (!lzhuff_read_column(&decoder->columns, decoder->column, count, COLUMN_ROOM))
        return false;
    memset(decoder->column + count, 0, HUFFMAN_VECTOR);
    decoder->has_recalls = decoder->kernels->huffman->count_range(
                               decoder->column, count, LZHUFF_MAX_OFFSET_CODE + 1, UINT8_MAX) > 0;
    if (decoder->has_recalls && decoder->columns.version == 1)
        return damaged(decoder->reader, "an offset's code is out of range");
    if (decoder->has_recalls)
        decoder->kernels->split_codes(decoder->distances, decoder->column, count);
    return true;
}

static void recall_offsets(uint32_t *offsets, const uint8_t *distances, size_t count)
{
    _Pragma("GCC unroll 8") for (size_t i = 0; i < count; i++) offsets[i] =
        *(offsets + i - distances[i]);
}

/* The last bits of a section are read from a copy, which the kernel may overrun. */
static bool read_offsets(struct lzhuff_decoder *decoder, size_t first, size_t count)
{
    struct lzhuff_offset_reader *const bits = &decoder->offset_reader;
    const size_t left = decoder->offset_bytes - bits->bit / 8;
    if (left < LZHUFF_BATCH_BITS_SIZE && bits->bytes != decoder->last_offset_bits) {
        bits->bytes = memcpy(decoder->last_offset_bits, bits->bytes + bits->bit / 8, left);
        bits->bit %= 8;
        decoder->offset_bytes = left;
    }
    uint32_t *const offsets = decoder->offsets + HISTORY;
    bits->last_offset = offsets[-1];
    decoder->kernels->unpack_offsets(offsets, decoder->column + first, count, bits);
    if (decoder->has_recalls)
        recall_offsets(offsets, decoder->distances + first, count);
    if (bits->bit > 8 * decoder->offset_bytes)
        return damaged(decoder->reader, "the offsets' bits are cut short");
    return true;
}

static bool check_literals(struct lzhuff_decoder *decoder, size_t needed)
{
    if (decoder->literals_end - decoder->output.literals < (ptrdiff_t)needed)
        return damaged(decoder->reader, "the sequences take more literals than there are");
    return true;
}

static bool check_room(struct lzhuff_decoder *decoder, size_t needed)
{
    if (needed > decoder->output.size - decoder->output.position)
        return damaged(decoder->reader, "the block holds more bytes than expected");
    return true;
}

static bool copy_literals(struct lzhuff_decoder *decoder, size_t length)
{
    struct lzhuff_output *const output = &decoder->output;
    if (!check_literals(decoder, length))
        return false;
    if (!check_room(decoder, length))
        return false;
    memcpy(output->block + output->position, output->literals, length);
    output->literals += length;
    output->position += length;
    return true;
}

static bool copy_match(struct lzhuff_decoder *decoder, size_t offset, size_t length)
{
    enum { CACHED = 8 << 10 };
    struct lzhuff_output *const output = &decoder->output;
    if (offset > output->position)
        return damaged(decoder->reader, "a match starts before the block");
    if (!check_room(decoder, length))
        return false;
    uint8_t *const to = output->block + output->position;
    output->position += length;
    if (offset == 1) {
        memset(to, to[-1], length);
        return true;
    }
    /* Each piece is a whole number of periods. They double while they fit the first-level cache. */
    for (size_t done = 0, piece = 0; done < length; done += piece) {
        piece = min_size(piece < CACHED ? offset + done : piece, length - done);
        memcpy(to + done, to - offset, piece);
    }
    return true;
}

static bool read_length(struct lzhuff_decoder *decoder, uint8_t stored, size_t *length)
{
    size_t rest = 0;
    if (stored == LZHUFF_LONG_LENGTH && !lzhuff_take_number(&decoder->numbers, &rest))
        return damaged(decoder->reader, "a long length has no valid number");
    *length = stored + rest;
    return true;
}

/* Carries out any sequence, with every check, and writes no byte beyond it. */
static bool copy_exactly(struct lzhuff_decoder *decoder, size_t sequence)
{
    size_t length = 0;
    if (!read_length(decoder, decoder->literal_lengths[sequence], &length))
        return false;
    if (!copy_literals(decoder, length))
        return false;
    if (!read_length(decoder, decoder->match_lengths[sequence], &length))
        return false;
    return copy_match(decoder, decoder->offsets[HISTORY + sequence % LZHUFF_BATCH], length);
}

static bool copy_batch(struct lzhuff_decoder *decoder, size_t first, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        i += decoder->kernels->copy_sequences(
            &decoder->output, decoder->literal_lengths + first + i,
            decoder->match_lengths + first + i, decoder->offsets + HISTORY + i, count - i);
        if (!check_literals(decoder, 0))
            return false;
        if (i < count && !copy_exactly(decoder, first + i))
            return false;
    }
    return true;
}

static bool check_raw_parts_used(struct lzhuff_decoder *decoder)
{
    const struct lzhuff_offset_reader *const bits = &decoder->offset_reader;
    if (divide_up(bits->bit, 8) < decoder->offset_bytes || decoder->numbers.left > 0)
        return damaged(decoder->reader, "a section has bytes that no sequence uses");
    if (bits->bit % 8 != 0 && bits->bytes[bits->bit / 8] >> bits->bit % 8 != 0)
        return damaged(decoder->reader, "a spare bit is set");
    return true;
}

static bool decode_sequences(struct lzhuff_decoder *decoder, size_t literals)
{
    if (!read_raw_parts(decoder))
        return false;
    if (!read_sequences(decoder))
        return false;
    if (!lzhuff_read_column(&decoder->columns, decoder->literals, literals,
                            sizeof decoder->literals))
        return false;
    const size_t start = decoder->output.position;
    decoder->output.literals = decoder->literals;
    decoder->literals_end = decoder->literals + literals;
    for (size_t first = 0; first < decoder->sequences; first += LZHUFF_BATCH) {
        if (decoder->output.position >= decoder->stop)
            return true;
        const size_t count = min_size(LZHUFF_BATCH, decoder->sequences - first);
        if (!read_offsets(decoder, first, count))
            return false;
        if (!copy_batch(decoder, first, count))
            return false;
        memmove(decoder->offsets, decoder->offsets + count, HISTORY * sizeof *decoder->offsets);
    }
    if (!check_raw_parts_used(decoder))
        return false;
    if (!copy_literals(decoder, (size_t)(decoder->literals_end - decoder->output.literals)))
        return false;
    /* Without this rule, a short block of empty sequences could take minutes. */
    if (decoder->output.position - start < decoder->sequences)
        return damaged(decoder->reader, "a section has more sequences than bytes");
    return true;
}

static bool decode_section(struct lzhuff_decoder *decoder)
{
    struct lzhuff_output *const output = &decoder->output;
    size_t literals = 0;
    if (!lzhuff_take_number(decoder->reader, &decoder->sequences))
        return false;
    if (!lzhuff_take_number(decoder->reader, &literals))
        return false;
    if (decoder->sequences > LZHUFF_MAX_SEQUENCES || literals > LZHUFF_MAX_LITERALS ||
        decoder->sequences + literals == 0)
        return damaged(decoder->reader, "a section's counts are out of range");
    if (!check_room(decoder, literals))
        return false;
    if (decoder->sequences > 0)
        return decode_sequences(decoder, literals);
    const size_t start = output->position;
    output->position += literals;
    return lzhuff_read_column(&decoder->columns, output->block + start, literals,
                              output->size - start);
}

static bool decode_block(struct lzhuff_decoder *decoder)
{
    struct huffman_reader *const reader = decoder->reader;
    const uint8_t *version = NULL;
    if (!take(reader, 1, &version))
        return false;
    if (*version > LZHUFF_VERSION)
        return fail(reader, HARC_CODEC_UNSUPPORTED, "the block is of a later format version");
    if (*version == 0)
        return damaged(reader, "the block's version is 0");
    decoder->columns.version = *version;
    while (decoder->output.position < min_size(decoder->output.size, decoder->stop)) {
        if (!decode_section(decoder))
            return false;
    }
    if (decoder->output.position < decoder->stop && reader->left > 0)
        return damaged(reader, "bytes follow the end of the block");
    return true;
}

harc_codec_status lzhuff_decode(struct lzhuff_decoder *decoder, const uint8_t *in, size_t size,
                                uint8_t *out, size_t decoded_size, size_t wanted,
                                const char **cause)
{
    huffman_start_block(&decoder->columns.huffman, in, size);
    decoder->output.block = out;
    decoder->output.size = decoded_size;
    decoder->output.position = 0;
    decoder->stop = wanted < decoded_size ? wanted : SIZE_MAX;
    for (size_t i = 0; i < HISTORY; i++)
        decoder->offsets[i] = LZHUFF_FIRST_OFFSET;
    if (decode_block(decoder))
        return HARC_CODEC_OK;
    *cause = decoder->reader->cause;
    return decoder->reader->status;
}
