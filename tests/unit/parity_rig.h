/* Archives of random frames in memory, for the tests and the fuzzer of the parity layer. */
#ifndef TESTS_PARITY_RIG_H
#define TESTS_PARITY_RIG_H

#include "io/input.h"

struct snapshot_recipe {
    size_t size;       /* Of its frames' payloads together. */
    size_t frame_size; /* The most in one. */
    size_t unpaused;   /* No parity may stand among the frames of this many last bytes. */
    unsigned percent;
    uint8_t version;
    uint64_t number;
};

uint64_t next_random(uint64_t *state);

/* It starts with a signature if the archive is empty. */
void append_snapshot(struct buffer *archive, const struct snapshot_recipe *recipe);

/* An input on bytes in memory, with what it has read and said. */
struct memory_input {
    struct job job;
    struct input input;
    const struct buffer *bytes;
    _Atomic uint64_t bytes_read;
    size_t problems;
};

void memory_input_open(struct memory_input *memory, const struct buffer *bytes);
void memory_input_close(struct memory_input *memory);

/* Starts healing, and reads all there is in steps. False if healing does not start. */
bool read_healed(struct memory_input *memory, size_t step, struct buffer *out);

enum damage_kind { DAMAGE_INVERT, DAMAGE_DROP, DAMAGE_INSERT, DAMAGE_KINDS };

/* The range is cut off at the end. */
void damage(struct buffer *bytes, enum damage_kind kind, size_t offset, size_t size);

#endif
