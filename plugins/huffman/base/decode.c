/* Reads the sections of a block that has a base, and trusts none of it. */
#include "plugins/huffman/base/decode.h"

void base_decoder_init(struct base_decoder *decoder, const struct huffman_kernels *kernels)
{
    decoder->kernels = base_kernels_beside(kernels);
    decoder->numbers.kernels = kernels;
    decoder->planes.merger.kernels = kernels;
}

void base_decoder_free(struct base_decoder *decoder)
{
    huffman_decoder_free(&decoder->planes);
    free(decoder->numbers.scratch.bytes);
    free(decoder->spans.bytes);
    free(decoder->alone.bytes);
}

static struct huffman_reader *reader_of(struct base_decoder *decoder)
{
    return &decoder->planes.merger.reader;
}

static bool no_memory(struct base_decoder *decoder)
{
    return fail(reader_of(decoder), HARC_CODEC_NO_MEMORY, "out of memory");
}

static bool take_number(struct base_decoder *decoder, size_t size, uint32_t *value)
{
    const uint8_t *bytes = NULL;
    if (!take(reader_of(decoder), size, &bytes))
        return false;
    *value = (uint32_t)load_le(bytes, size);
    return true;
}

/* The span must end by `end`. */
static bool read_span(struct base_decoder *decoder, uint32_t header, size_t end, size_t base_size,
                      struct base_span *span)
{
    static const enum span_kind kinds[] = {SPAN_ALONE, SPAN_SAME, SPAN_NARROW, SPAN_WIDE};
    struct huffman_reader *const reader = reader_of(decoder);
    *span = (struct base_span){.kind = kinds[header >> BASE_SIZE_BITS & low_bits(BASE_KIND_BITS)],
                               .at = (uint32_t)decoder->at,
                               .size = (uint32_t)(header & low_bits(BASE_SIZE_BITS)) + 1};
    if (header >= 2 * BASE_SPAN_IS_LAST || (span->kind == SPAN_ALONE && header & BASE_SPAN_MOVES))
        return damaged(reader, "a span has a flag that it cannot have");
    if (span->size > end - decoder->at)
        return damaged(reader, "a span runs past the end of its section or block");
    decoder->at += span->size;
    if (span->kind == SPAN_ALONE)
        return true;
    if (span->size % span->kind != 0)
        return damaged(reader, "a span ends within a number");
    if (header & BASE_SPAN_MOVES) {
        if (!take_number(decoder, BASE_POSITION_SIZE, &span->base_at))
            return false;
        decoder->shift = (int64_t)span->base_at - span->at;
    }
    const uint64_t base_at = (uint64_t)(span->at + decoder->shift);
    if (base_at > base_size || span->size > base_size - base_at)
        return damaged(reader, "a span runs past the end of the base");
    span->base_at = (uint32_t)base_at;
    return true;
}

static bool read_spans(struct base_decoder *decoder, const struct base_target *target,
                       struct base_section *section)
{
    struct base_span *const spans = (void *)decoder->spans.bytes;
    const size_t end = min_size(target->size, decoder->at + BASE_SECTION);
    *section = (struct base_section){.spans = spans};
    for (uint32_t header = 0; !(header & BASE_SPAN_IS_LAST); section->span_count++) {
        if (section->span_count == BASE_MAX_SPANS)
            return damaged(reader_of(decoder), "a section has too many spans");
        if (!take_number(decoder, BASE_SPAN_HEADER, &header) ||
            !read_span(decoder, header, end, target->base_size, &spans[section->span_count]))
            return false;
    }
    return true;
}

/* They are a block of their own, after which the reader goes on as at the start of one. */
static bool decode_alone(struct base_decoder *decoder, size_t size)
{
    uint32_t length = 0;
    const uint8_t *block = NULL;
    if (!take_number(decoder, BASE_LENGTH_SIZE, &length) ||
        !take(reader_of(decoder), length, &block))
        return false;
    if (!reserve(&decoder->alone, size))
        return no_memory(decoder);
    const size_t left = reader_of(decoder)->left;
    if (!huffman_decode(&decoder->planes, block, length, decoder->alone.bytes, size, size))
        return false;
    huffman_start_block(&decoder->planes, block + length, left);
    return true;
}

static bool decode_bytes(struct base_decoder *decoder, const struct base_target *target,
                         const struct base_section *section)
{
    const size_t size = section_bytes(section, SPAN_ALONE);
    if (size > 0 && !decode_alone(decoder, size))
        return false;
    const uint8_t *alone = decoder->alone.bytes;
    for (size_t i = 0; i < section->span_count; i++) {
        const struct base_span *const span = &section->spans[i];
        if (span->kind == SPAN_SAME)
            memcpy(target->out + span->at, target->base + span->base_at, span->size);
        if (span->kind == SPAN_ALONE) {
            memcpy(target->out + span->at, alone, span->size);
            alone += span->size;
        }
    }
    return true;
}

static bool read_model(struct base_decoder *decoder, unsigned width)
{
    struct huffman_reader *const reader = reader_of(decoder);
    struct base_model *const model = &decoder->numbers.model;
    const uint8_t *bytes = NULL;
    if (!take(reader, 2, &bytes))
        return false;
    *model = (struct base_model){.width = width, .low_bits = bytes[0], .class_count = bytes[1]};
    if (model->low_bits > most_low_bits(width) || model->class_count == 0 ||
        model->class_count > BASE_MAX_CLASSES)
        return damaged(reader, "the count of low bits or of classes is out of range");
    if (!take(reader, model->class_count - 1, &bytes))
        return false;
    for (size_t i = 1; i < model->class_count; i++) {
        model->least_keys[i] = bytes[i - 1];
        if (model->least_keys[i] <= model->least_keys[i - 1])
            return damaged(reader, "the keys of the classes do not rise");
    }
    return true;
}

static bool decode_planes(struct base_decoder *decoder, uint8_t *planes, size_t plane_count,
                          size_t size)
{
    const size_t pitch = decoder->numbers.pitch;
    for (size_t plane = 0; plane < plane_count; plane++)
        if (!huffman_decode_plane(&decoder->planes, planes + plane * pitch, size, pitch))
            return false;
    return true;
}

static bool decode_classes(struct base_decoder *decoder, const struct class_level *level,
                           const struct class_range *range)
{
    if (range->end - range->first == 1)
        return decode_planes(decoder, range->symbols, 1, range->count);
    struct class_range halves[2];
    base_halve_classes(&decoder->numbers, level, range, halves);
    if (!decode_classes(decoder, level + 1, &halves[0]) ||
        !decode_classes(decoder, level + 1, &halves[1]))
        return false;
    decoder->numbers.kernels->merge(range->symbols, level->bits, range->count, halves[0].symbols,
                                    halves[1].symbols, (uintptr_t)reader_of(decoder)->at);
    return true;
}

/* The low bits of those numbers are in place already. */
static bool decode_escapes(struct base_decoder *decoder, uint8_t *out)
{
    const struct base_numbers *const numbers = &decoder->numbers;
    const unsigned width = numbers->model.width;
    const size_t count = numbers->escape_count;
    if (!decode_planes(decoder, numbers->escape_planes, width, count))
        return false;
    for (size_t byte = numbers->model.low_bits / 8; byte < width; byte++) {
        const uint8_t kept = (uint8_t)(low_bits(numbers->model.low_bits) >> 8 * byte);
        const uint8_t *const plane = numbers->escape_planes + byte * numbers->pitch;
        const uint32_t *const escapes = numbers->escapes;
        for (size_t i = 0; i < count; i++) {
            uint8_t *const to = out + escapes[i] + byte;
            *to = (uint8_t)((*to & kept) | (plane[i] & ~kept));
        }
    }
    return true;
}

static bool decode_numbers(struct base_decoder *decoder, const struct base_target *target,
                           const struct base_section *section, enum span_kind kind)
{
    struct base_numbers *const numbers = &decoder->numbers;
    const struct base_model *const model = &numbers->model;
    const unsigned width = kind;
    const size_t count = section_bytes(section, kind) / width;
    if (count == 0)
        return true;
    if (!read_model(decoder, width))
        return false;
    if (!base_numbers_reserve(numbers, count))
        return no_memory(decoder);
    for (struct base_tile tile = {0}; base_next_tile(&tile, section, width);)
        decoder->kernels->find_keys(numbers->keys + tile.index, target->base + tile.base_at,
                                    tile.size, width);
    const struct class_range all = {0, model->class_count, numbers->keys, symbols_of(numbers),
                                    count};
    if (!decode_classes(decoder, numbers->levels, &all) ||
        !decode_planes(decoder, numbers->planes, divide_up(model->low_bits, 8), count))
        return false;
    for (struct base_tile tile = {0}; base_next_tile(&tile, section, width);) {
        numbers->kernels->join_planes(numbers->tile, numbers->planes + tile.index, numbers->pitch,
                                      tile.size, width);
        decoder->kernels->add(target->out + tile.at, numbers->tile, target->base + tile.base_at,
                              tile.size, width, model->low_bits);
    }
    base_list_escapes(numbers, section);
    return decode_escapes(decoder, target->out);
}

bool base_decode(struct base_decoder *decoder, const uint8_t *in, size_t size,
                 const struct base_target *target)
{
    struct huffman_reader *const reader = reader_of(decoder);
    huffman_start_block(&decoder->planes, in, size);
    uint32_t version = 0;
    if (!take_number(decoder, 1, &version))
        return false;
    if (version > BASE_VERSION)
        return fail(reader, HARC_CODEC_UNSUPPORTED, "the block is of a later format version");
    if (version < BASE_VERSION)
        return damaged(reader, "the block was not coded against a base");
    if (!reserve(&decoder->spans, BASE_MAX_SPANS * sizeof(struct base_span)))
        return no_memory(decoder);
    decoder->at = 0;
    decoder->shift = 0;
    while (decoder->at < target->size) {
        if (decoder->at >= target->wanted)
            return true;
        struct base_section section;
        if (!read_spans(decoder, target, &section) || !decode_bytes(decoder, target, &section) ||
            !decode_numbers(decoder, target, &section, SPAN_NARROW) ||
            !decode_numbers(decoder, target, &section, SPAN_WIDE))
            return false;
    }
    return reader->left == 0 || damaged(reader, "bytes follow the end of the block");
}
