/* Seeded data that the mix codec takes for each kind of segment, the same on every machine. */
#ifndef TESTS_MIX_SAMPLES_H
#define TESTS_MIX_SAMPLES_H

#include "plugins/mix/format.h"

void mix_sample(uint8_t *data, size_t size, enum mix_kind kind, uint64_t *seed);

/* Each segment is of the next kind, and some repeat an earlier one with edits. */
void mix_sample_of_all(uint8_t *data, size_t size, uint64_t *seed);

#endif
