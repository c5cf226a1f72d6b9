/* Seeded data that the mix codec takes for each kind of segment. */
#include "tests/unit/mix_samples.h"

#include "codec/conformance_samples.h"

enum { UNIT = 12 };

static void put(uint8_t *bytes, size_t size, uint64_t value)
{
    for (size_t at = 0; at < size; at++)
        bytes[at] = (uint8_t)(value >> 8 * at);
}

static void make_unit(uint8_t unit[UNIT], size_t at, enum mix_kind kind, uint64_t *seed)
{
    static const char words[][UNIT + 1] = {"call(first, ", "Second[2]);\n", "  {x_1 = y}\n",
                                           "na\xc3\xafve words"};
    const uint64_t chance = sample_random(seed);
    const uint64_t distance = 4096 * (chance % 16) - at;
    switch (kind) {
    case MIX_TEXT:
        memcpy(unit, words[chance % 4], UNIT);
        break;
    case MIX_RECORDS:
        put(unit, 4, at / UNIT);
        put(unit + 4, 8, UINT64_C(0x4142430000000000) + chance % 7);
        break;
    case MIX_X86:
        put(unit, 5, distance << 8 | 0xe8);
        put(unit + 5, 7, (distance - 8) << 24 | 0x058d48);
        break;
    case MIX_ARM64:
        put(unit, 4, 0x94000000 | (distance / 4 & 0x3ffffff));
        put(unit + 4, 8, UINT64_C(0xaa0003e0f9400000) + chance % 32);
        break;
    case MIX_SAMPLES:
        for (size_t i = 0; i < UNIT; i += 2) {
            const uint64_t time = (at + i) / 4;
            put(unit + i, 2, (i % 4 ? 37 * time : 0 - 53 * time) + (chance >> 4 * i) % 16);
        }
        break;
    default:
        sample_fill(unit, UNIT, SAMPLE_RANDOM, seed);
    }
}

void mix_sample(uint8_t *data, size_t size, enum mix_kind kind, uint64_t *seed)
{
    for (size_t at = 0; at < size; at += UNIT) {
        uint8_t unit[UNIT];
        make_unit(unit, at, kind, seed);
        memcpy(data + at, unit, mix_min(UNIT, size - at));
    }
}

void mix_sample_of_all(uint8_t *data, size_t size, uint64_t *seed)
{
    const size_t round = (size_t)MIX_KINDS * MIX_SEGMENT;
    for (size_t at = 0; at < size; at += MIX_SEGMENT) {
        const size_t length = mix_min(MIX_SEGMENT, size - at);
        if (at / round % 2 == 0) {
            mix_sample(data + at, length, (enum mix_kind)(at / MIX_SEGMENT % MIX_KINDS), seed);
            continue;
        }
        memcpy(data + at, data + at - round, length);
        for (size_t edit = 0; edit < 20; edit++)
            data[at + sample_below(seed, length)] ^= 1;
    }
}
