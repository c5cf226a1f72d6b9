/* Replaces numbers that repeat by distances, and back. */
#include "plugins/huffman/repeats.h"

#include "plugins/huffman/bits.h"

HUFFMAN_INLINE size_t find_repeats(uint8_t *distances, uint8_t *fresh, const uint8_t *numbers,
                                   size_t count, size_t stride, uint16_t *seen, unsigned seen_bits)
{
    memset(seen, 0, sizeof *seen << seen_bits);
    size_t fresh_count = 0;
    for (size_t at = 0; at < count; at++) {
        const uint64_t number = load_le(numbers + at * stride, stride);
        uint16_t *const slot = &seen[number * UINT64_C(0x9e3779b97f4a7c15) >> (64 - seen_bits)];
        const size_t is_equal = load_le(numbers + *slot * stride, stride) == number;
        const size_t distance = (at - *slot) & -is_equal;
        *slot = (uint16_t)at;
        store_le(distances + at * HUFFMAN_DISTANCE_SIZE, distance, HUFFMAN_DISTANCE_SIZE);
        store_le(fresh + fresh_count * stride, number, stride);
        fresh_count += distance == 0;
    }
    return fresh_count;
}

size_t huffman_find_repeats(uint8_t *distances, uint8_t *fresh, const uint8_t *numbers,
                            size_t count, unsigned stride, uint16_t *seen, unsigned seen_bits)
{
    return stride == 4 ? find_repeats(distances, fresh, numbers, count, 4, seen, seen_bits)
                       : find_repeats(distances, fresh, numbers, count, 8, seen, seen_bits);
}

static size_t distance_at(const uint8_t *distances, size_t at)
{
    return (size_t)load_le(distances + at * HUFFMAN_DISTANCE_SIZE, HUFFMAN_DISTANCE_SIZE);
}

size_t huffman_count_fresh(const uint8_t *distances, size_t count)
{
    size_t fresh_count = 0;
    for (size_t at = 0; at < count; at++)
        fresh_count += distance_at(distances, at) == 0;
    return fresh_count;
}

/* The next new number never lies before the place that is being filled. */
HUFFMAN_INLINE bool expand_repeats(uint8_t *numbers, size_t count, size_t fresh_count,
                                   size_t stride, const uint8_t *distances)
{
    size_t next_fresh = count - fresh_count;
    for (size_t at = 0; at < count; at++) {
        const size_t distance = distance_at(distances, at);
        if (distance > at)
            return false;
        const size_t is_fresh = distance == 0;
        const size_t from = at - distance + ((next_fresh - at) & -is_fresh);
        store_le(numbers + at * stride, load_le(numbers + from * stride, stride), stride);
        next_fresh += is_fresh;
    }
    return true;
}

bool huffman_expand_repeats(uint8_t *numbers, size_t count, size_t fresh_count, unsigned stride,
                            const uint8_t *distances)
{
    return stride == 4 ? expand_repeats(numbers, count, fresh_count, 4, distances)
                       : expand_repeats(numbers, count, fresh_count, 8, distances);
}
