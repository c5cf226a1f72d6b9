/* Tests Huffman coding against a base: its format, its kernels, and what it finds. */
#include <stdlib.h>
#include <string.h>

#include "codec/conformance_samples.h"
#include "plugins/huffman/base/kernels.h"
#include "tests/unit/huffman_rig.h"

/* The example of doc/bases.md. */
static const uint8_t example_base[] = {0x80, 0x3f, 0x00, 0x40, 0x00, 0x3c, 0x80, 0xbf};
static const uint8_t example_decoded[] = {0x80, 0x3f, '!',  '!',  0x81, 0x3f,
                                          0xff, 0x3f, 0x00, 0xbd, 0x80, 0xbf};
static const uint8_t example[] = {
    0x80,                                                                     /* Version. */
    0x01, 0x00, 0x08, 0x01, 0x00, 0x00, 0x07, 0x00, 0x70, 0,    0,    0,   0, /* Spans. */
    0x09, 0x00, 0x00, 0x02, 0x01, 0x01, 0x00, 0x00, 0x01, 0x00, 0x20, '!',    /* Bytes alone. */
    0x00, 0x02, 0x7f,                                                         /* Model. */
    0x00, 0x00, 0x20, 0x00, 0x02, 0x00, 0x10, 0x03, 0x02, 0x01,               /* Symbols. */
    0x00, 0x00, 0x20, 0x00, 0x00, 0x00, 0x20, 0xbd};                          /* Escapes. */

static harc_codec_status decode_example(const uint8_t *block, size_t size, uint8_t *out,
                                        harc_codec_error *error)
{
    void *state = make_state((struct settings){0});
    const harc_codec_status status = harc_codec_entry()->decode_with_base(
        state, example_base, sizeof example_base, block, size, out, sizeof example_decoded,
        sizeof example_decoded, error);
    harc_codec_entry()->destroy(state);
    return status;
}

static void the_example_decodes(void **unused)
{
    (void)unused;
    uint8_t out[sizeof example_decoded];
    harc_codec_error error;
    assert_int_equal(decode_example(example, sizeof example, out, &error), HARC_CODEC_OK);
    assert_memory_equal(out, example_decoded, sizeof out);
}

static void each_broken_rule_is_named(void **unused)
{
    (void)unused;
    static const struct {
        size_t at;
        uint8_t byte;
        const char *cause;
    } cases[] = {
        {0, 0x81, "later format version"},
        {0, 0x02, "not coded against a base"},
        {3, 0x88, "a flag that it cannot have"},
        {6, 0x20, "a flag that it cannot have"},
        {7, 0x09, "past the end of its section or block"},
        {7, 0x06, "ends within a number"},
        {10, 0x01, "past the end of the base"},
        {13, 0x80, "past the end of the base"},
        {14, 0xff, "cut short"},
        {26, 9, "out of range"},
        {27, 0, "out of range"},
        {27, 9, "out of range"},
        {28, 0, "do not rise"},
        {sizeof example, 0, "bytes follow"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        uint8_t block[sizeof example + 1];
        uint8_t out[sizeof example_decoded];
        harc_codec_error error;
        memcpy(block, example, sizeof example);
        block[cases[i].at] = cases[i].byte;
        const size_t size = sizeof example + (cases[i].at == sizeof example);
        assert_int_equal(decode_example(block, size, out, &error),
                         i == 0 ? HARC_CODEC_UNSUPPORTED : HARC_CODEC_DAMAGED);
        assert_non_null(strstr(error.text, cases[i].cause));
    }
}

enum { LONGEST = 640, ROOM = LONGEST + HUFFMAN_SLACK };

struct results {
    uint8_t words[ROOM];
    uint8_t numbers[ROOM];
    uint8_t keys[ROOM];
    uint8_t sides[2][ROOM];
    uint32_t sums[BASE_LANES];
    uint32_t place;
};

static struct results run_kernels(const struct base_kernels *kernels, uint64_t seed)
{
    uint8_t a[ROOM];
    uint8_t b[ROOM];
    sample_fill_versions(a, b, ROOM, &seed);
    const unsigned width = 2 + 2 * (unsigned)sample_below(&seed, 2);
    const unsigned low_bits = (unsigned)sample_below(&seed, 8 * width - 7);
    const size_t size = sample_below(&seed, LONGEST / width) * width;
    const size_t shown = sample_below(&seed, ROOM);
    for (size_t at = 0; at < shown; at++)
        a[at] = at % width < low_bits / 8 + (at % 64 < 48) ? a[at] : b[at];

    struct results results = {0};
    kernels->subtract(results.words, a, b, size, width, low_bits);
    kernels->add(results.numbers, a, b, size, width, low_bits);
    kernels->find_keys(results.keys, a, size, width);
    kernels->compare(results.sums, a, b, size - size % BASE_PROBE);
    results.place = (uint32_t)kernels->find_near(a, b, size, (uint32_t)sample_below(&seed, 1025));

    const size_t count = size - size % HUFFMAN_VECTOR;
    size_t ones = 0;
    for (size_t at = 0; at < count; at++)
        ones += b[at / 8] >> at % 8 & 1;
    kernels->split(results.sides[0], results.sides[1], a, b, count);
    memset(results.sides[0] + count - ones, 0, HUFFMAN_SLACK);
    memset(results.sides[1] + ones, 0, HUFFMAN_SLACK);
    return results;
}

static void the_kernels_equal_their_twins(void **unused)
{
    (void)unused;
    const struct base_kernels *best = base_kernels_beside(huffman_choose_kernels(NULL));
    if (best == &base_portable)
        skip();
    for (uint64_t seed = 0; seed < 3000; seed++) {
        const struct results plain = run_kernels(&base_portable, seed);
        const struct results fast = run_kernels(best, seed);
        assert_memory_equal(&plain, &fast, sizeof plain);
    }
}

enum { SIZE = 600 << 10, MOST_SHIFT = 20000 };

struct versions {
    uint8_t base[SIZE + MOST_SHIFT];
    uint8_t later[SIZE + MOST_SHIFT];
};

/* Each number changes in its lowest `noisy_bits`. */
static void put_array(uint8_t *later, uint8_t *base, size_t size, unsigned width,
                      unsigned noisy_bits, uint64_t *seed)
{
    for (size_t at = 0; at + width <= size; at += width) {
        const uint64_t bits = sample_random(seed);
        const uint32_t before = (((uint32_t)bits & 0x81ffffff) | 0x3c000000) >> (32 - 8 * width);
        const uint32_t now = before + (uint32_t)(bits >> (64 - noisy_bits));
        for (unsigned byte = 0; byte < width; byte++) {
            base[at + byte] = (uint8_t)(before >> 8 * byte);
            later[at + byte] = (uint8_t)(now >> 8 * byte);
        }
    }
}

/* Checks the round trip too, unless the codec declines. */
static size_t coded_size(const struct versions *versions)
{
    const harc_codec *codec = harc_codec_entry();
    void *state = make_state((struct settings){0});
    const size_t capacity = codec->bound(state, SIZE);
    uint8_t *block = test_malloc(capacity);
    uint8_t *out = test_malloc(SIZE);
    size_t size;
    harc_codec_error error;
    assert_int_equal(codec->encode_with_base(state, versions->base, SIZE, versions->later, SIZE,
                                             block, capacity, &size, &error),
                     HARC_CODEC_OK);
    if (size > 0) {
        assert_int_equal(codec->decode_with_base(state, versions->base, SIZE, block, size, out,
                                                 SIZE, SIZE, &error),
                         HARC_CODEC_OK);
        assert_memory_equal(out, versions->later, SIZE);
    }
    test_free(out);
    test_free(block);
    codec->destroy(state);
    return size;
}

static struct versions versions;

static void arrays_are_found_at_any_shift(void **unused)
{
    (void)unused;
    static const size_t starts[][2] = {{0, 0},    {1, 1},          {2, 3},
                                       {3, 0},    {7, 64},         {600, 2},
                                       {5, 3001}, {1, MOST_SHIFT}, {MOST_SHIFT, 2}};
    uint64_t seed = 1;
    for (unsigned width = 2; width <= 4; width += 2) {
        for (size_t i = 0; i < COUNT(starts); i++) {
            const unsigned noisy_bits = width == 2 ? 3 : 18;
            memset(&versions, 0, sizeof versions);
            put_array(versions.later + starts[i][0], versions.base + starts[i][1], SIZE, width,
                      noisy_bits, &seed);
            const size_t ideal = SIZE / width * noisy_bits / 8;
            const size_t moved = starts[i][0] + starts[i][1];
            assert_in_range(coded_size(&versions), 1, ideal + ideal / 12 + moved);
        }
    }
}

static void members_may_differ_in_shift_and_width(void **unused)
{
    (void)unused;
    enum { MEMBERS = 12, MEMBER = SIZE / MEMBERS, HEADER = 200 };
    uint64_t seed = 2;
    memset(&versions, 0, sizeof versions);
    for (size_t member = 0; member < MEMBERS; member++)
        put_array(versions.later + member * MEMBER + sample_below(&seed, HEADER),
                  versions.base + member * MEMBER + sample_below(&seed, HEADER), MEMBER - HEADER,
                  member % 2 ? 2 : 4, member % 2 ? 4 : 16, &seed);
    assert_in_range(coded_size(&versions), 1, SIZE * 42 / 100); /* The noise alone takes 37.5%. */
}

static void what_has_not_changed_costs_next_to_nothing(void **unused)
{
    (void)unused;
    uint64_t seed = 3;
    put_array(versions.later, versions.base, SIZE, 4, 18, &seed);
    memcpy(versions.later, versions.base, SIZE);
    assert_in_range(coded_size(&versions), 1, 32);
    for (size_t at = 0; at < SIZE; at += 8192)
        put_array(versions.later + at, versions.base + at, 512, 4, 18, &seed);
    assert_in_range(coded_size(&versions), 1, SIZE / 16);
}

static void an_unrelated_base_is_declined(void **unused)
{
    (void)unused;
    static struct versions other;
    uint64_t seed = 4;
    for (unsigned width = 2; width <= 4; width += 2) {
        put_array(versions.later, other.base, SIZE, width, 3, &seed);
        put_array(other.later, versions.base, SIZE, width, 3, &seed);
        assert_int_equal(coded_size(&versions), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_decodes),
        cmocka_unit_test(each_broken_rule_is_named),
        cmocka_unit_test(the_kernels_equal_their_twins),
        cmocka_unit_test(arrays_are_found_at_any_shift),
        cmocka_unit_test(members_may_differ_in_shift_and_width),
        cmocka_unit_test(what_has_not_changed_costs_next_to_nothing),
        cmocka_unit_test(an_unrelated_base_is_declined),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
