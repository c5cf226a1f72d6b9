/* As digests.c, for the mix codec. It also codes a block that has every kind of segment. */
#include <inttypes.h>
#include <stdio.h>

#include "codec/conformance.h"
#include "codec/conformance_rig.h"
#include "plugins/mix/histories.h"
#include "tests/unit/mix_samples.h"

static bool code_every_kind(struct rig *rig)
{
    static uint8_t data[(2 << 20) + 5];
    uint64_t seed = 1;
    void *state = NULL;
    mix_sample_of_all(data, sizeof data, &seed);
    if (!rig_create(rig, NULL, &state))
        return false;
    const bool passed = rig_encode(rig, state, data, sizeof data, 0) &&
                        rig_decode(rig, state, rig->block_size, sizeof data, NULL) &&
                        memcmp(rig->target.data, data, sizeof data) == 0;
    rig->codec->destroy(state);
    return passed;
}

int main(void)
{
    const struct conformance suite = {.codec = harc_codec_entry(), .level = CONFORMANCE_QUICK};
    struct rig rig = {.codec = suite.codec};
    uint64_t digest = 0;
    const bool passed = conformance_run(&suite, &digest) && code_every_kind(&rig);
    if (passed)
        printf("%s\n%016" PRIx64 " conformance\n%016" PRIx64 " every kind\n", MIX_KERNELS, digest,
               rig.digest);
    else
        (void)fprintf(stderr, "mix does not conform. %s\n", rig.failure);
    rig_free(&rig);
    return !passed || fflush(stdout) != 0;
}
