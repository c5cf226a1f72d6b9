/* The conformance suite: holds a codec to all that codec.h promises, by calling it directly.
 * It is built from src/codec/conformance*.c, and needs only libc. */
#ifndef CODEC_CONFORMANCE_H
#define CODEC_CONFORMANCE_H

#include <stdbool.h>
#include <stdint.h>

#include "harc/codec.h"

/* For a codec that runs at gigabytes a second these take about 20 ms and about a second. */
enum conformance_level { CONFORMANCE_QUICK, CONFORMANCE_THOROUGH };

struct conformance {
    const harc_codec *codec;
    const harc_codec_value *values; /* One for each option, or NULL for the defaults. */
    enum conformance_level level;
    uint64_t seed;

    /* Called after each check, unless it is NULL. `failure` is NULL for a pass. Buffers lie against
     * guard pages, so a codec that oversteps one dies of SIGSEGV. */
    void (*report)(void *context, const char *check, const char *failure);
    void *context;
};

/* Runs every check, or stops early if the codec cannot be called at all. True if all passed.
 * Unless `digest` is NULL it gets a hash of all blocks encoded, which for one codec, options, level
 * and seed must be the same with every kernel and on every machine. */
bool conformance_run(const struct conformance *suite, uint64_t *digest);

#endif
