/* Quick looks at content, far cheaper than compressing it. */
#ifndef CODEC_PROBE_H
#define CODEC_PROBE_H

#include "base/buffer.h"

/* A guess from two short stretches, in the middle and at the end. */
bool probe_is_text(const uint8_t *data, size_t size);

/* Whether the bytes begin a linked program or library: ELF, PE or Mach-O. */
bool probe_is_program(const uint8_t *data, size_t size);

/* Replaces `sample` with slices from all over the data. They start at multiples of eight bytes, so
 * that an array keeps its phase. False if memory runs out. */
bool probe_sample(const uint8_t *data, size_t size, struct buffer *sample);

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
