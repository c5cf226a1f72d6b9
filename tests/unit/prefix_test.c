/* Holds the prefix-code algorithms to known answers, exhaustive search and the slower builders. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "codec/conformance_samples.h"
#include "prefix/prefix.h"
#include "tests/unit/slow_builders.h"

enum { MOST = 3000, SEARCHED = 9 };

static struct prefix_tree tree;

struct cost {
    uint64_t wpl;
    unsigned height;
};

static struct cost cost_of(const uint64_t *weights, const uint8_t *lengths, size_t count)
{
    struct cost cost = {0, 0};
    assert_int_equal(prefix_wpl(weights, lengths, count, &cost.wpl), PREFIX_OK);
    for (size_t i = 0; i < count; i++)
        if (lengths[i] > cost.height)
            cost.height = lengths[i];
    return cost;
}

/* Leaves the tree in `tree`, once both builders are seen to make the same. */
static struct cost build(const uint64_t *weights, size_t count, unsigned arity)
{
    static uint32_t children[2 * MOST + PREFIX_MAX_ARITY];
    assert_int_equal(prefix_build_heap(&tree, weights, count, arity), PREFIX_OK);
    const size_t size = (size_t)(tree.nodes - tree.symbols) * arity * sizeof *children;
    memcpy(children, tree.children, size);
    assert_int_equal(prefix_build_queues(&tree, weights, count, arity), PREFIX_OK);
    assert_memory_equal(children, tree.children, size);
    const struct cost cost = cost_of(weights, tree.depths, count);
    assert_int_equal(cost.height, prefix_height(&tree));
    return cost;
}

static void assert_codes(const char *expected)
{
    struct prefix_table table;
    assert_int_equal(prefix_table_init(&table, &tree), PREFIX_OK);
    char codes[128];
    size_t size = 0;
    for (uint32_t symbol = 0; symbol < tree.symbols; symbol++) {
        for (size_t i = table.starts[symbol]; i < table.starts[symbol + 1]; i++)
            codes[size++] = (char)('0' + table.digits[i]);
        codes[size++] = symbol + 1 < tree.symbols ? ' ' : '\0';
    }
    prefix_table_free(&table);
    assert_string_equal(codes, expected);
}

/* Few distinct values make ties and zeros, and many make deep trees. */
static void draw_weights(uint64_t *weights, size_t count, uint64_t *seed)
{
    const size_t bits = 1 + sample_below(seed, sample_below(seed, 2) ? 4 : 40);
    for (size_t i = 0; i < count; i++)
        weights[i] = sample_random(seed) >> (63 - sample_below(seed, bits));
}

static void known_answers(void **unused)
{
    (void)unused;
    static const struct {
        uint64_t weights[9];
        size_t count;
        unsigned arity;
        struct cost cost;
    } cases[] = {
        {{2, 1, 1}, 3, 2, {6, 2}},
        {{2, 1, 4, 2}, 4, 2, {17, 3}},
        {{2, 2, 1, 1}, 4, 2, {12, 2}},
        {{5, 4, 3, 2, 1}, 5, 2, {33, 3}},
        {{4, 5, 6, 9, 11, 12, 15, 16, 20}, 9, 2, {298, 4}},
        {{1, 2, 9}, 3, 2, {15, 2}},
        {{1, 1, 2, 2}, 4, 2, {12, 2}},
        {{1, 1, 3, 3, 9, 9}, 6, 3, {36, 3}},
        {{1, 1, 2, 1, 2, 2, 2}, 7, 3, {20, 2}},
        {{7}, 1, 2, {7, 1}},
        {{7}, 1, 256, {7, 1}},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const struct cost cost = build(cases[i].weights, cases[i].count, cases[i].arity);
        assert_int_equal(cost.wpl, cases[i].cost.wpl);
        assert_int_equal(cost.height, cases[i].cost.height);
    }
}

static void the_slower_builders_give_the_same_lengths(void **unused)
{
    (void)unused;
    uint64_t seed = 1;
    uint64_t weights[MOST];
    uint8_t lengths[MOST];
    for (unsigned round = 0; round < 1020; round++) {
        const unsigned arity = round % 2 ? 2 + round / 2 % 255 : 2 + round / 2 % 4;
        const size_t count = 1 + sample_below(&seed, round % 50 == 0 ? MOST : 300);
        draw_weights(weights, count, &seed);
        build(weights, count, arity);
        for (enum slow_queue queue = 0; queue < SLOW_QUEUES; queue++) {
            assert_true(slow_build(queue, weights, count, arity, lengths));
            assert_memory_equal(lengths, tree.depths, count);
        }
    }
}

/* Tries every list of lengths that Kraft's inequality allows for weights sorted heaviest first.
 * `room` is the number of unused codes of `length` digits. */
static struct cost search(const uint64_t *weights, size_t count, unsigned arity, unsigned length,
                          unsigned limit, uint64_t room)
{
    struct cost best = {UINT64_MAX, 0};
    if (room > 0) {
        best = count == 1 ? (struct cost){0, length}
                          : search(weights + 1, count - 1, arity, length, limit, room - 1);
        if (best.wpl != UINT64_MAX)
            best.wpl += weights[0] * length;
    }
    if (room > 0 && length < limit) {
        const struct cost deeper = search(weights, count, arity, length + 1, limit, room * arity);
        if (deeper.wpl < best.wpl || (deeper.wpl == best.wpl && deeper.height < best.height))
            best = deeper;
    }
    return best;
}

static void assert_optimal_at_every_limit(const uint64_t *weights, size_t count, unsigned arity)
{
    uint64_t sorted[SEARCHED];
    for (size_t i = 0; i < count; i++) {
        size_t at = i;
        for (; at > 0 && sorted[at - 1] < weights[i]; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = weights[i];
    }
    const struct cost built = build(weights, count, arity);
    const struct cost best = search(sorted, count, arity, 1, (unsigned)count, arity);
    assert_int_equal(built.wpl, best.wpl);
    assert_int_equal(built.height, best.height);

    for (unsigned limit = 1; limit <= built.height; limit++) {
        uint8_t lengths[SEARCHED];
        build(weights, count, arity);
        const uint64_t least = search(sorted, count, arity, 1, limit, arity).wpl;
        assert_int_equal(prefix_limit_lengths(&tree, limit, lengths),
                         least == UINT64_MAX ? PREFIX_TOO_SHORT : PREFIX_OK);
        if (least == UINT64_MAX)
            continue;
        const struct cost limited = cost_of(weights, lengths, count);
        assert_int_equal(limited.wpl, least);
        assert_in_range(limited.height, 1, limit);
        assert_int_equal(prefix_build_canonical(&tree, weights, lengths, count, arity), PREFIX_OK);
        assert_memory_equal(tree.depths, lengths, count);
    }
}

static void exhaustive_search_finds_nothing_cheaper_or_lower(void **unused)
{
    (void)unused;
    uint64_t weights[SEARCHED];
    for (size_t count = 1; count <= 6; count++) {
        for (unsigned choice = 0; choice < 1U << (2 * count); choice++) {
            for (size_t i = 0; i < count; i++)
                weights[i] = (choice >> (2 * i)) & 3;
            for (unsigned arity = 2; arity <= 4; arity++)
                assert_optimal_at_every_limit(weights, count, arity);
        }
    }
    uint64_t seed = 2;
    for (unsigned round = 0; round < 600; round++) {
        const size_t count = SEARCHED - sample_below(&seed, 3);
        draw_weights(weights, count, &seed);
        assert_optimal_at_every_limit(weights, count, 2 + round % 4);
    }
}

static void a_tighter_limit_never_costs_less(void **unused)
{
    (void)unused;
    uint64_t seed = 3;
    uint64_t weights[MOST];
    uint8_t lengths[MOST];
    for (unsigned round = 0; round < 40; round++) {
        const unsigned arity = round % 2 ? 2 : 3 + round;
        const size_t count = 1 + sample_below(&seed, 700);
        draw_weights(weights, count, &seed);
        struct cost looser = build(weights, count, arity);
        for (unsigned limit = looser.height; limit >= prefix_least_limit(count, arity); limit--) {
            build(weights, count, arity);
            assert_int_equal(prefix_limit_lengths(&tree, limit, lengths), PREFIX_OK);
            const struct cost cost = cost_of(weights, lengths, count);
            assert_true(cost.wpl >= looser.wpl && cost.height <= limit);
            assert_int_equal(prefix_build_canonical(&tree, NULL, lengths, count, arity), PREFIX_OK);
            looser = cost;
        }
    }
}

static void codes_are_paths_with_the_lighter_child_first(void **unused)
{
    (void)unused;
    build((const uint64_t[]){5, 4, 3, 2, 1}, 5, 2);
    assert_codes("11 10 00 011 010");
    build((const uint64_t[]){1, 1, 3, 3, 9, 9}, 6, 3);
    assert_codes("000 001 01 02 1 2");
}

static void canonical_codes_count_upwards(void **unused)
{
    (void)unused;
    /* The example of RFC 1951, section 3.2.2. */
    const uint8_t deflate[] = {3, 3, 3, 3, 3, 2, 4, 4};
    assert_int_equal(prefix_build_canonical(&tree, NULL, deflate, 8, 2), PREFIX_OK);
    assert_codes("010 011 100 101 110 00 1110 1111");
    assert_int_equal(prefix_build_canonical(&tree, NULL, deflate, 8, 3), PREFIX_OK);
    assert_codes("010 011 012 020 021 00 0220 0221");
    assert_int_equal(prefix_build_canonical(&tree, NULL, (const uint8_t[]){1, 1, 2}, 3, 2),
                     PREFIX_TOO_SHORT);
    assert_int_equal(prefix_build_canonical(&tree, NULL, (const uint8_t[]){1, 0}, 2, 2),
                     PREFIX_INVALID);
}

static void deep_trees_fit_and_overflow_is_an_error(void **unused)
{
    (void)unused;
    uint64_t weights[88] = {1, 1, 1, 3};
    for (size_t i = 4; i < 88; i++)
        weights[i] = weights[i - 1] + weights[i - 2];
    assert_int_equal(build(weights, 88, 2).height, 87);

    const uint64_t heavy[] = {UINT64_MAX / 2, UINT64_MAX / 2, 1, 1};
    assert_int_equal(prefix_build_heap(&tree, heavy, 4, 2), PREFIX_OVERFLOW);
    assert_int_equal(prefix_build_queues(&tree, heavy, 4, 2), PREFIX_OVERFLOW);
    assert_int_equal(prefix_build_queues(&tree, heavy, 3, 2), PREFIX_OK);
    uint64_t wpl = 0;
    assert_int_equal(prefix_wpl(heavy, tree.depths, 3, &wpl), PREFIX_OVERFLOW);
    assert_int_equal(prefix_build_queues(&tree, heavy, 0, 2), PREFIX_INVALID);
    assert_int_equal(prefix_build_queues(&tree, heavy, 2, 1), PREFIX_INVALID);
    assert_int_equal(prefix_build_heap(&tree, heavy, 2, 257), PREFIX_INVALID);
}

static void the_heap_and_the_sort_agree(void **unused)
{
    (void)unused;
    static struct prefix_item unordered[MOST], by_radix[MOST], spare[MOST], pushed[MOST];
    uint64_t seed = 4;
    uint64_t weights[MOST];
    for (size_t count = 0; count <= MOST; count += 1 + count / 4) {
        draw_weights(weights, count, &seed);
        struct prefix_heap heap = {pushed, 0};
        for (uint32_t i = 0; i < count; i++) {
            unordered[i] = by_radix[i] = (struct prefix_item){weights[i], i};
            prefix_heap_push(&heap, by_radix[i]);
        }
        struct prefix_heap built = prefix_heap_build(unordered, count);
        const struct prefix_item *sorted = prefix_radix_sort(by_radix, spare, count);
        for (size_t i = 0; i < count; i++) {
            assert_true(i == 0 || sorted[i - 1].weight <= sorted[i].weight);
            assert_int_equal(prefix_heap_pop(&built).node, sorted[i].node);
            assert_int_equal(prefix_heap_pop(&heap).node, sorted[i].node);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_answers),
        cmocka_unit_test(the_slower_builders_give_the_same_lengths),
        cmocka_unit_test(exhaustive_search_finds_nothing_cheaper_or_lower),
        cmocka_unit_test(a_tighter_limit_never_costs_less),
        cmocka_unit_test(codes_are_paths_with_the_lighter_child_first),
        cmocka_unit_test(canonical_codes_count_upwards),
        cmocka_unit_test(deep_trees_fit_and_overflow_is_an_error),
        cmocka_unit_test(the_heap_and_the_sort_agree),
    };
    if (prefix_tree_init(&tree, MOST) != PREFIX_OK)
        return 1;
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    prefix_tree_free(&tree);
    return failed;
}
