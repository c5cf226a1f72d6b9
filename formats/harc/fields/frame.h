/* The parts of the container that have a fixed size: signature, frame header and trailer. */
#ifndef HARC_FRAME_H
#define HARC_FRAME_H

#include "io/input.h"

enum {
    VERSION_PLAIN = 1, /* One snapshot, without references or encryption. */
    VERSION_SNAPSHOTS = 2,
    SIGNATURE_SIZE = 24,
    FRAME_FIRST_BYTE = 0xf7,
    FRAME_HEADER_SIZE = 56,
    TRAILER_PAYLOAD_SIZE = 32,
    TRAILER_SIZE = FRAME_HEADER_SIZE + TRAILER_PAYLOAD_SIZE,
    SECTOR_SIZE = 4096, /* What a fault of the device or a power cut spoils at once. */
    MAX_FRAME = 64 << 20,
    MAX_HEADERS_FRAME = 32 << 20,
    MAX_TABLE_FRAME = 1 << 20
};

enum frame_type {
    FRAME_HEADERS = 1,
    FRAME_DATA = 2,
    FRAME_COPY = 3,
    FRAME_TABLE = 4,
    FRAME_TRAILER = 5,
    FRAME_PARITY = 6, /* This and the next two are skippable. */
    FRAME_PADDING = 7,
    FRAME_SHARD = 8,
    FRAME_SUMMARY = 9, /* This and the next two are version 2's alone. */
    FRAME_ANCHORS = 10,
    FRAME_KEY = 11,
    FRAME_SEGMENT = 12, /* These two are only in the files of a folder. */
    FRAME_LIST = 13
};

/* The last is for a summary. By it a reader that knows no tags refuses them as unsupported. */
enum { FRAME_SKIPPABLE = 1, FRAME_SEALED = 2, FRAME_HAS_TAGS = 4 };

enum {
    SIGNATURE_EXTENDED = 1, /* More snapshots follow one that is streamed, or of version 1. */
    SIGNATURE_ENCRYPTED = 2,
    SIGNATURE_STREAMED = 4, /* Each group of the first snapshot is followed by its own blocks. */
    SIGNATURE_PARCEL = 16   /* It is one file of a folder. */
};

struct signature {
    uint32_t version;
    uint32_t features;
};

/* Whether the archive is one snapshot that can be read from its start to its end. */
static inline bool signature_is_streamed(const struct signature *signature)
{
    const uint32_t layout = signature->features & (SIGNATURE_STREAMED | SIGNATURE_EXTENDED);
    return signature->version == VERSION_PLAIN || layout == SIGNATURE_STREAMED;
}

/* What such a signature becomes when a second snapshot is added. */
static inline struct signature signature_extended(const struct signature *streamed)
{
    return (struct signature){VERSION_SNAPSHOTS, streamed->features | SIGNATURE_EXTENDED};
}

/* A sealed payload is a 16-byte salt of the run that wrote it, the ciphertext, and the tag. */
enum { SEAL_SALT_SIZE = 16, SEAL_OVERHEAD = 32, SEAL_MAX_WRAPPED_KEY = 128 << 10 };

/* The payload is coded if, and only if, it is shorter than `decoded`, leaving aside any seal. */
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

/* The offset itself if a sector starts there. */
static inline uint64_t next_sector(uint64_t offset)
{
    return (offset + SECTOR_SIZE - 1) / SECTOR_SIZE * SECTOR_SIZE;
}

static inline bool frame_is_sealed(const struct frame *frame)
{
    return frame->version != VERSION_PLAIN && (frame->flags & ~FRAME_HAS_TAGS) == FRAME_SEALED;
}

static inline bool frame_is_skippable(const struct frame *frame)
{
    return frame->type > FRAME_TRAILER && (frame->flags & FRAME_SKIPPABLE);
}

/* In version 2 a frame's `group` holds the number of its snapshot, and one within that. */
static inline uint64_t snapshot_group(uint64_t snapshot, uint64_t number)
{
    return snapshot << 32 | number;
}

static inline uint64_t frame_snapshot(const struct frame *frame)
{
    return frame->version == VERSION_PLAIN ? 1 : frame->group >> 32;
}

/* Its number within its snapshot. For a header frame or a copy, that is the row of its group. */
static inline uint64_t frame_number(const struct frame *frame)
{
    return frame->version == VERSION_PLAIN ? frame->group : (uint32_t)frame->group;
}

/* The size of the payload without its seal. */
uint32_t frame_coded_size(const struct frame *frame);

/* Whether an encrypted archive seals frames of this type. */
bool frame_type_is_sealed(uint8_t type);

void signature_pack(const struct signature *signature, uint8_t bytes[SIGNATURE_SIZE]);

/* Whether the bytes begin as a signature does, whole or not. */
bool signature_begins(const uint8_t *bytes, size_t size);

/* False unless the bytes are a whole signature, of any version. */
bool signature_parse(struct signature *signature, const uint8_t bytes[SIGNATURE_SIZE]);

/* The same, for the start of a seekable input. */
bool signature_read(struct signature *signature, const struct input *input, struct job *job);

/* Looks at the input's head. False if the signature is damaged, which it reports, or if the archive
 * needs a later version, which fails the job. */
bool signature_check(struct signature *signature, const struct input *input, struct job *job);

void frame_pack(const struct frame *frame, uint8_t bytes[FRAME_HEADER_SIZE]);

/* False unless the marker and the checksum are right. */
bool frame_parse(struct frame *frame, const uint8_t bytes[FRAME_HEADER_SIZE]);

/* For a frame of the archive being read. Fails the job if it is of a kind or size that this version
 * cannot take. */
bool frame_check_support(const struct frame *frame, const struct input *input, struct job *job);

/* For a frame that is supported: whether the fields that its type does not use are as specified. */
bool frame_is_well_formed(const struct frame *frame);

/* Where the first whole frame header in the bytes starts, or `size`. */
size_t frame_search(struct frame *frame, const uint8_t *bytes, size_t size);

bool payload_hash_matches(const struct frame *frame, const uint8_t *payload);

/* Each version uses only its own four fields. */
struct trailer {
    uint64_t index_offset;
    uint64_t table_offset;
    uint64_t groups;
    uint64_t entries;

    uint64_t start; /* Of the snapshot's first frame. */
    uint64_t summaries[2];
    uint64_t key_offset; /* 0 unless the archive is encrypted. */
};

void trailer_pack(const struct trailer *trailer, uint8_t payload[TRAILER_PAYLOAD_SIZE]);

/* False unless the bytes are a whole trailer frame. */
bool trailer_parse(struct trailer *trailer, struct frame *frame, const uint8_t bytes[TRAILER_SIZE]);

#endif
