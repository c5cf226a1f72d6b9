/* Puts a column together from the planes of its form, and trusts none of them. */
#include "plugins/lzhuff/column_reader.h"

bool lzhuff_take_number(struct huffman_reader *reader, size_t *number)
{
    *number = 0;
    for (unsigned i = 0; i < LZHUFF_MAX_NUMBER_SIZE; i++) {
        const uint8_t *byte = NULL;
        if (!take(reader, 1, &byte))
            return false;
        *number |= (size_t)(*byte & 0x7f) << 7 * i;
        if (*byte < 0x80)
            return true;
    }
    return damaged(reader, "a number has more than four bytes");
}

static bool read_controls(struct lzhuff_column_reader *columns, size_t size)
{
    return huffman_decode_plane(&columns->huffman, columns->controls, size,
                                sizeof columns->controls);
}

static bool read_bytes(struct lzhuff_column_reader *columns, size_t start, size_t end)
{
    return huffman_decode_plane(&columns->huffman, columns->bytes + start, end - start,
                                sizeof columns->bytes - start);
}

static bool read_runs(struct lzhuff_column_reader *columns, size_t runs, uint8_t *out, size_t size)
{
    enum { SHORT_RUN = 32 };
    struct huffman_reader *const reader = &columns->huffman.merger.reader;
    if (runs > min_size(size, LZHUFF_MAX_RUNS))
        return damaged(reader, "a column has too many runs");
    if (!read_bytes(columns, 0, runs) || !read_controls(columns, runs))
        return false;
    size_t at = 0;
    for (size_t i = 0; i < runs; i++) {
        const size_t length = columns->controls[i] + 1U;
        if (length > size - at)
            return damaged(reader, "a column's runs are too long");
        if (length <= SHORT_RUN && SHORT_RUN <= size - at)
            memset(out + at, columns->bytes[i], SHORT_RUN);
        else
            memset(out + at, columns->bytes[i], length);
        at += length;
    }
    if (at < size)
        return damaged(reader, "a column's runs are too short");
    return true;
}

static bool read_split(struct lzhuff_column_reader *columns, uint8_t *out, size_t size)
{
    const struct huffman_kernels *const kernels = columns->huffman.merger.kernels;
    const size_t words = size / LZHUFF_WORD;
    if (!read_controls(columns, words))
        return false;
    if (kernels->count_range(columns->controls, words, 2, UINT8_MAX) > 0)
        return damaged(&columns->huffman.merger.reader, "a word's side is out of range");
    const size_t border = kernels->count_range(columns->controls, words, 1, 1) * LZHUFF_WORD;
    if (!read_bytes(columns, 0, border) || !read_bytes(columns, border, size))
        return false;
    size_t first = 0;
    size_t second = border;
    for (size_t i = 0; i < words; i++) {
        const size_t side = columns->controls[i];
        memcpy(out + i * LZHUFF_WORD, columns->bytes + (side ? first : second), LZHUFF_WORD);
        first += side * LZHUFF_WORD;
        second += (1 - side) * LZHUFF_WORD;
    }
    memcpy(out + second, columns->bytes + second, size - second);
    return true;
}

bool lzhuff_read_column(struct lzhuff_column_reader *columns, uint8_t *out, size_t size,
                        size_t room)
{
    size_t form = LZHUFF_PLAIN;
    if (columns->version > 1 && size > 0 &&
        !lzhuff_take_number(&columns->huffman.merger.reader, &form))
        return false;
    if (form == LZHUFF_PLAIN)
        return huffman_decode_plane(&columns->huffman, out, size, room);
    if (form == LZHUFF_SPLIT)
        return read_split(columns, out, size);
    return read_runs(columns, form - LZHUFF_SPLIT, out, size);
}
