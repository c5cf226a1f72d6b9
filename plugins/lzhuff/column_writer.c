/* Chooses a column's form, and makes its planes. */
#include "plugins/lzhuff/column_writer.h"

enum {
    /* A smaller column is always plain. */
    LEAST_SIZE = 512,

    /* A Huffman code spends a bit on each byte at least, which is far too much in a regular table.
     * With runs of this mean length, a column takes less room as runs than if it were stored. */
    LEAST_MEAN_RUN = 4,

    /* A column is split only if each side has one word in this many. */
    LEAST_SIDE = 6
};

static size_t plane_bound(const struct lzhuff_column_writer *writer, size_t size)
{
    const size_t cuts =
        writer->divides_planes ? min_size(size / LZHUFF_LEAST_PART, LZHUFF_MAX_PARTS) : 0;
    return huffman_plane_bound(size) + cuts * HUFFMAN_PART_HEADER;
}

/* A plane is a row of segments, so its parts are written as planes of their own. */
static bool put_plane(struct lzhuff_column_writer *writer, const uint8_t *bytes, size_t size)
{
    if (!writer->divides_planes || size <= LZHUFF_LEAST_PART)
        return huffman_encode_plane(&writer->huffman, bytes, size, &writer->at);
    lzhuff_divide_plane(&writer->parts, writer->kernels->huffman, bytes, size);
    for (size_t i = 0, at = 0; i < writer->parts.count; i++) {
        const size_t end = writer->parts.ends[i];
        if (!huffman_encode_plane(&writer->huffman, bytes + at, end - at, &writer->at))
            return false;
        at = end;
    }
    return true;
}

static bool put_plain(struct lzhuff_column_writer *writer, const uint8_t *bytes, size_t size)
{
    writer->at = put_number(writer->at, LZHUFF_PLAIN);
    return put_plane(writer, bytes, size);
}

static bool put_runs(struct lzhuff_column_writer *writer, const uint8_t *bytes, size_t size)
{
    size_t runs = 0;
    size_t repeats = 0;
    for (size_t i = 0; i < size; i++) {
        writer->bytes[runs] = bytes[i];
        writer->controls[runs] = (uint8_t)repeats;
        const bool ends = i + 1 == size || ((bytes[i + 1] != bytes[i]) | (repeats == UINT8_MAX));
        runs += ends;
        repeats = (repeats + 1) * !ends;
    }
    writer->at = put_number(writer->at, LZHUFF_SPLIT + runs);
    return put_plane(writer, writer->bytes, runs) && put_plane(writer, writer->controls, runs);
}

static bool has_long_runs(const struct lzhuff_column_writer *writer, const uint8_t *bytes,
                          size_t size)
{
    if (size < LEAST_SIZE)
        return false;
    const size_t changes = writer->kernels->count_changes(bytes, size);
    return changes > 0 && changes < size / LEAST_MEAN_RUN;
}

enum lzhuff_outcome lzhuff_put_column(struct lzhuff_column_writer *writer, const uint8_t *bytes,
                                      size_t size)
{
    if (size == 0)
        return LZHUFF_WRITTEN;
    if (1 + plane_bound(writer, size) > (size_t)(writer->end - writer->at))
        return LZHUFF_NO_ROOM;
    const bool written = has_long_runs(writer, bytes, size) ? put_runs(writer, bytes, size)
                                                            : put_plain(writer, bytes, size);
    return written ? LZHUFF_WRITTEN : LZHUFF_NO_MEMORY;
}

/* The controls hold the side of each word, and `ones` of them are 1. */
static bool put_split(struct lzhuff_column_writer *writer, const uint8_t *bytes, size_t size,
                      size_t ones)
{
    const size_t words = size / LZHUFF_WORD;
    const size_t border = ones * LZHUFF_WORD;
    size_t first = 0;
    size_t second = border;
    for (size_t i = 0; i < words; i++) {
        const size_t side = writer->controls[i];
        memcpy(writer->bytes + (side ? first : second), bytes + i * LZHUFF_WORD, LZHUFF_WORD);
        first += side * LZHUFF_WORD;
        second += (1 - side) * LZHUFF_WORD;
    }
    memcpy(writer->bytes + second, bytes + second, size - second);
    writer->at = put_number(writer->at, LZHUFF_SPLIT);
    return put_plane(writer, writer->controls, words) && put_plane(writer, writer->bytes, border) &&
           put_plane(writer, writer->bytes + border, size - border);
}

enum lzhuff_outcome lzhuff_put_reads(struct lzhuff_column_writer *writer, const uint8_t *bytes,
                                     size_t size)
{
    const size_t words = size / LZHUFF_WORD;
    const size_t ones = writer->kernels->mark_bases(writer->controls, bytes, words);
    if (size < LEAST_SIZE || min_size(ones, words - ones) < words / LEAST_SIDE)
        return lzhuff_put_column(writer, bytes, size);
    const size_t border = ones * LZHUFF_WORD;
    if (1 + plane_bound(writer, words) + plane_bound(writer, border) +
            plane_bound(writer, size - border) >
        (size_t)(writer->end - writer->at))
        return LZHUFF_NO_ROOM;
    return put_split(writer, bytes, size, ones) ? LZHUFF_WRITTEN : LZHUFF_NO_MEMORY;
}
