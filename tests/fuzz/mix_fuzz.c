/* Fuzzes the mix codec.
 *
 * The input gives a size, some damage and a body. The body is first decoded as if it were a block.
 * It is then encoded behind a sample of some kind, and that block is decoded sound and damaged. */
#include "codec/conformance_rig.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/mix_samples.h"

enum { KIND, SIZE, DAMAGE_AT, DAMAGE_BITS, BODY };

static struct rig rig = {.place = RIG_END};
static void *state;

static void check(bool passed)
{
    if (!passed)
        fprintf(stderr, "%s\n", rig.failure);
    REQUIRE(passed);
}

static void decode_any(size_t decoded_size)
{
    bool accepted = false;
    check(rig_decode(&rig, state, rig.block_size, decoded_size, &accepted));
}

static void round_trip(const uint8_t *sample, size_t size)
{
    check(rig_encode(&rig, state, sample, size, 0));
    check(rig_decode(&rig, state, rig.block_size, size, NULL));
    REQUIRE(memcmp(rig.target.data, sample, size) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size <= BODY)
        return 0;
    rig.codec = harc_codec_entry();
    if (!state)
        check(rig_create(&rig, NULL, &state));
    rig.place = data[KIND] < 128 ? RIG_END : RIG_START;
    /* Most are small, and the largest reaches into a second segment. */
    const size_t sample_size = (size_t)data[SIZE] * data[SIZE] * data[SIZE] / 480;
    const size_t body_size = size - BODY;

    free(rig.block);
    rig.block = malloc(body_size);
    REQUIRE(rig.block);
    memcpy(rig.block, data + BODY, body_size);
    rig.block_size = body_size;
    decode_any(sample_size);

    uint8_t *sample = malloc(sample_size + body_size);
    REQUIRE(sample);
    uint64_t seed = data[KIND];
    mix_sample(sample, sample_size, (enum mix_kind)(data[KIND] % MIX_KINDS), &seed);
    memcpy(sample + sample_size, data + BODY, body_size);
    round_trip(sample, sample_size + body_size);
    free(sample);
    rig.block[rig.block_size * data[DAMAGE_AT] / 256] ^= data[DAMAGE_BITS];
    decode_any(sample_size + body_size);
    return 0;
}
