/* Fuzzes the xz codec. liblzma is not built with the sanitizers, so its buffers end at guard pages.
 *
 * The input gives the options, some damage and a body. The body is first decoded as if it were a
 * block. It is then encoded, and its block is decoded whole, in part, and damaged. */
#include "codec/conformance_rig.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

enum { LEVEL, FILTER, WANTED, DAMAGE_AT, DAMAGE_BITS, BODY };
enum { LEVEL_OPTION, FILTER_OPTION, OPTIONS };

static void require_passed(const struct rig *rig, bool passed)
{
    if (!passed)
        fprintf(stderr, "%s\n", rig->failure);
    REQUIRE(passed);
}

static size_t share_of(size_t size, uint8_t share)
{
    return size * share / (UINT8_MAX + 1);
}

/* A block that was not encoded so may be accepted or refused, but must stay within its buffers. */
static void decode_any(struct rig *rig, void *state, size_t decoded_size, size_t wanted)
{
    bool accepted = false;
    require_passed(rig, rig_decode(rig, state, rig->block_size, decoded_size, &accepted));
    require_passed(rig,
                   rig_decode_start(rig, state, rig->block_size, decoded_size, wanted, &accepted));
}

static void decode_body(struct rig *rig, void *state, const uint8_t *data, size_t size)
{
    const size_t decoded_size = 1 + data[DAMAGE_AT] + 256U * data[DAMAGE_BITS];
    rig->block_size = size - BODY;
    rig->block = malloc(rig->block_size);
    REQUIRE(rig->block);
    memcpy(rig->block, data + BODY, rig->block_size);
    decode_any(rig, state, decoded_size, 1 + share_of(decoded_size, data[WANTED]));
}

static void encode_body(struct rig *rig, void *state, const uint8_t *data, size_t size)
{
    const uint8_t *const body = data + BODY;
    const size_t body_size = size - BODY;
    const size_t wanted = 1 + share_of(body_size, data[WANTED]);
    require_passed(rig, rig_encode(rig, state, body, body_size, 0));
    require_passed(rig, rig_decode(rig, state, rig->block_size, body_size, NULL));
    REQUIRE(memcmp(rig->target.data, body, body_size) == 0);
    require_passed(rig, rig_decode_start(rig, state, rig->block_size, body_size, wanted, NULL));
    REQUIRE(memcmp(rig->target.data, body, wanted) == 0);
    rig->block[share_of(rig->block_size, data[DAMAGE_AT])] ^= data[DAMAGE_BITS];
    decode_any(rig, state, body_size, wanted);
}

static int64_t count_choices(const harc_codec_option *option)
{
    int64_t count = 1;
    while (option->choices[count])
        count++;
    return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size <= BODY)
        return 0;
    struct rig rig = {.codec = harc_codec_entry(), .place = RIG_END};
    const harc_codec_option *const options = rig.codec->options;
    const harc_codec_value values[OPTIONS] = {
        [LEVEL_OPTION] = {.number = data[LEVEL] % (options[LEVEL_OPTION].max + 1)},
        [FILTER_OPTION] = {.number = data[FILTER] % count_choices(&options[FILTER_OPTION])}};
    void *state = NULL;
    /* An old liblzma lacks the filter for ARM64. */
    if (!rig_create(&rig, values, &state)) {
        require_passed(&rig, strstr(rig.failure, "lacks that filter") != NULL);
        return 0;
    }
    decode_body(&rig, state, data, size);
    encode_body(&rig, state, data, size);
    rig.codec->destroy(state);
    rig_free(&rig);
    return 0;
}
