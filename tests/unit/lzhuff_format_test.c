/* Holds lzhuff's decoder to doc/lzhuff.md, with blocks that its encoder would not write. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "tests/unit/lzhuff_rig.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define TEXT(text) text, sizeof(text) - 1

/* A block of version 1, field by field. */
#define COUNTS "\x03\x07"
#define RAW "\x01\x01\x02\x2b"
#define LENGTHS                                                                                    \
    "\x02\x00\x10\x25\x29\xf8"                                                                     \
    "\x00\x00\x10\xff"
#define CODES "\x02\x00\x10\x05\x06\x01"
#define LITERALS                                                                                   \
    "\x06\x00\x10"                                                                                 \
    "abcde-!"
#define EXAMPLE "\x01" COUNTS RAW LENGTHS CODES LITERALS
enum { EXAMPLE_SIZE = 314 };

/* The specification's example, up to its literals, and those. */
#define SEQUENCES_2                                                                                \
    "\x02\x03\x0a\x01\x01\x00\x2b"                                                                 \
    "\x00\x02\x00\x10\x25\x2c\xf8"                                                                 \
    "\x00\x00\x00\x10\xff"                                                                         \
    "\x00\x02\x00\x10\x05\x09\x64"
#define RUN_BYTES                                                                                  \
    "\x08\x06\x00\x10"                                                                             \
    "abcde-!"
#define EXAMPLE_2 SEQUENCES_2 RUN_BYTES "\x06\x00\x10\x00\x00\x00\x00\x00\x03\x00"
enum { EXAMPLE_2_SIZE = 317 };

static const char *decode_text(const char *text, size_t length, size_t size, size_t wanted,
                               const uint8_t *expected)
{
    struct bytes block = {0};
    append_bytes(&block, text, length);
    const char *const cause = decode_everywhere(block, size, wanted, expected);
    free(block.at);
    return cause;
}

static void a_block_of_version_1_decodes(void **unused)
{
    (void)unused;
    uint8_t expected[EXAMPLE_SIZE] = "abcdeabcd-abcde";
    memset(expected + 15, 'e', 298);
    expected[EXAMPLE_SIZE - 1] = '!';
    assert_null(decode_text(TEXT(EXAMPLE), EXAMPLE_SIZE, EXAMPLE_SIZE, expected));
}

static void the_example_decodes(void **unused)
{
    (void)unused;
    uint8_t expected[EXAMPLE_2_SIZE] = "abcdeabcd----abcde";
    for (size_t at = 18; at < EXAMPLE_2_SIZE; at++)
        expected[at] = expected[at - 5];
    expected[EXAMPLE_2_SIZE - 1] = '!';
    assert_null(decode_text(TEXT(EXAMPLE_2), EXAMPLE_2_SIZE, EXAMPLE_2_SIZE, expected));
}

static void each_broken_rule_is_named(void **unused)
{
    (void)unused;
    static const struct {
        const char *block;
        size_t length;
        size_t size;
        const char *cause;
    } cases[] = {
        {TEXT("\x03"), 0, "the block is of a later format version"},
        {TEXT("\x00"), 0, "the block's version is 0"},
        {TEXT(EXAMPLE "\x00"), EXAMPLE_SIZE, "bytes follow the end of the block"},
        {TEXT(EXAMPLE), EXAMPLE_SIZE + 1, "the block is cut short"},
        {TEXT(EXAMPLE), EXAMPLE_SIZE - 1, "the block holds more bytes than expected"},
        {TEXT(EXAMPLE), 100, "the block holds more bytes than expected"},
        {TEXT("\x01\x00\x00"), 1, "a section's counts are out of range"},
        {TEXT("\x01\x81\x80\x04\x00"), 1 << 20, "a section's counts are out of range"},
        {TEXT("\x01\x00\x81\x80\x10"), 1 << 20, "a section's counts are out of range"},
        {TEXT("\x01\x80\x80\x80\x80\x00"), 1, "a number has more than four bytes"},
        {TEXT("\x01" COUNTS "\x00\x01\x2b" LENGTHS CODES LITERALS), EXAMPLE_SIZE,
         "the offsets' bits are cut short"},
        {TEXT("\x01" COUNTS "\x01\x01\x06\x2b" LENGTHS CODES LITERALS), EXAMPLE_SIZE,
         "a spare bit is set"},
        {TEXT("\x01" COUNTS "\x02\x01\x02\x00\x2b" LENGTHS CODES LITERALS), EXAMPLE_SIZE,
         "a section has bytes that no sequence uses"},
        {TEXT("\x01" COUNTS "\x01\x02\x02\x2b\x00" LENGTHS CODES LITERALS), EXAMPLE_SIZE,
         "a section has bytes that no sequence uses"},
        {TEXT("\x01" COUNTS "\x01\x00\x02" LENGTHS CODES LITERALS), EXAMPLE_SIZE,
         "a long length has no valid number"},
        {TEXT("\x01" COUNTS RAW LENGTHS "\x02\x00\x10\x05\x06\x64" LITERALS), EXAMPLE_SIZE,
         "an offset's code is out of range"},
        {TEXT("\x01" COUNTS RAW LENGTHS "\x02\x00\x10\x06\x06\x01" LITERALS), EXAMPLE_SIZE,
         "a match starts before the block"},
        {TEXT("\x01\x03\x05" RAW LENGTHS CODES "\x04\x00\x10"
              "abcde"),
         EXAMPLE_SIZE, "the sequences take more literals than there are"},
        {TEXT("\x01\x02\x01\x00\x00"
              "\x01\x00\x10\x01\x00"
              "\x01\x00\x20\x00"
              "\x00\x00\x10x"),
         1, "a section has more sequences than bytes"},
        {TEXT(SEQUENCES_2 "\x01\x00\x00\x10\x02"), EXAMPLE_2_SIZE, "a word's side is out of range"},
        {TEXT(SEQUENCES_2 "\x0c"), EXAMPLE_2_SIZE, "a column has too many runs"},
        {TEXT("\x02\x00\x80\x80\x08\x82\x80\x04"), 1 << 20, "a column has too many runs"},
        {TEXT(SEQUENCES_2 RUN_BYTES "\x06\x00\x20\x01"), EXAMPLE_2_SIZE,
         "a column's runs are too long"},
        {TEXT(SEQUENCES_2 RUN_BYTES "\x06\x00\x20\x00"), EXAMPLE_2_SIZE,
         "a column's runs are too short"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const size_t size = cases[i].size;
        const char *cause = decode_text(cases[i].block, cases[i].length, size, size, NULL);
        assert_non_null(cause);
        assert_string_equal(cause, cases[i].cause);

        /* With room to spare, the vector loop meets the damage instead of the exact one. */
        if (strstr(cause, "a match starts") || strstr(cause, "more literals"))
            assert_string_equal(decode_text(cases[i].block, cases[i].length, 5000, 5000, NULL),
                                cause);
    }
    for (size_t length = 0; length < sizeof EXAMPLE - 1; length++)
        assert_string_equal(decode_text(EXAMPLE, length, EXAMPLE_SIZE, EXAMPLE_SIZE, NULL),
                            "the block is cut short");
    for (size_t length = 0; length < sizeof EXAMPLE_2 - 1; length++)
        assert_string_equal(decode_text(EXAMPLE_2, length, EXAMPLE_2_SIZE, EXAMPLE_2_SIZE, NULL),
                            "the block is cut short");
}

static const uint8_t *random_literals(void)
{
    static uint8_t literals[LZHUFF_MAX_LITERALS];
    uint64_t seed = 1;
    for (size_t i = 0; i < sizeof literals; i += 8)
        store_le(literals + i, next_random(&seed), 8);
    return literals;
}

static void check_model(struct model *model)
{
    const size_t size = model->output.size;
    assert_null(decode_everywhere(model->block, size, size, model->output.at));
    assert_null(decode_everywhere(model->block, size, size / 3, model->output.at));
    free_model(model);
}

static void matches_overlap_themselves_at_every_distance(void **unused)
{
    (void)unused;
    const uint8_t *const literals = random_literals();
    struct model model = {.version = 1};
    for (size_t offset = 1; offset <= 130; offset++) {
        struct sequence sequences[300];
        for (size_t length = 0; length < COUNT(sequences); length++)
            sequences[length] = (struct sequence){offset, length, offset, 0};
        add_section(&model, sequences, COUNT(sequences), literals, COUNT(sequences) * offset);
    }
    check_model(&model);
}

static void a_block_may_end_with_any_lengths(void **unused)
{
    (void)unused;
    static const size_t lengths[] = {0, 1, 6, 7, 30, 31, 32, 33, 64, 65, 254, 255, 256, 383, 20000};
    const uint8_t *const literals = random_literals();
    for (size_t i = 0; i < COUNT(lengths) * COUNT(lengths); i++) {
        const struct sequence last = {lengths[i / COUNT(lengths)], lengths[i % COUNT(lengths)],
                                      1 + i % 70, 0};
        const struct sequence sequences[] = {{700, 4, 9, 0}, last, last, last};
        struct model model = {.version = 2, .form = (enum form)(i % FORMS)};
        add_section(&model, sequences, COUNT(sequences), literals, 700 + 3 * last.literal_length);
        check_model(&model);
    }
}

/* The greatest block has offsets of every width. The second section is as full as one may be. */
static void offsets_of_every_width_decode(void **unused)
{
    (void)unused;
    static struct sequence sequences[LZHUFF_MAX_SEQUENCES];
    const uint8_t *const literals = random_literals();
    const size_t first_size = HARC_CODEC_MAX_BLOCK - 8 * COUNT(sequences);
    const struct sequence filler = {100003, first_size - 100003, 100003, 0};
    struct model model = {.version = 2};
    add_section(&model, &filler, 1, literals, filler.literal_length);
    uint64_t seed = 2;
    for (size_t i = 0; i < COUNT(sequences); i++) {
        const uint64_t random = next_random(&seed);
        const size_t shift = i / 64 % 2 == 0 ? (random >> 32) % 32 : 0;
        sequences[i] = (struct sequence){4, 4, (size_t)(random % first_size >> shift), 0};
    }
    sequences[0].offset = 0;
    sequences[COUNT(sequences) - 1] = (struct sequence){7, 1, HARC_CODEC_MAX_BLOCK - 1, 0};
    sequences[1].literal_length = 1;
    sequences[1].match_length = 7;
    add_section(&model, sequences, COUNT(sequences), literals, LZHUFF_MAX_LITERALS);
    assert_int_equal(model.output.size, HARC_CODEC_MAX_BLOCK);
    assert_null(
        decode_everywhere(model.block, model.output.size, model.output.size, model.output.at));
    free_model(&model);
}

/* Sections of every size, with and without recalls, pass offsets on to each other. The first
 * recalls reach before the block's first sequence. */
static void offsets_are_recalled_from_every_distance(void **unused)
{
    (void)unused;
    static struct sequence sequences[1500];
    const uint8_t *const literals = random_literals();
    struct model model = {.version = 2};
    add_section(&model, NULL, 0, literals, 5000);
    uint64_t seed = 3;
    for (size_t section = 0; section < 60; section++) {
        const size_t count = 1 + next_random(&seed) % (section % 2 ? COUNT(sequences) : 100);
        const size_t distances = section % 3 == 2 ? 1 : LZHUFF_MAX_RECALL;
        for (size_t i = 0; i < count; i++) {
            const uint64_t random = next_random(&seed);
            sequences[i] = (struct sequence){2, 5, random % 2 * (random / 2 % 5000),
                                             (random >> 32) % distances};
        }
        add_section(&model, sequences, count, literals + section, 2 * count);
    }
    check_model(&model);
}

static void runs_of_every_length_decode(void **unused)
{
    (void)unused;
    uint8_t literals[1000];
    struct model model = {.version = 2, .form = RUNS};
    for (size_t length = 1; length <= 300; length++) {
        for (size_t i = 0; i < sizeof literals; i++)
            literals[i] = (uint8_t)(i / length);
        add_section(&model, NULL, 0, literals, sizeof literals);
    }
    for (size_t i = 0; i < sizeof literals; i++)
        literals[i] = (uint8_t)i;
    add_section(&model, NULL, 0, literals, sizeof literals);
    check_model(&model);
}

static void split_columns_of_every_size_decode(void **unused)
{
    (void)unused;
    const uint8_t *const literals = random_literals();
    struct model model = {.version = 2, .form = SPLIT};
    for (size_t size = 1; size <= 600; size++)
        add_section(&model, NULL, 0, literals + size, size);
    add_section(&model, NULL, 0, literals, LZHUFF_MAX_LITERALS);
    check_model(&model);
}

static void a_start_is_decoded_without_the_later_sections(void **unused)
{
    (void)unused;
    assert_null(decode_text(TEXT(EXAMPLE "\xff"), 9000, EXAMPLE_SIZE, NULL));
    assert_string_equal(decode_text(TEXT(EXAMPLE "\xff"), 9000, EXAMPLE_SIZE + 1, NULL),
                        "the block is cut short");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_of_version_1_decodes),
        cmocka_unit_test(the_example_decodes),
        cmocka_unit_test(each_broken_rule_is_named),
        cmocka_unit_test(matches_overlap_themselves_at_every_distance),
        cmocka_unit_test(a_block_may_end_with_any_lengths),
        cmocka_unit_test(offsets_of_every_width_decode),
        cmocka_unit_test(offsets_are_recalled_from_every_distance),
        cmocka_unit_test(runs_of_every_length_decode),
        cmocka_unit_test(split_columns_of_every_size_decode),
        cmocka_unit_test(a_start_is_decoded_without_the_later_sections),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
