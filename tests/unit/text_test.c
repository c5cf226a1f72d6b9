/* Holds text_decode() to each way of saving a text. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

#include "text/text.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void assert_decodes(const char *bytes, size_t size, const char *expected)
{
    char *text = NULL;
    size_t length = 0;
    char why[128];
    assert_true(text_decode(bytes, size, &text, &length, why, sizeof why));
    assert_string_equal(text, expected);
    assert_int_equal(length, strlen(expected));
    free(text);
}

static void assert_refused(const char *bytes, size_t size, const char *cause)
{
    char *text = NULL;
    size_t length = 0;
    char why[128];
    assert_false(text_decode(bytes, size, &text, &length, why, sizeof why));
    assert_null(text);
    assert_string_equal(why, cause);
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
    assert_decodes(BYTES("x\0y\0\n\0"), "xy\n");
    assert_decodes(BYTES("\0x\0y\0\n"), "xy\n");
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
    assert_refused(BYTES("\xff\xfex\0\n\0y"), "line 2: the UTF-16 text is damaged or cut short");
    assert_refused(BYTES("\xff\xfe\x3d\xd8x\0"), "line 1: the UTF-16 text is damaged or cut short");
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
