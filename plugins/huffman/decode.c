/* Reads a block's sections, their planes and their segments, and trusts none of it. */
#include "plugins/huffman/decode.h"

#include "plugins/huffman/bits.h"
#include "plugins/huffman/repeats.h"

struct part {
    size_t size;
    unsigned scale;
    unsigned kind;
};

static bool read_part(struct huffman_reader *reader, struct part *part, size_t room)
{
    const uint8_t *bytes = NULL;
    if (!take(reader, HUFFMAN_PART_HEADER, &bytes))
        return false;
    const uint64_t header = load_le(bytes, HUFFMAN_PART_HEADER);
    part->size = (size_t)(header & low_bits(HUFFMAN_SIZE_BITS)) + 1;
    part->scale = (unsigned)(header >> HUFFMAN_SIZE_BITS & low_bits(HUFFMAN_SCALE_BITS));
    part->kind = (unsigned)(header >> (HUFFMAN_SIZE_BITS + HUFFMAN_SCALE_BITS));
    if (part->size > room)
        return damaged(reader, "the block holds more bytes than expected");
    return true;
}

static bool reserve_or_fail(struct huffman_decoder *decoder, struct huffman_scratch *scratch,
                            size_t size)
{
    if (!reserve(scratch, size))
        return fail(&decoder->merger.reader, HARC_CODEC_NO_MEMORY, "out of memory");
    return true;
}

/* `room` bytes at `out` may be written. */
static bool decode_runs(struct huffman_decoder *decoder, const struct part *segment, uint8_t *out,
                        size_t room)
{
    const size_t run = (size_t)HUFFMAN_MIN_RUN << segment->scale;
    for (size_t at = 0; at < segment->size; at += run) {
        const size_t count = min_size(run, segment->size - at);
        const bool fits = at + whole_vectors(count) <= room;
        if (!fits && !reserve_or_fail(decoder, &decoder->last_run, HUFFMAN_MAX_RUN))
            return false;
        if (!huffman_merge_run(&decoder->merger, fits ? out + at : decoder->last_run.bytes, count))
            return false;
        if (!fits)
            memcpy(out + at, decoder->last_run.bytes, count);
    }
    return true;
}

static bool decode_uncoded(struct huffman_reader *reader, const struct part *segment, uint8_t *out)
{
    const uint8_t *bytes = NULL;
    if (segment->scale != 0)
        return damaged(reader, "a segment without a code has a run size");
    if (!take(reader, segment->kind == HUFFMAN_STORED ? segment->size : 1, &bytes))
        return false;
    if (segment->kind == HUFFMAN_STORED)
        memcpy(out, bytes, segment->size);
    else
        memset(out, *bytes, segment->size);
    return true;
}

static bool decode_segment(struct huffman_decoder *decoder, const struct part *segment,
                           uint8_t *out, size_t room)
{
    struct huffman_reader *const reader = &decoder->merger.reader;
    switch (segment->kind) {
    case HUFFMAN_STORED:
    case HUFFMAN_CONSTANT:
        return decode_uncoded(reader, segment, out);
    case HUFFMAN_CANONICAL:
        decoder->has_code = huffman_read_canonical(&decoder->merger.tree, reader);
        break;
    case HUFFMAN_STATIC:
        decoder->has_code = huffman_read_static(&decoder->merger.tree, reader);
        break;
    case HUFFMAN_SAME_CODE:
        if (!decoder->has_code)
            return damaged(reader, "a segment reuses a code before there is one");
        break;
    default:
        return damaged(reader, "a segment is of no known kind");
    }
    if (!decoder->has_code)
        return false;
    return decode_runs(decoder, segment, out, room);
}

bool huffman_decode_plane(struct huffman_decoder *decoder, uint8_t *out, size_t size, size_t room)
{
    struct part segment;
    for (size_t at = 0; at < size; at += segment.size) {
        if (!read_part(&decoder->merger.reader, &segment, size - at))
            return false;
        if (!decode_segment(decoder, &segment, out + at, room - at))
            return false;
    }
    return true;
}

static bool decode_planes(struct huffman_decoder *decoder, uint8_t *out, size_t size,
                          unsigned stride, bool has_moved_signs)
{
    if (!reserve_or_fail(decoder, &decoder->planes, HUFFMAN_PLANES_SIZE))
        return false;
    uint8_t *const planes = decoder->planes.bytes;
    const size_t pitch = plane_pitch(size, stride);
    for (unsigned plane = 0; plane < stride; plane++) {
        if (!huffman_decode_plane(decoder, planes + plane * pitch, plane_size(size, stride, plane),
                                  pitch))
            return false;
    }
    if (has_moved_signs)
        decoder->merger.kernels->move_signs(planes + (stride - 1) * pitch,
                                            planes + (stride - 2) * pitch, size / stride, true);
    decoder->merger.kernels->join_planes(out, planes, pitch, size, stride);
    return true;
}

static bool decode_repeats(struct huffman_decoder *decoder, uint8_t *out, size_t count,
                           unsigned stride, bool has_moved_signs)
{
    if (!reserve_or_fail(decoder, &decoder->distances, count * HUFFMAN_DISTANCE_SIZE))
        return false;
    uint8_t *const distances = decoder->distances.bytes;
    if (!decode_planes(decoder, distances, count * HUFFMAN_DISTANCE_SIZE, HUFFMAN_DISTANCE_SIZE,
                       false))
        return false;
    const size_t fresh_count = huffman_count_fresh(distances, count);
    if (!decode_planes(decoder, out + (count - fresh_count) * stride, fresh_count * stride, stride,
                       has_moved_signs))
        return false;
    if (!huffman_expand_repeats(out, count, fresh_count, stride, distances))
        return damaged(&decoder->merger.reader, "a number repeats one from before its section");
    return true;
}

static bool check_section(struct huffman_reader *reader, const struct part *section,
                          unsigned version)
{
    const unsigned known = version == 1 ? 0 : HUFFMAN_MOVED_SIGNS | HUFFMAN_REPEATS;
    if ((section->kind & ~known) != 0)
        return damaged(reader, "a section is of no known kind");
    const unsigned stride = 1U << section->scale;
    const unsigned least = section->kind & HUFFMAN_REPEATS ? HUFFMAN_LEAST_REPEATED_STRIDE : 2;
    if (section->kind != 0 && (stride < least || section->size % stride != 0))
        return damaged(reader, "a section's stride does not suit its kind or its size");
    return true;
}

static bool decode_section(struct huffman_decoder *decoder, const struct part *section,
                           uint8_t *out, size_t room)
{
    const unsigned stride = 1U << section->scale;
    const bool has_moved_signs = section->kind & HUFFMAN_MOVED_SIGNS;
    if (stride == 1)
        return huffman_decode_plane(decoder, out, section->size, room);
    if (section->kind & HUFFMAN_REPEATS)
        return decode_repeats(decoder, out, section->size / stride, stride, has_moved_signs);
    return decode_planes(decoder, out, section->size, stride, has_moved_signs);
}

void huffman_start_block(struct huffman_decoder *decoder, const uint8_t *in, size_t size)
{
    decoder->merger.reader = (struct huffman_reader){.at = in, .left = size};
    decoder->merger.reading_tail = false;
    decoder->merger.tree.arity = 2;
    decoder->has_code = false;
}

bool huffman_decode(struct huffman_decoder *decoder, const uint8_t *in, size_t size, uint8_t *out,
                    size_t decoded_size, size_t wanted)
{
    struct huffman_reader *const reader = &decoder->merger.reader;
    huffman_start_block(decoder, in, size);

    const uint8_t *header = NULL;
    if (!take(reader, HUFFMAN_BLOCK_HEADER, &header))
        return false;
    if (header[0] > HUFFMAN_VERSION)
        return fail(reader, HARC_CODEC_UNSUPPORTED, "the block is of a later format version");
    if (header[0] == 0 || header[1] == 0)
        return damaged(reader, "the block's version or arity is out of range");
    const unsigned version = header[0];
    decoder->merger.tree.arity = header[1] + 1U;

    struct part section;
    for (size_t at = 0; at < decoded_size; at += section.size) {
        if (at >= wanted)
            return true;
        if (!read_part(reader, &section, decoded_size - at))
            return false;
        if (!check_section(reader, &section, version))
            return false;
        if (!decode_section(decoder, &section, out + at, decoded_size - at))
            return false;
    }
    if (reader->left > 0)
        return damaged(reader, "bytes follow the end of the block");
    return true;
}

void huffman_decoder_free(struct huffman_decoder *decoder)
{
    free(decoder->merger.walk.bytes);
    free(decoder->merger.tail.bytes);
    free(decoder->planes.bytes);
    free(decoder->distances.bytes);
    free(decoder->last_run.bytes);
}
