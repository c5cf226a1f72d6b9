/* Reads a fuzzer's bytes as a list of valid sequences, so that a short input makes a long block. */
#ifndef TESTS_FUZZ_LZHUFF_MODEL_H
#define TESTS_FUZZ_LZHUFF_MODEL_H

#include "tests/fuzz/fuzz.h"
#include "tests/unit/lzhuff_rig.h"

enum { RECIPE = 4, MOST_SEQUENCES = 4000, DAMAGE = 6 };

/* Long inputs bring most new coverage, and would take nearly all the time. So a hash that no
 * mutation keeps decides how long one may be. */
static inline size_t most_output(const uint8_t *data, size_t size)
{
    uint64_t hash = size;
    for (size_t i = 0; i < size; i++)
        hash = hash * 31 + data[i];
    const uint64_t lot = next_random(&hash) % 256;
    return lot == 0 ? 250000 : lot < 16 ? 12000 : 1000;
}

/* Mostly short, and now and then some thousands. */
static inline size_t read_length(uint8_t byte)
{
    return byte < 128 ? byte % 40U : byte < 248 ? 3U * (byte - 128U) : 400U << (byte - 248);
}

/* Each RECIPE bytes give a sequence, and the list is gone through `rounds` times. The literals are
 * random numbers below `values`, a power of two. The model is empty, but for its version and form.
 */
static inline struct model read_model(struct model model, const uint8_t *data, size_t size,
                                      size_t rounds, unsigned values)
{
    static struct sequence sequences[MOST_SEQUENCES];
    static uint8_t literals[LZHUFF_MAX_LITERALS];
    const size_t recipes = size / RECIPE;
    const size_t most = most_output(data, size);
    size_t count = 0;
    size_t literal_count = 0;
    size_t position = 1;
    for (; count < min_size(recipes * rounds, MOST_SEQUENCES); count++) {
        const uint8_t *const recipe = data + count % recipes * RECIPE;
        struct sequence *const sequence = &sequences[count];
        sequence->literal_length = read_length(recipe[0]);
        sequence->match_length = 1 + read_length(recipe[1]);
        if (position + sequence->literal_length + sequence->match_length > most)
            break;
        literal_count += sequence->literal_length;
        position += sequence->literal_length;
        const bool recalls = model.version > 1 && recipe[3] >= 192;
        sequence->offset = recalls ? 0 : (size_t)load_le(recipe + 2, 2) % (position + 1);
        sequence->skipped = recalls ? recipe[2] % (unsigned)LZHUFF_MAX_RECALL : 0;
        position += sequence->match_length;
    }
    uint64_t seed = values;
    for (size_t i = 0; i < literal_count + RECIPE; i += 8)
        store_le(literals + i, next_random(&seed) & (values - 1) * HUFFMAN_EVERY_BYTE, 8);
    add_section(&model, NULL, 0, literals, 1);
    if (count > 0)
        add_section(&model, sequences, count, literals, literal_count + size % RECIPE);
    return model;
}

/* Changes two bytes of a block, as DAMAGE bytes say, and decodes it. */
static inline void decode_damaged(struct bytes block, size_t size, const uint8_t *damage)
{
    for (size_t at = 0; at < DAMAGE; at += DAMAGE / 2)
        block.at[load_le(damage + at, 2) % block.size] ^= damage[at + 2];
    (void)decode_everywhere(block, size, size, NULL);
}

#endif
