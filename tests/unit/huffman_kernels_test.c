/* Holds each vector kernel equal to its portable twin, and within the room that kernels.h allows.
 */
#include <stdlib.h>
#include <string.h>

#include "codec/conformance_samples.h"
#include "plugins/huffman/bits.h"
#include "plugins/huffman/kernels.h"
#include "tests/unit/huffman_rig.h"

enum { MOST = 9000, ROOM = MOST + 1024, UNTOUCHED = 0xa5, ROUNDS = 300 };

/* The first of each pair belongs to the portable kernels. */
struct trial {
    const struct huffman_kernels *kernels[2];
    uint64_t seed;
    size_t count;
    uint8_t in[ROOM];
    uint8_t noise[3][ROOM];
    uint8_t out[2][3][ROOM];
};

static uint8_t random_byte(struct trial *trial)
{
    return (uint8_t)sample_random(&trial->seed);
}

/* Both wrote the same `size` bytes to an output, and nothing from `limit` on. */
static void expect_same(const struct trial *trial, size_t output, size_t size, size_t limit)
{
    assert_memory_equal(trial->out[0][output], trial->out[1][output], size);
    for (size_t at = limit; at < limit + HUFFMAN_SLACK; at++)
        assert_true(trial->out[0][output][at] == UNTOUCHED &&
                    trial->out[1][output][at] == UNTOUCHED);
}

static void expect_same_symbols(const struct trial *trial, size_t output)
{
    expect_same(trial, output, trial->count, whole_vectors(trial->count));
}

static void expect_same_share(const struct trial *trial, size_t output, size_t size)
{
    expect_same(trial, output, size, size + HUFFMAN_SLACK);
}

static void counting(struct trial *trial)
{
    uint32_t counts[2][HUFFMAN_SYMBOLS];
    struct huffman_cost costs[2];
    size_t found[2][2];
    const uint8_t first = random_byte(trial);
    const uint8_t last = first | random_byte(trial);
    for (size_t i = 0; i < 2; i++) {
        trial->kernels[i]->histogram(counts[i], trial->in, trial->count);
        costs[i] = trial->kernels[i]->estimate(counts[i], (uint32_t)trial->count);
        found[i][0] = trial->kernels[i]->count_ones(trial->in, trial->count);
        found[i][1] = trial->kernels[i]->count_range(trial->in, trial->count, first, last);
    }
    assert_memory_equal(counts[0], counts[1], sizeof counts[0]);
    assert_memory_equal(&costs[0], &costs[1], sizeof costs[0]);
    assert_memory_equal(found[0], found[1], sizeof found[0]);
}

static void completing(struct trial *trial)
{
    uint32_t counts[2][HUFFMAN_SYMBOLS];
    uint32_t all[HUFFMAN_SYMBOLS];
    uint32_t some[HUFFMAN_SYMBOLS];
    huffman_histogram(all, trial->in, trial->count);
    huffman_histogram(some, trial->noise[0], random_byte(trial));
    for (size_t i = 0; i < 2; i++) {
        memcpy(counts[i], some, sizeof some);
        trial->kernels[i]->add_missing(counts[i], trial->in, trial->count);
        for (size_t byte = 0; byte < HUFFMAN_SYMBOLS; byte++)
            assert_int_equal(counts[i][byte], some[byte] > 0 ? some[byte] : all[byte] > 0);
    }
}

static void moving_signs(struct trial *trial)
{
    for (size_t i = 0; i < 2; i++) {
        memcpy(trial->out[i][0], trial->in, trial->count);
        memcpy(trial->out[i][1], trial->noise[0], trial->count);
        trial->kernels[i]->move_signs(trial->out[i][0], trial->out[i][1], trial->count, false);
    }
    expect_same_symbols(trial, 0);
    expect_same_symbols(trial, 1);
    for (size_t i = 0; i < 2; i++) {
        trial->kernels[i]->move_signs(trial->out[i][0], trial->out[i][1], trial->count, true);
        assert_memory_equal(trial->out[i][0], trial->in, trial->count);
        assert_memory_equal(trial->out[i][1], trial->noise[0], trial->count);
    }
}

static void translating(struct trial *trial)
{
    const unsigned limit = 1U + (random_byte(trial) >> random_byte(trial) % 5);
    for (size_t at = 0; at < trial->count; at++)
        trial->in[at] = (uint8_t)(trial->noise[1][at] % limit);
    for (size_t i = 0; i < 2; i++)
        trial->kernels[i]->translate(trial->out[i][0], trial->in, trial->count, trial->noise[0],
                                     limit);
    expect_same_symbols(trial, 0);
}

static void transposing(struct trial *trial)
{
    const unsigned stride = 2U << random_byte(trial) % 3;
    const size_t pitch = trial->count / stride + 3;
    for (size_t i = 0; i < 2; i++) {
        trial->kernels[i]->split_planes(trial->out[i][0], pitch, trial->in, trial->count, stride);
        trial->kernels[i]->join_planes(trial->out[i][1], trial->out[i][0], pitch, trial->count,
                                       stride);
    }
    expect_same(trial, 0, pitch * stride, pitch * stride);
    expect_same(trial, 1, trial->count, trial->count);
    assert_memory_equal(trial->out[0][1], trial->in, trial->count);
}

static void partitioning(struct trial *trial)
{
    const uint8_t threshold = (uint8_t)(1 + random_byte(trial) % 255);
    const unsigned sides = 1U + random_byte(trial) % 3;
    memset(trial->in + trial->count, 0, HUFFMAN_VECTOR);
    size_t ones[2];
    for (size_t i = 0; i < 2; i++)
        ones[i] = trial->kernels[i]->partition(
            trial->out[i][0], sides & 1 ? trial->out[i][1] : NULL,
            sides & 2 ? trial->out[i][2] : NULL, trial->in, trial->count, threshold);
    assert_int_equal(ones[0], ones[1]);
    expect_same_share(trial, 0, divide_up(trial->count, 8));
    expect_same_share(trial, 1, trial->count - ones[0]);
    expect_same_share(trial, 2, ones[0]);
}

static void merging(struct trial *trial)
{
    const uint8_t symbol = random_byte(trial);
    for (size_t i = 0; i < 2; i++) {
        trial->kernels[i]->merge(trial->out[i][0], trial->in, trial->count, trial->noise[0],
                                 trial->noise[1], 0);
        trial->kernels[i]->merge_leaf(trial->out[i][1], trial->in, trial->count, trial->noise[0],
                                      symbol, symbol % 2);
    }
    expect_same_symbols(trial, 0);
    expect_same_symbols(trial, 1);
}

static void packing(struct trial *trial)
{
    const unsigned width = 1U + random_byte(trial) % 8;
    const uint8_t first = (uint8_t)sample_below(&trial->seed, 257 - (1U << width));
    for (size_t at = 0; at < trial->count; at++)
        trial->in[at] = (uint8_t)(first + (trial->noise[1][at] & low_bits(width)));
    memset(trial->in + trial->count, first, HUFFMAN_VECTOR);
    for (size_t i = 0; i < 2; i++) {
        trial->kernels[i]->pack(trial->out[i][0], trial->in, trial->count, width, first);
        trial->kernels[i]->unpack(trial->out[i][1], trial->noise[2], trial->count, width,
                                  trial->noise[0]);
    }
    expect_same_share(trial, 0, divide_up(trial->count * width, 8));
    expect_same_symbols(trial, 1);
}

static void sifting(struct trial *trial)
{
    const uint8_t first = trial->in[0];
    const uint8_t last = first | random_byte(trial);
    for (size_t i = 0; i < 2; i++) {
        trial->kernels[i]->copy_range(trial->out[i][0], trial->in, trial->count, first, last);
        memcpy(trial->out[i][1], trial->noise[1], trial->count);
        trial->kernels[i]->scatter(trial->out[i][1], trial->in, trial->count, first,
                                   trial->noise[0]);
    }
    expect_same_share(trial, 0, huffman_count_range(trial->in, trial->count, first, last));
    expect_same_symbols(trial, 1);
}

/* Each round takes the next arity. A changed bit makes a field invalid, or changes its digits. */
static void fields(struct trial *trial)
{
    static unsigned round;
    struct huffman_fields layout;
    huffman_fields_init(&layout, 2 + round++ % 255);
    const size_t count = trial->count / layout.digits;
    const size_t digits = count * layout.digits;
    if (layout.digits == 1 || count == 0)
        return;
    for (size_t at = 0; at < digits; at++)
        trial->in[at] = (uint8_t)(at < 8 ? layout.arity - 1 : trial->noise[0][at] % layout.arity);
    const size_t bit = sample_below(&trial->seed, count * layout.width);
    bool valid[2];
    for (size_t i = 0; i < 2; i++) {
        uint8_t *const bits = trial->out[i][0];
        trial->kernels[i]->pack_fields(bits, trial->in, count, &layout);
        assert_true(trial->kernels[i]->unpack_fields(trial->out[i][1], bits, count, &layout));
        assert_memory_equal(trial->out[i][1], trial->in, digits);
        bits[bit / 8] ^= (uint8_t)(1U << bit % 8);
        valid[i] = trial->kernels[i]->unpack_fields(trial->out[i][2], bits, count, &layout);
    }
    assert_int_equal(valid[0], valid[1]);
    assert_true(!valid[0] || memcmp(trial->out[0][2], trial->in, digits) != 0);
    expect_same_share(trial, 0, divide_up(count * layout.width, 8));
    expect_same_share(trial, 2, digits);
}

static void run_trials(void (*try)(struct trial *))
{
    const char *names[MOST_KERNELS];
    const size_t sets = list_kernels(names);
    if (sets == 1)
        skip();
    static struct trial trial;
    trial.kernels[0] = huffman_choose_kernels(names[0]);
    for (size_t set = 1; set < sets; set++) {
        trial.kernels[1] = huffman_choose_kernels(names[set]);
        sample_fill((uint8_t *)trial.noise, sizeof trial.noise, SAMPLE_RANDOM, &trial.seed);
        for (size_t round = 0; round < ROUNDS; round++) {
            trial.count = round % 8 == 7 ? 1 + sample_below(&trial.seed, MOST) : 8 + round;
            sample_fill(trial.in, trial.count + HUFFMAN_SLACK,
                        (enum sample_kind)(round % SAMPLE_KINDS), &trial.seed);
            memset(trial.out, UNTOUCHED, sizeof trial.out);
            try(&trial);
        }
    }
}

#define TWINS(name)                                                                                \
    static void twins_agree_on_##name(void **unused)                                               \
    {                                                                                              \
        (void)unused;                                                                              \
        run_trials(name);                                                                          \
    }
TWINS(counting)
TWINS(completing)
TWINS(moving_signs)
TWINS(translating)
TWINS(transposing)
TWINS(partitioning)
TWINS(merging)
TWINS(packing)
TWINS(sifting)
TWINS(fields)

/* Where fields are narrow, every value can be tried. */
static void each_narrow_field_has_one_spelling(void **unused)
{
    (void)unused;
    const char *names[MOST_KERNELS];
    const size_t sets = list_kernels(names);
    static const unsigned arities[] = {3, 5, 6, 10, 11};
    for (size_t i = 0; i < sets * COUNT(arities); i++) {
        const struct huffman_kernels *kernels = huffman_choose_kernels(names[i % sets]);
        struct huffman_fields layout;
        huffman_fields_init(&layout, arities[i / sets]);
        uint64_t valid = 0;
        for (uint64_t field = 0; field <= low_bits(layout.width); field++) {
            uint8_t bits[2 * HUFFMAN_SLACK] = {0};
            uint8_t digits[2 * HUFFMAN_SLACK] = {0};
            store_le(bits, field, 8);
            if (!kernels->unpack_fields(digits, bits, 1, &layout))
                continue;
            valid++;
            kernels->pack_fields(bits, digits, 1, &layout);
            assert_int_equal(load_le(bits, divide_up(layout.width, 8)), field);
        }
        assert_int_equal(valid, layout.values);
    }
}

static void the_cap_names_the_most_that_may_run(void **unused)
{
    (void)unused;
    const char *names[MOST_KERNELS];
    const size_t sets = list_kernels(names);
    assert_string_equal(names[0], "portable");
    assert_string_equal(huffman_choose_kernels(NULL)->name, names[sets - 1]);
    assert_string_equal(huffman_choose_kernels("")->name, names[sets - 1]);
    assert_null(huffman_choose_kernels("sse2"));
}

/* Long inputs take other ways through the histograms, for ASCII and for runs. */
static void long_inputs_are_counted_exactly(void **unused)
{
    (void)unused;
    static uint8_t in[HUFFMAN_SECTION];
    const char *names[MOST_KERNELS];
    const size_t sets = list_kernels(names);
    uint64_t seed = 1;
    for (size_t round = 0; round < 40; round++) {
        const size_t count = round < 4 ? sizeof in : sample_below(&seed, sizeof in);
        uint32_t expected[HUFFMAN_SYMBOLS] = {0};
        for (size_t at = 0; at < count;) {
            /* The first rounds are each one stretch, whose counts are as high as they can be. */
            static const unsigned masks[] = {0, 0x01, 0x7f, 0xff};
            const unsigned mask = masks[round < 4 ? round : sample_below(&seed, COUNT(masks))];
            const size_t end = round < 4 ? count : min_size(at + sample_below(&seed, 3000), count);
            for (; at < end; at++) {
                in[at] = (uint8_t)('e' ^ (sample_random(&seed) & mask));
                expected[in[at]]++;
            }
        }
        for (size_t set = 0; set < sets; set++) {
            uint32_t counts[HUFFMAN_SYMBOLS];
            huffman_choose_kernels(names[set])->histogram(counts, in, count);
            assert_memory_equal(counts, expected, sizeof counts);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_inputs_are_counted_exactly),
        cmocka_unit_test(twins_agree_on_counting),
        cmocka_unit_test(twins_agree_on_completing),
        cmocka_unit_test(twins_agree_on_moving_signs),
        cmocka_unit_test(twins_agree_on_translating),
        cmocka_unit_test(twins_agree_on_transposing),
        cmocka_unit_test(twins_agree_on_partitioning),
        cmocka_unit_test(twins_agree_on_merging),
        cmocka_unit_test(twins_agree_on_packing),
        cmocka_unit_test(twins_agree_on_sifting),
        cmocka_unit_test(twins_agree_on_fields),
        cmocka_unit_test(each_narrow_field_has_one_spelling),
        cmocka_unit_test(the_cap_names_the_most_that_may_run),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
