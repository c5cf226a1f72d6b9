/* The descriptor of a span, and the layout of its pair of parity frames. */
#include "formats/harc/parity/span.h"

#include "base/hash.h"
#include "base/wire.h"

#include <string.h>

/* The descriptor's fixed fields. */
enum {
    AT_FLAGS = 0,
    AT_PERCENT = 1,
    AT_SHARD_SIZE = 2,
    AT_STRIPES = 4,
    AT_PARITY_ROWS = 6,
    AT_LENGTH = 7,
    AT_START = 11,
    AT_EARLIER_PARITY = 19,
    AT_TRAILER = 27,
    CHECK_SIZE = 4
};

enum { FLAG_LAST = 1, MAX_SHARDS = 1 << 16 };

static size_t descriptor_size(const struct span *span)
{
    return AT_TRAILER + (span->is_last ? (size_t)TRAILER_PAYLOAD_SIZE : 0) + CHECK_SIZE;
}

size_t span_shard_length(const struct span *span, size_t data_shard)
{
    const size_t left = span->length - data_shard * span->layout.shard_size;
    return left < span->layout.shard_size ? left : span->layout.shard_size;
}

/* The parity shards take up the stripes where the data left off, so that damage which runs from
 * the one into the other is still spread evenly. */
size_t span_parity_shard(const struct span *span, size_t row, size_t stripe)
{
    const size_t stripes = span->layout.stripes;
    return row * stripes + (stripe + stripes - span_data_shards(span) % stripes) % stripes;
}

struct pair_parts span_pair_parts(const struct span *span)
{
    const size_t before_sums = FRAME_HEADER_SIZE + descriptor_size(span);
    struct pair_parts parts;
    parts.sums[0] = before_sums;
    parts.parity = parts.sums[0] + span_sums_size(span);
    parts.second_frame = parts.parity + span_parity_shards(span) * span->layout.shard_size;
    parts.sums[1] = parts.second_frame + before_sums;
    parts.end = parts.sums[1] + span_sums_size(span) + SIZE_FIELD_SIZE;
    return parts;
}

uint64_t span_reach(const struct span *span)
{
    return span->pair_offset + span_pair_parts(span).end + (span->is_last ? TRAILER_SIZE : 0);
}

/* A run of damage seldom starts where a shard does, which costs one shard. It can also cross the
 * short last data shard, unless the bytes between that and the first parity shard make up for it.
 */
size_t span_longest_burst(const struct span *span)
{
    const size_t shard_size = span->layout.shard_size;
    const size_t shards = span_parity_shards(span);
    const size_t gap = span_pair_parts(span).parity;
    return shards < 2 ? 1 : (shards - 2) * shard_size + (gap < shard_size ? gap : shard_size);
}

uint32_t shard_sum(const uint8_t *shard, size_t size)
{
    return (uint32_t)hash_bytes(shard, size);
}

static void pack_descriptor(const struct span *span, uint8_t *bytes)
{
    bytes[AT_FLAGS] = span->is_last ? FLAG_LAST : 0;
    bytes[AT_PERCENT] = (uint8_t)span->percent;
    store_le(bytes + AT_SHARD_SIZE, span->layout.shard_size, 2);
    store_le(bytes + AT_STRIPES, span->layout.stripes, 2);
    bytes[AT_PARITY_ROWS] = (uint8_t)span->layout.parity_rows;
    store_le(bytes + AT_LENGTH, span->length, 4);
    store_le(bytes + AT_START, span->start, 8);
    store_le(bytes + AT_EARLIER_PARITY, span->earlier_parity, 8);
    if (span->is_last)
        memcpy(bytes + AT_TRAILER, span->trailer, TRAILER_PAYLOAD_SIZE);
    const size_t checked = descriptor_size(span) - CHECK_SIZE;
    store_le(bytes + checked, shard_sum(bytes, checked), CHECK_SIZE);
}

static bool unpack_descriptor(struct span *span, const uint8_t *bytes, size_t size)
{
    if (size == 0 || bytes[AT_FLAGS] > FLAG_LAST)
        return false;
    *span = (struct span){.is_last = bytes[AT_FLAGS] == FLAG_LAST};
    const size_t checked = descriptor_size(span) - CHECK_SIZE;
    if (size < checked + CHECK_SIZE ||
        load_le(bytes + checked, CHECK_SIZE) != shard_sum(bytes, checked))
        return false;
    span->percent = bytes[AT_PERCENT];
    span->layout.shard_size = (size_t)load_le(bytes + AT_SHARD_SIZE, 2);
    span->layout.stripes = (size_t)load_le(bytes + AT_STRIPES, 2);
    span->layout.parity_rows = bytes[AT_PARITY_ROWS];
    span->length = (size_t)load_le(bytes + AT_LENGTH, 4);
    span->start = load_le(bytes + AT_START, 8);
    span->earlier_parity = load_le(bytes + AT_EARLIER_PARITY, 8);
    if (span->is_last)
        memcpy(span->trailer, bytes + AT_TRAILER, TRAILER_PAYLOAD_SIZE);
    return true;
}

static bool is_within_limits(const struct span *span)
{
    const struct shard_layout *layout = &span->layout;
    if (span->percent == 0 || span->percent > HARC_MAX_PARITY_PERCENT ||
        layout->shard_size < MIN_SHARD_SIZE || layout->shard_size > MAX_SHARD_SIZE ||
        layout->stripes == 0 || layout->parity_rows == 0 || span->length > MAX_SPAN_LENGTH)
        return false;
    const size_t data_rows = divide_up(span->length, layout_row_size(layout));
    return data_rows + layout->parity_rows <= GALOIS_SIZE &&
           span_data_shards(span) + span_parity_shards(span) <= MAX_SHARDS &&
           span_pair_parts(span).end <= MAX_PAIR_SIZE;
}

bool span_parse(struct span *span, const struct frame *frame, const uint8_t *payload, size_t size)
{
    if (frame->type != FRAME_PARITY || !unpack_descriptor(span, payload, size) ||
        !is_within_limits(span))
        return false;
    const struct pair_parts parts = span_pair_parts(span);
    if (frame_size(frame) == parts.second_frame)
        span->pair_offset = frame->offset;
    else if (frame_size(frame) == parts.end - parts.second_frame &&
             frame->offset >= parts.second_frame)
        span->pair_offset = frame->offset - parts.second_frame;
    else
        return false;
    span->id = frame->id;
    span->group = frame->group;
    span->version = frame->version;
    return span->start <= span->pair_offset && span->length <= span->pair_offset - span->start &&
           span->earlier_parity <= span->pair_offset;
}

/* The payload follows the room for the header. */
static void pack_header(const struct span *span, enum frame_type type, uint64_t offset,
                        uint8_t *bytes, size_t size)
{
    const size_t stored = size - FRAME_HEADER_SIZE;
    const struct frame frame = {.version = span->version,
                                .type = (uint8_t)type,
                                .flags = type == FRAME_PARITY ? FRAME_SKIPPABLE : 0,
                                .id = span->id,
                                .group = span->group,
                                .offset = offset,
                                .stored = (uint32_t)stored,
                                .decoded = (uint32_t)stored,
                                .hash = hash_bytes(bytes + FRAME_HEADER_SIZE, stored)};
    frame_pack(&frame, bytes);
}

void span_finish_pair(const struct span *span, uint8_t *pair)
{
    const struct pair_parts parts = span_pair_parts(span);
    pack_descriptor(span, pair + FRAME_HEADER_SIZE);
    pack_header(span, FRAME_PARITY, span->pair_offset, pair, parts.second_frame);

    uint8_t *second = pair + parts.second_frame;
    const size_t second_size = parts.end - parts.second_frame;
    memcpy(second, pair, parts.parity);
    store_le(pair + parts.end - SIZE_FIELD_SIZE, second_size, SIZE_FIELD_SIZE);
    pack_header(span, FRAME_PARITY, span->pair_offset + parts.second_frame, second, second_size);
}

void span_pack_trailer(const struct span *span, uint8_t bytes[TRAILER_SIZE])
{
    memcpy(bytes + FRAME_HEADER_SIZE, span->trailer, TRAILER_PAYLOAD_SIZE);
    pack_header(span, FRAME_TRAILER, span_reach(span) - TRAILER_SIZE, bytes, TRAILER_SIZE);
}

bool signature_undo_extension(uint8_t bytes[SIGNATURE_SIZE])
{
    struct signature signature;
    if (!signature_parse(&signature, bytes) || !(signature.features & SIGNATURE_EXTENDED))
        return false;
    signature.features -= SIGNATURE_EXTENDED;
    if (!(signature.features & SIGNATURE_STREAMED))
        signature.version = VERSION_PLAIN;
    signature_pack(&signature, bytes);
    return true;
}

void signature_redo_extension(uint8_t bytes[SIGNATURE_SIZE])
{
    struct signature signature;
    if (!signature_parse(&signature, bytes) || !signature_is_streamed(&signature))
        return;
    signature = signature_extended(&signature);
    signature_pack(&signature, bytes);
}
