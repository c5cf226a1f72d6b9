/* Runs the conformance suite on the Huffman codec without a test framework, so that it can be
 * linked statically for any CPU. It prints the kernels in use, then a digest for each set of
 * options. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "codec/conformance.h"
#include "plugins/huffman/kernels.h"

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

static void report(void *context, const char *check, const char *failure)
{
    (void)context;
    if (failure)
        (void)fprintf(stderr, "%s: %s\n", check, failure);
}

int main(void)
{
    const struct huffman_kernels *kernels = huffman_choose_kernels(getenv("HARC_CPU"));
    printf("%s\n", kernels ? kernels->name : "none");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *weights = cases[i].weights;
        const harc_codec_value values[] = {
            {.number = cases[i].mode},
            {.number = cases[i].arity},
            {.number = cases[i].stride},
            {.text = weights, .data = weights, .size = weights ? strlen(weights) : 0},
        };
        const struct conformance suite = {.codec = harc_codec_entry(),
                                          .values = values,
                                          .level = CONFORMANCE_QUICK,
                                          .seed = i,
                                          .report = report};
        uint64_t digest = 0;
        if (!conformance_run(&suite, &digest)) {
            (void)fprintf(stderr, "%s does not conform\n", cases[i].label);
            return 1;
        }
        printf("%016" PRIx64 " %s\n", digest, cases[i].label);
    }
    return fflush(stdout) != 0;
}
