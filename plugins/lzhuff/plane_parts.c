/* Counts a plane in equal pieces, and finds the cheapest way to join those into parts. */
#include "plugins/lzhuff/plane_parts.h"

enum { TABLE_CHARGE_BITS = 600 }; /* For the time to read a table. */

/* Of a part from the piece `first` up to the piece `end`, which has `size` bytes. */
static uint32_t part_bits(const struct lzhuff_plane_parts *parts,
                          const struct huffman_kernels *kernels, size_t first, size_t end,
                          size_t size)
{
    uint32_t counts[HUFFMAN_SYMBOLS];
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
        counts[symbol] = parts->counts[end][symbol] - parts->counts[first][symbol];
    const struct huffman_cost cost = kernels->estimate(counts, (uint32_t)size);
    return cost.bits + overhead_bits(cost) + TABLE_CHARGE_BITS;
}

/* Row `n` of the counts is that of all pieces before the piece `n`. */
static void count_pieces(struct lzhuff_plane_parts *parts, const struct huffman_kernels *kernels,
                         const uint8_t *bytes, size_t size, size_t piece)
{
    memset(parts->counts[0], 0, sizeof parts->counts[0]);
    for (size_t n = 0; n * piece < size; n++) {
        kernels->histogram(parts->counts[n + 1], bytes + n * piece,
                           min_size(piece, size - n * piece));
        for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
            parts->counts[n + 1][symbol] += parts->counts[n][symbol];
    }
}

void lzhuff_divide_plane(struct lzhuff_plane_parts *parts, const struct huffman_kernels *kernels,
                         const uint8_t *bytes, size_t size)
{
    const size_t share = divide_up(size, LZHUFF_MAX_PARTS);
    const size_t piece = share > LZHUFF_LEAST_PART ? share : LZHUFF_LEAST_PART;
    const size_t pieces = divide_up(size, piece);
    count_pieces(parts, kernels, bytes, size, piece);

    /* From each piece on: the fewest bits, and where the first part then ends. */
    struct {
        uint32_t bits;
        size_t end;
    } best[LZHUFF_MAX_PARTS + 1] = {{0}};
    for (size_t first = pieces; first-- > 0;) {
        best[first].bits = UINT32_MAX;
        for (size_t end = first + 1; end <= pieces; end++) {
            const size_t part = min_size(end * piece, size) - first * piece;
            const uint32_t bits = part_bits(parts, kernels, first, end, part) + best[end].bits;
            if (bits < best[first].bits) {
                best[first].bits = bits;
                best[first].end = end;
            }
        }
    }
    parts->count = 0;
    for (size_t first = 0; first < pieces; first = best[first].end)
        parts->ends[parts->count++] = min_size(best[first].end * piece, size);
}
