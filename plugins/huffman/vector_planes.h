/* Splits and joins byte planes with vectors of any size, by rounds of perfect shuffles.
 *
 * The file that includes this one first defines TARGET, the type `vector`, load(), store(), and
 * zip() and unzip(), which interleave the bytes of two vectors and take them apart again. Each
 * round rotates the bits of every byte's index by one, so log2(stride) rounds sort them by plane.
 */
#ifndef HUFFMAN_VECTOR_PLANES_H
#define HUFFMAN_VECTOR_PLANES_H

#include "plugins/huffman/bits.h"
#include "plugins/huffman/kernels.h"

TARGET HUFFMAN_INLINE void shuffle_rounds(vector *rows, size_t stride, bool joining)
{
    HUFFMAN_UNROLL
    for (unsigned round = 0; round < floor_log2(stride); round++) {
        vector next[HUFFMAN_MAX_STRIDE];
        HUFFMAN_UNROLL
        for (size_t i = 0; i < stride / 2; i++) {
            if (joining)
                zip(&next[2 * i], &next[2 * i + 1], rows[i], rows[stride / 2 + i]);
            else
                unzip(&next[i], &next[stride / 2 + i], rows[2 * i], rows[2 * i + 1]);
        }
        HUFFMAN_UNROLL
        for (size_t i = 0; i < stride; i++)
            rows[i] = next[i];
    }
}

/* Moves whole vectors, and returns how many bytes of each plane that was. */
TARGET HUFFMAN_INLINE size_t transpose_by(uint8_t *out, const uint8_t *in, size_t pitch,
                                          size_t count, size_t stride, bool joining)
{
    size_t at = 0;
    for (; (at + sizeof(vector)) * stride <= count; at += sizeof(vector)) {
        vector rows[HUFFMAN_MAX_STRIDE];
        HUFFMAN_UNROLL
        for (size_t i = 0; i < stride; i++)
            rows[i] = load(in + (joining ? i * pitch + at : at * stride + i * sizeof(vector)));
        shuffle_rounds(rows, stride, joining);
        HUFFMAN_UNROLL
        for (size_t i = 0; i < stride; i++)
            store(out + (joining ? at * stride + i * sizeof(vector) : i * pitch + at), rows[i]);
    }
    return at;
}

TARGET HUFFMAN_INLINE size_t transpose(uint8_t *out, const uint8_t *in, size_t pitch, size_t count,
                                       unsigned stride, bool joining)
{
    if (stride == 2)
        return transpose_by(out, in, pitch, count, 2, joining);
    if (stride == 4)
        return transpose_by(out, in, pitch, count, 4, joining);
    return transpose_by(out, in, pitch, count, 8, joining);
}

TARGET static void split_planes(uint8_t *planes, size_t pitch, const uint8_t *bytes, size_t count,
                                unsigned stride)
{
    const size_t at = transpose(planes, bytes, pitch, count, stride, false);
    huffman_split_planes(planes + at, pitch, bytes + at * stride, count - at * stride, stride);
}

TARGET static void join_planes(uint8_t *bytes, const uint8_t *planes, size_t pitch, size_t count,
                               unsigned stride)
{
    const size_t at = transpose(bytes, planes, pitch, count, stride, true);
    huffman_join_planes(bytes + at * stride, planes + at, pitch, count - at * stride, stride);
}

#endif
