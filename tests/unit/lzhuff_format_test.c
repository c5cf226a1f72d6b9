/* Holds lzhuff's decoder to doc/lzhuff.md, with blocks that its encoder would not write. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "plugins/lzhuff/format.h"
#include "tests/unit/lzhuff_rig.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define TEXT(text) text, sizeof(text) - 1

/* The specification's example, field by field. */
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

static const char *decode_text(const char *text, size_t length, size_t size, size_t wanted,
                               const uint8_t *expected)
{
    struct bytes block = {0};
    append_bytes(&block, text, length);
    const char *const cause = decode_everywhere(block, size, wanted, expected);
    free(block.at);
    return cause;
}

static void the_example_decodes(void **unused)
{
    (void)unused;
    uint8_t expected[EXAMPLE_SIZE] = "abcdeabcd-abcde";
    memset(expected + 15, 'e', 298);
    expected[EXAMPLE_SIZE - 1] = '!';
    assert_null(decode_text(TEXT(EXAMPLE), EXAMPLE_SIZE, EXAMPLE_SIZE, expected));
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
        {TEXT("\x02"), 0, "the block is of a later format version"},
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
    struct model model = {0};
    for (size_t offset = 1; offset <= 130; offset++) {
        struct sequence sequences[300];
        for (size_t length = 0; length < COUNT(sequences); length++)
            sequences[length] = (struct sequence){offset, length, offset};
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
                                      1 + i % 70};
        const struct sequence sequences[] = {{700, 4, 9}, last, last, last};
        struct model model = {0};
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
    const struct sequence filler = {100003, first_size - 100003, 100003};
    struct model model = {0};
    add_section(&model, &filler, 1, literals, filler.literal_length);
    uint64_t seed = 2;
    for (size_t i = 0; i < COUNT(sequences); i++) {
        const uint64_t random = next_random(&seed);
        const size_t shift = i / 64 % 2 == 0 ? (random >> 32) % 32 : 0;
        sequences[i] = (struct sequence){4, 4, (size_t)(random % first_size >> shift)};
    }
    sequences[0].offset = 0;
    sequences[COUNT(sequences) - 1] = (struct sequence){7, 1, HARC_CODEC_MAX_BLOCK - 1};
    sequences[1].literal_length = 1;
    sequences[1].match_length = 7;
    add_section(&model, sequences, COUNT(sequences), literals, LZHUFF_MAX_LITERALS);
    assert_int_equal(model.output.size, HARC_CODEC_MAX_BLOCK);
    assert_null(
        decode_everywhere(model.block, model.output.size, model.output.size, model.output.at));
    free_model(&model);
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
        cmocka_unit_test(the_example_decodes),
        cmocka_unit_test(each_broken_rule_is_named),
        cmocka_unit_test(matches_overlap_themselves_at_every_distance),
        cmocka_unit_test(a_block_may_end_with_any_lengths),
        cmocka_unit_test(offsets_of_every_width_decode),
        cmocka_unit_test(a_start_is_decoded_without_the_later_sections),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
