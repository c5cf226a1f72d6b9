/* Runs the conformance suite on each level of lzhuff, with each set of kernels. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "codec/conformance.h"
#include "plugins/lzhuff/kernels.h"
#include "plugins/lzhuff/levels.h"

static void report(void *context, const char *check, const char *failure)
{
    if (failure)
        print_error("level %d, HARC_CPU=%s: %s: %s\n", *(const int *)context, getenv("HARC_CPU"),
                    check, failure);
}

static uint64_t conform(int level, enum conformance_level depth, const char *kernels)
{
    assert_int_equal(setenv("HARC_CPU", kernels, 1), 0);
    const harc_codec_value value = {.number = level};
    const struct conformance suite = {.codec = harc_codec_entry(),
                                      .values = &value,
                                      .level = depth,
                                      .seed = (uint64_t)level,
                                      .report = report,
                                      .context = &level};
    uint64_t digest = 0;
    assert_true(conformance_run(&suite, &digest));
    return digest;
}

static void conform_alike(int level, enum conformance_level depth)
{
    static const char *const vector_sets[] = {"avx2", "avx512", "neon"};
    const uint64_t digest = conform(level, depth, "portable");
    for (size_t i = 0; i < sizeof vector_sets / sizeof *vector_sets; i++) {
        if (strcmp(lzhuff_choose_kernels(vector_sets[i])->huffman->name, vector_sets[i]) == 0)
            assert_int_equal(conform(level, depth, vector_sets[i]), digest);
    }
}

static void the_default_level_conforms_thoroughly(void **unused)
{
    (void)unused;
    conform_alike(LZHUFF_DEFAULT_LEVEL, CONFORMANCE_THOROUGH);
}

static void every_level_conforms(void **unused)
{
    (void)unused;
    for (int level = 1; level <= LZHUFF_LEVELS; level++)
        conform_alike(level, getenv("HARC_TEST_LARGE") ? CONFORMANCE_THOROUGH : CONFORMANCE_QUICK);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_default_level_conforms_thoroughly),
        cmocka_unit_test(every_level_conforms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
