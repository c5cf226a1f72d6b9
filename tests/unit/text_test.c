/* Holds text_decode() to each way of saving a text. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "text/text.h"

static void assert_decodes_from(const char *charset, struct bytes bytes, const char *expected)
{
    struct buffer text = {0};
    char why[TEXT_WHY_SIZE];
    assert_true(text_decode(bytes, charset, &text, why));
    assert_string_equal(buffer_text(&text), expected);
    assert_int_equal(text.size, strlen(expected));
    buffer_free(&text);
}

static void assert_decodes(struct bytes bytes, const char *expected)
{
    assert_decodes_from(NULL, bytes, expected);
}

static void assert_refused(struct bytes bytes, const char *cause)
{
    struct buffer text = {0};
    char why[TEXT_WHY_SIZE];
    assert_false(text_decode(bytes, NULL, &text, why));
    assert_memory_equal(why, cause, strlen(cause));
    buffer_free(&text);
}

static void line_ends_become_lf(void **unused)
{
    (void)unused;
    assert_decodes(BYTES(""), "");
    assert_decodes(BYTES("a\r\n\r\nb\rc\nd"), "a\n\nb\nc\nd");
}

static void wide_encodings_become_utf8(void **unused)
{
    (void)unused;
    const char *const text = "\xc3\xa9\n\xf0\x9f\x98\x80";
    assert_decodes(BYTES("\xef\xbb\xbf\xc3\xa9\r\n\xf0\x9f\x98\x80"), text);
    assert_decodes(BYTES("\xff\xfe\xe9\0\r\0\n\0\x3d\xd8\x00\xde"), text);
    assert_decodes(BYTES("\xfe\xff\0\xe9\0\n\xd8\x3d\xde\x00"), text);
    assert_decodes(BYTES("\xff\xfe\0\0\xe9\0\0\0\n\0\0\0\x00\xf6\x01\0"), text);
    assert_decodes(BYTES("\xff\xfe"
                         "a\0\x1a\0"),
                   "a\x1a");
    assert_decodes_from("CP1252", BYTES("\xff\xfe\xe9\0"), "\xc3\xa9");
    assert_decodes_from("UTF-16LE", BYTES("x\0y\0\n\0"), "xy\n");
    assert_decodes_from("UTF-16BE", BYTES("\0x\0y\0\n"), "xy\n");
}

static void other_bytes_pass_through(void **unused)
{
    (void)unused;
    assert_decodes(BYTES("caf\xe9\n\xff"), "caf\xe9\n\xff");
}

static void what_is_no_text_is_refused(void **unused)
{
    (void)unused;
    assert_refused(BYTES("one\ntwo\0three\0"),
                   "line 2: has a NUL byte, so this is not a text file");
    assert_refused(BYTES("\xff\xfex\0\n\0y"),
                   "line 2: has bytes that are neither UTF-8 nor UTF-16");
    assert_refused(BYTES("\xff\xfe\x3d\xd8x\0"),
                   "line 1: has bytes that are neither UTF-8 nor UTF-16");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(line_ends_become_lf),
        cmocka_unit_test(wide_encodings_become_utf8),
        cmocka_unit_test(other_bytes_pass_through),
        cmocka_unit_test(what_is_no_text_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
