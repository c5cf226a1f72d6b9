/* A span is a range of an archive that one pair of parity frames protects. This describes it, and
 * says where its parts lie. doc/parity.md specifies both. */
#ifndef HARC_PARITY_SPAN_H
#define HARC_PARITY_SPAN_H

#include "formats/harc/fields/frame.h"

enum {
    GALOIS_SIZE = 256, /* The most shards in a stripe, data and parity together. */
    MIN_SHARD_SIZE = 32,
    MAX_SHARD_SIZE = 4096,
    SHARD_SUM_SIZE = 4,
    MAX_DESCRIPTOR_SIZE = 128,
    SIZE_FIELD_SIZE = 4, /* Of the field that ends the second frame. */
    MAX_SPAN_LENGTH = 64 << 20,
    MAX_PAIR_SIZE = 20 << 20
};

/* A row is one shard of each stripe, side by side. */
struct shard_layout {
    size_t shard_size;
    size_t stripes;
    size_t parity_rows;
};

struct span {
    /* From its descriptor. */
    uint64_t start;
    size_t length;
    struct shard_layout layout;
    unsigned percent;
    uint64_t earlier_parity; /* The bytes of the pairs before this one in its snapshot. */
    bool is_last;            /* The trailer follows its pair. */
    uint8_t trailer[TRAILER_PAYLOAD_SIZE];

    /* From the headers of its frames. */
    uint64_t pair_offset;
    uint64_t id;
    uint64_t group; /* The trailer has the same. */
    uint8_t version;
};

/* Offsets from the start of a pair. */
struct pair_parts {
    size_t sums[2];
    size_t parity;
    size_t second_frame;
    size_t end;
};

static inline size_t divide_up(size_t a, size_t b)
{
    return (a + b - 1) / b;
}

static inline size_t layout_row_size(const struct shard_layout *layout)
{
    return layout->shard_size * layout->stripes;
}

static inline size_t span_data_shards(const struct span *span)
{
    return divide_up(span->length, span->layout.shard_size);
}

static inline size_t span_parity_shards(const struct span *span)
{
    return span->layout.stripes * span->layout.parity_rows;
}

static inline size_t span_sums_size(const struct span *span)
{
    return (span_data_shards(span) + span_parity_shards(span)) * SHARD_SUM_SIZE;
}

/* Only the last data shard may be short. */
size_t span_shard_length(const struct span *span, size_t data_shard);

/* Which of the stored parity shards belongs to this row and stripe. */
size_t span_parity_shard(const struct span *span, size_t row, size_t stripe);

struct pair_parts span_pair_parts(const struct span *span);

/* The offset after its pair and, if it is the last of a snapshot, after the trailer. */
uint64_t span_reach(const struct span *span);

/* The longest run of damage that it is sure to heal. */
size_t span_longest_burst(const struct span *span);

uint32_t shard_sum(const uint8_t *shard, size_t size);

/* Reads the descriptor from the first `size` bytes of a parity frame's payload. False if it is
 * damaged, breaks a rule, or does not fit the frame. */
bool span_parse(struct span *span, const struct frame *frame, const uint8_t *payload, size_t size);

/* Completes a pair of which the first frame's checksums and parity shards are in place. */
void span_finish_pair(const struct span *span, uint8_t *pair);

/* For the last span of a snapshot. */
void span_pack_trailer(const struct span *span, uint8_t bytes[TRAILER_SIZE]);

/* Parity covers a signature as it was before `add` extended it in place. These turn the one into
 * the other, and leave any other bytes alone. The first says whether it changed them. */
bool signature_undo_extension(uint8_t bytes[SIGNATURE_SIZE]);
void signature_redo_extension(uint8_t bytes[SIGNATURE_SIZE]);

#endif
