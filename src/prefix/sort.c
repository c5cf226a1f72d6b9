/* A stable radix sort by weight, which fits its digits to the input. */
#include "prefix/heap.h"

#include <string.h>

/* Clearing and summing the buckets has to stay cheap beside moving the items. */
enum { FEW_ITEMS = 24, MANY_ITEMS = 2048, NARROW_DIGIT = 7, WIDE_DIGIT = 11 };

static void insertion_sort(struct prefix_item *items, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        const struct prefix_item item = items[i];
        size_t hole = i;
        for (; hole > 0 && items[hole - 1].weight > item.weight; hole--)
            items[hole] = items[hole - 1];
        items[hole] = item;
    }
}

static unsigned weight_bits(const struct prefix_item *items, size_t count)
{
    uint64_t any = 0;
    for (size_t i = 0; i < count; i++)
        any |= items[i].weight;
    unsigned bits = 0;
    for (; any != 0; any >>= 1)
        bits++;
    return bits;
}

static void sort_by_digit(const struct prefix_item *from, struct prefix_item *to, size_t count,
                          unsigned shift, unsigned width)
{
    size_t place[1 << WIDE_DIGIT];
    const size_t mask = ((size_t)1 << width) - 1;
    memset(place, 0, (mask + 1) * sizeof *place);
    for (size_t i = 0; i < count; i++)
        place[(from[i].weight >> shift) & mask]++;

    size_t before = 0;
    for (size_t digit = 0; digit <= mask; digit++) {
        const size_t size = place[digit];
        place[digit] = before;
        before += size;
    }
    for (size_t i = 0; i < count; i++)
        to[place[(from[i].weight >> shift) & mask]++] = from[i];
}

struct prefix_item *prefix_radix_sort(struct prefix_item *items, struct prefix_item *spare,
                                      size_t count)
{
    if (count <= FEW_ITEMS) {
        insertion_sort(items, count);
        return items;
    }
    const unsigned bits = weight_bits(items, count);
    const unsigned widest = count < MANY_ITEMS ? NARROW_DIGIT : WIDE_DIGIT;
    const unsigned passes = (bits + widest - 1) / widest;
    for (unsigned pass = 0; pass < passes; pass++) {
        const unsigned width = (bits + passes - 1) / passes;
        sort_by_digit(items, spare, count, pass * width, width);
        struct prefix_item *const sorted = spare;
        spare = items;
        items = sorted;
    }
    return items;
}
