/* The parts of the container that have a fixed size: signature, frame header and trailer. */
#ifndef HARC_FRAME_H
#define HARC_FRAME_H

#include "base/input.h"

enum {
    FORMAT_VERSION = 1,
    SIGNATURE_SIZE = 24,
    FRAME_HEADER_SIZE = 56,
    TRAILER_PAYLOAD_SIZE = 32,
    TRAILER_SIZE = FRAME_HEADER_SIZE + TRAILER_PAYLOAD_SIZE,
    MAX_FRAME = 64 << 20,
    MAX_HEADERS_FRAME = 32 << 20,
    MAX_TABLE_FRAME = 1 << 20
};

enum frame_type { FRAME_HEADERS = 1, FRAME_DATA, FRAME_COPY, FRAME_TABLE, FRAME_TRAILER, FRAME_PARITY };
enum { FRAME_SKIPPABLE = 1 };

/* The payload is coded if, and only if, `stored` is less than `decoded`. */
struct frame {
    uint64_t id;
    uint64_t offset;
    uint64_t hash;
    uint64_t group;
    uint32_t stored;
    uint32_t decoded;
    uint8_t version;
    uint8_t type;
    uint8_t flags;
    uint8_t block;
};

static inline uint64_t frame_size(const struct frame *frame)
{
    return FRAME_HEADER_SIZE + (uint64_t)frame->stored;
}

static inline bool frame_is_skippable(const struct frame *frame)
{
    return frame->type > FRAME_TRAILER && (frame->flags & FRAME_SKIPPABLE);
}

void signature_pack(uint8_t bytes[SIGNATURE_SIZE]);

/* Whether the bytes begin as a signature does, whole or not. */
bool signature_begins(const uint8_t *bytes, size_t size);

/* Looks at the input's head. False if the signature is damaged, which it reports, or if the archive
 * needs a later version, which fails the job. */
bool signature_check(const struct input *input);

void frame_pack(const struct frame *frame, uint8_t bytes[FRAME_HEADER_SIZE]);

/* False unless the marker and the checksum are right. */
bool frame_parse(struct frame *frame, const uint8_t bytes[FRAME_HEADER_SIZE]);

/* For a frame of the archive being read. Fails the job if it is of a kind or size that this version
 * cannot take. */
bool frame_check_support(const struct frame *frame, const struct input *input);

/* Where the first whole frame header in the bytes starts, or `size`. */
size_t frame_search(struct frame *frame, const uint8_t *bytes, size_t size);

bool frame_holds(const struct frame *frame, const uint8_t *payload);

struct trailer {
    uint64_t index_offset;
    uint64_t table_offset;
    uint64_t groups;
    uint64_t entries;
};

void trailer_pack(const struct trailer *trailer, uint8_t payload[TRAILER_PAYLOAD_SIZE]);

/* False unless the bytes are a whole trailer frame. */
bool trailer_parse(struct trailer *trailer, struct frame *frame, const uint8_t bytes[TRAILER_SIZE]);

#endif
