/* The conformance suite's test rig: calls a codec on guarded buffers, and checks each call. */
#ifndef CODEC_CONFORMANCE_RIG_H
#define CODEC_CONFORMANCE_RIG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "harc/codec.h"

/* Where buffers lie: against the guard page after them or the one before, or at an odd address. */
enum rig_place { RIG_END, RIG_START, RIG_ODD, RIG_PLACES };

/* Memory between two guard pages, and the one buffer that lies in it. */
struct guarded_memory {
    uint8_t *base;
    size_t capacity;
    uint8_t *data;
    size_t size;
};

/* A zeroed rig with a codec is ready for use. Its functions return false with `failure` set. */
struct rig {
    const harc_codec *codec;
    enum rig_place place;
    unsigned calls;
    struct guarded_memory source;
    struct guarded_memory target;
    struct guarded_memory base;
    bool has_base;  /* Then the calls below go to the codec's functions that take one. */
    uint8_t *block; /* What rig_encode() wrote last. */
    size_t block_size;
    uint64_t digest;
    char subject[128]; /* The input under test, with which a failure begins. */
    char failure[512];
};

void rig_free(struct rig *rig);

/* Records a failure, and returns false. */
bool rig_fail(struct rig *rig, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The one check that calls none of the codec's functions. */
bool conformance_check_descriptor(struct rig *rig);

/* Adds bytes to a digest, alike on every machine. */
uint64_t rig_digest(uint64_t digest, const uint8_t *block, size_t size);

/* With NULL for `values`, the options have their defaults. */
bool rig_create(struct rig *rig, const harc_codec_value *values, void **state);

/* Gives the calls that follow a base, which lies where `place` says now. */
bool rig_set_base(struct rig *rig, const uint8_t *base, size_t size);

/* Encodes to `block`, offering `spare` bytes more than bound() asks for. */
bool rig_encode(struct rig *rig, void *state, const uint8_t *data, size_t size, size_t spare);

/* Decodes the first `block_size` bytes of `block` to `target.data`. A proper refusal is no failure:
 * it clears `accepted`. With NULL for `accepted`, the block must decode. */
bool rig_decode(struct rig *rig, void *state, size_t block_size, size_t decoded_size,
                bool *accepted);

/* The same through decode_start(), which the codec must have. */
bool rig_decode_start(struct rig *rig, void *state, size_t block_size, size_t decoded_size,
                      size_t wanted, bool *accepted);

#endif
