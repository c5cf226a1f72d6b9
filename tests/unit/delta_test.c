/* The search for stretches that two versions share, and for anchors, on seeded edits. */
#include "formats/harc/dedup/anchors.h"
#include "formats/harc/dedup/delta.h"
#include "tests/unit/library_rig.h"

#include <stdlib.h>
#include <string.h>

enum { ROUNDS = 300, MOST_EDITS = 8, LONGEST_EDIT = 300 };

static size_t below(uint64_t *state, size_t bound)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(*state >> 33) % bound;
}

/* Each edit drops some bytes of the base, and inserts some others. */
static size_t edit(struct buffer *target, struct bytes base, uint64_t *state)
{
    const size_t edits = below(state, MOST_EDITS);
    size_t done = 0;
    buffer_reserve(target, 1);
    for (size_t number = 0; number < edits; number++) {
        const size_t kept = below(state, base.size - done + 1);
        buffer_append(target, base.data + done, kept);
        done += kept;
        done +=
            below(state, (base.size - done < LONGEST_EDIT ? base.size - done : LONGEST_EDIT) + 1);
        for (size_t left = below(state, LONGEST_EDIT); left > 0; left--)
            buffer_append(target, &(uint8_t){(uint8_t)below(state, 256)}, 1);
    }
    assert_true(buffer_append(target, base.data + done, base.size - done));
    return edits;
}

static size_t check_stretches(const struct delta *delta, struct bytes base,
                              const struct buffer *target)
{
    size_t end = 0;
    size_t shared = 0;
    for (size_t at = 0; at < BUFFER_COUNT(&delta->stretches, struct shared_stretch); at++) {
        const struct shared_stretch *stretch =
            &BUFFER_ITEMS(&delta->stretches, struct shared_stretch)[at];
        assert_true(stretch->at >= end && stretch->length >= LEAST_MATCH);
        end = stretch->at + stretch->length;
        assert_true(end <= target->size && stretch->base_at + stretch->length <= base.size);
        assert_memory_equal(target->data + stretch->at, base.data + stretch->base_at,
                            stretch->length);
        shared += stretch->length;
    }
    return shared;
}

static void stretches_are_right_and_leave_little_but_the_edits(void **unused)
{
    (void)unused;
    struct delta delta = {0};
    for (uint64_t seed = 1; seed <= ROUNDS; seed++) {
        uint64_t state = seed;
        const size_t size = 1 + below(&state, seed % 2 ? 400 : 100000);
        uint8_t *data = noise(size, seed);
        /* With two symbols in long runs, many places look alike. */
        const bool repeats = seed % 5 == 0;
        for (size_t at = 0; repeats && at < size; at++)
            data[at] = data[at] < 2;
        const struct bytes base = {data, size};
        struct buffer target = {0};
        const size_t edits = edit(&target, base, &state);
        assert_true(delta_find(&delta, base, (struct bytes){target.data, target.size}));
        const size_t left = target.size - check_stretches(&delta, base, &target);
        if (!repeats)
            assert_in_range(left, 0, edits * 2 * LONGEST_EDIT + LEAST_MATCH);
        buffer_free(&target);
        free(data);
    }
    delta_free(&delta);
}

static void anchors_do_not_depend_on_where_the_search_starts(void **unused)
{
    (void)unused;
    enum { SIZE = 4 << 20, SHIFT = 123457 };
    uint8_t *data = noise(SIZE, 1);
    struct buffer whole = {0};
    struct buffer shifted = {0};
    anchors_find(data, 0, SIZE, &whole);
    anchors_find(data + SHIFT, 0, SIZE - SHIFT, &shifted);
    const size_t count = BUFFER_COUNT(&shifted, struct anchor);
    assert_in_range(count, 40, BUFFER_COUNT(&whole, struct anchor));
    const struct anchor *due =
        BUFFER_ITEMS(&whole, struct anchor) + BUFFER_COUNT(&whole, struct anchor) - count;
    for (size_t at = 0; at < count; at++) {
        assert_int_equal(BUFFER_ITEMS(&shifted, struct anchor)[at].hash, due[at].hash);
        assert_int_equal(BUFFER_ITEMS(&shifted, struct anchor)[at].offset + SHIFT, due[at].offset);
    }
    buffer_free(&whole);
    buffer_free(&shifted);
    free(data);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stretches_are_right_and_leave_little_but_the_edits),
        cmocka_unit_test(anchors_do_not_depend_on_where_the_search_starts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
