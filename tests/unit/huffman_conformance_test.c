/* Runs the conformance suite on the Huffman codec's options and kernels. */
#include <stdlib.h>

#include "codec/conformance.h"
#include "tests/unit/huffman_rig.h"

static const char *const modes[] = {"canonical", "static"};

static void report(void *context, const char *check, const char *failure)
{
    const struct settings *settings = context;
    if (failure)
        print_error("%s, arity %u, stride %s, HARC_CPU=%s: %s: %s\n", settings->mode,
                    settings->arity, settings->stride, getenv("HARC_CPU"), check, failure);
}

static uint64_t conform(struct settings settings, enum conformance_level level, const char *kernels)
{
    harc_codec_value values[OPTION_COUNT];
    fill_values(values, settings);
    use_kernels(kernels);
    const struct conformance suite = {.codec = harc_codec_entry(),
                                      .values = values,
                                      .level = level,
                                      .seed = settings.arity,
                                      .report = report,
                                      .context = &settings};
    uint64_t digest = 0;
    assert_true(conformance_run(&suite, &digest));
    return digest;
}

static void conform_alike(struct settings settings, enum conformance_level level)
{
    const char *kernels[MOST_KERNELS];
    const size_t count = list_kernels(kernels);
    const uint64_t digest = conform(settings, level, kernels[0]);
    for (size_t i = 1; i < count; i++)
        assert_int_equal(conform(settings, level, kernels[i]), digest);
}

/* Only large runs can afford the thorough level for more than the defaults. */
static enum conformance_level usual_level(void)
{
    return getenv("HARC_TEST_LARGE") ? CONFORMANCE_THOROUGH : CONFORMANCE_QUICK;
}

static void defaults_conform_with_every_kernel(void **unused)
{
    (void)unused;
    conform_alike((struct settings){"canonical", 2, "1", NULL}, CONFORMANCE_THOROUGH);
}

static void every_mode_and_arity_conforms(void **unused)
{
    (void)unused;
    for (unsigned arity = 2; arity <= 256; arity++) {
        for (size_t mode = 0; mode < COUNT(modes); mode++) {
            const struct settings settings = {modes[mode], arity, "1", NULL};
            if (getenv("HARC_TEST_LARGE"))
                conform_alike(settings, CONFORMANCE_QUICK);
            else
                conform(settings, CONFORMANCE_QUICK, "");
        }
    }
}

static void kernels_agree_on_each_kind_of_field(void **unused)
{
    (void)unused;
    static const unsigned arities[] = {2, 3, 4, 7, 15, 100, 129, 256};
    for (size_t i = 0; i < COUNT(arities); i++)
        conform_alike((struct settings){modes[(i + 1) % 2], arities[i], "1", NULL}, usual_level());
}

static void kernels_agree_on_every_stride(void **unused)
{
    (void)unused;
    static const char *const strides[] = {"2", "4", "8", "auto"};
    for (size_t i = 0; i < COUNT(strides); i++) {
        conform_alike((struct settings){"canonical", 2, strides[i], NULL}, usual_level());
        conform_alike((struct settings){"static", 2 + (unsigned)i, strides[i], NULL},
                      usual_level());
    }
}

static void kernels_agree_on_fixed_codes(void **unused)
{
    (void)unused;
    for (size_t mode = 0; mode < COUNT(modes); mode++) {
        conform_alike((struct settings){modes[mode], 2, "1", fibonacci_weights()}, usual_level());
        conform_alike((struct settings){modes[mode], 3, "2", "0x00 9\ne 3\n"}, usual_level());
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_conform_with_every_kernel),
        cmocka_unit_test(every_mode_and_arity_conforms),
        cmocka_unit_test(kernels_agree_on_each_kind_of_field),
        cmocka_unit_test(kernels_agree_on_every_stride),
        cmocka_unit_test(kernels_agree_on_fixed_codes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
