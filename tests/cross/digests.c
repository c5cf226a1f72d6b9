/* Runs the conformance suite on the Huffman codec, or with -DLZHUFF on lzhuff, without a test
 * framework, so that it can be linked statically for any CPU. It prints the kernels in use, then a
 * digest for each set of options. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "codec/conformance.h"
#include "plugins/lzhuff/kernels.h"
#include "plugins/lzhuff/levels.h"

static void report(void *context, const char *check, const char *failure)
{
    (void)context;
    if (failure)
        (void)fprintf(stderr, "%s: %s\n", check, failure);
}

static bool conform(const char *label, const harc_codec_value *values, uint64_t seed,
                    enum conformance_level level)
{
    const struct conformance suite = {.codec = harc_codec_entry(),
                                      .values = values,
                                      .level = level,
                                      .seed = seed,
                                      .report = report};
    uint64_t digest = 0;
    if (!conformance_run(&suite, &digest)) {
        (void)fprintf(stderr, "%s does not conform\n", label);
        return false;
    }
    printf("%016" PRIx64 " %s\n", digest, label);
    return true;
}

#ifdef LZHUFF
static bool conform_all(void)
{
    puts(lzhuff_choose_kernels(getenv("HARC_CPU"))->huffman->name);
    for (int level = 1; level <= LZHUFF_LEVELS; level++) {
        char label[32];
        (void)snprintf(label, sizeof label, "level=%d", level);
        const harc_codec_value value = {.number = level};
        if (!conform(label, &value, (uint64_t)level,
                     getenv("HARC_TEST_LARGE") ? CONFORMANCE_THOROUGH : CONFORMANCE_QUICK))
            return false;
    }
    return true;
}
#else
/* Modes and strides are positions among the option's choices. */
static const struct {
    const char *label;
    int mode;
    int arity;
    int stride;
    const char *weights;
} cases[] = {
    {"defaults", 0, 2, 0, NULL},
    {"static", 1, 2, 0, NULL},
    {"stride=2", 0, 2, 1, NULL},
    {"stride=4,static,arity=4", 1, 4, 2, NULL},
    {"stride=8,arity=16", 0, 16, 3, NULL},
    {"stride=auto", 0, 2, 4, NULL},
    {"arity=3", 0, 3, 0, NULL},
    {"arity=7,static", 1, 7, 0, NULL},
    {"arity=31", 0, 31, 0, NULL},
    {"arity=100,static", 1, 100, 0, NULL},
    {"arity=129", 0, 129, 0, NULL},
    {"arity=256,static", 1, 256, 0, NULL},
    {"weights", 0, 2, 0, "0x00 100\n0x01 30\ne 2.5\n"},
    {"weights,static,arity=5", 1, 5, 0, "9 8 7 6 5 4 3 2 1\n"},
};

static bool conform_all(void)
{
    puts(huffman_choose_kernels(getenv("HARC_CPU"))->name);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *weights = cases[i].weights;
        const harc_codec_value values[] = {
            {.number = cases[i].mode},
            {.number = cases[i].arity},
            {.number = cases[i].stride},
            {.text = weights, .data = weights, .size = weights ? strlen(weights) : 0},
        };
        if (!conform(cases[i].label, values, i, CONFORMANCE_QUICK))
            return false;
    }
    return true;
}
#endif

int main(void)
{
    if (!huffman_choose_kernels(getenv("HARC_CPU"))) {
        (void)fprintf(stderr, HUFFMAN_BAD_CAP "\n", getenv("HARC_CPU"));
        return 2;
    }
    if (!conform_all())
        return 1;
    return fflush(stdout) != 0;
}
