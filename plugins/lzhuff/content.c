/* Counts the samples of a stretch that look like binary data, and those that look like DNA. */
#include "plugins/lzhuff/content.h"

#include <stdbool.h>

enum {
    SAMPLES = 32,
    SAMPLE_SIZE = 16,

    /* So many samples make a stretch binary or DNA. Fewer keep it so, since after a change the
     * search finds none of the earlier strings. */
    TO_CHANGE = 5,
    TO_STAY_BINARY = 1,
    TO_STAY_DNA = 3
};

static bool has_control(const uint8_t *sample)
{
    uint8_t controls = 0;
    for (size_t i = 0; i < SAMPLE_SIZE; i++)
        controls = (uint8_t)(controls + (sample[i] < '\t'));
    return controls > 1;
}

/* In a list of rising numbers, only the last few digits of a line repeat. */
static bool is_numbers(const uint8_t *sample)
{
    uint8_t digits = 0;
    for (size_t i = 0; i < SAMPLE_SIZE; i++)
        digits += (uint8_t)(((uint8_t)(sample[i] - '0') < 10) | (sample[i] == '\n'));
    return digits == SAMPLE_SIZE;
}

static bool is_bases(const uint8_t *sample)
{
    uint8_t bases = UINT8_MAX;
    for (size_t i = 0; i < SAMPLE_SIZE; i++)
        bases &= base_mask(sample[i]);
    return bases != 0;
}

enum lzhuff_content lzhuff_classify(const uint8_t *bytes, size_t size, enum lzhuff_content before)
{
    if (size < SAMPLE_SIZE)
        return before;
    unsigned binary = 0;
    unsigned dna = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        const uint8_t *const sample = bytes + i * (size - SAMPLE_SIZE) / (SAMPLES - 1);
        binary += has_control(sample) || is_numbers(sample);
        dna += is_bases(sample);
    }
    if (dna >= (before == LZHUFF_DNA ? TO_STAY_DNA : TO_CHANGE))
        return LZHUFF_DNA;
    if (binary >= (before == LZHUFF_BINARY ? TO_STAY_BINARY : TO_CHANGE))
        return LZHUFF_BINARY;
    return LZHUFF_TEXT;
}
