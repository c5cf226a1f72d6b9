/* Tests the mix codec: conformance, its choices, its filters, its format and its refusals. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "codec/conformance.h"
#include "codec/conformance_rig.h"
#include "codec/conformance_samples.h"
#include "plugins/mix/filters.h"
#include "plugins/mix/layout.h"
#include "plugins/mix/model.h"
#include "plugins/mix/survey.h"
#include "tests/unit/mix_samples.h"

/* The least size at which the tables are largest, and a little more. */
enum { LARGE = (2 << 20) + 5 };

static uint8_t data[LARGE];
static struct mix_layout layout;
static struct rig rig;
static void *state;

static int set_up(void **unused)
{
    (void)unused;
    rig.codec = harc_codec_entry();
    return !rig_create(&rig, NULL, &state);
}

static int tear_down(void **unused)
{
    (void)unused;
    rig.codec->destroy(state);
    rig_free(&rig);
    return 0;
}

/* Returns the block's size. */
static size_t round_trip(size_t size)
{
    if (!rig_encode(&rig, state, data, size, 0) ||
        !rig_decode(&rig, state, rig.block_size, size, NULL))
        fail_msg("%s", rig.failure);
    assert_memory_equal(rig.target.data, data, size);
    return rig.block_size;
}

static void report(void *unused, const char *check, const char *failure)
{
    (void)unused;
    if (failure)
        print_error("%s: %s\n", check, failure);
}

static void it_conforms(void **unused)
{
    (void)unused;
    const struct conformance suite = {.codec = rig.codec,
                                      .level = getenv("HARC_TEST_LARGE") ? CONFORMANCE_THOROUGH
                                                                         : CONFORMANCE_QUICK,
                                      .report = report};
    assert_true(conformance_run(&suite, NULL));
}

static void each_kind_is_told_at_any_offset(void **unused)
{
    (void)unused;
    static const uint8_t strides[MIX_KINDS] = {1, 12, 1, 1, 4, 1};
    static const uint8_t alignments[MIX_KINDS] = {1, 1, 1, 4, 2, 1};
    uint64_t seed = 1;
    for (enum mix_kind kind = 0; kind < MIX_KINDS; kind++) {
        for (size_t offset = 0; offset < 4; offset++) {
            layout = (struct mix_layout){.size = 9000 + offset};
            mix_sample(data + offset, 9000, kind, &seed);
            mix_choose_segments(&layout, data);
            assert_int_equal(layout.segments[0].kind, kind);
            assert_int_equal(layout.segments[0].stride, strides[kind]);
            assert_int_equal(layout.segments[0].phase, offset % alignments[kind]);
            const size_t size = round_trip(layout.size);
            if (kind == MIX_NOISE)
                assert_int_equal(size, 1 + layout.size);
            else
                assert_in_range(size, 1, layout.size / (kind == MIX_SAMPLES ? 2 : 6));
        }
    }
}

static void filters_are_undone_on_any_bytes(void **unused)
{
    (void)unused;
    static const uint8_t telling[] = {0,    0,    0,    0xff, 0xff, 0xff,
                                      0xe8, 0xe9, 0x8b, 0x05, 0x94, 0x97};
    uint64_t seed = 2;
    for (size_t round = 0; round < 3000; round++) {
        uint8_t original[300];
        layout.size = 1 + sample_below(&seed, sizeof original);
        layout.segments[0] = (struct mix_segment){.kind = (uint8_t)(MIX_X86 + round % 3)};
        layout.segments[0].stride = (uint8_t)(1 + sample_below(&seed, MIX_LONGEST_STRIDE));
        layout.segments[0].phase = (uint8_t)sample_below(&seed, 4);
        /* 0 - at makes addresses that become 0. */
        for (size_t at = 0; at < layout.size; at++)
            original[at] = sample_below(&seed, 6) ? telling[sample_below(&seed, sizeof telling)]
                                                  : (uint8_t)(0 - at);
        memcpy(data, original, layout.size);
        mix_filter(&layout, data, MIX_APPLY);
        mix_filter(&layout, data, MIX_UNDO);
        assert_memory_equal(data, original, layout.size);
    }
}

/* The lanes start level in such a block, so a match keeps running into the other's cursor. */
static void a_block_of_two_equal_halves_costs_little_more_than_one(void **unused)
{
    (void)unused;
    enum { HALF = 100000 };
    static const enum sample_kind kinds[] = {SAMPLE_SKEWED, SAMPLE_RANDOM};
    uint64_t seed = 3;
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        sample_fill(data, HALF, kinds[i], &seed);
        memcpy(data + HALF, data, HALF);
        const size_t one = round_trip(HALF);
        assert_in_range(round_trip((size_t)2 * HALF), 1, one + one / 10);
    }
}

/* The golden archive's blocks are small, for the Python reader's sake. This one has every kind, and
 * tables of the full size. Only a change to survey.c may change its digest. */
static void a_large_block_keeps_its_bytes(void **unused)
{
    (void)unused;
    uint64_t seed = 4;
    mix_sample_of_all(data, LARGE, &seed);
    const size_t size = round_trip(LARGE);
    assert_int_equal(rig_digest(0, rig.block, size), UINT64_C(0x223e2f317ce69b10));
}

static void memory_is_as_stated(void **unused)
{
    (void)unused;
    layout = (struct mix_layout){0};
    for (layout.size = 128; layout.size <= HARC_CODEC_MAX_BLOCK; layout.size *= 2)
        assert_in_range(mix_model_memory(&layout), 1, mix_min(72 * layout.size, 144 << 20));
    layout.has_kind[MIX_TEXT] = true;
    assert_in_range(mix_model_memory(&layout), 1, (144 + 4) << 20);
}

static void assert_refused(const uint8_t *block, size_t size, size_t decoded_size,
                           harc_codec_status status, const char *cause)
{
    harc_codec_error error;
    assert_int_equal(rig.codec->decode(state, block, size, data, decoded_size, &error), status);
    assert_string_equal(error.text, cause);
}

/* Each field is a number of bits and a value. Zeros follow them. */
static void assert_head_refused(const unsigned fields[][2], size_t count, const char *cause)
{
    uint8_t block[64] = {MIX_MODELLED};
    struct mix_coder coder = {.output = block + 1, .size = sizeof block - 1, .high = UINT32_MAX};
    for (size_t i = 0; i < count; i++)
        mix_code_number(&coder, fields[i][0], fields[i][1]);
    mix_shift_all(&coder);
    assert_refused(block, sizeof block, 100, HARC_CODEC_DAMAGED, cause);
}

static void bad_blocks_are_refused_with_their_cause(void **unused)
{
    (void)unused;
    static const char wrong_size[] = "the block does not decode to its size";
    assert_refused((const uint8_t[]){2, 0}, 2, 1, HARC_CODEC_UNSUPPORTED,
                   "the block has an unknown method");
    assert_refused((const uint8_t[]){MIX_STORED, 0}, 2, 2, HARC_CODEC_DAMAGED, wrong_size);
    assert_head_refused((const unsigned[][2]){{1, 0}, {3, MIX_KINDS}}, 2,
                        "a segment is of an unknown kind");
    assert_head_refused((const unsigned[][2]){{1, 1}, {8, 255}}, 2,
                        "a tree's node lies outside its range");

    uint8_t block[1000] = {0};
    uint64_t seed = 5;
    mix_sample(data, sizeof block, MIX_TEXT, &seed);
    const size_t size = round_trip(sizeof block);
    memcpy(block, rig.block, size);
    assert_refused(block, size + 1, sizeof block, HARC_CODEC_DAMAGED, wrong_size);
    block[size - 1]++;
    assert_refused(block, size, sizeof block, HARC_CODEC_DAMAGED, wrong_size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_conforms),
        cmocka_unit_test(each_kind_is_told_at_any_offset),
        cmocka_unit_test(filters_are_undone_on_any_bytes),
        cmocka_unit_test(a_block_of_two_equal_halves_costs_little_more_than_one),
        cmocka_unit_test(a_large_block_keeps_its_bytes),
        cmocka_unit_test(memory_is_as_stated),
        cmocka_unit_test(bad_blocks_are_refused_with_their_cause),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
