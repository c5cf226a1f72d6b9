/* The progress line at every width, and the numbers in it. */
#include "cli/output/bar.h"
#include "cli/output/units.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static void assert_bar(struct bar_style style, double fraction, const char *expected)
{
    struct buffer line = {0};
    bar_format(&line, &style, fraction, 325000000, 2);
    assert_string_equal(buffer_text(&line), expected);
    buffer_free(&line);
}

static void the_line_sheds_parts_as_it_narrows(void **state)
{
    (void)state;
    assert_bar((struct bar_style){59, false, false}, 0.25,
               "#####---------------   25%   325 MB   162 MB/s   0:06 left");
    assert_bar((struct bar_style){47, true, true}, 0.25,
               "\033[32m██\033[0m░░░░░░   25%   325 MB   162 MB/s   0:06 left");
    assert_bar((struct bar_style){40, true, true}, 0.25, " 25%   325 MB   162 MB/s   0:06 left");
    assert_bar((struct bar_style){20, true, true}, 0.25, " 25%   0:06 left");
    assert_bar((struct bar_style){5, true, true}, 1, "100%");
    assert_bar((struct bar_style){80, true, true}, -1, " 325 MB   162 MB/s   0:02 so far");
}

static void the_line_never_wraps(void **state)
{
    (void)state;
    static const double fractions[] = {-1, 0, 1e-12, 0.5, 1};
    struct buffer line = {0};
    for (size_t columns = 1; columns < 130; columns++) {
        for (size_t i = 0; i < sizeof fractions / sizeof *fractions; i++) {
            bar_format(&line, &(struct bar_style){columns, false, false}, fractions[i], UINT64_MAX,
                       0.3);
            assert_true(line.size < columns);
            buffer_clear(&line);
        }
    }
    buffer_free(&line);
}

static void numbers_round_into_the_next_unit(void **state)
{
    (void)state;
    assert_string_equal(size_text(999).text, "999 B");
    assert_string_equal(size_text(1000).text, "1.00 kB");
    assert_string_equal(size_text(9996).text, "10.0 kB");
    assert_string_equal(size_text(999600).text, "1.00 MB");
    assert_string_equal(count_text(999).text, "999");
    assert_string_equal(count_text(UINT64_MAX).text, "18,446,744,073,709,551,615");
    assert_string_equal(clock_text(59.6).text, "1:00");
    assert_string_equal(clock_text(3723).text, "1:02:03");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_line_sheds_parts_as_it_narrows),
        cmocka_unit_test(the_line_never_wraps),
        cmocka_unit_test(numbers_round_into_the_next_unit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
