/* The codec "auto": picks store, Huffman by byte planes or a general codec for a piece, by trying
 * them. */
#ifndef CODEC_TRIAL_H
#define CODEC_TRIAL_H

#include "base/buffer.h"
#include "codec/coder.h"

/* What `auto` gives arrays of numbers to. */
#define ARRAY_CODEC "huffman"
#define ARRAY_SPEC ARRAY_CODEC ":stride=auto"

/* What all workers share. */
struct candidates {
    struct job *job;
    struct registry *registry;
    const struct spec *store;
    const struct spec *general;  /* lzhuff, or what a preset puts in its place. */
    const struct spec *binaries; /* The same for large binary pieces, but perhaps another spec. */
    const struct spec *programs; /* And for linked programs. Each spec has a block of its own. */
    const struct spec *sampler;  /* Stands for `general` in a trial, and is quick. */
    pthread_mutex_t lock;        /* For the rest, which is looked up at the first need. */
    bool planes_looked_up;
    const struct spec *planes;
    struct arena arena;
};

/* False if the job failed. Call candidates_free() in any case. */
bool candidates_init(struct candidates *candidates, struct registry *registry, struct job *job,
                     const harc_write_options *options);
void candidates_free(struct candidates *candidates);

/* One worker's scratch. Zeroed, it is ready. */
struct trial {
    struct buffer sample;
    struct buffer coded;
    /* ARRAY_SPEC if the last content may be arrays, even if another codec won. Else NULL. */
    const struct spec *array_spec;
};

/* The choice for content that is not text. `mime` may be NULL. NULL if the job failed. */
const struct spec *trial_run(struct trial *trial, struct candidates *candidates,
                             struct coders *coders, const uint8_t *data, size_t size,
                             const char *mime);
void trial_free(struct trial *trial);

/* A guess from two short stretches, in the middle and at the end. */
bool probe_is_text(const uint8_t *data, size_t size);

/* Whether the bytes begin a linked program or library: ELF, PE or Mach-O. */
bool probe_is_program(const uint8_t *data, size_t size);

/* Finds long repeats, within a piece and between pieces, which a sample cannot show. */
struct fingerprints {
    struct fingerprint {
        uint16_t hash;
        uint16_t piece;
    } seen[1 << 15];
};

/* Start from a zeroed table, and number the pieces from 1. If a fair part of this piece was seen
 * before, it returns the number of a piece that had it, which may be this one. Else it returns 0.
 */
uint16_t probe_repeats(struct fingerprints *fingerprints, const uint8_t *data, size_t size,
                       uint16_t piece);

#endif
