/* Holds snapshot_choice_parse() to each form that it reads, and some that it must refuse. */
#include "cli/args/date.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>

static void assert_names(const char *text, enum snapshot_naming naming, int64_t value)
{
    struct snapshot_choice choice;
    if (!snapshot_choice_parse(&choice, text))
        fail_msg("'%s' was refused", text);
    assert_int_equal(choice.naming, naming);
    assert_int_equal(choice.value, value);
}

static void numbers_count_from_either_end(void **unused)
{
    (void)unused;
    assert_names("1", SNAPSHOT_BY_NUMBER, 1);
    assert_names("2026", SNAPSHOT_BY_NUMBER, 2026);
    assert_names("-2", SNAPSHOT_BY_NUMBER, -2);
    assert_names("last", SNAPSHOT_BY_NUMBER, -1);
}

static void a_date_means_its_last_second(void **unused)
{
    (void)unused;
    const int64_t hour = 3600;
    const int64_t leap_day = 1709164800; /* 2024-02-29 00:00 UTC. */
    const int64_t july = 1719792000;     /* 2024-07-01 00:00 UTC. */
    assert_int_equal(setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1), 0);
    assert_names("2024-02-29", SNAPSHOT_BY_TIME, leap_day + 23 * hour - 1);
    assert_names("2024-07-01", SNAPSHOT_BY_TIME, july + 22 * hour - 1);
    assert_names("2024-02-29 01:00", SNAPSHOT_BY_TIME, leap_day + 59);
    assert_names("2024-02-29T01:00:07", SNAPSHOT_BY_TIME, leap_day + 7);
    assert_names("2024-02-29T00:00:07Z", SNAPSHOT_BY_TIME, leap_day + 7);
    assert_names("2024-02-29T05:30:07+05:30", SNAPSHOT_BY_TIME, leap_day + 7);
    assert_names("2024-02-28 16:00:07 -0800", SNAPSHOT_BY_TIME, leap_day + 7);
    assert_names("@1709164807", SNAPSHOT_BY_TIME, leap_day + 7);
}

static void the_rest_is_refused(void **unused)
{
    (void)unused;
    static const char *const texts[] = {"",
                                        "0",
                                        "-0",
                                        "+1",
                                        " 1",
                                        "1.5",
                                        "3x",
                                        "99999999999999999999",
                                        "@",
                                        "yesterday",
                                        "01/02/2024",
                                        "2024-02",
                                        "2024-2-3",
                                        "2023-02-29",
                                        "2024-13-01",
                                        "2024-00-10",
                                        "2024-01-01 24:00",
                                        "2024-01-01 10",
                                        "2024-01-01 10:60",
                                        "2024-01-01 10:00:61",
                                        "2024-01-01 10:00 pm",
                                        "2024-01-011",
                                        "2024-01-01T10:00+01:"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        struct snapshot_choice choice;
        if (snapshot_choice_parse(&choice, texts[i]))
            fail_msg("'%s' was taken", texts[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_count_from_either_end),
        cmocka_unit_test(a_date_means_its_last_second),
        cmocka_unit_test(the_rest_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
