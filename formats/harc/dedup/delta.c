/* Takes off the common start and end, and looks up the rest in a hash table of the base. */
#include "formats/harc/dedup/delta.h"

#include "base/wire.h"

#include <string.h>

enum {
    WINDOW = 32, /* The table has each window of the base that starts at a multiple of this. */
    MISSES_FOR_A_STEP = 256,
    LONGEST_STEP = 127,
    COMPARE_STEP = 256
};

size_t equal_after(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t length = 0;
    while (most - length >= COMPARE_STEP && memcmp(a + length, b + length, COMPARE_STEP) == 0)
        length += COMPARE_STEP;
    while (length < most && a[length] == b[length])
        length++;
    return length;
}

size_t equal_before(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t length = 0;
    while (most - length >= COMPARE_STEP &&
           memcmp(a - length - COMPARE_STEP, b - length - COMPARE_STEP, COMPARE_STEP) == 0)
        length += COMPARE_STEP;
    while (length < most && *(a - length - 1) == *(b - length - 1))
        length++;
    return length;
}

/* The bytes of an archive must not depend on the CPU's byte order. */
static uint64_t load_word(const uint8_t *bytes)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
#else
    return load_le(bytes, sizeof(uint64_t));
#endif
}

static size_t slot_of(const uint8_t *window, unsigned bits)
{
    uint64_t hash = 0;
    for (size_t at = 0; at < WINDOW; at += sizeof hash)
        hash = ((hash << 23 | hash >> 41) ^ load_word(window + at)) * UINT64_C(0x9e3779b97f4a7c15);
    return (size_t)(hash >> (64 - bits));
}

static void add_stretch(struct delta *delta, size_t at, size_t base_at, size_t length)
{
    const struct shared_stretch stretch = {(uint32_t)at, (uint32_t)base_at, (uint32_t)length};
    if (length >= LEAST_MATCH)
        buffer_append(&delta->stretches, &stretch, sizeof stretch);
}

/* Gives the table's size in bits, or 0 if memory runs out. An empty slot names the base's start. */
static unsigned index_base(struct delta *delta, struct bytes base)
{
    unsigned bits = 4;
    while (((size_t)WINDOW << bits) < 2 * base.size)
        bits++;
    buffer_clear(&delta->slots);
    uint32_t *slots = buffer_extend(&delta->slots, sizeof *slots << bits);
    if (!slots)
        return 0;
    memset(slots, 0, sizeof *slots << bits);
    for (size_t at = 0; at + WINDOW <= base.size; at += WINDOW)
        slots[slot_of(base.data + at, bits)] = (uint32_t)at;
    return bits;
}

static bool window_is_at(struct bytes base, size_t base_at, const uint8_t *window)
{
    return base_at + WINDOW <= base.size && memcmp(base.data + base_at, window, WINDOW) == 0;
}

/* The step grows while nothing is found. It stays odd, so that it still meets each long stretch at
 * one of the windows in the table. */
static bool search_middle(struct delta *delta, struct bytes base, struct bytes target, size_t start,
                          size_t end)
{
    const unsigned bits = index_base(delta, base);
    if (bits == 0)
        return false;
    const uint32_t *slots = BUFFER_ITEMS(&delta->slots, uint32_t);
    size_t done = start;
    size_t base_done = start;
    size_t misses = 0;
    for (size_t at = start; at + WINDOW <= end;) {
        const uint8_t *window = target.data + at;
        /* The first guess is where it lies if bytes were only overwritten. */
        size_t base_at = base_done + (at - done);
        if (!window_is_at(base, base_at, window))
            base_at = slots[slot_of(window, bits)];
        if (window_is_at(base, base_at, window)) {
            const size_t before =
                equal_before(window, base.data + base_at, MIN(at - done, base_at));
            const size_t after =
                equal_after(window, base.data + base_at, MIN(end - at, base.size - base_at));
            if (before + after >= LEAST_MATCH) {
                add_stretch(delta, at - before, base_at - before, before + after);
                at += after;
                done = at;
                base_done = base_at + after;
                misses = 0;
                continue;
            }
        }
        misses++;
        at += MIN(1 + 2 * (misses / MISSES_FOR_A_STEP), LONGEST_STEP);
    }
    return true;
}

bool delta_find(struct delta *delta, struct bytes base, struct bytes target)
{
    buffer_clear(&delta->stretches);
    const size_t most = MIN(base.size, target.size);
    const size_t head = equal_after(base.data, target.data, most);
    const size_t tail = equal_before(base.data + base.size, target.data + target.size,
                                     MIN(base.size, target.size - head));
    add_stretch(delta, 0, 0, head);
    if (target.size - head - tail >= LEAST_MATCH &&
        !search_middle(delta, base, target, head, target.size - tail))
        return false;
    add_stretch(delta, target.size - tail, base.size - tail, tail);
    return !delta->stretches.failed;
}

void delta_free(struct delta *delta)
{
    buffer_free(&delta->slots);
    buffer_free(&delta->stretches);
}
