/* Fuzzes Huffman coding against a base, with the plain kernels and the best that this CPU runs.
 *
 * After a mode and a size, the input is a block if the mode is 0. Otherwise it seeds two versions
 * of some arrays, and gives changes that are made first to the later version and then to its block.
 */
#include <string.h>

#include "codec/conformance_rig.h"
#include "codec/conformance_samples.h"
#include "tests/fuzz/fuzz.h"

enum { MODE, SIZE, BODY = SIZE + 2, CHANGE = 3, LONGEST = 1 << 16, SETS = 2 };

static struct rig rigs[SETS];
static void *states[SETS];

static void prepare(void)
{
    for (size_t set = 0; set < SETS && !rigs[set].codec; set++) {
        REQUIRE(setenv("HARC_CPU", set == 0 ? "portable" : "", 1) == 0);
        rigs[set].codec = harc_codec_entry();
        REQUIRE(rig_create(&rigs[set], NULL, &states[set]));
    }
}

static void apply_changes(uint8_t *bytes, size_t size, const uint8_t *changes, size_t length)
{
    for (size_t at = 0; size > 0 && at + CHANGE <= length; at += CHANGE)
        bytes[(size_t)(changes[at] | changes[at + 1] << 8) % size] ^= changes[at + 2];
}

/* Both sets must refuse their block, or give the same bytes. */
static bool decode_alike(size_t size)
{
    bool accepted[SETS];
    for (size_t set = 0; set < SETS; set++)
        REQUIRE(rig_decode(&rigs[set], states[set], rigs[set].block_size, size, &accepted[set]));
    REQUIRE(accepted[0] == accepted[1]);
    REQUIRE(!accepted[0] || memcmp(rigs[0].target.data, rigs[1].target.data, size) == 0);
    return accepted[0];
}

static void decode_raw(const uint8_t *block, size_t block_size, size_t size)
{
    for (size_t set = 0; set < SETS; set++) {
        free(rigs[set].block);
        rigs[set].block = malloc(block_size + 1);
        REQUIRE(rigs[set].block);
        memcpy(rigs[set].block, block, block_size);
        rigs[set].block_size = block_size;
    }
    (void)decode_alike(size);
}

static void round_trip(uint8_t *later, size_t size, const uint8_t *changes, size_t length)
{
    apply_changes(later, size, changes, length);
    for (size_t set = 0; set < SETS; set++)
        REQUIRE(rig_encode(&rigs[set], states[set], later, size, 0));
    REQUIRE(rigs[0].block_size == rigs[1].block_size);
    REQUIRE(memcmp(rigs[0].block, rigs[1].block, rigs[0].block_size) == 0);
    if (rigs[0].block_size == 0)
        return;
    REQUIRE(decode_alike(size) && memcmp(rigs[0].target.data, later, size) == 0);
    for (size_t set = 0; set < SETS; set++)
        apply_changes(rigs[set].block, rigs[set].block_size, changes, length);
    (void)decode_alike(size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t later[LONGEST];
    static uint8_t base[LONGEST];
    if (size < BODY)
        return 0;
    prepare();
    const size_t decoded_size = (size_t)(data[SIZE] | data[SIZE + 1] << 8);
    uint64_t seed = data[MODE];
    sample_fill_versions(later, base, decoded_size, &seed);
    for (size_t set = 0; set < SETS; set++)
        REQUIRE(rig_set_base(&rigs[set], base, decoded_size - decoded_size * (data[MODE] % 4) / 8));
    if (data[MODE] == 0)
        decode_raw(data + BODY, size - BODY, decoded_size);
    else
        round_trip(later, decoded_size, data + BODY, size - BODY);
    return 0;
}
