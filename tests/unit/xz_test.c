/* Runs the conformance suite on the codec xz, without a branch filter and with one. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "codec/conformance.h"

static void report(void *context, const char *check, const char *failure)
{
    (void)context;
    if (failure)
        print_error("%s: %s\n", check, failure);
}

static void conform(int level, const char *filter)
{
    const harc_codec *codec = harc_codec_entry();
    harc_codec_value values[] = {{.number = level}, {.number = 0}};
    while (strcmp(codec->options[1].choices[values[1].number], filter) != 0)
        values[1].number++;
    const struct conformance suite = {
        .codec = codec, .values = values, .level = CONFORMANCE_QUICK, .seed = 1, .report = report};
    assert_true(conformance_run(&suite, NULL));
}

static void a_block_without_a_filter_conforms(void **unused)
{
    (void)unused;
    conform(1, "auto");
}

/* A filter holds back the last bytes that it has seen, which matters for the start of a block. */
static void a_filtered_block_conforms(void **unused)
{
    (void)unused;
    conform(0, "x86");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_without_a_filter_conforms),
        cmocka_unit_test(a_filtered_block_conforms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
